"""Text and mappings that remember where in a file they came from, so that an error can point there."""

import re
from collections.abc import Sequence
from typing import Any, Self

_COUNT = r"\d{1,3}(?:,\d{3})*\b"


class Text(str):
    """One cell or YAML value. It stays text until its field says what it is, so `007` and `NO` survive as names."""

    origin: str
    decimal: str | None
    """The decimal mark of its file; None if nothing in the file settles that."""
    scale: float
    """Turns a number in its heading's unit into one in its field's."""

    def __new__(cls, value: str, origin: str, decimal: str | None = ".", scale: float = 1.0) -> Self:
        text = super().__new__(cls, value)
        text.origin = origin
        text.decimal = decimal
        text.scale = scale
        return text


class RowsOrigin(str):
    """The file of a long table. A service counts rows from the first of data, and this knows where each one is."""

    lines: int | Sequence[int] = 1
    """Where in the file the first row is, or where each row is."""

    @classmethod
    def of(cls, origin: str, lines: int | Sequence[int]) -> Self:
        located = cls(origin)
        located.lines = lines
        return located

    def line_of(self, index: int) -> int:
        if isinstance(self.lines, int):
            return self.lines + index
        return int(self.lines[index]) if 0 <= index < len(self.lines) else index + 1

    def renumbered(self, message: str) -> str:
        """Rewrite "row 3" and "Rows 1 and 5" as the file's own rows."""

        def in_file(number: re.Match[str]) -> str:
            return f"{self.line_of(int(number[0].replace(',', '')) - 1):,}"

        return re.sub(rf"\b[Rr]ows? {_COUNT}( and {_COUNT})?", lambda rows: re.sub(_COUNT, in_file, rows[0]), message)


class Record(dict[str, Any]):
    """One row or YAML mapping."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self.origin = origin


def origin_of(value: object) -> str:
    return value.origin if isinstance(value, Text | Record) else ""
