"""Merges sub-blocks into whole blocks, conserving tonnes, metal and value."""

import math
from typing import Any

import numpy as np

from headframe.block_columns import CENTROIDS, SIZES
from headframe.errors import InvalidInput
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.text import number
from headframe_orebody import lengths
from headframe_orebody.grid import OFF_GRID_FRACTION, Grid, require_few_cells
from headframe_orebody.table import Array, Table


class Merged(Table):
    """Reads like a table with a row for each whole block. Faults still name the rows of the sub-blocks."""

    def __init__(self, parts: Table, block: Array, weight: Array) -> None:
        super().__init__(parts.columns, parts.path)
        self._parts, self._block, self.rows = parts, block, int(block.max()) + 1
        massless = np.bincount(block, weight)[block] == 0
        self._share = (weight + massless) / np.bincount(block, weight + massless)[block]

    def numbers(self, name: str, *limits: Any, **options: Any) -> Array:
        """Average by mass."""
        return np.bincount(self._block, self._parts.numbers(name, *limits, **options) * self._share)

    def amounts(self, name: str, **options: Any) -> Array:
        amounts = self._parts.amounts(name, **options)
        totals = np.bincount(self._block, amounts)
        if (lost := np.isnan(totals)[self._block] & ~np.isnan(amounts)).any():
            message = (
                f"Row {lost.argmax() + 1:,} has a number, but another sub-block of its block is empty. Fill that in."
            )
            self.refuse(name, message, "NOT_FINITE")
        return totals

    def raw(self, name: str) -> Array:
        """Take the code that most of each block's mass has."""
        codes, position = np.unique(self._parts.raw(name), return_inverse=True)
        pairs, pair = np.unique(self._block * len(codes) + position, return_inverse=True)
        heaviest_last = pairs[np.argsort(np.bincount(pair, self._share), kind="stable")]
        majority = np.empty(self.rows, codes.dtype)
        majority[heaviest_last // len(codes)] = codes[heaviest_last % len(codes)]
        return majority


def place(model: BlockModel, table: Table) -> tuple[Grid, Array, Array]:
    """Return the grid of whole blocks, and each sub-block's block and volume."""
    if len(model.block_size_m) not in (0, 3) or len(model.origin_m) not in (0, 3):
        message = "To regularise, give the whole blocks' size along x, y and z, and any origin likewise."
        raise InvalidInput.at(f"{table.path}.block_size_m", message, "WRONG_LENGTH")
    for spellings, why in ((CENTROIDS, "which regularising needs"), (SIZES, "to give the size of each sub-block")):
        for axis_names in spellings:
            table.require(table.find(*axis_names) or axis_names[0], why)
    names, sizes = lengths.columns_of(table, CENTROIDS), lengths.sizes_m(model, table)
    centroids = lengths.centroids_m(model, table, names)
    size_m = tuple(model.block_size_m or (float(each.max()) for each in sizes))
    require_few_cells(table, names, centroids, size_m)
    counts: list[int] = []
    origin_m, cell, volume_m3 = [], np.zeros(table.rows, np.int64), np.ones(table.rows)
    for axis, (name, centre, length, size) in enumerate(zip(names, centroids, sizes, size_m, strict=True)):
        origin = model.origin_m[axis] if model.origin_m else _usual_origin(centre, length, size)
        index = ((centre - origin) / size).round()
        if (over := np.abs(centre - origin - index * size) + length / 2 > size * (0.5 + OFF_GRID_FRACTION)).any():
            grid = f"blocks of {number(size)} centred on {number(origin, 9)}"
            table.refuse(
                name, f"Row {over.argmax() + 1:,} lies across two {grid}. Set block_size_m and origin_m.", "OFF_GRID"
            )
        stride = math.prod(counts)
        counts.append(int(np.ptp(index)) + 1)
        cell += stride * (index - index.min()).astype(np.int64)
        origin_m.append(origin + size * index.min())
        volume_m3 = volume_m3 * length
    cells, block = np.unique(cell, return_inverse=True)
    if (overfull := np.bincount(block, volume_m3) > math.prod(size_m) * (1 + 3 * OFF_GRID_FRACTION)).any():
        message = f"Row {overfull[block].argmax() + 1:,} and the others in its block overfill it. Are some repeated?"
        raise InvalidInput.at(table.path, message, "DUPLICATE_BLOCK")
    whole = Grid(tuple(counts), size_m, tuple(origin_m), cells.astype(np.int32), model.azimuth_degrees)  # type: ignore[arg-type]
    return whole, block, volume_m3


def _usual_origin(centre: Array, length: Array, size: float) -> float:
    """A block of full size shows where the grid lies. With none, it starts at the lowest face."""
    whole = centre[np.abs(length - size) <= OFF_GRID_FRACTION * size]
    return float(whole[0] if whole.size else (centre - length / 2).min() + size / 2)
