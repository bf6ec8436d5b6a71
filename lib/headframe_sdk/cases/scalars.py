"""Single values, as JSON gives them or as people type them. Each parser raises ValueError with advice."""

import base64
import binascii
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from google.protobuf.descriptor import EnumDescriptor, FieldDescriptor

from headframe import units
from headframe.text import did_you_mean
from headframe_sdk.cases.fields import FLOATS, squeezed
from headframe_sdk.cases.located import Text

_BOOLEANS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
_PLAIN = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|\.?(nan|inf|infinity))", re.IGNORECASE | re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPACERS = " '\u00a0\u2009\u202f\u2019"
_WITH_UNIT = re.compile(r"(\$?)\s*([^a-z%°$]*\d(?:e[+-]?\d+)?)\s*([a-z%°$].{0,20})?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"'+[=+\-@\t\r]")


def parse(field: FieldDescriptor, value: Any) -> Any:
    if isinstance(value, dict | list | tuple | set) or value is None:
        raise ValueError("One value is expected here.")
    if field.enum_type is not None:
        return _enum(field.enum_type, value)
    if field.cpp_type in FLOATS:
        return _measure(field, value)
    if field.type == FieldDescriptor.TYPE_BOOL:
        return _boolean(value)
    if field.type == FieldDescriptor.TYPE_BYTES:
        return _bytes(value)
    if field.type == FieldDescriptor.TYPE_STRING:
        return _text(value)
    return _whole_number(value)


def split(cell: str) -> list[str]:
    """Split a cell that holds a list: at semicolons if it has any, so that a name may hold a comma."""
    origin, decimal, scale = (cell.origin, cell.decimal, cell.scale) if isinstance(cell, Text) else ("", ".", 1.0)
    parts = cell.split(";" if ";" in cell else ",")
    return [Text(part.strip(), origin, decimal if ";" in cell else ".", scale) for part in parts if part.strip()]


def either_way(text: str) -> str:
    return (
        f"{text!r} could be a decimal or hold a thousands separator. "
        "Name the table as {file: NAME, decimal: ','} or {file: NAME, decimal: '.'}. "
        "In a workbook, store it as a number."
    )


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
    if len(text) > 400:
        return None
    whole, mark, rest = text.replace("\u2212", "-").partition(decimal)
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{grouping}{SPACERS}]\d{{3}})+", whole):
        whole = re.sub(f"[{grouping}{SPACERS}]", "", whole)
    plain = f"{whole}{'.' if mark else ''}{rest}"
    return plain if grouping not in whole and _PLAIN.fullmatch(plain) else None


def _measure(field: FieldDescriptor, value: Any) -> float:
    """Read a number in its field's unit, from that of its heading or one typed beside it, as in 95% and 4 km."""
    scale = getattr(value, "scale", 1.0)
    typed = _WITH_UNIT.fullmatch(value.strip()) if isinstance(value, str) and len(value) < 80 else None
    if typed and (unit := typed[3] or typed[1]):
        wanted = _unit_of(field)
        plain_money = unit == "$" and wanted.startswith("per ")  # A spreadsheet shows a cost per tonne as $2.50.
        unit_scale = scale if plain_money else units.factor(unit, wanted or "$")
        if unit_scale is None:
            why = f" {units.why_not(unit, wanted)}" if wanted and units.unit_of(unit) else ""
            raise ValueError(f"{value!r} is not a number.{why}")
        value, scale = Text(typed[2], "", getattr(value, "decimal", ".")), unit_scale
    return number(value) if scale == 1 else float(f"{number(value) * scale:.15g}")


def _unit_of(field: FieldDescriptor) -> str:
    holder: Any = field.containing_type
    if holder.GetOptions().map_entry:
        field = next(each for each in holder.containing_type.fields if each.message_type is holder)
    return "fraction" if field.name == "relative_gap" else units.unit_in_name(field.name)[1]


def number(value: Any) -> float:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number.")
    if not isinstance(value, str):
        try:
            return float(value)
        except OverflowError:
            raise ValueError("This number is too large.") from None
        except TypeError:
            raise ValueError(f"A number is expected here, not a {type(value).__name__}.") from None
    text, decimal = value.strip(), getattr(value, "decimal", ".")
    text = re.sub("[\uff0b-\uff19]", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)  # Full-width digits.
    if decimal is None and _EITHER_WAY.fullmatch(text):
        raise ValueError(either_way(text))
    for mark in decimal or ".,":
        if (plain := _plain(text, mark)) is not None:
            return float(re.sub(r"\.(?=[a-df-z])", "", plain.lower()))  # YAML writes .nan and .inf.
    raise ValueError(f"{text[:40]!r} is not a number.")


def _whole_number(value: Any) -> int:
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    read = number(value) * getattr(value, "scale", 1.0)
    if not read.is_integer():
        raise ValueError(f"{read:g} is not a whole number.")
    return int(read)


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
