"""The trip model, over groups of trucks whose time is pooled.

With a group for each type it is small, and a relaxation: its trips may not fit on single trucks. With a group for
each truck it is exact.

    trips[i,g]  to level i by group g      loader[i]  1 if level i is worked      used[k]  1 if truck k is
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from headframe_dispatch.mine import Array
from headframe_dispatch.shift.problem import COST, LOADERS, METAL, TRUCKS, Problem, Trips
from headframe_runtime.backends.builder import Builder

ROUNDING = 1e-9


class Model:
    def __init__(self, problem: Problem, groups: Sequence[Sequence[int]]) -> None:
        self.problem = problem
        self.groups = groups
        self._builder = Builder()
        b = self._builder
        worked = {truck for truck, _ in problem.done}
        self._done_t = Counter[int]()
        for truck, level in problem.done:
            self._done_t[level] += self._payload_t(truck)  # type: ignore[assignment]
        self.used = [b.column(1, lower=float(k in worked), whole=True) for k in range(len(problem.trucks))]
        self.loader = [b.column(1, whole=True) for _ in problem.levels]
        self.trips = {
            (i, g): b.column(most, whole=True)
            for g in range(len(groups))
            for i in range(len(problem.levels))
            if (most := self._most_trips(i, g))
        }
        self.shortfall = [b.column() for _ in range(4)]
        self._one = b.column(1, lower=1)
        for g in range(len(groups)):
            self._add_truck_time(g)
        for i in range(len(problem.levels)):
            self._add_level(i)
        self._add_mine_limits()
        self._use_like_trucks_in_order(worked)
        self.linear = b.model()
        self.rows_of = b.rows_of
        self.goals = self._goal_costs()
        """A row for each goal. Metal is negated, so that less of each is better."""

    def _payload_t(self, truck: int) -> float:
        return self.problem.truck_types[self.problem.trucks[truck].kind].payload_t

    def _left_min(self, truck: int) -> float:
        return self.problem.shift_min - self.problem.trucks[truck].free_min

    def _kind(self, g: int) -> int:
        return self.problem.trucks[self.groups[g][0]].kind

    def _most_trips(self, i: int, g: int) -> int:
        level = self.problem.levels[i]
        haul = self.problem.hauls.get((i, self._kind(g)))
        if haul is None or level.closed:
            return 0
        in_time = sum(math.floor(self._left_min(k) / haul.cycle_min + ROUNDING) for k in self.groups[g])
        return max(
            min(
                in_time, math.floor((level.supply_t - self._done_t[i]) / self._payload_t(self.groups[g][0]) + ROUNDING)
            ),
            0,
        )

    def _add_truck_time(self, g: int) -> None:
        """sum(cycle_min[i] * trips[i,g] for i) <= sum(left_min[k] * used[k] for k in g)"""
        own = [
            (column, self.problem.hauls[i, self._kind(g)].cycle_min)
            for (i, group), column in self.trips.items()
            if group == g
        ]
        self._builder.row([*own, *((self.used[k], -self._left_min(k)) for k in self.groups[g])], most=0)

    def _add_level(self, i: int) -> None:
        """A level gives up no more than its supply, and its loader has only the rest of the shift.

        sum(payload_t * trips[i,g] for g) <= supply_t * loader[i]
        sum(load_min * trips[i,g] for g) <= left_min * loader[i]
        """
        problem, b = self.problem, self._builder
        own = [(column, problem.truck_types[self._kind(g)]) for (level, g), column in self.trips.items() if level == i]
        left_t = _most_that_fits(problem.levels[i].supply_t - self._done_t[i], {kind.payload_t for _, kind in own})
        b.row(
            [*((column, kind.payload_t) for column, kind in own), (self.loader[i], -left_t)],
            most=0,
            owner=problem.supply_rule(i),
        )
        b.row(
            [
                *((column, kind.load_min) for column, kind in own),
                (self.loader[i], problem.elapsed_min - problem.shift_min),
            ],
            most=0,
        )

    def _add_mine_limits(self) -> None:
        """sum(loader) <= loaders;  sum(payload_t * trips) <= hoist_t"""
        problem, b = self.problem, self._builder
        if problem.loaders is not None:
            b.row(((each, 1) for each in self.loader), most=problem.loaders, owner=problem.loaders_rule())
        if problem.hoist_t is not None:
            tonnes = ((column, self._payload_t(self.groups[g][0])) for (_, g), column in self.trips.items())
            b.row(tonnes, most=max(problem.hoist_t - self._done_t.total(), 0), owner=problem.hoist_rule())

    def _use_like_trucks_in_order(self, worked: set[int]) -> None:
        """Of a type's idle trucks, the one with more time is never the worse choice. This removes symmetry."""
        trucks = self.problem.trucks
        idle = sorted(
            (k for k in range(len(trucks)) if k not in worked), key=lambda k: (trucks[k].kind, trucks[k].free_min)
        )
        for first, second in pairwise(idle):
            if trucks[first].kind == trucks[second].kind:
                self._builder.row([(self.used[first], 1), (self.used[second], -1)], least=0)

    def _goal_costs(self) -> Array:
        problem = self.problem
        costs = np.zeros((4, len(self.linear.cost)))
        done = [(self._one, level, truck) for truck, level in problem.done]
        for column, level, truck in [*((each, i, self.groups[g][0]) for (i, g), each in self.trips.items()), *done]:
            costs[METAL, column] -= self._payload_t(truck) * problem.levels[level].grade_g_per_t
            costs[COST, column] += problem.hauls[level, problem.trucks[truck].kind].cost
        costs[LOADERS, self.loader] = costs[TRUCKS, self.used] = 1
        return costs

    def point_of(self, trips: Trips) -> Array | None:
        """Write trips as a solution, but for its shortfalls. None if the model has no place for one of them."""
        x = self.linear.lower.copy()
        group_of = {k: g for g, group in enumerate(self.groups) for k in group}
        for truck, level in trips:
            if (level, group_of[truck]) not in self.trips:
                return None
            x[self.trips[level, group_of[truck]]] += 1
            x[self.loader[level]] = x[self.used[truck]] = 1
        return x


def _most_that_fits(room_t: float, payloads_t: set[float]) -> float:
    """Round a supply down to what whole loads can make, which tightens the relaxation a good deal."""
    totals = {0.0}
    for payload_t in payloads_t:
        if len(totals) * room_t / payload_t > 20_000:
            return room_t
        totals = {
            total + payload_t * count
            for total in totals
            for count in range(int((room_t - total) / payload_t + ROUNDING) + 1)
        }
    return max(totals, default=0.0)
