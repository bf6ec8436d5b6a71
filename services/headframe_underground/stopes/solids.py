"""Faces for drawing: six for each stope, or the skin of an envelope."""

import numpy as np

from headframe.underground.v1 import stopes_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.faces import Boxes, solids_of
from headframe_underground.stopes.check import Verdict
from headframe_underground.stopes.problem import Problem


def solids(problem: Problem, verdict: Verdict) -> pb.Solids:
    def facing(axis: int, side: int) -> Boxes:
        if not problem.overlapping:
            return *verdict.layout, np.arange(1, len(verdict.values) + 1)
        corner = _bare_cells(verdict.owner > 0, axis, side)
        return corner, np.ones_like(corner), verdict.owner[tuple(corner.T)]

    return solids_of(problem.grid, facing)


def _bare_cells(mined: Array, axis: int, side: int) -> Array:
    """Find the mined cells whose neighbour on one side is not."""
    beside = np.roll(np.pad(mined, 1), -1 if side else 1, axis)[1:-1, 1:-1, 1:-1]
    return np.argwhere(mined & ~beside)
