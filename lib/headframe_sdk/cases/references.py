"""Reads the files of a case: its document or workbook, and the tables and plans that it names."""

import csv
import io
from pathlib import PurePosixPath
from typing import Any

from google.protobuf.descriptor import Descriptor, FieldDescriptor

from headframe.catalog import row_type
from headframe.text import did_you_mean, listed, nearest
from headframe_sdk.cases import openmines, tables, workbooks
from headframe_sdk.cases.documents import parse_json, parse_yaml
from headframe_sdk.cases.fields import is_plan, resolve, squeezed, table_fields
from headframe_sdk.cases.files import Files, decode, unreadable
from headframe_sdk.cases.located import Record, Text, origin_of

DOCUMENT_SUFFIXES = {".yaml", ".yml", ".json"}
MINELIB_SUFFIXES = {".upit", ".cpit", ".pcpsp"}
DRAWING_SUFFIXES = {".dxf", ".geojson"}
SETTINGS_SHEET = "case"
OTHER_TITLES = {"blocks": "blockmodel"}
TABLE_SETTINGS = ("file", "sheet", "decimal", "encoding")


class Reader:
    def __init__(self, files: Files) -> None:
        self._files = files
        self.notes: list[str] = []
        """Guesses that the user should hear of."""

    def case(self, name: str, kind: Descriptor) -> Any:
        if _suffixes(name) & MINELIB_SUFFIXES:
            from headframe_sdk.cases import minelib

            return minelib.read_instance(name, self._files, self.notes, kind)
        data = self._files.read(name)
        if workbooks.is_workbook(data):
            return self._workbook_case(name, workbooks.sheets(name, data), kind)
        if not _is_document(name):
            raise unreadable(
                name,
                "A case is a YAML or JSON file, an xlsx workbook, a MineLib instance, or a folder with case.yaml.",
            )
        document = self._document(name, data)
        return openmines.as_case(name, document, self.notes) if openmines.is_config(document) else document

    def table(self, reference: Any, field: FieldDescriptor) -> list[Any]:
        """Read a table named as `FILE`, or as `{file: FILE, sheet: ..., decimal: ..., encoding: ...}`."""
        assert field.message_type is not None
        settings = _table_settings(reference)
        name, decimal = settings["file"], settings.get("decimal")
        data = self._files.read(name)
        if _is_document(name):  # Another operation's response, which has a table of the same name, perhaps in its plan.
            document = self._document(name, data)
            for holder in (document, document.get("plan")) if isinstance(document, dict) else ():
                if isinstance(holder, dict) and isinstance(rows := holder.get(field.name), list):
                    return rows
            raise unreadable(name, f"It holds no table called {field.name}.", "NO_SUCH_TABLE")
        if workbooks.is_workbook(data):
            sheets = workbooks.sheets(name, data, decimal)
            only = len(sheets) == 1 and "sheet" not in settings
            grid = next(iter(sheets.values())) if only else _sheet(name, sheets, settings.get("sheet", field.name))
        else:
            text = decode(name, data, self.notes, settings.get("encoding"))
            grid = tables.delimited(name, text, field.message_type, decimal)
        return tables.records(grid, field.message_type)

    def columns(self, reference: Any) -> Any:
        """Read a long table named as `FILE` or `{file: FILE, ...}`. Other keys are its message's own fields."""
        from headframe_sdk.cases import columns  # NumPy and polars are slow to import, and most cases need neither.

        given = {"file": reference} if isinstance(reference, str) else reference
        if not isinstance(given, dict) or "file" not in given:
            return reference
        settings = _table_settings({key: value for key, value in given.items() if key in TABLE_SETTINGS})
        name, table = settings["file"], Record(settings["file"])
        table.update({key: value for key, value in given.items() if key not in TABLE_SETTINGS})
        data = self._files.read(name, columns.MAX_BYTES)
        if is_drawing(name):
            from headframe_sdk.cases.drawings import read_drawing

            drawn = read_drawing(name, data, self.notes, settings.get("encoding"))
            table.update({key: value for key, value in drawn.items() if key not in map(squeezed, table)})
            return table
        table["columns"] = columns.read_columns(
            name, data, self.notes, settings.get("decimal"), settings.get("encoding")
        )
        return table

    def plan(self, name: str, kind: Descriptor) -> Any:
        """Read a plan from a result folder or workbook, a saved response, a document, or one table."""
        fields = [field for field in kind.fields if row_type(field)]
        if not kind.fields[0].is_repeated and not _is_document(name):  # A block plan starts with one long table.
            first, in_folder = kind.fields[0].name, self._files.is_folder(name)
            paths = {field: f"{name}/{field.name}.csv" for field in fields if in_folder}
            beside = {field.name: self.table(path, field) for field, path in paths.items() if self._files.is_file(path)}
            return {first: self.columns(f"{name}/{first}.csv" if in_folder else name), **beside}
        if self._files.is_folder(name):
            paths = {field: f"{name}/{field.name}.csv" for field in fields}
            if found := {f.name: self.table(path, f) for f, path in paths.items() if self._files.is_file(path)}:
                return found
            raise unreadable(name, f"This folder holds no {fields[0].name}.csv.", "NO_SUCH_FILE")
        data = self._files.read(name)
        if _is_document(name):
            document = self._document(name, data)
            if isinstance(document, dict) and "report" in document:
                if "plan" not in document:
                    raise unreadable(name, "This response holds no plan.")
                if kind.fields[0].is_repeated or not isinstance(document["plan"], dict):
                    return document["plan"]
                # Another operation's block plan may have tables that this one has no use for.
                return {key: value for key, value in document["plan"].items() if resolve(kind, key)[0]}
            return document
        if workbooks.is_workbook(data):
            sheets = workbooks.sheets(name, data)
            named = {resolve(kind, title)[0]: grid for title, grid in sheets.items()}
            if found := {f.name: tables.records(named[f], _rows_of(f)) for f in fields if f in named}:
                return found
            grids = dict.fromkeys(fields, next(iter(sheets.values())))
        else:
            text = decode(name, data, self.notes)
            grids = {field: tables.delimited(name, text, _rows_of(field)) for field in fields}
        field = max(fields, key=lambda each: tables.header_fit(grids[each], _rows_of(each)))
        return {field.name: tables.records(grids[field], _rows_of(field))}

    def _document(self, name: str, data: bytes) -> Any:
        text = decode(name, data, self.notes)
        return parse_json(name, text) if ".json" in _suffixes(name) else parse_yaml(name, text)

    def _workbook_case(self, name: str, sheets: dict[str, tables.Grid], kind: Descriptor) -> Record:
        case = Record(name)
        for title, grid in sheets.items():
            if squeezed(title) == SETTINGS_SHEET:
                case.update(_settings(grid))
            elif not grid.rows:
                continue
            elif (path := table_named(kind, title)) is not None:
                field = table_fields(kind)[path]
                if not field.is_repeated:
                    case[Text(f"{path}.columns", grid.origin)] = self._sheet_columns(grid)
                elif rows := tables.records(grid, _rows_of(field)):
                    case[Text(path, grid.origin)] = rows
            elif close := nearest(title, [SETTINGS_SHEET, *table_fields(kind)], cutoff=0.75):
                raise unreadable(grid.origin, f"No table has this name. Did you mean {close!r}?", "UNKNOWN_FIELD")
            else:
                self.notes.append(f"{grid.origin} is not a table of this operation, so it was not read.")
        if not case:
            message = (
                f"No sheet is called {SETTINGS_SHEET}, or after a table. Name the sheet, or the file, after its table."
            )
            raise unreadable(name, message, "NO_SUCH_SHEET")
        return case

    def _sheet_columns(self, grid: tables.Grid) -> list[Any]:
        from headframe_sdk.cases import columns

        text = io.StringIO()
        width = max(len(cells) for _, cells in grid.rows)
        csv.writer(text, delimiter="\t").writerows([*cells, *[""] * (width - len(cells))] for _, cells in grid.rows)
        return columns.read_columns(grid.origin, text.getvalue().encode(), self.notes, None, None)


def table_named(kind: Descriptor, title: str) -> str | None:
    """Find the table that a sheet or file stands for: by its path, or else by a last part that no other has."""
    paths, wanted = list(table_fields(kind)), squeezed(title)
    outside_plans = [path for path in paths if not is_plan(kind.fields_by_name[path.partition(".")[0]].message_type)]
    found = [path for path in paths if squeezed(path) == wanted] or [
        path for path in outside_plans if squeezed(path.rpartition(".")[2]) == OTHER_TITLES.get(wanted, wanted)
    ]
    return found[0] if len(found) == 1 else None


def is_case(name: str) -> bool:
    return bool(_suffixes(name) & (DOCUMENT_SUFFIXES | MINELIB_SUFFIXES | {".xlsx", ".xlsm"}))


def is_drawing(name: str) -> bool:
    return bool(_suffixes(name) & DRAWING_SUFFIXES)


def _suffixes(name: str) -> set[str]:
    return set(PurePosixPath(name.lower().removesuffix(".gz")).suffixes[-1:])


def _is_document(name: str) -> bool:
    return bool(_suffixes(name) & DOCUMENT_SUFFIXES)


def _rows_of(field: FieldDescriptor) -> Descriptor:
    assert field.message_type is not None
    return field.message_type


def _table_settings(reference: Any) -> dict[str, str]:
    settings = {"file": reference} if isinstance(reference, str) else reference
    valid = isinstance(settings, dict) and "file" in settings and set(settings) <= set(TABLE_SETTINGS)
    if not valid or not all(isinstance(value, str) for value in settings.values()):
        message = f"A table is a list of rows, a file name, or a mapping of {listed(TABLE_SETTINGS)}."
        raise unreadable(origin_of(reference), message, "WRONG_TYPE")
    if settings.get("decimal", ".") not in (".", ","):
        raise unreadable(origin_of(reference), "The decimal mark is '.' or ','.", "BAD_VALUE")
    return dict(settings)


def _sheet(name: str, sheets: dict[str, tables.Grid], wanted: str) -> tables.Grid:
    for title, grid in sheets.items():
        if squeezed(title) == squeezed(wanted):
            return grid
    raise unreadable(name, f"There is no sheet {wanted!r}.{did_you_mean(wanted, sheets)}", "NO_SUCH_SHEET")


def _settings(grid: tables.Grid) -> Record:
    """Read settings and values from the columns so headed, or else the first two. Others are the user's notes."""
    settings, rows = Record(grid.origin), grid.rows
    key_at = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    value_at = key_at + 1
    for index, (_, cells) in enumerate(rows):
        if {"setting", "value"} <= set(headings := list(map(squeezed, cells))):
            key_at, value_at, rows = headings.index("setting"), headings.index("value"), rows[index + 1 :]
            break
    for number, cells in rows:
        key, value = (cells[each] if each < len(cells) else "" for each in (key_at, value_at))
        origin = f"{grid.origin}, row {number}"
        if key in settings:
            raise unreadable(origin, f"The setting {key!r} appears twice.", "DUPLICATE_KEY")
        if value and squeezed(value) != "value":
            settings[Text(key, origin)] = tables.located(grid, value, origin)
    return settings
