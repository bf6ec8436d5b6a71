"""Boxes that may overlap, with each cell counted once.

maximise sum(value[c] * y[c])
y[c] <= sum(x[s] for s that take c)    for a cell that pays
y[c] >= x[s]                           for a cell that loses, and each s that takes it
"""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel, signed
from headframe_runtime.backends.linear import LinearModel
from headframe_underground.stopes.problem import Problem
from headframe_underground.stopes.solver.boxes import Boxes

THRESHOLDS = 0.9, 0.6, 0.45


class Envelope:
    def __init__(self, problem: Problem, boxes: Boxes) -> None:
        self.boxes = boxes
        self._links = boxes.takes.indptr, boxes.takes.indices, boxes.taken_by.indptr, boxes.taken_by.indices
        self._noise = 1e-12 * np.abs(boxes.value).max(initial=0)
        self.certain = self.tidied(np.flatnonzero(boxes.takes @ (boxes.value < 0) == 0))
        """Boxes with no waste lose nothing."""

    def _left(self, kept: Array) -> Array:
        return np.asarray(self.boxes.value * (self.boxes.times_taken(kept) == 0))

    def value(self, chosen: Array) -> float:
        return float(self.boxes.value[self.boxes.times_taken(chosen) > 0].sum())

    def useful(self, some: Array, kept: Array) -> Array:
        """Return those of some boxes that could add to the ones that are kept."""
        return np.asarray(some[self.boxes.takes[some] @ (self._left(kept) > 0) > 0])

    def ties(self, some: Array, kept: Array) -> sparse.csr_array:
        """By box, the cells through which the choice of it bears on others."""
        return self.boxes.takes[some][:, self._left(kept) != 0]

    def model(self, some: Array, kept: Array) -> LinearModel:
        """Choose among useful boxes, for the most that can be added. Their columns come first."""
        takes, left = self.boxes.takes[some], self._left(kept)
        cells = np.flatnonzero((left != 0) & (np.bincount(takes.indices, minlength=len(left)) > 0))
        value, taken_by = left[cells], takes[:, cells].T.tocsr().astype(float)
        y, x = sparse.eye_array(len(cells), format="csr"), sparse.eye_array(len(some), format="csr")
        loses, box = taken_by[value < 0].nonzero()
        matrix = sparse.block_array(
            [[-taken_by[value > 0], y[value > 0]], [x[box], -y[value < 0][loses]]], format="csr"
        )
        (rows, columns), cost = matrix.shape, np.append(np.zeros(len(some)), -value)
        bounds = np.full(rows, -np.inf), np.zeros(rows)
        return LinearModel(cost, np.zeros(columns), np.ones(columns), matrix, *bounds, np.arange(columns) < len(some))

    def rounded(self, some: Array, kept: Array, x: Array) -> Iterator[Array]:
        return (self._greedily(np.append(kept, some[x > each])) for each in THRESHOLDS)

    def tidied(self, chosen: Array) -> Array:
        """Drop boxes that add nothing to the others."""
        order = chosen[np.argsort(self.boxes.worth[chosen], kind="stable")]
        return order[_needed(*self._links[:2], self.boxes.value, order, self.boxes.times_taken(chosen))]

    def usual(self) -> Iterator[tuple[str, Array]]:
        yield "greedy", self._greedily(self.certain[:0])
        yield "mvn", np.flatnonzero(_by_neighbourhoods(*self._links, self.boxes.value.copy(), self.boxes.worth))

    def _greedily(self, kept: Array) -> Array:
        left = self._left(kept)
        added = _best_first(*self._links, left, self.boxes.takes @ left, self._noise)
        return np.append(kept, np.flatnonzero(added))


@kernel()
def _needed(starts: Array, cells: Array, value: Array, order: Array, times: Array) -> Array:
    needed = np.zeros(len(order), np.bool_)
    for at, box in enumerate(order):
        own = 0.0
        for cell in cells[starts[box] : starts[box + 1]]:
            own += value[cell] * (times[cell] == 1)
        needed[at] = own > 0
        for cell in cells[starts[box] : 0 if needed[at] else starts[box + 1]]:
            times[cell] -= 1
    return needed


@kernel()
def _best_first(
    starts: Array, cells: Array, holder_starts: Array, holders: Array, left: Array, gain: Array, noise: float
) -> Array:
    """Paper 308's method, with ties to the last box. A gain can rise, so a box is queued again when it does."""
    queue = [(-gain[box], -box) for box in range(len(gain)) if gain[box] > noise]
    queued, added = gain.copy(), np.zeros(len(gain), np.bool_)
    heapq.heapify(queue)
    while queue:
        key, negated = heapq.heappop(queue)
        box = -negated
        if added[box] or -key != queued[box]:
            continue
        if gain[box] < queued[box]:
            queued[box] = gain[box]
            if gain[box] > noise:
                heapq.heappush(queue, (-gain[box], negated))
            continue
        added[box] = True
        for cell in cells[starts[box] : starts[box + 1]]:
            for other in holders[holder_starts[cell] : holder_starts[cell + 1] if left[cell] else 0]:
                gain[other] -= left[cell]
                if gain[other] > max(queued[other], noise):
                    queued[other] = gain[other]
                    heapq.heappush(queue, (-gain[other], -signed(other)))
            left[cell] = 0
    return added


@kernel()
def _by_neighbourhoods(
    starts: Array, cells: Array, holder_starts: Array, holders: Array, left: Array, worth: Array
) -> Array:
    """Ataee-pour's maximum value neighbourhood, scanning from the last cell, with ties to the first box."""
    added, is_mined = np.zeros(len(worth), np.bool_), np.zeros(len(left), np.bool_)
    for seed in range(len(left) - 1, -1, -1):
        if is_mined[seed] or left[seed] < 0:
            continue
        best, gain = holders[holder_starts[seed]], 0.0
        for box in holders[holder_starts[seed] : holder_starts[seed + 1]]:
            best = box if worth[box] > worth[best] else best
        for cell in cells[starts[best] : starts[best + 1]]:
            gain += left[cell]
        added[best] = worth[best] >= 0 and gain >= 0
        for cell in cells[starts[best] : starts[best + 1] if added[best] else 0]:
            left[cell], is_mined[cell] = 0, True
    return added
