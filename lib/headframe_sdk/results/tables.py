"""Flattens any response into tables, with the column names that the loader reads back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe.catalog import is_map, row_type
from headframe.text import number
from headframe_sdk.cases.scalars import short_name

Cell = str | float | int | bool | None
COLUMN_TABLE = "headframe.common.v1.ColumnTable"
DRAWINGS = "headframe.orebody.v1.Surface", "headframe.openpit.v1.CutMap", "headframe.underground.v1.Solids"
BULK_SUFFIXES = {COLUMN_TABLE: ".csv", **dict.fromkeys(DRAWINGS, ".dxf")}
IDENTIFIERS = "block", "stope", "year", "seed"
"""Numbers that name something, and so take no thousands separator."""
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


class Source(NamedTuple):
    """Where a table is in a response."""

    field: FieldDescriptor
    section: str
    value: Any
    """Its rows, or a ColumnTable."""

    @property
    def holds_rows(self) -> bool:
        return self.field.is_repeated

    def flattened(self) -> Table:
        assert self.field.message_type is not None
        kind: Descriptor = self.field.message_type
        records = [dict(cells_of(message)) for message in self.value]
        order = {each.name: position for position, each in enumerate(kind.fields)}
        columns = list(dict.fromkeys(name for record in records for name in record))
        columns.sort(key=lambda name: order[name.partition(".")[0]])
        columns = columns or [each.name for each in kind.fields if each.message_type is None]
        rows = [[record.get(name) for name in columns] for record in records]
        return Table(self.field.name, self.section, columns, rows)


def is_bulk(kind: Descriptor | None) -> bool:
    """Whether a message is too long to be a table of rows, and so gets a file of its own."""
    return kind is not None and kind.full_name in BULK_SUFFIXES


def sources_of(response: Any) -> Iterator[Source]:
    """Yield every table with rows, the report's last. A plan's tables are kept even when empty."""
    for outer, held in sorted(response.ListFields(), key=lambda item: item[0].name == "report"):
        if outer.message_type is None or outer.is_repeated or is_bulk(outer.message_type):
            found = [Source(outer, "", held)]
        else:
            found = [Source(each, outer.name, getattr(held, each.name)) for each in outer.message_type.fields]
        for each in found:
            kind = each.field.message_type
            if kind is not None and kind.full_name == COLUMN_TABLE:
                if each.value.columns:
                    yield each
            elif row_type(each.field) and not is_bulk(kind) and (each.value or each.section == "plan"):
                yield each


def has_block_plan(sources: Iterable[Source]) -> bool:
    """Whether the plan has a row for each block. That is too long to show, so the tables about it stand in for it."""
    return any(each.section == "plan" and not each.holds_rows for each in sources)


def tables_of(response: Any) -> list[Table]:
    """Return the tables that are held row by row."""
    return [each.flattened() for each in sources_of(response) if each.holds_rows]


def totals_of(response: Any) -> dict[str, Cell]:
    """Return the single figures that stand beside the report and the tables, by path."""
    fields = [field for field, _ in response.ListFields() if field.name != "report"]
    return {name: value for name, value in cells_of(response, fields) if value not in (None, "")}


def summary_of(response: Any) -> Table:
    report = response.report
    headline, provenance = (
        dict(cells_of(report, [report.DESCRIPTOR.fields_by_name[name] for name in names]))
        for names in (_HEADLINE, _PROVENANCE)
    )
    totals = {name.removeprefix("totals."): value for name, value in totals_of(response).items()}
    rows = [[name, value] for name, value in (headline | totals | provenance).items()]
    return Table("summary", "", ["item", "value"], [row for row in rows if row[1] not in (None, "")])


def shown(cell: Cell, column: str = "") -> str:
    """Write a cell for people to read; files keep full precision."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, str) or cell is None:
        return cell or ""
    if column.rpartition("_")[2] in IDENTIFIERS and "_per_" not in column and cell == round(cell):
        return str(round(cell))
    return f"{cell:.1%}" if is_fraction(column) else number(cell if abs(cell) > 1e-9 else 0)


def is_fraction(column: str) -> bool:
    return any(part.endswith("_fraction") for part in column.split(".")[:2])


def cells_of(
    message: Any, fields: Iterable[FieldDescriptor] | None = None, prefix: str = "", defaults: bool = True
) -> Iterator[tuple[str, Cell]]:
    """Yield a message's values, but not its tables. Without `defaults`, only those that are set."""
    every = message.DESCRIPTOR.fields if defaults else [field for field, _ in message.ListFields()]
    for field in every if fields is None else fields:
        name = prefix + field.name
        value = getattr(message, field.name)
        if row_type(field) or is_bulk(field.message_type):
            continue
        if is_map(field):
            yield from ((f"{name}.{key}", value[key]) for key in sorted(value))
        elif field.is_repeated:
            yield name, joined(field, value)
        elif field.message_type is not None:
            yield from cells_of(value, None, f"{name}.", defaults)
        elif field.enum_type is not None:
            yield name, short_name(field.enum_type, value) if value else None
        else:
            yield name, value if not field.has_presence or message.HasField(field.name) else None


def joined(field: FieldDescriptor, values: Any) -> str:
    """Put a list in one cell. A lone name with a comma gets a semicolon, or it would be read back as two."""
    text = "; ".join(short_name(field.enum_type, each) if field.enum_type else str(each) for each in values)
    return f"{text};" if "," in text and ";" not in text else text
