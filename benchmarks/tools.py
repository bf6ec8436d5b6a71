"""Timing, and Markdown tables."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import psutil

from headframe_runtime import local
from tests.support.outside import CASES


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


def have_cases(name: str) -> bool:
    if not (CASES / name).is_dir():
        print(f"Skipped: the reference cases are not at {CASES}; set HEADFRAME_CASES.")
    return (CASES / name).is_dir()
