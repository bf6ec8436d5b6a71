"""The LP bound, by the algorithm of Bienstock and Zuckerberg (2010).

With a price on each capacity, the best schedule is a maximum closure, and its worth bounds the NPV whatever the prices
are. A small LP, in which variables are tied together in cells, gives the next prices. Each closure splits the cells.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from headframe_openpit.schedule.solver.formulation import Elastic, linear_model, steps_of, with_easing
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import Lp
from headframe_runtime.backends.kernels import kernel
from headframe_runtime.clock import Clock

TOLERANCE = 1e-6
MOST_CELLS = 1500
"""Past this, cells with the same value are merged whenever the LP has just improved."""
NEAR_HALF_PERIODS = 3


@dataclass(frozen=True)
class Relaxed:
    """A fractional schedule, and what is known about the best."""

    value: float
    bound: float
    """Valid for every schedule, whether or not the iterations have converged."""
    price: Array
    """By period and resource: positive at a ceiling, negative at a floor."""
    mined: Array
    """By block and period, the share mined so far."""
    used: Array
    """By period and resource."""
    cell: Array

    @property
    def converged(self) -> bool:
        return self.bound - self.value <= 1e-4 * abs(self.value) + 1e-9 < np.inf


def guessed(mine: Mine, schedule: Schedule) -> Relaxed:
    """Stand in for the LP, with a schedule and no prices, when there was no time for it."""
    mined, price = (schedule.period[:, None] <= np.arange(mine.periods)).astype(np.float32), np.zeros(mine.upper.shape)
    return Relaxed(-np.inf, np.inf, price, mined, mine.used(schedule), np.zeros(0, np.int32))


def seed_cells(mine: Mine, first: Array, last: Array) -> Array:
    """Make first cells from the periods in which each block is expected to start and to finish being mined.

    At each step, blocks are tied together if they are due at the same time, or long before, or long after.
    """
    periods, options, kinds = mine.periods, mine.value.shape[1], 2 * NEAR_HALF_PERIODS + 1
    due = (first + last).astype(np.int32)[:, None, None] - 2 * np.arange(periods, dtype=np.int32)[:, None]
    step = np.arange(periods * options, dtype=np.int32).reshape(periods, options)
    return np.asarray(step * kinds + due.clip(-NEAR_HALF_PERIODS, NEAR_HALF_PERIODS) + NEAR_HALF_PERIODS)


def iterate(mine: Mine, cell: Array, elastic: Elastic | None, clock: Clock) -> Iterator[Relaxed]:
    """Yield after each closure, until the LP is solved or time is up. `cell` is any first partition."""
    closure, bound, before = Closure(OverTime(mine.graph.arcs(), mine.periods)), np.inf, -np.inf
    cell = cell.copy()
    cells = _split(cell, np.zeros(cell.shape, bool))
    best_price, warm = np.zeros(mine.upper.shape), False
    while not clock.expired and (master := _master(mine, cell, cells, elastic, clock)):
        value, z, price, used = master
        best, worth = _best_at(mine, price, closure, warm, clock)
        if worth < bound:
            bound, best_price = worth, price
        yield Relaxed(value, bound, best_price, z.astype(np.float32)[cell[:, :, -1]], used, cell)
        if bound - value <= TOLERANCE * abs(bound) + 1e-9:
            return
        merge = cells > MOST_CELLS and value > before + TOLERANCE * abs(bound)
        cell = np.unique(z.round(9), return_inverse=True)[1].astype(np.int32)[cell] if merge else cell.copy()
        had, cells = cells, _split(cell, steps_of(mine, best))
        if cells == had and not merge:  # Rounding has hidden the last of the gap.
            return
        warm, before = True, value


def _master(
    mine: Mine, cell: Array, cells: int, elastic: Elastic | None, clock: Clock
) -> tuple[float, Array, Array, Array] | None:
    """Return the best value with one variable to a cell, those variables, the prices, and the use of resources."""
    model, rows = linear_model(mine, cell, cells), mine.upper.size
    lp = Lp(with_easing(model, elastic) if elastic else model)
    outcome = lp.solve(clock)
    if outcome.x is None or outcome.objective is None:
        return None
    duals = -lp.row_duals()
    if elastic:
        np.add.at(duals, np.concatenate(elastic.groups), duals[model.matrix.shape[0] :])
    price = duals[:rows].reshape(mine.upper.shape)
    price[np.isinf(np.where(price > 0, mine.upper, mine.lower)) | (np.abs(price) < 1e-12)] = 0
    z = outcome.x[:cells].clip(0, 1)
    return -outcome.objective, z, price, (model.matrix[:rows] @ z).reshape(price.shape)


def boundary_worth(mine: Mine, price: Array) -> tuple[Array, Array]:
    """By period and block: the gain from having the block mined by this period and not the next, and its option."""
    gain, option, later = np.empty((mine.periods, mine.blocks)), np.zeros((mine.periods + 1, mine.blocks), np.int8), 0.0
    for t in reversed(range(mine.periods)):
        worth, option[t] = mine.priced(t, price)
        gain[t], later = worth - later, worth  # type: ignore[assignment]
    return gain, option


def _best_at(mine: Mine, price: Array, closure: Closure, warm: bool, clock: Clock) -> tuple[Schedule, float]:
    """Return the best schedule if capacity could be bought and sold at these prices, and a bound on what it makes."""
    gain, option = boundary_worth(mine, price)
    mined = (closure.solve_again if warm else closure.solve)(gain.ravel(), clock=clock).reshape(gain.shape)
    period = mine.periods - mined.sum(axis=0)
    sold = price[price > 0] @ mine.upper[price > 0] + price[price < 0] @ mine.lower[price < 0]
    return Schedule.of(period, option[period, np.arange(mine.blocks)]), closure.bound() + float(sold)


@kernel()
def _split(cell: Array, inside: Array) -> int:
    """Split each cell in place by a flag, renumber from 0, and return how many there are."""
    labels, flags = cell.reshape(-1), inside.reshape(-1)
    number, count = np.full(2 * labels.max() + 2, -1, np.int32), 0
    for i in range(len(labels)):
        half = 2 * labels[i] + flags[i]
        if number[half] < 0:
            number[half], count = count, count + 1
        labels[i] = number[half]
    return count
