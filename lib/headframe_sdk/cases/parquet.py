"""Parquet files. Their size is read from their headers first, since a few kilobytes can stand for gigabytes."""

import io
from typing import Any

import polars as pl

from headframe.text import listed
from headframe_sdk.cases.files import too_large, unreadable
from headframe_sdk.cases.frames import MAX_NUMBERS, Frame, chosen_columns, without_codes
from headframe_sdk.cases.sources import Source

MAX_UNPACKED_BYTES = 4 << 30
MAX_FOOTER_BYTES = 16 << 20
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)


def read(source: Source, data: bytes, notes: list[str]) -> Frame:
    rows, schema = stated_rows(source.file, data), pl.read_parquet_schema(io.BytesIO(data))
    skipped = [name for name, kind in schema.items() if kind.is_nested() or kind == pl.Binary]
    if skipped:
        notes.append(f"{source.file} holds neither numbers nor text in {listed(skipped)}, which was not read.")
    headings = [name for name in schema if name not in skipped]
    chosen = chosen_columns(source, source.file, [each.strip() for each in headings], rows)
    table = pl.read_parquet(io.BytesIO(data), columns=[headings[index] for index in chosen])
    columns = [table[headings[index]].alias(name) for index, name in chosen.items()]
    return Frame(source.file, [without_codes(each, source) for each in columns])


def stated_rows(name: str, data: bytes) -> int:
    """Return the number of rows, and refuse a file that would unpack past the limit. polars does not tell its size."""
    length = int.from_bytes(data[-8:-4], "little")
    try:
        if not data.endswith(b"PAR1") or length > min(len(data) - 12, MAX_FOOTER_BYTES):
            raise ValueError
        footer = _value(io.BytesIO(data[-8 - length : -8]), _STRUCT)
        # Fields go by their numbers in parquet.thrift: FileMetaData, RowGroup, ColumnChunk and ColumnMetaData.
        groups = footer.get(4, [])
        rows = max(footer[3], sum(abs(group[3]) for group in groups))
        unpacked_bytes = sum(_unpacked_bytes(data, chunk[3]) for group in groups for chunk in group[1])
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise unreadable(name, "It cannot be read as a table: it is damaged or cut-off Parquet.", "MALFORMED") from None
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise too_large(name, MAX_UNPACKED_BYTES)
    if rows > MAX_NUMBERS:
        raise unreadable(name, f"It has {rows:,} rows, and the limit is {MAX_NUMBERS:,}.", "TOO_LARGE")
    return int(rows)


def _unpacked_bytes(data: bytes, chunk: dict[int, Any]) -> int:
    """Add up a column's pages. polars trusts their headers, and a count that makes no sense ends the whole process."""
    file, total, values = io.BytesIO(data), 0, 0
    file.seek(min(chunk.get(11) or chunk[9], chunk[9]))
    while values < chunk[5]:
        page = _value(file, _STRUCT)  # A PageHeader, with its sizes and then a part for its kind.
        of_data, of_dictionary = page.get(5) or page.get(8) or {1: 0}, page.get(7, {1: 0})
        if min(page[2], page[3], of_data[1], of_dictionary[1]) < 0 or of_dictionary[1] > MAX_NUMBERS:
            raise ValueError
        total += page[2]
        values += of_data[1]
        file.seek(page[3], io.SEEK_CUR)
    if values != chunk[5]:
        raise ValueError
    return total


def _value(file: io.BytesIO, kind: int) -> Any:
    """Read one value of Thrift's compact protocol. A struct becomes a mapping from its fields' numbers."""
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(file)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_TRUE, _FALSE, _BYTE):
        return file.read(1)[0]
    if kind == _DOUBLE:
        return file.read(8)[7]  # We need none, only to step past it.
    if kind == _BINARY:
        return file.read(_varint(file))
    if kind in (_LIST, _SET):
        count, item_kind = divmod(file.read(1)[0], 16)
        return [_value(file, item_kind) for _ in range(_varint(file) if count == 15 else count)]
    if kind != _STRUCT:
        raise ValueError
    fields, number = {}, 0
    while header := file.read(1)[0]:
        step, field_kind = divmod(header, 16)
        number = number + step if step else _value(file, _I16)
        fields[number] = None if field_kind in (_TRUE, _FALSE) else _value(file, field_kind)
    return fields


def _varint(file: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = file.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
    raise ValueError
