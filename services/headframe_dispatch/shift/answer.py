"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Sequence
from dataclasses import replace

from headframe.dispatch.v1 import shift_pb2 as pb
from headframe_dispatch.shift.check import Score, score, shortfall_percent
from headframe_dispatch.shift.problem import METAL, OBJECTIVES, SHORTFALL, Problem
from headframe_dispatch.shift.request import read_problem, read_trips
from headframe_dispatch.shift.response import response, summary
from headframe_dispatch.shift.solver.bottlenecks import bottlenecks
from headframe_dispatch.shift.solver.modes import Modes
from headframe_dispatch.shift.solver.packing import in_order
from headframe_dispatch.shift.solver.practice import richest_first
from headframe_dispatch.shift.solver.stages import WEIGHTED, Stages
from headframe_runtime import report
from headframe_runtime.backends import highs
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run

CURVE_POINTS = 10


def answer(request: pb.ShiftRequest, run: Run) -> pb.ShiftResponse:
    problem = read_problem(request)
    weighted = request.mode == pb.SHIFT_MODE_WEIGHTED
    problem = _with_metal_target(problem, run) if weighted else problem
    objective = SHORTFALL if weighted else OBJECTIVES[problem.goals[0].which]
    run.objective_unit = objective.unit

    def value(found: Score) -> float:
        return shortfall_percent(problem, found) if weighted else found.values[problem.goals[0].which]

    if request.HasField("audit"):
        found = score(problem, trips := read_trips(request.audit.trips, problem.trucks, problem.levels))
        audited = report.audited(
            run, objective, summary=summary(trips, found), value=value(found), violations=found.violations
        )
        return response(audited, problem, trips, found, {})

    plans = {("richest_first", "taking the richest levels first"): richest_first(problem)}
    if request.HasField("warm_start"):
        plans["warm_start", "your plan"] = read_trips(request.warm_start.trips, problem.trucks, problem.levels)
    scores = {name: score(problem, trips) for name, trips in plans.items()}
    baselines = [Baseline(*name, value(found), found.violations) for name, found in scores.items()]

    def respond(limits: Sequence[Bottleneck] = (), finished: bool = False) -> pb.ShiftResponse:
        result = replace(modes.result)
        trips = in_order(problem, result.found.trips)
        found = score(problem, trips)
        curve = [(each.trips, score(problem, each.trips)) for each in result.curve]
        bound = None if result.bound is None else -result.bound if objective.maximise else result.bound
        if not (finished and result.proven) and run.within_gap(value(found), bound):
            bound = None  # Or the plan would be called optimal while later goals may still be bettered.
        solved = report.solved(
            run,
            objective,
            summary=summary(trips, found, len(curve)),
            value=value(found),
            violations=[each for scored in (found, *(point for _, point in curve)) for each in scored.violations],
            bound=bound,
            bottlenecks=limits,
            baselines=baselines,
        )
        return response(solved, problem, trips, found, dict(result.best), curve)

    def keep() -> None:
        run.objective = value(score(problem, modes.result.found.trips))
        run.fallback = respond

    run.solvers[highs.NAME], stages = highs.VERSION, Stages(problem, run.settings)
    run.constraints, run.variables = stages.pooled.linear.matrix.shape
    starts = [[], *(trips for name, trips in plans.items() if not scores[name].violations)]
    modes = Modes(stages, run, list(map(stages.found, starts)), keep)
    if request.mode == pb.SHIFT_MODE_CURVE:
        modes.curve(request.curve_points or CURVE_POINTS)
    else:
        modes.weighted() if weighted else modes.by_priority()
    run.end_search(out_of_time=not modes.result.proven)
    if not modes.result.proven:
        run.warnings.append("Time ran out on some goal, so a plan that is better on it may exist.")
    goal = WEIGHTED if weighted else problem.goals[0].which
    return respond(list(bottlenecks(problem, goal, run.clock)) if goal in (METAL, WEIGHTED) else (), finished=True)


def _with_metal_target(problem: Problem, run: Run) -> Problem:
    """With no target for metal, it is the most that can be had."""
    if all(each.which != METAL or each.target is not None for each in problem.goals):
        return problem
    run.stage = "finding the most metal"
    stages = Stages(problem, run.settings)
    most_g = -stages.minimise(METAL, {}, stages.found(richest_first(problem)), run.clock.share(0.3)).found.costs[METAL]
    return replace(
        problem, goals=[each._replace(target=float(most_g)) if each.which == METAL else each for each in problem.goals]
    )
