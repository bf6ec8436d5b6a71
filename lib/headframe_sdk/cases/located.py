"""Text and mappings that remember where in a file they came from, so that an error can point there."""

from typing import Any, Self


class Text(str):
    """One cell or YAML value. It stays text until its field says what it is, so `007` and `NO` survive as names."""

    origin: str
    decimal: str | None
    """The decimal mark of its file; None if nothing in the file settles that."""

    def __new__(cls, value: str, origin: str, decimal: str | None = ".") -> Self:
        text = super().__new__(cls, value)
        text.origin, text.decimal = origin, decimal
        return text


class Record(dict[str, Any]):
    """One row or YAML mapping."""

    def __init__(self, origin: str) -> None:
        super().__init__()
        self.origin = origin


def origin_of(value: object) -> str:
    return value.origin if isinstance(value, Text | Record) else ""
