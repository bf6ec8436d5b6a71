"""The tonnes, grades and money of a plan, from its rows alone."""

from functools import cached_property

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.problem import PIT, UNDERGROUND, Activity, Capacity, Design, Plan, Problem


class Ledger:
    """Arrays are by row of the plan's moves, unless they say otherwise."""

    def __init__(self, problem: Problem, design: Design, plan: Plan) -> None:
        self._problem = problem
        self._plan = plan
        moves = plan.moves
        self.in_pit = moves.method == PIT
        self.stoped = moves.method == UNDERGROUND
        recovered = moves.fraction * np.array([each.recovery for each in problem.methods])[moves.method]
        dilution = np.array([each.dilution for each in problem.methods])[moves.method]
        self.rock_t = moves.fraction * problem.tonnes[moves.block]
        self.diluted_t = recovered * problem.tonnes[moves.block] * (1 + dilution)
        self.feed_t = self.diluted_t * moves.treated
        self._sold = recovered * moves.treated
        """The share of its block's metal that each row brings to the plant."""

        district = problem.stoping.districts.code.copy()
        district[design.stopes.block] = design.stopes.district[design.stopes.stope]
        self.district = district[moves.block]

    def by_period(self, by_row: Array) -> Array:
        return np.bincount(self._plan.moves.period, by_row, self._problem.periods).astype(float)

    def development_m(self, district: int | None = None) -> Array:
        driven = np.zeros(self._problem.periods)
        for heading, period, length_m in self._plan.advances:
            if district in (None, heading.district):
                driven[period] += length_m
        return driven

    def used(self, capacity: Capacity) -> Array:
        """By period."""
        if capacity.activity == Activity.DEVELOPMENT:
            return self.development_m(capacity.district)
        if capacity.activity == Activity.PROCESSING:
            return self.by_period(self.feed_t)
        if capacity.activity == Activity.PIT_MINING:
            return self.by_period(self.rock_t * self.in_pit)
        counted = self.stoped if capacity.district is None else self.stoped & (self.district == capacity.district)
        return self.by_period(self.diluted_t * counted)

    def feed_grade(self, grade: Array) -> Array:
        """By period, given a grade by block; NaN where nothing is fed."""
        block = self._plan.moves.block
        fed_t = self.by_period(self.feed_t)
        return self.by_period(self._sold * self._problem.tonnes[block] * grade[block]) / np.where(fed_t, fed_t, np.nan)

    @property
    def pit_waste_t(self) -> Array:
        """By period: all that is dug and not fed. Dilution is taken from it, and lost ore is added."""
        return self.by_period((self.rock_t - self.feed_t) * self.in_pit).clip(0)

    @cached_property
    def capital(self) -> Array:
        """By period."""
        paid = np.zeros(self._problem.periods)
        for method, start in zip(self._problem.methods, self._plan.starts, strict=True):
            if start is not None:
                paid[start] += method.capital
        return paid

    @cached_property
    def cash(self) -> Array:
        """By period, at the mean grades."""
        return self._cash(self._problem.revenue)

    @cached_property
    def realised_cash(self) -> Array:
        """By realisation and period. Every block still goes where the plan sends it."""
        return np.array([self._cash(each) for each in self._problem.realised])

    @property
    def npv(self) -> float:
        return float(self.cash @ self._problem.discount)

    def _cash(self, revenue: Array) -> Array:
        return np.asarray(self.by_period(self._sold * revenue[self._plan.moves.block]) - self._costs)

    @cached_property
    def _costs(self) -> Array:
        problem = self._problem
        moves = self._plan.moves
        mining = moves.fraction * np.choose(moves.method, [each.cost[moves.block] for each in problem.methods])
        running = self.by_period(mining + self.feed_t * problem.plant_cost_per_t)
        return np.asarray(running + self.development_m() * problem.stoping.cost_per_m + self.capital)
