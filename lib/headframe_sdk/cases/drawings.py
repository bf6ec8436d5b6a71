"""Road centre lines from DXF and GeoJSON, as the columns of a long table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import Column
from headframe_sdk.cases.files import unreadable

MAX_BYTES = 1 << 30
MAX_POINTS = 5_000_000
ABSENT = -1.0


@dataclass
class Line:
    road: str
    layer: str
    xyz: NDArray[np.float64]
    properties: dict[str, float] = field(default_factory=dict)


def read_drawing(name: str, data: bytes, notes: list[str], encoding: str | None) -> dict[str, Any]:
    """Return the fields of a table of road points: its columns, and its units if the file states them."""
    from headframe_sdk.cases import dxf, geojson

    if name.lower().removesuffix(".gz").endswith(".dxf"):
        lines, units = dxf.read_lines(name, data, notes, encoding)
    else:
        lines, units = geojson.read_lines(name, data, notes, encoding)
    if not lines:
        raise unreadable(name, "It holds no lines, so there are no roads.", "NO_ROADS")
    for line in lines:
        if not np.isfinite(line.xyz).all():
            raise unreadable(name, f"{line.road} has a coordinate that is not a finite number.", "NOT_FINITE")
    return {"columns": _columns(lines)} | ({"units": units} if units else {})


def require_few_enough(name: str, points: int) -> None:
    if points > MAX_POINTS:
        message = f"It has over {MAX_POINTS:,} points. Save the roads to a file of their own."
        raise unreadable(name, message, "TOO_LARGE")


def _columns(lines: Sequence[Line]) -> list[Column]:
    line = np.repeat(np.arange(len(lines)), [len(each.xyz) for each in lines])

    def texts(name: str) -> Column:
        labels = {label: i for i, label in enumerate(dict.fromkeys(getattr(each, name) for each in lines))}
        return column_of(name, np.array([labels[getattr(each, name)] for each in lines])[line], list(labels))

    def numbers(name: str) -> Column:
        return column_of(name, np.array([each.properties.get(name, ABSENT) for each in lines])[line], empty=ABSENT)

    return [
        *map(texts, ("road", "layer")),
        column_of("part", line + 1),
        *map(column_of, "xyz", np.vstack([each.xyz for each in lines]).T),
        *map(numbers, sorted({name for each in lines for name in each.properties})),
    ]
