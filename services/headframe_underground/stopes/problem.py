"""A deposit on its grid, and the rules for boxes. Triples are along z, y and x, as arrays of cells are indexed."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headframe_orebody.blocks import Blocks
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

VALUE = Objective("money", maximise=True, name="Undiscounted value")
Triple = tuple[int, int, int]


class Size(NamedTuple):
    cells: Triple
    cost: float
    with_data: Rule
    """The fewest blocks that it may hold."""


class Excluded(NamedTuple):
    rule: Rule
    cells: tuple[slice, ...] | Array
    """An index into an array of cells."""


class Layout(NamedTuple):
    """By box and axis: its first cell, and how many it spans."""

    corner: Array
    cells: Array


@dataclass(frozen=True)
class Problem:
    blocks: Blocks
    grid: Grid
    realised: Array
    """Money, by realisation and block."""
    value: Array
    """Their mean."""
    grades: Mapping[str, Array]
    missing_value: float
    overlapping: bool
    """True for an envelope."""
    sizes: tuple[Size, ...]
    pillar: Triple
    floors: Array
    """Flags the layers on which a box may stand."""
    excluded: tuple[Excluded, ...]

    @property
    def cell_m(self) -> Array:
        return np.array(self.grid.size_m[::-1])

    @property
    def lowest_m(self) -> Array:
        """The faces of the first cell."""
        return np.asarray(self.grid.origin_m[::-1] - self.cell_m / 2)

    def by_cell(self, by_block: Array, missing: float) -> Array:
        return self.grid.spread(by_block, missing).reshape(self.grid.shape)
