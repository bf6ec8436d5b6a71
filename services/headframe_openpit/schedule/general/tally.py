"""What a search has found so far."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.general.network import SLACK, Network
from headframe_openpit.schedule.general.parcels import Flows
from headframe_openpit.schedule.general.routing import Candidate, Opener
from headframe_openpit.schedule.problem import Plan
from headframe_orebody.table import Array
from headframe_runtime.run import Run

Judge = Callable[[Plan], float | None]
"""Returns the objective of a plan that passes the independent check."""


@dataclass(frozen=True)
class Sequence:
    """A settled order of mining, and the unmixed plan that goes with it."""

    network: Network
    opener: Opener
    flows: Flows
    x: Array


class Tally:
    """Money is in the site's units."""

    def __init__(self, run: Run, judge: Judge, money: float) -> None:
        self.run = run
        self._judge = judge
        self._money = money
        self.bound = self.least_excess = np.inf
        self.nearest_miss: Plan | None = None
        self.sequence: Sequence | None = None
        self._lock = threading.Lock()
        self.diagnosing = False
        """No plan exists, so the first that comes near will do."""
        self.misses: list[Plan] = []
        """All that were found while diagnosing."""
        self.duals: Array | None = None
        """Of the LP, once it is solved."""

    @property
    def value(self) -> float:
        return -np.inf if self.run.objective is None else self.run.objective / self._money

    @property
    def is_done(self) -> bool:
        return (
            self.nearest_miss is not None
            if self.diagnosing
            else self.run.within_gap(self.run.objective, self.run.bound)
        )

    def could_gain(self, bound: float) -> bool:
        """Whether a node with this bound might hold a plan that is better by more than the gap."""
        return bound > self.value and not (
            np.isfinite(bound) and self.run.within_gap(self.run.objective, bound * self._money)
        )

    def limit(self, bound: float) -> None:
        if (bound := max(bound, self.value)) < self.bound:
            self.bound = bound
            self.run.bound = bound * self._money if np.isfinite(bound) else None

    def take(self, candidates: Iterable[Candidate], sequence: Sequence) -> float:
        """Return the best that they make."""
        best = -np.inf
        for plan, excess in candidates:
            with self._lock:
                before = self.value
                if self.diagnosing:
                    self.misses.append(plan)
                if excess <= SLACK and (objective := self._judge(plan)) is not None:
                    best = max(best, objective / self._money)
                    self.sequence = sequence if best > before or self.sequence is None else self.sequence
                elif excess < self.least_excess:
                    self.nearest_miss, self.least_excess = plan, excess
        return best
