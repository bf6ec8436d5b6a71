"""The problem as the scheduler sees it. A window of a few periods is a mine too, so every stage works on either."""

from typing import NamedTuple

import numpy as np

from headframe_orebody.graph import Graph
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined

ROUNDING = 1e-9


class Schedule(NamedTuple):
    period: Array
    """By block. One past the last period means that the block is left."""
    option: Array

    @classmethod
    def of(cls, period: Array, option: Array) -> "Schedule":
        """Copy into the one pair of types that the kernels are compiled for."""
        return cls(period.astype(np.int16), option.astype(np.int16))

    def copy(self) -> "Schedule":
        return Schedule.of(*self)

    def until(self, cut: int, then: "Schedule") -> "Schedule":
        """Follow this schedule before period `cut` and another from there on. The slopes still hold."""
        early = self.period < cut
        return Schedule.of(
            np.where(early, self.period, np.maximum(then.period, cut)), np.where(early, self.option, then.option)
        )


class Mine(NamedTuple):
    """Money is in units of the mean block's value, and each resource in units of the mean block's use.

    A block's options are the destinations worth considering, best paying first. One with fewer than others repeats
    its last, so that every array is full.
    """

    graph: Graph
    options: Array
    """How many each block has."""
    value: Array
    """By block and option."""
    use: Array
    """By block, option and resource."""
    left: Array
    """What each block is worth if it is left: nothing, unless this is a window and later periods can mine it."""
    discount: Array
    """By period."""
    delay: Array
    """By period, about what it costs to put the mean block off until the next. It sets the scale of every move."""
    lower: Array
    """By period and resource."""
    upper: Array

    @property
    def blocks(self) -> int:
        return len(self.value)

    @property
    def periods(self) -> int:
        return len(self.discount)

    def nothing_mined(self) -> Schedule:
        return Schedule.of(np.full(self.blocks, self.periods), np.zeros(self.blocks))

    def used(self, schedule: Schedule) -> Array:
        """By period and resource."""
        use, used = self.use[np.arange(self.blocks), schedule.option], np.empty(self.upper.shape)
        for resource in range(self.use.shape[2]):
            used[:, resource] = np.bincount(schedule.period, use[:, resource], self.periods + 1)[:-1]
        return used

    def worth(self, schedule: Schedule) -> Array:
        """What each block adds to the NPV."""
        mined = np.append(self.discount, 0)[schedule.period] * self.value[np.arange(self.blocks), schedule.option]
        return np.where(schedule.period < self.periods, mined, self.left)

    def excess(self, used: Array) -> Array:
        """By period and resource, how far a total is outside its limits."""
        return np.asarray(np.maximum(np.maximum(used - self.upper, self.lower - used), 0))

    def keeps_limits(self, used: Array) -> bool:
        """A total of nothing has no rounding in it, so it breaks even the smallest floor."""
        return bool((self.excess(used) <= ROUNDING * (used != 0) + 1e-8 * np.abs(used)).all())

    def priced(self, period: int, price: Array) -> tuple[Array, Array]:
        """Return each block's best worth in a period where it must pay for resources, and the option that gives it."""
        worth = self.discount[period] * self.value - self.use @ price[period]
        option = worth.argmax(axis=1)
        return worth[np.arange(self.blocks), option], option

    def among(self, blocks: Array) -> "Mine":
        """Keep some blocks, numbered as they are listed."""
        by_block = (each[blocks] for each in (self.options, self.value, self.use, self.left))
        return Mine(self.graph.among(blocks), *by_block, self.discount, self.delay, self.lower, self.upper)  # type: ignore[call-arg]


@inlined
def worth_at(mine: Mine, b: int, t: int, option: int) -> float:
    """Return what a block adds to the NPV."""
    return float(mine.discount[t] * mine.value[b, option] if t < len(mine.discount) else mine.left[b])


@inlined
def priced_at(mine: Mine, b: int, t: int, option: int, price: Array) -> float:
    """Return its worth, less the price of the resources that it uses."""
    worth = worth_at(mine, b, t, option)
    for r in range(price.shape[1] if t < len(mine.discount) else 0):
        worth -= price[t, r] * mine.use[b, option, r]
    return worth


@inlined
def best_option(mine: Mine, b: int, t: int, price: Array) -> int:
    best = 0
    for option in range(1, mine.options[b]):
        if priced_at(mine, b, t, option, price) > priced_at(mine, b, t, best, price):
            best = option
    return best
