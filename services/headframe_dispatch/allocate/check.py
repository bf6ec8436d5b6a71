"""Measures an allocation and lists the rules that it breaks. No solver is involved."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from headframe_dispatch.allocate.problem import FULL_MARKS, Path, Plan, Problem
from headframe_dispatch.mine import Array
from headframe_runtime.rules import Rule, Violation

TOLERANCE_T = 1e-2
TOLERANCE = 1e-5


@dataclass(frozen=True)
class Score:
    """Arrays are by shovel, destination or truck type, and then period."""

    attainment: float
    production_deviation: float
    feed_deviation: float
    grade_deviation: float
    moves: int
    moving_min: Array
    fed_t: Array
    grades: dict[tuple[int, str], Array]
    """By destination and element; NaN without feed."""
    truck_h: dict[Path, float]
    violations: list[Violation]


def score(problem: Problem, plan: Plan) -> Score:
    mine = problem.mine
    wrong = {path: found for path, t in plan.t.items() if t and (found := list(_check_path(problem, plan, path, t)))}
    sound = {path: t for path, t in plan.t.items() if t and path not in wrong}
    loads = {path: t / mine.truck_types[path.truck_type].payload_t for path, t in sound.items()}
    loading_min = {path: each * mine.shovels[path.shovel].load_min[path.truck_type] for path, each in loads.items()}
    truck_h = {
        path: (loading_min[path] + each * mine.away_min(path.truck_type, path.face, path.destination)) / 60
        for path, each in loads.items()
    }

    fed_t = _summed(problem, sound, "destination", len(mine.destinations))
    grades = {}
    for index, destination in enumerate(mine.destinations):
        for element in destination.elements:
            own = {
                path: t * mine.faces[path.face].grade[element] for path, t in sound.items() if path.destination == index
            }
            metal = _summed(problem, own, "destination", len(mine.destinations))[index]
            grades[index, element] = metal / np.where(fed_t[index] > 0, fed_t[index], np.nan)
    moving_min, moves, hasty = _moves(problem, plan)
    violations = [
        *(each for found in wrong.values() for each in found),
        *hasty,
        *_check_shovels(problem, plan, _summed(problem, loading_min, "shovel", len(mine.shovels)), moving_min),
        *_check_faces(problem, _summed(problem, sound, "face", len(mine.faces))),
        *_check_destinations(problem, fed_t, _summed(problem, loads, "destination", len(mine.destinations)), grades),
        *_check_fleet(problem, _summed(problem, truck_h, "truck_type", len(mine.truck_types))),
    ]
    deviations = _deviations(problem, fed_t, grades)
    lost = FULL_MARKS * float(np.dot(problem.weights[:3], deviations)) + problem.weights.move * moves
    lost += problem.move_back_points * _moves_back(problem, plan)
    return Score(FULL_MARKS - lost, *deviations, moves, moving_min, fed_t, grades, truck_h, violations)


def _summed(problem: Problem, amounts: dict[Path, float], by: str, count: int) -> Array:
    total = np.zeros((count, problem.periods))
    for path, amount in amounts.items():
        total[getattr(path, by), path.period] += amount
    return total


def _deviations(problem: Problem, fed_t: Array, grades: dict[tuple[int, str], Array]) -> tuple[float, float, float]:
    short_t = problem.wanted_t - fed_t.sum(axis=0)
    production = (np.abs(short_t) if problem.production_t_per_h else short_t.clip(0)).mean() / problem.wanted_t
    plants = {
        i: each.target_t_per_h * problem.period_h
        for i, each in enumerate(problem.mine.destinations)
        if each.target_t_per_h
    }
    feed = sum(np.abs(fed_t[i] - target_t).mean() for i, target_t in plants.items()) / (sum(plants.values()) or 1)
    off_grade = [
        np.nan_to_num(np.abs(grades[index, element] / target - 1) * fed_t[index] / target_t).mean()
        for index, target_t in plants.items()
        for element, target in problem.mine.destinations[index].target_grade.items()
    ]
    return float(production), float(feed), float(np.mean(off_grade or [0]))


def _check_path(problem: Problem, plan: Plan, path: Path, t: float) -> Iterator[Violation]:
    mine = problem.mine
    shovel = mine.shovels[path.shovel].name
    face = mine.faces[path.face]
    destination = mine.destinations[path.destination].name
    visited = [mine.shovels[path.shovel].face, *plan.faces[path.shovel]][path.period : path.period + 2]
    bans = {
        ("placement", shovel, f"the rule that {shovel} digs only where it is"): path.face not in visited,
        ("material_lock", shovel, f"the materials that {shovel} may dig"): not mine.may_dig(path.shovel, path.face),
        ("material", destination, f"the materials that {destination} takes"): not mine.takes(
            path.face, path.destination
        ),
        ("route", face.name, f"the need for a route to {destination}"): math.isinf(
            mine.away_min(path.truck_type, path.face, path.destination)
        ),
    }
    for (kind, subject, description), broken in bans.items():
        if broken:
            yield Violation(Rule(kind, subject, description, unit="t"), t, t, path.period + 1, f"at {face.name}")


def _moves_back(problem: Problem, plan: Plan) -> int:
    routes = zip(problem.mine.shovels, plan.faces.tolist(), strict=True)
    visits = ([face for face, _ in groupby([shovel.face, *faces])] for shovel, faces in routes)
    return sum(len(each) - len(set(each)) for each in visits)


def _moves(problem: Problem, plan: Plan) -> tuple[Array, int, list[Violation]]:
    """A move uses up the shovel's working time until it is done."""
    mine = problem.mine
    moving_min = np.zeros(plan.faces.shape)
    moves = 0
    broken = []
    for index, shovel in enumerate(mine.shovels):
        face = shovel.face
        left_min = 0.0
        for period, (now, up_min) in enumerate(zip(plan.faces[index], problem.shovel_up_min[index], strict=True)):
            if now != face:
                needed_min = mine.move_min(index, face, now)
                if left_min > TOLERANCE or not up_min or math.isinf(needed_min):
                    description = (
                        f"the rule that {shovel.name} moves only where it can, and not while it is down or moving"
                    )
                    broken.append(Violation(Rule("move", shovel.name, description, unit="moves"), 1, 1, period + 1))
                face = now
                left_min = 0.0 if math.isinf(needed_min) else needed_min
                moves = moves + 1
            moving_min[index, period] = min(left_min, up_min)
            left_min -= moving_min[index, period]
    return moving_min, moves, broken


def _each_period(rule: Rule, amounts: Array, tolerance: float) -> Iterator[Violation]:
    for period, amount in enumerate(amounts, start=1):
        if not math.isnan(amount):
            yield from rule.check(amount, tolerance, period)


def _check_shovels(problem: Problem, plan: Plan, loading_min: Array, moving_min: Array) -> Iterator[Violation]:
    mine = problem.mine
    for index, shovel in enumerate(mine.shovels):
        over_min = loading_min[index] - shovel.efficiency * (problem.shovel_up_min[index] - moving_min[index])
        yield from _each_period(
            Rule("shovel_time", shovel.name, f"the time that {shovel.name} has", unit="min"), over_min, 1e-3
        )
    for period in range(problem.periods):
        for index, count in Counter(plan.faces[problem.shovel_up_min[:, period] > 0, period].tolist()).items():
            face = mine.faces[index]
            rule = Rule(
                "max_shovels",
                face.name,
                f"the room at {face.name}",
                f"mine.faces[{index}].max_shovels",
                face.max_shovels,
                "shovels",
            )
            yield from rule.check(count, 0, period + 1)


def _check_faces(problem: Problem, dug_t: Array) -> Iterator[Violation]:
    faces = problem.mine.faces
    so_far_t = dug_t.cumsum(axis=1)
    for index, face in enumerate(faces):
        if math.isfinite(face.left_t):
            rule = Rule(
                "reserve_t",
                face.name,
                f"what is left at {face.name}",
                f"mine.faces[{index}].reserve_t",
                face.left_t,
                "t",
            )
            yield from rule.check(dug_t[index].sum(), TOLERANCE_T)
        for before in face.predecessors:
            rule = Rule(
                "predecessors", face.name, f"the rule that {faces[before].name} is dug out before {face.name}", unit="t"
            )
            blocked = so_far_t[before] < faces[before].left_t * (1 - TOLERANCE) - TOLERANCE_T
            yield from _each_period(rule, dug_t[index] * blocked, TOLERANCE_T)


def _check_destinations(
    problem: Problem, fed_t: Array, loads: Array, grades: dict[tuple[int, str], Array]
) -> Iterator[Violation]:
    for index, place in enumerate(problem.mine.destinations):
        up_min = problem.destination_up_min[index]
        yield from _each_period(
            Rule("outage", place.name, f"the outage of {place.name}", unit="t"),
            fed_t[index] * (up_min == 0),
            TOLERANCE_T,
        )
        up_min = np.where(up_min > 0, up_min, np.nan)
        yield from _each_period(problem.bays_rule(index), loads[index] * place.dump_min / up_min, TOLERANCE)
        if place.max_t_per_h is not None:
            yield from _each_period(problem.intake_rule(index), 60 * fed_t[index] / up_min, TOLERANCE_T)
        for side, limits in (("min", place.min_grade), ("max", place.max_grade)):
            for element, limit in limits.items():
                description = f"the {'floor' if side == 'min' else 'ceiling'} on {element} at {place.name}"
                field = f"mine.destinations[{index}].{side}_grade.{element}"
                rule = Rule(f"{side}_grade", place.name, description, field, limit, side=side)  # type: ignore[arg-type]
                yield from _each_period(
                    rule, np.where(fed_t[index] > TOLERANCE_T, grades[index, element], np.nan), TOLERANCE * limit
                )


def _check_fleet(problem: Problem, truck_h: Array) -> Iterator[Violation]:
    for index, kind in enumerate(problem.mine.truck_types):
        yield from _each_period(
            problem.fleet_rule(index), truck_h[index] / problem.period_h / kind.efficiency, TOLERANCE
        )
