"""Flattens any response into tables, with the column names that the loader reads back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe.catalog import is_map, row_type
from headframe.text import number
from headframe_sdk.cases.scalars import short_name

Cell = str | float | int | bool | None
BULK_SUFFIXES = {"headframe.common.v1.ColumnTable": ".csv", "headframe.orebody.v1.Surface": ".dxf"}
_HEADLINE = "status", "summary", "objective", "objective_unit", "bound", "gap", "verified", "limit"
_PROVENANCE = "solve_seconds", "solver", "headframe_version", "options", "warnings"


@dataclass(frozen=True)
class Table:
    name: str
    section: str
    """The response field that holds it, such as "plan" or "report"; empty if it is one itself."""
    columns: list[str]
    rows: list[list[Cell]]

    def numeric_columns(self) -> list[bool]:
        return [any(type(row[index]) in (int, float) for row in self.rows) for index in range(len(self.columns))]


def is_bulk(kind: Descriptor | None) -> bool:
    """Whether a message is too long to be a table of rows, and so gets a file of its own."""
    return kind is not None and kind.full_name in BULK_SUFFIXES


def tables_of(response: Any) -> list[Table]:
    """Return every table with rows, the report's last. A plan's tables are kept even when empty."""
    found = []
    for field, value in sorted(response.ListFields(), key=lambda item: item[0].name == "report"):
        if is_bulk(field.message_type):
            continue
        if row_type(field):
            found.append(_table(field, value, ""))
        elif field.message_type is not None and not field.is_repeated:
            inner = (each for each in field.message_type.fields if row_type(each))
            found += (_table(each, getattr(value, each.name), field.name) for each in inner)
    return [table for table in found if table.rows or table.section == "plan"]


def totals_of(response: Any) -> dict[str, Cell]:
    """Return the single figures that stand beside the report and the tables."""
    fields = [field for field, _ in response.ListFields() if field.name != "report"]
    return {name.removeprefix("totals."): value for name, value in _cells(response, fields) if value is not None}


def summary_of(response: Any) -> Table:
    report = response.report
    headline, provenance = (
        dict(_cells(report, [report.DESCRIPTOR.fields_by_name[name] for name in names]))
        for names in (_HEADLINE, _PROVENANCE)
    )
    rows = [[name, value] for name, value in (headline | totals_of(response) | provenance).items()]
    return Table("summary", "", ["item", "value"], [row for row in rows if row[1] not in (None, "")])


def shown(cell: Cell, column: str = "") -> str:
    """Write a cell for people to read; files keep full precision."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.1%}" if column.endswith("_fraction") else number(cell if abs(cell) > 1e-9 else 0)
    return "" if cell is None else str(cell)


def _table(field: FieldDescriptor, messages: Any, section: str) -> Table:
    assert field.message_type is not None
    kind: Descriptor = field.message_type
    records = [dict(_cells(message, list(kind.fields))) for message in messages]
    order = {each.name: position for position, each in enumerate(kind.fields)}
    columns = list(dict.fromkeys(name for record in records for name in record))
    columns.sort(key=lambda name: order[name.partition(".")[0]])
    columns = columns or [each.name for each in kind.fields if each.message_type is None]
    return Table(field.name, section, columns, [[record.get(name) for name in columns] for record in records])


def _cells(message: Any, fields: list[FieldDescriptor], prefix: str = "") -> Iterator[tuple[str, Cell]]:
    for field in fields:
        name, value = prefix + field.name, getattr(message, field.name)
        if row_type(field) or is_bulk(field.message_type):
            continue
        if is_map(field):
            yield from ((f"{name}.{key}", value[key]) for key in sorted(value))
        elif field.is_repeated:
            yield name, "; ".join(map(str, value))
        elif field.message_type is not None:
            yield from _cells(value, list(field.message_type.fields), f"{name}.")
        elif field.enum_type is not None:
            yield name, short_name(field.enum_type, value) if value else None
        else:
            yield name, value if not field.has_presence or message.HasField(field.name) else None
