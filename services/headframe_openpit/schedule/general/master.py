"""An LP over units, such as bench-phases, whose routing is generated as it is needed.

    so_far[u, t] = so_far[u, t - 1] + sum of the unit's patterns in t
    so_far[u, t] <= so_far[v, t - lag], for each unit v that u needs

A lot is the parcels of a unit that are mined in proportion, and a pattern gives each of them one route. At the LP's
prices a lot's best pattern is just each parcel's best route, so a few patterns do the work of every cut's variables.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Flows, best_routes, choices, runs, totals_of, worths
from headframe_openpit.schedule.general.site import FINE
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.general.units import Units
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import Lp
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

DUST = 2e-7
"""A smaller share of a lot is rounding."""
SPARE_PATTERNS = 2000
DEVEX = 1
"""Steepest-edge weights take longer to set up than most of these solves."""


class Solution(NamedTuple):
    value: float
    bound: float
    x: Array
    """The network's own columns come first."""
    so_far: Array
    """By unit and period."""
    flows: Flows
    duals: Array
    unfilled: float
    """How much was counted as mined with no pattern to show for it."""


class Master:
    def __init__(self, network: Network, units: Units) -> None:
        self.network = network
        self.units = units
        self._pairs = len(units.pairs[0])
        self._members = np.argsort(units.lot, kind="stable")
        self._size = np.bincount(units.lot, minlength=len(units.unit))
        self._first = self._size.cumsum() - self._size
        self._shared = len(units.unit) > len(units.start)
        self._lot = np.zeros(0, int)
        self._period = np.zeros(0, int)
        self._routes: list[Array] = []
        self._totals = sparse.csc_array((len(network.value), 0))
        self._closed = np.zeros(self._pairs, bool)
        self._structure = self._mining()
        self._lp = Lp(self.model(), simplex_dual_edge_weight_strategy=DEVEX)
        self.infeasible = False

    def _mining(self) -> LinearModel:
        """Columns `so_far`, and then dear stand-ins for patterns, which a unit of many lots needs until they all have
        one. Rows link, keep the order, and limit lots.
        """
        units = self.units
        count = self._pairs
        unit, period = self.units.pairs
        own = np.arange(count)
        later = np.flatnonzero(period > units.start[unit])
        link = sparse.eye_array(count) - sparse.csr_array(
            (np.ones(len(later)), (later, later - 1)), shape=(count, count)
        )
        spans = np.maximum(units.stop - units.start, 0)[units.arcs[:, 0]]
        tail, head, lag = np.repeat(units.arcs, spans, axis=0).T
        when = runs(units.start[units.arcs[:, 0]], spans)
        rows = np.arange(len(tail))
        needed = units.pair[head, when - lag]
        order = sparse.csr_array(
            (
                np.append(np.ones(len(rows)), -np.ones((needed >= 0).sum())),
                (np.append(rows, rows[needed >= 0]), np.append(units.pair[tail, when], needed[needed >= 0])),
            ),
            shape=(len(rows) + len(units.unit) * self._shared, 2 * count),
        )
        upper = np.concatenate([np.zeros(count + len(rows)), np.ones(order.shape[0] - len(rows))])
        return LinearModel(
            np.repeat([0, self.network.own.cost.max(initial=FINE) * PERIOD_TOTAL], count),
            np.zeros(2 * len(own)),
            np.repeat([1.0, self._shared], count),
            sparse.vstack([sparse.hstack([link, -sparse.eye_array(count)]), order], format="csr"),
            np.append(np.zeros(count), np.full(order.shape[0], -np.inf)),
            upper,
        )

    def _columns(self, lot: Array, period: Array, totals: sparse.csc_array) -> tuple[Array, Array, sparse.csc_array]:
        units = self.units
        rows = self._structure.matrix.shape[0]
        own = np.arange(len(lot))
        pair = units.pair[units.unit[lot], period]
        mining = sparse.csc_array((-units.weight[lot], (pair, own)), shape=(rows, len(lot)))
        if self._shared:
            mining += sparse.csc_array((np.ones(len(lot)), (rows - len(units.unit) + lot, own)), shape=mining.shape)
        entries = sparse.vstack([sparse.csc_array(self.network.matrix @ totals), mining], format="csc")
        return -(self.network.value @ totals), np.where(self._closed[pair], 0, np.inf), entries

    def model(self) -> LinearModel:
        """Columns are the network's own, the mining's, and the patterns."""
        own = self.network.own
        mining = self._structure
        cost, upper, entries = self._columns(self._lot, self._period, self._totals)
        return LinearModel(
            np.concatenate([own.cost, mining.cost, cost]),
            np.concatenate([own.lower, mining.lower, np.zeros(len(cost))]),
            np.concatenate([own.upper, mining.upper, upper]),
            sparse.hstack([sparse.block_diag([own.matrix, mining.matrix]), entries], format="csr"),
            np.append(own.row_lower, mining.row_lower),
            np.append(own.row_upper, mining.row_upper),
        )

    @property
    def first_pattern(self) -> int:
        return len(self.network.own.cost) + 2 * self._pairs

    @property
    def columns(self) -> int:
        return self.first_pattern + len(self._lot)

    def use(self, network: Network) -> None:
        """Go on with a network of the same shape and routes."""
        self.network = network
        self._lp.load(self.model())

    def restrict(self, lower: Array, upper: Array, closed: Array | None = None, limit: Array | None = None) -> None:
        """Bound `so_far`, bar any mining in some pairs, and set the site's limits."""
        units = self.units
        first = len(self.network.own.cost)
        self._structure.lower[: self._pairs] = lower
        self._structure.upper[: self._pairs] = upper
        self._lp.set_bounds(first + np.arange(self._pairs), lower.astype(float), upper.astype(float))
        if closed is not None and not np.array_equal(closed, self._closed):
            self._closed = closed
            shut = closed[units.pair[units.unit[self._lot], self._period]]
            self._structure.upper[self._pairs :] = ~closed & self._shared
            most = np.append(self._structure.upper[self._pairs :], np.where(shut, 0, np.inf))
            self._lp.set_bounds(first + self._pairs + np.arange(len(most)), np.zeros(len(most)), most)
        if limit is not None:
            self.set_limits(limit)

    def set_limits(self, limit: Array) -> None:
        self.network = self.network.within(limit)
        self._lp.set_row_bounds(np.arange(len(limit)), np.full(len(limit), -np.inf), limit)

    def add(self, lot: Array, period: Array, route: Array) -> None:
        """Add patterns. `route` has an entry for each parcel of each lot, in turn."""
        network = self.network
        size = self._size[lot]
        flows = Flows(self.parcels_of(lot), route, np.ones(len(route)))
        totals = totals_of(
            network.parcels, network.routes, flows, np.repeat(np.arange(len(lot)), size), len(lot), network.slots
        )
        cost, upper, entries = self._columns(lot, period, totals)
        self._lp.add_columns(cost, entries, upper)
        self._lot = np.append(self._lot, lot)
        self._period = np.append(self._period, period)
        self._routes += np.split(route, size.cumsum())[:-1]
        self._totals = sparse.hstack([self._totals, totals], format="csc")

    def parcels_of(self, lot: Array) -> Array:
        return np.asarray(self._members[runs(self._first[lot], self._size[lot])])

    def add_best(self, price: Array, duals: Array | None = None, least: float = 0.0) -> float:
        """Add the patterns that gain over `least` at the mining rows' duals, or one for every pair. Returns the most
        that all patterns could gain, since no lot is mined more than once; negated, if none was worth adding.
        """
        units = self.units
        network = self.network
        of_parcel = self.units.unit[self.units.lot]
        start = units.start[of_parcel]
        worth, route = best_routes(
            network.parcels, network.routes, price, start, np.maximum(units.stop[of_parcel], start)
        )
        gain = np.add.reduceat(worth[self._members], self._first)
        pair = units.pair[units.unit, :-1]
        gain[np.append(self._closed, True)[pair]] = -np.inf
        if duals is not None:
            gain -= units.weight[:, None] * np.append(duals, 0)[pair]
            gain += duals[-len(gain) :, None] if self._shared else 0
        best = gain.max(axis=1, initial=-np.inf)
        wanted = gain > (-np.inf if duals is None else least)
        if self._shared:
            wanted &= gain >= np.sort(gain, axis=1)[:, -min(2, units.periods), None]
        lot, period = np.nonzero(wanted)
        if lot.size:
            self.add(lot, period, route[self.parcels_of(lot), np.repeat(period, self._size[lot])])
        return float(best[best > 0].sum()) if lot.size or duals is None else float(-np.maximum(best, 0).sum())

    def add_like(self, flows: Flows) -> None:
        """Add a pattern for each lot and period that some flows mine, with each parcel's main route."""
        order = np.argsort(flows.share)
        route = np.full((len(self.units.lot), self.units.periods), -1)
        route[flows.parcel[order], self.network.routes.period[flows.route[order]]] = flows.route[order]
        start = self.units.start[self.units.unit, None]
        stop = self.units.stop[self.units.unit, None]
        periods = np.arange(self.units.periods)
        lot, period = np.nonzero(
            (np.minimum.reduceat(route[self._members], self._first) >= 0) & (start <= periods) & (periods < stop)
        )
        self.add(lot, period, route[self.parcels_of(lot), np.repeat(period, self._size[lot])])

    def add_every_route(self, lots: Array) -> None:
        """For lots of one parcel each."""
        network = self.network
        unit = self.units.unit[lots]
        spans = np.maximum(self.units.stop - self.units.start, 0)[unit]
        parcel, route = choices(
            network.routes, np.repeat(self.parcels_of(lots), spans), runs(self.units.start[unit], spans)
        )
        is_open = np.isfinite(
            worths(network.parcels, network.routes, network.price(np.zeros(len(network.own.row_upper))), parcel, route)
        )
        self.add(self.units.lot[parcel[is_open]], network.routes.period[route[is_open]], route[is_open])

    def single_routes(self) -> tuple[Array, Array]:
        """Return each pattern's parcel and route, where lots are of one parcel each."""
        return self.parcels_of(self._lot), np.concatenate([np.zeros(0, int), *self._routes])

    def solve(
        self, clock: Clock, tolerance: float, cutoff: float = -np.inf, enough: float = np.inf, roughly: bool = False
    ) -> Solution | None:
        """Stop within `tolerance` of the bound, or once that is below `cutoff` or the value is `enough`.

        With `roughly`, also stop once a round gains less than `tolerance`. Returns None if time ran out at
        once, or if nothing fits the bounds, which sets `infeasible`.
        """
        self.infeasible = False
        self._lp.prefer(primal=False)
        found: tuple[Array, float, Array] | None = None
        bound = np.inf
        rows = len(self.network.own.row_upper)
        while (outcome := self._lp.solve(clock)).x is not None and outcome.objective is not None:
            duals = self._lp.row_duals()
            reduced = self._lp.column_duals()[self.first_pattern :]
            self._lp.prefer(primal=True)
            stalled = roughly and found is not None and -outcome.objective - found[1] < tolerance
            found = outcome.x, -outcome.objective, duals
            gain = self.add_best(self.network.price(duals), duals[rows:], max(tolerance / len(self._size), 1e-6))
            bound = min(bound, abs(gain) - outcome.objective)
            converged = gain <= 0 or bound + outcome.objective <= tolerance
            if converged or stalled or bound < cutoff or -outcome.objective >= enough:
                solution = self.read(*found, bound)
                self._forget(reduced)
                return solution
        self.infeasible = outcome.infeasible
        return self.read(*found, bound) if found else None

    def solve_as_it_is(self, clock: Clock) -> Solution | None:
        """Make no more patterns."""
        if (outcome := self._lp.solve(clock)).x is None or outcome.objective is None:
            return None
        return self.read(outcome.x, -outcome.objective, self._lp.row_duals(), np.inf)

    def read(self, x: Array, value: float, duals: Array, bound: float) -> Solution:
        own = len(self.network.own.cost)
        share = x[self.first_pattern :]
        used = np.flatnonzero(share > DUST)
        route = np.concatenate([np.zeros(0, int), *(self._routes[each] for each in used)])
        flows = Flows(self.parcels_of(self._lot[used]), route, np.repeat(share[used], self._size[self._lot[used]]))
        so_far = np.append(x[own : own + self._pairs], 0)[self.units.pair[:, :-1]]
        return Solution(value, bound, x, so_far, flows, duals, float(x[own + self._pairs : self.first_pattern].sum()))

    def used(self, solution: Solution) -> Array:
        """Return the use of each of the network's rows."""
        return self.network.used(self.network.totals(solution.flows), solution.x)

    def as_mip(self, whole_patterns: bool) -> LinearModel:
        """Mine each unit whole in one period."""
        model = self.model()
        integer = np.arange(len(model.cost)) >= (self.first_pattern if whole_patterns else len(model.cost))
        integer[len(self.network.own.cost) :][: self._pairs] = True
        return replace(model, integer=integer)

    def _forget(self, reduced: Array) -> None:
        """Drop the worst of the unused patterns, once there are many."""
        unused = np.flatnonzero(reduced > 1e-6)
        if len(unused) > 2 * (spare := SPARE_PATTERNS + self._pairs):
            dropped = np.sort(unused[np.argsort(reduced[unused])[spare:]])
            self._lp.drop_columns(self.first_pattern + dropped)
            kept = np.setdiff1d(np.arange(len(self._lot)), dropped)
            self._lot = self._lot[kept]
            self._period = self._period[kept]
            self._totals = self._totals[:, kept]
            self._routes = [self._routes[each] for each in kept]
