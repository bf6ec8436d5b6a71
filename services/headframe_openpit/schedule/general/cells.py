"""The LP over single blocks, by Bienstock and Zuckerberg's algorithm, with any number of routes.

z[b, r] is the share of block b that takes route r or an earlier one. Variables are tied together in cells, which
each closure splits. Only the routes at which a block's cell changes are stored, so unused routes cost nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general.network import SLACK, Network
from headframe_openpit.schedule.general.parcels import NONE, Flows, best_routes, totals_of
from headframe_openpit.schedule.solver.formulation import arcs_between
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.graph import Graph
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import Lp
from headframe_runtime.clock import Clock

MOST_CELLS = 600
"""Past this, cells with the same value are merged whenever the LP has just improved."""
FIRST_CAP = 2.0
"""Hard limits start with fines this low, which keeps early prices sane. A fine rises when it is found worth paying."""
NEVER = 1e9
NARROW_SHARE = 0.7


class Relaxed(NamedTuple):
    value: float
    bound: float
    """Valid whether or not the iterations have converged."""
    duals: Array
    """Those that gave the bound."""
    rest: float
    """What they make from all but the blocks."""
    x: Array
    flows: Flows
    used: Array
    """Of each row."""


def _distinct(numbers: Array) -> Array:
    """On arrays that are nearly in order, this is many times faster than np.unique."""
    numbers = np.sort(numbers, kind="stable")
    return np.asarray(numbers[np.diff(numbers, prepend=-1) != 0])


class Cells:
    """Keeps its cells from one solve to the next, which may have other limits."""

    def __init__(self, network: Network, graph: Graph, lagged: Arcs | None, likely: Array) -> None:
        """`likely` flags a pit that should hold most of what is mined. The first closures look no further."""
        self._network = network
        self._graph = graph
        self._lagged = lagged
        self._periods = network.site.problem.periods
        self._span = len(network.routes.period) + 2
        self._closure = Closure(OverTime(graph.arcs(), self._periods, lagged))
        self._solved = np.zeros(0, np.intp)
        self._all = np.arange(graph.nodes)
        self._likely = np.flatnonzero(likely)
        self._caps = np.full(len(network.site.limit), FIRST_CAP)
        self._base = self._all.astype(np.int64) * self._span
        self._key = self._base.copy()
        self._cell = np.zeros(graph.nodes, np.int64)

    def split(self, route: Array) -> None:
        """Make room for a schedule: a route for each block, or NONE."""
        taken = np.where(route == NONE, self._span - 1, route + 1)
        key = _distinct(np.append(self._key, (self._base + taken)[route != NONE]))
        inside = key % self._span >= taken[key // self._span]
        self._renumber(key, 2 * self._cell[np.searchsorted(self._key, key, "right") - 1] + inside)

    def _renumber(self, key: Array, label: Array) -> None:
        """Every block starts in cell 0, which is never mined."""
        kept = (key % self._span == 0) | (np.diff(label, prepend=-1) != 0)
        present = np.bincount(label[kept]) > 0
        self._key = key[kept]
        self._cell = (present.cumsum() - 1)[label[kept]]

    def iterate(self, network: Network, gap: float, clock: Clock, start: Relaxed | None = None) -> Iterator[Relaxed]:
        """Yield after each closure, until the LP is solved to within a gap.

        `start` is from an LP that differs at most by having fewer rows shut, so that its prices give a first bound.
        """
        narrow = 0 < len(self._likely) < NARROW_SHARE * len(self._all) and len(self._all) > MOST_CELLS
        for start in self._iterate(network, self._likely, start, gap, clock.share(0.7)) if narrow else ():  # noqa: B020
            yield start._replace(bound=np.inf)
        yield from self._iterate(network, self._all, start, gap, clock)

    def _iterate(
        self, network: Network, blocks: Array, start: Relaxed | None, gap: float, clock: Clock
    ) -> Iterator[Relaxed]:
        self._network = network
        bound = np.inf
        before = -np.inf
        limits = len(self._caps)
        while not clock.expired and (master := self._master(clock)):
            value, x, z, duals, totals = master
            duals, rest = (
                (start.duals, start.rest) if start else (duals, value - float(network.price(duals).ravel() @ totals))
            )
            duals = network.shut_at_their_fines(duals)
            route, worth = self._best_at(network.price(duals), blocks, clock)
            if worth + rest < bound:
                bound = worth + rest
                best = (duals, rest)
            too_low = network.site.hard & (x[:limits] > SLACK) & (self._caps < network.own.cost[:limits])
            unpaid = float(x[:limits][too_low] @ (network.own.cost[:limits] - self._caps)[too_low])
            yield Relaxed(value - unpaid, bound, *best, x, self._flows(z), network.used(totals, x))
            if clock.expired or (bound - value <= gap * abs(bound) + 1e-9 and not too_low.any()):
                return
            self._caps[too_low] *= 3 if bound - value <= 0.3 * abs(bound) + 1e-9 else 1
            if merged := len(z) > MOST_CELLS and value > before + 1e-7 * abs(bound):
                self._renumber(self._key, np.unique(z.round(9), return_inverse=True)[1][self._cell])
            self.split(route)
            if self._cell.max() + 1 == len(z) and not (merged or start or too_low.any()):
                return  # Rounding has hidden the last of the gap.
            before = value
            start = None

    def _best_at(self, price: Array, blocks: Array, clock: Clock) -> tuple[Array, float]:
        """Return the best schedule of some blocks at some prices of totals, and a bound on its worth."""
        network, nodes, periods = self._network, self._graph.nodes, self._periods
        stop = np.zeros(nodes, int)
        route_of = np.full(nodes, NONE)
        stop[blocks] = periods
        worth, route = best_routes(network.parcels, network.routes, price, 0 * stop, stop)
        if self._lagged:
            worth[self._lagged.block, 0] = -np.inf
        gain = -np.diff(np.maximum(worth[blocks], -NEVER / nodes), append=0).T.ravel()
        if blocks is self._solved:
            mined = self._closure.solve_again(gain, clock)
        else:
            mined = self._closure.solve(gain, (np.arange(periods)[:, None] * nodes + blocks).ravel(), clock)
        self._solved = blocks
        period = periods - mined.reshape(periods, -1).sum(axis=0)
        route_of[blocks] = np.where(period < periods, route[blocks, period % periods], NONE)
        return route_of, self._closure.bound()

    def _steps(self) -> tuple[Array, Array, Array, Array]:
        """Each step's block and route, its cell, and the cell before."""
        at = np.flatnonzero(self._key % self._span)
        return self._key[at] // self._span, self._key[at] % self._span - 1, self._cell[at], self._cell[at - 1]

    def _flows(self, z: Array) -> Flows:
        block, route, cell, before = self._steps()
        some = (share := z[cell] - z[before]) > 1e-9
        return Flows(block[some], route[some], share[some])

    def _master(self, clock: Clock) -> tuple[float, Array, Array, Array, Array] | None:
        """Return the best value with one variable to a cell, the network's columns, the cells', duals and totals."""
        network = self._network
        cost = self._network.own.cost.copy()
        cells = int(self._cell.max()) + 1
        cost[: len(self._caps)] = np.where(
            network.site.hard, np.minimum(cost[: len(self._caps)], self._caps), cost[: len(self._caps)]
        )
        own = network.own.costing(cost)
        block, route, cell, before = self._steps()
        signed = Flows(np.tile(block, 2), np.tile(route, 2), np.repeat([1.0, -1.0], len(block)))
        totals = totals_of(network.parcels, network.routes, signed, np.append(cell, before), cells, network.slots)
        tail, head = np.divmod(self._arcs(before * cells + cell, cells), cells)
        rows = np.arange(len(tail))
        upper = np.append(0.0, np.ones(cells - 1))
        entries = np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), len(own.cost) + np.append(tail, head))
        model = own.with_columns(
            -(network.value @ totals), np.zeros(cells), upper, sparse.csr_array(network.matrix @ totals)
        )
        lp = Lp(model.with_rows(sparse.csr_array(entries, shape=(len(rows), len(model.cost))), -np.inf, 0))
        if (outcome := lp.solve(clock)).x is None or outcome.objective is None:
            return None
        z = outcome.x[len(own.cost) :].clip(0, 1)
        return -outcome.objective, outcome.x[: len(own.cost)], z, lp.row_duals()[: len(own.row_upper)], totals @ z

    def _arcs(self, chain: Array, cells: int) -> Array:
        ends = self._base[:, None] + self._network.routes.first[1:]
        by_period = (
            self._cell[np.searchsorted(self._key, ends.ravel(), "right") - 1].reshape(ends.shape).astype(np.int32)
        )
        arcs = [chain, arcs_between(self._graph.above, by_period[:, :, None], cells)]
        if self._lagged:
            earlier = np.pad(by_period[self._lagged.predecessor, :-1], ((0, 0), (1, 0)))
            arcs.append((by_period[self._lagged.block] * np.int64(cells) + earlier).ravel())
        found = _distinct(np.concatenate(arcs))
        return np.asarray(found[(found // cells != found % cells) & (found >= cells)])
