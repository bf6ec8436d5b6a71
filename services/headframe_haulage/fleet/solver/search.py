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

CORE_WIDTHS = (5, 16)
LARGEST_CORE = 0.3
ENTRIES_PER_SECOND = 1e6
TOLERANCE = 1e-4
COST_SCALE = 1e4
"""What the largest cost is scaled to. Billions would leave HiGHS's absolute tolerances with no meaning."""


def solve(form: Formulation, start: Plan | None, run: Run, clock: Clock, offer: Callable[[Plan], Plan]) -> Outcome:
    """Search small cores of the model for plans, and then all of it for a bound. `offer` returns the best plan so far.

    Most columns are for machines, or numbers of trucks, that no good plan uses, and they drown HiGHS's heuristics.
    The relaxation's reduced costs tell which those are.
    """
    run.solvers[highs.NAME] = highs.VERSION
    run.stage = "choosing the fleet"
    run.constraints, run.variables = form.model.matrix.shape
    model, unit = _scaled(form.model)
    best = start

    def on_plan(x: Floats) -> None:
        nonlocal best
        best = offer(form.plan_of(x))

    def on_bound(bound: float | None) -> bool:
        if bound is not None and np.isfinite(bound):
            run.bound = bound * unit if run.bound is None else max(run.bound, bound * unit)
        return False

    def search(part: LinearModel, until: Clock, **more: Any) -> Outcome:
        if until.seconds_left < _loading_seconds(part):
            return Outcome()
        upper = part.upper.copy()
        x = _start(form, part, best, until) if best else None
        upper[:batches] = np.minimum(upper[:batches], most_units)
        if x is not None:  # No better plan has a column whose reduced cost adds up to more than the gap.
            room = max(float(model.cost @ x) - relaxed_cost, 0) + TOLERANCE
            affordable = np.floor(room / np.maximum(reduced_cost[:batches], TOLERANCE) + 0.01)
            upper[:batches] = np.maximum(np.minimum(upper[:batches], affordable), np.rint(x[:batches]))
        gap, seed = run.settings.relative_gap, run.settings.seed
        outcome = _solve_mip(
            form, replace(part, upper=upper), until, gap=gap, seed=seed, start=x, on_plan=on_plan, **more
        )
        if outcome.x is not None:
            on_plan(outcome.x)
        return outcome

    if clock.seconds_left < _loading_seconds(model):
        return Outcome()
    lp = highs.Lp(model, presolve="off")
    if (relaxed := lp.solve(clock)).x is None:
        return relaxed
    on_bound(relaxed.bound)
    reduced_cost = model.cost - model.matrix.T @ lp.row_duals()
    # HiGHS's work at the root grows with the square of each integer's range, and it does not look at the clock there.
    batches = len(form.batches)
    most_units = form.most_units()
    relaxed_cost = float(model.cost @ relaxed.x)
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
    form = formulate(problem, fleet=fleet)
    outcome = highs.Lp(_scaled(form.model)[0]).solve(clock)
    if outcome.infeasible:
        prices = np.repeat([each.price + 1 for each in problem.machines], problem.periods)
        overworked = form.model.costing(0).elastic(list(form.hour_rows[:, None]), prices / prices.max())
        outcome = highs.Lp(overworked).solve(clock)
    return None if outcome.x is None else Plan(fleet, form.plan_of(outcome.x).assignments)


def nearest_miss(form: Formulation, clock: Clock) -> Plan | None:
    """Find the plan that needs the fewest machines beyond the limits."""
    eased = form.model.costing(0).elastic(list(form.limit_rows.values()), np.ones(len(form.limit_rows)))
    outcome = _solve_mip(form, eased, clock, gap=0)
    return None if outcome.x is None else form.plan_of(outcome.x)


def proven_infeasible(form: Formulation, kept: frozenset[Rule], clock: Clock) -> bool:
    dropped = [rows for rule, rows in form.limit_rows.items() if rule not in kept]
    model = form.model.costing(0).without_rows(np.concatenate([np.zeros(0, np.intp), *dropped]))
    return _solve_mip(form, model, clock, gap=1).infeasible


def bottlenecks(form: Formulation, plan: Plan, cost: float, binding: list[Rule], run: Run) -> Iterator[Bottleneck]:
    """Allow one more of each machine that is at its limit, and solve again."""
    if not binding:
        return
    model, unit = _scaled(form.model)
    upper = np.r_[np.maximum(form.most_units(), form.units_in(plan)), model.upper[len(form.batches) :]]
    for index, rule in enumerate(binding):
        clock = run.clock.share(0.7 / (len(binding) - index))
        if clock.seconds_left < _loading_seconds(model):
            yield Bottleneck(rule)
            continue
        eased = replace(model, upper=upper).eased(form.limit_rows[rule], 1)
        outcome = _solve_mip(form, eased, clock, gap=run.settings.relative_gap, start=_start(form, eased, plan, clock))
        if outcome.objective is None:
            yield Bottleneck(rule)
        else:
            saving = cost - outcome.objective * unit
            yield Bottleneck(rule, 1, saving if saving > 1e-7 * abs(cost) else 0.0, estimated=not outcome.finished)


def _solve_mip(form: Formulation, model: LinearModel, clock: Clock, **options: Any) -> Outcome:
    """Presolve would make running totals whole numbers, whose long chains then hold HiGHS past any time limit."""
    if clock.seconds_left < _loading_seconds(model):
        return Outcome()
    return highs.solve_mip(model, clock, presolve="off" if form.has_totals else "choose", **options)


def _start(form: Formulation, model: LinearModel, plan: Plan, clock: Clock) -> Floats | None:
    """Share the work among the plan's machines. HiGHS would do it too, but on top of its time limit."""
    return highs.Lp(model.with_fixed(np.arange(len(form.batches)), form.units_in(plan))).solve(clock).x


def _loading_seconds(model: LinearModel) -> float:
    """Return about how long HiGHS works on a model before it first looks at the clock."""
    return float(model.matrix.nnz / ENTRIES_PER_SECOND)


def _scaled(model: LinearModel) -> tuple[LinearModel, float]:
    unit = float(np.abs(model.cost).max()) / COST_SCALE or 1.0
    return model.costing(model.cost / unit), unit
