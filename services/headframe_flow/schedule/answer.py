"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from headframe.flow.v1 import flow_pb2 as pb
from headframe.text import listed
from headframe_flow.schedule.check import Verdict, check
from headframe_flow.schedule.problem import Plan, Problem
from headframe_flow.schedule.request import read_plan, read_problem
from headframe_flow.schedule.response import response, summary
from headframe_flow.schedule.solver import elastic, greedy, search
from headframe_flow.schedule.solver.annealing import Annealer
from headframe_flow.schedule.solver.bottlenecks import value_bottlenecks
from headframe_flow.schedule.solver.formulation import Formulation
from headframe_flow.schedule.solver.life import earliest_starts
from headframe_runtime import conflicts, report
from headframe_runtime.rules import Baseline, Bottleneck
from headframe_runtime.run import Run, Settings

SEARCH_SHARE = 0.95
"""The rest of the time is for explaining."""
TITLES = {
    "greedy_rule_1": "greedy rule 1 (richest faces first)",
    "greedy_rule_2": "greedy rule 2 (the same, ignoring the waste limit)",
    "warm_start": "your plan",
}

Scored = dict[str, tuple[Plan, Verdict]]


def answer(request: pb.ScheduleRequest, run: Run) -> pb.ScheduleResponse:
    problem = read_problem(request)
    run.warnings += _warnings(problem)
    if request.HasField("audit"):
        return _audit(problem, _routed(problem, read_plan(request, request.audit), run), run)

    run.stage = "applying the rules of thumb"
    run.objective_unit = problem.objective.unit
    others = _rules_of_thumb(problem, run)

    def keep(build: Callable[[], Plan | None]) -> None:
        run.fallback = lambda: _solved(problem, build(), dict(others), run)

    keep(lambda: None)
    if request.HasField("warm_start"):
        present = _routed(problem, read_plan(request, request.warm_start), run)
        others["warm_start"] = present, check(problem, present)
        keep(lambda: None)
    starts = [plan.work for name, (plan, _) in others.items() if name != "greedy_rule_2"]
    found = search.solve(problem, starts, run, run.clock.share(SEARCH_SHARE), on_plan=keep)
    if found.infeasible:
        return _infeasible(problem, others, run)
    keep(lambda: found.plan)
    bottlenecks = value_bottlenecks(found.solved_parts, run.clock) if found.plan else ()
    return _solved(problem, found.plan, others, run, bottlenecks)


def _solved(
    problem: Problem, plan: Plan | None, others: Scored, run: Run, bottlenecks: Sequence[Bottleneck] = ()
) -> pb.ScheduleResponse:
    """Report our plan, or a sound baseline if the search has nothing better yet."""
    verdicts = [check(problem, plan)] if plan else []
    report.require_unbroken([violation for ours in verdicts for violation in ours.violations])
    verdicts += [verdict for _, verdict in others.values() if not verdict.violations]
    if not verdicts:
        return pb.ScheduleResponse(report=report.no_plan(run, problem.objective, run.bound))
    best = max(verdicts, key=lambda each: float(f"{each.objective:.9g}"))
    solved = report.solved(
        run,
        problem.objective,
        summary=summary(problem, best),
        value=best.objective,
        violations=best.violations,
        bound=run.bound,
        bottlenecks=bottlenecks,
        baselines=_baselines(others),
    )
    return response(solved, problem, best)


def _audit(problem: Problem, plan: Plan, run: Run) -> pb.ScheduleResponse:
    verdict = check(problem, plan)
    audited = report.audited(
        run,
        problem.objective,
        summary=summary(problem, verdict),
        value=verdict.objective,
        violations=verdict.violations,
        baselines=_baselines(_rules_of_thumb(problem, run)),
    )
    return response(audited, problem, verdict)


def _infeasible(problem: Problem, others: Scored, run: Run) -> pb.ScheduleResponse:
    run.fallback = lambda: pb.ScheduleResponse(report=report.infeasible(run, problem.objective, []))
    loose = Formulation(problem, tight=False)
    start = others["greedy_rule_1"][0].work if "greedy_rule_1" in others else frozenset()
    nearest = elastic.least_violating(loose, start, run.clock.share(0.4))
    violations = () if nearest is None else check(problem, nearest).violations
    clashes = partial(elastic.proven_infeasible, loose, clock=run.clock)
    found = conflicts.explain(list(loose.rule_rows), violations, clashes, run.clock)
    return pb.ScheduleResponse(report=report.infeasible(run, problem.objective, found))


def _routed(problem: Problem, plan: Plan, run: Run) -> Plan:
    """Route a user's plan if it gives only the work."""
    return plan if plan.flows or plan.deliveries else elastic.route(problem, plan.work, run, run.clock.share(0.5))


def _rules_of_thumb(problem: Problem, run: Run) -> Scored:
    plans = {
        "greedy_rule_1": greedy.by_falling_grade(problem, run.clock.share(0.5)),
        "greedy_rule_2": greedy.by_falling_grade(problem, run.clock.share(0.2), ignore_waste_limit=True),
    }
    return {name: (plan, check(problem, plan)) for name, plan in plans.items() if plan}


def _baselines(others: Scored) -> list[Baseline]:
    return [
        Baseline(name, TITLES[name], verdict.objective, verdict.violations) for name, (_, verdict) in others.items()
    ]


def _warnings(problem: Problem) -> Iterator[str]:
    has_exit = (
        {link.from_node for link in problem.links} | {each.node for each in problem.storages} | {*problem.terminals}
    )
    if dead_ends := [node for node in problem.nodes if node not in has_exit]:
        yield f"Nothing leaves {listed(dead_ends)}, so links to there are never used. Is a name misspelt?"
    if late := [name for name, start in earliest_starts(problem).items() if start > len(problem.periods)]:
        yield f"Predecessors cannot finish in time for {listed(late, most=5)} to be worked."
    if not problem.maximise_value and any(face.cost_per_period or face.move_cost for face in problem.faces):
        yield "Costs are reported but do not steer the plan. For that, set `objective: net_value`."


def warm_up() -> None:
    """Solve a small mine and run the annealer, so that the first real call pays for no import or compiling."""
    faces = [pb.Face(name=f"F{t}", node="shaft", t_per_period={"ore": t}, grade_g_per_t=5) for t in (40, 50, 70)]
    request = pb.ScheduleRequest(faces=faces, terminals=[pb.Terminal(node="shaft", max_t={"ore": 100})])
    answer(request, Run.start(Settings()))
    Annealer(read_problem(request), seed=[0]).warm_up()
