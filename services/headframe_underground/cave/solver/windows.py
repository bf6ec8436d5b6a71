"""Chooses a few units to be scheduled again, and others that may only change how much they draw."""

from collections.abc import Iterator

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.options import Options, present_option, priced_options
from headframe_underground.cave.solver.pricing import Priced
from headframe_underground.cave.solver.spells import RIGID

FLEXIBLE = 120
"""Drawpoints that keep their spells but give way in tonnes, so that the window need not balance each period itself."""
PLIANT_SHARE = 0.1
"""Of the windows, those in which a new spell may have its tonnes changed, and is not taken just as it was priced."""
SLICED_SHARE = 0.3
"""Of the windows on sliced columns, those in which totals may move to the next slice."""


def window(
    setting: Setting, priced: Priced, plan: Array, size: int, trouble: Array, rng: np.random.Generator
) -> Options:
    """Free about `size` drawpoints round one period.

    `trouble` is by drawpoint and period, and draws the window to it.
    """
    cave, _, units, evenness = setting
    start, life = units.spells(plan)
    worth = units.total(priced.worth)
    centre, period = _centre(units.label, plan, trouble, rng)
    free = _free_units(setting, start, life, centre, period, size, rng)

    reach = 1 if rng.random() < 0.8 else 2
    is_free = np.isin(np.arange(len(units)), free)
    earliest = units.put_off(np.where(is_free, np.maximum(start - reach, 0), start))
    latest = units.brought_forward(np.where(is_free, np.minimum(start + reach, cave.periods), start))
    if not cave.problem.draw.must_open:  # Any may be dropped, and any that is not open may be taken up in this period.
        earliest = units.put_off(np.where(is_free & (life == 0), period, earliest))
        latest = units.brought_forward(np.where(is_free, cave.periods, start))
    spells = [
        (unit, first, lasts)
        for unit in free.tolist()
        for first in _starts(
            int(start[unit]) if life[unit] else period, reach, earliest[unit], latest[unit], cave.periods
        )
        for lasts in _lives(worth[unit, first], life[unit], bool(evenness), rng)
    ]
    if not cave.problem.draw.must_open:
        spells += [(unit, cave.periods, 0) for unit in free[(latest[free] == cave.periods) & (life[free] > 0)].tolist()]
    leeway = int(cave.draws.whole_slices or (cave.is_sliced and rng.random() < SLICED_SHARE))
    options = priced_options(priced, units, spells, 0 if evenness or rng.random() < PLIANT_SHARE else RIGID)

    beside = np.flatnonzero((life > 0) & (start <= period + 1) & (start + life >= period) & ~is_free)
    far_m = np.linalg.norm(units.points_m[beside] - units.points_m[centre], axis=1)
    beside = beside[np.argsort(far_m if evenness else rng.random(len(beside)))]
    for unit in beside[units.sizes[beside].cumsum() <= FLEXIBLE].tolist():
        options[unit] = [present_option(cave, units, unit, plan, 0, rng)]
    for unit in free.tolist():
        options[unit].insert(0, present_option(cave, units, unit, plan, leeway, rng))
    return options


def _centre(label: Array, plan: Array, trouble: Array, rng: np.random.Generator) -> tuple[int, int]:
    weights = (trouble if trouble.any() and rng.random() < 0.9 else (plan > 0) + 1e-3).ravel()
    d, period = divmod(rng.choice(len(weights), p=weights / weights.sum()), plan.shape[1])
    return int(label[d]), int(period)


def _free_units(
    setting: Setting, start: Array, life: Array, centre: int, period: int, size: int, rng: np.random.Generator
) -> Array:
    """Take those that draw near the period: round the centre, or along the front, or scattered."""
    units, periods = setting.units, setting.cave.periods
    offset_m = units.points_m - units.points_m[centre]
    far = np.linalg.norm(offset_m, axis=1) / (np.linalg.norm(np.ptp(units.points_m, axis=0)) or 1)
    could_start = np.where(life > 0, start, period)
    idle_for = np.maximum(np.maximum(could_start - period - 1, period - could_start - np.maximum(life, 1)), 0)
    before, after = units.arcs.T
    is_tied = start[before] == start[after]
    is_held_back, is_held_up = (np.isin(np.arange(len(units)), each[is_tied]) for each in (after, before))
    is_on_front = ~is_held_back | (~is_held_up & (start < periods))
    kind = rng.choice(3, p=(0.8, 0.1, 0.1) if setting.evenness else (0.3, 0.5, 0.2))
    distance = (
        far + 0.1 * idle_for,
        np.abs(could_start - period + rng.uniform(-1, 1)) + 2 * ~is_on_front + rng.random(len(units)) + far,
        idle_for + rng.random(len(units)) + 2 * ((life == 0) & ~is_on_front),
    )[kind]
    order = np.argsort(distance, kind="stable")
    return order[: max(np.searchsorted(units.sizes[order].cumsum(), size), 4)]


def _starts(now: int, reach: int, earliest: int, latest: int, periods: int) -> range:
    return range(max(now - reach, earliest), min(now + reach, latest, periods - 1) + 1)


def _lives(worth: Array, now: int, is_blind: bool, rng: np.random.Generator) -> Iterator[int]:
    """Yield the best life at the prices, the present one, and sometimes one more or less.

    The prices are blind to the neighbour rules, so with those there is always such a third.
    """
    best = int(worth.argmax()) + 1
    other = (now or best) + rng.choice([-1, 1]) if is_blind or rng.random() < 0.7 else best
    return (int(each) for each in sorted({best, now, other}) if 0 < each <= len(worth) and np.isfinite(worth[each - 1]))
