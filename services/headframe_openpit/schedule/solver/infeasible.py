"""For a problem with no schedule: one that nearly works, and a test of which limits clash."""

from collections import deque
from dataclasses import replace

import numpy as np

from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.solver import floors, milp, relaxation, settling, start
from headframe_openpit.schedule.solver.formulation import with_easing
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_openpit.schedule.solver.reduction import Reduction
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import solve_mip
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule

MARGINS = 0.01, 0.05, 0.2
"""Whole blocks need more easing than the LP's fractions do: each eased limit moves by these shares more, in turn."""


class Diagnosis:
    def __init__(self, reduced: Reduction, seed: int) -> None:
        self._reduced = reduced
        self._mine = reduced.mine
        self._rng = np.random.default_rng(seed)
        self._small = milp.size(self._mine) <= milp.SMALL
        if not self._small:
            self._first, self._cell = start.from_shells(self._mine, self._rng)

    def proven_infeasible(self, kept: frozenset[Rule], clock: Clock) -> bool:
        limits = {rule: rows for rule, rows in self._reduced.limits.items() if rule in kept}
        mine = self._mine._replace(lower=self._mine.lower.copy(), upper=self._mine.upper.copy())
        for rule in self._reduced.limits.keys() - kept:
            (mine.lower if rule.side == "min" else mine.upper).flat[self._reduced.limits[rule]] = _no_limit(rule)
        if mine.keeps_limits(np.zeros(mine.upper.shape)):
            return False
        if self._small:
            model = milp.model_of(floors.without_value(mine), self._reduced.problem.split_blocks)
            return solve_mip(model, clock, gap=0).infeasible
        nearest = floors.nearest(mine, limits, self._cell, clock)
        return nearest is not None and nearest.bound < -floors.TOLERANCE

    def nearest_plan(self, clock: Clock) -> Plan:
        """Return a plan that keeps the slopes, and breaks few limits by little."""
        mine, reduced, split = self._mine, self._reduced, self._reduced.problem.split_blocks
        if not self._small:
            return reduced.whole(self._rounded(clock))
        model = milp.model_of(floors.without_value(mine), split)
        x = solve_mip(with_easing(model, floors.elastic(mine, reduced.limits)), clock, gap=0).x
        return reduced.whole(mine.nothing_mined()) if x is None else reduced.plan(*milp.read(mine, x, split))

    def _rounded(self, clock: Clock) -> Schedule:
        nearest = floors.nearest(self._mine, self._reduced.limits, self._cell, clock.share(0.5), least=True)
        if nearest is None:
            return self._first
        for margin in MARGINS:
            eased = self._eased(nearest.used, margin)
            unpriced = replace(nearest, price=0 * nearest.price)
            (relaxed,) = deque(relaxation.iterate(eased, nearest.cell, None, clock.share(0.5)), maxlen=1) or [unpriced]
            schedule = settling.packed(eased, start.rounded(eased, relaxed, self._rng), relaxed.price, self._rng)
            if eased.keeps_limits(eased.used(schedule)) or clock.expired:
                break
        return schedule

    def _eased(self, used: Array, margin: float) -> Mine:
        lower, upper = self._mine.lower.copy(), self._mine.upper.copy()
        for rule, rows in self._reduced.limits.items():
            limits, sign = (lower, -1) if rule.side == "min" else (upper, 1)
            needed = (sign * used.flat[rows]).max()
            if needed > sign * limits.flat[rows[0]] + floors.TOLERANCE:
                limits.flat[rows] = sign * (needed + max(margin * abs(needed), 1.0))
        return self._mine._replace(lower=lower, upper=upper)


def _no_limit(rule: Rule) -> float:
    return -np.inf if rule.side == "min" else np.inf
