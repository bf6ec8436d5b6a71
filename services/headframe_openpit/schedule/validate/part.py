"""The checks that many tables share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from headframe.errors import Faults
from headframe.text import number
from headframe_runtime.validation import Names


@dataclass(frozen=True)
class Part:
    """A request or a message in it, which knows where it is."""

    given: Any
    path: str
    faults: Faults

    def place(self, field: str) -> str:
        return ".".join(filter(None, [self.path, field]))

    def part(self, field: str) -> "Part":
        return Part(getattr(self.given, field), self.place(field), self.faults)

    def rows(self, table: str) -> Iterator[tuple["Part", Any]]:
        for index, row in enumerate(getattr(self.given, table)):
            yield Part(row, f"{self.place(table)}[{index}]", self.faults), row

    def has(self, *fields: str) -> bool:
        """Whether any of them is given."""
        return any(field.name in fields for field, _ in self.given.ListFields())

    def refuse(self, field: str, message: str, reason: str) -> None:
        self.faults.add(self.place(field), message, reason)

    def needs(self, *fields: str, what: str, found: object) -> None:
        """Refuse settings that would do nothing without another."""
        for field in fields:
            if not found and self.has(field):
                self.refuse(field, f"It needs {what}.", "REQUIRED")

    def require_known(self, field: str, known: Names, advice: str = "") -> None:
        """The field holds one name or a list of them."""
        held = getattr(self.given, field)
        names = {field: held} if isinstance(held, str) else {f"{field}[{at}]": name for at, name in enumerate(held)}
        for place, name in names.items():
            known.require(name, self.place(place), self.faults, advice)

    def require_a_limit(self) -> None:
        if not self.has("min", "max"):
            self.refuse("", "Give min, max or both.", "REQUIRED")

    def require_order(self, low: str, high: str) -> None:
        least, most = getattr(self.given, low), getattr(self.given, high)
        if self.has(low) and self.has(high) and least > most:
            self.refuse(low, f"It is {number(least)}, but {high} is only {number(most)}.", "MIN_ABOVE_MAX")

    def require_within(self, periods: int, *fields: str) -> None:
        for field in fields:
            if getattr(self.given, field) > periods > 0:
                self.refuse(field, f"There are only {periods} periods, numbered from 1.", "OUT_OF_RANGE")

    def require_span(self, periods: int, first: str = "first_period", last: str = "last_period") -> None:
        self.require_within(periods, first, last)
        if 0 < getattr(self.given, last) < getattr(self.given, first):
            self.refuse(last, f"It comes before {first}, {getattr(self.given, first)}.", "OUT_OF_RANGE")
