"""The faces of boxes of cells, for drawing. Triples are along z, y and x, as arrays of cells are indexed."""

from collections.abc import Callable
from itertools import product

import numpy as np

from headframe.underground.v1.stopes_pb2 import Solids
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array

Boxes = tuple[Array, Array, Array]
"""By box: its first cell, how many it spans, and the number of its stope."""


def solids_of(grid: Grid, facing: Callable[[int, int], Boxes]) -> Solids:
    """`facing` gives the boxes that have a face on one side (0 for the low one) along one axis."""
    corners, stopes = [], []
    for axis, side in product(range(3), (0, 1)):
        corner, cells, stope = facing(axis, side)
        corners.append(corner[:, None] + cells[:, None] * _unit_face(axis, side))
        stopes.append(stope)
    size_m = np.array(grid.size_m)
    corners_m = grid.origin_m - size_m / 2 + size_m * np.concatenate(corners)[..., ::-1]
    return Solids(corners_m=corners_m.ravel().tolist(), stopes=np.concatenate(stopes).tolist())


def _unit_face(axis: int, side: int) -> Array:
    """Return four corners along z, y and x that run anticlockwise from outside, once they are along x, y and z."""
    face = np.roll([[side, 0, 0], [side, 0, 1], [side, 1, 1], [side, 1, 0]], axis, axis=1)
    return face if side else face[::-1]
