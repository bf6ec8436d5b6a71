"""The discrete part of a schedule. A gate opens once and stays open; with every gate's period fixed, an LP is left."""

from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.problem import PIT, UNDERGROUND, Mode
from headframe_underground.transition.solver.units import TRACE, Schedule, Units

SHORT = 1e-6
"""A unit with this much left is finished."""


class Gates(NamedTuple):
    """Something for each gate, such as its columns in the model or the period in which it opens."""

    finished: Array
    """By unit: it is finished, so those that need it may start."""
    ready: Array
    """By method: its lead time is over."""
    handover: Array
    """Just one: in a sequential mode, the first method has stopped and the second may produce."""
    front: Array
    """By level: overhand stoping has reached it."""


def in_turn(units: Units, mode: Mode) -> tuple[Array, Array]:
    """Return the units that produce before the handover of a sequential mode, and those that produce after it."""
    return (units.pit, units.groups) if mode == Mode.PIT_FIRST else (units.groups, units.pit)


def openings(units: Units, mode: Mode, schedule: Schedule, early: bool) -> Gates:
    """Open each gate as early, or as late, as a schedule allows. The number of periods stands for never."""
    never = units.problem.periods
    first, last = _spans(schedule.mined)
    if early:
        finished = (schedule.mined.cumsum(axis=1) < 1 - SHORT).sum(axis=1)
    else:
        finished = np.full(len(units), never)
        np.minimum.at(finished, units.needs[:, 1], first[units.needs[:, 0]])

    ready = np.array([first[units.method == method].min(initial=never) for method in (PIT, UNDERGROUND)])
    for index, method in enumerate(units.problem.methods):
        if early and not method.capital and (mode, index) != (Mode.UNDERGROUND_FIRST, PIT) and ready[index] < never:
            ready[index] = method.lead_periods

    before, after = in_turn(units, mode)
    handover = first[after].min(initial=never)
    if early and mode == Mode.PIT_FIRST:
        handover = max(last[before].max(initial=-1) + 1, ready[UNDERGROUND])
    return Gates(finished, ready, np.array([handover]), _fronts(units, schedule, early))


def _spans(mined: Array) -> tuple[Array, Array]:
    """Return each row's first period of work, or else the number of periods; and its last, or else -1."""
    periods = np.arange(mined.shape[1])
    worked = mined > TRACE
    return np.where(worked, periods, len(periods)).min(axis=1), np.where(worked, periods, -1).max(axis=1)


def _level_spans(units: Units, schedule: Schedule) -> tuple[Array, Array]:
    by_level = np.zeros((len(schedule.sills), units.problem.periods))
    np.maximum.at(by_level, units.level, schedule.mined[units.groups])
    return _spans(by_level)


def zones(units: Units, sills: Array) -> list[Array]:
    """Split the levels at sill pillars and barren rock. Each zone is listed from the bottom up."""
    levels = np.arange(len(sills))
    apart = np.flatnonzero(~units.stands_on_next | sills[:-1] | sills[1:]) + 1
    return [zone[::-1] for zone in np.split(levels, apart) if len(zone) and not sills[zone[0]]]


def _fronts(units: Units, schedule: Schedule, early: bool) -> Array:
    first, last = _level_spans(units, schedule)
    front = np.full(len(first), units.problem.periods)
    for zone in zones(units, schedule.sills):
        if early:
            front[zone] = np.maximum.accumulate(np.append(0, last[zone[:-1]]))
        else:
            front[zone] = np.minimum.accumulate(first[zone][::-1])[::-1]
    return front


def needed_sills(units: Units, schedule: Schedule) -> Array:
    """Keep only the sill pillars without which some level would have started too soon."""
    first, last = _level_spans(units, schedule)
    sills = schedule.sills.copy()
    for level in np.flatnonzero(sills):
        sills[level] = False
        too_soon = (first[zone[1:]] < np.maximum.accumulate(last[zone[:-1]]) for zone in zones(units, sills))
        sills[level] = any(each.any() for each in too_soon)
    return sills
