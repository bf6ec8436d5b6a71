"""Writes cells to an xlsx sheet."""

import math
from collections.abc import Iterable
from typing import Any

from headframe_sdk.results.tables import Cell


def write_row(sheet: Any, row: int, cells: Iterable[Cell], style: Any = None, first_column: int = 0) -> None:
    """XlsxWriter's own `write` would turn some text into formulas or links."""
    for column, cell in enumerate(cells, first_column):
        if isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):  # Or it goes in as raw XML.
            sheet.write_rich_string(row, column, cell[:1], cell[1:2], cell[2:])
        elif isinstance(cell, str) or (isinstance(cell, float) and not math.isfinite(cell)):
            sheet.write_string(row, column, str(cell), style)
        elif cell is not None:
            sheet.write(row, column, cell, style)
