"""Long tables in delimited text or on a sheet."""

import re
from collections.abc import Sequence
from itertools import islice

import polars as pl

from headframe_sdk.cases import block_models, long_numbers, scalars
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.frames import Frame, chosen_columns
from headframe_sdk.cases.located import Text
from headframe_sdk.cases.long_headers import SEARCHED_ROWS, delimiter_of, header_of
from headframe_sdk.cases.sources import Source
from headframe_sdk.cases.tables import DECLARED_DELIMITER, FENCE, MAX_COLUMNS, TOTALS, Grid, Row, no_heading, split_rows

HEAD_BYTES = 1 << 20
_GUARDED = r"^'('*[=+\-@\t\r])"


def read(source: Source, data: bytes, notes: list[str]) -> Frame:
    name, head = source.file, _head(source.file, data)
    declared = DECLARED_DELIMITER.match(head)
    head = head[declared.end() :] if declared else head
    delimiter = declared[1] if declared else delimiter_of(name, head)
    rows = list(islice((row for row in split_rows(name, head, delimiter, False) if any(row[1])), 2 * SEARCHED_ROWS))
    if not rows:
        raise unreadable(name, "It is empty.", "EMPTY_FILE")
    if any(any(cells[MAX_COLUMNS:]) for _, cells in rows):
        raise unreadable(name, f"It has over {MAX_COLUMNS:,} columns.", "TOO_LARGE")
    headings, start = header_of(name, rows, source.headings, notes)
    lines_above = rows[start - 1][0] if start else int(bool(declared))
    chosen = chosen_columns(source, name, headings[:MAX_COLUMNS], data.count(b"\n") - lines_above)

    fence = data.rfind(f"\n{FENCE}".encode(), -10)
    body = data[_line_start(data, lines_above) : fence if fence > 0 else None]
    cells = _cells(name, body, delimiter, headings, chosen, lines_above)
    frame = _frame(name, cells, lines_above + 1, source, likely_point=delimiter != ";")
    frame.layout = block_models.layout_in_comments("\n".join(head.split("\n")[:lines_above]))
    return frame


def of_sheet(grid: Grid, source: Source, notes: list[str]) -> Frame:
    if not grid.rows:
        raise unreadable(grid.origin, "It is empty.", "EMPTY_FILE")
    headings, start = header_of(grid.origin, grid.rows[: 2 * SEARCHED_ROWS], source.headings, notes)
    body = grid.rows[start:]
    _require_headings(grid.origin, body, headings)
    chosen = chosen_columns(source, grid.origin, headings, len(body))
    columns = {name: [row[index] if index < len(row) else "" for _, row in body] for index, name in chosen.items()}
    decimal = source.decimal or scalars.decimal_mark(
        [cell for cells in columns.values() for cell in cells if not isinstance(cell, Text)]
    )
    cells = pl.DataFrame(
        [pl.Series(name, [_as_typed(cell, decimal) for cell in cells], pl.String) for name, cells in columns.items()]
    )
    source = Source(source.file, decimal=decimal, missing=source.missing)
    return _frame(grid.origin, cells, [number for number, _ in body], source, likely_point=False)


def holds_numbers(grid: Grid) -> bool:
    """Whether a sheet could be a long table, and is not a page of notes."""
    return any(sum(isinstance(cell, Text) or cell.isdecimal() for cell in cells) > 1 for _, cells in grid.rows)


def _as_typed(cell: str, decimal: str | None) -> str | None:
    """Write a number that the sheet stored as one so that it reads rightly beside those stored as text."""
    if not isinstance(cell, Text):
        return cell or None
    unmistakable = f"{cell}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", cell) else str(cell)
    return unmistakable.replace(".", decimal or ".")


def _head(name: str, data: bytes) -> str:
    end = len(data) if len(data) <= HEAD_BYTES else data.rfind(b"\n", 0, HEAD_BYTES)
    if end < 0:
        raise unreadable(name, f"Its first line is over {HEAD_BYTES >> 20} MB long.", "TOO_LARGE")
    return data[:end].decode()


def _line_start(data: bytes, lines: int) -> int:
    position = 0
    for _ in range(lines):
        position = data.find(b"\n", position) + 1 or len(data)
    return position


def _cells(
    name: str, body: bytes, delimiter: str, headings: list[str], chosen: dict[int, str], lines_above: int
) -> pl.DataFrame:
    """Split the rows into text. Cells with no heading are read too, since they show a delimiter out of place."""
    if delimiter == " ":
        body = _single_spaced(body)
    elif b' "' in body:  # polars takes a quote as one only at the very start of a cell.
        body = re.sub(b'(%s) +(?=")' % re.escape(delimiter.encode()), rb"\1", body)
    width = len(headings) + 2
    # The first column may have no heading: pandas and R write their row numbers there.
    strays = [index for index in range(1, width) if index >= len(headings) or not headings[index]]
    full_first_row = (delimiter * (width - 1)).encode() + b"\n"
    try:
        table = pl.read_csv(
            b"".join([full_first_row, body]),
            has_header=False,
            separator=delimiter,
            schema=dict.fromkeys(map(str, range(width)), pl.String),
            columns=sorted({*chosen, *strays}),
            truncate_ragged_lines=True,
        )[1:]
    except pl.exceptions.ComputeError:
        _require_paired_quotes(name, body, lines_above)
        if quote := re.search(rb'[^",;|\s]"[^",;|\s]', body):
            row = lines_above + body.count(b"\n", 0, quote.start()) + 1
            raise unreadable(f"{name}, row {row}", "A quote stands in the middle of a cell.", "MALFORMED") from None
        raise
    table = table.select(pl.all().str.strip_chars().replace("", None))
    if table.height < body.count(b"\n") - 1:
        _require_paired_quotes(name, body, lines_above)
    for index in strays:
        if (filled := table[str(index)].is_not_null().arg_true()).len():
            raise no_heading(f"{name}, row {lines_above + filled[0] + 1}", index, table[str(index)][filled[0]])
    columns = [pl.col(str(index)).alias(heading) for index, heading in chosen.items()]
    return table.select([each.str.replace(_GUARDED, "$1") for each in columns] if b"'" in body else columns)


def _single_spaced(body: bytes) -> bytes:
    """Turn columns that are lined up with spaces and tabs into cells with one space between."""
    body = body.replace(b"\t", b" ")
    while b"  " in body:
        body = body.replace(b"  ", b" ")
    return body.replace(b"\n ", b"\n").removeprefix(b" ")


def _require_paired_quotes(name: str, body: bytes, lines_above: int) -> None:
    """A quote that is never closed would swallow rows. One cell over two lines, as in a remark, is let through."""
    lines = body.split(b"\n")
    odd = [index for index, line in enumerate(lines) if line.count(b'"') % 2]
    for opened, closed in zip(odd[::2], [*odd[1::2], len(lines) + 9], strict=False):
        if closed > opened + 3 or not re.search(rb'\w.?"([,;|\s]|$)', lines[closed]):
            raise unreadable(f"{name}, row {lines_above + opened + 1}", "A quote is not closed.", "MALFORMED")


def _require_headings(origin: str, body: Sequence[Row], headings: list[str]) -> None:
    for number, cells in body:
        for index, cell in enumerate(cells):
            if cell and index and (index >= len(headings) or not headings[index]):
                raise no_heading(f"{origin}, row {number}", index, cell)


def _frame(origin: str, cells: pl.DataFrame, lines: int | Sequence[int], source: Source, likely_point: bool) -> Frame:
    """Drop empty rows, keeping track of where the others were, and tell numbers from text."""
    if not cells.width:
        raise unreadable(origin, "It has no headings.", "NO_HEADING")
    filled = cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    if not filled.all():
        kept = filled.arg_true().to_numpy().astype("int64")
        cells = cells.filter(filled)
        lines = kept + lines if isinstance(lines, int) else [lines[each] for each in kept]  # type: ignore[assignment,unused-ignore]
    frame = Frame(origin, cells.get_columns(), lines)
    if cells.height and next(filter(None, cells.row(-1))).casefold().replace(" ", "").rstrip(":") in TOTALS:
        message = "This looks like a row of totals. Remove it, or rename it."
        raise unreadable(frame.place_of(cells.height - 1), message, "TOTALS_ROW")
    frame.columns = long_numbers.typed(frame, source, likely_point)
    return frame
