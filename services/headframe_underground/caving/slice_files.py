"""Reads a slice file: a row for each slice of each drawpoint."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from headframe.block_columns import CENTROIDS
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.errors import InvalidInput
from headframe.text import did_you_mean
from headframe_orebody.blocks import Blocks
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import fold
from headframe_underground.caving.columns import Columns, require_room
from headframe_underground.caving.rock import Rock

MAX_ROWS = 5_000_000
SMALLEST = 1e-6
SAME_PLACE_M = 0.01


@dataclass(frozen=True)
class SliceFile:
    rows: Blocks
    height_m: Array
    number: Array | None
    """The column `slice`, which counts upward."""
    elevation: Array | None
    """That of each slice, or else that of its drawpoint."""

    @property
    def table(self) -> Table:
        return self.rows.table

    def names(self, column: str) -> tuple[Array, list[str]]:
        """Return each row's position among the names that a column holds, and those names as they first appear."""
        cells = self.table.raw(self.table.require(column, f"which names each row's {column}"))
        labels = self.table.labels(column)
        for row in np.flatnonzero(~np.isfinite(cells))[:1]:
            self.table.refuse(column, f"Row {row + 1:,} is empty.", "REQUIRED")
        codes, first, code = np.unique(cells, return_index=True, return_inverse=True)
        texts = [labels[int(each)].strip() if labels else f"{each:.15g}" for each in codes.tolist()]
        spellings: dict[str, str] = {}
        for each in np.argsort(first).tolist():
            spellings.setdefault(fold(texts[each]), texts[each])
        position = {key: index for index, key in enumerate(spellings)}
        return np.array([position[fold(each)] for each in texts])[code], list(spellings.values())

    def positions_among(self, column: str, known: Sequence[str]) -> Array:
        """Look up each row's name. A column of numbers has lost its leading zeros, so 7 finds 007."""
        code, names = self.names(column)
        position = {_as_number(each): index for index, each in enumerate(known)} | {
            fold(each): index for index, each in enumerate(known)
        }
        for index, name in enumerate(names):
            if fold(name) not in position:
                message = f"Row {(code == index).argmax() + 1:,} names {name!r}, which is not in {column}s."
                self.table.refuse(column, message + did_you_mean(name, known), f"UNKNOWN_{column.upper()}")
        return np.array([position[fold(each)] for each in names])[code]

    def points_m(self, owner: Array) -> Array:
        """Return where each row's drawpoint is. Rows with the same `owner` must agree."""
        _, first, column = np.unique(owner, return_index=True, return_inverse=True)
        first_row = first[column]
        coordinates_m = []
        for spellings in CENTROIDS[:2]:
            name = self.table.find(*spellings) or self.table.require(spellings[0], "to place the drawpoints")
            along_m = metres(self.table, name)
            for row in np.flatnonzero(np.abs(along_m - along_m[first_row]) > SAME_PLACE_M)[:1]:
                self._refuse_rows(name, first_row[row], row, "put one drawpoint in two places.", "CONFLICTING_FIELDS")
            coordinates_m.append(along_m)
        return np.column_stack(coordinates_m)

    def require_stackable(self, owner: Array, warnings: list[str]) -> None:
        """Refuse rows that do not make one column for each `owner`, from the bottom up."""
        upward = self._upward(np.arange(len(owner)), owner)
        is_same_column = np.diff(owner[upward]) == 0
        below = upward[:-1][is_same_column]
        above = upward[1:][is_same_column]
        rises = np.zeros(len(below)) if self.elevation is None else self.elevation[above] - self.elevation[below]
        elevation = self.table.find(*CENTROIDS[2]) or ""
        repeated = "are the same slice of one drawpoint."
        if self.number is not None:
            for pair in np.flatnonzero(self.number[above] == self.number[below])[:1]:
                self._refuse_rows("slice", below[pair], above[pair], repeated, "DUPLICATE_SLICE")
            for pair in np.flatnonzero(rises < 0)[:1]:
                fault = f"are in one order by {elevation} and in the other by slice, which must count upward."
                self._refuse_rows("slice", below[pair], above[pair], fault, "CONFLICTING_FIELDS")
        elif rises.any():
            for pair in np.flatnonzero(rises == 0)[:1]:
                self._refuse_rows(elevation, below[pair], above[pair], repeated, "DUPLICATE_SLICE")

        t_per_m = self.rows.tonnes / self.height_m
        is_taller_and_lighter = (self.height_m[above] > self.height_m[below]) & (t_per_m[above] < t_per_m[below])
        if len(below) > 1 and is_taller_and_lighter.all():
            warnings.append(
                "Every slice is taller than the one below, and has fewer tonnes a metre. "
                "height_m should be a slice's own thickness, and not its height above the drawpoint."
            )

    def columns(self, rock: Rock, rows: Array, owner: Array, count: int) -> Columns:
        """Stack some rows into `count` columns. `owner` is the column of each of those rows."""
        upward = self._upward(rows, owner)
        rows = rows[upward]
        owner = owner[upward]
        sizes = np.bincount(owner, minlength=count)
        require_room(count, int(sizes.max()), len(rock.value), "slices")
        place = np.arange(len(rows)) - (sizes.cumsum() - sizes)[owner]

        def stacked(by_row: Array) -> Array:
            by_slice = np.zeros((*by_row.shape[:-1], count, sizes.max()))
            by_slice[..., owner, place] = by_row[..., rows]
            return by_slice

        metal = {name: stacked(each) for name, each in rock.metal.items()}
        return Columns.of_slices(stacked(rock.t), stacked(self.height_m), stacked(rock.value), metal)

    def _upward(self, rows: Array, owner: Array) -> Array:
        """Sort some rows by their owner, and then from the bottom up."""
        keys = [each[rows] for each in (self.elevation, self.number) if each is not None]
        return np.lexsort((*keys, owner))

    def _refuse_rows(self, column: str, one: int, other: int, fault: str, reason: str) -> NoReturn:
        first, second = sorted((one + 1, other + 1))
        self.table.refuse(column, f"Rows {first:,} and {second:,} {fault}", reason)


def read_slice_file(slices: ColumnTable) -> SliceFile:
    """Rows are in order from the bottom, unless a column `slice` or one of elevations gives the order."""
    table = Table(slices.columns, "slices")
    if not 0 < table.rows <= MAX_ROWS:
        message = f"It has {table.rows:,} rows, and needs from 1 to {MAX_ROWS:,}."
        raise InvalidInput.at("slices", message, "TOO_MANY" if table.rows else "REQUIRED")
    tonnes = table.find("tonnes", "t", "tons", "tonnage") or table.require("tonnes", "for each slice")
    t = table.numbers(tonnes, least=SMALLEST).astype(float) * (table.scale(tonnes, "t") or 1.0)
    height = table.find("height_m", "height") or table.require("height_m", "for each slice")
    elevation = table.find(*CENTROIDS[2])
    return SliceFile(
        Blocks(table, np.arange(table.rows), None, t),
        metres(table, height, least=SMALLEST),
        table.numbers("slice", least=0) if table.find("slice") else None,
        metres(table, elevation) if elevation else None,
    )


def metres(table: Table, name: str, **limits: Any) -> Array:
    """Read lengths in whichever unit their heading states."""
    lengths = table.numbers(name, **limits).astype(float)
    is_converted = name.endswith("_m")  # The table does that for a name with a unit.
    return lengths if is_converted else lengths * (table.scale(name, "m") or 1.0)


def _as_number(name: str) -> str:
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return fold(name)
