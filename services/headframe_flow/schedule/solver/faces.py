"""The part of the model that chooses faces.

work[f, t] is 1 when face f is worked in period t. A face with a short last period, or with successors, is followed
through its life: worked[f, t] counts its work so far, and finished[f, t] is 1 once its life is over.
"""

from collections.abc import Callable
from typing import Any

import pyomo.core as pyo

from headframe_flow.schedule.problem import Problem
from headframe_flow.schedule.solver.life import earliest_starts, life_of
from headframe_runtime.backends.algebraic import enforce

Yield = Callable[[str, int], Any]
"""The share of a full period's yield that a face gives in a period, as an expression."""


def add_faces(model: Any, problem: Problem, tight: bool) -> "Faces":
    """With `tight`, use what follows from several rules together. Then no such rule can be dropped on its own."""
    faces = Faces(model, problem, tight)
    add_life(model, problem, faces)
    add_predecessors(model, problem, faces, tight)
    add_calendar(model, problem)
    add_crew_limit(model, problem)
    return faces


class Faces:
    """The variables, and expressions that are constants before a face can start or finish."""

    def __init__(self, model: Any, problem: Problem, tight: bool) -> None:
        self._model = model
        self.lives = lives = {face.name: life_of(face) for face in problem.faces}
        numbers = [period.number for period in problem.periods]
        self.last = numbers[-1]
        self._start = earliest_starts(problem) if tight else dict.fromkeys(lives, numbers[0])
        awaited = {name for face in problem.faces for name in face.predecessors}
        self.followed = dict.fromkeys(
            name
            for name, life in lives.items()
            if 0 < life.periods <= len(self.open_periods(name)) and (name in awaited or life.last_share < 1)
        )
        model.work = pyo.Var(
            list(lives), numbers, domain=pyo.Binary, bounds=lambda _, f, t: (0, int(t >= self._start[f]))
        )
        model.worked = pyo.Var([(f, t) for f in self.followed for t in self.open_periods(f)], bounds=(0, len(numbers)))
        finishing = [(f, t) for f in self.followed for t in self.open_periods(f)[int(lives[f].periods) - 1 :]]
        model.finished = pyo.Var(finishing, domain=pyo.Binary)

    def open_periods(self, name: str) -> range:
        return range(int(min(self._start[name], self.last + 1)), self.last + 1)

    def worked(self, name: str, t: int) -> Any:
        return self._model.worked[name, t] if t >= self._start[name] else 0

    def can_be_finished(self, name: str, t: int) -> bool:
        return name in self.followed and t >= self._start[name] + self.lives[name].periods - 1

    def finished(self, name: str, t: int) -> Any:
        return self._model.finished[name, t] if self.can_be_finished(name, t) else int(self.lives[name].periods == 0)

    def finishes(self, name: str, t: int) -> Any:
        return self.finished(name, t) - self.finished(name, t - 1)

    def share(self, name: str, t: int) -> Any:
        short = 1 - self.lives[name].last_share if self.can_be_finished(name, t) else 0
        return self._model.work[name, t] - short * self.finishes(name, t) if short else self._model.work[name, t]


def add_life(model: Any, problem: Problem, faces: Faces) -> None:
    """Work a face no longer than it lasts, and mark it finished in the very period of its last work.

    min_periods <= sum(work[f]) <= life[f]
    0 <= finished[f, t] - finished[f, t - 1] <= work[f, t]
    life[f] * finished[f, t] <= worked[f, t] <= life[f] - 1 + finished[f, t]
    """
    model.life, model.finishing = pyo.ConstraintList(), pyo.ConstraintList()
    for face in problem.faces:
        name = face.name
        life = faces.lives[face.name]
        total = sum(model.work[name, period.number] for period in problem.periods)
        if face.min_periods:
            enforce(model.life, face.min_periods, total >= face.min_periods.limit)
        if life.rule is None:
            continue
        if name not in faces.followed:
            enforce(model.life, life.rule, total <= life.periods)
            continue
        for t in faces.open_periods(name):
            worked = faces.worked(name, t)
            finished = faces.finished(name, t)
            model.finishing.add(worked == faces.worked(name, t - 1) + model.work[name, t])
            if faces.can_be_finished(name, t):
                model.finishing.add(faces.finishes(name, t) >= 0)
                model.finishing.add(faces.finishes(name, t) <= model.work[name, t])
                model.finishing.add(life.periods * finished <= worked)
                enforce(model.life, life.rule, worked <= life.periods - 1 + finished)


def add_predecessors(model: Any, problem: Problem, faces: Faces, tight: bool) -> None:
    """Start a face only after each predecessor p has finished. The last two rows only tighten the relaxation.

    work[f, t] <= finished[p, t - 1]
    worked[f, t] <= life[f] * finished[p, t - 1]
    finished[f, t] <= finished[p, t - life[f]]
    """
    model.predecessors = pyo.ConstraintList()
    for face in problem.faces:
        name = face.name
        life = faces.lives[face.name].periods
        for before, rule in face.predecessors.items():
            for t in faces.open_periods(name):
                ready = faces.finished(before, t - 1)
                enforce(model.predecessors, rule, model.work[name, t] <= ready)
                if tight and name in faces.followed:
                    model.predecessors.add(faces.worked(name, t) <= life * ready)
                if tight and faces.can_be_finished(name, t):
                    model.predecessors.add(faces.finished(name, t) <= faces.finished(before, t - int(life)))


def add_calendar(model: Any, problem: Problem) -> None:
    """Keep off a face when it is unavailable, and on it when it must be worked."""
    model.calendar = pyo.ConstraintList()
    for period in problem.periods:
        for name, rule in period.unavailable.items():
            enforce(model.calendar, rule, model.work[name, period.number] <= 0)
        for name, rule in period.must_work.items():
            enforce(model.calendar, rule, model.work[name, period.number] >= 1)


def add_crew_limit(model: Any, problem: Problem) -> None:
    """sum(work[:, t]) <= max_active_faces[t]"""
    model.crew_limit = pyo.ConstraintList()
    for period in problem.periods:
        if cap := period.max_active_faces:
            enforce(
                model.crew_limit, cap, sum(model.work[face.name, period.number] for face in problem.faces) <= cap.limit
            )


def add_costs(model: Any, problem: Problem) -> Any:
    """Return the cost of all work and moves.

    moved[f, t] >= work[f, t] - work[f, t - 1]
    """
    numbers = [period.number for period in problem.periods]
    moving = [face for face in problem.faces if face.move_cost]
    model.moved = pyo.Var([face.name for face in moving], numbers, bounds=(0, 1))
    model.crew_moves = pyo.ConstraintList()
    for face in moving:
        for t in numbers:
            there = model.work[face.name, t - 1] if t > numbers[0] else int(face.crew_present)
            model.crew_moves.add(model.moved[face.name, t] >= model.work[face.name, t] - there)
    work = sum(face.cost_per_period * model.work[face.name, t] for face in problem.faces for t in numbers)
    return work + sum(face.move_cost * model.moved[face.name, t] for face in moving for t in numbers)
