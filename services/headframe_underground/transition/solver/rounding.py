"""Makes a first schedule by mining units in a given order, as fast as the capacities allow.

It only has to settle the gates: the LP then chooses the rates and what to treat, and keeps the grade windows, which it
always can, since pit ore may be dumped and stopes may be left.
"""

from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.problem import PIT, UNDERGROUND, Activity, Mode
from headframe_underground.transition.solver.model import Model
from headframe_underground.transition.solver.timing import in_turn, zones
from headframe_underground.transition.solver.units import Schedule, Units

STARTED = 0.02
"""The share of a unit from which the LP counts as having started it."""


class Guide(NamedTuple):
    order: Array
    """The units to mine, each after those that it needs."""
    release: Array
    """By unit: the first period in which it may be mined."""
    treated: Array
    """By parcel: the share that is sent to the plant."""
    sills: Array
    handover: int | None = None
    """The period in which a sequential mode changes method. None: once the first is done."""


def plain_guide(model: Model) -> Guide:
    """Mine everything, from the top down and as soon as can be."""
    units = model.units
    order = np.concatenate([units.headings, units.groups, units.pit])
    if model.mode == Mode.PIT_ONLY:
        order = units.pit
    release = np.array([each.lead_periods for each in units.problem.methods])[units.method]
    return Guide(order, release, np.ones(len(units.parcel_unit)), units.idle().sills)


def guide_from(model: Model, x: Array) -> Guide:
    """Mine what a solution of the LP mostly mines, in the order of its expected periods."""
    units = model.units
    done = x[model.done[:, 1:]]
    sill = x[model.sills]
    sills = np.isin(np.arange(len(sill)), np.argsort(-sill)[: int(units.problem.stoping.sills.limit)]) & (sill > 0.25)
    scale = x[model.gates.ready[:, -1]][units.method]  # The LP may build a fraction of a mine.
    wanted = (done[:, -1] > 0.4 * scale) & (scale > 0.01)
    wanted[units.groups] &= ~sills[units.level]
    expected = (1 - done / np.maximum(done[:, -1:], 1e-9)).sum(axis=1)
    for unit, needed in units.needs.tolist():
        expected[unit] = max(expected[unit], expected[needed])
    order = np.lexsort((expected.round(6), units.method == PIT))

    ready = np.array([_half_open(x[each]) for each in model.gates.ready])
    release = np.maximum((done < STARTED).sum(axis=1) - 1, ready[units.method])
    treated = x[model.treated].sum(axis=1) / np.maximum(done[units.parcel_unit, -1], 1e-9)
    return Guide(order[wanted[order]], release, treated, sills, _half_open(x[model.gates.handover[0]]))


def zone_by_zone(units: Units, guide: Guide, sills: Array, bottom: int) -> Guide:
    """Replace the underground part of a guide: stope each zone upward, from the top zone down to a bottom level."""
    floors = np.array([each.floor for each in units.design.headings], int)
    is_decline = np.array([each.district is None for each in units.design.headings], bool)
    order: list[int] = []
    for zone in zones(units, sills):
        for level in zone[zone <= bottom]:
            floor = units.design.levels[level].floor
            order += units.headings[is_decline & (floors >= floor)].tolist()
            order += units.headings[~is_decline & (floors == floor)].tolist()
            order += units.groups[units.level == level].tolist()
    order += guide.order[units.method[guide.order] == PIT].tolist()
    underground = units.method == UNDERGROUND
    start = guide.release[underground].min(initial=units.problem.periods)
    release = np.where(underground, start, guide.release)
    return guide._replace(order=np.array(list(dict.fromkeys(order)), int), release=release, sills=sills)


def _half_open(gate: Array) -> int:
    """Return the period in which a gate of the LP gets half as far open as it ever does."""
    return int((gate[1:] < max(gate[-1], 0.01) / 2).sum())


def follow(model: Model, guide: Guide) -> Schedule:
    """Return the shares mined. Nothing is treated, so the NPV means nothing."""
    units = model.units
    mined, treated, _, _ = model.units.idle()
    use = _use(units, guide.treated)
    counted = [[(row, amount) for row, amount in enumerate(each) if amount > 0] for each in use.T.tolist()]
    needs = _waits(units, guide)
    left = dict.fromkeys(guide.order.tolist(), 1.0)
    order = _upward(units, guide.order)
    finished = set[int]()
    first, second = (set(each.tolist()) for each in in_turn(units, model.mode))
    for period in range(units.problem.periods):
        room = model.limits[:, period].tolist()
        barred = set[int]()
        if model.mode in (Mode.PIT_FIRST, Mode.UNDERGROUND_FIRST):
            is_over = first.isdisjoint(left) if guide.handover is None else period >= guide.handover
            barred = first if is_over else second
        order = [unit for unit in order if unit in left]
        for unit in order:
            if unit in barred or period < guide.release[unit] or not finished.issuperset(needs[unit]):
                continue
            share = min([left[unit], *(room[row] / amount for row, amount in counted[unit])])
            if share < min(left[unit], 1e-4):
                continue
            for row, amount in counted[unit]:
                room[row] -= share * amount
            mined[unit, period] = share
            left[unit] -= share
            if left[unit] <= 0:
                finished.add(unit)
                del left[unit]
    return Schedule(mined, treated, guide.sills, -np.inf)


def _use(units: Units, treated: Array) -> Array:
    """Return what each unit takes of each capacity. Benches that are mostly waste need not wait for the plant."""
    use, by_parcel = (each.copy() for each in np.split(units.use, [len(units)], axis=1))
    np.add.at(use.T, units.parcel_unit, (by_parcel * treated).T)
    rock_t = np.bincount(units.unit_of_pit, units.problem.tonnes[units.design.pit.block], len(units))
    for capacity, row in zip(units.problem.capacities, use, strict=True):
        if capacity.activity == Activity.PROCESSING:
            row[row < 0.1 * rock_t] = 0
    return use


def _waits(units: Units, guide: Guide) -> list[list[int]]:
    """List what each unit waits for. In overhand stoping, that includes the chosen stopes on the level below."""
    needs: list[list[int]] = [[] for _ in range(len(units))]
    for unit, needed in units.needs.tolist():
        needs[unit].append(needed)
    chosen = np.isin(units.groups, guide.order)
    for zone in zones(units, guide.sills) if units.problem.stoping.overhand else ():
        below: list[int] = []
        for level in zone:
            own = units.groups[chosen & (units.level == level)].tolist()
            for unit in own:
                needs[unit] += below
            below = own or below
    return needs


def _upward(units: Units, order: Array) -> list[int]:
    """For overhand stoping, put stopes after all development and from the bottom up, so that none waits a period."""
    if not units.problem.stoping.overhand:
        return order.tolist()  # type: ignore[no-any-return]
    rank = np.where(units.method == UNDERGROUND, -len(units), 1)
    rank[units.groups] = -units.level
    return order[np.argsort(rank[order], kind="stable")].tolist()  # type: ignore[no-any-return]
