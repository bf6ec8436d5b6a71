"""The best true plan and the best bound found for one formulation. Several threads may add to it."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from headframe_flow.schedule.problem import Plan
from headframe_flow.schedule.solver.formulation import Formulation
from headframe_flow.schedule.solver.mixing import Mixing
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

REROUTING_RADII = (1.0, 1.0, 1.0, 0.3, 0.3, 0.1, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0)
SAME_VALUE = 1e-9
INTERIOR_POINT_TOLERANCE = 1e-7
FINISHING_SECONDS = 30.0
"""Routing the chosen work is quick, and there is no plan without it, so it does not stop at the time limit."""


def interior_point(model: LinearModel) -> highs.Lp:
    """Periods are nearly interchangeable, which stalls the simplex method and suits this one."""
    return highs.Lp(model, solver="ipm", run_crossover="off")


@dataclass(frozen=True)
class Relaxation:
    """The solved LP relaxation."""

    value: float
    row_prices: Floats
    seconds: float


class Incumbent:
    def __init__(self, formulation: Formulation, run: Run, on_change: Callable[[bool], None] = lambda _: None) -> None:
        self.formulation = formulation
        self._run = run
        self._on_change = on_change
        self.mixing = Mixing(formulation) if formulation.tracks_metal else None
        self._lock = threading.Lock()
        self.x: Floats | None = None
        self.value: float | None = None
        self.bound: float | None = None
        self.infeasible = False
        self.relaxation: Relaxation | None = None

    @property
    def done(self) -> bool:
        return self.infeasible or self._run.within_gap(self.value, self.bound)

    def is_beaten_by(self, value: float) -> bool:
        return self.value is None or value > self.value + SAME_VALUE * abs(self.value)

    def lower_bound_to(self, cost: float | None) -> bool:
        """Record a solver's bound, which is on the negated objective, and return whether the search may stop."""
        with self._lock:
            if cost is not None and np.isfinite(cost) and (self.bound is None or -cost < self.bound):
                self.bound = 0.0 - cost
                self._on_change(False)
        return self.done

    def solve_relaxation(self, clock: Clock) -> None:
        started = time.monotonic()
        lp = interior_point(self.formulation.model)
        outcome = lp.solve(clock)
        self.infeasible |= outcome.infeasible and self.x is None
        if outcome.bound is not None:
            self.relaxation = Relaxation(-outcome.bound, lp.row_duals(), time.monotonic() - started)
            self.lower_bound_to(outcome.bound - INTERIOR_POINT_TOLERANCE * abs(outcome.bound))

    def offer_work(self, work: Floats, clock: Clock) -> None:
        """Route a choice of faces, by face and period, and keep it if that can be done."""
        formulation = self.formulation
        if (work <= formulation.model.upper[formulation.work]).all():
            self.offer(highs.solve_mip(formulation.model.with_fixed(formulation.work, work), clock, gap=0).x, clock)

    def offer(self, x: Floats | None, clock: Clock) -> None:
        """Take a solution of the model. Where ore mixes, it counts for what it would really deliver."""
        if x is None or not self.is_beaten_by(hoped := self._value_of(x)):
            return
        if self.mixing is None:
            self._keep(x)
            return
        routed = self.formulation.tidy(x, clock)
        for radius in REROUTING_RADII:
            if routed is None:
                return
            true = self.mixing.replayed(routed)
            if self.mixing.keeps_windows(true):
                self._keep(true)
                if self._value_of(true) >= max(hoped if radius == 1 else 0, self._value_of(routed)) - 1e-7 * abs(hoped):
                    return
            routed = self.formulation.tidy(true, clock, self.mixing.linearised(true, radius))
        if routed is not None and self.mixing.keeps_windows(true := self.mixing.replayed(routed)):
            self._keep(true)

    def offer_mixed(self, x: Floats | None, clock: Clock) -> None:
        """Take a solution that already mixes truly, or nearly so, and keep its splits before trying others."""
        if x is not None and self.mixing is not None:
            x = x[: len(self.formulation.model.cost)]
            for radius in (0.0, 1e-4):
                routed = self.formulation.tidy(x, clock, self.mixing.linearised(self.mixing.replayed(x), radius))
                if routed is not None and self.mixing.keeps_windows(true := self.mixing.replayed(routed)):
                    self._keep(true)
                    break
            self.offer(x, clock)

    def replace_with_equal(self, x: Floats, clock: Clock) -> None:
        """Swap in a simpler plan, if it really is as good."""
        other = Incumbent(self.formulation, self._run)
        (other.offer_mixed if self.mixing else other.offer)(x, clock)
        if other.value is not None and self.value is not None and not other.is_beaten_by(self.value):
            self.x = other.x

    def start(self) -> Floats | None:
        """Return the best plan's whole-number choices, for a solver to complete."""
        if (x := self.x) is None:
            return None
        start = np.full(len(x), np.nan)
        choices = self.formulation.choices
        start[choices] = x[choices].round()
        return start

    def plan(self) -> Plan | None:
        """Route the best work tidily, keep that routing, and return the plan."""
        x = found = self.x
        if x is not None and self.mixing is None:
            tidy = self.formulation.tidy(x, Clock.after(FINISHING_SECONDS))
            x = x if tidy is None else tidy
            with self._lock:
                self.x = x if self.x is found else self.x
        return None if x is None else self.formulation.plan(x)

    def _value_of(self, x: Floats) -> float:
        return 0.0 - float(self.formulation.model.cost @ x)

    def _keep(self, x: Floats) -> None:
        with self._lock:
            if self.is_beaten_by(self._value_of(x)):
                self.x, self.value = x, self._value_of(x)
                self._on_change(True)
