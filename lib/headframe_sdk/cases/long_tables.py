"""Long tables, such as block models, read straight into columns. This tells their formats apart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from google.protobuf.descriptor import Descriptor

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import Column
from headframe_sdk.cases import block_models, gslib, long_text, omf, parquet
from headframe_sdk.cases.encodings import as_utf8
from headframe_sdk.cases.files import suffix_of, unreadable
from headframe_sdk.cases.frames import Frame
from headframe_sdk.cases.located import Record, RowsOrigin
from headframe_sdk.cases.sources import Source
from headframe_sdk.cases.workbooks import Workbook, is_workbook

MAX_BYTES = 4 << 30
NATIVE_FORMATS = {".dm": "Datamine", ".dmx": "Datamine", ".bmf": "Vulcan", ".mdl": "Surpac", ".fbm": "Surpac"}


def read(source: Source, data: bytes, usual_sheet: str, notes: list[str]) -> Frame:
    name, suffix = source.file, suffix_of(source.file)
    if suffix in NATIVE_FORMATS:
        raise unreadable(name, f"{NATIVE_FORMATS[suffix]}'s own format is not read. Export the model as CSV or OMF.")
    try:
        if suffix == ".omf" or data.startswith(omf.FIRST_BYTES):
            return omf.read(source, data, notes)
        if is_workbook(data):
            grid = Workbook(name, data, source.decimal).chosen(source.sheet, usual_sheet, long_text.holds_numbers)
            return long_text.of_sheet(grid, source, notes)
        if data.startswith(b"PAR1"):
            return parquet.read(source, data, notes)
        data = as_utf8(name, data, notes, source.encoding)
        return gslib.read(source, data) or long_text.read(source, data, notes)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = str(error).partition("\n")[0][:200]
        raise unreadable(name, f"It cannot be read as a table: {cause}.", "MALFORMED") from None


def as_fields(frame: Frame, kind: Descriptor, given: Mapping[str, Any], notes: list[str]) -> Record:
    """Return the fields of a long table's message: its columns, those that the case gives, and those of the file."""
    fields = Record(RowsOrigin.of(frame.origin, frame.lines))
    fields.update(given)
    if kind.name == "BlockModel":
        fields.update(block_models.stated_settings(frame, given, notes))
    fields["columns"] = [_column(each) for each in frame.columns]
    return fields


def _column(cells: pl.Series) -> Column:
    if cells.dtype.is_numeric() or cells.dtype == pl.Boolean:
        numbers = cells.cast(pl.Float64).to_numpy()
        missing = np.isnan(numbers)
        if not missing.any():
            return column_of(cells.name, numbers)
        lowest = np.min(numbers, where=np.abs(numbers) < 1e300, initial=0)
        empty = float(np.floor(lowest) * 2 - 1)  # JSON has no NaN.
        return column_of(cells.name, np.where(missing, empty, numbers), empty=empty)
    text = cells.cast(pl.String)
    labels = text.drop_nulls().unique(maintain_order=True).to_list()
    codes = text.cast(pl.Enum(labels)).to_physical().cast(pl.Int32).fill_null(-1).to_numpy()
    return column_of(cells.name, codes, labels, empty=-1)
