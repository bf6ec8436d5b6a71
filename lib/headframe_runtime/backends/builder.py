"""Writes a linear model row by row, for models that are built too often to go through Pyomo."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np
from scipy import sparse

from headframe_runtime.backends.linear import LinearModel

Terms = Iterable[tuple[int, float]]
"""Columns, each with its coefficient."""


class Builder:
    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._entries: list[tuple[int, int, float]] = []
        self._sides: list[tuple[float, float]] = []
        self.rows_of: dict[Hashable, list[int]] = defaultdict(list)
        """By the owner that they were given, such as a rule."""

    @property
    def size(self) -> tuple[int, int]:
        """How many rows and columns there are so far."""
        return len(self._sides), len(self._columns)

    def column(self, upper: float = math.inf, *, lower: float = 0.0, cost: float = 0.0, whole: bool = False) -> int:
        self._columns.append((cost, lower, upper, whole))
        return len(self._columns) - 1

    def row(self, terms: Terms, *, least: float = -math.inf, most: float = math.inf, owner: Hashable = None) -> None:
        row = len(self._sides)
        self._entries += [(row, column, factor) for column, factor in terms if factor]
        self._sides.append((least, most))
        if owner is not None:
            self.rows_of[owner].append(row)

    def model(self) -> LinearModel:
        cost, lower, upper, whole = np.array(self._columns, float).reshape(-1, 4).T.copy()
        rows, columns, factors = np.array(self._entries, float).reshape(-1, 3).T
        least, most = np.array(self._sides, float).reshape(-1, 2).T.copy()
        matrix = sparse.csr_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape=self.size)
        return LinearModel(cost, lower, upper, matrix, least, most, whole.astype(bool))
