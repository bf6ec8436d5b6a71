"""The entry point: read, diagnose, solve, check, respond."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.underground.v1 import cave_pb2 as pb
from headframe_runtime import report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run, Settings
from headframe_underground.cave.check.verdict import Verdict, check
from headframe_underground.cave.diagnosis.drawpoints import shut_warning
from headframe_underground.cave.diagnosis.limits import first_clash
from headframe_underground.cave.impossible import impossible
from headframe_underground.cave.problem import NPV, Problem
from headframe_underground.cave.request.directions import unled_warning
from headframe_underground.cave.request.reading import read_plan, read_problem
from headframe_underground.cave.response import response, summary
from headframe_underground.cave.solver.search import Search

TITLES = {
    "filling": "filling each period in the order of the front",
    "mean_grades": "planning with no regard to the grade target",
    "warm_start": "your schedule",
}
MEAN_GRADES_SHARE, MEAN_GRADES_GAP = 0.15, 5e-3


def answer(request: pb.CaveRequest, run: Run) -> pb.CaveResponse:
    problem = read_problem(request, run.warnings)
    run.solvers["headframe"] = headframe.version()
    path = next(filter(request.HasField, ("audit", "warm_start")), None)  # type: ignore[arg-type]
    given = check(problem, read_plan(getattr(request, path), path, problem)) if path else None
    if path != "audit" and first_clash(problem):
        return pb.CaveResponse(report=impossible(request, problem, run))
    run.warnings += shut_warning(problem)
    search = Search(problem, run)
    started = run.elapsed_seconds
    usual = {"filling": check(problem, *search.filling)}
    if given and path == "audit":
        return _audited(problem, run, given, usual)
    # Our own plan takes about as long to check, and as long again to report and to explain.
    clock = Clock(run.clock.share(0.98).end - 4 * (run.elapsed_seconds - started))
    usual |= _on_mean_grades(problem, run, clock) | ({"warm_start": given} if given else {})

    def on_better() -> None:
        run.fallback = lambda: _solved(problem, run, search, usual, ())

    search.solve([(each.seen.t, each.direction) for each in usual.values() if not each.violations], clock, on_better)
    if search.is_infeasible:
        return pb.CaveResponse(report=impossible(request, problem, run))
    run.end_search(out_of_time=clock.expired)
    run.warnings += _cluster_warnings(problem, search)
    if search.plan is None:
        return pb.CaveResponse(
            report=report.no_plan(run, NPV, run.bound, check(problem, search.nearest_miss).violations)
        )
    return _solved(problem, run, search, usual, list(search.bottlenecks(run.clock)))


def _on_mean_grades(problem: Problem, run: Run, clock: Clock) -> dict[str, Verdict]:
    if problem.target is None:
        return {}
    run.stage = "planning without the grade target"
    gap = max(MEAN_GRADES_GAP, run.settings.relative_gap)
    own = Run(replace(run.settings, relative_gap=gap), clock.share(MEAN_GRADES_SHARE))
    search = Search(replace(problem, target=None), own)
    search.solve([], own.clock, lambda: None)
    return {"mean_grades": check(problem, *search.plan)} if search.plan else {}


def _solved(
    problem: Problem, run: Run, search: Search, usual: Mapping[str, Verdict], bottlenecks: Sequence[Bottleneck]
) -> pb.CaveResponse:
    best = search.plan
    assert best is not None
    verdict = check(problem, *best)
    built = response(problem, verdict)
    built.directions.extend(_directions(search) if len(search.leads) > 1 else ())
    built.report.CopyFrom(
        report.solved(
            replace(run, warnings=[*run.warnings, *unled_warning(problem, verdict.direction)]),
            NPV,
            summary=summary(problem, built),
            value=verdict.objective,
            violations=verdict.violations,
            bound=run.bound,
            bottlenecks=bottlenecks,
            baselines=_baselines(usual),
        )
    )
    return built


def _audited(problem: Problem, run: Run, verdict: Verdict, usual: Mapping[str, Verdict]) -> pb.CaveResponse:
    built = response(problem, verdict)
    said = summary(problem, built)
    run.warnings += unled_warning(problem, verdict.direction)
    built.report.CopyFrom(
        report.audited(
            run, NPV, summary=said, value=verdict.objective, violations=verdict.violations, baselines=_baselines(usual)
        )
    )
    return built


def _baselines(verdicts: Mapping[str, Verdict]) -> list[Baseline]:
    return [Baseline(name, TITLES[name], each.objective, each.violations) for name, each in verdicts.items()]


def _directions(search: Search) -> Iterator[pb.Direction]:
    money = search.cave.money_unit
    for lead in search.leads:
        yield pb.Direction(
            azimuth_degrees=lead.direction.azimuth_degrees or 0.0,
            filling_objective=lead.filling.objective * money,
            objective=lead.course.best.objective * money if lead.course.best else None,
            bound=lead.bound * money if np.isfinite(lead.bound) else None,
        )


def _cluster_warnings(problem: Problem, search: Search) -> Iterator[str]:
    if not problem.clusters:
        return
    if search.plan is None:
        yield "No plan was found in which each cluster opens and closes as one. Try more clusters, or none."
    else:
        yield "Clusters open and close together. The bound is for drawpoints that need not, so a gap may remain."
    largest = int(np.bincount(problem.clusters[-1].label).max())
    room = np.minimum(problem.by_period("new", "max"), problem.by_period("active", "max")).max()
    if largest > room:
        yield (
            f"A cluster of {largest:,} drawpoints can never open, since no period has room for over {room:,.0f}. "
            "Ask for smaller clusters, or raise max_new or max_active."
        )
    units = search.leads[0].course.setting.units
    if (together := int(np.bincount(units.rank).max())) > 1:
        yield f"Some clusters lie both ahead of and behind each other, so {together:,} must open in one period."


def warm_up() -> None:
    """Schedule one column, which compiles the kernels or loads them from numba's cache."""
    slices = {"drawpoint": [1, 1], "x": [0, 0], "y": [0, 0], "tonnes": [2, 2], "height_m": [1, 1], "value": [1, 3]}
    request = pb.CaveRequest(
        periods=2, discount_fraction=0.1, draw=pb.DrawRules(min_t_per_period=1, max_t_per_period=3)
    )
    request.slices.columns.extend(column_of(name, np.array(each)) for name, each in slices.items())
    answer(request, Run.start(Settings()))
