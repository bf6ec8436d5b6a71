"""Reads the files of a case: its document or workbook, and the tables and plans that it names."""

from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe_sdk.cases import openmines, plans, tables, workbook_cases
from headframe_sdk.cases.documents import parse_json, parse_yaml
from headframe_sdk.cases.encodings import decode
from headframe_sdk.cases.fields import rows_of, squeezed
from headframe_sdk.cases.files import MINELIB_SUFFIXES, Files, is_document, is_drawing, suffix_of, unreadable
from headframe_sdk.cases.located import Record
from headframe_sdk.cases.sources import LONG_TABLE_SETTINGS, Source, source_of
from headframe_sdk.cases.workbooks import Workbook, is_workbook


class Reader:
    """NumPy and polars are slow to import and most cases need neither, so what uses them is imported on first use."""

    def __init__(self, files: Files) -> None:
        self.files = files
        self.notes: list[str] = []
        """Guesses that the user should hear of."""

    def case(self, name: str, kind: Descriptor) -> Any:
        if suffix_of(name) in MINELIB_SUFFIXES:
            from headframe_sdk.cases import minelib

            return minelib.read_instance(name, self.files, self.notes, kind)
        data = self.files.read(name)
        if is_workbook(data):
            return workbook_cases.read_case(Workbook(name, data), kind, self.notes)
        if not is_document(name):
            message = "A case is a YAML or JSON file, an xlsx workbook, a MineLib instance, or a folder with case.yaml."
            raise unreadable(name, message)
        document = self.document(name, data)
        return openmines.as_case(name, document, self.notes) if openmines.is_config(document) else document

    def table(self, reference: Any, field: FieldDescriptor) -> list[Any]:
        """Read a table that is held row by row."""
        source, kind = source_of(reference), rows_of(field)
        name, data = source.file, self.files.read(source.file)
        if is_document(name):  # Another operation's response, which has a table of the same name, perhaps in its plan.
            document = self.document(name, data, source.encoding)
            for holder in (document, document.get("plan")) if isinstance(document, dict) else ():
                if isinstance(holder, dict) and isinstance(rows := holder.get(field.name), list):
                    return rows
            raise unreadable(name, f"It holds no table called {field.name}.", "NO_SUCH_TABLE")
        if is_workbook(data):
            book = Workbook(name, data, source.decimal)
            grid = book.chosen(source.sheet, field.name, lambda sheet: tables.header_fit(sheet, kind) > 1)
        else:
            grid = tables.delimited(name, decode(name, data, self.notes, source.encoding), kind, source.decimal)
        tables.require_fits(grid, field)
        return tables.records(grid, kind, self.notes)

    def columns(self, reference: Any, field: FieldDescriptor) -> Any:
        """Read a long table. Keys that do not say how to read its file are its message's own fields."""
        given = {"file": reference} if isinstance(reference, str) else reference
        if not isinstance(given, dict) or "file" not in given:
            return reference
        settings = {key: value for key, value in given.items() if key in LONG_TABLE_SETTINGS}
        own = {key: value for key, value in given.items() if key not in settings}
        source = source_of(settings, LONG_TABLE_SETTINGS)
        if is_drawing(source.file):
            return self._drawing(source, own)
        from headframe_sdk.cases import long_tables

        data = self.files.read(source.file, long_tables.MAX_BYTES)
        table = long_tables.read(source, data, field.name, self.notes)
        return long_tables.as_fields(table, rows_of(field), own, self.notes)

    def plan(self, reference: Any, kind: Descriptor) -> Any:
        return plans.read_plan(self, source_of(reference), kind)

    def document(self, name: str, data: bytes, encoding: str | None = None) -> Any:
        text = decode(name, data, self.notes, encoding)
        return parse_json(name, text) if suffix_of(name) == ".json" else parse_yaml(name, text)

    def _drawing(self, source: Source, own: dict[str, Any]) -> Record:
        from headframe_sdk.cases import drawings

        data = self.files.read(source.file, drawings.MAX_BYTES)
        drawn = drawings.read_drawing(source.file, data, self.notes, source.encoding)
        table = Record(source.file)
        table.update(own | {key: value for key, value in drawn.items() if key not in map(squeezed, own)})
        return table
