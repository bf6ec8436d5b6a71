"""Columns on the wire, to and from NumPy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from headframe.common.v1 import columns_pb2 as pb

LISTED_ROWS = 100_000
"""A column up to this long is sent as a list, which is easy to read in JSON. A longer one is sent as bytes."""
_TYPES = {pb.NUMBER_TYPE_FLOAT64: "<f8", pb.NUMBER_TYPE_FLOAT32: "<f4", pb.NUMBER_TYPE_INT32: "<i4"}


def numbers_of(column: pb.Column) -> NDArray[Any]:
    """Return a column's numbers, with NaN for empty cells. Raises ValueError if it is malformed."""
    data = column.data
    kind = np.dtype(_TYPES.get(column.type, "<f8"))
    if data and column.values:
        raise ValueError("Give values or data, not both.")
    if len(data) % kind.itemsize:
        raise ValueError(f"Its {len(data):,} bytes are not a whole number of {kind.itemsize}-byte values.")
    numbers = np.frombuffer(data, kind) if data else np.fromiter(column.values, float, len(column.values))
    if column.HasField("empty"):
        numbers = np.where(numbers == column.empty, np.nan, numbers)
    if column.labels and ((numbers < 0) | (numbers >= len(column.labels)) | (numbers > np.floor(numbers))).any():
        raise ValueError(f"Its numbers must be positions in its {len(column.labels):,} labels.")
    return numbers


def length_of(column: pb.Column) -> int:
    return len(column.values) or len(column.data) // np.dtype(_TYPES.get(column.type, "<f8")).itemsize


def column_of(name: str, numbers: NDArray[Any], labels: Sequence[str] = (), empty: float | None = None) -> pb.Column:
    column = pb.Column(name=name, labels=labels, empty=empty)
    if len(numbers) <= LISTED_ROWS:
        column.values.extend(numbers.tolist())
        return column
    small_integers = numbers.dtype.kind in "biu" and np.abs(numbers).max() < 2**31
    column.type = pb.NUMBER_TYPE_INT32 if small_integers else pb.NUMBER_TYPE_FLOAT64
    column.data = numbers.astype(_TYPES[column.type], copy=False).tobytes()
    return column
