"""Timing, Markdown tables, and finding what comes from outside."""

import os
import statistics
import sys
import time
from collections.abc import Callable
from importlib import util
from pathlib import Path

import psutil

from headframe_runtime import local
from tests.support.outside import CASES

skipped: list[str] = []
"""Why parts of the present table were left out."""


def header(*columns: str) -> None:
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(rivals: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Time rivals in turn, round after round, so that a busy spell on the machine slows them alike."""
    times = [{name: seconds(work) for name, work in rivals.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in times) for name in rivals}


def peak_mb(process) -> str:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return f"{int(status.partition('VmHWM:')[2].split()[0]) >> 10:,}"


def in_a_worker(request):
    """Return the response, the seconds to the first plan and to the answer, and the worker's peak memory in MB."""
    seen = []

    def note(progress) -> None:
        if progress.HasField("objective"):
            (worker,) = psutil.Process().children()
            seen.append((progress.elapsed_seconds, time.perf_counter(), peak_mb(worker)))

    response = local.solve(request, note)
    elapsed, then, peak = seen[-1]
    return response, seen[0][0], elapsed + time.perf_counter() - then, peak


def skip(reason: str) -> None:
    if reason not in skipped:
        skipped.append(reason)
        print(f"Skipped: {reason}\n", flush=True)


def have_peer(package: str) -> bool:
    """Look for a package in this environment, and then in the folder that HEADFRAME_PEERS names."""
    if (folder := os.environ.get("HEADFRAME_PEERS")) and folder not in sys.path:
        sys.path.append(folder)
    found = util.find_spec(package) is not None
    if not found:
        skip(f"The peer {package} was not found; set HEADFRAME_PEERS to a folder that holds it.")
    return found


def have_cases(name: str) -> bool:
    if not (CASES / name).is_dir():
        skip(f"The reference cases are not at {CASES}; set HEADFRAME_CASES.")
    return (CASES / name).is_dir()
