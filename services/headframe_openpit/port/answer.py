"""The entry point: read, search, check, judge on the held-out realisations, respond."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.openpit.v1 import port_pb2 as pb
from headframe.orebody.v1 import orebody_pb2
from headframe_openpit.port import response
from headframe_openpit.port.check import Verdict
from headframe_openpit.port.plans import read_plan
from headframe_openpit.port.problem import COST, WASTE, Plan, Problem
from headframe_openpit.port.request import read_problem
from headframe_openpit.port.solver.search import Search
from headframe_openpit.uncertainty.warnings import sample_warnings, search_warnings
from headframe_orebody.table import Array
from headframe_runtime import report
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck, Rule, Violation
from headframe_runtime.run import Run, Settings

TITLES = {"mean_model": "the plan for the mean model", "warm_start": "your plan"}
SEARCH_SHARE = 0.98


def answer(request: pb.PortRequest, run: Run) -> pb.PortResponse:
    problem = read_problem(request)
    run.solvers["headframe"] = headframe.version()
    run.warnings.extend(sample_warnings(problem.orebody))
    if request.HasField("audit"):
        return _audited(Verdict(problem, read_plan(request.audit, "audit", problem)), run)
    given = read_plan(request.warm_start, "warm_start", problem) if request.HasField("warm_start") else None
    best = _Best(problem, given, run)
    run.solvers[highs.NAME] = highs.VERSION
    search = Search(problem, run, best.take)
    run.end_search(out_of_time=search.solve(given if best.verdict else None, run.clock.share(SEARCH_SHARE)))
    if best.verdict is None:
        return pb.PortResponse(report=report.no_plan(run, COST, run.bound, best.nearest_miss))
    return best.response(list(_bottlenecks(best.verdict, search.dual.prices)))


class _Best:
    """Checks each plan as it is found, so that only checked plans are ever shown or sent."""

    def __init__(self, problem: Problem, given: Plan | None, run: Run) -> None:
        self._problem, self._run = problem, run
        self._baselines = {"warm_start": Verdict(problem, given)} if given else {}
        self.verdict: Verdict | None = None
        self.nearest_miss: Sequence[Violation] = ()
        if given:
            self._offer(self._baselines["warm_start"])

    def take(self, plan: Plan, sound: bool, mean_model: Plan | None) -> None:
        if mean_model:
            self._baselines = self._baselines | {"mean_model": Verdict(self._problem, mean_model)}
            self._offer(self._baselines["mean_model"])
        verdict = Verdict(self._problem, plan)
        if sound:
            report.require_unbroken(verdict.violations)
        self.nearest_miss = verdict.violations
        self._offer(verdict)

    def _offer(self, verdict: Verdict) -> None:
        if not verdict.violations and (self.verdict is None or verdict.objective < self.verdict.objective):
            self.verdict = verdict
        if self.verdict:
            self._run.objective, self._run.fallback = self.verdict.objective, self.response

    def response(self, binding: Sequence[Bottleneck] = ()) -> pb.PortResponse:
        verdict, baselines = self.verdict, self._baselines
        assert verdict is not None
        built = response.response(verdict, baselines)
        solved = report.solved(
            self._run,
            COST,
            summary=response.summary(verdict, built),
            value=verdict.objective,
            violations=verdict.violations,
            bound=self._run.bound,
            bottlenecks=binding,
            baselines=[
                Baseline(name, f"{TITLES[name]}, on the planning realisations", each.objective, each.violations)
                for name, each in baselines.items()
            ],
        )
        solved.warnings.extend([*response.warnings(verdict.problem, built), *search_warnings(solved)])
        built.report.CopyFrom(solved)
        return built


def _audited(verdict: Verdict, run: Run) -> pb.PortResponse:
    built = response.response(verdict, {})
    run.warnings.extend(response.warnings(verdict.problem, built))
    summary = response.summary(verdict, built)
    built.report.CopyFrom(
        report.audited(run, COST, summary=summary, value=verdict.objective, violations=verdict.violations)
    )
    return built


def _bottlenecks(verdict: Verdict, prices: Array) -> Iterator[Bottleneck]:
    """A limit binds if one more block or trip would break it. The bound's prices value those on mining."""
    problem = verdict.problem
    block_t = verdict.problem.orebody.tonnes.mean()
    worth: dict[Rule, float] = defaultdict(float)
    for (t, m, side), rule in problem.mining.items():
        if abs(verdict.sent_t[t, m].sum() - rule.limit) < block_t and rule.limit:
            worth[rule] += max(prices[t, m] * (1 if side == "max" else -1), 0)
    for rule, per_t in worth.items():
        step = rule.step
        yield Bottleneck(rule, step, step * per_t, estimated=True) if per_t else Bottleneck(rule)
    shortest_h = min(each.travel_h for each in problem.routes)
    peaks = [
        (each.hours, verdict.hours[:, w], shortest_h + each.dwell_h + each.loading_h_per_t * each.payload_t)
        for w, each in enumerate(problem.trains)
    ]
    peaks += [(rule, verdict.passages[:, a], 2) for a, rule in enumerate(problem.segments)]
    peaks += [
        (each.limit, verdict.plan.rail.loaded_t[..., a].sum(axis=(1, 2)), block_t)
        for a, each in enumerate(problem.areas)
    ]
    peaks += [
        (each.limit, verdict.stock_t[:, j], block_t)
        for j, each in enumerate(problem.stockpiles, 1 + len(problem.areas))
    ]
    peaks += [(rule, verdict.sent_t[:, m, WASTE].cumsum(), block_t) for m, rule in enumerate(problem.dumps)]
    yield from (
        Bottleneck(rule) for rule, used, step in peaks if rule.value is not None and used.max() + step > rule.value
    )


def warm_up() -> None:
    """Plan a tiny mine, which compiles the kernels or loads them from numba's cache."""
    columns = [column_of("tonnes", np.ones(4)), column_of("fe", np.arange(4.0))]
    request = pb.PortRequest(
        block_model=orebody_pb2.BlockModel(columns=columns, counts=[2, 1, 2]),
        slopes=orebody_pb2.Slopes(angle_degrees=45),
        periods=2,
        mines=[pb.PortMine(name="pit")],
        loading_areas=[pb.LoadingArea(name="loop", mine="pit")],
        segments=[pb.RailSegment(from_stop="port", to_stop="loop")],
        routes=[pb.RailRoute(name="line", stops=["port", "loop", "port"])],
        trains=[pb.Train(name="train", payload_t=1, available_h=9, dwell_h=1)],
        products=[pb.PortProduct(name="fines", shortfall_penalty_per_t=1)],
        demands=[pb.ProductDemand(product="fines", t=1)],
        bands=[pb.ProductBand(product="fines", element="fe", max_percent=9)],
    )
    answer(request, Run(Settings(relative_gap=1), Clock.after(3600)))
