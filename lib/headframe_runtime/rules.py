"""The user's rules, and what can be said about them. Plain twins of the messages in report.proto."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

RELATIVE_TOLERANCE = 1e-6
STEP_FRACTION = 0.01


@dataclass(frozen=True)
class Rule:
    """One limit, as the user stated it. Models, checkers and reports all refer to a limit by this object."""

    kind: str
    subject: str
    description: str
    field: str = ""
    value: float | None = None
    unit: str = ""
    side: Literal["max", "min", "exact"] = "max"

    @property
    def limit(self) -> float:
        """The value, or 0 for a rule that is not a number: a ban allows none, a balance leaves none over."""
        return self.value or 0.0

    @property
    def step(self) -> float:
        """How far to ease it when a bottleneck is valued at an LP's prices."""
        return STEP_FRACTION * abs(self.limit)

    def check(
        self, actual: float, tolerance: float, period: int | None = None, where: str = ""
    ) -> Iterator["Violation"]:
        """Yield a violation if `actual` is on the wrong side by more than `tolerance` plus a millionth of the limit."""
        over = actual - self.limit
        excess = {"max": over, "min": -over, "exact": abs(over)}[self.side]
        if not excess <= tolerance + RELATIVE_TOLERANCE * abs(self.limit):  # Written so that NaN fails.
            yield Violation(self, float(actual), float(excess), period, where)


@dataclass(frozen=True)
class Violation:
    rule: Rule
    actual: float
    excess: float
    period: int | None = None
    where: str = ""
    """For a rule that covers many places, the one at fault, as in "in pipe A to B"."""


@dataclass(frozen=True)
class Bottleneck:
    """A binding limit, and what easing it by `step` would gain."""

    rule: Rule
    step: float | None = None
    gain: float | None = None
    estimated: bool = False


@dataclass(frozen=True)
class Change:
    """A new value for a rule, or None to remove it."""

    rule: Rule
    value: float | None


@dataclass(frozen=True)
class Conflict:
    rules: Sequence[Rule]
    changes: Sequence[Change]


@dataclass(frozen=True)
class Baseline:
    """Another way of planning, as the checker scored it."""

    name: str
    title: str
    objective: float
    violations: Sequence[Violation] = ()
