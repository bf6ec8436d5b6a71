"""The part of the model that follows metal, needed only with grade windows or ore in storage.

Ore is tracked by grade, as if ore of different grades could share a link or bin and part again. That relaxes true
mixing, so the model's bound is valid; `mixing` makes the plan true.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from headframe_flow.schedule.problem import ORE, Period, Problem
from headframe_flow.schedule.solver.faces import Yield
from headframe_flow.schedule.solver.haulage import Exit, Way, add_balance
from headframe_runtime.backends.algebraic import enforce

MAX_TRACKING_VARIABLES = 6000


def has_windows(problem: Problem) -> bool:
    return any(period.min_grade or period.max_grade for period in problem.periods)


def stores_ore(problem: Problem) -> bool:
    return any(storage.material == ORE for storage in problem.storages)


def blend_window(problem: Problem, period: Period) -> tuple[float, float]:
    """Return the range in which a period's ore, all blended, must lie for the terminals to have any chance."""
    mills = [node for node in problem.terminals if (rule := period.max_t.get((node, ORE))) is None or rule.limit]
    floors = [period.min_grade[node].limit if node in period.min_grade else 0.0 for node in mills]
    ceilings = [period.max_grade[node].limit if node in period.max_grade else np.inf for node in mills]
    return min(floors, default=0.0), max(ceilings, default=np.inf)


def source_grades(problem: Problem) -> list[float]:
    mined = {face.grade_g_per_t for face in problem.faces if face.ore_t}
    stocked = {each.opening_grade_g_per_t for each in problem.storages if each.material == ORE and each.opening_t}
    return sorted(mined | stocked) or [0.0]


def tracked_grades(problem: Problem, ore_exits: int) -> list[float]:
    """Track every grade if the model stays small; otherwise a spread of them, from the lowest to the highest.

    Ore between two tracked grades counts as a blend of them, which conserves tonnes and metal.
    """
    grades = source_grades(problem)
    count = min(len(grades), max(2, MAX_TRACKING_VARIABLES // (ore_exits * len(problem.periods))))
    return [grades[index] for index in np.linspace(0, len(grades) - 1, count).round().astype(int)]


def add_grades(model: Any, problem: Problem, exits: Sequence[Exit], share: Yield) -> Any:
    """Split the ore on each exit by grade, and return the metal delivered.

    sum(graded[:, e, t]) == tonnes[e, t]
    sum(grade[g] * graded[g, e, t] for g) == metal[e, t]
    """
    ore = {e: each for e, each in enumerate(exits) if each.material == ORE}
    numbers = [period.number for period in problem.periods]
    grades = tracked_grades(problem, len(ore))
    model.graded = pyo.Var(range(len(grades)), list(ore), numbers, domain=pyo.NonNegativeReals)
    model.metal = pyo.Var(list(ore), numbers, domain=pyo.NonNegativeReals)
    model.grade_balance, model.grade_totals = pyo.ConstraintList(), pyo.ConstraintList()
    for g, weights in enumerate(np.eye(len(grades))):
        mined = {face.name: face.ore_t * np.interp(face.grade_g_per_t, grades, weights) for face in problem.faces}
        stores = (each for each in problem.storages if each.material == ORE)
        opening = {
            each.node: each.opening_t * np.interp(each.opening_grade_g_per_t, grades, weights) for each in stores
        }
        add_balance(
            model.grade_balance,
            problem,
            ore,
            moved=lambda e, t, g=g: model.graded[g, e, t],  # type: ignore[misc]
            full_yield={name: float(t) for name, t in mined.items()},
            opening={node: float(t) for node, t in opening.items()},
            share=share,
        )
    for e in ore:
        for t in numbers:
            parts = [model.graded[g, e, t] for g in range(len(grades))]
            model.grade_totals.add(sum(parts) == model.tonnes[e, t])
            model.grade_totals.add(
                sum(grade * part for grade, part in zip(grades, parts, strict=True)) == model.metal[e, t]
            )

    deliveries = {each.node: e for e, each in ore.items() if each.way is Way.DELIVERY}
    add_grade_windows(model, problem, deliveries)
    return sum(model.metal[e, t] for e in deliveries.values() for t in numbers)


def add_grade_windows(model: Any, problem: Problem, deliveries: dict[str, int]) -> None:
    """min_grade * tonnes[terminal, t] <= metal[terminal, t] <= max_grade * tonnes[terminal, t]"""
    model.grade_window = pyo.ConstraintList()
    for period in problem.periods:
        for node, rule in (*period.min_grade.items(), *period.max_grade.items()):
            at = deliveries[node], period.number
            surplus = model.metal[at] - rule.limit * model.tonnes[at]
            enforce(model.grade_window, rule, surplus <= 0 if rule.side == "max" else surplus >= 0)
