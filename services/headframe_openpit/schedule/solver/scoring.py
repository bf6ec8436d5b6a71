"""How schedules that are a block or two outside their capacities are compared."""

from typing import NamedTuple

from headframe_openpit.schedule.solver.mine import ROUNDING, Mine, Schedule
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel


class Judge(NamedTuple):
    """Within `band` blocks of a limit, capacity is bought and sold at the LP's price, since a small miss can be mended
    at about that cost. Beyond it, spare capacity earns nothing and excess is fined.
    """

    price: Array
    band: float
    fine: float
    """For each block of excess, in units of the period's `delay`."""


def lenient(price: Array) -> Judge:
    """The search's judge. Half a block either way always leaves room for some whole number of blocks."""
    return Judge(price, 0.5, 30.0)


def strict(price: Array) -> Judge:
    """A judge for whom any sound schedule beats any other."""
    return Judge(price, 0.0, 1e9)


@inlined
def charge(mine: Mine, judge: Judge, t: int, r: int, used: float) -> float:
    over, under, price = used - mine.upper[t, r], mine.lower[t, r] - used, judge.price[t, r]
    traded = abs(price) * max(over if price > 0 else under, -judge.band)
    excess = max(over, under) - judge.band - ROUNDING
    return float(traded + (abs(price) + judge.fine * mine.delay[t]) * excess if excess > 0 else traded)


@inlined
def charges(mine: Mine, judge: Judge, used: Array) -> float:
    total = 0.0
    for t in range(used.shape[0]):
        for r in range(used.shape[1]):
            total += charge(mine, judge, t, r, used[t, r])
    return total


@kernel()
def _charges(mine: Mine, judge: Judge, used: Array) -> float:
    return charges(mine, judge, used)


def score(mine: Mine, judge: Judge, schedule: Schedule) -> float:
    return float(mine.worth(schedule).sum()) - _charges(mine, judge, mine.used(schedule))
