"""Solves the model, and its variants that explain an answer."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from headframe_haulage.fleet.problem import Batch, Plan, Problem
from headframe_haulage.fleet.solver.formulation import Formulation, formulate
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats, LinearModel, Outcome
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_runtime.run import Run

CORE_WIDTHS, LARGEST_CORE = (5, 16), 0.3
COST_SCALE = 1e4
"""What the largest cost is scaled to. Billions would leave HiGHS's absolute tolerances with no meaning."""


def solve(form: Formulation, start: Plan | None, run: Run, clock: Clock, offer: Callable[[Plan], Plan]) -> Outcome:
    """Search small cores of the model for plans, and then all of it for a bound. `offer` returns the best plan so far.

    Most columns are for machines, or numbers of trucks, that no good plan uses, and they drown HiGHS's heuristics.
    The relaxation's reduced costs tell which those are.
    """
    run.solvers[highs.NAME], run.stage = highs.VERSION, "choosing the fleet"
    run.constraints, run.variables = form.model.matrix.shape
    (model, unit), best = _scaled(form.model), start

    def on_plan(x: Floats) -> None:
        nonlocal best
        best = offer(form.plan_of(x))

    def on_bound(bound: float | None) -> bool:
        if bound is not None and np.isfinite(bound):
            run.bound = bound * unit if run.bound is None else max(run.bound, bound * unit)
        return False

    def search(part: LinearModel, until: Clock, **more: Any) -> Outcome:
        gap, seed, x = run.settings.relative_gap, run.settings.seed, form.start_from(best) if best else None
        outcome = highs.solve_mip(part, until, gap=gap, seed=seed, start=x, on_plan=on_plan, **more)
        if outcome.x is not None:
            on_plan(outcome.x)
        return outcome

    lp = highs.Lp(model)
    if (relaxed := lp.solve(clock)).x is None:
        return relaxed
    on_bound(relaxed.bound)
    reduced_cost = model.cost - model.matrix.T @ lp.row_duals()
    for width in CORE_WIDTHS:
        core = form.core(reduced_cost, width, best) | (relaxed.x > 0)
        if core.mean() < LARGEST_CORE:
            search(replace(model, upper=np.where(core, model.upper, 0)), clock.share(0.35))
        if run.within_gap(run.objective, run.bound):
            return Outcome(finished=True)
    outcome = search(model, clock, on_bound=on_bound)
    on_bound(outcome.bound)
    return outcome


def put_to_work(problem: Problem, fleet: Iterable[Batch], clock: Clock) -> Plan | None:
    """Share the work among a given fleet at the least cost or, if it is too small, with the least overwork."""
    fleet = tuple(fleet)
    form = formulate(problem, fleet)
    outcome = highs.Lp(_scaled(form.model)[0]).solve(clock)
    if outcome.infeasible:
        prices = np.repeat([each.price + 1 for each in problem.machines], problem.periods)
        outcome = highs.Lp(form.model.costing(0).elastic(list(form.hour_rows[:, None]), prices / prices.max())).solve(
            clock
        )
    return None if outcome.x is None else Plan(fleet, form.plan_of(outcome.x).assignments)


def nearest_miss(form: Formulation, clock: Clock) -> Plan | None:
    """Find the plan that needs the fewest machines beyond the limits."""
    eased = form.model.costing(0).elastic(list(form.limit_rows.values()), np.ones(len(form.limit_rows)))
    outcome = highs.solve_mip(eased, clock, gap=0)
    return None if outcome.x is None else form.plan_of(outcome.x)


def proven_infeasible(form: Formulation, kept: frozenset[Rule], clock: Clock) -> bool:
    dropped = [rows for rule, rows in form.limit_rows.items() if rule not in kept]
    model = form.model.costing(0).without_rows(np.concatenate([np.zeros(0, np.intp), *dropped]))
    return highs.solve_mip(model, clock, gap=1).infeasible


def bottlenecks(form: Formulation, plan: Plan, cost: float, binding: list[Rule], run: Run) -> Iterator[Bottleneck]:
    """Allow one more of each machine that is at its limit, and solve again."""
    model, unit = _scaled(form.model)
    for index, rule in enumerate(binding):
        clock = run.clock.share(0.7 / (len(binding) - index))
        eased = model.eased(form.limit_rows[rule], 1)
        outcome = highs.solve_mip(eased, clock, gap=run.settings.relative_gap, start=form.start_from(plan))
        if outcome.objective is None:
            yield Bottleneck(rule)
        else:
            saving = cost - outcome.objective * unit
            yield Bottleneck(rule, 1, saving if saving > 1e-7 * abs(cost) else 0.0, estimated=not outcome.finished)


def _scaled(model: LinearModel) -> tuple[LinearModel, float]:
    unit = float(np.abs(model.cost).max()) / COST_SCALE or 1.0
    return model.costing(model.cost / unit), unit
