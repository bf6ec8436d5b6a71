"""Chooses some boxes that lie together, to be solved again."""

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.stopes.solver.boxes import Boxes

SHAPES = 0.7
"""The spread of the logarithms of a window's sides. Long, thin ones let whole rows of stopes slide."""
PROMISING = 0.15, 0.8
"""The range of the share of boxes that is looked at, from those with least loss at the LP's prices."""


def window_of(boxes: Boxes, some: Array, loss: Array, chosen: Array, size: int, rng: np.random.Generator) -> Array:
    """Return the nearest to a random box, among those that are chosen or promising."""
    is_chosen = np.isin(some, chosen, kind="table")
    among = some[is_chosen | (loss <= np.quantile(loss, rng.uniform(*PROMISING)))]
    stake = np.abs(boxes.worth[among]) ** 0.5 + 1e-12
    centre = rng.choice(among, p=stake / stake.sum())
    sides = boxes.cells[centre] * rng.lognormal(0, SHAPES, 3)
    distance = (np.abs(boxes.corner[among] - boxes.corner[centre]) / sides).max(axis=1)
    return np.asarray(among[np.argsort(distance, kind="stable")[:size]])
