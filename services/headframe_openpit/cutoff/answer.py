"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Iterator, Mapping
from functools import partial

import headframe
from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe.text import number
from headframe_openpit.cutoff import response
from headframe_openpit.cutoff.check import Replay, replay
from headframe_openpit.cutoff.problem import Problem
from headframe_openpit.cutoff.request import read_policy, read_problem
from headframe_openpit.cutoff.solver.curves import curves_of
from headframe_openpit.cutoff.solver.search import Found, search, usual_policies
from headframe_runtime import report
from headframe_runtime.rules import Baseline
from headframe_runtime.run import Objective, Run, Settings

NPV = Objective("money", maximise=True, name="NPV")
TITLES = {
    "lane": "Lane's method",
    "most_profit": "the cut-offs that make the most undiscounted cash",
    "break_even": "a fixed break-even cut-off",
}


def answer(request: pb.CutoffRequest, run: Run) -> pb.CutoffResponse:
    problem = read_problem(request)
    run.solvers["cut-off search"] = headframe.version()
    if request.HasField("audit"):
        return _audit(request, problem, run)
    for found in search(problem, run):
        run.fallback = partial(_respond, request, problem, found, run)
    run.end_search(out_of_time=run.clock.expired)
    return _respond(request, problem, found, run)


def _respond(request: pb.CutoffRequest, problem: Problem, found: Found, run: Run) -> pb.CutoffResponse:
    replays = {method: replay(problem, policy) for method, policy in found.policies.items()}
    best = max(replays.values(), key=lambda each: (not each.violations, each.npv))
    built = response.described(request, problem, best, replays["lane"])
    solved = report.solved(
        run,
        NPV,
        summary=response.summary(built),
        value=best.npv,
        violations=best.violations,
        bound=found.bound,
        bottlenecks=found.bottlenecks,
        baselines=list(_baselines(problem, replays)),
    )
    solved.warnings.extend(_warnings(problem, best))
    built.report.CopyFrom(solved)
    return built


def _audit(request: pb.CutoffRequest, problem: Problem, run: Run) -> pb.CutoffResponse:
    played = replay(problem, read_policy(request.audit))
    usual = {method: replay(problem, each) for method, each in usual_policies(curves_of(problem), run).items()}
    built = response.described(request, problem, played, usual["lane"])
    baselines = list(_baselines(problem, usual))
    summary = response.summary(built)
    built.report.CopyFrom(
        report.audited(run, NPV, summary=summary, value=played.npv, violations=played.violations, baselines=baselines)
    )
    return built


def _baselines(problem: Problem, replays: Mapping[str, Replay]) -> Iterator[Baseline]:
    for method, title in TITLES.items():
        yield Baseline(method, title, replays[method].npv, replays[method].violations)
    if problem.stockpile and (alone := replays.get("dynamic")):
        yield Baseline("no_stockpile", "the best cut-offs with no stockpile", alone.npv, alone.violations)


def _warnings(problem: Problem, best: Replay) -> Iterator[str]:
    if problem.true_end:
        yield "No bound is proven when the last year is discounted to its true end."
    if problem.recovery.by_average:
        yield "No bound is proven when recovery follows the average grade."
    losing = [year for year, each in enumerate(best.years, start=1) if each.remaining_npv < 0]
    if losing:
        loss = number(-best.years[losing[0] - 1].remaining_npv)
        yield f"From year {losing[0]}, what is left loses {loss}. It is mined only because all the rock given must be."
    if len(best.years) == problem.max_years:
        yield f"The mine works until year {problem.max_years}, the last that max_years allows."


def warm_up() -> None:
    bins = [pb.GradeBin(to_grade=1, t=2)]
    recovery = pb.CutoffRecovery(fraction=1)
    request = pb.CutoffRequest(bins=bins, price=1, recovery=recovery, mine_t_per_year=1, max_years=3)
    answer(request, Run.start(Settings()))
