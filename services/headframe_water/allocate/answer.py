"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Iterator
from functools import partial

from headframe.water.v1 import water_pb2 as pb
from headframe_runtime import conflicts, report
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Baseline, Violation
from headframe_runtime.run import Run, Settings
from headframe_water.allocate.check import check
from headframe_water.allocate.problem import Allocation, Problem
from headframe_water.allocate.request import read_plan, read_problem
from headframe_water.allocate.response import response, summary
from headframe_water.allocate.solver import elastic, pinch, search
from headframe_water.allocate.solver.bottlenecks import value_bottlenecks
from headframe_water.allocate.solver.no_reuse import without_reuse

SEARCH_SHARE = 0.92
"""The rest of the time is for explaining."""


def answer(request: pb.AllocateRequest, run: Run) -> pb.AllocateResponse:
    problem = read_problem(request)
    run.warnings += _warnings(problem)
    run.objective_unit = problem.objective.unit
    if request.HasField("audit"):
        return _audit(problem, read_plan(request, request.audit), run)

    def keep(allocation: Allocation) -> None:
        run.fallback = partial(_solved, problem, allocation, run)

    present = read_plan(request, request.warm_start) if request.HasField("warm_start") else None
    found = search.solve(problem, present, run, run.clock.share(SEARCH_SHARE), on_plan=keep)
    if found.infeasible:
        return _infeasible(problem, run)
    if found.allocation is None:
        missed = _nearest_miss(problem, run.clock)
        return pb.AllocateResponse(report=report.no_plan(run, problem.objective, run.bound, missed))
    keep(found.allocation)
    return _solved(problem, found.allocation, run, explain=True, present=present)


def _solved(
    problem: Problem, allocation: Allocation, run: Run, explain: bool = False, present: Allocation | None = None
) -> pb.AllocateResponse:
    verdict = check(problem, allocation)
    solved = report.solved(
        run,
        problem.objective,
        summary=summary(problem, allocation, verdict),
        value=verdict.objective,
        violations=verdict.violations,
        bound=run.bound,
        baselines=list(_baselines(problem, present, run)) if explain else (),
        bottlenecks=value_bottlenecks(problem, allocation, run.clock) if explain else (),
    )
    return response(solved, allocation, verdict, pinch.curves(problem) if explain else ())


def _audit(problem: Problem, allocation: Allocation, run: Run) -> pb.AllocateResponse:
    verdict = check(problem, allocation)
    audited = report.audited(
        run,
        problem.objective,
        summary=summary(problem, allocation, verdict),
        value=verdict.objective,
        violations=verdict.violations,
        baselines=list(_baselines(problem, None, run)),
    )
    return response(audited, allocation, verdict, pinch.curves(problem))


def _infeasible(problem: Problem, run: Run) -> pb.AllocateResponse:
    run.fallback = lambda: pb.AllocateResponse(report=report.infeasible(run, problem.objective, []))
    violations = _nearest_miss(problem, run.clock.share(0.4))
    clashes = partial(elastic.proven_infeasible, problem, clock=run.clock)
    found = conflicts.explain(problem.rules(), violations, clashes, run.clock)
    return pb.AllocateResponse(report=report.infeasible(run, problem.objective, found))


def _nearest_miss(problem: Problem, clock: Clock) -> tuple[Violation, ...]:
    misses = (check(problem, each).violations for each in elastic.nearly_feasible(problem, clock))
    return min(misses, key=conflicts.awkwardness, default=())


def _baselines(problem: Problem, present: Allocation | None, run: Run) -> Iterator[Baseline]:
    no_reuse = without_reuse(problem, run.clock.share(0.4))
    for name, title, allocation in (("no_reuse", "no reuse", no_reuse), ("warm_start", "your allocation", present)):
        if allocation is not None:
            verdict = check(problem, allocation)
            yield Baseline(name, title, verdict.objective, verdict.violations)


def _warnings(problem: Problem) -> Iterator[str]:
    for node in problem.nodes:
        if node.load and not node.inflow and not node.load.keys() & node.max_outlet.keys():
            yield f"{node.name} has no fixed inflow and no outlet limit on its load, so it may get almost no water."
    if not problem.minimise_cost and not any(node.fresh for node in problem.nodes):
        yield "There is no fresh supply, so every plan is equally good. Did you mean `objective: cost`?"


def warm_up() -> None:
    """Solve a small network, so that the first real call pays for no lazy import."""
    limits = [({"a": 0, "b": 0}, {"a": 100, "b": 90}), ({"a": 50, "b": 20}, {"a": 200, "b": 80})]
    processes = [
        pb.Process(name=f"P{index}", load_g_per_h={"a": 2000, "b": 900}, max_inlet_ppm=inlet, max_outlet_ppm=outlet)
        for index, (inlet, outlet) in enumerate(limits)
    ]
    answer(pb.AllocateRequest(supplies=[pb.Supply(name="S")], processes=processes), Run.start(Settings(5.0)))
