"""One design, added up into the units that the model mines, and schedules of those units."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_underground.transition.problem import (
    NO_BIN,
    PIT,
    UNDERGROUND,
    Activity,
    Design,
    Heading,
    Mode,
    Problem,
    Window,
)
from headframe_underground.transition.values import margin, stoping_value

TRACE = 1e-7
"""A share this small is the LP's rounding."""


class Schedule(NamedTuple):
    mined: Array
    """Shares, by unit and period."""
    treated: Array
    """Shares, by parcel and period."""
    sills: Array
    """Flags, by level."""
    npv: float


class Units:
    """Bench-phases, then headings, then groups of stopes. Each comes after all that it needs.

    A parcel is the ore of one bench-phase in one grade bin, which may be treated or dumped. Arrays by item have the
    units first and then the parcels.
    """

    def __init__(self, problem: Problem, design: Design) -> None:
        self.problem = problem
        self.design = design
        pit = design.pit
        stopes = design.stopes
        phases, self.unit_of_pit = _grouped(pit.pushback, -problem.layer[pit.block])
        groups, group_of_stope = _grouped(stopes.level, stopes.district, -stopes.bin)
        self.ore = pit.block[pit.bin != NO_BIN]
        parcels, self.parcel_of_ore = _grouped(self.unit_of_pit[pit.bin != NO_BIN], pit.bin[pit.bin != NO_BIN])
        self.parcel_unit = parcels[:, 0]

        counts = len(phases), len(design.headings), len(groups)
        self.activity = np.repeat([Activity.PIT_MINING, Activity.DEVELOPMENT, Activity.STOPING], counts)
        self.pit, self.headings, self.groups = np.split(np.arange(sum(counts)), np.cumsum(counts[:2]))
        self.method = np.where(self.activity == Activity.PIT_MINING, PIT, UNDERGROUND)
        self.unit_of_stoped = self.groups[group_of_stope[stopes.stope]]
        self.level = groups[:, 0]
        """By group."""
        self.stands_on_next = np.array([upper.floor == lower.top for upper, lower in pairwise(design.levels)], bool)
        """By level but the lowest: whether there is no barren rock between it and the one below."""
        self.needs = np.array([*_pit_arcs(phases), *self._underground_arcs(groups)], np.intp).reshape(-1, 2)
        """Rows of a unit and one that must be finished before it starts."""

        self.length_m = np.array(list(design.headings.values()))
        self.value = self._value()
        self.feed_t = self._in_feed(problem.tonnes, diluted=True)
        self.use = self._use(groups[:, 1])
        """What each item takes of each capacity."""

    def __len__(self) -> int:
        return len(self.activity)

    def metal(self, window: Window) -> Array:
        """Return what each item brings to the plant, in tonnes times grade."""
        return self._in_feed(self.problem.tonnes * window.grade, diluted=False)

    def periods_of(self, mined: Array, some: Array) -> Array:
        return np.flatnonzero((mined[some] > TRACE).any(axis=0))

    def starts(self, mined: Array) -> list[int | None]:
        """Return when each method's capital must be paid, which is as late as can be."""
        worked = (self.periods_of(mined, self.method == method) for method in (PIT, UNDERGROUND))
        pairs = zip(worked, self.problem.methods, strict=True)
        return [int(periods[0]) - method.lead_periods if len(periods) else None for periods, method in pairs]

    def schedule(self, mined: Array, treated: Array, sills: Array) -> Schedule:
        """Clear away traces, and value what is left."""
        problem = self.problem
        mined = np.where(mined > TRACE, mined, 0.0)
        treated = np.minimum(np.where(treated > TRACE, treated, 0.0), mined[self.parcel_unit])
        cash = self.value @ np.vstack([mined, treated])
        for method, start in zip(problem.methods, self.starts(mined), strict=True):
            if start is not None:
                cash[start] -= method.capital
        return Schedule(mined, treated, sills, float(cash @ problem.discount))

    def idle(self) -> Schedule:
        periods = self.problem.periods
        levels = len(self.design.levels)
        mined = np.zeros((len(self), periods))
        treated = np.zeros((len(self.parcel_unit), periods))
        return Schedule(mined, treated, np.zeros(levels, bool), 0.0)

    def modes_of(self, schedule: Schedule) -> list[Mode]:
        """Return every mode that a schedule fits."""
        dug, stoped = (self.periods_of(schedule.mined, each) for each in (self.pit, self.groups))
        alone = not (len(dug) and len(stoped))
        fits = {
            Mode.PIT_ONLY: not schedule.mined[self.method == UNDERGROUND].any(),
            Mode.UNDERGROUND_ONLY: self.design.floor == self.problem.no_pit,
            Mode.PIT_FIRST: alone or dug[-1] < stoped[0],
            Mode.UNDERGROUND_FIRST: alone or stoped[-1] < dug[0],
            Mode.SIMULTANEOUS: True,
        }
        return [mode for mode in fits if fits[mode]]

    def _total(self, item: Array, amount: Array) -> Array:
        return np.bincount(item, amount, len(self) + len(self.parcel_unit)).astype(float)

    def _value(self) -> Array:
        problem = self.problem
        design = self.design
        value = self._total(self.unit_of_stoped, stoping_value(problem, design.stopes.block))
        value += self._total(len(self) + self.parcel_of_ore, margin(problem, PIT, self.ore))
        value -= self._total(self.unit_of_pit, problem.methods[PIT].cost[design.pit.block])
        value[self.headings] -= problem.stoping.cost_per_m * self.length_m
        return value

    def _in_feed(self, by_block: Array, diluted: bool) -> Array:
        pit, underground = (each.feed_per_t if diluted else each.recovery for each in self.problem.methods)
        from_pit = self._total(len(self) + self.parcel_of_ore, by_block[self.ore])
        return pit * from_pit + underground * self._total(self.unit_of_stoped, by_block[self.design.stopes.block])

    def _use(self, group_district: Array) -> Array:
        problem = self.problem
        design = self.design
        district = np.full(len(self.value), -1)
        district[self.groups] = group_district
        district[self.headings] = [-1 if each.district is None else each.district for each in design.headings]
        amounts = {
            Activity.PIT_MINING: self._total(self.unit_of_pit, problem.tonnes[design.pit.block]),
            Activity.STOPING: self._total(self.groups, self.feed_t[self.groups]),
            Activity.DEVELOPMENT: self._total(self.headings, self.length_m),
            Activity.PROCESSING: self.feed_t,
        }
        rows = [amounts[e.activity] * (e.district is None or district == e.district) for e in problem.capacities]
        return np.reshape(rows, (len(rows), len(district)))

    def _underground_arcs(self, groups: Array) -> list[tuple[int, int]]:
        """Each needs the last stretch of decline before it, and stopes need their drives instead if they have any."""
        unit_of = dict(zip(self.design.headings, self.headings.tolist(), strict=True))
        arcs = list[tuple[int, int]]()
        decline = list[int]()
        for level, members in groupby(range(len(groups)), lambda group: groups[group, 0]):
            floor = self.design.levels[level].floor
            if (stretch := unit_of.get(Heading(floor, None))) is not None:
                arcs += [(stretch, each) for each in decline]
                decline = [stretch]
            for group in members:
                waiting = int(self.groups[group])
                if (drives := unit_of.get(Heading(floor, int(groups[group, 1])))) is not None:
                    arcs.append((waiting, drives))
                    waiting = drives
                arcs += [(waiting, each) for each in decline]
        return sorted(set(arcs))

    def ancestry(self) -> sparse.csr_array:
        """Flag, by unit, all that it needs directly or through others."""
        flags = np.zeros((len(self), len(self)), bool)
        for unit, needed in self.needs.tolist():
            flags[unit] |= flags[needed]
            flags[unit, needed] = True
        return sparse.csr_array(flags)


def _grouped(*keys: Array) -> tuple[Array, Array]:
    """Return the distinct rows of some columns of small whole numbers, in order, and each row's position among them."""
    code = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        code = (code << 20) + key
    _, a_row, group = np.unique(code, return_index=True, return_inverse=True)
    return np.column_stack([key[a_row] for key in keys]).astype(np.intp), group


def _pit_arcs(phases: Array) -> list[tuple[int, int]]:
    """Given rows of pushback and depth, link each to those no later and no deeper that no other link implies."""
    arcs = []
    members = [np.flatnonzero(phases[:, 0] == each) for each in np.unique(phases[:, 0])]
    for unit, (pushback, depth) in enumerate(phases.tolist()):
        covered = -np.inf
        for earlier in members[pushback::-1]:
            before = earlier[(phases[earlier, 1] <= depth) & (earlier < unit)]
            if len(before) and phases[before[-1], 1] > covered:
                arcs.append((unit, int(before[-1])))
                covered = phases[before[-1], 1]
    return arcs
