"""Stopes that may not overlap.

    maximise sum(worth[s] * x[s]),  with sum(x[s] for s that take c) <= 1 for each cell c

Boxes that overlap in pairs all share a cell, so these rows hold every clique, which rows for pairs do not.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel
from headframe_runtime.backends.linear import LinearModel
from headframe_underground.stopes.problem import Problem
from headframe_underground.stopes.solver.boxes import Boxes


class Packing:
    def __init__(self, problem: Problem, boxes: Boxes) -> None:
        self._problem, self.boxes = problem, boxes
        self.certain = np.zeros(0, np.intp)

    def value(self, chosen: Array) -> float:
        """Minus infinity if any overlap."""
        return float(self.boxes.worth[chosen].sum()) if self.boxes.times_taken(chosen).max(initial=0) < 2 else -np.inf

    def useful(self, some: Array, kept: Array) -> Array:
        """Return those of some boxes that could add to the ones that are kept."""
        return np.asarray(some[self.boxes.takes[some] @ (self.boxes.times_taken(kept) > 0) == 0])

    def ties(self, some: Array, kept: Array) -> sparse.csr_array:
        """By box, the cells through which the choice of it bears on others."""
        return self.boxes.takes[some]

    def model(self, some: Array, kept: Array) -> LinearModel:
        """Choose among useful boxes, for the most that can be added."""
        rows = _without_repeats(self.boxes.takes[some].T.tocsr())
        count, ones = rows.shape[0], np.ones(len(some))
        bounds = np.full(count, -np.inf), np.ones(count)
        return LinearModel(-self.boxes.worth[some], 0 * ones, ones, rows.astype(float), *bounds, ones > 0)

    def rounded(self, some: Array, kept: Array, x: Array) -> Iterator[Array]:
        yield np.append(kept, self._in_turn(some[np.lexsort((-self.boxes.worth[some], -x.round(3)))]))

    def tidied(self, chosen: Array) -> Array:
        return chosen

    def usual(self) -> Iterator[tuple[str, Array]]:
        yield "greedy", self._in_turn(np.argsort(-self.boxes.worth, kind="stable"))
        yield "regular_grid", self._regular_grid()

    def _in_turn(self, order: Array) -> Array:
        takes = self.boxes.takes
        return order[_first_come(takes.indptr, takes.indices, order, np.zeros(takes.shape[1], np.bool_))]

    def _regular_grid(self) -> Array:
        """Take the paying stopes of one size on one lattice, at its best offset. Given levels serve as its floors."""
        boxes, best = self.boxes, np.zeros(0, np.intp)
        for size in self._problem.sizes:
            own, pitch = (
                np.flatnonzero((boxes.cells == size.cells).all(axis=1)),
                np.add(size.cells, self._problem.pillar),
            )
            pitch[0] = pitch[0] if self._problem.floors.all() else 1
            offset = np.ravel_multi_index((boxes.corner[own] % pitch).T, pitch)
            own = own[offset == np.bincount(offset, boxes.worth[own], 1).argmax()]
            best = max(best, self._in_turn(own[np.argsort(-boxes.worth[own], kind="stable")]), key=self.value)
        return best


def _without_repeats(rows: sparse.csr_array) -> sparse.csr_array:
    """Keep one of each distinct row that has two boxes or more. Rows are told apart by a random fingerprint."""
    marks = np.random.default_rng(0).integers(2**62, size=rows.shape[1], dtype=np.uint64)
    shared = rows[np.diff(rows.indptr) > 1]
    if not shared.nnz:
        return shared
    return shared[np.sort(np.unique(np.add.reduceat(marks[shared.indices], shared.indptr[:-1]), return_index=True)[1])]


@kernel()
def _first_come(starts: Array, cells: Array, order: Array, is_taken: Array) -> Array:
    fits = np.ones(len(order), np.bool_)
    for at, box in enumerate(order):
        for cell in cells[starts[box] : starts[box + 1]]:
            fits[at] &= not is_taken[cell]
        for cell in cells[starts[box] : starts[box + 1] if fits[at] else 0]:
            is_taken[cell] = True
    return fits
