"""A whole case in one workbook: a sheet of settings, and a sheet for each table."""

from google.protobuf.descriptor import Descriptor

from headframe.text import nearest
from headframe_sdk.cases import tables
from headframe_sdk.cases.fields import rows_of, squeezed, table_fields, table_named
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.located import Record, Text, origin_of
from headframe_sdk.cases.sources import Source
from headframe_sdk.cases.workbooks import Workbook
from headframe_sdk.labels import label_of

SETTINGS_SHEET = "case"


def read_case(book: Workbook, kind: Descriptor, notes: list[str]) -> Record:
    case, fields = Record(book.name), table_fields(kind)
    if title := book.find(SETTINGS_SHEET):
        case.update(_settings(book.sheet(title), kind, notes))
    for title in book.titles:
        origin, path = book.origin_of(title), table_named(kind, title)
        if path is None:
            _pass_over(book, title, kind, notes)
        elif not (grid := book.sheet(title)).rows:
            continue
        elif fields[path].is_repeated:
            tables.require_fits(grid, fields[path])
            if rows := tables.records(grid, rows_of(fields[path]), notes):
                case[Text(path, origin)] = rows
        else:
            from headframe_sdk.cases import long_tables, long_text

            own = [key for key in case if key.startswith(f"{path}.")]  # Its settings, from the other sheet.
            given = Record(origin)
            given.update({Text(key.removeprefix(f"{path}."), origin_of(key)): case.pop(key) for key in own})
            table = long_text.of_sheet(grid, Source(origin), notes)
            case[Text(path, origin)] = long_tables.as_fields(table, rows_of(fields[path]), given, notes)
    if not case:
        message = (
            f"No sheet is called {SETTINGS_SHEET}, or after a table. Name the sheet, or the file, after its table."
        )
        raise unreadable(book.name, message, "NO_SUCH_SHEET")
    return case


def _pass_over(book: Workbook, title: str, kind: Descriptor, notes: list[str]) -> None:
    if squeezed(title) == SETTINGS_SHEET or book.is_empty(title):
        return
    if close := nearest(title, [SETTINGS_SHEET, *table_fields(kind)], cutoff=0.75):
        raise unreadable(book.origin_of(title), f"No table has this name. Did you mean {close!r}?", "UNKNOWN_FIELD")
    notes.append(f"{book.origin_of(title)} is not a table of this operation, so it was not read.")


def _settings(grid: tables.Grid, kind: Descriptor, notes: list[str]) -> Record:
    """Read settings, values and units from the columns so headed, or else the first two. Others hold notes."""
    rows = grid.rows
    first = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    places = [first, first + 1, tables.MAX_COLUMNS]
    for index, (_, cells) in enumerate(rows):
        headings = [*map(squeezed, cells)]
        if {"setting", "value"} <= set(headings):
            places = [headings.index(each) if each in headings else places[2] for each in ("setting", "value", "unit")]
            rows = rows[index + 1 :]
            break
    settings = Record(grid.origin)
    for number, cells in rows:
        name, value, unit = (cells[at] if at < len(cells) else "" for at in places)
        if not value or squeezed(value) == "value":
            continue
        origin = f"{grid.origin}, row {number}"
        as_in_template = unit in ("", *(label_of(part).unit for part in name.split(".")))
        heading = tables.checked_heading(kind, name if as_in_template else f"{name} ({unit})", origin, notes)
        if heading.key in settings:
            raise unreadable(origin, f"The setting {name!r} appears twice.", "DUPLICATE_KEY")
        settings[Text(heading.key, origin)] = tables.located(grid, value, origin, scale=heading.scale)
    return settings
