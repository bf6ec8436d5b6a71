"""The entry point: read, solve, check, explain, respond."""

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.errors import InvalidInput
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1 import site_pb2
from headframe.orebody.v1 import orebody_pb2
from headframe_openpit.cuts import answer as cuts
from headframe_openpit.schedule import notes, studies
from headframe_openpit.schedule.check.verdict import Verdict, check
from headframe_openpit.schedule.general.blocks import BlockSearch
from headframe_openpit.schedule.problem import NPV
from headframe_openpit.schedule.request.plans import read_plan
from headframe_openpit.schedule.request.reading import read_problem
from headframe_openpit.schedule.response import response, summary
from headframe_openpit.schedule.solver import search
from headframe_openpit.schedule.solver.reduction import reduce
from headframe_openpit.schedule.solving import Solving
from headframe_runtime import report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline
from headframe_runtime.run import Run, Settings

SOLVERS = ("highs",)
RESERVE_SHARE = 0.015
"""Of the time limit, for the search's last step and the response."""
TITLES = {
    "bench_by_bench": "mining the ultimate pit bench by bench",
    "shell_by_shell": "mining nested shells in turn",
    "pushback_by_pushback": "mining the pushbacks in turn",
    "warm_start": "your schedule",
}


def answer(request: pb.ScheduleRequest, run: Run) -> pb.ScheduleResponse:
    problem = read_problem(request, run)
    given = {
        name: read_plan(getattr(request, name), name, problem)
        for name in ("audit", "warm_start")
        if request.HasField(name)
    }
    run.stage = "finding the ultimate pit"
    run.solvers["headframe"] = headframe.version()
    solving = Solving(problem, run)
    clock = run.clock.share(1 - RESERVE_SHARE)
    if "audit" in given:
        return _audited(solving, check(problem, given["audit"]))

    def keep() -> None:
        run.fallback = lambda: _solved(solving)

    solving.on_better = keep
    searching = clock.share(1 - studies.share_of_time(problem))
    allowed = searching.seconds_left
    solving.solve(given.get("warm_start"), searching)
    out_of_time = searching.seconds_left < 0.1 * allowed or problem.has_only_capacities
    costs, trials = _studied(request, solving, clock) if solving.best else ([], [])
    run.end_search(out_of_time)
    if solving.best:
        solved = _solved(solving)
        solved.rule_costs.extend(costs)
        solved.trials.extend(trials)
        solved.report.summary += "".join(f" {notes.rule_cost(each)}" for each in costs)
        return solved
    if solving.explain:
        run.bound, run.fallback = None, lambda: pb.ScheduleResponse(report=report.infeasible(run, NPV, []))
        return pb.ScheduleResponse(report=report.infeasible(run, NPV, solving.explain()))
    return pb.ScheduleResponse(report=report.no_plan(run, NPV, run.bound, solving.nearest_miss))


def _studied(
    request: pb.ScheduleRequest, solving: Solving, clock: Clock
) -> tuple[list[pb.RuleCost], list[pb.TrialOutcome]]:
    lifts = studies.lifts_of(solving.problem)
    costs: list[pb.RuleCost] = []
    each_seconds = studies.RULE_SHARE * solving.run.settings.time_limit_seconds
    solving.run.stage = "trying the linear stockpile models"
    trials = list(studies.trial_outcomes(request, solving, clock.share(0.3 if lifts else 1)))
    for rules, lift in lifts.items():
        solving.run.stage = f"pricing {rules}"
        if not clock.expired:
            own = clock.share(0.9 / (len(lifts) - len(costs)), at_most=each_seconds)
            costs.append(studies.rule_cost(request, solving, rules, lift, own))
    return costs, trials


def _solved(solving: Solving) -> pb.ScheduleResponse:
    problem, verdict, run = solving.problem, solving.best, solving.run
    assert verdict is not None
    solved = report.solved(
        run,
        NPV,
        summary=summary(problem, verdict) + ("" if len(verdict.plan.block) else f" {notes.why_nothing(problem)}"),
        value=verdict.objective,
        violations=verdict.violations,
        bound=run.bound,
        bottlenecks=solving.bottlenecks,
        baselines=_baselines(solving),
    )
    solved.warnings.extend(notes.warnings(problem, verdict))
    return response(solved, problem, verdict)


def _baselines(solving: Solving) -> list[Baseline]:
    return [Baseline(name, TITLES[name], each.objective, each.violations) for name, each in solving.baselines.items()]


def _audited(solving: Solving, verdict: Verdict) -> pb.ScheduleResponse:
    problem, run = solving.problem, solving.run
    try:
        solving.apply_practice()
    except InvalidInput:
        run.warnings.append("The model is too large to schedule, so there are no baselines.")
    audited = report.audited(
        run,
        NPV,
        summary=summary(problem, verdict),
        value=verdict.objective,
        violations=verdict.violations,
        baselines=_baselines(solving),
    )
    return response(audited, problem, verdict)


def warm_up() -> None:
    """Take a small mine through every kernel, which compiles them or loads them from numba's cache."""
    values = np.tile([3.0, -1.0, 2.0, -2.0], 6)
    model = orebody_pb2.BlockModel(
        columns=[column_of("value", values), column_of("tonnes", np.abs(values))], counts=[8, 1, 3]
    )
    request = pb.ScheduleRequest(
        block_model=model,
        slopes=orebody_pb2.Slopes(angle_degrees=45),
        periods=2,
        discount_fraction=0.1,
        capacities=[pb.Capacity(name="mining", max=9)],
    )
    answer(request, Run(Settings(), Clock.after(3600)))
    search.warm_up(reduce(read_problem(request)).mine)
    request.shape.CopyFrom(site_pb2.Shape(max_benches=1, min_width_m=2))
    BlockSearch(read_problem(request)).warm_up()
    cuts.warm_up()
