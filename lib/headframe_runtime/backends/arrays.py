"""Writes a linear model a whole family of rows at a time, for models too large to write row by row."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from headframe_runtime.backends.linear import Flags, Floats, Indices, LinearModel

Term = tuple[Indices, ArrayLike]
"""An array of columns, and their coefficients, which are broadcast against it."""


class ArrayBuilder:
    def __init__(self) -> None:
        self._upper: Floats = np.zeros(0)
        self._whole: Flags = np.zeros(0, bool)
        self._entries: list[tuple[Indices, Indices, Floats]] = []
        self._sides: list[Floats] = []
        self._height = 0

    @property
    def width(self) -> int:
        return len(self._upper)

    def columns(self, shape: tuple[int, ...], upper: ArrayLike = math.inf, whole: bool = False) -> Indices:
        """Add an array of columns that run from 0 upward, and return their numbers."""
        numbers = self.width + np.arange(math.prod(shape)).reshape(shape)
        self._upper = np.append(self._upper, np.broadcast_to(upper, shape))
        self._whole = np.append(self._whole, np.full(shape, whole))
        return numbers

    def hold_at_zero(self, columns: Indices) -> None:
        self._upper[columns] = 0

    def rows(self, terms: Sequence[Term], *, least: ArrayLike = -math.inf, most: ArrayLike = math.inf) -> None:
        """Broadcast the terms together, and add a row for each element, with one entry from each term."""
        rows = self._new_rows(np.broadcast_shapes(*(columns.shape for columns, _ in terms)), least, most)
        for columns, factors in terms:
            self._enter(rows, columns, factors)

    def sums(self, terms: Sequence[Term], *, most: ArrayLike, scale: ArrayLike = 1.0) -> None:
        """Add a row for each line of some matrices of columns, with all its entries, and divide it by `scale`."""
        rows = self._new_rows(terms[0][0].shape[:1], -math.inf, np.divide(most, scale))
        for columns, factors in terms:
            self._enter(rows[:, None], columns, np.divide(factors, np.reshape(scale, (-1, 1))))

    def model(self, cost: Floats) -> LinearModel:
        rows, columns, factors = map(np.concatenate, zip(*self._entries, strict=True))
        places = rows.astype(np.int32), columns.astype(np.int32)
        matrix = sparse.csr_array((factors, places), shape=(self._height, self.width))
        matrix.eliminate_zeros()
        least, most = np.hstack(self._sides)
        return LinearModel(cost, np.zeros(self.width), self._upper, matrix, least, most, self._whole)

    def _new_rows(self, shape: tuple[int, ...], least: ArrayLike, most: ArrayLike) -> Indices:
        rows = self._height + np.arange(math.prod(shape)).reshape(shape)
        self._sides.append(np.array([np.broadcast_to(side, shape).ravel() for side in (least, most)], float))
        self._height += rows.size
        return rows

    def _enter(self, rows: Indices, columns: Indices, factors: ArrayLike) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(factors, float))
        kept = values != 0
        self._entries.append((rows[kept], columns[kept], values[kept]))
