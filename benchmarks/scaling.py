"""Each operation at its usual size and at ten times that: CPU time and peak memory, up to its first checked plan.

A search would go on to use all its time at either size, so the trial ends there.
To add an operation, give it an entry in `scaling_sizes.SIZES`.
"""

import multiprocessing
import os
import time
from dataclasses import astuple, dataclass
from pathlib import Path

from benchmarks.scaling_sizes import SIZES
from benchmarks.tools import header, row
from headframe import catalog
from headframe.errors import InvalidInput
from headframe_runtime.operation import begin, implementations, module_of
from headframe_runtime.run import Run
from tests.limits.oversize import OVERSIZE
from tests.limits.trials import answer_or_refusal

LIMIT_SECONDS = 300
LEAST_SECONDS, LEAST_MB = 0.005, 5
"""Below these a figure is mostly noise, so no ratio is taken to it."""


@dataclass(frozen=True)
class Cost:
    read_s: float
    """Parsing, validating and reading the problem: until the operation names its first stage."""
    plan_s: float
    respond_s: float
    """Checking that plan, and building and serialising a response."""
    peak_mb: float
    """Over what the warm process held before."""


def growth() -> None:
    steps = "Read", "First plan", "Check and respond"
    header("Operation", "Usual size", *(f"{each}, s" for each in steps), "MB", "Tenfold: time", *steps, "Memory")
    for name, (size, build) in SIZES.items():
        usual, tenfold = (astuple(cost_of(build(scale))) for scale in (1, 10))
        floors = LEAST_SECONDS, LEAST_SECONDS, LEAST_SECONDS, LEAST_MB
        ratios = [f"{b / a:.1f}" if a >= floor else "" for a, b, floor in zip(usual, tenfold, floors, strict=True)]
        seconds = (f"{each:.3f}" for each in usual[:3])
        row(f"`{name}`", size, *seconds, f"{usual[3]:.0f}", f"{sum(tenfold[:3]) / sum(usual[:3]):.1f}", *ratios)


def refusals() -> None:
    """Small requests that imply something huge, under a memory cap."""
    timed = []
    for name, build, _ in OVERSIZE:
        request = build()
        answer_or_refusal(request, 1)  # Which also warms the operation up.
        started = time.process_time()
        assert isinstance(answer_or_refusal(request, 1), InvalidInput)
        timed.append((time.process_time() - started, name, request.ByteSize()))
    header(f"The slowest of {len(timed)} refusals", "Request, KB", "Seconds")
    for seconds, name, size in sorted(timed, reverse=True)[:3]:
        row(name, f"{size / 1024:,.0f}", f"{seconds:.2f}")


def cost_of(request) -> Cost:
    """Measure in a new process, so that the peak memory is this request's."""
    request.options.time_limit_seconds = LIMIT_SECONDS
    request.options.threads = 1
    key = catalog.operation_taking(request.DESCRIPTOR.full_name).key
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("spawn").Process(target=_trial, args=(key, request.SerializeToString(), theirs))
    child.start()
    theirs.close()
    cost = ours.recv()
    child.join()
    return cost


def _trial(key: str, data: bytes, pipe) -> None:
    operation = catalog.operations()[key]
    implementation = implementations(module_of(operation.service))[operation.name]
    implementation.warm_up()
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    held_mb, started, moments = _status_mb("VmRSS"), time.process_time(), {}

    def finish(response, planned: float) -> None:
        assert response.report.verified, response.report.summary
        response.SerializeToString()
        read = min(moments.get("stage", planned), planned)
        pipe.send(Cost(read - started, planned - read, time.process_time() - planned, _status_mb("VmHWM") - held_mb))
        os._exit(0)

    class WatchedRun(Run):
        def __setattr__(self, name: str, value) -> None:
            super().__setattr__(name, value)
            moments.setdefault(name, now := time.process_time())
            # A copy of the run is only for wording a report.
            if self is run and name == "fallback" and value is not None and (response := value()).report.verified:
                finish(response, now)

    request = operation.request_type.FromString(data)
    run = begin(implementation, request)
    run.__class__ = WatchedRun
    response = implementation.answer(request, run)
    finish(response, moments.get("search_seconds", time.process_time()))


def _status_mb(name: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(f"{name}:")[2].split()[0]) / 1024


TABLES = growth, refusals
