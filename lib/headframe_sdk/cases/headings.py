"""Finds the field that a heading means when it carries a unit, and what converts its numbers to that field's."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe import units
from headframe.catalog import is_map, value_field
from headframe_sdk.cases.fields import NUMBERS, resolve, squeezed
from headframe_sdk.labels import label_of

NO_UNIT = {"", "-", "#", "no.", "count", "number", "text", "name"}
_OUR_UNITS = {"t", "g", "oz", "lb", "m", "m3", "h", "min", "$", "period", "year"}
"""A field whose name has no unit takes one that another setting chooses, and that is always made of these."""


class Heading(NamedTuple):
    key: str
    """As a case would write it, such as `payload_t` or `max_t.ore`."""
    scale: float = 1.0
    unchecked_unit: str = ""
    """Stated by the heading for a field whose name has none."""
    fault: str = ""


@lru_cache(maxsize=8192)
def read_heading(kind: Descriptor, text: str) -> Heading | None:
    """Return None if it names no field."""
    name, unit = units.bracketed(text)
    parts = re.fullmatch(r"([^.:]*)[.:](.*)", text, re.DOTALL)
    if parts and (nested := _nested(kind, parts[1], parts[2].strip())):
        return nested
    field = resolve(kind, text.replace(".", " "))[0]
    if field is not None:
        return Heading(field.name)
    field = resolve(kind, name.replace(".", " "))[0]
    if field is not None and unit:
        return _in_unit(field, unit)
    found = []
    for stem, stated in units.readings(text):
        for field in _by_stem(kind).get(squeezed(stem), ()):
            heading = _in_unit(field, stated)
            # A unit alone, such as "Tonnes", names a field only if it is that field's own. "Oz" is something else.
            if stem or heading == Heading(field.name):
                found.append(heading)
    return min(found, key=lambda each: bool(each.fault), default=None)


def _nested(kind: Descriptor, outer: str, inner: str) -> Heading | None:
    """Read a column of a map or a nested message, whose unit may stand before the dot or at the end."""
    field = resolve(kind, outer)[0]
    if field is not None and field.message_type is not None and not is_map(field):
        within = read_heading(field.message_type, inner) or Heading(inner)
        return within._replace(key=f"{field.name}.{within.key}")
    key, unit = units.bracketed(inner)
    if not (units.unit_of(unit) or unit.casefold() in units.AMBIGUOUS):  # Part of the key, as in "Cr (VI)".
        key, unit = inner, ""
    heading = read_heading(kind, f"{outer} ({unit})" if unit else outer)
    if heading is None or not is_map(kind.fields_by_name[heading.key]):
        return None
    return heading._replace(key=f"{heading.key}.{key}")


@cache
def _by_stem(kind: Descriptor) -> dict[str, list[FieldDescriptor]]:
    """Index the fields that carry a unit by the rest of their name, and by the words with which results label them."""
    found: dict[str, list[FieldDescriptor]] = {}
    for field in kind.fields:
        stem, unit = units.unit_in_name(field.name)
        if unit and value_field(field).cpp_type in NUMBERS:
            for words in {squeezed(stem), squeezed(label_of(field.name).words)}:
                found.setdefault(words, []).append(field)
    return found


def _in_unit(field: FieldDescriptor, given: str) -> Heading:
    wanted = units.unit_in_name(field.name)[1]
    if given.casefold() in NO_UNIT or value_field(field).cpp_type not in NUMBERS:
        return Heading(field.name)
    if wanted:
        scale = units.factor(given, wanted)
        return Heading(field.name, scale) if scale else Heading(field.name, fault=units.why_not(given, wanted))
    if units.factor(given, "$") == 1:
        return Heading(field.name)
    is_grade = "grade" in field.name or field.containing_type.name == "Window"  # type: ignore[union-attr]
    if _is_ours(given) or (is_grade and units.factor(given, "%")):
        return Heading(field.name, unchecked_unit=given)
    return Heading(field.name, fault=f"{field.name} has no unit of its own, so {given!r} cannot be converted.")


def _is_ours(unit: str) -> bool:
    return all(any(units.factor(part, ours) == 1 for ours in _OUR_UNITS) for part in unit.split("/"))
