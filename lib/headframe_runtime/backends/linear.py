"""A linear or mixed-integer model as arrays, and what a solver makes of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class LinearModel:
    """Minimise cost @ x subject to row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Flags | None = None

    def relaxed(self) -> "LinearModel":
        return replace(self, integer=None)

    def with_fixed(self, columns: Indices, values: ArrayLike) -> "LinearModel":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def without_rows(self, rows: Indices) -> "LinearModel":
        """Free some rows, keeping the numbering."""
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows] = -np.inf
        row_upper[rows] = np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def with_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: sparse.csr_array | None = None
    ) -> "LinearModel":
        """Append continuous columns."""
        entries = sparse.csr_array((self.matrix.shape[0], len(cost))) if entries is None else entries
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            matrix=sparse.hstack([self.matrix, entries], format="csr"),
            integer=None if self.integer is None else np.append(self.integer, np.zeros(len(cost), bool)),
        )

    def with_rows(self, matrix: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> "LinearModel":
        added = sparse.csr_array(matrix)
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, added], format="csr"),
            row_lower=np.append(self.row_lower, np.broadcast_to(lower, added.shape[0])),
            row_upper=np.append(self.row_upper, np.broadcast_to(upper, added.shape[0])),
        )

    def no_dearer_than(self, objective: float) -> "LinearModel":
        """Hold the objective, to within rounding, so that another cost can break its ties."""
        scale = np.abs(self.cost).max(initial=0) or 1.0
        return self.with_rows([self.cost / scale], -np.inf, (objective + 1e-11 * abs(objective)) / scale)

    def eased(self, rows: Indices, step: float) -> "LinearModel":
        """Move each finite bound of some rows outward."""
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows] -= step
        row_upper[rows] += step
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def elastic(self, groups: Sequence[Indices], prices: Floats) -> "LinearModel":
        """Let each group of one-sided rows be eased together, at a price per unit. The amounts are the last columns."""
        count = len(groups)
        rows = np.concatenate([np.zeros(0, np.intp), *groups])
        signs = np.where(np.isfinite(self.row_upper[rows]), -1.0, 1.0)
        columns = np.repeat(np.arange(count), [len(group) for group in groups])
        slack = sparse.csr_array((signs, (rows, columns)), shape=(self.matrix.shape[0], count))
        return self.with_columns(prices, np.zeros(count), np.full(count, np.inf), slack)

    def costing(self, cost: Floats | float) -> "LinearModel":
        return replace(self, cost=np.broadcast_to(cost, self.cost.shape).astype(float))


@dataclass(frozen=True)
class Outcome:
    """What a solve found and proved. With nothing set, it ran out of time or into numerical trouble."""

    x: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    infeasible: bool = False
    finished: bool = False
    """The solver reached its gap or proved infeasibility."""
