"""A relaxation that ignores the order of periods. Any plan adds up to a solution of it, so its optimum is a bound.

Stretches of periods in which the same machines are up are merged, which can only hide deviations. By the end of each,
a shovel has paid for one move to each face that it has dug.
"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from headframe_dispatch.allocate.problem import FULL_MARKS, Problem
from headframe_dispatch.allocate.solver.hauls import Hauls, reachable_faces
from headframe_dispatch.mine import Array
from headframe_runtime.backends.builder import Builder


class Outline:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._builder = Builder()
        self._hauls = Hauls(problem, self._builder)
        self._faces_of = reachable_faces(problem)
        self._loading: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        self._dug: dict[int, list[int]] = defaultdict(list)
        self._builder.column(1, lower=1, cost=-FULL_MARKS)
        changes = (
            np.flatnonzero(np.diff(np.vstack([problem.shovel_up_min, problem.destination_up_min])).any(axis=0)) + 1
        )
        for first, end in pairwise([0, *changes.tolist(), problem.periods]):
            self._add_stretch(first, end)
            for shovel in range(len(problem.mine.shovels)):
                self._add_moves(shovel, end)
            self._add_faces(end)
        self.model = self._builder.model()

    def _add_stretch(self, first: int, end: int) -> None:
        problem, mine, hauls = self._problem, self._problem.mine, self._hauls
        for s, faces in enumerate(self._faces_of):
            up_min = problem.shovel_up_min[s]
            in_reach = (f for f in faces if mine.move_min(s, mine.shovels[s].face, f) < up_min[:end].sum())
            loading = {f: hauls.add_digging(s, f, first) for f in in_reach if up_min[first]}
            self._builder.row((term for each in loading.values() for term in each), most=up_min[first:end].sum())
            for f, terms in loading.items():
                self._loading[s, f] += terms
        for f in range(len(mine.faces)):
            self._dug[f] += hauls.add_hauling(f, first)
        hauls.add_goals(first, end - first)

    def dug_t(self, x: Array) -> Array:
        """By face."""
        return np.array([x[self._dug[f]].sum() for f in range(len(self._problem.mine.faces))])

    def _add_moves(self, s: int, end: int) -> None:
        """So far: loading + move_min * faces visited + (relocate_min - move_min) * other areas visited <= up_min"""
        b = self._builder
        mine = self._problem.mine
        shovel = self._problem.mine.shovels[s]
        up_min = self._problem.shovel_up_min[s, :end].sum()
        moving = []
        areas: dict[str, int] = {}
        for f in (each for each in self._faces_of[s] if each != shovel.face and self._loading[s, each]):
            face = mine.faces[f]
            loading = self._loading[s, f]
            move_min = mine.move_min(s, shovel.face, f)
            visit = b.column(1, cost=self._problem.weights.move * (end == self._problem.periods), whole=True)
            b.row([*loading, (visit, move_min - up_min)], most=0)
            if math.isfinite(face.left_t):
                b.row([*((column, 1 / face.left_t) for column, _ in loading), (visit, -1)], most=0)
            moving.append((visit, shovel.move_min or 0.0))
            if face.area != mine.faces[shovel.face].area:
                if face.area not in areas:
                    areas[face.area] = b.column(1)
                    moving.append((areas[face.area], move_min - (shovel.move_min or 0.0)))
                b.row([(visit, 1), (areas[face.area], -1)], most=0)
        b.row([*(term for f in self._faces_of[s] for term in self._loading[s, f]), *moving], most=up_min)

    def _add_faces(self, end: int) -> None:
        """left_t * dug_out[f] <= dug so far <= left_t * dug_out[predecessor]"""
        b, faces = self._builder, self._problem.mine.faces
        awaited = sorted({f for index, each in enumerate(faces) if self._dug[index] for f in each.predecessors})
        dug_out = {f: b.column(1, whole=True) for f in awaited if faces[f].left_t}
        fastest = sorted(map(self._hauls.fastest_t, range(len(self._faces_of))), reverse=True)
        for f, face in enumerate(faces):
            dug = [(each, 1.0) for each in self._dug[f]]
            most_t = min(face.left_t, end * sum(fastest[: 2 * face.max_shovels]))
            b.row(dug, most=most_t)
            if f in dug_out:
                b.row([*dug, (dug_out[f], -face.left_t)], least=0)
            for before in dug_out.keys() & face.predecessors:
                b.row([*dug, (dug_out[before], -most_t)], most=0)
