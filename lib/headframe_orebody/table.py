"""Columns as arrays, with faults that name the column and the row."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from headframe.columns import numbers_of
from headframe.common.v1.columns_pb2 import Column
from headframe.errors import Faults, InvalidInput
from headframe.text import did_you_mean
from headframe_runtime.validation import LARGEST_NUMBER, fold

ROWS_NAMED = 5
Array = NDArray[Any]


class Table:
    """Decodes a column only when it is asked for: a model often carries many that an operation never uses."""

    def __init__(self, columns: Sequence[Column], path: str) -> None:
        self.path, self.columns = path, columns
        self._position = {_key(column.name): index for index, column in enumerate(columns)}
        self.rows = len(self._decoded(0)) if columns else 0

    def find(self, *names: str) -> str | None:
        """Return the first of several spellings that is a column."""
        return next((name for name in names if _key(name) in self._position), None)

    def require(self, name: str, why: str) -> str:
        if self.find(name) is None:
            hint = did_you_mean(name, (column.name for column in self.columns))
            raise InvalidInput.at(self.path, f"There is no column {name!r}, {why}.{hint}", "UNKNOWN_COLUMN")
        return name

    def labels(self, name: str) -> Sequence[str]:
        return self.columns[self._position[_key(name)]].labels

    def raw(self, name: str) -> Array:
        """Return a column as it is: positions if it is text, and NaN where it is empty."""
        numbers = self._decoded(self._position[_key(name)])
        if len(numbers) != self.rows:
            self.refuse(name, f"It has {len(numbers):,} rows, but the first column has {self.rows:,}.", "WRONG_LENGTH")
        return numbers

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
        numbers, labels = self.raw(name), self.labels(name)
        if labels:
            words = [position for position, label in enumerate(labels) if not _is_number(label)] or [0]
            row = int(np.isin(numbers, words).argmax())
            self.refuse(
                name, f"Row {row + 1:,} holds {labels[int(numbers[row])]!r}, which is not a number.", "BAD_VALUE"
            )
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
        return self.numbers(name, **options)

    def refuse(self, name: str, message: str, reason: str) -> NoReturn:
        raise InvalidInput.at(self._place(name), f"Column {name}: {message}", reason)

    def _place(self, name: str) -> str:
        return f"{self.path}.columns[{self._position[_key(name)]}]"

    def _decoded(self, index: int) -> Array:
        try:
            return numbers_of(self.columns[index])
        except ValueError as error:
            raise InvalidInput.at(f"{self.path}.columns[{index}]", str(error), "MALFORMED") from None


def _key(name: str) -> str:
    """`Rock Type` is `rock_type`."""
    return fold(name).replace(" ", "_")


def _is_number(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False
