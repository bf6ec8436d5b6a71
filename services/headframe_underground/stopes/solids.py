"""Faces for drawing: six for each stope, or the skin of an envelope."""

from itertools import product

import numpy as np

from headframe.underground.v1 import stopes_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.stopes.check import Verdict
from headframe_underground.stopes.problem import Problem


def solids(problem: Problem, verdict: Verdict) -> pb.Solids:
    corners, stopes = [], []
    for axis, side in product(range(3), (0, 1)):
        if problem.overlapping:
            corner = _bare_cells(verdict.owner > 0, axis, side)
            cells, stope = np.ones_like(corner), verdict.owner[tuple(corner.T)]
        else:
            (corner, cells), stope = verdict.layout, np.arange(1, len(verdict.values) + 1)
        corners.append(corner[:, None] + cells[:, None] * _unit_face(axis, side))
        stopes.append(stope)
    corners_m = problem.lowest_m + problem.cell_m * np.concatenate(corners)
    return pb.Solids(corners_m=corners_m[..., ::-1].ravel().tolist(), stopes=np.concatenate(stopes).tolist())


def _bare_cells(mined: Array, axis: int, side: int) -> Array:
    """Find the mined cells whose neighbour on one side is not."""
    beside = np.roll(np.pad(mined, 1), -1 if side else 1, axis)[1:-1, 1:-1, 1:-1]
    return np.argwhere(mined & ~beside)


def _unit_face(axis: int, side: int) -> Array:
    """Return four corners along z, y and x that run anticlockwise from outside, once they are along x, y and z."""
    face = np.roll([[side, 0, 0], [side, 0, 1], [side, 1, 1], [side, 1, 0]], axis, axis=1)
    return face if side else face[::-1]
