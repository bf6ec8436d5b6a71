"""Columns as arrays, with faults that name the column and the row."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from headframe import units
from headframe.block_columns import Headings
from headframe.columns import length_of, numbers_of
from headframe.common.v1.columns_pb2 import Column
from headframe.errors import Faults, InvalidInput
from headframe.text import did_you_mean
from headframe_runtime.validation import LARGEST_NUMBER

ROWS_NAMED = 5
Array = NDArray[Any]


class Table:
    """Decodes a column only when it is asked for: a model often carries many that an operation never uses."""

    def __init__(self, columns: Sequence[Column], path: str) -> None:
        self.path, self.columns = path, columns
        self.headings = Headings([column.name for column in columns])
        self.rows = len(self._decoded(0)) if columns else 0

    def find(self, *names: str) -> str | None:
        """Return the first of several spellings that is a column."""
        return self.headings.first(*names)

    def require(self, name: str, why: str) -> str:
        if self.find(name) is None:
            hint = did_you_mean(name, (column.name for column in self.columns))
            raise InvalidInput.at(self.path, f"There is no column {name!r}, {why}.{hint}", "UNKNOWN_COLUMN")
        return name

    def labels(self, name: str) -> Sequence[str]:
        labels, scale = self.columns[self.headings.position(name)].labels, self._scale_to_name(name)
        return labels if scale == 1 else [repr(float(each) * scale) if _is_number(each) else each for each in labels]

    def length_of(self, name: str) -> int:
        return length_of(self.columns[self.headings.position(name)])

    def scale(self, name: str, wanted: str) -> float | None:
        """Return what turns a column into the wanted unit, or None if its heading states none."""
        if not (stated := self.headings.stated_unit(name)):
            return None
        if (scale := units.factor(stated, wanted)) is None:
            self.refuse(name, units.why_not(stated, wanted), "UNKNOWN_UNITS")
        return scale

    def raw(self, name: str) -> Array:
        """Return a column as it is: positions if it is text, and NaN where it is empty."""
        numbers = self._decoded(self.headings.position(name))
        if len(numbers) != self.rows:
            self.refuse(name, f"It has {len(numbers):,} rows, but the first column has {self.rows:,}.", "WRONG_LENGTH")
        scale = self._scale_to_name(name)
        return numbers if scale == 1 or self.labels(name) else numbers * scale

    def codes(self, name: str) -> Array:
        """Return numbers that stand for something, such as phases, which merged sub-blocks must not average."""
        return self._as_numbers(name, self.raw(name))

    def numbers(
        self,
        name: str,
        least: float = -LARGEST_NUMBER,
        missing: float | None = None,
        advice: str = "",
        gaps: bool = False,
    ) -> Array:
        """Return a column of numbers in range.

        With `missing`, that stands in for any that is empty or out of it. With `gaps`, an empty one stays NaN.
        """
        numbers = self.codes(name)
        if not numbers.size or (numbers.min() >= least and numbers.max() <= LARGEST_NUMBER):
            return numbers
        bad = ~((numbers >= least) & (numbers <= LARGEST_NUMBER)) & ~(gaps & np.isnan(numbers))
        if missing is not None:
            return np.where(bad, missing, numbers)
        faults = Faults()
        for row in np.flatnonzero(bad)[:ROWS_NAMED]:
            empty = np.isnan(numbers[row])
            problem = "is empty or NaN" if empty else f"holds {numbers[row]:g}, which is out of range"
            message = f"Row {row + 1:,} of column {name} {problem}; {bad.sum():,} rows are unusable. {advice}"
            faults.add(self._place(name), message.strip(), "NOT_FINITE" if empty else "OUT_OF_RANGE", row=row + 1)
        faults.raise_if_any()
        return numbers

    def amounts(self, name: str, **options: Any) -> Array:
        """Return a column that adds up when blocks are merged, such as tonnes or money, where a grade is averaged."""
        stated = units.unit_of(self.headings.stated_unit(name))
        if stated is not None and stated.kind[0] == units.MONEY:
            return self.numbers(name, **options) * (self.scale(name, "$") or 1.0)
        return self.numbers(name, **options)

    def refuse(self, name: str, message: str, reason: str) -> NoReturn:
        raise InvalidInput.at(self._place(name), f"Column {name}: {message}", reason)

    def _scale_to_name(self, name: str) -> float:
        """A name such as `payload_t` says in which unit its numbers are wanted."""
        stem, unit = units.unit_in_name(name)
        return (self.scale(name, unit) if stem and unit else None) or 1.0

    def _as_numbers(self, name: str, cells: Array) -> Array:
        """Read a column of text whose every cell is a number, such as 007, and refuse any other."""
        if not (labels := self.labels(name)):
            return cells
        words = np.isin(cells, [position for position, label in enumerate(labels) if not _is_number(label)])
        if words.any():
            row = int(words.argmax())
            message = f"Row {row + 1:,} holds {labels[int(cells[row])][:60]!r}, which is not a number."
            self.refuse(name, message, "BAD_VALUE")
        by_label: Array = np.array([*(float(each) if _is_number(each) else np.nan for each in labels), np.nan])
        return by_label.take(np.nan_to_num(cells, nan=-1).astype(int))

    def _place(self, name: str) -> str:
        return f"{self.path}.columns[{self.headings.position(name)}]"

    def _decoded(self, index: int) -> Array:
        try:
            return numbers_of(self.columns[index])
        except ValueError as error:
            raise InvalidInput.at(f"{self.path}.columns[{index}]", str(error), "MALFORMED") from None


def _is_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False
