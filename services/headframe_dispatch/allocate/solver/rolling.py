"""Plans period by period. Each step solves one period exactly, with a rough look at the next few, and keeps it."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from headframe_dispatch.allocate.problem import FULL_MARKS, Plan, Problem
from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.hauls import reachable_faces
from headframe_dispatch.allocate.solver.solving import briefly, tidied
from headframe_dispatch.mine import Array, Outage
from headframe_runtime.clock import Clock
from headframe_runtime.validation import fold

DUG_OUT_T = 1e-3
STEP_GAP = 2e-3
UNALLOTTED = 0.15
"""What a tonne beyond a face's allotment costs, as a share of a tonne of production."""


class Step(Formulation):
    """The first period, and the others merged into one in which each shovel works anywhere in the area that it is in.

    So a relocation is made now or not at all, and is weighed against what it brings over all those periods.
    """

    def __init__(self, problem: Problem, faces_of: list[list[int]], allotted_t: Array | None) -> None:
        self._allotted_t = allotted_t
        super().__init__(problem, faces_of)

    def _add_periods(self) -> None:
        self._add_period(0)
        self._price_moves_back()
        if self._allotted_t is not None:
            price = UNALLOTTED * FULL_MARKS / self.problem.wanted_t / self.problem.periods
            for face, columns in self._dug.items():
                self._builder.row(
                    [*((each, 1) for each in columns), (self._builder.column(cost=price), -1)],
                    most=self._allotted_t[face],
                )
        if (length := self.problem.periods - 1) > 0:
            near = self._near_faces()
            for shovel, faces in enumerate(reachable_faces(self.problem)):
                self._work_on(shovel, [each for each in faces if each in near], length)
            for face in near:
                self._dug[face] += self.hauls.add_hauling(face, 1)
            for face in near:
                self._limit_roughly(face)
            self.hauls.add_goals(1, length)

    def _near_faces(self) -> list[int]:
        """Those that a shovel can start on now, and those that they uncover."""
        faces, now = self.mine.faces, {face for faces in self.faces_of for face in faces}
        return [
            f
            for f, face in enumerate(faces)
            if face.left_t and all(each in now or not faces[each].left_t for each in face.predecessors)
        ]

    def _work_on(self, s: int, faces: list[int], length: int) -> None:
        mine = self.mine
        shovel = self.mine.shovels[s]
        up_min = self.problem.shovel_up_min[s]
        loading: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for f in self.faces_of[s]:
            on_the_way_min = min(max(mine.move_min(s, shovel.face, f) - up_min[0], 0), up_min[1:].sum())
            loading[mine.faces[f].area].append((self.at[s, f, 0], on_the_way_min - up_min[1:].sum()))
        for f in (each for each in faces if mine.faces[each].area in loading):
            moving_min = (shovel.move_min or 0) / max(mine.faces[f].left_t, self.hauls.fastest_t(s))
            loading[mine.faces[f].area] += [
                (column, each + moving_min) for column, each in self.hauls.add_digging(s, f, 1)
            ]
        for terms in loading.values():
            self._builder.row(terms, most=0)

    def _limit_roughly(self, f: int) -> None:
        faces = self.mine.faces
        if math.isfinite(left_t := faces[f].left_t):
            share = [(each, 1 / left_t) for each in self._dug[f]]
            self._builder.row(share, most=1)
            for before in (each for each in faces[f].predecessors if faces[each].left_t):
                self._builder.row([*share, *((each, -1 / faces[before].left_t) for each in self._dug[before])], most=0)


def first_period(
    problem: Problem, clock: Clock, moving: Array, allotted_t: Array | None = None, seed: int = 0
) -> Plan | None:
    """Plan one period, looking at the problem's others. The work is fixed, so unless the clock ends it this repeats.

    Shovels that are `moving` go on to where they are bound.
    """
    mine = problem.mine
    at = [each.face for each in problem.mine.shovels]
    bound_for = {at[each] for each in np.flatnonzero(moving)}

    def may_start(s: int, f: int) -> bool:
        uncovered = all(each in at or not mine.faces[each].left_t for each in mine.faces[f].predecessors)
        in_time = mine.move_min(s, at[s], f) < problem.shovel_up_min[s].sum()
        has_room = (
            sum(face == f and problem.shovel_up_min[other, 0] > 0 for other, face in enumerate(at))
            < mine.faces[f].max_shovels
        )
        return bool(uncovered and in_time and has_room and f not in bound_for and not moving[s])

    step = Step(
        problem,
        [[f for f in faces if f == at[s] or may_start(s, f)] for s, faces in enumerate(reachable_faces(problem))],
        allotted_t,
    )
    if (x := briefly(step.model, clock, STEP_GAP / problem.periods, seed=seed)) is None or clock.expired:
        return None
    plan = tidied(step, x, clock)
    return Plan(plan.faces[:, :1], {path: t for path, t in plan.t.items() if path.period == 0})


def _shortened(problem: Problem, periods: int) -> Problem:
    """A few periods are marked out of 100 just as all of them are, so the prices of moves must grow to match."""
    scale = problem.periods / periods
    return replace(problem.with_moves_dearer(scale, scale), periods=periods)


def rolling(problem: Problem, ahead: int, allotted_t: Array | None, clock: Clock, seed: int = 0) -> Array | None:
    """Return the face of each shovel in each period. Each step looks `ahead` periods past its own.

    Keeping to tonnes by face that blend well over the whole horizon leaves, at each step, a rest that still does.
    """
    mine = problem.mine
    found: list[Array] = []
    at = np.array([each.face for each in mine.shovels])
    left_t = np.array([each.left_t for each in mine.faces])
    moving_min = np.zeros(len(at))
    unspent_t = None if allotted_t is None else allotted_t.copy()
    visited = problem.left_faces
    for period in range(problem.periods):
        now_min = period * problem.period_min
        outages = [
            Outage(name, max(start - now_min, 0), end - now_min)
            for name, start, end in problem.outages
            if end > now_min
        ]
        outages += [
            Outage(fold(each.name), 0, minutes)
            for each, minutes in zip(mine.shovels, moving_min, strict=True)
            if minutes
        ]
        rest = replace(
            _shortened(problem, min(1 + ahead, problem.periods - period)),
            mine=mine.at(at, left_t),
            outages=outages,
            left_faces=visited,
        )
        visited |= set(enumerate(at.tolist()))
        if (plan := first_period(rest, clock, moving_min > 0, unspent_t, seed)) is None:
            return None
        moving_min += [mine.move_min(s, at[s], face) for s, face in enumerate(plan.faces[:, 0])]
        moving_min = (moving_min - problem.shovel_up_min[:, period]).clip(0)
        at = plan.faces[:, 0]
        found.append(at)
        for path, t in plan.t.items():
            left_t[path.face] -= t
            if unspent_t is not None:
                unspent_t[path.face] = max(unspent_t[path.face] - t, 0)
        left_t[left_t < DUG_OUT_T] = 0
    return np.array(found).T
