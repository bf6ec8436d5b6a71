"""What holds back the metal or the weighted goals, by the pooled model's linear relaxation."""

from collections.abc import Iterator
from dataclasses import replace

from headframe_dispatch.shift.problem import Problem, Truck
from headframe_dispatch.shift.solver.stages import Stages
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_runtime.run import Settings

MOST_LEVELS = 3


def bottlenecks(problem: Problem, goal: int, clock: Clock) -> Iterator[Bottleneck]:
    def least(eased: Problem) -> float | None:
        stages = Stages(eased, Settings())
        return highs.Lp(stages.linear(stages.pooled, goal, {})).solve(clock).objective

    if (before := least(problem)) is None:
        return
    for rule, step, eased in _easings(problem):
        if not clock.expired and (after := least(eased)) is not None and before - after > 1e-6 * max(abs(before), 1):
            yield Bottleneck(rule, step, before - after, estimated=True)


def _easings(problem: Problem) -> Iterator[tuple[Rule, float, Problem]]:
    load_t = max(each.payload_t for each in problem.truck_types)
    if problem.hoist_t is not None:
        yield problem.hoist_rule(), load_t, replace(problem, hoist_t=problem.hoist_t + load_t)
    if problem.loaders is not None:
        yield problem.loaders_rule(), 1, replace(problem, loaders=problem.loaders + 1)
    for index, kind in enumerate(problem.truck_types):
        count = sum(each.kind == index for each in problem.trucks)
        rule = Rule(
            "trucks", kind.name, f"the number of {kind.name} trucks", f"truck_types[{index}].count", count, "trucks"
        )
        yield rule, 1, replace(problem, trucks=[*problem.trucks, Truck("", index, problem.elapsed_min)])
    richest = sorted(range(len(problem.levels)), key=lambda each: -problem.levels[each].grade_g_per_t)
    for index in richest[:MOST_LEVELS]:
        levels = [
            each._replace(supply_t=each.supply_t + load_t * (i == index)) for i, each in enumerate(problem.levels)
        ]
        yield problem.supply_rule(index), load_t, replace(problem, levels=levels)
