"""The trains: whole trips as a small MILP, and what they can lift as limits that the block search can keep."""

from itertools import product
from typing import NamedTuple

import numpy as np

from headframe_openpit.port.problem import Problem, Timetable, ceiling
from headframe_orebody.table import Array
from headframe_runtime.backends.builder import Builder
from headframe_runtime.backends.highs import QUICKLY, solve_mip
from headframe_runtime.clock import Clock

LEAST_GAP, MOST_GAP = 1e-4, 5e-3
FLEET_NODES = 300
LOADING_SECONDS = 1.0


class Haulage(NamedTuple):
    """The railway as the block search sees it: weight @ (a period's tonnes by loading area) <= most."""

    weight: Array
    most: Array
    """By period and row."""
    cost_per_t: Array
    """By loading area."""


class Fleet:
    """Trips, service and loads, as columns and rows of a model."""

    def __init__(self, problem: Problem) -> None:
        self.lp = Builder()
        self._problem = problem
        shape = problem.periods, len(problem.trains), len(problem.routes)
        self._trips = np.zeros(shape, np.intp)
        self._loads = np.full((*shape, len(problem.areas)), -1)
        for w in range(len(problem.trains)):
            self._add_train(w)
        for t, (a, segment) in product(range(problem.periods), enumerate(problem.segments)):
            if segment.value is not None:
                passages = np.broadcast_to([each.passages[a] for each in problem.routes], shape[1:])
                self.lp.row(zip(self._trips[t].ravel(), passages.ravel(), strict=True), most=segment.value)

    def _add_train(self, w: int) -> None:
        """A train in service pays for the period, makes its fewest trips, keeps to its hours, and stays in service."""
        problem = self._problem
        lp = self.lp
        train = self._problem.trains[w]
        before = None
        for t, discount in enumerate(problem.discount):
            serving = lp.column(1, cost=discount * train.cost_per_period, whole=True)
            hours = [(serving, -train.hours.limit)]
            for k, route in enumerate(problem.routes):
                self._trips[t, w, k] = trips = lp.column(cost=discount * route.cost_per_trip, whole=True)
                self._loads[t, w, k, route.areas] = loads = [lp.column() for _ in route.areas]
                lp.row([*((each, 1) for each in loads), (trips, -1)], most=0)  # Loads are in payloads.
                hours += [(trips, route.travel_h + train.dwell_h)]
                hours += [(each, train.loading_h_per_t * train.payload_t) for each in loads]
            lp.row(hours, most=0)
            lp.row([*((each, 1) for each in self._trips[t, w]), (serving, -train.fewest_trips.limit)], least=0)
            lp.row([(serving, 1), (before, -1)] if before is not None else [], least=0)
            before = serving

    def lifted(self, t: int, area: int) -> list[tuple[int, float]]:
        """Return the terms of the tonnes lifted at a loading area."""
        loads = zip(self._problem.trains, self._loads[t, ..., area], strict=True)
        return [(column, train.payload_t) for train, columns in loads for column in columns if column >= 0]

    def carry(self, tonnes: Array, left_cost: Array | None = None) -> None:
        """Lift tonnes, by period and area. With a cost by period for a tonne that is left, some may be."""
        for (t, a), wanted_t in np.ndenumerate(tonnes):
            left = [] if left_cost is None else [(self.lp.column(cost=float(left_cost[t])), 1.0)]
            self.lp.row([*self.lifted(t, a), *left], least=wanted_t, most=wanted_t)

    def solve(
        self, clock: Clock, gap: float, fixed_trips: Array | None = None
    ) -> tuple[Timetable | None, float | None]:
        """Return the trips, and a bound on the model's cost."""
        model = self.lp.model()
        if fixed_trips is not None:
            model = model.with_fixed(self._trips.ravel(), fixed_trips.ravel())
        outcome = solve_mip(model, clock, gap=gap, mip_max_nodes=FLEET_NODES, mip_feasibility_tolerance=1e-8, **QUICKLY)
        if outcome.x is None:
            return None, outcome.bound
        payload_t = np.array([each.payload_t for each in self._problem.trains])[:, None, None]
        loaded_t = np.where((self._loads >= 0) & (outcome.x[self._loads] > 1e-9), outcome.x[self._loads], 0) * payload_t
        return Timetable(outcome.x[self._trips].round().astype(np.int64), loaded_t), outcome.bound


def fleet_gap(relative_gap: float) -> float:
    """Spend a tenth of the plan's gap on the fleet. Proving its last trip takes longer than all the annealing."""
    return min(max(relative_gap / 10, LEAST_GAP), MOST_GAP)


def timetable_for(
    problem: Problem, tonnes: Array, clock: Clock, left_cost: Array | None = None, gap: float = LEAST_GAP
) -> Timetable | None:
    """Find the cheapest trips for tonnes by period and area."""
    fleet = Fleet(problem)
    fleet.carry(tonnes, left_cost)
    return fleet.solve(clock, gap)[0]


def loaded(problem: Problem, trips: Array, tonnes: Array) -> Timetable | None:
    """Share tonnes among given trips. Little more than a small LP is left, so it is solved even when time is up."""
    fleet = Fleet(problem)
    fleet.carry(tonnes)
    return fleet.solve(Clock.after(LOADING_SECONDS), LEAST_GAP, trips)[0]


def in_bulk(problem: Problem, clock: Clock, gap: float) -> tuple[Timetable | None, float | None]:
    """Meet demand as if all rock were ore of the right grade and lay bare. No plan costs less than the bound."""
    fleet = Fleet(problem)
    products = problem.products
    orebody = problem.orebody
    lp = fleet.lp
    periods = range(problem.periods)
    shipped: Array = np.zeros((problem.periods, len(problem.areas)), np.intp)
    for a, area in enumerate(problem.areas):
        # Ore from a stockpile was mined earlier, and so cost no less.
        per_t = min(problem.delivery_cost_per_t(each) for each in problem.sites if each.area == a)
        for t in periods:
            shipped[t, a] = lp.column(ceiling(area.limit), cost=problem.discount[t] * per_t)
            lp.row([*fleet.lifted(t, a), (int(shipped[t, a]), -1)], least=0, most=0)
    for m in range(len(orebody.mines)):
        own = [each.mine == m for each in problem.areas]
        held_t = orebody.tonnes[orebody.mine == m].sum()
        room_t = 0.0
        for t in periods:
            room_t += problem.mining[t, m, "max"].limit if (t, m, "max") in problem.mining else np.inf
            lp.row([(each, 1) for each in shipped[: t + 1, own].ravel()], most=min(room_t, held_t))
    for t, risk in enumerate(problem.risk_discount):
        short = [
            lp.column(wanted_t, cost=risk * cost)
            for wanted_t, cost in zip(products.demand_t[t], products.shortfall_penalty_per_t, strict=True)
        ]
        lp.row([(each, 1) for each in (*shipped[t], *short)], least=products.demand_t[t].sum())
    return fleet.solve(clock, gap)


def haulage_of(problem: Problem, trips: Array) -> Haulage:
    """Return exactly what some trips can lift, as a limit on each set of loading areas. They are already paid for.

    By the minimum cut, a train can give a set the payloads of the routes that touch it, or what its hours can load.
    """
    sets = _sets(problem)
    visits, trip_h, payload_t, loading_h, hours = _tables(problem)
    spare_h = np.maximum(hours - (trips * trip_h).sum(axis=2), 0)
    loadable_t = np.divide(spare_h, loading_h, out=np.full(spare_h.shape, np.inf), where=loading_h > 0)
    offered_t = payload_t[:, None] * (trips @ (visits @ sets.T > 0))
    most = np.minimum(offered_t, loadable_t[..., None]).sum(axis=1)
    return Haulage(sets, np.minimum(most, _loading_limits(problem, sets)), np.zeros(len(problem.areas)))


def open_haulage(problem: Problem) -> Haulage:
    """Return limits that every timetable keeps, and rates that none beats: those of full trains that never rest."""
    sets = _sets(problem)
    visits, trip_h, payload_t, loading_h, hours = _tables(problem)
    h_per_t = trip_h / payload_t[:, None] + loading_h[:, None]
    per_t = np.array([each.cost_per_trip for each in problem.routes]) / payload_t[:, None]
    per_t += h_per_t * (np.array([each.cost_per_period for each in problem.trains]) / hours)[:, None]

    def least(by_train_and_route: Array) -> Array:
        return np.asarray(np.where(visits, by_train_and_route.min(axis=0)[:, None], np.inf).min(axis=0))

    touching = visits @ sets.T > 0
    by_hours = (hours[:, None] / np.where(touching, h_per_t[..., None], np.inf).min(axis=1)).sum(axis=0)
    rows = [*zip(sets, np.minimum(by_hours, _loading_limits(problem, sets)), strict=True)]
    rows.append((least(h_per_t / hours[:, None]), len(problem.trains)))
    for a, segment in enumerate(problem.segments):
        if segment.value is not None:
            passages_per_t = np.array([each.passages[a] for each in problem.routes]) / payload_t[:, None]
            rows.append((least(passages_per_t), segment.value))
    rows = [(weight / weight.max(), most / weight.max()) for weight, most in rows if weight.any()]
    weights, limits = zip(*rows, strict=True)
    return Haulage(np.array(weights), np.tile(limits, (problem.periods, 1)), least(per_t))


def _sets(problem: Problem) -> Array:
    return np.array(list(product((0.0, 1.0), repeat=len(problem.areas)))[1:])


def _loading_limits(problem: Problem, sets: Array) -> Array:
    most_t = [ceiling(each.limit) for each in problem.areas]
    return np.asarray(np.where(sets, most_t, 0).sum(axis=1))


def _tables(problem: Problem) -> tuple[Array, Array, Array, Array, Array]:
    """Return the areas that each route visits, trip hours by train and route, and three figures by train."""
    visits = np.array([[a in route.areas for a in range(len(problem.areas))] for route in problem.routes])
    trip_h = np.add.outer([each.dwell_h for each in problem.trains], [each.travel_h for each in problem.routes])
    figures = np.array([(each.payload_t, each.loading_h_per_t, each.hours.limit) for each in problem.trains])
    return visits, trip_h, figures[:, 0], figures[:, 1], figures[:, 2]
