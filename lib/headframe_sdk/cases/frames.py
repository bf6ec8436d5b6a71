"""A long table as a file gave it, and the limits and column settings that hold for every format."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from headframe import units
from headframe.text import did_you_mean
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.located import RowsOrigin
from headframe_sdk.cases.sources import Source
from headframe_sdk.cases.tables import MAX_COLUMNS

MAX_NUMBERS = 130_000_000
"""As many as fit in a request."""

Triple = tuple[float, float, float]


@dataclass
class Layout:
    """What a file says of its blocks' grid, in the file's own unit of length."""

    size: Triple | None = None
    """Of a whole block."""
    first_centroid: Triple | None = None
    counts: tuple[int, int, int] | None = None
    azimuth_degrees: float = 0.0
    tilted: bool = False
    unit: str = ""


@dataclass
class Frame:
    origin: str
    columns: list[pl.Series]
    lines: int | Sequence[int] = 1
    """Where in the file the first row is, or where each row is."""
    layout: Layout = field(default_factory=Layout)

    def place_of(self, row: int) -> str:
        return f"{self.origin}, row {RowsOrigin.of(self.origin, self.lines).line_of(row)}"


def chosen_columns(source: Source, origin: str, headings: Sequence[str], rows: int) -> dict[int, str]:
    """Return the name of each column to read, by its position. Call this first: it refuses an oversized table."""
    if len(headings) > MAX_COLUMNS:
        raise unreadable(origin, f"It has over {MAX_COLUMNS:,} columns.", "TOO_LARGE")
    names = list(headings)
    for old, new in source.rename.items():
        index = _position(origin, headings, old, "rename")
        unit = units.bracketed(headings[index])[1]
        keeps_unit = units.unit_of(unit) and not units.bracketed(new)[1]
        names[index] = f"{new} ({unit})" if keeps_unit else new
    wanted = sorted({_position(origin, names, each, "only") for each in source.only}) or range(len(names))
    chosen, seen = {index: names[index] for index in wanted if names[index]}, set[str]()
    for name in chosen.values():
        if name.casefold() in seen:
            raise unreadable(origin, f"The column {name[:80]!r} appears twice.", "DUPLICATE_KEY")
        seen.add(name.casefold())
    if rows * max(len(chosen), 1) > MAX_NUMBERS:
        size = f"Its {rows:,} rows of {len(chosen):,} columns are over the limit of {MAX_NUMBERS:,} cells."
        raise unreadable(origin, f"{size} List the columns that are needed in `only`.", "TOO_LARGE")
    return chosen


def without_codes(cells: pl.Series, source: Source) -> pl.Series:
    """Empty the cells that hold one of the case's missing-value codes."""
    if not source.missing or not cells.dtype.is_numeric():
        return cells
    codes = pl.Series(source.missing, dtype=pl.Float64)
    if cells.dtype == pl.Float32:  # Which holds -99.9 only roughly.
        codes = codes.cast(pl.Float32).cast(pl.Float64)
    return cells.clone().set(cells.cast(pl.Float64).is_in(codes.to_list()).fill_null(False), None)  # type: ignore[arg-type,unused-ignore]


def _position(origin: str, headings: Sequence[str], wanted: str, setting: str) -> int:
    for spelt in (headings, [units.bracketed(each)[0] for each in headings]):
        for index, heading in enumerate(spelt):
            if heading.casefold() == wanted.casefold():
                return index
    message = f"It has no column {wanted!r}, which `{setting}` names.{did_you_mean(wanted, headings)}"
    raise unreadable(origin, message, "UNKNOWN_COLUMN")
