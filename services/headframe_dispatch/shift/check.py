"""Measures a list of trips and finds the rules that it breaks, truck by truck. No solver is involved."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from headframe_dispatch.shift.problem import METAL, Problem, Trips
from headframe_runtime.rules import Rule, Violation

TOLERANCE = 1e-5


@dataclass(frozen=True)
class Score:
    values: tuple[float, float, float, float]
    """Of the four goals, for the whole shift."""
    ore_t: float
    times_min: list[tuple[float, float]]
    """The start and end of each trip."""
    violations: list[Violation]


def score(problem: Problem, trips: Trips) -> Score:
    clock_min = [each.free_min for each in problem.trucks]
    taken_t, loading_min = defaultdict[int, float](float), defaultdict[int, float](float)
    metal_g = cost = 0.0
    times_min, violations = [], []
    for position, (index, level) in enumerate([*problem.done, *trips]):
        truck, place = problem.trucks[index], problem.levels[level]
        kind = problem.truck_types[truck.kind]
        haul = problem.hauls.get((level, truck.kind))
        taken_t[level] += kind.payload_t
        metal_g = metal_g + kind.payload_t * place.grade_g_per_t
        cost = cost + (haul.cost if haul else 0)
        if position >= len(problem.done):
            times_min.append((clock_min[index], clock_min[index] + (haul.cycle_min if haul else 0)))
            clock_min[index] = times_min[-1][1]
            loading_min[level] += kind.load_min
            if haul is None or place.closed:
                rule = Rule(
                    "access", place.name, f"the rule that {kind.name} trucks cannot go to {place.name}", unit="trips"
                )
                violations.append(Violation(rule, 1, 1, where=f"by {truck.name}"))
    violations += _check_limits(problem, clock_min, taken_t, loading_min)
    values = metal_g, cost, len(loading_min), len({index for index, _ in (*problem.done, *trips)})
    return Score(values, sum(taken_t.values()), times_min, violations)


def _check_limits(
    problem: Problem, ends_min: list[float], taken_t: dict[int, float], loading_min: dict[int, float]
) -> Iterator[Violation]:
    """What is done may already be past a limit. Only trips that add to it break the rule."""
    for truck, end_min in zip(problem.trucks, ends_min, strict=True):
        rule = Rule("shift_min", truck.name, "the length of the shift", "shift_min", problem.shift_min, "min")
        yield from rule.check(end_min, TOLERANCE, where=f"by {truck.name}")
    for level, minutes in loading_min.items():
        name = problem.levels[level].name
        left_min = problem.shift_min - problem.elapsed_min
        yield from Rule("loader_time", name, f"the time of the loader on {name}", "", left_min, "min").check(
            minutes, TOLERANCE
        )
        yield from problem.supply_rule(level).check(taken_t[level], TOLERANCE)
    if problem.loaders is not None:
        yield from problem.loaders_rule().check(len(loading_min), 0)
    if problem.hoist_t is not None and loading_min:
        yield from problem.hoist_rule().check(sum(taken_t.values()), TOLERANCE)


def shortfall_percent(problem: Problem, found: Score) -> float:
    """The weighted sum of the shares by which goals miss their targets."""
    total = 0.0
    for goal in problem.goals:
        over = found.values[goal.which] - (goal.target or 0)
        total += goal.weight * max(-over if goal.which == METAL else over, 0) / problem.scale_of(goal)
    return 100 * total
