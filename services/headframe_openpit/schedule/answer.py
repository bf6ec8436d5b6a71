"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.errors import InvalidInput
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.orebody.v1 import orebody_pb2
from headframe.text import quantity
from headframe_openpit.response import why_empty
from headframe_openpit.schedule.check import Verdict, check
from headframe_openpit.schedule.problem import NPV, Plan, Problem
from headframe_openpit.schedule.request import read_plan, read_problem
from headframe_openpit.schedule.response import response, summary
from headframe_openpit.schedule.solver import milp, search
from headframe_openpit.schedule.solver.bottlenecks import bottlenecks
from headframe_openpit.schedule.solver.infeasible import Diagnosis
from headframe_openpit.schedule.solver.practice import usual_plans
from headframe_openpit.schedule.solver.reduction import Reduction, reduce
from headframe_runtime import conflicts, report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run, Settings

SOLVERS = ("highs",)
RESERVE_SHARE = 0.01
"""Of the time limit, for the search's last step and the response."""
TITLES = {
    "bench_by_bench": "mining the ultimate pit bench by bench",
    "shell_by_shell": "mining nested shells in turn",
    "warm_start": "your schedule",
}


def answer(request: pb.ScheduleRequest, run: Run) -> pb.ScheduleResponse:
    problem = read_problem(request)
    given = {
        name: read_plan(getattr(request, name), name, problem)
        for name in ("audit", "warm_start")
        if request.HasField(name)
    }
    run.stage, run.solvers["headframe"] = "finding the ultimate pit", headframe.version()
    if "audit" in given:
        return _audited(problem, check(problem, given["audit"]), run)
    reduced = reduce(problem)
    run.stage = "applying the usual practice"
    verdicts = {name: check(problem, plan) for name, plan in (usual_plans(reduced) | given).items()}
    if run.settings.solver and milp.size(reduced.mine) > milp.LARGEST:
        message = (
            f"The whole model would have {milp.size(reduced.mine):,} rows, and HiGHS is given {milp.LARGEST:,} at most."
        )
        raise InvalidInput.at("options.solver", message, "TOO_MANY")

    best = _Best(reduced, verdicts, run)
    found = search.solve(reduced, given.get("warm_start"), run, run.clock.share(1 - RESERVE_SHARE), best.take)
    run.end_search(out_of_time=True)
    if best.verdict:
        return best.response(() if found.price is None else list(bottlenecks(reduced, found.price)))
    if found.infeasible:
        return _infeasible(reduced, run)
    nearest_miss = check(problem, found.nearest_miss).violations if found.nearest_miss else ()
    return pb.ScheduleResponse(report=report.no_plan(run, NPV, run.bound, nearest_miss))


class _Best:
    """Checks each plan as it is found, so that only checked plans are ever shown or sent."""

    def __init__(self, reduced: Reduction, baselines: dict[str, Verdict], run: Run) -> None:
        self._reduced, self._problem, self._baselines, self._run = reduced, reduced.problem, baselines, run
        self.verdict: Verdict | None = None
        for each in baselines.values():
            if not each.violations:
                self._keep_if_better(each)

    def take(self, plan: Plan) -> None:
        verdict = check(self._problem, plan)
        report.require_unbroken(verdict.violations)
        self._keep_if_better(verdict)

    def _keep_if_better(self, verdict: Verdict) -> None:
        if self.verdict is None or verdict.npv > self.verdict.npv:
            self.verdict, self._run.objective, self._run.fallback = verdict, verdict.npv, self.response

    def response(self, binding: Sequence[Bottleneck] = ()) -> pb.ScheduleResponse:
        problem, verdict, run = self._problem, self.verdict, self._run
        assert verdict is not None
        solved = report.solved(
            run,
            NPV,
            summary=summary(problem, verdict) + ("" if len(verdict.plan.block) else f" {_why_nothing(self._reduced)}"),
            value=verdict.npv,
            violations=verdict.violations,
            bound=run.bound,
            bottlenecks=binding,
            baselines=_baselines(self._baselines),
        )
        solved.warnings.extend(_warnings(problem, verdict))
        return response(solved, problem, verdict)


def _why_nothing(reduced: Reduction) -> str:
    if barred := int(np.isnan(reduced.problem.value).all(axis=1).sum()):
        return f"No destination takes {quantity(barred, 'blocks')}, and nothing under those can be mined."
    if reduced.ceiling <= 0:
        return why_empty(reduced.problem.deposit)
    return "No schedule was found that reaches enough ore to pay, within the capacities and periods."


def _warnings(problem: Problem, verdict: Verdict) -> Iterator[str]:
    if not problem.rules:
        yield "There are no capacities, so everything is mined in the first period."
    elif verdict.value[verdict.plan.period == problem.periods - 1].sum() > 0 and problem.periods > 1:
        yield "Mining runs to the last period. More periods may raise the NPV."


def _baselines(verdicts: dict[str, Verdict]) -> list[Baseline]:
    return [Baseline(name, TITLES[name], each.npv, each.violations) for name, each in verdicts.items()]


def _audited(problem: Problem, verdict: Verdict, run: Run) -> pb.ScheduleResponse:
    try:
        others = {name: check(problem, plan) for name, plan in usual_plans(reduce(problem)).items()}
    except InvalidInput:
        others = {}
        run.warnings.append("The model is too large to schedule, so there are no baselines.")
    audited = report.audited(
        run,
        NPV,
        summary=summary(problem, verdict),
        value=verdict.npv,
        violations=verdict.violations,
        baselines=_baselines(others),
    )
    return response(audited, problem, verdict)


def _infeasible(reduced: Reduction, run: Run) -> pb.ScheduleResponse:
    run.bound, run.fallback = None, lambda: pb.ScheduleResponse(report=report.infeasible(run, NPV, []))
    diagnosis = Diagnosis(reduced, run.settings.seed)
    violations = check(reduced.problem, diagnosis.nearest_plan(run.clock.share(0.5))).violations
    clashes = partial(diagnosis.proven_infeasible, clock=run.clock)
    found = conflicts.explain(list(reduced.limits), violations, clashes, run.clock)
    return pb.ScheduleResponse(report=report.infeasible(run, NPV, found))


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
