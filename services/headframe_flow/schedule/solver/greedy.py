"""The usual practice: in each period, go through the faces by falling grade and take each one that still fits."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from headframe_flow.schedule.problem import ORE, Face, Period, Plan, Problem
from headframe_flow.schedule.solver.grades import blend_window
from headframe_flow.schedule.solver.haulage import Way
from headframe_flow.schedule.solver.life import life_of
from headframe_flow.schedule.solver.one_period import OnePeriod
from headframe_flow.schedule.solver.room import Room
from headframe_runtime.clock import Clock

STORING_COST = 1e4
"""Against 1 for a link: rock is stored only when it cannot be delivered."""


def by_falling_grade(problem: Problem, clock: Clock, ignore_waste_limit: bool = False) -> Plan | None:
    """Apply rule 1, or with `ignore_waste_limit` rule 2. None if time runs out.

    Faces that must be worked go first. Nothing looks ahead, so minimum tonnes can be missed.
    """
    lives = {face.name: life_of(face) for face in problem.faces}
    router = _Router(problem, ignore_waste_limit, clock)
    done: Counter[str] = Counter()
    work: set[tuple[int, str]] = set()
    for period in problem.periods:
        open_faces = [
            (face, lives[face.name].share(done[face.name] + 1))
            for face in problem.faces
            if face.name not in period.unavailable
            and done[face.name] < lives[face.name].periods
            and all(done[before] >= lives[before].periods for before in face.predecessors)
        ]
        owed = {face.name for face in problem.faces if face.min_periods and done[face.name] < face.min_periods.limit}
        order = {f.name: (f.name not in period.must_work, f.name not in owed, -f.grade_g_per_t) for f, _ in open_faces}
        open_faces.sort(key=lambda each: order[each[0].name])
        router.open(period)
        taken = _fill(problem, period, open_faces, router)
        if not router.close():
            return None
        done.update(face.name for face in taken)
        work |= {(period.number, face.name) for face in taken}
    return Plan(frozenset(work), router.moved[Way.LINK], router.moved[Way.DELIVERY])


def _fill(problem: Problem, period: Period, waiting: Sequence[tuple[Face, float]], router: "_Router") -> list[Face]:
    """Take what fits. A face that would put the blend outside every window waits until others have made room."""
    floor, ceiling = blend_window(problem, period)
    most = period.max_active_faces.limit if period.max_active_faces else np.inf
    taken: list[Face] = []
    ore_t = metal_g = 0.0
    while waiting:
        count = len(taken)
        off_grade = []
        for face, share in waiting:
            t, g = ore_t + share * face.ore_t, metal_g + share * face.ore_t * face.grade_g_per_t
            if t > 0 and not floor <= g / t <= ceiling and face.name not in period.must_work:
                off_grade.append((face, share))
            elif len(taken) < most and router.add_if_it_fits(face, share):
                taken.append(face)
                ore_t, metal_g = t, g
        waiting = off_grade if len(taken) > count else []
    return taken


class _Router:
    """Routes one period after another, as faces are added to it."""

    def __init__(self, problem: Problem, ignore_waste_limit: bool, clock: Clock) -> None:
        self._haulage = haulage = OnePeriod(problem)
        self._ignore_waste_limit = ignore_waste_limit
        self._clock = clock
        self._cost = np.array(
            [{Way.LINK: 1.0, Way.DELIVERY: 0.0, Way.STOCK: STORING_COST}[e.way] for e in haulage.exits]
        )
        self._supply = np.zeros(len(haulage.balance_row))
        for storage in problem.storages:
            self._supply[haulage.balance_row[storage.node, storage.material]] = storage.opening_t
        self._room = Room(haulage, clock)
        self._number = 0
        self.moved: dict[Way, dict[tuple[int, str, str], float]] = {way: {} for way in Way}

    def open(self, period: Period) -> None:
        kept = {place: rule for place, rule in period.max_t.items() if place[1] == ORE or not rule.limit}
        period = replace(period, min_t={}, max_t=kept if self._ignore_waste_limit else period.max_t)
        self._room.open(self._haulage.model(period, storing=True).costing(self._cost), self._supply)
        self._number = period.number

    def add_if_it_fits(self, face: Face, share: float) -> bool:
        rows = self._haulage.balance_row
        return self._room.add_if_it_fits({rows[face.node, m]: share * t for m, t in face.t_per_period.items()})

    def close(self) -> bool:
        """Record the period's routing and carry its stock over. False if time has run out."""
        tonnes = self._room.route({})
        if tonnes is None or self._clock.expired:
            return False
        self._supply = np.zeros(len(self._supply))
        for e in np.flatnonzero(tonnes > 1e-7):
            each = self._haulage.exits[e]
            self.moved[each.way][self._number, each.name, each.material] = float(tonnes[e])
            if each.way is Way.STOCK:
                self._supply[self._haulage.balance_row[each.node, each.material]] = tonnes[e]
        return True
