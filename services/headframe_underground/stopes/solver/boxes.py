"""Every box that the rules allow and that might pay, and the cells that each one takes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from headframe.errors import InvalidInput
from headframe_orebody.table import Array
from headframe_underground.stopes.problem import Layout, Problem, Size, Triple

MAX_ENTRIES = 40_000_000
"""Boxes times the cells of each, with its pillars."""


@dataclass(frozen=True)
class Boxes:
    corner: Array
    cells: Array
    worth: Array
    """Of each box alone, after its cost."""
    takes: sparse.csr_array
    """By box and cell. Each box also takes a pillar on its upper sides, so boxes that are too near share a cell."""
    value: Array
    """By cell, of those that some box takes."""
    allowed: int
    """How many boxes keep the rules, whether or not they pay."""

    def __len__(self) -> int:
        return len(self.worth)

    @cached_property
    def taken_by(self) -> sparse.csr_array:
        return self.takes.T.tocsr()

    def layout(self, chosen: Array) -> Layout:
        """List boxes from the top down."""
        z, y, x = self.corner[chosen].T
        order = chosen[np.lexsort((x, y, -z))]
        return Layout(self.corner[order], self.cells[order])

    def find(self, layout: Layout) -> Array:
        """Return those of a sound layout's boxes that might pay."""
        ours, theirs = (np.hstack([each.corner, each.cells]).astype(np.int32) for each in (self, layout))
        return np.flatnonzero(np.isin(ours.view("V24").ravel(), theirs.view("V24").ravel()))

    def times_taken(self, chosen: Array) -> Array:
        return np.bincount(self.takes[chosen].indices, minlength=len(self.value))


def _box_sums(by_cell: Array, cells: Triple) -> Array:
    """Add up a box at every corner where it fits, by running totals along each axis in turn."""
    for axis, count in enumerate(cells):
        running = np.moveaxis(np.cumulative_sum(by_cell, axis=axis, include_initial=True), axis, 0)
        by_cell = np.moveaxis(running[count:] - running[:-count], 0, axis)
    return by_cell


def _allowed(problem: Problem, size: Size) -> Array:
    """Flag corners."""
    barred, has_data = np.zeros(problem.grid.shape, bool), problem.by_cell(np.ones(len(problem.blocks), bool), False)
    for each in problem.excluded:
        barred[each.cells] = True
    allowed = (_box_sums(has_data, size.cells) >= size.with_data.limit) & (_box_sums(barred, size.cells) == 0)
    return np.asarray(allowed & problem.floors[: len(allowed), None, None])


def boxes_of(problem: Problem) -> Boxes:
    """A stope must pay on its own. A box of an envelope need only hold a paying block: others may share its waste."""
    value = problem.by_cell(problem.value, problem.missing_value)
    padded = np.pad(value, [(0, each) for each in problem.pillar])
    strides = np.array([padded[0].size, padded.shape[2], 1])
    corners, worths, taken, allowed, entries = [], [], [], 0, 0
    for size in problem.sizes:
        keeps_rules, worth = _allowed(problem, size), _box_sums(value, size.cells) - size.cost
        wanted = keeps_rules & ((_box_sums(value > 0, size.cells) if problem.overlapping else worth) > 0)
        offsets = np.argwhere(np.ones(np.add(size.cells, problem.pillar), bool)) @ strides
        allowed, entries = allowed + int(keeps_rules.sum()), entries + int(wanted.sum()) * len(offsets)
        if entries > MAX_ENTRIES:
            message = f"The boxes that might pay hold over {MAX_ENTRIES:,} cells between them."
            advice = "Give levels_m, fewer sizes, or larger blocks."
            raise InvalidInput.at("stope_size_blocks", f"{message} {advice}", "TOO_MANY")
        corners.append(np.argwhere(wanted))
        worths.append(worth[wanted])
        first = (corners[-1] @ strides).astype(np.int32)
        taken.append((first[:, None] + offsets.astype(np.int32)).ravel())

    cells = np.repeat([each.cells for each in problem.sizes], list(map(len, corners)), axis=0)
    cell, is_used = np.concatenate(taken), np.zeros(padded.size, bool)
    is_used[cell] = True
    column = (is_used.cumsum(dtype=np.int32) - 1)[cell]
    starts = np.cumulative_sum((cells + problem.pillar).prod(axis=1), include_initial=True).astype(np.int32)
    takes = sparse.csr_array((np.ones(len(cell), np.float32), column, starts), shape=(len(cells), is_used.sum()))
    return Boxes(np.concatenate(corners), cells, np.concatenate(worths), takes, padded.ravel()[is_used], allowed)
