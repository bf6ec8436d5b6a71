"""What the master LP schedules: units, the lots that they hold, and the order between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headframe_openpit.schedule.general.parcels import runs
from headframe_orebody.table import Array


@dataclass(frozen=True)
class Units:
    lot: Array
    """Of each parcel."""
    unit: Array
    """Of each lot."""
    weight: Array
    """Each lot's share of its unit."""
    start: Array
    """By unit, the first period in which it can be mined."""
    stop: Array
    arcs: Array
    """Rows of a unit, one that it needs, and the lag in periods."""
    periods: int

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """The unit and the period of each variable `so_far`."""
        counts = np.maximum(self.stop - self.start, 0)
        return np.repeat(np.arange(len(counts)), counts), runs(self.start, counts)

    @cached_property
    def pair(self) -> Array:
        """By unit and period, the latest variable, or -1. An extra last period has none, for lags to fall into."""
        found = np.full((len(self.start), self.periods + 1), -1)
        found[self.pairs] = np.arange(len(self.pairs[0]))
        found[:, :-1] = np.maximum.accumulate(found[:, :-1], axis=1)
        return found
