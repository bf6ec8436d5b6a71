"""Reads a plan from a result folder or workbook, a saved response, a document, or one table."""

from typing import TYPE_CHECKING, Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe.catalog import row_type
from headframe_sdk.cases import tables
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.fields import resolve, rows_of
from headframe_sdk.cases.files import is_document, unreadable
from headframe_sdk.cases.sources import Source
from headframe_sdk.cases.workbooks import Workbook, is_workbook

if TYPE_CHECKING:
    from headframe_sdk.cases.references import Reader

MAX_BYTES = 512 << 20
"""A saved response holds some 30 bytes for each block."""


def read_plan(reader: "Reader", source: Source, kind: Descriptor) -> Any:
    name, first = source.file, kind.fields[0]
    if reader.files.is_folder(name):
        return _from_folder(reader, name, kind)
    data = reader.files.read(name, MAX_BYTES)
    if is_document(name):
        return _from_document(name, reader.document(name, data, source.encoding), kind)
    if is_workbook(data):
        return _from_workbook(Workbook(name, data, source.decimal), source, kind, reader.notes)
    if not first.is_repeated:  # A block plan starts with one long table.
        return {first.name: _long_table(source, data, first, reader.notes)}
    text = decode(name, data, reader.notes, source.encoding)
    grids = {field: tables.delimited(name, text, rows_of(field), source.decimal) for field in _tables(kind)}
    return _best_fitting(grids, reader.notes)


def _tables(kind: Descriptor) -> list[FieldDescriptor]:
    return [field for field in kind.fields if row_type(field)]


def _from_folder(reader: "Reader", folder: str, kind: Descriptor) -> dict[str, Any]:
    first, found = kind.fields[0], dict[str, Any]()
    if not first.is_repeated:
        found[first.name] = reader.columns(f"{folder}/{first.name}.csv", first)
    for field in _tables(kind):
        if reader.files.is_file(path := f"{folder}/{field.name}.csv"):
            found[field.name] = reader.table(path, field)
    if not found:
        raise unreadable(folder, f"This folder holds no {first.name}.csv.", "NO_SUCH_FILE")
    return found


def _from_document(name: str, document: Any, kind: Descriptor) -> Any:
    if not isinstance(document, dict) or "report" not in document:
        return document
    if "plan" not in document:
        raise unreadable(name, "This response holds no plan.")
    if kind.fields[0].is_repeated or not isinstance(document["plan"], dict):
        return document["plan"]
    # Another operation's block plan may have tables that this one has no use for.
    return {key: value for key, value in document["plan"].items() if resolve(kind, key)[0]}


def _from_workbook(book: Workbook, source: Source, kind: Descriptor, notes: list[str]) -> dict[str, Any]:
    first = kind.fields[0]
    titles = {} if source.sheet else {field: book.find(field.name) for field in _tables(kind)}
    found: dict[str, Any] = {
        field.name: tables.records(book.sheet(title), rows_of(field), notes) for field, title in titles.items() if title
    }
    if not first.is_repeated:
        from headframe_sdk.cases import long_tables, long_text

        table = long_text.of_sheet(book.chosen(source.sheet, first.name, long_text.holds_numbers), source, notes)
        return {first.name: long_tables.as_fields(table, rows_of(first), {}, notes), **found}
    if found:
        return found

    def fits(sheet: tables.Grid) -> bool:
        return any(tables.header_fit(sheet, rows_of(field)) > 1 for field in _tables(kind))

    return _best_fitting(dict.fromkeys(_tables(kind), book.chosen(source.sheet, first.name, fits)), notes)


def _long_table(source: Source, data: bytes, field: FieldDescriptor, notes: list[str]) -> Any:
    from headframe_sdk.cases import long_tables

    return long_tables.as_fields(long_tables.read(source, data, field.name, notes), rows_of(field), {}, notes)


def _best_fitting(grids: dict[FieldDescriptor, tables.Grid], notes: list[str]) -> dict[str, Any]:
    """Take a lone table as that of the plan's tables whose fields it has the most of."""
    field = max(grids, key=lambda each: tables.header_fit(grids[each], rows_of(each)))
    return {field.name: tables.records(grids[field], rows_of(field), notes)}
