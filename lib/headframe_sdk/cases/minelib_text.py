"""The text of MineLib files: keywords, and under them rows of numbers that remember their lines."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.located import Record

Line = tuple[int, list[str]]
_SIDES = {"L": ("max",), "G": ("min",), "I": ("min", "max")}


@dataclass(frozen=True)
class Rows:
    """Rows of any length, laid end to end in `numbers`."""

    file: str
    line: Any
    start: Any
    width: Any
    numbers: Any

    @classmethod
    def of(cls, file: str, text: str, most_cells: int | None = None) -> "Rows":
        return cls.parsed(file, [(number, cells[:most_cells]) for number, cells in _lines(text)])

    @classmethod
    def parsed(cls, file: str, lines: list[Line]) -> "Rows":
        width = np.array([len(cells) for _, cells in lines], int)
        try:
            numbers = np.fromiter(map(float, chain.from_iterable(cells for _, cells in lines)), float, width.sum())
        except ValueError:
            number, cells = next(line for line in lines if not _are_numbers(line[1]))
            message = f"Numbers are expected in {' '.join(cells)[:60]!r}."
            raise unreadable(f"{file}, line {number}", message, "MALFORMED") from None
        return cls(file, np.array([number for number, _ in lines], int), width.cumsum() - width, width, numbers)

    def cell(self, index: int) -> Any:
        return self.numbers[self.start + index]

    def require(self, sound: Any, message: str, reason: str = "MALFORMED") -> None:
        if not sound.all():
            raise unreadable(f"{self.file}, line {self.line[sound.argmin()]}", message, reason)

    def numbered(self, cells: Any, count: int, what: str, row: Any = None) -> Any:
        """Return cells that refer to one of `count` things. `row` gives each cell's, unless there is one to a row."""
        known = (cells >= 0) & (cells < count) & (cells == cells.round())
        if not known.all():
            first = known.argmin()
            place = f"{self.file}, line {self.line[first if row is None else row[first]]}"
            message = f"{what} {cells[first]:.15g} is unknown: there are {count:,}, from 0."
            raise unreadable(place, message, f"UNKNOWN_{what.upper()}")
        return cells.astype(int)

    @staticmethod
    def first_of(keys: Any) -> Any:
        """Flag each key that no earlier row has."""
        first = np.zeros(len(keys), bool)
        first[np.unique(keys, return_index=True)[1]] = True
        return first

    def each_block_once(self, count: int) -> Any:
        blocks = self.numbered(self.cell(0), count, "Block")
        if not (first := self.first_of(blocks)).all():
            self.require(first, f"Block {blocks[first.argmin()]} appears twice.", "DUPLICATE_BLOCK")
        if len(blocks) < count:
            raise unreadable(self.file, f"It lists {len(blocks):,} of {count:,} blocks. Is it cut short?", "MALFORMED")
        return blocks

    def by_block(self, count: int, width: int) -> Any:
        blocks = self.each_block_once(count)
        self.require(self.width > width, "The line ends early. Is the file cut short?")
        self.require(self.width == width + 1, f"A block and {width} numbers are expected, but there are more.")
        table = self.numbers.reshape(count, width + 1)[:, 1:]
        self.require((table < np.inf).all(axis=1), "Finite numbers are expected.", "NOT_FINITE")
        return table[np.argsort(blocks)]


class Sections:
    """The lines under each keyword. Sections come in any order, and keywords with spaces or underscores."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self._lines = file, dict[str, list[Line]]()
        lines: list[Line] = []
        for number, line in enumerate(text.splitlines(), start=1):
            if heading := re.match(r"\s*([A-Za-z][A-Za-z_ \t]*):?", line):
                if (keyword := _squeezed(heading[1])) in self._lines:
                    message = f"{heading[1].strip()[:60]} appears twice."
                    raise unreadable(f"{file}, line {number}", message, "DUPLICATE_KEY")
                lines = self._lines[keyword] = []
                line = line[heading.end() :]
            if cells := _cells(line):
                lines.append((number, cells))

    def rows(self, keyword: str) -> Rows:
        return Rows.parsed(self.file, self._under(keyword))

    def number(self, keyword: str) -> float:
        numbers = self.rows(keyword).numbers
        if len(numbers) != 1:
            raise unreadable(self.file, f"One number is expected after {keyword}.", "MALFORMED")
        return float(numbers[0])

    def count(self, keyword: str, least: int = 1, most: int = 2**31 - 1, absent: int | None = None) -> int:
        if absent is not None and _squeezed(keyword) not in self._lines:
            return absent
        count = self.number(keyword)
        if not (least <= count <= most and count.is_integer()):
            message = f"{keyword} is {count:g}, and must be a whole number from {least} to {most:,}."
            raise unreadable(self.file, message, "OUT_OF_RANGE")
        return int(count)

    def limits(self, resources: int, periods: int) -> list[list[Record]]:
        """Return `min`, `max` or both, by resource and period."""
        lines = self._under("RESOURCE_CONSTRAINT_LIMITS")
        rows = Rows.parsed(self.file, [(number, cells[:2] + cells[3:]) for number, cells in lines])
        sides = [_SIDES.get("".join(cells[2:3]).upper(), ()) for _, cells in lines]
        wanted = np.array([2 + len(each) if each else -1 for each in sides])
        rows.require(rows.width == wanted, "A limit is a resource, a period, and L or G with a number or I with two.")
        resource, period = (
            rows.numbered(rows.cell(0), resources, "Resource"),
            rows.numbered(rows.cell(1), periods, "Period"),
        )
        rows.require(rows.first_of(resource * periods + period), "This limit appears twice.", "DUPLICATE_KEY")
        if len(lines) < resources * periods:
            message = f"It lists {len(lines):,} of {resources * periods:,} limits. Is it cut short?"
            raise unreadable(self.file, message, "MALFORMED")
        limits = [[Record("") for _ in range(periods)] for _ in range(resources)]
        for index, names in enumerate(sides):
            limit = limits[resource[index]][period[index]]
            limit.origin = f"{self.file}, line {rows.line[index]}"
            limit.update({name: float(rows.numbers[rows.start[index] + 2 + at]) for at, name in enumerate(names)})
        return limits

    def _under(self, keyword: str) -> list[Line]:
        if _squeezed(keyword) not in self._lines:
            raise unreadable(self.file, f"It has no {keyword}. Is it cut short?", "MALFORMED")
        return self._lines[_squeezed(keyword)]


def _squeezed(keyword: str) -> str:
    return re.sub(r"[\s_]", "", keyword).upper()


def _cells(line: str) -> list[str]:
    return line.partition("%")[0].replace(":", " ").split()


def _lines(text: str) -> Iterator[Line]:
    for number, line in enumerate(text.splitlines(), start=1):
        if (cells := _cells(line)) and cells != ["EOF"]:
            yield number, cells


def _are_numbers(cells: Iterable[str]) -> bool:
    try:
        list(map(float, cells))
    except ValueError:
        return False
    return True
