"""The goal programme, with shovels that move.

at[s,f,t]       1 if shovel s ends period t at face f, or on its way there
arrives[s,f,t]  1 if it sets out for f in t
dug_out[f,t]    1 if f is finished by the end of t
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from headframe_dispatch.allocate.problem import FULL_MARKS, Path, Plan, Problem
from headframe_dispatch.allocate.solver.hauls import Hauls
from headframe_dispatch.mine import Array
from headframe_runtime.backends.builder import Builder

LEAST_T = 1e-4


class Formulation:
    def __init__(self, problem: Problem, faces_of: Sequence[Sequence[int]]) -> None:
        """`faces_of` lists where each shovel may go. With less than all that it can reach, this is a restriction."""
        self.problem = problem
        self.mine = problem.mine
        self.faces_of = faces_of
        self._builder = Builder()
        self.hauls = Hauls(problem, self._builder)
        self.at: dict[tuple[int, int, int], int] = {}
        self._arrives: dict[tuple[int, int, int], int] = {}
        self._moves: dict[tuple[int, int], tuple[int, int]] = {}
        self._dug_out: dict[tuple[int, int], int] = {}
        self._dug: dict[int, list[int]] = defaultdict(list)
        self._builder.column(1, lower=1, cost=-FULL_MARKS)
        self._add_periods()
        self.model = self._builder.model()
        self.rows_of = self._builder.rows_of

    def _add_periods(self) -> None:
        for period in range(self.problem.periods):
            self._add_period(period)
        self._count_visits()
        self._price_moves_back()

    def _add_period(self, period: int) -> None:
        used = sorted({face for faces in self.faces_of for face in faces})
        for shovel in range(len(self.mine.shovels)):
            self._place_shovel(shovel, period)
            self._limit_digging(shovel, period)
        for face in sorted({before for each in used for before in self.mine.faces[each].predecessors}):
            self._dug_out[face, period] = self._builder.column(face in used, whole=True)
        for face in used:
            self._limit_face(face, period)
        self.hauls.add_goals(period)

    def _place_shovel(self, s: int, t: int) -> None:
        """A shovel is at one face, and sets out for another only when it is up and its last move is done.

        sum(at[s,f,t] for f) = 1;  at[s,f,t] >= arrives[s,f,t] >= at[s,f,t] - at[s,f,t-1];  likewise for areas
        """
        b = self._builder
        mine = self.mine
        faces = self.faces_of[s]
        home = self.mine.shovels[s].face
        for f in faces:
            self.at[s, f, t] = b.column(1, whole=len(faces) > 1)
        b.row(((self.at[s, f, t], 1) for f in faces), least=1, most=1)
        if len(faces) == 1:
            return

        def require_start(start: int, among: list[int]) -> None:
            before = [(self.at[s, f, t - 1], -1.0) for f in among] if t else []
            b.row([*((self.at[s, f, t], 1.0) for f in among), *before, (start, -1)], most=not t and home in among)

        moves = b.column(float(self.problem.shovel_up_min[s, t] > 0), cost=self.problem.weights.move)
        relocates = b.column(1)
        areas = defaultdict(list)
        for f in faces:
            self._arrives[s, f, t] = b.column(1)
            require_start(self._arrives[s, f, t], [f])
            b.row([(self._arrives[s, f, t], 1), (self.at[s, f, t], -1)], most=0)
            areas[mine.faces[f].area].append(f)
        b.row([*((self._arrives[s, f, t], 1) for f in faces), (moves, -1)], least=0, most=0)
        if len(areas) > 1:
            enters = [b.column(1) for _ in areas]
            for start, among in zip(enters, areas.values(), strict=True):
                require_start(start, among)
            b.row([*((each, 1) for each in enters), (relocates, -1)], most=0)
        self._moves[s, t] = moves, relocates
        for earlier in range(t):
            for start, minutes in zip(self._moves[s, earlier], self._move_lengths(s), strict=True):
                if minutes > self.problem.shovel_up_min[s, earlier:t].sum() + 1e-9:
                    b.row([(start, 1), (moves, 1)], most=1)

    def _move_lengths(self, s: int) -> tuple[float, float]:
        shovel = self.mine.shovels[s]
        return shovel.move_min or 0.0, shovel.relocate_min or shovel.move_min or 0.0

    def _lost_min(self, s: int, start: int, t: int) -> tuple[float, float]:
        """What a move, and a relocation, that starts in one period takes from another."""
        up_min = self.problem.shovel_up_min[s]
        move, relocation = (min(max(each - up_min[start:t].sum(), 0), up_min[t]) for each in self._move_lengths(s))
        return move, relocation

    def _limit_digging(self, s: int, t: int) -> None:
        """A shovel loads only at the face it starts or ends a period at, in the time that outages and moves leave it.

        sum(minutes_per_t * dig[s,f,k,t] for k) <= up_min * at[s,f,t-1] + (up_min - move_min) * arrives[s,f,t]
        """
        b = self._builder
        shovel = self.mine.shovels[s]
        up_min = self.problem.shovel_up_min[s, t]
        all_loading: list[tuple[int, float]] = []
        for f in self.faces_of[s] if up_min else ():
            loading = self.hauls.add_digging(s, f, t)
            there = [(self.at[s, f, t - 1], -up_min)] if t else []
            there += [(self._arrives[s, f, t], self._lost_min(s, t, t)[0] - up_min)] if (s, t) in self._moves else []
            b.row([*loading, *there], most=up_min * (not t and f == shovel.face), owner=self.problem.shovel_rule(s))
            all_loading += loading
        if (s, t) in self._moves:
            for start in range(t + 1):
                move_min, relocation_min = self._lost_min(s, start, t)
                all_loading += zip(self._moves[s, start], (move_min, relocation_min - move_min), strict=True)
            b.row(all_loading, most=up_min, owner=self.problem.shovel_rule(s))

    def _limit_face(self, f: int, t: int) -> None:
        """A face holds so many shovels and tonnes, and opens in the period when its predecessors are dug out.

        left_t * dug_out[f,t] <= dug so far <= left_t * dug_out[predecessor,t]
        """
        b = self._builder
        mine = self.mine
        face = self.mine.faces[f]
        shovels = range(len(self.mine.shovels))
        dug_now = self.hauls.add_hauling(f, t)
        self._dug[f] += dug_now
        working = [s for s in shovels if (s, f, t) in self.at and self.problem.shovel_up_min[s, t]]
        if len(working) > face.max_shovels:
            b.row(((self.at[s, f, t], 1) for s in working), most=face.max_shovels)
        if math.isinf(face.left_t) and not face.predecessors:
            return

        fastest = sorted((self.hauls.fastest_t(s) for s in working), reverse=True)
        most_t = min(face.left_t, sum(fastest[: 2 * face.max_shovels]))
        for before in (each for each in face.predecessors if mine.faces[each].left_t):
            opened = [(self._dug_out[before, t], -1.0)]
            b.row([*((each, 1 / max(most_t, LEAST_T)) for each in dug_now), *opened], most=0)
            if 0 < face.left_t < math.inf:
                b.row([*((each, 1 / face.left_t) for each in self._dug[f]), *opened], most=0)
        if math.isfinite(face.left_t):
            b.row(((each, 1) for each in self._dug[f]), most=face.left_t)
            if (f, t) in self._dug_out:
                b.row([*((each, 1) for each in self._dug[f]), (self._dug_out[f, t], -face.left_t)], least=0)

    def _count_visits(self) -> None:
        """A cut: a shovel must set out for a face, at least once, to dig any of it."""
        dug: dict[tuple[int, int], list[int]] = defaultdict(list)
        for (s, f, _, _), column in self.hauls.dig.items():
            dug[s, f].append(column)
        for (s, f), columns in dug.items():
            if f != self.mine.shovels[s].face and math.isfinite(left_t := self.mine.faces[f].left_t):
                visits = ((self._arrives[s, f, t], -1.0) for t in range(self.problem.periods))
                self._builder.row([*((each, 1 / left_t) for each in columns), *visits], most=0)

    def _price_moves_back(self) -> None:
        """sum(arrives[s,f,t] for t) - back[s,f] <= 1, or <= 0 for a face that the shovel has been at already"""
        arrivals: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
        for (s, f, _), column in self._arrives.items():
            arrivals[s, f].append((column, 1.0))
        for (s, f), terms in arrivals.items():
            free = f != self.mine.shovels[s].face and (s, f) not in self.problem.left_faces
            if len(terms) > free:
                self._builder.row([*terms, (self._builder.column(cost=self.problem.move_back_points), -1)], most=free)

    def truck_hours(self) -> Array:
        hours = np.zeros(len(self.model.cost))
        hours[list(self.hauls.truck_h)] = list(self.hauls.truck_h.values())
        return hours

    def plan_of(self, x: Array) -> Plan:
        """Share each face's hauls among its shovels, in proportion to what they dig."""
        faces = np.zeros((len(self.mine.shovels), self.problem.periods), int)
        for (s, f, t), column in self.at.items():
            if x[column] > 0.5:
                faces[s, t] = f
        diggers: dict[tuple[int, int, int], dict[int, float]] = defaultdict(dict)
        for (s, f, k, t), column in self.hauls.dig.items():
            if (
                x[column] > LEAST_T
                and (s, f, t) in self.at
                and f in (faces[s, t], faces[s, t - 1] if t else self.mine.shovels[s].face)
            ):
                diggers[f, k, t][s] = float(x[column])
        tonnes = {
            Path(t, s, f, d, k): float(x[column]) * dug_t / sum(diggers[f, k, t].values())
            for (f, d, k, t), column in self.hauls.haul.items()
            if x[column] > LEAST_T
            for s, dug_t in diggers[f, k, t].items()
        }
        return Plan(faces, dict(sorted(tonnes.items())))
