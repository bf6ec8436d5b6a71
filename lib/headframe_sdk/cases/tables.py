"""Grids of cells, from delimited text or a sheet, read as one record per row."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe import units
from headframe.catalog import accepts
from headframe.errors import InvalidInput
from headframe_sdk.cases.fields import holds_one_float, squeezed
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.headings import NO_UNIT, Heading, read_heading
from headframe_sdk.cases.located import Record, Text
from headframe_sdk.cases.scalars import decimal_mark, unguard_formula

MAX_ROWS = 250_000
MAX_COLUMNS = 1000
MAX_CELLS = 5_000_000
MAX_LINES = 1_100_000
"""Empty ones included. A spreadsheet may save all 1,048,576 of its rows."""
HEADER_SEARCH_ROWS = 30
REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
TOTALS = ("total", "totals", "grandtotal", "sum")
FENCE = "```"
"""Comes along when a table is copied from a page of Markdown."""
DELIMITERS = ",;\t| "
DECLARED_DELIMITER = re.compile(r'"?sep=([ \t!#-/:-@^|~])"?[^\w\r\n]*(?=[\r\n])', re.IGNORECASE)

Row = tuple[int, list[str]]
"""Its number in the file, and its cells."""


@dataclass(frozen=True)
class Grid:
    origin: str
    rows: list[Row]
    """Those that hold anything."""
    decimal: str | None = None
    """The decimal mark, where the user or the format states it."""
    likely_point: bool = False
    """Its format goes with decimal points, so 1.234 needs no other evidence."""


def delimited(name: str, text: str, kind: Descriptor, decimal: str | None = None) -> Grid:
    """Split text with the delimiter that a `sep=` line names, or else the one that reveals the most known columns."""
    declared = DECLARED_DELIMITER.match(text)
    if declared:
        text = text[declared.end() :]

    def known_columns(delimiter: str) -> int:
        head = split_rows(name, text[:200_000], delimiter, strict=False)
        return max((_known(cells, kind) for _, cells in islice(head, HEADER_SEARCH_ROWS)), default=0)

    delimiter = declared[1] if declared else max(DELIMITERS, key=known_columns)
    _require_small(name, text, delimiter)
    return grid(name, split_rows(name, text, delimiter, strict=True), decimal, likely_point=delimiter != ";")


def grid(origin: str, rows: Iterator[Row], decimal: str | None, likely_point: bool) -> Grid:
    kept: list[Row] = []
    for number, cells in rows:
        if any(cells):
            kept.append((number, cells))
        if len(kept) > MAX_ROWS + HEADER_SEARCH_ROWS or any(cells[MAX_COLUMNS:]):
            raise too_many_cells(origin)
    return Grid(origin, kept, decimal, likely_point)


def too_many_cells(origin: str) -> InvalidInput:
    message = f"A table may have {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells."
    return unreadable(origin, message, "TOO_LARGE")


def require_fits(table: Grid, field: FieldDescriptor) -> None:
    """Refuse a table that is far too long for its field before any of it is read. `fill` makes the exact count."""
    most = accepts(field).max_items
    if 0 < most < len(table.rows) - HEADER_SEARCH_ROWS:
        raise unreadable(table.origin, f"There are {len(table.rows):,} rows, and the limit is {most:,}.", "TOO_MANY")


def header_fit(table: Grid, kind: Descriptor) -> int:
    """Count the headings that are fields of this kind of row."""
    return max((_known(cells, kind) for _, cells in table.rows[:HEADER_SEARCH_ROWS]), default=0)


def records(table: Grid, kind: Descriptor, notes: list[str]) -> list[Record]:
    """Read the rows below the header. Title rows above it are skipped, and an empty cell is absent."""
    if not table.rows:
        raise unreadable(table.origin, "It is empty. A table with no rows still needs its headings.", "EMPTY_FILE")
    (header_number, header), body = _header_and_body(table, kind)
    header_origin = f"{table.origin}, row {header_number}"
    headings = [checked_heading(kind, cell, f"{header_origin}, column {cell}", notes) for cell in header]
    _require_distinct(header, headings, header_origin)
    keys = [Text(each.key, header_origin) for each in headings]
    remarks = {index for index, cell in enumerate(header) if squeezed(cell) in REMARKS}
    numeric = [index for index, key in enumerate(keys) if holds_one_float(kind, key)]
    decimal = table.decimal or decimal_mark(
        cells[i] for _, cells in body for i in numeric if i < len(cells) and not isinstance(cells[i], Text)
    )

    found = []
    for number, cells in body:
        record = Record(f"{table.origin}, row {number}")
        if number == body[-1][0] and squeezed(next(filter(None, cells))) in TOTALS:
            raise unreadable(record.origin, "This looks like a row of totals. Remove it, or rename it.", "TOTALS_ROW")
        for index, cell in enumerate(cells):
            if not cell or index in remarks:
                continue
            if index >= len(header) or not header[index]:
                raise no_heading(record.origin, index, cell)
            origin = f"{record.origin}, column {header[index]}"
            record[keys[index]] = located(table, cell, origin, decimal, headings[index].scale)
        found.append(record)
    return found


def no_heading(origin: str, index: int, cell: str) -> InvalidInput:
    message = f"Cell {index + 1} holds {cell[:40]!r} but has no heading. Is a delimiter out of place?"
    return unreadable(origin, message, "NO_HEADING")


def checked_heading(kind: Descriptor, text: str, origin: str, notes: list[str]) -> Heading:
    """Refuse a unit that cannot be converted. An unknown heading stays as it is, to be reported with other faults."""
    heading = read_heading(kind, text) or Heading(text)
    if heading.fault:
        raise unreadable(origin, heading.fault, "UNKNOWN_UNITS")
    if heading.unchecked_unit:
        notes.append(f"{origin}: the numbers were read as they are, so the case must be in {heading.unchecked_unit}.")
    return heading


def located(table: Grid, cell: str, origin: str, decimal: str | None = None, scale: float = 1.0) -> Text:
    if isinstance(cell, Text):  # A number that the sheet stored as one.
        return Text(cell, origin, cell.decimal, scale)
    return Text(cell, origin, decimal or ("." if table.likely_point and "," not in cell else None), scale)


def with_units(header: Sequence[str], below: Sequence[str]) -> list[str] | None:
    """Write a row of units into the headings above it. Return None if it is not such a row."""
    stated = [cell.strip("()[] ") for cell in below]
    stated = ["" if cell.casefold().strip("-") in (*NO_UNIT, "unit", "units") else cell for cell in stated]
    known = [cell for cell in stated if units.unit_of(cell) or cell.casefold() in units.AMBIGUOUS]
    if not any(stated) and any("-" in cell for cell in below):
        return list(header)  # A dash for each column that has no unit, or a rule under the headings.
    if not known or any(re.match(r"[-+$.,]*\d", cell) for cell in stated) or 2 * len(known) < sum(map(bool, stated)):
        return None
    return [
        f"{name} ({unit})" if name and unit and units.bracketed(name)[1] != unit else name
        for name, unit in zip_longest(header, stated[: len(header)], fillvalue="")
    ]


def split_rows(name: str, text: str, delimiter: str, strict: bool) -> Iterator[Row]:
    """Split CSV. Unless `strict`, stop quietly at whatever cannot be read."""
    source = io.StringIO(text, newline=None)
    lines = (line.strip().replace("\t", " ") + "\n" for line in source) if delimiter == " " else source
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if strict and any("\n" in cell.strip() and delimiter in cell for cell in cells):
                message = "A cell runs over several rows. Is a closing quote missing above?"
                raise unreadable(f"{name}, row {reader.line_num}", message, "MALFORMED")
            if len(cells) == 1 and cells[0].startswith(FENCE):
                continue
            yield reader.line_num, [unguard_formula(cell.strip()) for cell in cells]
    except csv.Error as error:
        if strict:
            place = f"{name}, row {reader.line_num}"
            raise unreadable(place, f"This is not valid CSV: {error}.", "MALFORMED") from None


def _require_small(name: str, text: str, delimiter: str) -> None:
    """Count before splitting, which is a hundred times slower."""
    lines = max(text.count("\n"), text.count("\r"))
    if lines > MAX_LINES or len(text.rstrip(DELIMITERS + "\r\n")) - len(text) + text.count(delimiter) > MAX_CELLS:
        raise too_many_cells(name)
    filled = re.finditer(r"\w[^\r\n]*", text)
    if lines > MAX_ROWS and next(islice(filled, MAX_ROWS + HEADER_SEARCH_ROWS, None), None):
        raise too_many_cells(name)


def _header_and_body(table: Grid, kind: Descriptor) -> tuple[Row, list[Row]]:
    """The header is the first row that names the most fields, alone or with a row of units below it."""
    rows, choices = table.rows, list[tuple[Row, int]]()
    for index, (number, cells) in enumerate(rows[:HEADER_SEARCH_ROWS]):
        joined = with_units(cells, rows[index + 1][1]) if index + 1 < len(rows) else None
        if joined and _measures_numbers(kind, joined, rows[index + 1][1]):
            choices.append(((number, joined), index + 2))
        choices.append(((number, cells), index + 1))
    header, body_start = max(choices, key=lambda choice: _known(choice[0][1], kind))
    return header, rows[body_start:]


def _measures_numbers(kind: Descriptor, joined: list[str], below: list[str]) -> bool:
    """Whether a unit stands where only a number could, so that the row is not one of names, such as A and T."""
    changed = (read_heading(kind, heading) for heading, cell in zip(joined, below, strict=False) if cell)
    return any(each is not None and holds_one_float(kind, each.key) for each in changed)


def _known(cells: list[str], kind: Descriptor) -> int:
    return sum(read_heading(kind, cell) is not None for cell in cells[:MAX_COLUMNS] if 0 < len(cell) < 300)


def _require_distinct(header: list[str], headings: list[Heading], origin: str) -> None:
    seen = set()
    for cell, heading in zip(header, headings, strict=True):
        key = heading.key.casefold()
        if key in seen and key and squeezed(key) not in REMARKS:
            raise unreadable(origin, f"The column {cell!r} appears twice.", "DUPLICATE_KEY")
        seen.add(key)
