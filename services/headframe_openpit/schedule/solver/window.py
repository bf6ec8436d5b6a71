"""A few consecutive periods, cut out to be improved while the rest of the schedule stands."""

from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.table import Array


@dataclass(frozen=True)
class Window:
    """Holds the blocks of its periods and of the next. That one has no limits, but pays the LP's prices."""

    whole: Schedule
    periods: slice
    blocks: Array
    mine: Mine
    schedule: Schedule
    price: Array
    option_if_left: Array

    @classmethod
    def of(cls, mine: Mine, whole: Schedule, price: Array, first: int, after: int) -> "Window":
        blocks, periods = np.flatnonzero((whole.period >= first) & (whole.period <= after)), slice(first, after)
        part = mine.among(blocks)
        left, option = part.priced(after, price) if after < mine.periods else (part.left, whole.option[blocks])
        part = part._replace(
            left=left,
            discount=mine.discount[periods],
            delay=mine.delay[periods],
            lower=mine.lower[periods],
            upper=mine.upper[periods],
        )
        return cls(
            whole,
            periods,
            blocks,
            part,
            Schedule.of(whole.period[blocks] - first, whole.option[blocks]),
            price[periods],
            option,
        )

    def pasted(self, part: Schedule) -> Schedule:
        was_left, is_left = (each.period == self.mine.periods for each in (self.schedule, part))
        whole = self.whole.copy()
        whole.period[self.blocks] = part.period + self.periods.start
        whole.option[self.blocks] = np.where(
            is_left, np.where(was_left, self.schedule.option, self.option_if_left), part.option
        )
        return whole
