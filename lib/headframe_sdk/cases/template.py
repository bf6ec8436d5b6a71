"""Writes a request as a workbook that the loader reads back, with each field's unit and meaning beside it."""

import io
from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe import catalog
from headframe.catalog import accepts, comment, is_map, row_type
from headframe.columns import length_of
from headframe.errors import InvalidInput
from headframe_sdk.cases.fields import holder_of, is_plan, table_fields
from headframe_sdk.cases.scalars import short_name
from headframe_sdk.cases.tables import MAX_ROWS
from headframe_sdk.cases.workbook_cases import SETTINGS_SHEET
from headframe_sdk.labels import label_of
from headframe_sdk.results.bulk import rows_of
from headframe_sdk.results.sheets import write_row
from headframe_sdk.results.tables import cells_of

ANY_KEY = "NAME"


def workbook_of(request: Any) -> bytes:
    import xlsxwriter

    for path in table_fields(request.DESCRIPTOR):
        if _length(getattr(*holder_of(request, path))) >= MAX_ROWS:
            raise InvalidInput.at(
                path, f"It is too long for a workbook, whose tables may have {MAX_ROWS:,} rows.", "TOO_LARGE"
            )
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        book.set_properties({"title": catalog.operation_taking(request.DESCRIPTOR.full_name).summary})
        bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#eef1f5"})
        _write_settings(book.add_worksheet(SETTINGS_SHEET), request, bold, book.add_format({"font_color": "#5a6674"}))
        for path, field in table_fields(request.DESCRIPTOR).items():
            table = getattr(*holder_of(request, path))
            in_plan = is_plan(request.DESCRIPTOR.fields_by_name[path.partition(".")[0]].message_type)
            if (rows := row_type(field)) and (table or not in_plan):
                _write_rows(book.add_worksheet(path), rows, table, bold)
            elif _length(table):
                _write_columns(book.add_worksheet(path), table, bold)
    return data.getvalue()


def _length(table: Any) -> int:
    return max(map(length_of, table.columns), default=0) if hasattr(table, "DESCRIPTOR") else len(table)


def _single_values(kind: Descriptor, given: Iterable[str], prefix: str = "") -> Iterator[tuple[str, FieldDescriptor]]:
    """Yield the name of every cell that a message has outside its tables. A map has one for each key that is given."""
    for field in kind.fields:
        name = prefix + field.name
        if is_map(field):
            keys = [each for each in given if each.startswith(f"{name}.")] or [f"{name}.{ANY_KEY}"]
            yield from ((each, field) for each in keys)
        elif field.message_type is None:
            yield name, field
        elif not field.is_repeated:
            yield from _single_values(field.message_type, given, f"{name}.")


def _help(field: FieldDescriptor) -> str:
    parts = ["Required." * accepts(field).required, comment(field.full_name)]
    if is_map(field):
        parts.append("One for each name after the dot.")
    elif field.is_repeated:
        parts.append("A list, with semicolons between.")
    return " ".join(filter(None, parts))


def _offer_choices(sheet: Any, field: FieldDescriptor, first_row: int, last_row: int, column: int) -> None:
    if (kind := field.enum_type) is not None and not field.is_repeated:
        choices = [short_name(kind, each.number) for each in kind.values[1:]]
        sheet.data_validation(first_row, column, last_row, column, {"validate": "list", "source": choices})


def _write_settings(sheet: Any, request: Any, bold: Any, grey: Any) -> None:
    given = dict(cells_of(request, defaults=False))
    write_row(sheet, 0, ["setting", "value", "unit", "meaning"], bold)
    for row, (name, field) in enumerate(_single_values(request.DESCRIPTOR, given), start=1):
        write_row(sheet, row, [name, given.get(name)])
        write_row(sheet, row, [label_of(field.name).unit, _help(field)], grey, first_column=2)
        _offer_choices(sheet, field, row, row, 1)
    sheet.freeze_panes(1, 0)
    sheet.autofit(900)
    sheet.set_column(1, 1, 18)


def _write_rows(sheet: Any, kind: Descriptor, messages: Any, bold: Any) -> None:
    records = [dict(cells_of(each, defaults=False)) for each in messages]
    fields = dict(_single_values(kind, list(dict.fromkeys(name for record in records for name in record))))
    write_row(sheet, 0, list(fields), bold)
    for column, field in enumerate(fields.values()):
        sheet.write_comment(0, column, f"{label_of(field.name)}. {_help(field)}", {"x_scale": 2.2, "y_scale": 1.4})
        _offer_choices(sheet, field, 1, MAX_ROWS, column)
    for row, record in enumerate(records, start=1):
        write_row(sheet, row, [record.get(name) for name in fields])
    sheet.freeze_panes(1, 0)
    sheet.autofit(400)


def _write_columns(sheet: Any, table: Any, bold: Any) -> None:
    write_row(sheet, 0, [each.name for each in table.columns], bold)
    for row, values in enumerate(rows_of(table), start=1):
        write_row(sheet, row, values)
    sheet.freeze_panes(1, 0)
