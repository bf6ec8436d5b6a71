"""From a plan for the unmixed network to one that holds with true mixing, and with whole blocks if they must be."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general import mixing, rounding
from headframe_openpit.schedule.general.master import Master, Solution
from headframe_openpit.schedule.general.mixing import Heap
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Flows, Rock
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.problem import Plan, Reclaim
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

REACHES = 0.0, 0.2, 0.1, 0.05, 0.02, 0.005
POLISH = 1e-2, 2e-3, 1e-4, 1e-5, 1e-6, 0.0
TOLERANCE = 3e-5 * PERIOD_TOTAL
MOST_LOTS = 1200
MILP_SECONDS = 2.0
STRICTER = 100.0
Opener = Callable[[Network], Master]
"""Makes a master in which the order of mining is settled."""


class Candidate(NamedTuple):
    plan: Plan
    excess: float


def plan_of(network: Network, rock: Rock, solution: Solution, reclaims: list[Reclaim]) -> Plan:
    routes = network.routes
    flows = solution.flows
    by_route = sparse.csr_array(
        (flows.share, (flows.parcel, flows.route)), shape=(len(rock.parcels.grade), len(routes.period))
    )
    found = sparse.coo_array(rock.blocks.T @ by_route)
    placed = zip(network.site.placements, network.placed(solution.x).tolist(), strict=True)
    placements = [each._replace(t=each.t * amount) for each, amount in placed if amount > 1e-9]
    period, destination, bins = (each[found.col] for each in (routes.period, routes.destination, routes.bin))
    return Plan(found.row.astype(np.intp), period, destination, np.minimum(found.data, 1), bins, reclaims, placements)


def in_lots(network: Network, period: Array, route: Array) -> Opener:
    """Group blocks of one period that are alike. A lot's patterns still route each of them on its own."""
    order = np.lexsort((network.parcels.grade, route, period))
    mined = period < network.site.problem.periods
    rank = np.argsort(order) // (1 + np.count_nonzero(mined) // MOST_LOTS) * mined
    lot = np.unique(period * np.int64(len(period)) + rank, return_inverse=True)[1]
    return lambda other: rounding.fixed(other, lot, period)


@dataclass
class Router:
    relaxed: Network
    """With the limits of the node that the plan belongs to."""
    rock: Rock
    opener: Opener
    clock: Clock

    def __post_init__(self) -> None:
        self._site = self.relaxed.site
        self.heaps: list[Heap] = []

    def _network(self, reach: float) -> Network:
        limit = self.relaxed.own.row_upper[: len(self._site.limit)]
        return mixing.mixed(self._site, self.rock, self.heaps, reach).within(limit) if self.heaps else self.relaxed

    def _learn(self, network: Network, solution: Solution) -> None:
        drawn = mixing.moved(network, self.heaps, solution.x)
        self.heaps = mixing.filled(self._site, self.rock, drawn, network.routes, solution.flows)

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
        master = self.opener(self._network(0))
        drawing = self.clock.share(0.5 if whole else 0.8)
        master.add_like(flows)
        before = -np.inf
        for step, reach in enumerate(REACHES if self.heaps else ()):
            master.use(self._network(reach))
            if (solution := master.solve(drawing, 10 * TOLERANCE)) is None:
                break
            if step == 0 and not whole:
                yield self._candidate(master.network, solution)
            self._learn(master.network, solution)
            if step > 1 and abs(solution.value - before) < TOLERANCE * 3:
                break
            before = solution.value
        master.use(self._network(0).stricter(STRICTER))
        if solution := master.solve(self.clock.share(0.6 if whole else 1), TOLERANCE):
            yield from self._whole(master, solution) if whole else [self._candidate(master.network, solution)]

    def _whole(self, master: Master, solution: Solution) -> Iterator[Candidate]:
        """Give each block one route, and then top the plants up from the heaps."""
        network = master.network
        flows, is_sound = rounding.with_margins(master, solution, self.clock.share(0.5))
        if not (is_sound and self.heaps and len(flows.parcel) > rounding.MOST_CHOICES):
            clock = self.clock.share(0.6, at_most=MILP_SECONDS)
            flows = rounding.by_milp(network, solution, flows if is_sound else None, clock) or flows
        master = rounding.held_to(network, flows)
        for reach in (0.0, *(POLISH if self.heaps else ())):
            master.use(self._network(reach).stricter(STRICTER))
            if (polished := master.solve_as_it_is(Clock.after(max(self.clock.seconds_left, 0.1)))) is None:
                return
            candidate = self._candidate(master.network, polished)
            if not reach:  # Only then is the mixing exact.
                yield candidate
