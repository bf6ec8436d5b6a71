"""A few consecutive periods, cut out to be improved while the rest of the schedule stands."""

from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.graph import Graph
from headframe_orebody.table import Array


@dataclass(frozen=True)
class Window:
    """Holds the blocks of its periods and of one neighbour, where they count as left.

    The neighbour has no limits, but pays the LP's prices for what it uses.
    """

    whole: Schedule
    periods: Array
    """The whole mine's number for each period, and last for the neighbour."""
    blocks: Array
    mine: Mine
    schedule: Schedule
    price: Array
    option_if_left: Array

    @classmethod
    def of(cls, mine: Mine, whole: Schedule, price: Array, first: int, neighbour: int) -> "Window":
        """Run from one period up to a later neighbour, or down to an earlier one: a mine upside down."""
        way = 1 if neighbour > first else -1
        periods = np.arange(first, neighbour + way, way)
        period = (whole.period - first) * way
        blocks = np.flatnonzero((period >= 0) & (period < len(periods)))[::way]
        own = periods[:-1]
        part = mine.among(blocks)
        left, option = part.priced(neighbour, price) if neighbour < mine.periods else (part.left, whole.option[blocks])
        part = part._replace(
            graph=part.graph if way > 0 else Graph(part.graph.below, part.graph.above, -part.graph.depth),
            left=left,
            discount=mine.discount[own],
            delay=mine.delay[np.minimum(own, periods[1:])],
            lower=mine.lower[own],
            upper=mine.upper[own],
        )
        return cls(whole, periods, blocks, part, Schedule.of(period[blocks], whole.option[blocks]), price[own], option)

    def pasted(self, part: Schedule) -> Schedule:
        was_left, is_left = (each.period == self.mine.periods for each in (self.schedule, part))
        option_if_left = np.where(was_left, self.schedule.option, self.option_if_left)
        whole = self.whole.copy()
        whole.period[self.blocks] = self.periods[part.period]
        whole.option[self.blocks] = np.where(is_left, option_if_left, part.option)
        return whole
