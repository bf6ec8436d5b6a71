"""The ground as it stands after mining."""

import numpy as np

from headframe.orebody.v1.orebody_pb2 import Surface
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array

MARGIN_CELLS = 3


def surfaces(grid: Grid | None, period: Array) -> list[Surface]:
    """Give the ground at the end of each period, over the last pit and a margin round it. Period 0 is never."""
    if grid is None or not period.any():
        return []
    nz, ny, nx = grid.shape
    last = int(period.max())
    bench, column = np.divmod(grid.cell, ny * nx)
    turn = np.where(period > 0, period - 1, last).astype(np.intp)

    def by_turn(pick: np.ufunc, benches: Array, absent: int) -> Array:
        picked = np.full((last + 1) * ny * nx, absent, benches.dtype)
        pick.at(picked, turn * (ny * nx) + column, benches)
        return picked.reshape(last + 1, ny, nx)

    top, bottom = by_turn(np.maximum, bench + 1, 0), by_turn(np.minimum, bench, nz)
    standing = np.maximum.accumulate(top[::-1])[::-1][1:]
    taken = np.maximum.accumulate(top)[:-1]
    after = np.where(standing > 0, standing, bottom.min(axis=0) % nz)  # A column mined right out ends at its foot.
    depth = np.maximum(taken - after, 0)
    rows, columns = (np.flatnonzero(taken[-1].any(axis=other)) for other in (1, 0))
    y, x = (slice(max(each[0] - MARGIN_CELLS, 0), each[-1] + MARGIN_CELLS + 1) for each in (rows, columns))
    empty_cells = np.flatnonzero(top[:, y, x].max(axis=0) == 0).tolist()
    return [
        Surface(
            count_x=floor.shape[1],
            count_y=floor.shape[0],
            origin_x_m=grid.origin_m[0] + x.start * grid.size_m[0],
            origin_y_m=grid.origin_m[1] + y.start * grid.size_m[1],
            size_x_m=grid.size_m[0],
            size_y_m=grid.size_m[1],
            size_z_m=grid.size_m[2],
            elevation_m=grid.elevation_m(floor - 0.5).ravel().tolist(),
            depth_m=(grid.size_m[2] * dug).ravel().tolist(),
            empty_cells=empty_cells,
        )
        for floor, dug in zip(after[:, y, x], depth[:, y, x], strict=True)
    ]


def surface(grid: Grid | None, mined: Array) -> Surface | None:
    return next(iter(surfaces(grid, mined.astype(np.int8))), None)
