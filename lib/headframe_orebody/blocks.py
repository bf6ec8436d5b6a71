"""A block model as arrays. Blocks are numbered by row, from 0."""

import math
from dataclasses import dataclass

import numpy as np

from headframe.errors import InvalidInput
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.text import number
from headframe_orebody import subblocks
from headframe_orebody.grid import MAX_CELLS, Grid, grid_of
from headframe_orebody.table import Array, Table


@dataclass(frozen=True)
class Blocks:
    table: Table
    ids: Array
    grid: Grid | None
    tonnes: Array | None

    def __len__(self) -> int:
        return self.table.rows

    def name(self, block: int) -> str:
        return f"block {int(self.ids[block])}"

    def rows_of(self, table: Table, column: str) -> Array:
        """Look up the blocks that another table's column refers to."""
        wanted = table.numbers(table.require(column, "which names blocks"))
        order = np.argsort(self.ids, kind="stable")
        rows = order[np.minimum(np.searchsorted(self.ids[order], wanted), len(order) - 1)]
        if (unknown := np.flatnonzero(self.ids[rows] != wanted)).size:
            message = f"Row {unknown[0] + 1:,} refers to block {wanted[unknown[0]]:.15g}, which is not in the model."
            table.refuse(column, message, "UNKNOWN_BLOCK")
        return rows


def read_blocks(model: BlockModel, path: str = "block_model") -> Blocks:
    table = Table(model.columns, path)
    if not 0 < table.rows <= MAX_CELLS:
        message = f"It has {table.rows:,} blocks, and needs from 1 to {MAX_CELLS:,}."
        raise InvalidInput.at(path, message, "TOO_MANY" if table.rows else "REQUIRED")
    if model.regularise:
        return _merged(model, table)
    grid = grid_of(model, table)
    return Blocks(table, _ids(table), grid, _tonnes(table, math.prod(grid.size_m) if grid else None))


def _merged(model: BlockModel, parts: Table) -> Blocks:
    grid, block, volume_m3 = subblocks.place(model, parts)
    tonnes, first_row = _tonnes(parts, volume_m3), np.unique(block, return_index=True)[1]
    table = subblocks.Merged(parts, block, volume_m3 if tonnes is None else tonnes)
    return Blocks(table, _ids(parts)[first_row], grid, None if tonnes is None else np.bincount(block, tonnes))


def _tonnes(table: Table, volume_m3: Array | float | None) -> Array | None:
    if name := table.find("tonnes", "tons", "tonnage"):
        return table.numbers(name, least=0)
    if volume_m3 is not None and (name := table.find("density", "sg")):
        return table.numbers(name, least=0) * volume_m3
    return None


def _ids(table: Table) -> Array:
    if (name := table.find("id", "block")) is None:
        return np.arange(table.rows)
    ids = table.numbers(name)
    if (broken := np.flatnonzero(ids != ids.round())).size:
        table.refuse(
            name, f"Row {broken[0] + 1:,} holds {number(ids[broken[0]])}, which is not a whole number.", "BAD_VALUE"
        )
    ordered = np.sort(ids)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        first, second = np.flatnonzero(ids == repeated[0])[:2] + 1
        table.refuse(name, f"Rows {first:,} and {second:,} are both block {repeated[0]:.0f}.", "DUPLICATE_BLOCK")
    return ids.astype(np.int64)
