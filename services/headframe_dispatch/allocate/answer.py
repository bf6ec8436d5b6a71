"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Sequence

from headframe.dispatch.v1 import allocate_pb2 as pb
from headframe_dispatch.allocate.check import score
from headframe_dispatch.allocate.problem import ATTAINMENT, Plan, Problem
from headframe_dispatch.allocate.request import read_plan, read_problem
from headframe_dispatch.allocate.response import response, summary
from headframe_dispatch.allocate.solver.bottlenecks import bottlenecks
from headframe_dispatch.allocate.solver.search import Search, Solution, with_faces
from headframe_dispatch.allocate.solver.solving import tidied
from headframe_runtime import report
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run

FINISHING_SECONDS = 0.3


def answer(request: pb.AllocateRequest, run: Run) -> pb.AllocateResponse:
    problem = read_problem(request)
    if request.HasField("audit"):
        return _audit(problem, read_plan(request.audit, problem), run)

    run.objective_unit = ATTAINMENT.unit
    run.solvers[highs.NAME] = highs.VERSION
    baselines: list[Baseline] = []

    def keep(found: Solution) -> None:
        run.fallback = lambda: _solved(problem, found.formulation.plan_of(found.x), run, baselines)

    search = Search(problem, run, on_plan=keep)
    if unmoved := with_faces(problem, read_plan(pb.AllocationPlan(), problem).faces, run.clock):
        plan = unmoved.formulation.plan_of(unmoved.x)
        baselines.append(_baseline(problem, "no_moves", "leaving every shovel where it is", plan))
        search.keep(unmoved)
    if request.HasField("warm_start"):
        present = read_plan(request.warm_start, problem)
        baselines.append(_baseline(problem, "warm_start", "your plan", present))
        search.keep(with_faces(problem, present.faces, run.clock))
    search.solve()
    run.end_search(out_of_time=True)
    if search.best is None:
        return pb.AllocateResponse(report=report.no_plan(run, ATTAINMENT, run.bound))
    finishing = Clock(run.clock.end + FINISHING_SECONDS)
    plan = tidied(*search.best, finishing)
    return _solved(problem, plan, run, baselines, list(bottlenecks(*search.best, finishing)))


def _solved(
    problem: Problem, plan: Plan, run: Run, baselines: Sequence[Baseline], binding: Sequence[Bottleneck] = ()
) -> pb.AllocateResponse:
    found = score(problem, plan)
    solved = report.solved(
        run,
        ATTAINMENT,
        summary=summary(problem, found),
        value=found.attainment,
        violations=found.violations,
        bound=run.bound,
        bottlenecks=binding,
        baselines=baselines,
    )
    return response(solved, problem, plan, found)


def _audit(problem: Problem, plan: Plan, run: Run) -> pb.AllocateResponse:
    found = score(problem, plan)
    audited = report.audited(
        run, ATTAINMENT, summary=summary(problem, found), value=found.attainment, violations=found.violations
    )
    return response(audited, problem, plan, found)


def _baseline(problem: Problem, name: str, title: str, plan: Plan) -> Baseline:
    found = score(problem, plan)
    return Baseline(name, title, found.attainment, found.violations)
