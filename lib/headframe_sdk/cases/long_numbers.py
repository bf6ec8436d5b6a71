"""Tells a long table's columns of numbers from its columns of text, however the numbers are written."""

import polars as pl

from headframe_sdk.cases import scalars
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.frames import Frame, without_codes
from headframe_sdk.cases.sources import Source

SAMPLE_ROWS = 200
MOST_NAMES = 10_000
"""A column with more different numbers than this is not one of names, even if they are padded with zeros."""
NAMES = "drawpoint", "spacing"
"""Columns that only ever hold names, even such as 1.10 and 12E3."""
ABSENT = ["-", "--", "na", "n/a", "#n/a", "nan", "null", "none"]
"""Datamine writes a dash for an absent value, and R and spreadsheets have words for one."""
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_NUMBER_LIKE = rf"^[+\-\u2212]?[\d.,{scalars.SPACERS}]+([eE][+-]?\d+)?$"


def typed(frame: Frame, source: Source, likely_point: bool) -> list[pl.Series]:
    """A column is numbers if every cell is one. Otherwise it stays text, and whoever needs numbers names the row."""
    numeric = {
        each.name for each in frame.columns if each.name.strip().casefold() not in NAMES and _is_mostly_numbers(each)
    }
    columns = [each for each in frame.columns if each.name in numeric]
    decimal = source.decimal or scalars.decimal_mark(cell for each in columns for cell in _sample(each))
    if decimal is None and not (likely_point and all(_cast(each) is not None for each in columns)):
        decimal = scalars.decimal_mark(cell for each in columns for cell in _telling_cells(each))
    return [
        without_codes(_numbers(frame, each, decimal, likely_point), source) if each.name in numeric else each
        for each in frame.columns
    ]


def _sample(cells: pl.Series) -> list[str]:
    return cells.gather_every(max(len(cells) // SAMPLE_ROWS, 1)).drop_nulls().to_list()


def _is_mostly_numbers(cells: pl.Series) -> bool:
    sample = pl.Series(_sample(cells), dtype=pl.String)
    sample = sample.filter(~sample.str.to_lowercase().is_in(ABSENT))
    return 2 * sample.str.contains(_NUMBER_LIKE).sum() >= len(sample)


def _telling_cells(cells: pl.Series) -> list[str]:
    """Return some of the cells that could settle the decimal mark, from anywhere in the column."""
    marked = cells.filter(cells.str.contains("[.,]"))
    return marked.filter(~marked.str.contains(_EITHER_WAY)).head(SAMPLE_ROWS).to_list()


def _cast(cells: pl.Series) -> pl.Series | None:
    numbers = cells.cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == cells.null_count() else None


def _numbers(frame: Frame, cells: pl.Series, decimal: str | None, likely_point: bool) -> pl.Series:
    if _is_padded_names(cells):
        return cells
    if (decimal == "." or (decimal is None and likely_point)) and (numbers := _cast(cells)) is not None:
        return numbers
    decimal = decimal or scalars.decimal_mark(_telling_cells(cells))
    if decimal is None:
        _require_unambiguous(frame, cells, likely_point)
    plain = _plain(cells, decimal or ".")
    if (numbers := _cast(plain)) is not None:
        return numbers
    absent = plain.str.to_lowercase().is_in(ABSENT).fill_null(False)
    numbers = _cast(plain.clone().set(absent, None))  # type: ignore[arg-type,unused-ignore]
    return plain if numbers is None or numbers.null_count() == len(numbers) else numbers


def _is_padded_names(cells: pl.Series) -> bool:
    """Whether it holds codes such as 007, which must keep their zeros."""
    if not all(map(str.isdecimal, _sample(cells))) or not cells.str.contains(r"^0\d").any():
        return False
    return cells.n_unique() <= MOST_NAMES


def _require_unambiguous(frame: Frame, cells: pl.Series, likely_point: bool) -> None:
    unclear = cells.str.contains(_EITHER_WAY.replace("[.,]", ",") if likely_point else _EITHER_WAY).arg_true()
    if unclear.len():
        place = f"{frame.place_of(unclear[0])}, column {cells.name}"
        raise unreadable(place, scalars.either_way(cells[unclear[0]]), "AMBIGUOUS")


def _plain(cells: pl.Series, decimal: str) -> pl.Series:
    """Rewrite each number with a point and no grouping. Other cells stay as they are, or are marked as not numbers."""
    grouping = f"[{',' if decimal == '.' else '.'}{scalars.SPACERS}]"
    cell = pl.col("cell").str.normalize("NFKC").str.replace("\u2212", "-", literal=True)
    grouped = cell.str.contains(rf"^[+-]?[1-9]\d{{0,2}}({grouping}\d{{3}})+([{decimal}]\d*)?$")
    plain = pl.when(grouped).then(cell.str.replace_all(grouping, "")).otherwise(cell)
    if decimal == ",":
        plain = (
            pl.when(plain.str.contains(r"^[+-]?\d*\.\d+([eE][+-]?\d+)?$"))
            .then(plain + " (with a point, among decimal commas)")
            .otherwise(plain.str.replace(r"^([+-]?\d*),(\d*([eE][+-]?\d+)?)$", "${1}.${2}"))
        )
    return cells.alias("cell").to_frame().select(plain).to_series().alias(cells.name)
