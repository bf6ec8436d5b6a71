"""The sheets of an xlsx workbook, as grids."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from headframe.errors import InvalidInput
from headframe_sdk.cases.files import too_large, unreadable
from headframe_sdk.cases.located import Text
from headframe_sdk.cases.tables import Grid, grid

MAX_UNPACKED_BYTES = 256 << 20


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheets(name: str, data: bytes, decimal: str | None = None) -> dict[str, Grid]:
    """Read every sheet. The book is opened twice, since only its formulas tell an empty cell from an unsaved result."""
    import openpyxl  # Slow to import, and most cases have no workbook.

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(name, MAX_UNPACKED_BYTES)
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions that we do not read.
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=each) for each in (True, False)
            )
            found = {}
            for sheet in values.worksheets:
                origin = f"{name}, sheet {sheet.title}"
                found[sheet.title] = grid(origin, _rows(origin, sheet, formulas[sheet.title]), decimal, False)
            return found
    except InvalidInput:
        raise
    except Exception as error:  # A damaged zip or XML part surfaces as any of a dozen types.
        raise unreadable(name, f"It is not a readable xlsx workbook ({type(error).__name__}).") from None


def _rows(origin: str, values: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # Some writers state a size that would cut rows off.
    for number, (cells, sources) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), start=1):
        for cell, source in zip(cells, sources, strict=True):
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                message = "This formula has no saved result. Open the workbook in a spreadsheet program and save it."
                raise unreadable(f"{origin}, row {number}, cell {source.coordinate}", message, "UNSAVED_FORMULA")
        yield number, [_text(cell.value) for cell in cells]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Text(repr(value).removesuffix(".0"), "", decimal=".")
    return "" if value is None else str(value).strip()
