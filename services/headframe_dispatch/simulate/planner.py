"""The upper stage inside a simulation: the same model as `allocate`, over a short horizon."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from headframe_dispatch.allocate import problem as allocation
from headframe_dispatch.allocate.solver.rolling import first_period
from headframe_dispatch.allocate.targets import may_exceed, spans_of
from headframe_dispatch.mine import Array, Outage
from headframe_dispatch.simulate.problem import Problem
from headframe_runtime.clock import Clock
from headframe_runtime.validation import fold

MOST_PERIODS = 6


class OutOfTime(Exception):
    """The time limit came in the middle of a run."""


class Targets(NamedTuple):
    faces: Array
    """Of each shovel."""
    t_per_min: Array
    """By face and destination."""
    may_exceed: Array
    """By destination."""
    truck_h: Array
    """By truck type and face."""


class Planner:
    """It remembers its answers, since most allocations start from a state that has been seen before."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem = problem
        self._clock = clock
        mine = problem.mine
        moves_min = [each.relocate_min or each.move_min for each in mine.shovels if each.move_min is not None]
        self._periods = min(math.ceil(max(moves_min) / problem.reallocate_min) + 1, MOST_PERIODS) if moves_min else 1
        self._ample_t = self._periods * problem.reallocate_min / 60 * sum(mine.shovel_t_per_h)
        self._known: dict[tuple[bytes, bytes, bytes, tuple[str, ...]], Targets] = {}

    def targets(self, faces: Array, left_t: Array, moving_min: Array, closed: tuple[str, ...]) -> Targets:
        """Nobody knows how long a failure will last, so it is planned for as if for good, and again when it ends."""
        left_t = np.where(np.isinf(left_t), left_t, np.minimum(left_t, self._ample_t))
        key = faces.tobytes(), left_t.tobytes(), moving_min.tobytes(), closed
        if key not in self._known:
            self._known[key] = self._solved(faces, left_t, moving_min, closed)
        return self._known[key]

    def _solved(self, faces: Array, left_t: Array, moving_min: Array, closed: tuple[str, ...]) -> Targets:
        study, mine = self._problem, self._problem.mine
        # A shovel that has been mended may find another at its face.
        there = (
            np.bincount(faces, [each.name not in closed for each in mine.shovels], len(mine.faces)).astype(int).tolist()
        )
        roomy = (
            replace(each, max_shovels=max(each.max_shovels, count))
            for each, count in zip(mine.faces, there, strict=True)
        )
        mine = replace(mine, faces=tuple(roomy)).at(faces, left_t)
        outages = [Outage(fold(name), 0, math.inf) for name in closed]
        outages += [
            Outage(fold(each.name), 0, minutes)
            for each, minutes in zip(mine.shovels, moving_min, strict=True)
            if minutes
        ]
        problem = allocation.Problem(
            mine, self._periods, study.reallocate_min, study.production_t_per_h, study.allocation_weights, outages
        )
        if (plan := first_period(problem, self._clock, moving_min > 0)) is None:
            raise OutOfTime
        t_per_min = np.zeros((len(mine.faces), len(mine.destinations)))
        truck_h = np.zeros((len(mine.truck_types), len(mine.faces)))
        spans = spans_of(problem, plan)
        faces = plan.faces[:, 0].copy()
        for index, machine in enumerate(mine.shovels):
            # It stays to finish a face, and is planned for again then. If it is to leave some, it may as well go now.
            dug_t = sum(t for path, t in plan.t.items() if path.face == machine.face)
            if (0, index, machine.face) in spans and dug_t >= left_t[machine.face] - 1:
                faces[index] = machine.face
        for (_, shovel, face, destination, kind), t in (
            each for each in plan.t.items() if each[0].face == faces[each[0].shovel]
        ):
            start_min, end_min = spans[0, shovel, face]
            t_per_min[face, destination] += t / (end_min - start_min)
            cycle_min = mine.shovels[shovel].load_min[kind] + mine.away_min(kind, face, destination)
            truck_h[kind, face] += t / mine.truck_types[kind].payload_t * cycle_min / 60
        welcome = np.array([may_exceed(problem, each) for each in range(len(mine.destinations))])
        return Targets(faces, t_per_min, welcome, truck_h)
