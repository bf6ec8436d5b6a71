"""One step of any mode: the best plan for one goal, with ceilings on the others."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from headframe_dispatch.mine import Array
from headframe_dispatch.shift.problem import METAL, TRUCKS, Problem, Trips
from headframe_dispatch.shift.solver.models import Model
from headframe_dispatch.shift.solver.packing import pack
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel, Outcome
from headframe_runtime.clock import Clock
from headframe_runtime.run import Settings, relative_gap

WEIGHTED = 4
"""In place of a goal: the weighted shortfall."""
OPTIONS: dict[str, Any] = {**highs.QUICKLY, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-8}


@dataclass(frozen=True)
class Found:
    trips: Trips
    costs: Array
    """Of the four goals and the weighted shortfall. Less is better, so metal is negative."""


@dataclass(frozen=True)
class Stage:
    found: Found
    bound: float | None
    proven: bool


class Stages:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem, self._settings = problem, settings
        kinds = (
            [k for k, each in enumerate(problem.trucks) if each.kind == kind]
            for kind in range(len(problem.truck_types))
        )
        self.pooled = Model(problem, [each for each in kinds if each])
        self._signs = np.where(np.arange(4) == METAL, -1.0, 1.0)
        self._targets, self._weights = np.zeros(4), np.zeros(4)
        for goal in problem.goals:
            self._targets[goal.which] = self._signs[goal.which] * (goal.target or 0)
            self._weights[goal.which] = 100 * goal.weight / problem.scale_of(goal)

    @cached_property
    def _exact(self) -> Model:
        return Model(self.problem, [[k] for k in range(len(self.problem.trucks))])

    def found(self, trips: Trips) -> Found:
        """For trips that keep the rules."""
        x = self.pooled.point_of(trips)
        assert x is not None
        costs = self.pooled.goals @ x
        return Found(trips, np.append(costs, self._weights @ (costs - self._targets).clip(0)))

    def minimise(self, goal: int, ceilings: dict[int, float], start: Found, clock: Clock) -> Stage:
        """Solve the pooled model and pack its trips. Only if they do not fit is each truck modelled.

        `start` must keep the ceilings, and is returned unless something is better.
        """
        outcome = self._solve(self.pooled, goal, ceilings, start, clock.share(0.7))
        bound = outcome.bound
        best = start
        if outcome.x is not None and outcome.objective is not None and outcome.objective < start.costs[goal] - 1e-9:
            trucks_matter = goal in (TRUCKS, WEIGHTED) or TRUCKS in ceilings
            trips = self._packed(outcome.x, clock, spare=False)
            if trips is None and not trucks_matter:
                trips = self._packed(outcome.x, clock, spare=True)
            if trips is None:
                outcome = self._solve(self._exact, goal, ceilings, start, clock, bound)
                bound = max((each for each in (bound, outcome.bound) if each is not None), default=None)
                trips = self._trips_of(outcome.x)
            best = min([start] if trips is None else [start, self.found(trips)], key=lambda each: each.costs[goal])
        near = (
            bound is not None
            and relative_gap(best.costs[goal], min(bound, best.costs[goal])) <= self._settings.relative_gap + 1e-7
        )
        return Stage(best, bound, near)

    def linear(self, model: Model, goal: int, ceilings: dict[int, float]) -> LinearModel:
        """shortfall[g] >= goal[g] - target[g];  goal[g] <= ceiling[g]"""
        costs = np.vstack([model.goals, np.zeros(len(model.linear.cost))])
        costs[WEIGHTED, model.shortfall] = self._weights
        linear = model.linear.costing(costs[goal])
        if goal == WEIGHTED:
            missed = model.goals.copy()
            missed[np.arange(4), model.shortfall] = -1
            linear = linear.with_rows(missed, -np.inf, self._targets)
        if ceilings:
            most = np.array(list(ceilings.values()))
            linear = linear.with_rows(costs[list(ceilings)], -np.inf, most + 1e-9 * np.abs(most) + 1e-7)
        return linear

    def _solve(
        self,
        model: Model,
        goal: int,
        ceilings: dict[int, float],
        start: Found,
        clock: Clock,
        bound: float | None = None,
    ) -> Outcome:
        linear = self.linear(model, goal, ceilings)
        x = model.point_of(start.trips)
        assert x is not None
        x[model.shortfall] = (start.costs[:4] - self._targets).clip(0) * (goal == WEIGHTED)
        if bound is not None:
            linear = linear.with_rows([linear.cost], bound - 1e-7 * abs(bound) - 1e-7, np.inf)
        return highs.solve_mip(
            linear, clock, gap=self._settings.relative_gap, seed=self._settings.seed, start=x, **OPTIONS
        )

    def _packed(self, x: Array, clock: Clock, spare: bool) -> Trips | None:
        model = self.pooled
        trips: list[tuple[int, int]] = []
        for g, group in enumerate(model.groups):
            counts = {i: round(x[column]) for (i, each), column in model.trips.items() if each == g and x[column] > 0.5}
            trucks = sorted(
                (k for k in group if spare or x[model.used[k]] > 0.5), key=lambda k: -model.linear.lower[model.used[k]]
            )
            if (packed := pack(self.problem, trucks, counts, clock)) is None:
                return None
            trips += packed
        return trips

    def _trips_of(self, x: Array | None) -> Trips | None:
        return (
            None
            if x is None
            else [(k, i) for (i, k), column in self._exact.trips.items() for _ in range(round(x[column]))]
        )
