"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from headframe.dispatch.v1 import shift_pb2 as pb
from headframe_dispatch.shift.check import Score, score, shortfall_percent
from headframe_dispatch.shift.problem import METAL, OBJECTIVES, SHORTFALL, Problem, Trips
from headframe_dispatch.shift.request import read_problem, read_trips
from headframe_dispatch.shift.response import response, summary
from headframe_dispatch.shift.solver.bottlenecks import bottlenecks
from headframe_dispatch.shift.solver.modes import Modes, Result
from headframe_dispatch.shift.solver.packing import in_order
from headframe_dispatch.shift.solver.practice import richest_first
from headframe_dispatch.shift.solver.stages import WEIGHTED, Stages
from headframe_runtime import report
from headframe_runtime.backends import highs
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Objective, Run

CURVE_POINTS = 10
TITLES = {"richest_first": "taking the richest levels first", "warm_start": "your plan"}


def answer(request: pb.ShiftRequest, run: Run) -> pb.ShiftResponse:
    problem = read_problem(request)
    weighted = request.mode == pb.SHIFT_MODE_WEIGHTED
    if weighted:
        problem = _with_metal_target(problem, run)
    judge = _Judge(problem, WEIGHTED if weighted else problem.goals[0].which, run)
    run.objective_unit = judge.objective.unit
    if request.HasField("audit"):
        return judge.audit(read_trips(request.audit.trips, problem.trucks, problem.levels))

    plans = {"richest_first": richest_first(problem)}
    if request.HasField("warm_start"):
        plans["warm_start"] = read_trips(request.warm_start.trips, problem.trucks, problem.levels)
    baselines = [judge.baseline(name, trips) for name, trips in plans.items()]
    starts = [[], *(plans[each.name] for each in baselines if not each.violations)]

    def keep() -> None:
        run.objective = judge.value(score(problem, modes.result.found.trips))
        run.fallback = lambda: judge.solved(replace(modes.result), baselines)

    run.solvers[highs.NAME] = highs.VERSION
    stages = Stages(problem, run.settings)
    run.constraints, run.variables = stages.pooled.linear.matrix.shape
    modes = Modes(stages, run, list(map(stages.found, starts)), keep)
    if request.mode == pb.SHIFT_MODE_CURVE:
        modes.curve(request.curve_points or CURVE_POINTS)
    elif weighted:
        modes.weighted()
    else:
        modes.by_priority()
    run.end_search(out_of_time=not modes.result.proven)
    if not modes.result.proven:
        run.warnings.append("Time ran out on some goal, so a plan that is better on it may exist.")
    binding = list(bottlenecks(problem, judge.goal, run.clock)) if judge.goal in (METAL, WEIGHTED) else []
    return judge.solved(modes.result, baselines, binding, finished=True)


@dataclass(frozen=True)
class _Judge:
    """Checks plans, and reports them by one goal: the first, or the weighted shortfall."""

    problem: Problem
    goal: int
    run: Run

    @property
    def objective(self) -> Objective:
        return SHORTFALL if self.goal == WEIGHTED else OBJECTIVES[self.goal]

    def value(self, found: Score) -> float:
        return shortfall_percent(self.problem, found) if self.goal == WEIGHTED else found.values[self.goal]

    def baseline(self, name: str, trips: Trips) -> Baseline:
        found = score(self.problem, trips)
        return Baseline(name, TITLES[name], self.value(found), found.violations)

    def audit(self, trips: Trips) -> pb.ShiftResponse:
        found = score(self.problem, trips)
        audited = report.audited(
            self.run,
            self.objective,
            summary=summary(trips, found),
            value=self.value(found),
            violations=found.violations,
        )
        return response(audited, self.problem, trips, found, {})

    def solved(
        self, result: Result, baselines: Sequence[Baseline], binding: Sequence[Bottleneck] = (), finished: bool = False
    ) -> pb.ShiftResponse:
        trips = in_order(self.problem, result.found.trips)
        found = score(self.problem, trips)
        curve = [(each.trips, score(self.problem, each.trips)) for each in result.curve]
        bound = result.bound
        if bound is not None and self.objective.maximise:
            bound = -bound  # The search always minimises.
        if not (finished and result.proven) and self.run.within_gap(self.value(found), bound):
            bound = None  # Or the plan would be called optimal while later goals may still be bettered.
        solved = report.solved(
            self.run,
            self.objective,
            summary=summary(trips, found, len(curve)),
            value=self.value(found),
            violations=[*found.violations, *(each for _, point in curve for each in point.violations)],
            bound=bound,
            bottlenecks=binding,
            baselines=baselines,
        )
        return response(solved, self.problem, trips, found, dict(result.best), curve)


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
