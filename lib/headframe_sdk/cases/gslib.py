"""GSLIB (Geo-EAS) tables: a title, the number of columns, a line naming each, and then rows of numbers."""

import io
import re
import warnings

import numpy as np
import polars as pl

from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.frames import Frame, Layout, chosen_columns, without_codes
from headframe_sdk.cases.scalars import is_plain_number
from headframe_sdk.cases.sources import Source

_START = re.compile(rb"[^\n]*\n[ \t]*([1-9]\d{0,3})((?:[ \t]+[\d.eE+-]+){0,20})[ \t]*\r?\n(?=[ \t]*[^\d\s.+-])")


def read(source: Source, data: bytes) -> Frame | None:
    """Return None if it is not in this format."""
    start = _START.match(data)
    if start is None:
        return None
    count, file = int(start[1]), io.BytesIO(data)
    file.seek(start.end())
    headings = [file.readline().decode().strip() for _ in range(count)]
    chosen = chosen_columns(source, source.file, headings, data.count(b"\n", file.tell()))
    body = file.read()
    if b"D" in body or b"d" in body:  # Fortran's double precision, as in 1.5D+03.
        body = body.replace(b"D", b"E").replace(b"d", b"e")
    rows = _numbers(source.file, body, count)
    columns = [without_codes(pl.Series(name, rows[:, index]), source) for index, name in chosen.items()]
    return Frame(source.file, columns, count + 3, _layout(start[2].decode().split(), len(rows)))


def _numbers(name: str, body: bytes, count: int) -> np.ndarray:
    try:
        with warnings.catch_warnings(action="ignore"):  # About a table with no rows.
            rows = np.loadtxt(io.BytesIO(body), ndmin=2, comments=None)
        if rows.shape[1] == count or not rows.size:
            return rows.reshape(-1, count)
    except ValueError:
        pass
    for number, line in enumerate(io.BytesIO(body), start=count + 3):
        cells = line.decode().split()
        if cells and (len(cells) != count or not all(map(is_plain_number, cells))):
            message = f"{count} numbers are expected, but it reads {' '.join(cells)[:60]!r}. Is the file cut short?"
            raise unreadable(f"{name}, line {number}", message, "MALFORMED")
    raise unreadable(name, "It is not a GSLIB table of numbers.", "MALFORMED")


def _layout(stated: list[str], rows: int) -> Layout:
    """Gridding programs write the counts, the first centroid and the cell size after the number of columns."""
    numbers = [float(each) for each in stated if is_plain_number(each)]
    if len(numbers) < 3 or not all(each.is_integer() and each >= 1 for each in numbers[:3]):
        return Layout()
    nx, ny, nz = map(int, numbers[:3])
    if nx * ny * nz != rows:
        return Layout()
    if len(numbers) < 9:
        return Layout(counts=(nx, ny, nz))
    x, y, z, dx, dy, dz = numbers[3:9]
    return Layout((dx, dy, dz), (x, y, z), (nx, ny, nz))
