"""What the limits and the money are linear in: the total of each attribute of the rock that passes through each slot.

A slot is a journey in a period: from the pits to a destination, or from a stockpile to one that it feeds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.problem import Problem
from headframe_orebody.table import Array

PERIOD_TOTAL = 100.0
"""Attributes and money are scaled so that a period's total is about this, whatever the user's units."""


class Attributes:
    """Amounts by row of the problem. Equal ones are kept once."""

    def __init__(self, rows: Array, periods: int) -> None:
        self._rows = rows
        self._periods = periods
        self._known: dict[bytes, int] = {}
        self._by_identity: dict[tuple[object, ...], tuple[int, Array]] = {}
        self.columns: list[Array] = []
        self.scale: list[float] = []

    def index(self, by_row: Array) -> int:
        """Return the position of an attribute, adding it if it is new. NaN counts as 0."""
        identity = by_row.__array_interface__["data"], by_row.strides
        if identity not in self._by_identity:
            column = np.nan_to_num(by_row[self._rows].astype(float)) + 0.0
            if (position := self._known.setdefault(column.tobytes(), len(self.columns))) == len(self.columns):
                self.scale.append(typical_total(column) / self._periods / PERIOD_TOTAL)
                self.columns.append(column / self.scale[-1])
            self._by_identity[identity] = position, by_row  # Holding it keeps its address from being used again.
        return self._by_identity[identity][0]


def typical_total(amounts: Array) -> float:
    """Add up sizes, leaving out the huge numbers that people use to mean "never"."""
    sizes = np.abs(amounts[amounts != 0])
    return float(sizes[sizes <= 1e4 * np.median(sizes)].sum()) if sizes.size else 1.0


class Reclaiming(NamedTuple):
    stockpile: int
    period: int
    destination: int
    age: int
    """0 unless the stockpile is timed."""


class Slots:
    """Those from the pits come first, by period and then destination."""

    def __init__(self, problem: Problem) -> None:
        self._destinations = len(problem.destinations)
        first = problem.periods * self._destinations
        self.reclaiming = {each: slot for slot, each in enumerate(_reclaimings(problem), start=first)}
        self._by_period: list[dict[Reclaiming, int]] = [{} for _ in range(problem.periods)]
        for each, slot in self.reclaiming.items():
            self._by_period[each.period][each] = slot
        self.count = first + len(self.reclaiming)
        self.period = np.append(
            np.arange(first) // self._destinations, [each.period for each in self.reclaiming]
        ).astype(int)

    def direct(self, period: int, destination: int) -> int:
        return period * self._destinations + destination

    def reclaimed(
        self, period: int | None = None, stockpile: int | None = None, to: int | None = None
    ) -> dict[Reclaiming, int]:
        wanted = (stockpile, period, to)
        return {
            each: slot
            for each, slot in (self.reclaiming if period is None else self._by_period[period]).items()
            if all(one in (None, own) for one, own in zip(wanted, each, strict=False))
        }

    def into(self, period: int, destination: int) -> list[int]:
        return [self.direct(period, destination), *self.reclaimed(period, to=destination).values()]


def _reclaimings(problem: Problem) -> Iterator[Reclaiming]:
    for index, each in enumerate(problem.stockpiles):
        for period in range(problem.periods):
            ages = range(each.wait, min(each.hold, period + 1) + 1) if each.hold else [0]
            yield from (Reclaiming(index, period, end, age) for age in ages for end in each.feeds)
