"""Single blocks with their slopes, sinking rate and width, and the groups in which they can change period."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.parcels import NONE
from headframe_openpit.schedule.problem import Problem
from headframe_openpit.width import soonest_square
from headframe_orebody.graph import Graph, put_off
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel, signed

STANDING = -2
"""In place of a node: rock that is never mined. NONE is nothing, or air."""


class Workings(NamedTuple):
    """Nodes are blocks, and air that passes precedence on. One past the last period means never."""

    graph: Graph
    over: Array
    """By node, the one that must be mined by the period before."""
    under: Array
    place: Array
    """By node, its bench, row and column; NONE for air, or if there is no width."""
    node_at: Array
    """By bench, row and column."""
    square: Array
    """Its rows and columns."""

    def lagged(self) -> Arcs | None:
        nodes = np.flatnonzero(self.over >= 0).astype(np.int32)
        return Arcs(self.graph.nodes, nodes, self.over[nodes]) if nodes.size else None


def workings_of(problem: Problem, graph: Graph, block: Array) -> Workings:
    grid, shape, nodes = problem.deposit.blocks.grid, problem.shape, np.flatnonzero(block >= 0)
    over, under = np.full((2, graph.nodes), NONE, np.int32)
    place, node_at = np.full((graph.nodes, 3), NONE, np.int32), np.zeros((1, 1, 1), np.int32)
    if grid and (shape.benches or shape.width):
        node = np.full(problem.blocks, STANDING, np.int32)
        node[block[nodes]] = nodes
        node_at = grid.spread(node, air=NONE).reshape(grid.shape)
        z, y, x = np.unravel_index(grid.cell[block[nodes]], grid.shape)
        if shape.benches:
            fits = (up := z + int(shape.benches.limit)) < grid.shape[0]
            over[nodes[fits]] = node_at[up[fits], y[fits], x[fits]]
            under[over[over >= 0]] = np.flatnonzero(over >= 0)
        if shape.width:
            place[nodes] = np.column_stack([z, y, x])
    return Workings(graph, over, under, place, node_at, np.array(shape.width_cells, np.int32))


def put_in_shape(problem: Problem, workings: Workings, block: Array, period: Array) -> Array:
    """Delay blocks as little as the slopes, the sinking rate and the width need."""
    period, lagged, grid = period.astype(np.intp), workings.lagged(), problem.deposit.blocks.grid
    period[workings.over == STANDING] = problem.periods
    while True:
        before = period.copy()
        put_off(workings.graph.above, period)
        if lagged:
            period[lagged.block] = np.maximum(period[lagged.block], period[lagged.predecessor] + 1)
        if grid and (workings.square > 1).any():
            turn = np.full(problem.blocks, problem.periods)
            turn[block[block >= 0]] = period[block >= 0]
            period[block >= 0] = soonest_square(grid, turn, problem.shape.width_cells)[block[block >= 0]]
        if np.array_equal(np.minimum(period, problem.periods, out=period), before):
            return period


@inlined
def _square_is_open(workings: Workings, period: Array, z: int, y: int, x: int, t: int) -> bool:
    for row in range(y, y + workings.square[0]):
        for column in range(x, x + workings.square[1]):
            node = workings.node_at[z, row, column]
            if node == STANDING or (node >= 0 and period[node] > t):
                return False
    return True


@inlined
def _is_wide(workings: Workings, period: Array, u: int) -> bool:
    z = signed(workings.place[u, 0])
    y = signed(workings.place[u, 1])
    x = signed(workings.place[u, 2])
    (_, rows, columns), high, wide = workings.node_at.shape, workings.square[0], workings.square[1]
    for row in range(max(y - high + 1, 0), min(y, rows - high) + 1):
        for column in range(max(x - wide + 1, 0), min(x, columns - wide) + 1):
            if _square_is_open(workings, period, z, row, column, period[u]):
                return True
    return False


class Group(NamedTuple):
    """Blocks that have been moved on trial, and the periods that they had."""

    node: Array
    was: Array
    size: Array
    """Two numbers: how many there are, and the most that there may be."""


@inlined
def _join(group: Group, period: Array, u: int, to: int) -> bool:
    count = group.size[0]
    if count == group.size[1]:
        return False
    group.node[count], group.was[count], group.size[0], period[u] = u, period[u], count + 1, to
    return True


@kernel(_nrt=False)
def advance(workings: Workings, period: Array, group: Group, seed: int, to: int, draw: float) -> bool:
    """Bring a block forward with all that it needs, and if it would be too narrow, with a square round it."""
    above, done = workings.graph.above, 0
    _join(group, period, seed, to)
    if workings.place[seed, 0] != NONE and not _is_wide(workings, period, seed):
        (_, rows, columns), high, wide = workings.node_at.shape, workings.square[0], workings.square[1]
        corner = int(draw * high * wide)
        y = min(max(workings.place[seed, 1] - corner // wide, 0), rows - high)
        x = min(max(workings.place[seed, 2] - corner % wide, 0), columns - wide)
        for row in range(y, y + high):
            for column in range(x, x + wide):
                v = workings.node_at[workings.place[seed, 0], row, column]
                if v >= 0 and period[v] > to and not _join(group, period, v, to):
                    return False
    while done < group.size[0]:
        u, done = group.node[done], done + 1
        if workings.over[u] == STANDING or (workings.over[u] >= 0 and period[workings.over[u]] >= to):
            return False
        for j in range(above.first[u], above.first[u + 1]):
            if period[above.node[j]] > to and not _join(group, period, above.node[j], to):
                return False
    for u in group.node[: group.size[0]]:
        if workings.place[u, 0] != NONE and not _is_wide(workings, period, u):
            return False
    return True


@kernel(_nrt=False)
def delay(workings: Workings, period: Array, group: Group, seed: int, to: int, never: int) -> bool:
    """Put a block off with all that need it, and all that it would leave too narrow."""
    below, done = workings.graph.below, 0
    (_, rows, columns), high, wide = workings.node_at.shape, workings.square[0], workings.square[1]
    _join(group, period, seed, to)
    while done < group.size[0]:
        u, done = group.node[done], done + 1
        for j in range(below.first[u], below.first[u + 1]):
            if period[below.node[j]] < to and not _join(group, period, below.node[j], to):
                return False
        if workings.under[u] >= 0 and period[workings.under[u]] <= min(to, never - 1):
            return False
        z = workings.place[u, 0]
        if z != NONE:
            y, x = workings.place[u, 1], workings.place[u, 2]
            for row in range(max(y - high + 1, 0), min(y + high, rows)):
                for column in range(max(x - wide + 1, 0), min(x + wide, columns)):
                    v = workings.node_at[z, row, column]
                    if (
                        v >= 0
                        and period[v] < to
                        and not _is_wide(workings, period, v)
                        and not _join(group, period, v, to)
                    ):
                        return False
    return True


@inlined
def undo(group: Group, period: Array) -> None:
    for index in range(group.size[0]):
        period[group.node[index]] = group.was[index]
