"""Places the rows of a block model on a regular grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headframe.block_columns import CENTROIDS, INDICES, SIZES
from headframe.errors import Faults, InvalidInput
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.text import number
from headframe_orebody import lengths
from headframe_orebody.table import ROWS_NAMED, Array, Table

MAX_CELLS = 60_000_000
CELLS_FOR_ANY_MODEL, MAX_CELLS_FOR_A_ROW = 2_000_000, 1000
"""Air costs memory too, so a few stray rows must not stretch a small model's grid to the limit."""
OFF_GRID_FRACTION = 0.01
"""Exports round their centroids, so one may be this share of a block away from its cell's."""
TURNED_SCATTER_M = 0.1

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Grid:
    """Triples are along x, y and z. Cells are numbered with x fastest, then y, then z upward."""

    counts: tuple[int, int, int]
    size_m: Triple
    origin_m: Triple
    """The centroid of the first cell."""
    cell: Array
    """Of each block."""
    azimuth_degrees: float = 0.0
    """Of its y axis, clockwise from north."""

    @property
    def shape(self) -> tuple[int, int, int]:
        """Of an array indexed by z, y and x."""
        return self.counts[2], self.counts[1], self.counts[0]

    @property
    def cells(self) -> int:
        return math.prod(self.counts)

    def bench(self) -> Array:
        """Return each block's level, from 0 at the bottom."""
        return self.cell // (self.counts[0] * self.counts[1])

    def elevation_m(self, bench: Array) -> Array:
        return self.origin_m[2] + self.size_m[2] * bench

    def spread(self, by_block: Array, air: float) -> Array:
        """Lay values out by cell."""
        by_cell = np.full(self.cells, air, by_block.dtype)
        by_cell[self.cell] = by_block
        return by_cell


def grid_of(model: BlockModel, table: Table) -> Grid | None:
    """Return None for blocks with no coordinates, which only explicit arcs can tie together."""
    for name in ("counts", "block_size_m", "origin_m"):
        if len(getattr(model, name)) not in (0, 3):
            raise InvalidInput.at(f"{table.path}.{name}", "Give three values: along x, y and z.", "WRONG_LENGTH")
    for spellings, indexed in ((CENTROIDS, False), (INDICES, True)):
        if names := lengths.columns_of(table, spellings):
            return _placed(model, table, names, indexed)
    if not model.counts:
        return None
    if (cells := math.prod(model.counts)) != table.rows:
        message = f"The counts make {cells:,} cells, but there are {table.rows:,} rows. Is the file cut short?"
        raise InvalidInput.at(f"{table.path}.counts", message, "WRONG_LENGTH")
    size_m, origin_m = _stated_size_m(model, table) or (1.0, 1.0, 1.0), model.origin_m or (0.0, 0.0, 0.0)
    cell = np.arange(cells, dtype=np.int32)
    return Grid(tuple(model.counts), tuple(size_m), tuple(origin_m), cell, model.azimuth_degrees)  # type: ignore[arg-type]


def _stated_size_m(model: BlockModel, table: Table) -> list[float]:
    """Return the size that the request or the columns give, if either does."""
    sizes = lengths.sizes_m(model, table)
    for axis, (name, size) in enumerate(zip(lengths.columns_of(table, SIZES), sizes, strict=True)):
        whole = model.block_size_m[axis] if model.block_size_m else float(size.max())
        if (odd := np.flatnonzero(np.abs(size - whole) > OFF_GRID_FRACTION * whole)).size:
            message = f"Row {odd[0] + 1:,} measures {number(size[odd[0]])} m, and a whole block {number(whole)} m."
            table.refuse(name, f"{message} For sub-blocks, set regularise.", "OFF_GRID")
    return list(model.block_size_m) or [float(size.max()) for size in sizes]


def _placed(model: BlockModel, table: Table, names: list[str], indexed: bool) -> Grid:
    columns = [table.numbers(name) for name in names] if indexed else lengths.centroids_m(model, table, names)
    spacings = [_spacing(column, bool(model.azimuth_degrees) and not indexed) for column in columns]
    sizes = _stated_size_m(model, table) or [1.0 if indexed else spacing or 1.0 for spacing in spacings]
    # Centroids cannot lie 1 apart if the blocks are larger, so such columns can only be indices.
    indexed |= min(sizes) > 1 and all(spacing in (None, 1) for spacing in spacings) and any(spacings)
    steps = [1.0] * 3 if indexed else sizes
    require_few_cells(table, names, columns, steps)

    counts: list[int] = []
    origin_m, cell = [], np.zeros(table.rows, np.int64)
    for axis, (name, column, size) in enumerate(zip(names, columns, sizes, strict=True)):
        index, first = _indices(table, name, column, steps[axis])
        stride = math.prod(counts)
        counts.append(int(index.max()) + 1)
        cell += stride * index.astype(np.int64)
        origin_m.append((model.origin_m[axis] if model.origin_m else 0.0) + first * size if indexed else first)
    _require_one_row_to_a_cell(table, cell, columns)
    return Grid(tuple(counts), tuple(sizes), tuple(origin_m), cell.astype(np.int32), model.azimuth_degrees)  # type: ignore[arg-type]


def require_few_cells(table: Table, names: Sequence[str], columns: Sequence[Array], steps: Sequence[float]) -> None:
    """Refuse coordinates that span too large a grid, and name the axis with the most cells."""
    counts = [np.round(float(np.ptp(column)) / step) + 1 for column, step in zip(columns, steps, strict=True)]
    most = min(max(CELLS_FOR_ANY_MODEL, MAX_CELLS_FOR_A_ROW * table.rows), MAX_CELLS)
    if math.prod(map(float, counts)) > most:
        axis = int(np.argmax(counts))
        span = f"It runs from {number(columns[axis].min())} to {number(columns[axis].max())}"
        grid = f"in steps of {number(steps[axis])}, which makes over {most:,} cells for {table.rows:,} rows"
        table.refuse(names[axis], f"{span}, {grid}. Is a row far off, or is the model rotated?", "TOO_MANY")


def _spacing(column: Array, turned: bool) -> float | None:
    """Return the usual step between neighbouring coordinates, unmoved by a few stray rows or by rounding."""
    levels, rows = np.unique(column, return_counts=True)
    if turned:  # Rounded centroids, once turned, scatter about each level.
        level = np.cumsum(np.diff(levels, prepend=levels[0]) > TURNED_SCATTER_M)
        levels, rows = np.bincount(level, levels * rows) / np.bincount(level, rows), np.bincount(level, rows)
    if len(levels) < 2:
        return None
    steps, weight = np.diff(levels), np.minimum(rows[1:], rows[:-1])
    order = np.argsort(steps)
    usual = steps[order][np.searchsorted(weight[order].cumsum(), weight.sum() / 2)]
    return float(f"{steps[np.abs(steps - usual) <= OFF_GRID_FRACTION * usual].mean():.9g}")


def _indices(table: Table, name: str, column: Array, step: float) -> tuple[Array, float]:
    """Count steps from the lowest cell, and return that cell's coordinate. The median row says where cells lie."""
    anchor = float(np.partition(column, len(column) // 2)[len(column) // 2])
    steps = (column - anchor) / step
    index = steps.round()
    off_grid = np.flatnonzero(np.abs(steps - index) > OFF_GRID_FRACTION)
    if off_grid.size:
        rows = ", ".join(f"row {row + 1:,} at {number(column[row], 9)}" for row in off_grid[:ROWS_NAMED])
        grid = f"the grid of {number(step)} through {number(anchor, 9)}"
        advice = "For sub-blocks, set regularise; for a rotated model, azimuth_degrees."
        table.refuse(name, f"{off_grid.size:,} off {grid}: {rows}. {advice}", "OFF_GRID")
    return index - index.min(), anchor + float(index.min()) * step


def _require_one_row_to_a_cell(table: Table, cell: Array, columns: list[Array]) -> None:
    rows = np.arange(len(cell), dtype=np.int32)
    last_in = np.empty(cell.max() + 1, np.int32)
    last_in[cell] = rows
    faults = Faults()
    for row in np.flatnonzero(last_in[cell] != rows)[:ROWS_NAMED]:
        where = ", ".join(number(column[row], 9) for column in columns)
        faults.add(
            table.path, f"Rows {row + 1:,} and {last_in[cell[row]] + 1:,} are both at ({where}).", "DUPLICATE_BLOCK"
        )
    faults.raise_if_any()
