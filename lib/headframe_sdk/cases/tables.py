"""Grids of cells, from delimited text or a sheet, read as one record per row."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from google.protobuf.descriptor import Descriptor

from headframe_sdk.cases.fields import holds_one_float, resolve, squeezed
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.located import Record, Text
from headframe_sdk.cases.scalars import decimal_mark, unguard_formula

MAX_ROWS = 250_000
MAX_COLUMNS = 1000
HEADER_SEARCH_ROWS = 30
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
TOTALS = ("total", "totals", "grandtotal", "sum")
DELIMITERS = ",;\t| "


@dataclass(frozen=True)
class Grid:
    origin: str
    rows: list[tuple[int, list[str]]]
    """The rows that hold anything, each with its number in the file."""
    decimal: str | None = None
    """The decimal mark, where the user or the format states it."""
    likely_point: bool = False
    """Its format goes with decimal points, so 1.234 needs no other evidence."""


def delimited(name: str, text: str, kind: Descriptor, decimal: str | None = None) -> Grid:
    """Split text with the delimiter that a `sep=` line names, or else the one that reveals the most known columns."""
    declared = re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() :]

    def known_columns(delimiter: str) -> int:
        head = _split(name, text[:200_000], delimiter, strict=False)
        return max((_known(cells, kind) for _, cells in islice(head, HEADER_SEARCH_ROWS)), default=0)

    delimiter = declared[1] if declared else max(DELIMITERS, key=known_columns)
    return grid(name, _split(name, text, delimiter, strict=True), decimal, likely_point=delimiter != ";")


def grid(origin: str, rows: Iterator[tuple[int, list[str]]], decimal: str | None, likely_point: bool) -> Grid:
    kept = list(islice((row for row in rows if any(row[1])), MAX_ROWS + 1))
    if len(kept) > MAX_ROWS or any(any(cells[MAX_COLUMNS:]) for _, cells in kept):
        raise unreadable(origin, f"A table may have {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns.", "TOO_LARGE")
    return Grid(origin, kept, decimal, likely_point)


def header_fit(table: Grid, kind: Descriptor) -> int:
    """Count the headings that are fields of this kind of row."""
    return max((_known(cells, kind) for _, cells in table.rows[:HEADER_SEARCH_ROWS]), default=0)


def records(table: Grid, kind: Descriptor) -> list[Record]:
    """Read the rows below the header. Title rows above it are skipped, and an empty cell is absent."""
    if not table.rows:
        raise unreadable(table.origin, "It is empty. A table with no rows still needs its headings.", "EMPTY_FILE")
    best = header_fit(table, kind)
    start = next(index for index, (_, cells) in enumerate(table.rows) if _known(cells, kind) == best)
    (header_number, header), body = table.rows[start], table.rows[start + 1 :]
    _require_distinct(header, f"{table.origin}, row {header_number}")
    headings = [Text(cell, f"{table.origin}, row {header_number}") for cell in header]
    remarks = {index for index, heading in enumerate(header) if squeezed(heading) in REMARKS}
    numeric = [index for index, heading in enumerate(header) if holds_one_float(kind, heading)]
    decimal = table.decimal or decimal_mark(
        cells[i] for _, cells in body for i in numeric if i < len(cells) and not isinstance(cells[i], Text)
    )

    found = []
    for number, cells in body:
        record = Record(f"{table.origin}, row {number}")
        if number == body[-1][0] and squeezed(next(filter(None, cells))) in TOTALS:
            raise unreadable(record.origin, "This looks like a row of totals. Remove it, or rename it.", "TOTALS_ROW")
        for index, cell in enumerate(cells):
            if not cell:
                continue
            if index >= len(header) or not header[index]:
                message = f"Cell {index + 1} holds {cell[:40]!r} but has no heading. Is a delimiter out of place?"
                raise unreadable(record.origin, message, "NO_HEADING")
            if index not in remarks:
                record[headings[index]] = located(table, cell, f"{record.origin}, column {header[index]}", decimal)
        found.append(record)
    return found


def located(table: Grid, cell: str, origin: str, decimal: str | None = None) -> Text:
    if isinstance(cell, Text):  # A number that the sheet stored as one.
        return Text(cell, origin, cell.decimal)
    return Text(cell, origin, decimal or ("." if table.likely_point and "," not in cell else None))


def _split(name: str, text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    source = io.StringIO(text, newline=None)
    lines = (line.strip() + "\n" for line in source) if delimiter == " " else source
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if strict and any("\n" in cell.strip() and delimiter in cell for cell in cells):
                message = "A cell runs over several rows. Is a closing quote missing above?"
                raise unreadable(f"{name}, row {reader.line_num}", message, "MALFORMED")
            yield reader.line_num, [unguard_formula(cell.strip()) for cell in cells]
    except csv.Error as error:
        if strict:
            raise unreadable(
                f"{name}, row {reader.line_num}", f"This is not valid CSV: {error}.", "MALFORMED"
            ) from None


def _known(cells: list[str], kind: Descriptor) -> int:
    return sum(resolve(kind, cell)[0] is not None for cell in cells[:MAX_COLUMNS] if cell)


def _require_distinct(header: list[str], origin: str) -> None:
    seen = set()
    for heading in filter(None, header):
        field, _, key = heading.partition(".")
        if (same := (squeezed(field), key.strip().casefold())) in seen:
            raise unreadable(origin, f"The column {heading!r} appears twice.", "DUPLICATE_KEY")
        seen.add(same)
