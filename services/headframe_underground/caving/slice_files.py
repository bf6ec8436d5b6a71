"""Reads a slice file: a row for each slice of each drawpoint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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


@dataclass(frozen=True)
class SliceFile:
    rows: Blocks
    height_m: Array
    order: Array
    """Sorts each drawpoint's rows from the bottom up."""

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

    def points_m(self) -> Array:
        """Return where each row's drawpoint is."""
        names = [self.table.find(f"{axis}_m") or self.table.require(axis, "to place the drawpoints") for axis in "xy"]
        return np.column_stack([self.table.numbers(name) for name in names]).astype(float)

    def columns(self, rock: Rock, rows: Array, owner: Array, count: int) -> Columns:
        """Stack some rows into `count` columns. `owner` is the column of each of those rows."""
        upward = np.lexsort((self.order[rows], owner))
        rows, owner = rows[upward], owner[upward]
        sizes = np.bincount(owner, minlength=count)
        require_room(count, int(sizes.max()), len(rock.value), "slices")
        place = np.arange(len(rows)) - (sizes.cumsum() - sizes)[owner]

        def stacked(by_row: Array) -> Array:
            by_slice = np.zeros((*by_row.shape[:-1], count, sizes.max()))
            by_slice[..., owner, place] = by_row[..., rows]
            return by_slice

        metal = {name: stacked(each) for name, each in rock.metal.items()}
        return Columns.of_slices(stacked(rock.t), stacked(self.height_m), stacked(rock.value), metal)


def read_slice_file(slices: ColumnTable) -> SliceFile:
    """Rows are in order from the bottom, unless a column `slice` or `z` gives the order."""
    table = Table(slices.columns, "slices")
    if not 0 < table.rows <= MAX_ROWS:
        message = f"It has {table.rows:,} rows, and needs from 1 to {MAX_ROWS:,}."
        raise InvalidInput.at("slices", message, "TOO_MANY" if table.rows else "REQUIRED")
    t = table.numbers(table.find("t", "tons", "tonnage") or table.require("tonnes", "for each slice"), least=SMALLEST)
    height_m = table.numbers(table.find("height") or table.require("height_m", "for each slice"), least=SMALLEST)
    order = table.numbers(name) if (name := table.find("slice", "z", "z_m")) else np.arange(table.rows)
    return SliceFile(Blocks(table, np.arange(table.rows), None, t), height_m, order)


def _as_number(name: str) -> str:
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return fold(name)
