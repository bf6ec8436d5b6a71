"""Time budgets that can be handed down and divided."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    """A moment by which some work must stop."""

    end: float

    @classmethod
    def after(cls, seconds: float) -> "Clock":
        return cls(time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.end - time.monotonic())

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.end

    def share(self, fraction: float, at_most: float = float("inf")) -> "Clock":
        """Return a clock for a fraction of the time that is left, and no more than `at_most` seconds."""
        return Clock.after(min(self.seconds_left * fraction, at_most))
