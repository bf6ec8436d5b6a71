"""Writes a result folder: a CSV per table, result.xlsx, response.json and report.html."""

import csv
import io
from collections.abc import Callable, Iterator
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import Any

from google.protobuf.descriptor import Descriptor

from headframe.catalog import row_type
from headframe_sdk.cases.scalars import guard_formula
from headframe_sdk.cases.tables import MAX_ROWS
from headframe_sdk.cases.workbooks import TOO_LONG
from headframe_sdk.results.json import to_json
from headframe_sdk.results.page import report_page
from headframe_sdk.results.sheets import write_row
from headframe_sdk.results.tables import BULK_SUFFIXES, Cell, Table, is_bulk, sources_of, summary_of

MAX_SHEET_BLOCKS = 50_000
"""A sheet takes a hundred times as long to write as a CSV file, and every result would wait for it."""
RESPONSE_FILE = "response.json"


def result_files(request: Any, response: Any) -> dict[str, Callable[[], bytes]]:
    """Return what makes each file, by its name."""
    from headframe_sdk.results.bulk import MineAxes, bulk_files  # With NumPy, which a plain call does without.

    makers = {"summary": partial(summary_of, response)}
    makers |= {each.field.name: each.flattened for each in sources_of(response) if each.holds_rows}  # type: ignore[misc]
    tables = {name: cache(make) for name, make in makers.items()}
    return {
        "report.html": lambda: report_page(request, response).encode(),
        "result.xlsx": lambda: _workbook([make() for make in tables.values()] + _long_plan(response)),
        **{f"{name}.csv": lambda make=make: _csv(make()) for name, make in tables.items()},
        **dict(bulk_files(response, MineAxes.of(request))),
        RESPONSE_FILE: lambda: to_json(response).encode(),
    }


def write_result(folder: str | PathLike[str], request: Any, response: Any) -> list[Path]:
    """Write the files and return their paths. An earlier result in the folder is replaced; a case is never touched."""
    root = Path(folder)
    require_writable(root, response.DESCRIPTOR)
    # A folder that has the response counts as a result, so that goes first.
    files = {name: make() for name, make in reversed(result_files(request, response).items())}
    for stale in set(_file_names(response.DESCRIPTOR)) - files.keys():
        (root / stale).unlink(missing_ok=True)  # Or an old plan would stand beside a report that has none.
    for name, data in files.items():
        (root / name).write_bytes(data)
    return [root / name for name in files]


def require_writable(root: Path, response_type: Descriptor) -> None:
    """Make the folder, and refuse one where a result table would overwrite someone's own file, such as links.csv."""
    root.mkdir(parents=True, exist_ok=True)
    holds_a_result = (root / RESPONSE_FILE).exists() and not any(root.glob("case.*"))
    for name in ("summary.csv", *_file_names(response_type)):
        if (root / name).exists() and not holds_a_result:
            raise FileExistsError(f"{root / name} is not from an earlier result and would be lost. Use another folder")


def _file_names(kind: Descriptor) -> Iterator[str]:
    for field in kind.fields:
        if field.message_type is not None and is_bulk(field.message_type):
            yield field.name + BULK_SUFFIXES[field.message_type.full_name]
        elif row_type(field):
            yield f"{field.name}.csv"
        elif field.message_type is not None and not field.is_repeated:
            yield from _file_names(field.message_type)


def _csv(table: Table) -> bytes:
    def written(cell: Cell) -> Cell:
        if isinstance(cell, bool):
            return str(cell).lower()
        return guard_formula(cell) if isinstance(cell, str) else cell

    text = io.StringIO()
    csv.writer(text).writerows([table.columns, *([written(cell) for cell in row] for row in table.rows)])
    # Excel needs the byte-order mark to read anything but ASCII; simple scripts are better off without it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _long_plan(response: Any) -> list[Table]:
    """Return a plan's table of blocks, so that the workbook can be audited as the folder can."""
    from headframe.columns import length_of
    from headframe_sdk.results.bulk import rows_of

    tables = []
    for source in sources_of(response):
        if source.section == "plan" and not source.holds_rows:
            name, columns = source.field.name, source.value.columns
            fits = length_of(columns[0]) <= MAX_SHEET_BLOCKS
            rows = list(map(list, rows_of(source.value))) if fits else _too_long(name)
            tables.append(Table(name, "plan", [each.name for each in columns], rows))
    return tables


def _too_long(name: str) -> list[list[Cell]]:
    return [[f"{TOO_LONG} {name}.csv."]]


def _workbook(tables: list[Table]) -> bytes:
    import xlsxwriter

    data = io.BytesIO()
    book = xlsxwriter.Workbook(data, {"in_memory": True})
    heading = book.add_format({"bold": True, "bottom": 1})
    for table in tables:
        sheet = book.add_worksheet(table.name[:31])
        sheet.freeze_panes(1, 0)
        rows = table.rows if len(table.rows) <= MAX_ROWS else _too_long(table.name)
        write_row(sheet, 0, table.columns, heading)
        for index, cells in enumerate(rows, start=1):
            write_row(sheet, index, cells)
        sheet.autofit(500)
    book.close()
    return data.getvalue()
