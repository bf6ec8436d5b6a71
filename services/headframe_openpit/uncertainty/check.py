"""What the checkers of both operations count in the same way."""

from itertools import product

import numpy as np

from headframe_openpit.uncertainty.orebody import Orebody
from headframe_orebody.check import NEVER
from headframe_orebody.cones import overlap
from headframe_orebody.table import Array


def roughness(orebody: Orebody, turn: Array, periods: int) -> tuple[Array, Array]:
    """Count, by period, neighbours that are not mined with a block, and blocks that are sunk to too fast.

    `turn` is each block's period from 0, or NEVER. Air is nobody's neighbour.
    """
    grid, rule = orebody.blocks.grid, orebody.smoothness
    apart, sunk = np.zeros(periods), np.zeros(periods)
    if grid is None:
        return apart, sunk
    cube = grid.spread(turn, air=-1).reshape(grid.shape)
    mined = (cube >= 0) & (cube != NEVER)
    reach_x, reach_y = (int(rule.radius_m / size + 1e-9) for size in grid.size_m[:2])
    for dx, dy in product(range(-reach_x, reach_x + 1), range(-reach_y, reach_y + 1)):
        if 0 < np.hypot(dx * grid.size_m[0], dy * grid.size_m[1]) <= rule.radius_m * (1 + 1e-9):
            here, there = ((slice(None), *each) for each in overlap(cube.shape[1:], dx, dy))
            alone = mined[here] & (cube[there] >= 0) & (cube[there] != cube[here])
            apart += np.bincount(cube[here][alone], minlength=periods)
    if step := rule.sink_benches:
        sunk += np.bincount(cube[:-step][mined[:-step] & (cube[:-step] == cube[step:])], minlength=periods)
    return apart, sunk
