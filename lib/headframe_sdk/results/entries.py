"""Every value of a message with a label that outlasts a change in the order of rows, as in "Links › hoist"."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from google.protobuf.descriptor import FieldDescriptor

from headframe.catalog import accepts, is_map, row_type
from headframe.common.v1.columns_pb2 import Column
from headframe_sdk.cases.scalars import short_name
from headframe_sdk.labels import Label, label_of
from headframe_sdk.results.tables import joined, shown

SEPARATOR = " › "
_KEYS = "period", "first_period", "year", "shell", "pushback", "elevation_m", "azimuth_degrees"
"""Numbers that say which row this is, as its text fields do."""


class Entry(NamedTuple):
    field: FieldDescriptor
    path: str
    row: tuple[str, ...]
    """The labels of the tables and rows that it is in."""
    label: Label
    value: Any
    """A cell, a Column, or None for the row itself."""

    @property
    def full_label(self) -> Label:
        return Label(SEPARATOR.join([*self.row, self.label.words]), self.label.unit)


def entries_of(
    message: Any, path: str = "", row: tuple[str, ...] = (), skipped: tuple[FieldDescriptor, ...] = ()
) -> Iterator[Entry]:
    for field, value in message.ListFields():
        if field not in skipped:
            yield from entries_in(field, value, path + field.name, row)


def entries_in(field: FieldDescriptor, value: Any, path: str, row: tuple[str, ...]) -> Iterator[Entry]:
    label = label_of(field.name)
    if field.message_type is Column.DESCRIPTOR:
        yield from (
            Entry(field, f"{path}[{i}]", row, Label(f"Column {each.name}"), each) for i, each in enumerate(value)
        )
    elif is_map(field):
        for key in sorted(value):
            yield Entry(field, f"{path}.{key}", row, Label(f"{label.words}: {key}", label.unit), value[key])
    elif row_type(field):
        seen = Counter[str]()
        for index, each in enumerate(value):
            name, keys = _identity(each)
            seen[name] += 1
            name = f"{name or 'row'} {seen[name]}" if seen[name] > 1 or not name else name
            yield Entry(field, f"{path}[{index}]", (*row, label.words, name), Label(""), None)
            yield from entries_of(each, f"{path}[{index}].", (*row, label.words, name), keys)
    elif field.message_type is not None:
        yield from entries_of(value, f"{path}.", (*row, label.words))
    elif field.is_repeated:
        yield Entry(field, path, row, label, joined(field, value))
    else:
        yield Entry(field, path, row, label, short_name(field.enum_type, value) if field.enum_type else value)


def _identity(row: Any) -> tuple[str, tuple[FieldDescriptor, ...]]:
    """Name a row by its own name if it has one, and otherwise by what it is about."""
    single = [(field, value) for field, value in row.ListFields() if not field.is_repeated]
    keys = [(field, value) for field, value in single if field.name == "name" or accepts(field).unique][:1] or [
        (field, value) for field, value in single if isinstance(value, str) or field.name in _KEYS
    ]
    parts = []
    for field, value in keys:
        words, unit = label_of(field.name)
        number = "" if isinstance(value, str) else f"{words.lower()} {shown(value, field.name)} {unit}".rstrip()
        parts.append(number or (f"to {value}" if field.name.startswith("to_") else value))
    return ", ".join(parts).replace(", to ", " to "), tuple(field for field, _ in keys)
