"""Soft capacities, as an augmented Lagrangian: stiffness / 2 times the square of how far a total is outside its limits,
after shifting it by multiplier / stiffness. The multipliers drift to wherever the totals meet the limits.
"""

from typing import NamedTuple

from headframe_openpit.schedule.solver.mine import Mine
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined

LEARNING_RATE = 0.15


class Penalty(NamedTuple):
    """By period and resource."""

    used: Array
    multiplier: Array
    price: Array
    """The slope of the penalty at `used`."""
    stiffness: Array
    """By period."""


@inlined
def _slope(mine: Mine, penalty: Penalty, t: int, r: int, change: float) -> float:
    shifted = penalty.used[t, r] + change + penalty.multiplier[t, r] / penalty.stiffness[t]
    return float(penalty.stiffness[t] * (shifted - min(max(shifted, mine.lower[t, r]), mine.upper[t, r])))


@inlined
def rise(mine: Mine, penalty: Penalty, t: int, r: int, change: float) -> float:
    """Return how much the penalty would rise if a total changed. Blocks that are left have no limits."""
    if t == len(mine.discount):
        return 0.0
    return float((_slope(mine, penalty, t, r, change) ** 2 - penalty.price[t, r] ** 2) / (2 * penalty.stiffness[t]))


@inlined
def add(mine: Mine, penalty: Penalty, b: int, t: int, option: int, sign: float) -> None:
    for r in range(mine.use.shape[2] if t < len(mine.discount) else 0):
        penalty.used[t, r] += sign * mine.use[b, option, r]
        penalty.price[t, r] = _slope(mine, penalty, t, r, 0.0)


@inlined
def adapt(mine: Mine, penalty: Penalty, stiffness: float) -> None:
    """Set the stiffness, and move each multiplier a little towards the price that its capacity now commands."""
    for t in range(len(mine.discount)):
        penalty.stiffness[t] = stiffness * mine.delay[t]
        for r in range(mine.use.shape[2]):
            penalty.multiplier[t, r] += LEARNING_RATE * (penalty.price[t, r] - penalty.multiplier[t, r])
            penalty.price[t, r] = _slope(mine, penalty, t, r, 0.0)
