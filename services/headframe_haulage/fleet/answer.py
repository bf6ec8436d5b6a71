"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Sequence
from functools import partial

from headframe.haulage.v1 import fleet_pb2 as pb
from headframe_haulage.fleet.check.plan import Verdict, check
from headframe_haulage.fleet.check.tables import check_match_factors, check_pairings, check_sizing
from headframe_haulage.fleet.deliveries import Routes
from headframe_haulage.fleet.problem import OBJECTIVE, Plan, Problem
from headframe_haulage.fleet.request import read_plan, read_problem
from headframe_haulage.fleet.response import response, summary
from headframe_haulage.fleet.solver import search
from headframe_haulage.fleet.solver.formulation import Formulation, formulate
from headframe_haulage.fleet.solver.practice import matched_fleet
from headframe_haulage.fleet.solver.tables import Tables, tables_of
from headframe_runtime import conflicts, report
from headframe_runtime.rules import Baseline, Bottleneck, Rule
from headframe_runtime.run import Run

SEARCH_SHARE = 0.85
"""The rest of the time is for explaining."""
TITLES = {"matched": "matching each haul and buying when short", "warm_start": "your fleet"}


def answer(request: pb.FleetRequest, run: Run) -> pb.FleetResponse:
    problem = read_problem(request)
    run.warnings.extend(Routes(request).warnings(request))
    known = {"matched": matched_fleet(problem)}
    if request.HasField("audit"):
        return _audit(problem, _users_plan(request, problem, request.audit, run), _baselines(problem, known), run)
    if request.HasField("warm_start"):
        known["warm_start"] = _users_plan(request, problem, request.warm_start, run)
    baselines = _baselines(problem, known)
    best: Plan | None = None

    def offer(plan: Plan) -> Plan:
        nonlocal best
        verdict = check(problem, plan)
        report.require_unbroken(verdict.violations)
        if best is None or run.objective is None or verdict.present_cost < run.objective:
            best = plan
            run.objective = verdict.present_cost
            run.fallback = partial(_solved, problem, plan, run, baselines)
        return best

    for plan, baseline in zip(known.values(), baselines, strict=True):
        if not baseline.violations:
            offer(plan)
    if not best and not check(problem, spared := matched_fleet(problem, spare_limited=True)).violations:
        offer(spared)
    clock = run.clock.share(SEARCH_SHARE)
    try:
        form = formulate(problem, clock)
    except TimeoutError:
        run.end_search(out_of_time=True)
        if best:
            return _solved(problem, best, run, baselines)
        return pb.FleetResponse(report=report.no_plan(run, OBJECTIVE))
    outcome = search.solve(form, best, run, clock, offer)
    run.end_search(out_of_time=not outcome.finished)
    if not best:
        if outcome.infeasible:
            return _infeasible(problem, form, run)
        return pb.FleetResponse(report=report.no_plan(run, OBJECTIVE, run.bound))
    verdict = check(problem, best)
    bottlenecks = list(search.bottlenecks(form, best, verdict.present_cost, _binding(verdict), run))
    return _solved(problem, best, run, baselines, bottlenecks)


def _users_plan(request: pb.FleetRequest, problem: Problem, given: pb.FleetPlan, run: Run) -> Plan:
    plan = read_plan(request, problem, given)
    return plan if plan.assignments else search.put_to_work(problem, plan.batches, run.clock) or plan


def _baselines(problem: Problem, plans: dict[str, Plan]) -> list[Baseline]:
    verdicts = {name: check(problem, plan) for name, plan in plans.items()}
    return [Baseline(name, TITLES[name], each.present_cost, each.violations) for name, each in verdicts.items()]


def _binding(verdict: Verdict) -> list[Rule]:
    uses = ((machine.max_count, use.owned) for books in verdict.books.values() for machine, use in books.use.items())
    return list(dict.fromkeys(rule for rule, owned in uses if rule and owned == rule.limit))


def _checked_tables(problem: Problem, plan: Plan, verdict: Verdict) -> Tables:
    tables = tables_of(problem, plan)
    violations = [*check_pairings(problem, tables.pairings), *check_sizing(problem, tables.sizing)]
    report.require_unbroken([*violations, *check_match_factors(problem, plan, verdict, tables.match_factors)])
    return tables


def _solved(
    problem: Problem, plan: Plan, run: Run, baselines: Sequence[Baseline], bottlenecks: Sequence[Bottleneck] = ()
) -> pb.FleetResponse:
    verdict = check(problem, plan)
    solved = report.solved(
        run,
        OBJECTIVE,
        summary=summary(problem, verdict),
        value=verdict.present_cost,
        violations=verdict.violations,
        bound=run.bound,
        baselines=baselines,
        bottlenecks=bottlenecks,
    )
    return response(solved, problem, plan, verdict, _checked_tables(problem, plan, verdict))


def _audit(problem: Problem, plan: Plan, baselines: Sequence[Baseline], run: Run) -> pb.FleetResponse:
    verdict = check(problem, plan)
    audited = report.audited(
        run,
        OBJECTIVE,
        summary=summary(problem, verdict),
        value=verdict.present_cost,
        violations=verdict.violations,
        baselines=baselines,
    )
    return response(audited, problem, plan, verdict, _checked_tables(problem, plan, verdict))


def _infeasible(problem: Problem, form: Formulation, run: Run) -> pb.FleetResponse:
    run.fallback = lambda: pb.FleetResponse(report=report.infeasible(run, OBJECTIVE, []))
    missed = search.nearest_miss(form, run.clock.share(0.5))
    violations = check(problem, missed).violations if missed else ()
    clashes = partial(search.proven_infeasible, form, clock=run.clock)
    found = conflicts.explain(list(form.limit_rows), violations, clashes, run.clock)
    return pb.FleetResponse(report=report.infeasible(run, OBJECTIVE, found))
