"""The entry point: read, search, check, judge on the held-out realisations, respond."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe.orebody.v1 import orebody_pb2
from headframe_openpit.stochastic import response
from headframe_openpit.stochastic.check.verdict import Verdict
from headframe_openpit.stochastic.plans import read_plan
from headframe_openpit.stochastic.problem import VALUE, Plan, Problem
from headframe_openpit.stochastic.request import read_problem
from headframe_openpit.stochastic.solver.pricing import Prices
from headframe_openpit.stochastic.solver.search import Search
from headframe_openpit.uncertainty.warnings import sample_warnings, search_warnings
from headframe_runtime import report
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run, Settings

TITLES = {
    "mean_model": "the plan for the mean model",
    "mean_model_retuned": "the plan for the mean model, with its policy retuned",
    "warm_start": "your plan",
    "break_even": "the same sequence with break-even cut-offs",
}
RESERVE_SECONDS = 0.2


def answer(request: pb.StochasticRequest, run: Run) -> pb.StochasticResponse:
    problem = read_problem(request)
    run.solvers["headframe"] = headframe.version()
    run.warnings.extend(sample_warnings(problem.orebody))
    if request.HasField("audit"):
        return _audited(problem, read_plan(request, "audit", problem), run)
    given = read_plan(request, "warm_start", problem) if request.HasField("warm_start") else None
    best = _Best(problem, given, run)
    run.solvers[highs.NAME] = highs.VERSION
    search = Search(problem, given, run, best.take)
    run.end_search(out_of_time=search.solve(best.clock))
    return best.response(search.prices)


class _Best:
    """Keeps the best checked plan, with baselines that have had as much effort."""

    def __init__(self, problem: Problem, given: Plan | None, run: Run) -> None:
        self._problem = problem
        self._run = run
        self._check_seconds = 0.0
        self._given = {"warm_start": Verdict(problem, given)} if given else {}
        self._verdict: Verdict | None = None
        self._rivals: dict[str, Plan] = {}
        for each in self._given.values():
            if not each.violations:
                self._keep(each)

    def clock(self) -> Clock:
        """Leave time to check the last plan and its two baselines, and to judge them all."""
        orebody = self._problem.orebody
        checks = (4 + len(self._given)) * (1 + len(orebody.judged) / len(self._problem.planning))
        return Clock(self._run.clock.end - checks * self._check_seconds - RESERVE_SECONDS)

    def take(self, plan: Plan, rivals: dict[str, Plan]) -> None:
        started = time.monotonic()
        verdict = Verdict(self._problem, plan)
        self._check_seconds = time.monotonic() - started
        self._rivals = rivals or self._rivals
        report.require_unbroken(verdict.violations)
        self._keep(verdict)

    def _keep(self, verdict: Verdict) -> None:
        if self._verdict is None or verdict.objective >= self._verdict.objective:
            self._verdict = verdict
        self._run.objective, self._run.fallback = self._verdict.objective, self.response

    def response(self, prices: Prices | None = None) -> pb.StochasticResponse:
        verdict, run = self._verdict, self._run
        assert verdict is not None
        baselines = {name: Verdict(self._problem, plan) for name, plan in self._rivals.items()} | self._given
        built = response.response(verdict, baselines)
        solved = report.solved(
            run,
            VALUE,
            summary=response.summary(verdict, built),
            value=verdict.objective,
            violations=verdict.violations,
            bound=run.bound,
            bottlenecks=list(_bottlenecks(self._problem, prices)) if prices else (),
            baselines=_baselines(baselines),
        )
        solved.warnings.extend(response.warnings(verdict, built))
        solved.warnings.extend(search_warnings(solved))
        built.report.CopyFrom(solved)
        return built


def _audited(problem: Problem, plan: Plan, run: Run) -> pb.StochasticResponse:
    verdict = Verdict(problem, plan)
    routed = plan.routed
    baselines = {"break_even": Verdict(problem, replace(plan, policy=None, destination=None))} if routed else {}
    if plan.policy is None:
        how = "where the schedule sends it, whatever its grade" if routed else "where its grade pays best"
        run.warnings.append(f"The plan has no policy, so each block goes {how}. Stockpiles follow the reclaim rule.")
    built = response.response(verdict, baselines)
    run.warnings.extend(response.warnings(verdict, built))
    summary = response.summary(verdict, built)
    audited = report.audited(
        run,
        VALUE,
        summary=summary,
        value=verdict.objective,
        violations=verdict.violations,
        baselines=_baselines(baselines),
    )
    built.report.CopyFrom(audited)
    return built


def _baselines(verdicts: Mapping[str, Verdict]) -> list[Baseline]:
    return [
        Baseline(name, f"{TITLES[name]}, on the planning scenarios", each.objective, each.violations)
        for name, each in verdicts.items()
    ]


def _bottlenecks(problem: Problem, prices: Prices) -> Iterator[Bottleneck]:
    """Estimate from the relaxation's prices what a limit costs, over all the periods in which it holds."""
    sign = {"max": 1, "min": -1}
    worth = {
        rule: np.maximum(sign[rule.side] * prices.target[at], 0).sum() for rule, at in problem.targets.cells.items()
    }
    worth |= {each.capacity: prices.room[:, h].sum() for h, each in enumerate(problem.stockpiles)}
    for rule, per_unit in worth.items():
        if per_unit > 1e-9:
            step = rule.step or 1.0
            yield Bottleneck(rule, step, step * per_unit, estimated=True)


def warm_up() -> None:
    """Plan a tiny mine, which compiles the kernels or loads them from numba's cache."""
    columns = [column_of("tonnes", np.ones(6)), column_of("au", np.arange(6.0))]
    request = pb.StochasticRequest(
        block_model=orebody_pb2.BlockModel(columns=columns, counts=[3, 1, 2]),
        slopes=orebody_pb2.Slopes(angle_degrees=45),
        periods=2,
        metals=[
            orebody_pb2.Metal(
                column="au", grade_unit=orebody_pb2.GRADE_UNIT_G_PER_T, price=1, price_unit=orebody_pb2.MASS_UNIT_G
            )
        ],
        mines=[pb.ComplexMine(name="pit")],
        plants=[pb.ComplexPlant(name="mill", recovery_fraction={"au": 1})],
    )
    answer(request, Run(Settings(relative_gap=1), Clock.after(3600)))
