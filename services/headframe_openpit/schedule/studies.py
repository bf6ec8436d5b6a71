"""Questions beside the schedule: what some rules cost, and what the linear stockpile models would have promised."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.schedule.check.verdict import Verdict, check
from headframe_openpit.schedule.general.trials import Claim
from headframe_openpit.schedule.problem import Problem
from headframe_openpit.schedule.request.reading import read_problem
from headframe_openpit.schedule.solving import Solving
from headframe_runtime.clock import Clock
from headframe_runtime.run import relative_gap

RULE_SHARE, TRIAL_SHARE = 0.15, 0.04
"""Of the time limit, for each."""
Lift = Callable[[pb.ScheduleRequest], None]


def _lift_dump_space(request: pb.ScheduleRequest) -> None:
    for each in request.dumps:
        each.ClearField("capacity_t")


def lifts_of(problem: Problem) -> dict[str, Lift]:
    """Return, for each of the rules that are worth pricing, a way to take it out of a request."""
    shape = {
        "min_width_m": problem.shape.width,
        "max_benches": problem.shape.benches,
        "max_pushbacks": problem.shape.pushbacks,
    }
    lifts: dict[str, Lift] = {
        rule.description: lambda request, name=name: request.shape.ClearField(name)  # type: ignore[misc]
        for name, rule in shape.items()
        if rule
    }
    return lifts | (
        {"the lack of dump space": _lift_dump_space} if any(each.capacity for each in problem.dumps) else {}
    )


def share_of_time(problem: Problem) -> float:
    return min(RULE_SHARE * len(lifts_of(problem)) + TRIAL_SHARE * len(problem.trials), 0.6)


def rule_cost(request: pb.ScheduleRequest, solved: Solving, rules: str, lift: Lift, clock: Clock) -> pb.RuleCost:
    """Solve again without the rules, from our own plan and to the gap that it reached, so that like meets like."""
    assert solved.best is not None
    lifted = pb.ScheduleRequest()
    ours = solved.best.objective
    lifted.CopyFrom(request)
    lifted.ClearField("stockpile_trials")
    lift(lifted)
    bound = solved.run.bound
    settings = replace(solved.run.settings, solver="")
    if bound is not None:
        settings = replace(settings, relative_gap=min(settings.relative_gap, relative_gap(ours, bound)))
    run = replace(solved.run, objective=None, bound=None, warnings=[], settings=settings)
    other = Solving(read_problem(lifted, run), run)
    other.solve(solved.best.plan, clock)
    best = max(ours, other.best.objective if other.best else ours)
    at_most = None if run.bound is None else max(run.bound, best) - ours
    return pb.RuleCost(
        rules=rules, cost=best - ours, at_least=0 if bound is None else max(best - max(bound, ours), 0), at_most=at_most
    )


def trial_outcomes(request: pb.ScheduleRequest, solved: Solving, clock: Clock) -> Iterator[pb.TrialOutcome]:
    problem = replace(solved.problem, split_blocks=True)
    for index, (given, trial) in enumerate(zip(request.stockpile_trials, problem.trials, strict=True)):
        outcome = pb.TrialOutcome(model=given.model, bins=trial.bins)
        if solved.engine and (claim := solved.engine.tried(trial, clock.share(1 / (len(problem.trials) - index)))):
            replayed = check(problem, claim.plan)
            fixed = problem.fixed.capital + problem.fixed.per_period * problem.discount[: replayed.life].sum()
            outcome.claimed = claim.objective - fixed - problem.fixed.closure * problem.discount[replayed.life - 1]
            outcome.replayed = replayed.objective
            outcome.violations = len(replayed.violations)
            outcome.grade_error_fraction = _grade_error(claim, replayed)
        yield outcome


def _grade_error(claim: Claim, replayed: Verdict) -> float:
    pairs = [
        (each.t, claim.grades[each.stockpile, each.bin][name], grade)
        for each in replayed.taken
        for name, grade in each.grade.items()
        if grade
    ]
    t, assumed, true = np.reshape(pairs, (-1, 3)).T
    return float(t @ np.abs(assumed / true - 1) / t.sum()) if pairs else 0.0
