"""Mining width: the ground that is open at any time is made of squares of some size, on each bench."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from headframe_openpit.deposit import Deposit
from headframe_orebody.graph import graph_of, put_off
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array

NEVER = 30_000


def soonest_square(grid: Grid, turn: Array, cells: tuple[int, int]) -> Array:
    """Return, by block, the first turn by which some square that holds it is wholly open. Air always is."""
    opens = grid.spread(turn.astype(np.int16), air=0).reshape(grid.shape)
    for axis, size in enumerate(cells, start=1):
        opens = sliding_window_view(opens, size, axis).max(axis=-1)
    opens = np.pad(opens, [(0, 0), *((size - 1, size - 1) for size in cells)], constant_values=NEVER)
    for axis, size in enumerate(cells, start=1):
        opens = sliding_window_view(opens, size, axis).min(axis=-1)
    return np.asarray(opens.ravel()[grid.cell])


def widened(deposit: Deposit, pushback: Array, pit: Array, cells: tuple[int, int]) -> Array:
    """Put off what is too narrow, and all beneath it, to the first pushback of its pit that is wide enough there."""
    grid = deposit.blocks.grid
    turn = np.where(pushback > 0, pushback, NEVER).astype(np.intp)
    assert grid is not None
    block_at = deposit.by_node(np.arange(len(turn)), air=-1)
    graph, nodes = graph_of(deposit.precedence, np.arange(len(block_at)), np.arange(len(block_at)))
    block = block_at[nodes]
    while True:
        before = turn.copy()
        for each in np.unique(pit[turn < NEVER]):
            own = pit == each
            turn[own] = soonest_square(grid, np.where(own, turn, NEVER), cells)[own]
        by_node = np.append(turn, 0)[block]
        put_off(graph.above, by_node)
        turn[block[block >= 0]] = by_node[block >= 0]
        if np.array_equal(turn, before):
            return np.where(turn < NEVER, turn, 0).astype(pushback.dtype)
