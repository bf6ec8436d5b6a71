"""A block model as arrays. Blocks are numbered by row, from 0."""

import math
from dataclasses import dataclass

import numpy as np

from headframe import units
from headframe.errors import InvalidInput
from headframe.orebody.v1.orebody_pb2 import BlockModel
from headframe.text import number
from headframe_orebody import lengths, subblocks
from headframe_orebody.grid import MAX_CELLS, Grid, grid_of
from headframe_orebody.table import Array, Table

DENSEST_T_PER_M3 = 25
USUAL_DENSITIES_T_PER_M3 = 0.5, 8
"""Short tons to the cubic foot lie below these, and cubic feet to the ton above."""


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
    return Blocks(table, _ids(table), grid, _tonnes(model, table, math.prod(grid.size_m) if grid else None))


def _merged(model: BlockModel, parts: Table) -> Blocks:
    grid, block, volume_m3 = subblocks.place(model, parts)
    tonnes, first_row = _tonnes(model, parts, volume_m3), np.unique(block, return_index=True)[1]
    table = subblocks.Merged(parts, block, volume_m3 if tonnes is None else tonnes)
    return Blocks(table, _ids(parts)[first_row], grid, None if tonnes is None else np.bincount(block, tonnes))


def _tonnes(model: BlockModel, table: Table, volume_m3: Array | float | None) -> Array | None:
    imperial = lengths.unit_m(model, table) != 1
    if name := table.find("tonnes", "tons", "tonnage", "mass_t"):
        scale = None if name == "mass_t" else table.scale(name, "t")
        if scale is None and imperial and name in ("tons", "tonnage"):
            message = f"The model is not in metres, so these may be short tons. Head it `{name} (st)` or `{name} (t)`."
            table.refuse(name, message, "UNKNOWN_UNITS")
        tonnes = table.numbers(name, least=0)
        return tonnes if scale is None else tonnes * scale
    if volume_m3 is not None and (name := table.find("density", "sg", "bulk_density", "density_t_per_m3")):
        return _density_t_per_m3(model, table, name, imperial) * volume_m3
    return None


def _density_t_per_m3(model: BlockModel, table: Table, name: str, imperial: bool) -> Array:
    stand_in = model.missing_density_t_per_m3 if model.HasField("missing_density_t_per_m3") else None
    missing = None if stand_in is None else np.nan
    density = table.numbers(name, least=0, missing=missing, advice="missing_density_t_per_m3 can stand in.")
    stated = table.headings.stated_unit(name)
    if per_ton := units.factor(stated, "m3/t"):  # A tonnage factor.
        density = np.divide(1, density * per_ton, out=density * 0.0, where=density > 0)
    elif stated not in ("", "-") and name != "density_t_per_m3":
        density = density * (table.scale(name, "t/m3") or 1.0)
    advice = "If it is in another unit, put that in its heading, as in `density (lb/ft3)`."
    if (dense := np.flatnonzero(density > DENSEST_T_PER_M3)).size:
        message = f"Row {dense[0] + 1:,} comes to {number(density[dense[0]])} t/m3, which no rock has."
        table.refuse(name, f"{message} {advice}", "OUT_OF_RANGE")
    if imperial and not stated and (density > 0).any():
        least, most = USUAL_DENSITIES_T_PER_M3
        if not least <= (usual := float(np.median(density[density > 0]))) <= most:
            table.refuse(name, f"Its usual value, {number(usual)}, is not one in t/m3. {advice}", "UNKNOWN_UNITS")
    return density if stand_in is None else np.where(np.isnan(density), stand_in, density)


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
