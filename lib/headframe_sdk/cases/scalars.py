"""Single values, as JSON gives them or as people type them. Each parser raises ValueError with advice."""

import base64
import binascii
import re
from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import EnumDescriptor, FieldDescriptor

from headframe.text import did_you_mean
from headframe_sdk.cases.fields import FLOATS, squeezed
from headframe_sdk.cases.located import Text

_BOOLEANS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\.?(nan|inf|infinity))", re.IGNORECASE | re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPACERS = " '\u00a0\u2009\u202f\u2019"
_FORMULA_GUARD = re.compile(r"'+[=+\-@\t\r]")


def parse(field: FieldDescriptor, value: Any) -> Any:
    if isinstance(value, dict | list) or value is None:
        raise ValueError("One value is expected here.")
    if field.enum_type is not None:
        return _enum(field.enum_type, value)
    if field.cpp_type in FLOATS:
        if isinstance(value, str) and value.rstrip().endswith("%") and "fraction" in field.full_name.lower():
            return _number(Text(value.rstrip(" %"), "", getattr(value, "decimal", "."))) / 100
        return _number(value)
    if field.type == FieldDescriptor.TYPE_BOOL:
        return _boolean(value)
    if field.type == FieldDescriptor.TYPE_BYTES:
        return _bytes(value)
    if field.type == FieldDescriptor.TYPE_STRING:
        return _text(value)
    return _whole_number(value)


def split(cell: str) -> list[str]:
    """Split a cell that holds a list: at semicolons if it has any, so that a name may hold a comma."""
    parts = re.split(";" if ";" in cell else ",", cell)
    return [Text(part.strip(), getattr(cell, "origin", "")) for part in parts if part.strip()]


def is_plain_number(text: str) -> bool:
    return _PLAIN.fullmatch(text) is not None


def guard_formula(text: str) -> str:
    """Stop a spreadsheet from running text as a formula. Reading a table undoes this."""
    return f"'{text}" if _FORMULA_GUARD.match(f"'{text}") else text


def unguard_formula(text: str) -> str:
    return text[1:] if _FORMULA_GUARD.match(text) else text


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that the unambiguous numbers among these cells agree on."""
    marks: set[str] = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not _EITHER_WAY.fullmatch(cell):
            readable = [mark for mark in ".," if _plain(cell, mark) is not None]
            marks.update(readable if len(readable) == 1 else ())
    return marks.pop() if len(marks) == 1 else None


def _plain(text: str, decimal: str) -> str | None:
    """Rewrite a number as Python reads it, or return None if it is not one under this decimal mark."""
    grouping = "," if decimal == "." else "."
    whole, mark, rest = text.replace("\u2212", "-").partition(decimal)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}{SPACERS}]\d{{3}})+", whole):
        whole = re.sub(f"[{grouping}{SPACERS}]", "", whole)
    plain = f"{whole}{'.' if mark else ''}{rest}"
    return plain if grouping not in whole and _PLAIN.fullmatch(plain) else None


def _number(value: Any) -> float:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number.")
    if not isinstance(value, str):
        try:
            return float(value)
        except OverflowError:
            raise ValueError("This number is too large.") from None
    text, decimal = value.strip(), getattr(value, "decimal", ".")
    if decimal is None and _EITHER_WAY.fullmatch(text):
        raise ValueError(
            f"{text!r} could be a decimal or hold a thousands separator. "
            "Name the table as {file: NAME, decimal: ','} or {file: NAME, decimal: '.'}."
        )
    for mark in decimal or ".,":
        if (plain := _plain(text, mark)) is not None:
            return float(re.sub(r"\.(?=[a-df-z])", "", plain.lower()))  # YAML writes .nan and .inf.
    raise ValueError(f"{text[:40]!r} is not a number.")


def _whole_number(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    number = _number(value)
    if not number.is_integer():
        raise ValueError(f"{number:g} is not a whole number.")
    return int(number)


def _boolean(value: Any) -> bool:
    if (word := str(value).strip().lower()) not in _BOOLEANS:
        raise ValueError(f"{word[:40]!r} is neither true nor false.")
    return _BOOLEANS[word]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        raise ValueError("Text is expected here; put it in quotes.")
    return str(value)


def _bytes(value: Any) -> bytes:
    try:
        return base64.b64decode(str(value), altchars=b"-_", validate=True)
    except (binascii.Error, ValueError):
        raise ValueError("This is not base64.") from None


def short_name(kind: EnumDescriptor, number: int) -> str:
    """Write an enum value as users do: without its prefix, in lower case."""
    prefix = kind.values[0].name.removesuffix("UNSPECIFIED")
    value = kind.values_by_number.get(number)
    return str(number) if value is None else value.name.removeprefix(prefix).lower()


def _enum(kind: EnumDescriptor, value: Any) -> int:
    for each in kind.values:
        if squeezed(str(value)) in (squeezed(each.name), squeezed(short_name(kind, each.number)), str(each.number)):
            return int(each.number)
    choices = [short_name(kind, each.number) for each in kind.values[1:]]
    raise ValueError(f"{str(value)[:40]!r} is not a choice here.{did_you_mean(str(value), choices)}")
