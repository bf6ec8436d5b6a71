"""First schedules of whole blocks: some that only seed the LP's cells, and ones rounded from its solution."""

from collections.abc import Callable, Iterator

import numpy as np

from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import NONE, Flows, best_routes, worths
from headframe_openpit.schedule.general.workings import Workings
from headframe_openpit.schedule.solver import ordering
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import Graph, put_off
from headframe_orebody.table import Array


def _routes_at(network: Network, duals: Array, period: Array) -> tuple[Array, Array]:
    """Return each block's best worth and route in its own period; NONE if it is unmined or has none."""
    never = network.site.problem.periods
    blocks = np.arange(len(period))
    worth, route = best_routes(
        network.parcels,
        network.routes,
        network.price(duals),
        period.astype(int),
        np.minimum(period + 1, never).astype(int),
    )
    return worth[blocks, period % never], route[blocks, period % never].astype(int)


def likely_pit(network: Network, graph: Graph) -> Array:
    """Flag the ultimate pit with its ore worth half as much again, since its waste may be paid for later."""
    value = _routes_at(network, np.zeros(len(network.own.row_upper)), np.zeros(graph.nodes, int))[0].clip(min=-1e3)
    return Closure(graph.arcs()).solve(np.maximum(value, 1.5 * value))


def seeds(network: Network, workings: Workings, block: Array) -> Iterator[Array]:
    """Yield routes that mine the shells of the tightest capacity at a few paces. They need not be sound."""
    problem = network.site.problem
    free = np.zeros(len(network.own.row_upper))
    nodes = len(block)
    value, route = _routes_at(network, free, np.zeros(nodes, int))
    value = np.maximum(value, -1e3)
    closure = Closure(workings.graph.arcs())
    pays = closure.solve(value) | bool(problem.mine_all)
    paces: list[tuple[float, Array, Array]] = [(0.0, pays * 1.0, np.linspace(0, pays.sum(), problem.periods + 1)[1:])]
    for capacity in problem.capacities:
        use = pays * (block >= 0) * np.abs(capacity.use[block, network.routes.destination[route]])
        room = np.cumsum([max(each.limit, 0) if each else np.inf for each in capacity.ceilings])
        paces += [(use.sum() / room[-1], use, room)] if room[-1] > 0 else []
    _, size, marks = max(paces, key=lambda each: each[0])
    rank = ordering.shells(closure, np.where(pays, value, -1e3), size + 1e-9 * size.mean() + 1e-12, marks)
    order = np.lexsort((np.arange(nodes), rank, ~pays))
    paced = ordering.paced(order, size, marks)
    for shift in (0, 1, -1):
        yield _routes_at(network, free, np.where(pays, paced + shift, problem.periods).clip(0, problem.periods))[1]


def at_break_even(network: Network, period: Array) -> Flows:
    return Flows.whole(_routes_at(network, np.zeros(len(network.own.row_upper)), period)[1])


def rounded(network: Network, workings: Workings, flows: Flows, duals: Array, rng: np.random.Generator) -> Array:
    """Order blocks by the period in which the LP expects to mine them, and go through priced resources at its pace."""
    never = network.site.problem.periods
    nodes = workings.graph.nodes
    mined = np.bincount(flows.parcel * never + network.routes.period[flows.route], flows.share, nodes * never)
    mined = mined.reshape(nodes, never).cumsum(axis=1).round(6)
    rank = np.unique((1 - mined).sum(axis=1), return_inverse=True)[1]
    earliest = (mined < 1e-6).sum(axis=1)
    put_off(workings.graph.above, rank)
    worth, route = _routes_at(network, duals, earliest)
    value = np.zeros(nodes)
    size = np.zeros(nodes)
    own = np.flatnonzero(route != NONE)
    value[own] = worths(network.parcels, network.routes, network.price(0 * duals), own, route[own])
    size[own] = np.abs(value - worth)[own]
    tonnes = network.parcels.amounts[:, network.site.tonnes]
    size += (0.2 * size.mean() + 1e-9) * np.abs(tonnes) / max(tonnes.mean(), 1e-12) + 1e-12
    order = ordering.by_cones(workings.graph, rank, value, size, size @ mined, rng)
    return np.asarray(np.maximum(earliest, ordering.paced(order, size, size @ mined)))


def routable(network: Network, period: Array, in_shape: Callable[[Array], Array]) -> Array:
    """Put some periods in shape, and put off any block that a cut-off policy leaves nowhere to go."""
    while True:
        period = in_shape(period)
        route = _routes_at(network, np.zeros(len(network.own.row_upper)), period)[1]
        stuck = (route == NONE) & (period < network.site.problem.periods)
        if not stuck.any():
            return period
        period = period + stuck
