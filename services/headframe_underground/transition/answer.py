"""The entry point: read, design, solve, check, respond."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.orebody.v1 import orebody_pb2
from headframe.text import number
from headframe.underground.v1 import transition_pb2 as pb
from headframe_runtime import report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run, Settings
from headframe_underground.transition.check.verdict import Verdict, check
from headframe_underground.transition.designs import Designs
from headframe_underground.transition.plans import read_plan
from headframe_underground.transition.practice import TITLES, Pick, rules_of_thumb
from headframe_underground.transition.problem import NPV, Activity, Mode, Problem
from headframe_underground.transition.request import read_problem
from headframe_underground.transition.response import binding_rules, response
from headframe_underground.transition.solver.bottlenecks import bottlenecks
from headframe_underground.transition.solver.findings import Case, Findings, Found
from headframe_underground.transition.solver.search import Search
from headframe_underground.transition.totals import spread, summary

SEARCH_SHARE = 0.94
"""Of the time limit. The rest is for valuing bottlenecks."""


def answer(request: pb.TransitionRequest, run: Run) -> pb.TransitionResponse:
    problem = read_problem(request)
    path = next(filter(request.HasField, ("audit", "warm_start")), None)  # type: ignore[arg-type]
    plan = read_plan(getattr(request, path), path, problem) if path else None
    run.stage = "finding the pit for each depth"
    run.solvers["headframe"] = headframe.version()
    designs = Designs(problem)
    given = check(problem, designs.floors, designs.at(plan.floor), plan) if plan else None
    if given and path == "audit":
        built = response(problem, given)
        scores = {"value": given.npv, "violations": given.violations}
        built.report.CopyFrom(report.audited(run, NPV, summary=summary(built), **scores))
        return built

    usual = rules_of_thumb(problem, designs)
    reporter = Reporter(problem, designs.floors, run, usual, given)

    def on_change(findings: Findings) -> None:
        run.fallback = lambda: reporter.solved(findings)

    # Checking and tabling the plans takes about as long as it took to get this far.
    clock = Clock(run.clock.share(SEARCH_SHARE).end - min(run.elapsed_seconds, run.clock.seconds_left / 4))
    warm = (given.plan, given.npv) if given and not given.violations else None
    findings = Search(problem, designs, run, clock, on_change).solve([each.floor for each in usual.values()], warm)
    binding = binding_rules(problem, reporter.checked(findings.best))
    return reporter.solved(findings, list(bottlenecks(findings.best, binding, run.clock.share(0.6))))


class Reporter:
    """Builds a response from what has been found. The plan, each baseline and the best of each mode are checked."""

    def __init__(
        self, problem: Problem, floors: Sequence[int], run: Run, usual: Mapping[str, Pick], given: Verdict | None
    ) -> None:
        self._problem = problem
        self._floors = floors
        self._run = run
        self._usual = usual
        self._given = given
        self.checked = lru_cache(maxsize=len(Mode) + len(usual) + 1)(self._check)

    def solved(self, findings: Findings, binding: Sequence[Bottleneck] = ()) -> pb.TransitionResponse:
        problem = self._problem
        verdict = self.checked(findings.best)
        built = response(problem, verdict)
        for mode in problem.modes:
            built.depths.extend(self._row(findings, mode, case) for case in findings.in_mode(mode))
        built.modes.extend(self._best_of_each_mode(findings))
        baselines = list(self._rules_of_thumb(findings, built))
        if given := self._given:
            baselines.append(Baseline("warm_start", "your plan", given.npv, given.violations))
        said = summary(built)
        if not built.totals.mode and findings.bound <= 0:
            said += " No pit or stope repays its costs within the limits."
        scores = {"value": verdict.npv, "violations": verdict.violations, "bound": findings.bound}
        built.report.CopyFrom(
            report.solved(self._run, NPV, summary=said, baselines=baselines, bottlenecks=binding, **scores)  # type: ignore[arg-type]
        )
        built.report.warnings.extend(_warnings(problem, findings, built))
        return built

    def _check(self, found: Found) -> Verdict:
        verdict = check(self._problem, self._floors, found.units.design, found.plan())
        report.require_unbroken(verdict.violations)
        return verdict

    def _row(self, findings: Findings, mode: Mode, case: Case) -> pb.TransitionCandidate:
        problem = self._problem
        npv = findings.found[case].npv if case in findings.found else None
        return pb.TransitionCandidate(
            mode=pb.TransitionMode.ValueType(mode),
            depth_m=problem.depth_m(case.floor),
            floor_m=problem.base_m(case.floor) if case.floor < problem.no_pit else None,
            npv=npv,
            bound=max(findings.bounds[case], npv or 0.0),
        )

    def _best_of_each_mode(self, findings: Findings) -> Iterator[pb.TransitionCandidate]:
        for mode in self._problem.modes:
            if case := findings.best_of(cases := findings.in_mode(mode)):
                row = self._row(findings, mode, case)
                verdict = self.checked(findings.found[case])
                row.npv = verdict.npv
                row.bound = max(verdict.npv, *(findings.bounds[each] for each in cases))
                if len(self._problem.realised) > 1:
                    row.p10_npv, _, row.p90_npv = spread(verdict.ledger.realised_cash @ self._problem.discount)
                yield row

    def _rules_of_thumb(self, findings: Findings, built: pb.TransitionResponse) -> Iterator[Baseline]:
        """Add a row to the response for each, and yield those that there was time to schedule."""
        for name, (own, floor) in self._usual.items():
            cases = findings.at_floor(floor)
            depth_m = self._problem.depth_m(floor)
            row = built.rules_of_thumb.add(name=name, depth_m=depth_m, bound=max(findings.bounds[e] for e in cases))
            row.own_depth_m = self._problem.depth_m(own)
            if case := findings.best_of(cases):
                row.npv = self.checked(findings.found[case]).npv
                row.bound = max(row.bound, row.npv)
                where = f"floor {number(depth_m)} m down" if depth_m else "no pit"
                nearest = "the candidate nearest to " * (own != floor)
                yield Baseline(name, f"{nearest}{TITLES[name]} ({where})", row.npv)


def _warnings(problem: Problem, findings: Findings, built: pb.TransitionResponse) -> Iterator[str]:
    if untried := sum(not each.HasField("npv") for each in built.depths):
        yield f"Time ran out with {untried:,} of {len(built.depths):,} rows of depths untried. Name fewer floors_m."
    limited = {each.activity for each in problem.capacities}
    for activity, tonnes in ((Activity.PIT_MINING, built.totals.pit_feed_t), (Activity.STOPING, built.totals.stoped_t)):
        if tonnes and limited.isdisjoint((activity, Activity.PROCESSING)):
            yield f"No capacity limits {activity.name.lower()} or processing, so it may all be done in one period."
    last = built.periods[-1]
    floor_depth_m = problem.depth_m(findings.best.floor)
    if last.pit_feed_t or last.stoped_t:
        yield "Mining goes on in the last period. More periods may add value, and favour another depth."
    if built.totals.stoped_t and built.totals.pit_depth_m < floor_depth_m:
        yield f"The pit stops short of its floor, {number(floor_depth_m)} m down, from which the pillar is measured."


def warm_up() -> None:
    """Plan a tiny section, which compiles the closure kernels or loads them from numba's cache."""
    request = pb.TransitionRequest(periods=1, crown_pillar_m=0)
    request.block_model.counts.extend([1, 1, 2])
    request.block_model.columns.extend(column_of(name, np.ones(2)) for name in ("tonnes", "au"))
    request.slopes.pattern = orebody_pb2.PATTERN_1_5
    request.economics.metals.add(
        column="au", grade_unit=orebody_pb2.GRADE_UNIT_G_PER_T, price=2, price_unit=orebody_pb2.MASS_UNIT_G
    )
    request.economics.plants.add(name="mill", recovery_fraction={"au": 1})
    request.underground.stope_size_blocks.extend([1, 1, 1])
    answer(request, Run.start(Settings()))
