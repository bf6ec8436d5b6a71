"""A simulation study as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from headframe.dispatch.v1.assign_pb2 import Policy
from headframe_dispatch.allocate.problem import Weights
from headframe_dispatch.mine import Array, Mine, Outage

LOAD_TIMES = "sent", "arrived", "loading", "loaded", "left", "at_dump", "dumping", "dumped"
"""The moments in the life of a load, in order."""


class Spread(NamedTuple):
    shape: int
    fraction: float


class Breakdown(NamedTuple):
    kind: str
    """A shovel, destination or truck type."""
    position: int
    mean_up_min: float
    mean_repair_min: float
    repair_spread: float


@dataclass(frozen=True)
class Calendar:
    """The simulation runs in working time, which stands still during a break."""

    clock_min: Array
    working_min: Array
    """The two times at the start, at each end of each break, and at the end."""

    def working(self, clock_min: Any) -> Array:
        return np.asarray(np.interp(clock_min, self.clock_min, self.working_min))

    def clock(self, working_min: Array) -> Array:
        """What happens as a break begins counts as before it."""
        stretch = np.searchsorted(self.working_min, np.nan_to_num(working_min)).clip(1, len(self.working_min) - 1)
        return np.asarray(working_min + (self.clock_min - self.working_min)[stretch - 1])

    def edges(self, step_min: float) -> Array:
        """Return the working time at each multiple of a step on the clock, and at the end."""
        return self.working(np.append(np.arange(0, self.clock_min[-1] - 1e-9, step_min), self.clock_min[-1]))


@dataclass(frozen=True)
class Problem:
    mine: Mine
    policies: Sequence[Policy.ValueType]
    calendar: Calendar
    shift_min: float
    replications: int
    start: int
    production_t_per_h: float | None
    reallocate_min: float
    spreads: Mapping[tuple[int, int], Spread]
    """By activity and the position of its equipment."""
    breakdowns: Sequence[Breakdown]
    outages: Sequence[Outage]
    allocation_weights: Weights
    policy_weights: Any
    waste: str

    @property
    def end_min(self) -> float:
        return float(self.calendar.working_min[-1])

    @property
    def kinds(self) -> Array:
        """The type of each truck."""
        return np.repeat(np.arange(len(self.mine.truck_types)), [each.count for each in self.mine.truck_types])

    @property
    def has_targets(self) -> bool:
        """Without any, the look-ahead is left to move the most tonnes."""
        limited = (
            each.target_t_per_h or each.max_t_per_h is not None or each.elements for each in self.mine.destinations
        )
        return bool(self.production_t_per_h) or any(limited)


@dataclass(frozen=True)
class History:
    """What happened in one run, in working time."""

    loads: Array
    """Records with `truck`, `shovel`, `face`, `destination`, `t` and the LOAD_TIMES, which start as NaN."""
    dug_t: Array
    """By face."""
    tipped_t: Array
    """By destination."""
    on_trucks_t: float
    allocated: Array
    """Rows of a time, and the t/h that the allocation made then adds up to."""
    closures: Sequence[tuple[str, int, float, float]]
    """Each outage of a shovel or destination: its kind, position, start and end."""
