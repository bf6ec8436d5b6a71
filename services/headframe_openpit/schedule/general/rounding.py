"""One route for each block, from an LP that splits a few of them."""

import numpy as np

from headframe_openpit.schedule.general.master import Master, Solution
from headframe_openpit.schedule.general.network import SLACK, Network
from headframe_openpit.schedule.general.parcels import Flows, choices, worths
from headframe_openpit.schedule.general.units import Units
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock

MOST_CHOICES = 400
ROUNDS = 80
TOLERANCE = 0.03


def fixed(network: Network, lot: Array, period: Array) -> Master:
    """Make a master that mines each lot in its parcels' period. One past the last period means never."""
    lots = int(lot.max()) + 1
    periods = network.site.problem.periods
    start = np.zeros(lots, int)
    start[lot] = period
    stop = np.minimum(start + 1, periods)
    no_arcs = np.zeros((0, 3), int)
    master = Master(network, Units(lot, np.arange(lots), np.ones(lots), start, stop, no_arcs, periods))
    master.restrict(*np.ones((2, np.count_nonzero(start < periods))))
    return master


def main_routes(flows: Flows) -> Flows:
    """Send each parcel whole by the route that has most of it."""
    order = np.lexsort((-flows.share, flows.parcel))
    largest = order[np.diff(flows.parcel[order], prepend=-1) > 0]
    return Flows(flows.parcel[largest], flows.route[largest], np.ones(len(largest)))


def _periods(network: Network, flows: Flows) -> Array:
    period = np.full(len(network.parcels.grade), network.site.problem.periods)
    period[flows.parcel] = network.routes.period[flows.route]
    return period


def held_to(network: Network, flows: Flows) -> Master:
    """Make a master in which only the network's own columns can move."""
    period = _periods(network, flows)
    master = fixed(network, np.unique(period, return_inverse=True)[1], period)
    master.add_like(flows)
    return master


def with_margins(master: Master, solution: Solution, clock: Clock) -> tuple[Flows, bool]:
    """Round, and wherever that breaks a hard limit, keep the LP further from it; more so each time.

    Also returns whether they all hold.
    """
    network, hard = master.network, master.network.site.hard
    limit = network.own.row_upper[: len(hard)].copy()
    least = np.inf
    best = main_routes(solution.flows)
    caution = np.ones(len(hard))
    for _ in range(ROUNDS):
        flows = main_routes(solution.flows)
        if (rounded := held_to(network, flows).solve_as_it_is(Clock.after(1))) is None:
            break
        excess = rounded.x[: len(hard)] * hard
        if (worst := excess.max(initial=0)) < least:
            least, best = worst, flows
        broken = excess > SLACK
        limit[broken] -= (caution * excess)[broken]
        caution[broken] *= 1.5
        master.set_limits(limit)
        if least <= SLACK or (found := master.solve(clock, TOLERANCE, roughly=True)) is None:
            break
        solution = found
    return best, bool(least <= SLACK)


def by_milp(network: Network, solution: Solution, start: Flows | None, clock: Clock) -> Flows | None:
    """Let HiGHS choose for the blocks that are split or nearly indifferent, and those on which `start` differs."""
    main = main_routes(solution.flows)
    never = network.site.problem.periods
    doubtful = (
        np.flatnonzero(np.bincount(solution.flows.parcel) > 1),
        _nearly_indifferent(network, solution, main.parcel, main.route),
    )
    free = np.unique(np.concatenate([*doubtful, main.parcel[(start or main).route != main.route]]))
    period = _periods(network, main)
    lot = period.copy()
    lot[free] = never + 1 + np.arange(len(free))
    lot = np.unique(lot, return_inverse=True)[1]
    master = fixed(network, lot, period)
    master.add_like(start or main)
    taken = master.columns - master.first_pattern
    master.add_every_route(lot[free])
    model = master.as_mip(whole_patterns=True)
    known = np.full(len(model.cost), np.nan)
    known[master.first_pattern :] = np.arange(len(model.cost) - master.first_pattern) < taken
    found = highs.solve_mip(model, clock, gap=2e-5, start=known, mip_max_nodes=2000, **highs.QUICKLY)
    if found.x is None:
        return None
    return master.read(np.where(np.isnan(known), found.x, found.x.round()), 0, known[:0], np.inf).flows


def _nearly_indifferent(network: Network, solution: Solution, mined: Array, main: Array) -> Array:
    """Pick, from each route, the blocks that would lose least on another."""
    price = network.price(solution.duals)
    routes = network.routes
    parcel, route = choices(routes, mined, routes.period[main])
    worth = worths(network.parcels, routes, price, parcel, route)
    own = route == main[np.searchsorted(mined, parcel)]
    regret = (
        worth[own] - np.maximum.reduceat(np.where(own, -np.inf, worth), np.searchsorted(parcel, mined))
        if mined.size
        else worth
    )
    order = np.lexsort((regret, main))
    rank = np.arange(len(order)) - np.searchsorted(main[order], main[order])
    by_rank = order[np.argsort(rank, kind="stable")]
    return np.asarray(mined[by_rank[np.isfinite(regret[by_rank])][:MOST_CHOICES]])
