"""How a case names a file: as `FILE`, or as `{file: FILE, ...}` with settings that say how to read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from headframe.text import listed
from headframe_sdk.cases import scalars
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.located import origin_of

TABLE_SETTINGS = ("file", "sheet", "decimal", "encoding")
LONG_TABLE_SETTINGS = (*TABLE_SETTINGS, "headings", "rename", "only", "missing", "element", "fastest")
_CHOICES = {"decimal": (".", ","), "fastest": ("x", "z")}


@dataclass(frozen=True)
class Source:
    file: str
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    headings: tuple[str, ...] = ()
    """For a file that has none."""
    rename: Mapping[str, str] = field(default_factory=dict)
    only: tuple[str, ...] = ()
    """The columns to read, by their new names. Empty: all."""
    missing: tuple[float, ...] = ()
    """Numbers that stand for an empty cell."""
    element: str | None = None
    """Which of an OMF file's block models."""
    fastest: str | None = None
    """The axis along which an OMF 1 file's cells run first."""


def source_of(reference: Any, allowed: tuple[str, ...] = TABLE_SETTINGS) -> Source:
    given = {"file": reference} if isinstance(reference, str) else reference
    if not isinstance(given, dict) or "file" not in given or not set(given) <= set(allowed):
        message = f"A table is a list of rows, a file name, or a mapping of {listed(allowed)}."
        raise unreadable(origin_of(reference), message, "WRONG_TYPE")
    settings = {}
    for key, value in given.items():
        try:
            settings[str(key)] = _setting(key, value)
        except ValueError as error:
            raise unreadable(origin_of(key) or origin_of(reference), f"{key}: {error}", "BAD_VALUE") from None
    return Source(**settings)


def _setting(key: str, value: Any) -> Any:
    if key == "rename":
        if not isinstance(value, dict):
            raise ValueError("Give each heading and its new name, as in {BD: density}.")
        return {_text(old): _text(new) for old, new in value.items()}
    if key in ("headings", "only", "missing"):
        items = value if isinstance(value, list) else scalars.split(value) if isinstance(value, str) else [value]
        return tuple(map(scalars.number if key == "missing" else _text, items))
    if key in _CHOICES and value not in _CHOICES[key]:
        raise ValueError(f"It is {' or '.join(map(repr, _CHOICES[key]))}.")
    return _text(value)


def _text(value: Any) -> str:
    if not isinstance(value, str) or (not value.isprintable() and "\u00a0" not in value):
        raise ValueError("One line of text is expected.")
    return value
