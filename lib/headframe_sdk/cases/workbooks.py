"""The sheets of an xlsx workbook, as grids. A sheet is read only when it is asked for."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from headframe.errors import InvalidInput
from headframe.text import did_you_mean
from headframe_sdk.cases.archives import open_zip, unzipped
from headframe_sdk.cases.fields import squeezed
from headframe_sdk.cases.files import too_large, unreadable
from headframe_sdk.cases.located import Text
from headframe_sdk.cases.tables import HEADER_SEARCH_ROWS, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Grid, grid, too_many_cells

MAX_UNPACKED_BYTES = 256 << 20
MAX_SHEETS = 200
TOO_LONG = "Too long for a sheet: see"
"""Stands in a result's sheet for a table that is only in its CSV file."""
_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def is_workbook(data: bytes) -> bool:
    """Whether it is a zip, or the container of .xls files and locked workbooks, which is refused by name."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


class Workbook:
    def __init__(self, name: str, data: bytes, decimal: str | None = None) -> None:
        import openpyxl  # Slow to import, and most cases have no workbook.

        self.name, self._decimal = name, decimal
        if not data.startswith(b"PK"):
            raise unreadable(name, "It is an old .xls workbook, or is locked with a password. Save it as plain xlsx.")
        with self._reading():
            self._archive = open_zip(name, data, "a readable xlsx workbook")
            self._require_small()
            self._book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            self.titles: list[str] = [sheet.title for sheet in self._book.worksheets]
        if not self.titles:
            raise unreadable(name, "It has no sheets.", "EMPTY_FILE")

    def origin_of(self, title: str) -> str:
        return f"{self.name}, sheet {title}"

    def find(self, wanted: str) -> str | None:
        return next((title for title in self.titles if squeezed(title) == squeezed(wanted)), None)

    def chosen(self, asked: str | None, usual: str, fits: Callable[[Grid], bool]) -> Grid:
        """Read the sheet that was asked for, or else the one with the usual name, or else the only one that fits."""
        if title := self.find(asked or usual):
            return self.sheet(title)
        if asked is None and len(self.titles) == 1:
            return self.sheet(self.titles[0])
        if asked is None and len(fitting := list(filter(fits, map(self.sheet, self.titles)))) == 1:
            return fitting[0]
        hint = did_you_mean(asked or usual, self.titles)
        message = f"There is no sheet {asked or usual!r}.{hint} Choose one as in {{file: NAME, sheet: SHEET}}."
        raise unreadable(self.name, message, "NO_SUCH_SHEET")

    def sheet(self, title: str) -> Grid:
        origin, sheet = self.origin_of(title), self._book[title]
        with self._reading():
            xml = self._xml(title)
            if xml.count(b"</row>") > 5 * MAX_ROWS or xml.count(b"<c ") + xml.count(b"<c>") > MAX_CELLS:
                raise too_many_cells(origin)
            if xml.count(b"</c></row>") > MAX_ROWS + HEADER_SEARCH_ROWS:
                raise too_many_cells(origin)
            table = grid(origin, iter(_rows(origin, xml, sheet).items()), self._decimal, likely_point=False)
        if len(table.rows) == 2 and table.rows[1][1][0].startswith(TOO_LONG):
            raise unreadable(origin, f"{table.rows[1][1][0]} Give the result's folder instead.", "TOO_LARGE")
        return table

    def is_empty(self, title: str) -> bool:
        with self._reading():
            return re.search(rb"[<:](v|is|f)[ >]", self._xml(title)) is None

    def _xml(self, title: str) -> bytes:
        part = self._archive.getinfo(self._book[title]._worksheet_path)
        return unzipped(self._archive, part, MAX_UNPACKED_BYTES, self.origin_of(title))

    def _require_small(self) -> None:
        """openpyxl reads the shared text and the styles whole, before any sheet."""
        parts = self._archive.infolist()
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            raise too_large(self.name, MAX_UNPACKED_BYTES)
        if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
            raise unreadable(self.name, "It is not packed as xlsx workbooks are.")
        tags = 0
        for part in parts:
            if part.filename.endswith((".xml", ".rels")) and "worksheets/" not in part.filename:
                xml = unzipped(self._archive, part, MAX_UNPACKED_BYTES, self.name)
                tags += 0 if "calcChain" in part.filename or "pivotCache" in part.filename else xml.count(b"<")
                if tags > MAX_CELLS or xml.count(b"<sheet ") > MAX_SHEETS:
                    message = f"It has over {MAX_SHEETS} sheets, or too much text or formatting. Save its tables alone."
                    raise unreadable(self.name, message, "TOO_LARGE")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # About styles and extensions that we do not read.
                yield
        except InvalidInput:
            raise
        except Exception as error:  # A damaged zip or XML part surfaces as any of a dozen types.
            raise unreadable(self.name, f"It is not a readable xlsx workbook ({type(error).__name__}).") from None


def _rows(origin: str, xml: bytes, sheet: Any) -> dict[int, list[str]]:
    """Use the parser under openpyxl's `iter_rows`, which would pad every row out to any far-off cell."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    class Parser(WorkSheetParser):  # type: ignore[misc,unused-ignore]
        def parse_cell(self, element: Any) -> Any:
            unsaved = element.find(f"{_MAIN}f") is not None and not element.findtext(f"{_MAIN}v")
            if unsaved and element.get("t") != "str":
                message = "This formula has no saved result. Open the workbook in a spreadsheet program and save it."
                place = f"{origin}, row {self.row_counter}, cell {element.get('r')}"
                raise unreadable(place, message, "UNSAVED_FORMULA")
            return super().parse_cell(element)

    book = sheet.parent
    parser: Any = Parser(
        io.BytesIO(xml), sheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
    )
    rows: dict[int, list[str]] = {}
    formats: dict[int, str] = {}
    room = MAX_CELLS
    for number, cells in parser.parse():
        filled = [cell for cell in cells if cell["value"] is not None]
        width = max((cell["column"] for cell in filled), default=0)
        room -= width
        if width > MAX_COLUMNS or room < 0:
            raise too_many_cells(origin)
        rows[number] = [""] * width
        for cell in filled:
            if (style := cell["style_id"]) not in formats:
                formats[style] = ReadOnlyCell(sheet, 1, 1, None, style_id=style).number_format or ""
            rows[number][cell["column"] - 1] = _text(cell["value"], formats[style])
    for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
        room -= _fill_down(rows, merged.min_col - 1, merged.min_row, merged.max_row)
        if room < 0:
            raise too_many_cells(origin)
    return rows


def _fill_down(rows: dict[int, list[str]], column: int, first: int, last: int) -> int:
    """Give a cell that is merged down the page to each of its rows that holds anything. Return the work done."""
    value = next(iter(rows.get(first, [])[column:]), "")
    below = range(first + 1, min(last, first + MAX_ROWS) + 1) if value else ()
    for number in below:
        if cells := rows.get(number):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = value
    return len(below)


def _text(value: object, number_format: str) -> str:
    """Write a number as the sheet shows it, where that changes what it means: 95% and 007."""
    if not isinstance(value, int | float) or isinstance(value, bool):
        return str(value).strip()
    written = repr(value).removesuffix(".0")
    if "%" in number_format and "%" in re.sub(r'"[^"]*"|\\.', "", number_format):
        written = f"{Decimal(written).scaleb(2):f}%"
    elif written.isdecimal() and re.fullmatch("0{2,20}", number_format):
        written = written.zfill(len(number_format))
    return Text(written, "", decimal=".")
