"""A page of any table of a response, sorted and written for reading. A million rows sort as arrays."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from headframe.columns import length_of, numbers_of
from headframe.errors import InvalidInput
from headframe.text import did_you_mean, number
from headframe.views.v1 import views_pb2 as pb
from headframe_sdk.labels import FRACTION, Label, column_label, label_of
from headframe_sdk.results.tables import IDENTIFIERS, Cell, Source, is_fraction, shown

DIGITS = 4


@dataclass(frozen=True)
class _Column:
    name: str
    label: Label
    numbers: Any
    """With NaN for an empty cell. In a column of text, these are positions in `texts`."""
    texts: Sequence[str] | None = None

    def order(self, descending: bool) -> Any:
        keys = self.numbers.astype(float)
        if self.texts:
            texts = self.texts
            rank = np.argsort(sorted(range(len(texts)), key=lambda index: _naturally(texts[index])))
            keys = np.where(np.isnan(keys), np.nan, rank[np.nan_to_num(keys).astype(int)])
        return np.argsort(-keys if descending else keys, kind="stable")

    def written(self, rows: Any) -> list[str]:
        texts = self.texts
        write = _number_writer(self.name, self.numbers) if texts is None else lambda each: texts[int(each)]
        return ["" if math.isnan(each) else write(each) for each in self.numbers[rows].tolist()]


class Pages:
    def __init__(self, source: Source) -> None:
        self._blank = without_rows(source)
        columns = _from_rows(source) if source.holds_rows else _from_columns(source)
        self._columns = {each.name: each for each in columns if not np.isnan(each.numbers).all()}

    def page(self, start: int, count: int, order_by: str = "", descending: bool = False) -> pb.Table:
        if order_by and order_by not in self._columns:
            message = f"The table has no column {order_by!r}.{did_you_mean(order_by, self._columns)}"
            raise InvalidInput.at("order_by", message, "UNKNOWN_COLUMN")
        order = self._columns[order_by].order(descending) if order_by else np.arange(self._blank.row_count)
        cells = [each.written(order[start : start + count]) for each in self._columns.values()]
        table = pb.Table(
            headings=[heading(each.name, each.label, each.texts is None) for each in self._columns.values()],
            rows=[pb.Row(cells=row) for row in zip(*cells, strict=True)],
        )
        table.MergeFrom(self._blank)
        return table


def without_rows(source: Source) -> pb.Table:
    count = len(source.value) if source.holds_rows else length_of(source.value.columns[0])
    return pb.Table(name=source.field.name, title=str(label_of(source.field.name)), row_count=count)


def heading(name: str, label: Label, numeric: bool) -> pb.Heading:
    """A fraction's cells are written as percentages, so its heading has no unit."""
    return pb.Heading(name=name, label=label.words, unit="" if label.unit == FRACTION else label.unit, numeric=numeric)


def written_alike(name: str, cells: Sequence[Cell]) -> list[str]:
    """Write the cells of one column, with numbers to the same decimal place."""
    write = _number_writer(name, np.array([each for each in cells if type(each) in (int, float)], float))
    return [write(each) if type(each) in (int, float) else shown(each) for each in cells]  # type: ignore[arg-type]


def _from_rows(source: Source) -> list[_Column]:
    table = source.flattened()
    found = []
    for index, (name, numeric) in enumerate(zip(table.columns, table.numeric_columns(), strict=True)):
        label, cells = column_label(source.field.message_type, name), [row[index] for row in table.rows]  # type: ignore[arg-type]
        if numeric:
            found.append(_Column(name, label, np.array(cells, float)))
        else:
            texts = {text: code for code, text in enumerate(dict.fromkeys(filter(None, map(shown, cells))))}
            found.append(_Column(name, label, np.array([texts.get(shown(each)) for each in cells], float), list(texts)))
    return found


def _from_columns(source: Source) -> list[_Column]:
    return [
        _Column(each.name, label_of(each.name), numbers_of(each), list(each.labels) or None)
        for each in source.value.columns
    ]


def _number_writer(name: str, numbers: Any) -> Callable[[float], str]:
    """Give a column the fewest decimals that show its largest number well, so that its figures line up."""
    if is_fraction(name) or (name.rpartition("_")[2] in IDENTIFIERS and "_per_" not in name):
        return lambda each: shown(each, name)
    finite = numbers[np.isfinite(numbers)]
    largest = float(np.abs(finite).max(initial=0))
    most = min(max(DIGITS - 1 - math.floor(math.log10(largest)), 0), 6) if largest else 0
    decimals = next(each for each in range(most + 1) if np.array_equal(finite.round(each), finite.round(most)))

    def write(value: float) -> str:
        if round(value, decimals) == 0:
            return number(value, 2) if abs(value) > 1e-6 * largest else f"{0:.{decimals}f}"
        return f"{value:,.{decimals}f}"

    return write


def _naturally(text: str) -> list[tuple[str, int, str]]:
    """Put "level 9" before "level 10"."""
    return [(words, len(digits), digits) for words, digits in re.findall(r"(\D*)0*(\d*)", text.casefold())]
