"""The blocks that a search may mine, as a graph, and the moves and charges that depend only on where they lie."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.uncertainty.orebody import Orebody
from headframe_orebody.graph import Graph, graph_of, reached
from headframe_orebody.slopes import GridSlopes
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import lean_inlined, signed

AIR = -1


class Ground(NamedTuple):
    """Nodes are blocks, and any air that passes precedence on. One more node stands for all rock that is left alone.

    A sequence gives each node a period from 0, or the number of periods if it is not mined.
    """

    graph: Graph
    block: Array
    """By node, or AIR."""
    slot: Array
    """Each node's place on a grid with a margin, so that a neighbour is a fixed step away."""
    node_at: Array
    """By slot, or AIR."""
    window: Array
    """The steps to a block's neighbours, nearest first."""
    sink_step: int
    apart_cost: Array
    """By period, discounted, and 0 for never."""
    sink_cost: Array


def nodes_of(orebody: Orebody, by_block: Array, air: float) -> Array:
    """Lay values out as the closure solver numbers its nodes."""
    slopes = orebody.precedence
    return slopes.grid.spread(by_block, air) if isinstance(slopes, GridSlopes) else by_block


def ground_of(orebody: Orebody, wanted: Array, risk_discount: Array) -> Ground:
    """`wanted` flags a closure, among the closure solver's nodes."""
    nodes = np.flatnonzero(wanted)
    graph, nodes = graph_of(orebody.precedence, nodes, nodes)
    block = nodes_of(orebody, np.arange(len(orebody.blocks)), AIR)[nodes]
    under_rock = np.flatnonzero(reached(graph.below, block != AIR))
    graph, block = graph.among(under_rock), block[under_rock]

    rule, grid, weight = orebody.smoothness, orebody.blocks.grid, np.append(risk_discount, 0.0)
    costs = rule.penalty_per_neighbour * weight, rule.sink_penalty_per_block * weight
    if grid is None:
        none = np.zeros(0, np.int32)
        return Ground(graph, block, np.zeros(len(block), np.int32), np.full(1, AIR, np.int32), none, 0, *costs)
    radius_m = rule.radius_m if rule.penalty_per_neighbour else float(np.hypot(*grid.size_m[:2]))
    pad_x, pad_y = (min(int(radius_m / size + 1e-9), 8) for size in grid.size_m[:2])
    line, lines = grid.counts[0] + 2 * pad_x, grid.counts[1] + 2 * pad_y
    dy, dx = np.mgrid[-pad_y : pad_y + 1, -pad_x : pad_x + 1].reshape(2, -1)
    away_m = np.hypot(dx * grid.size_m[0], dy * grid.size_m[1])
    near = np.argsort(away_m, kind="stable")[1 : np.sum(away_m <= radius_m * (1 + 1e-9))]
    z, y, x = np.unravel_index(grid.cell, grid.shape)
    slot = (((z + rule.sink_benches) * lines + y + pad_y) * line + x + pad_x).astype(np.int32)
    node_at = np.full((grid.counts[2] + 2 * rule.sink_benches) * lines * line, AIR, np.int32)
    node_at[slot] = len(block)
    node_at[slot[block[block != AIR]]] = np.flatnonzero(block != AIR)
    window = (dy * line + dx)[near].astype(np.int32)
    return Ground(graph, block, slot[block], node_at, window, rule.sink_benches * lines * line, *costs)


def by_node(ground: Ground, by_block: Array) -> Array:
    """Air gets 0."""
    found = by_block[ground.block]
    found[ground.block == AIR] = 0
    return np.asarray(found)


def sequence_of(ground: Ground, by_block: Array, periods: int) -> Array:
    """Give air the first period. The caller must put it off until what lies above it has gone."""
    return np.append(np.minimum(by_node(ground, by_block), periods), periods).astype(np.int16)


@lean_inlined
def awkwardness(ground: Ground, period: Array, node: int, before: int, after: int) -> float:
    """Return the rise in the charges for smoothing and sinking if a node moves, its neighbours' own included."""
    if ground.block[node] == AIR:
        return 0.0
    rise, slot, cost = 0.0, ground.slot[node], ground.apart_cost
    if cost[0] > 0:
        neighbours = with_before = with_after = 0
        for step in ground.window:
            other = ground.node_at[slot + step]
            if other != AIR:
                neighbours += 1
                with_before += period[other] == before
                with_after += period[other] == after
        rise = cost[after] * (neighbours - 2 * with_after) - cost[before] * (neighbours - 2 * with_before)
    if ground.sink_step:
        for other in (ground.node_at[slot + ground.sink_step], ground.node_at[slot - ground.sink_step]):
            if other != AIR:
                rise += ground.sink_cost[after] * (period[other] == after)
                rise -= ground.sink_cost[before] * (period[other] == before)
    return rise


@lean_inlined
def draw(seed: Array, count: int) -> int:
    """Return a whole number below `count`. The state is the caller's, so threads and repeats do not disturb it."""
    state = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    seed[0] = state
    return signed(((state >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))


@lean_inlined
def tolerated_loss(seed: Array, temperature: float) -> float:
    """Metropolis's rule, as the most that a move may lose."""
    return -temperature * np.log((draw(seed, 1 << 30) + 0.5) / (1 << 30))  # type: ignore[no-any-return]
