"""Solves in which limits may be broken or dropped, to route an audited plan or to explain infeasibility."""

from dataclasses import replace

import numpy as np

from headframe.errors import HeadframeError
from headframe_flow.schedule.problem import Plan, Problem, Work
from headframe_flow.schedule.solver.formulation import Formulation
from headframe_flow.schedule.solver.incumbent import Incumbent
from headframe_flow.schedule.solver.mixing import Mixing
from headframe_flow.schedule.solver.strategy import SMALL_CHOICES, Strategy
from headframe_runtime.backends import highs, scip
from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule
from headframe_runtime.run import Run

PROOF_SECONDS = 2.0
DEARER = 2.0
"""A mend with one change fewer is preferred unless it is this many times as large."""
BANNED_PRICE = 10.0
"""Raising a limit of 0, an outage or a material not accepted, is a worse mend than raising any other."""
FACTS_OF_THE_MINE = ("reserve_t", "max_periods", "predecessors", "availability")
"""No mend touches these. One always exists without them, since a mine can stand idle."""


def route(problem: Problem, work: Work, run: Run, clock: Clock) -> Plan:
    """Route given work so that it keeps every haulage limit or, failing that, breaks them least."""
    formulation = Formulation(problem, given=work)
    best = Incumbent(formulation, run)
    Strategy(best, replace(run, settings=replace(run.settings, solver=""))).solve(clock.share(0.5))
    if plan := best.plan():
        return plan
    if best.mixing and not best.infeasible:
        run.warnings.append("Time ran out while routing this work. Another routing may break fewer limits; give flows.")
    # A verdict on a plan left unrouted would blame the user for our haste, so this LP does not watch the clock.
    nearest = least_violating(formulation, None, Clock.after(np.inf))
    if nearest is None:
        raise HeadframeError("The plan's work could not be routed. Give its flows too.", "SOLVER_FAILED")
    return nearest


def least_violating(formulation: Formulation, start: Work | None, clock: Clock) -> Plan | None:
    """Find the plan that needs the smallest sum of relative changes to the limits."""
    problem = formulation.problem
    rules = [rule for rule in formulation.rule_rows if rule.kind not in FACTS_OF_THE_MINE]
    typical_t = max(sum(face.t_per_period.values()) for face in problem.faces) or 1.0

    def price(rule: Rule) -> float:
        if rule.unit == "g/t":  # Its rows are in grams.
            return 1 / (typical_t * max(rule.limit, 0.1))
        return 1 / rule.limit if rule.limit else BANNED_PRICE / typical_t if rule.unit == "t" else 1.0

    groups = [formulation.rule_rows[rule] for rule in rules]
    model = formulation.model.costing(0.0).elastic(groups, 1000 * np.array([price(rule) for rule in rules]))
    first = None
    if start is not None:
        first = highs.solve_mip(model.with_fixed(formulation.work, formulation.work_values(start)), clock, gap=0).x
    x = highs.solve_mip(model, clock.share(0.5), gap=1e-3, start=first).x
    x = first if x is None else x
    if x is None:
        return None
    if start is not None:
        model, x = _with_fewer_changes(model, x, len(groups), clock.share(0.7))
    routed = formulation.tidy(x, clock, model)
    return None if routed is None else formulation.plan(routed)


def _with_fewer_changes(model: LinearModel, x: Floats, changes: int, clock: Clock) -> tuple[LinearModel, Floats]:
    """One larger change is easier to act on than several small ones, so try to do without each in turn."""
    slacks = np.arange(len(x) - changes, len(x))
    for slack in slacks[np.argsort(model.cost[slacks] * x[slacks])]:
        used = slacks[x[slacks] > 1e-6]
        if slack in used and len(used) > 1:
            fewer = model.with_fixed(np.setdiff1d(slacks, used[used != slack]), 0.0)
            outcome = highs.solve_mip(fewer, clock.share(0.5), gap=1e-3)
            if outcome.x is not None and outcome.finished and model.cost @ outcome.x <= DEARER * (model.cost @ x):
                model = fewer
                x = outcome.x
    return model, x


def proven_infeasible(formulation: Formulation, kept: frozenset[Rule], clock: Clock) -> bool:
    dropped = np.concatenate(
        [np.zeros(0, np.intp), *(r for rule, r in formulation.rule_rows.items() if rule not in kept)]
    )
    budget = clock.share(0.3, at_most=PROOF_SECONDS)
    if highs.solve_mip(formulation.model.without_rows(dropped).costing(0.0), budget, gap=1).infeasible:
        return True
    if formulation.work.size > SMALL_CHOICES or not any(rule.unit == "g/t" for rule in kept):
        return False
    exact = Mixing(formulation).exact()
    return scip.solve(replace(exact, linear=exact.linear.without_rows(dropped).costing(0.0)), budget, gap=1).infeasible
