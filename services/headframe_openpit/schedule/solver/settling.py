"""Brings a schedule back to its capacities, one period at a time.

Each period passes what it cannot hold to the next. If ore then runs short of a floor, it is drawn from those before.
"""

import numpy as np

from headframe_openpit.schedule.solver import ordering
from headframe_openpit.schedule.solver.annealing import Heat, anneal
from headframe_openpit.schedule.solver.mine import ROUNDING, Mine, Schedule
from headframe_openpit.schedule.solver.scoring import Judge, lenient, score, strict
from headframe_openpit.schedule.solver.shakes import log_uniform
from headframe_openpit.schedule.solver.swapping import swap
from headframe_openpit.schedule.solver.window import Window
from headframe_orebody.table import Array

COLD = Heat(first=0.1, sweeps=60, first_stiffness=0.3)
SWAPPABLE_BLOCKS = 1.5
"""A total that is farther than this from its limit is annealed before it is packed."""
UNNOTICED = 0.3
"""Spare capacity worth less than this many `delay`s is not passed on to be filled."""
RESCUES = 4


def packed(mine: Mine, schedule: Schedule, price: Array, rng: np.random.Generator) -> Schedule:
    """Fill each period as tightly as its limits allow. One that cannot keep them misses by as little as was found."""
    for t in range(mine.periods):
        schedule = _pack(Window.of(mine, schedule, price, t, t + 1), rng)
    return _passed_back(mine, schedule, strict(price), rng)


def passed_on(
    mine: Mine, schedule: Schedule, old: Array, judge: Judge, first: int, rng: np.random.Generator
) -> Schedule:
    """Mend the periods from `first` on, whose totals were `old`, until one is as the judge would have it."""
    for t in range(first, mine.periods):
        used = mine.used(schedule)
        if judge.band:
            upset = (_astray(mine, used, judge.price, judge.band) & (used != old))[t].any()
        else:
            noticed = np.abs((used - old) * judge.price)[t].sum() > UNNOTICED * mine.delay[t]
            upset = noticed or _broken(mine, used, judge)[t]
        if not upset:
            break
        schedule = _mend(Window.of(mine, schedule, judge.price, t, t + 1), judge, rng)
    return _passed_back(mine, schedule, judge, rng)


def _passed_back(mine: Mine, schedule: Schedule, judge: Judge, rng: np.random.Generator) -> Schedule:
    mended = schedule
    broken = _broken(mine, mine.used(schedule), judge)
    for t in range(mine.periods - 1, 0, -1):
        if broken[t]:
            mended = _mend(Window.of(mine, mended, judge.price, t, t - 1), judge, rng)
            broken = _broken(mine, mine.used(mended), judge)
    return schedule if mended is schedule else max(schedule, mended, key=lambda each: score(mine, judge, each))


def _broken(mine: Mine, used: Array, judge: Judge) -> Array:
    return np.asarray((mine.excess(used) > judge.band + ROUNDING).any(axis=1))


def _mend(window: Window, judge: Judge, rng: np.random.Generator) -> Schedule:
    return window.pasted(_cooled(window, rng)) if judge.band else _pack(window, rng)


def _astray(mine: Mine, used: Array, price: Array, blocks: float) -> Array:
    """Flag the totals that should be at a limit, or within it, and are some blocks away."""
    distance = np.minimum(np.abs(used - mine.upper), np.abs(used - mine.lower))
    return np.asarray((distance > blocks) & ((price != 0) | (mine.excess(used) > 0)))


def _cooled(window: Window, rng: np.random.Generator) -> Schedule:
    return anneal(window.mine, window.schedule, lenient(window.price), COLD, rng)[0]


def _pack(window: Window, rng: np.random.Generator) -> Schedule:
    """Pack a window of one period, and return the whole schedule. While it breaks a limit, try hotter and stiffer."""
    mine, price, start = window.mine, window.price, window.schedule
    if not mine.blocks:
        return window.whole
    if _astray(mine, mine.used(start), price, SWAPPABLE_BLOCKS).any():
        start = _cooled(window, rng)
    best, top = swap(mine, start, price, log_uniform(rng, 0.1, 0.5), rng)
    for attempt in range(RESCUES):
        if mine.keeps_limits(mine.used(best)):
            break
        heat = Heat(
            0.2 * 4**attempt, COLD.sweeps, last=0.1 * 3**attempt, first_stiffness=1.0, last_stiffness=3.0**attempt
        )
        found, points = swap(mine, anneal(mine, best, strict(price), heat, rng)[0], price, 0.2, rng)
        best, top = (found, points) if points > top else (best, top)
    if not mine.keeps_limits(mine.used(best)):  # Stopping short is poor, but it always gets under a ceiling.
        short = ordering.fill(mine, np.flatnonzero(best.period == 0), price)
        best = short if score(mine, strict(price), short) > top else best
    return window.pasted(best)
