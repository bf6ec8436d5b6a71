"""Long tables, such as block models, read from CSV, GSLIB or Parquet straight into columns."""

import io
import re
from typing import TYPE_CHECKING

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import Column
from headframe_sdk.cases import scalars
from headframe_sdk.cases.files import decode, unreadable
from headframe_sdk.cases.workbooks import is_workbook

if TYPE_CHECKING:
    import polars as pl

MAX_BYTES = 4 << 30
SAMPLE_ROWS = 2000
_GSLIB_START = re.compile(r"[^\n]*\n[ \t]*(\d{1,3})((?:[ \t]+[\d.eE+-]+)*)[ \t]*\r?\n(?=[ \t]*[^\d\s.+-])")


def read_columns(name: str, data: bytes, notes: list[str], decimal: str | None, encoding: str | None) -> list[Column]:
    import polars as pl

    if is_workbook(data):
        raise unreadable(
            name, "A long table is read from CSV, GSLIB or Parquet, or from a sheet of the case's own workbook."
        )
    try:
        if data.startswith(b"PAR1"):
            return list(map(_column, pl.read_parquet(io.BytesIO(data)).get_columns()))
        text = decode(name, data, notes, encoding)
        text = text if "\n" in text[:500_000] else text.replace("\r", "\n")
        if not text.strip():
            raise unreadable(name, "It is empty.", "EMPTY_FILE")
        if start := _GSLIB_START.match(text):
            return _gslib(name, text, int(start[1]), start.end())
        return list(map(_column, _delimited(name, text, decimal).get_columns()))
    except pl.exceptions.PolarsError as error:
        raise unreadable(name, f"It cannot be read as a table: {str(error).splitlines()[0]}.", "MALFORMED") from None


def _gslib(name: str, text: str, count: int, position: int) -> list[Column]:
    """A title, the number of columns, a line naming each, and then rows of numbers."""
    lines = io.StringIO(text[position:], newline=None)
    names = [lines.readline().strip() for _ in range(count)]
    body = lines.tell()
    try:
        rows = np.loadtxt(lines, ndmin=2, comments=None) if text[position + body :].strip() else np.zeros((0, count))
        if rows.shape[1] == count:
            return [column_of(heading, rows[:, index]) for index, heading in enumerate(names)]
    except ValueError:
        pass
    lines.seek(body)
    for number, line in enumerate(lines, start=count + 3):
        cells = line.split()
        if cells and (len(cells) != count or not all(map(scalars.is_plain_number, cells))):
            message = f"{count} numbers are expected, but it reads {line.strip()[:60]!r}. Is the file cut short?"
            raise unreadable(f"{name}, line {number}", message, "MALFORMED")
    raise unreadable(name, "It is not a GSLIB table of numbers.", "MALFORMED")


def _delimited(name: str, text: str, decimal: str | None) -> "pl.DataFrame":
    import polars as pl

    head = text[:500_000].splitlines()[:SAMPLE_ROWS]
    rows = [line for line in head if line.strip()]
    typical = rows[len(rows) // 2]
    delimiter = next((each for each in ";\t|, " if _cells(typical, each)), ",")
    # A title line has fewer cells filled than a row, so the header is the first line as full as one.
    wide = (_filled(line, delimiter) >= _filled(typical, delimiter) and not line.startswith("sep=") for line in head)
    skipped = list(wide).index(True) if not typical.startswith("sep=") else 0
    frame = pl.read_csv(text.encode(), separator=delimiter, skip_lines=skipped, infer_schema=False)
    frame = frame.select(pl.all().str.strip_chars().replace("", None)).filter(pl.any_horizontal(pl.all().is_not_null()))
    if repeated := [each for each in frame.columns if "_duplicated_" in each and not each.startswith("_")]:
        raise unreadable(
            name, f"The column {repeated[0].partition('_duplicated_')[0]!r} appears twice.", "DUPLICATE_KEY"
        )
    sample = [cell for row in frame.head(SAMPLE_ROWS).rows() for cell in row if cell]
    decimal = decimal or scalars.decimal_mark(sample)
    named = (each for each in frame.get_columns() if each.name.strip() and not each.name.startswith("_duplicated_"))
    return pl.DataFrame([_typed(each, decimal).alias(each.name.strip()) for each in named])


def _cells(line: str, delimiter: str) -> int:
    return re.sub(r'"[^"]*"', "", line).count(delimiter)


def _filled(line: str, delimiter: str) -> int:
    """Count cells, but for the empty ones with which a spreadsheet pads a title."""
    return _cells(line.strip().strip(delimiter), delimiter) + bool(line.strip().strip(delimiter))


def _typed(cells: "pl.Series", decimal: str | None) -> "pl.Series":
    """Make a column numbers if every cell is one. Otherwise it stays text, and whoever needs numbers names the row."""
    import polars as pl

    numbers = cells.cast(pl.Float64, strict=False)
    if decimal == "," or (decimal and numbers.null_count() > cells.null_count()):
        grouping = f"[{',' if decimal == '.' else '.'}{scalars.SPACERS}]"
        grouped = cells.str.contains(rf"^[+-]?[1-9]\d{{0,2}}({grouping}\d{{3}})+([{decimal}]\d*)?$").fill_null(False)
        plain = cells.str.replace_all(grouping, "").zip_with(grouped, cells)
        if decimal == "," and plain.str.contains(".", literal=True).any():
            return cells
        numbers = plain.str.replace(decimal, ".", literal=True).cast(pl.Float64, strict=False)
    return numbers if numbers.null_count() == cells.null_count() else cells


def _column(cells: "pl.Series") -> Column:
    import polars as pl

    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        numbers = cells.cast(pl.Float64).to_numpy()
        missing = np.isnan(numbers)
        if not missing.any():
            return column_of(cells.name, numbers)
        empty = float(np.floor(np.min(numbers, where=np.isfinite(numbers), initial=0)) * 2 - 1)  # JSON has no NaN.
        return column_of(cells.name, np.where(missing, empty, numbers), empty=empty)
    text = cells.cast(pl.String)
    labels = text.drop_nulls().unique(maintain_order=True).to_list()
    codes = text.cast(pl.Enum(labels)).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
    return column_of(cells.name, codes, [scalars.unguard_formula(each) for each in labels], empty=-1)
