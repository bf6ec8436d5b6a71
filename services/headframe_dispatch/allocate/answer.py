"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Sequence

from headframe.dispatch.v1 import allocate_pb2 as pb
from headframe_dispatch.allocate.check import score
from headframe_dispatch.allocate.problem import ATTAINMENT, Plan
from headframe_dispatch.allocate.request import read_plan, read_problem
from headframe_dispatch.allocate.response import response, summary
from headframe_dispatch.allocate.solver.bottlenecks import bottlenecks
from headframe_dispatch.allocate.solver.search import Search, with_faces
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
        found = score(problem, plan := read_plan(request.audit, problem))
        audited = report.audited(
            run, ATTAINMENT, summary=summary(problem, found), value=found.attainment, violations=found.violations
        )
        return response(audited, problem, plan, found)

    run.objective_unit = ATTAINMENT.unit
    run.solvers[highs.NAME] = highs.VERSION
    baselines = []

    def add_baseline(name: str, title: str, plan: Plan) -> None:
        found = score(problem, plan)
        baselines.append(Baseline(name, title, found.attainment, found.violations))

    def respond(plan: Plan, limits: Sequence[Bottleneck] = ()) -> pb.AllocateResponse:
        found = score(problem, plan)
        solved = report.solved(
            run,
            ATTAINMENT,
            summary=summary(problem, found),
            value=found.attainment,
            violations=found.violations,
            bound=run.bound,
            bottlenecks=limits,
            baselines=baselines,
        )
        return response(solved, problem, plan, found)

    search = Search(
        problem, run, lambda found: setattr(run, "fallback", lambda: respond(found.formulation.plan_of(found.x)))
    )
    if unmoved := with_faces(problem, read_plan(pb.AllocationPlan(), problem).faces, run.clock):
        add_baseline("no_moves", "leaving every shovel where it is", unmoved.formulation.plan_of(unmoved.x))
        search.keep(unmoved)
    if request.HasField("warm_start"):
        add_baseline("warm_start", "your plan", present := read_plan(request.warm_start, problem))
        search.keep(with_faces(problem, present.faces, run.clock))
    search.solve()
    run.end_search(out_of_time=True)
    if search.best is None:
        return pb.AllocateResponse(report=report.no_plan(run, ATTAINMENT, run.bound))
    finishing = Clock(run.clock.end + FINISHING_SECONDS)
    return respond(tidied(*search.best, finishing), list(bottlenecks(*search.best, finishing)))
