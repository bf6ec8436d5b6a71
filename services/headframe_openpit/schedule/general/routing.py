"""From a plan for the unmixed network to one that holds with true mixing, and with whole blocks if they must be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general import mixing
from headframe_openpit.schedule.general.master import Master, Solution, Units
from headframe_openpit.schedule.general.mixing import Heap
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Flows, Rock, choices, worths
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.problem import Plan, Reclaim
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

REACHES = 0.0, 0.2, 0.1, 0.05, 0.02, 0.005
POLISH = 1e-2, 2e-3, 1e-4, 1e-5, 1e-6, 0.0
TOLERANCE = 3e-5 * PERIOD_TOTAL
MOST_LOTS, MOST_CHOICES = 1200, 600
STRICTER = 100.0
Opener = Callable[[Network], Master]
"""Makes a master in which the order of mining is settled."""


class Candidate(NamedTuple):
    plan: Plan
    excess: float


def plan_of(network: Network, rock: Rock, solution: Solution, reclaims: list[Reclaim]) -> Plan:
    routes, flows = network.routes, solution.flows
    by_route = sparse.csr_array(
        (flows.share, (flows.parcel, flows.route)), shape=(len(rock.parcels.grade), len(routes.period))
    )
    found = sparse.coo_array(rock.blocks.T @ by_route)
    placed = zip(network.site.placements, network.placed(solution.x).tolist(), strict=True)
    placements = [each._replace(t=each.t * amount) for each, amount in placed if amount > 1e-9]
    period, destination, bins = (each[found.col] for each in (routes.period, routes.destination, routes.bin))
    return Plan(found.row.astype(np.intp), period, destination, np.minimum(found.data, 1), bins, reclaims, placements)


def fixed(network: Network, lot: Array, period: Array) -> Master:
    """Make a master that mines each lot in its parcels' period. One past the last period means never."""
    lots, periods = int(lot.max()) + 1, network.site.problem.periods
    start = np.zeros(lots, int)
    start[lot] = period
    master = Master(
        network,
        Units(
            lot, np.arange(lots), np.ones(lots), start, np.minimum(start + 1, periods), np.zeros((0, 3), int), periods
        ),
    )
    master.restrict(*np.ones((2, np.count_nonzero(start < periods))))
    return master


def in_lots(network: Network, period: Array, route: Array) -> Opener:
    """Group blocks of one period that are alike. A lot's patterns still route each of them on its own."""
    order, mined = np.lexsort((network.parcels.grade, route, period)), period < network.site.problem.periods
    rank = np.argsort(order) // (1 + np.count_nonzero(mined) // MOST_LOTS) * mined
    lot = np.unique(period * np.int64(len(period)) + rank, return_inverse=True)[1]
    return lambda other: fixed(other, lot, period)


@dataclass
class Router:
    relaxed: Network
    """With the limits of the node that the plan belongs to."""
    rock: Rock
    opener: Opener
    clock: Clock

    def __post_init__(self) -> None:
        self._site, self.heaps = self.relaxed.site, list[Heap]()

    def _network(self, reach: float) -> Network:
        limit = self.relaxed.own.row_upper[: len(self._site.limit)]
        return mixing.mixed(self._site, self.rock, self.heaps, reach).within(limit) if self.heaps else self.relaxed

    def _learn(self, network: Network, solution: Solution) -> None:
        self.heaps = mixing.filled(
            self._site, self.rock, mixing.moved(network, self.heaps, solution.x), network.routes, solution.flows
        )

    def _candidate(self, network: Network, solution: Solution) -> Candidate:
        self._learn(network, solution)
        plan = plan_of(network, self.rock, solution, list(mixing.reclaims_of(self._site, self.heaps)))
        return Candidate(plan, network.excess(solution.x) + solution.unfilled)

    def candidates(
        self, flows: Flows, x: Array, whole: bool, rng: np.random.Generator | None = None
    ) -> Iterator[Candidate]:
        """Start from flows on the unmixed network, and its own columns. With `rng`, from a shaken choice of bins."""
        if self._site.problem.stockpiles:
            self.heaps, bins = mixing.sorted_into_heaps(self.relaxed, self.rock, flows, x, rng)
            flows = mixing.rerouted(flows, self.relaxed.routes, bins, self._network(0).routes)
        master, drawing = self.opener(self._network(0)), self.clock.share(0.5 if whole else 0.8)
        master.add_like(flows)
        for step, reach in enumerate(REACHES if self.heaps else ()):
            master.use(self._network(reach))
            if (solution := master.solve(drawing, 10 * TOLERANCE)) is None:
                break
            if step == 0 and not whole:
                yield self._candidate(master.network, solution)
            self._learn(master.network, solution)
        master.use(self._network(0).stricter(STRICTER))
        if solution := master.solve(self.clock.share(0.6 if whole else 1), TOLERANCE):
            yield from self._whole(master.network, solution) if whole else [self._candidate(master.network, solution)]

    def _whole(self, network: Network, solution: Solution) -> Iterator[Candidate]:
        """Choose one route for the blocks that are split or nearly indifferent, and then top the plants up."""
        flows, never = solution.flows, self._site.problem.periods
        shares = sparse.csr_array(
            (flows.share, (flows.parcel, flows.route)), shape=(len(self.rock.parcels.grade), len(network.routes.period))
        )
        mined = np.flatnonzero(np.diff(shares.indptr))
        main, period = np.ravel(shares.argmax(axis=1))[mined], np.full(shares.shape[0], never)
        period[mined] = network.routes.period[main]
        free = np.union1d(
            np.flatnonzero(np.diff(shares.indptr) > 1), _nearly_indifferent(network, solution, mined, main)
        )
        lot = period.copy()
        lot[free] = never + 1 + np.arange(len(free))
        lot = np.unique(lot, return_inverse=True)[1]
        master = fixed(network, lot, period)
        held = ~np.isin(mined, free)
        master.add_like(Flows(mined[held], main[held], np.ones(held.sum())))
        master.add_every_route(lot[free])
        model = master.as_mip(whole_patterns=True)
        found = highs.solve_mip(model, self.clock.share(0.7), gap=3e-4, **highs.QUICKLY)
        if found.x is None or model.integer is None:
            return
        rounded = master.read(np.where(model.integer, found.x.round(), found.x), 0, found.x[:0], np.inf)
        master = fixed(network, np.unique(period, return_inverse=True)[1], period)
        master.add_like(rounded.flows)
        for reach in (0.0, *(POLISH if self.heaps else ())):
            master.use(self._network(reach).stricter(STRICTER))
            if (polished := master.solve_as_it_is(Clock.after(max(self.clock.seconds_left, 0.1)))) is None:
                return
            yield from [self._candidate(master.network, polished)][: not reach]


def _nearly_indifferent(network: Network, solution: Solution, mined: Array, main: Array) -> Array:
    """Pick, from each route, the blocks that would lose least on another."""
    price, routes = network.price(solution.duals), network.routes
    parcel, route = choices(routes, mined, routes.period[main])
    worth, own = worths(network.parcels, routes, price, parcel, route), route == main[np.searchsorted(mined, parcel)]
    regret = (
        worth[own] - np.maximum.reduceat(np.where(own, -np.inf, worth), np.searchsorted(parcel, mined))
        if mined.size
        else worth
    )
    order = np.lexsort((regret, main))
    rank = np.arange(len(order)) - np.searchsorted(main[order], main[order])
    by_rank = order[np.argsort(rank, kind="stable")]
    return np.asarray(mined[by_rank[np.isfinite(regret[by_rank])][:MOST_CHOICES]])
