"""Chooses a few units to be scheduled again, and others that may only change how much they draw."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_orebody.table import Array
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.options import Options, present_option, priced_options
from headframe_underground.cave.solver.pricing import Priced
from headframe_underground.cave.solver.spells import RIGID
from headframe_underground.cave.solver.units import Units

FLEXIBLE, FLEXIBLE_WITH_NEIGHBOURS = 120, 40
"""Drawpoints that keep their spells but give way in tonnes, so that the window need not balance each period itself."""
PLIANT_SHARE = 0.1
"""Of the windows, those in which a new spell may have its tonnes changed, and is not taken just as it was priced."""
SLICED_SHARE = 0.3
"""Of the windows on sliced columns, those in which totals may move to the next slice."""
FAR_SHARE = 0.2
"""Of the windows, those in which a start may move by two periods, and not one."""


class Focus(NamedTuple):
    """Where and when a window is, in a plan with these spells by unit."""

    unit: int
    period: int
    start: Array
    life: Array

    @property
    def likely_start(self) -> Array:
        """A unit that never opens might do so in this period."""
        return np.where(self.life > 0, self.start, self.period)


def window(
    setting: Setting, priced: Priced, plan: Array, size: int, trouble: Array, rng: np.random.Generator
) -> Options:
    """Free about `size` drawpoints. `trouble` is by drawpoint and period, and draws the window to it."""
    cave, _, units, evenness = setting
    focus = _focus(setting, plan, trouble, rng)
    order = np.argsort(_distances(setting, focus, rng), kind="stable")
    free = order[: max(np.searchsorted(units.sizes[order].cumsum(), size), 4)]

    is_pliant = bool(evenness) or rng.random() < PLIANT_SHARE
    options = priced_options(priced, units, _spells(setting, priced, focus, free, rng), 0 if is_pliant else RIGID)
    leeway = int(cave.draws.whole_slices or (cave.is_sliced and rng.random() < SLICED_SHARE))
    for unit in free.tolist():
        options[unit].insert(0, present_option(cave, units, unit, plan, leeway, rng))
    for unit in _flexible(setting, focus, order[len(free) :], rng).tolist():
        options[unit] = [present_option(cave, units, unit, plan, 0, rng)]
    return options


def _focus(setting: Setting, plan: Array, trouble: Array, rng: np.random.Generator) -> Focus:
    """Choose a draw where a limit is broken, or else any, with the early ones likelier since they count for more."""
    discount = setting.cave.problem.discount
    stake = ((plan > 0) + 1e-3) * (discount + 0.05 * discount[0] + 1e-9)
    weights = (trouble if trouble.any() and rng.random() < 0.9 else stake).ravel()
    d, period = divmod(rng.choice(len(weights), p=weights / weights.sum()), plan.shape[1])
    return Focus(int(setting.units.label[d]), int(period), *setting.units.spells(plan))


def _distances(setting: Setting, focus: Focus, rng: np.random.Generator) -> Array:
    """Measure from the focus: round it, along the front, scattered, or along pairs of neighbours."""
    units = setting.units
    extent_m = np.linalg.norm(np.ptp(units.points_m, axis=0)) or 1
    far = np.linalg.norm(units.points_m - units.points_m[focus.unit], axis=1) / extent_m
    early_by = focus.period - focus.likely_start
    idle_for = np.maximum(np.maximum(-early_by - 1, early_by - np.maximum(focus.life, 1)), 0)
    match rng.choice(4, p=(0.15, 0.05, 0.05, 0.75) if setting.evenness else (0.3, 0.5, 0.2, 0)):
        case 0:
            distance = far + 0.1 * idle_for
        case 1:
            distance = (
                np.abs(early_by + rng.uniform(-1, 1)) + 2 * _is_hemmed_in(setting, focus) + rng.random(len(units)) + far
            )
        case 2:
            distance = idle_for + rng.random(len(units)) + 2 * ((focus.life == 0) & _is_hemmed_in(setting, focus))
        case _:
            distance = _steps(units, focus.unit) + far
    return np.asarray(distance)


def _is_hemmed_in(setting: Setting, focus: Focus) -> Array:
    """Flag the units that can start neither sooner nor later, unless another moves too."""
    units = setting.units
    tied = units.arcs[focus.start[units.arcs[:, 0]] == focus.start[units.arcs[:, 1]]]
    cannot_wait, cannot_hurry = (np.isin(np.arange(len(units)), each) for each in tied.T)
    return np.asarray(cannot_hurry & (cannot_wait | (focus.life == 0)))


def _steps(units: Units, source: int) -> Array:
    """Count steps through the layout: one along a pair of neighbours, and three along any other arc."""
    pairs, arcs = (
        sparse.csr_array((np.ones(len(each), bool), tuple(each.T)), shape=(len(units),) * 2)
        for each in (units.label[units.direction.pairs], units.arcs)
    )
    return np.asarray(csgraph.dijkstra(1.0 * pairs + 3.0 * (arcs > pairs), directed=False, indices=source))


def _spells(
    setting: Setting, priced: Priced, focus: Focus, free: Array, rng: np.random.Generator
) -> Iterator[tuple[int, int, int]]:
    """Yield a unit, a start and a life for each spell that is near the present one, and in order with those held."""
    cave, _, units, evenness = setting
    worth = units.total(priced.worth)
    reach = 2 if rng.random() < FAR_SHARE else 1
    may_stay_shut = not cave.problem.draw.must_open
    is_free = np.isin(np.arange(len(units)), free)
    soonest = np.maximum(focus.likely_start - reach, 0)
    last = np.minimum(focus.likely_start + reach, cave.periods - 1)
    earliest = units.put_off(np.where(is_free, soonest, focus.start))
    latest = units.brought_forward(np.where(is_free, cave.periods if may_stay_shut else last, focus.start))
    for unit in free.tolist():
        for start in range(earliest[unit], min(last[unit], latest[unit]) + 1):
            yield from (
                (unit, start, life) for life in _lives(worth[unit, start], focus.life[unit], bool(evenness), rng)
            )
        if focus.life[unit] and latest[unit] == cave.periods:
            yield unit, cave.periods, 0


def _flexible(setting: Setting, focus: Focus, others: Array, rng: np.random.Generator) -> Array:
    """Choose among some units, listed from the nearest, of those that draw at about the time of the focus."""
    start, life = focus.start[others], focus.life[others]
    near = others[(life > 0) & (start <= focus.period + 1) & (start + life >= focus.period)]
    if not setting.evenness:
        rng.shuffle(near)
    most = FLEXIBLE_WITH_NEIGHBOURS if setting.evenness else FLEXIBLE
    return np.asarray(near[setting.units.sizes[near].cumsum() <= most])


def _lives(worth: Array, now: int, is_blind: bool, rng: np.random.Generator) -> Iterator[int]:
    """Yield the best life at the prices, the present one, and sometimes one more or less.

    The prices are blind to the neighbour rules, so with those there is always such a third.
    """
    best = int(worth.argmax()) + 1
    other = (now or best) + rng.choice([-1, 1]) if is_blind or rng.random() < 0.7 else best
    return (int(each) for each in sorted({best, now, other}) if 0 < each <= len(worth) and np.isfinite(worth[each - 1]))
