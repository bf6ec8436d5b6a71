"""What an operation is given besides its request: settings, a clock, and a way to report progress."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from headframe_runtime.clock import Clock


@dataclass(frozen=True)
class Settings:
    """The request's options, with defaults filled in."""

    time_limit_seconds: float = 60.0
    relative_gap: float = 1e-4
    threads: int = 1
    seed: int = 0
    solver: str = ""


@dataclass(frozen=True)
class Objective:
    """How an objective is measured and which way is better."""

    unit: str
    maximise: bool
    name: str = "Objective"
    """What it measures, as a heading."""

    def gain(self, plan: float, over: float) -> float:
        return plan - over if self.maximise else over - plan


def relative_gap(objective: float, bound: float) -> float:
    """Return their difference over the larger of their sizes, which is finite even when one of them is 0."""
    difference = abs(objective - bound)
    return 0.0 if difference <= 1e-9 else difference / max(abs(objective), abs(bound))


@dataclass
class Run:
    """One solve. The solver writes here; the worker reads from another thread and tells the caller."""

    settings: Settings
    clock: Clock
    started: float = field(default_factory=time.monotonic)
    cut_by_deadline: bool = False

    stage: str = "reading the request"
    objective: float | None = None
    bound: float | None = None
    objective_unit: str = ""
    """Of those two. Plain money is written bare, and needs none."""
    fallback: Callable[[], Any] | None = None
    """Builds the response to give if the worker has to be killed. It is called only if the solve is slow."""

    solvers: dict[str, str] = field(default_factory=dict)
    """The version of each solver used, by name."""
    variables: int = 0
    constraints: int = 0
    warnings: list[str] = field(default_factory=list)
    search_seconds: float | None = None
    out_of_time: bool = True
    """Whether it is the clock that stops, or would stop, the search."""

    @classmethod
    def start(cls, settings: Settings) -> "Run":
        return cls(settings, Clock.after(settings.time_limit_seconds))

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.started

    def within_gap(self, objective: float | None, bound: float | None) -> bool:
        """Whether a plan is proven good enough, allowing for the solvers' own tolerance."""
        if objective is None or bound is None:
            return False
        return relative_gap(objective, bound) <= self.settings.relative_gap + 1e-7

    def end_search(self, out_of_time: bool) -> None:
        """Stop the count of solve seconds; what follows is checking and explaining."""
        self.search_seconds = self.elapsed_seconds
        self.out_of_time = out_of_time
        self.stage = "checking and explaining"
