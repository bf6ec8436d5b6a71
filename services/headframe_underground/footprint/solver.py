"""Values one design: in each realisation with heights of its own, and with one plan made on the mean."""

from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.caving.columns import ROUNDING, Columns, running_total
from headframe_underground.footprint.problem import MAX_PERIODS, Design, Draws, Plan, Problem


@dataclass(frozen=True)
class Valued:
    """Values are by realisation, and after all costs."""

    design: Design
    adapted: Array
    """With the realisation's own plan, or with the fixed plan where that does better."""
    fixed: Array
    ore_only: float
    """Paper 306's measure: the discounted value of the slices that pay, with no charge for the rest."""
    columns: int
    t: float
    """Those of the fixed plan."""


def valued(problem: Problem, design: Design, columns: Columns) -> tuple[Valued, list[Plan]]:
    """Also returns the plan for each realisation, and then the fixed plan."""
    periods_up = columns.height_m[:, :-1] / problem.draw_m_per_period
    by_slice = np.diff(columns.value) * (1 + problem.discount_fraction) ** -periods_up
    ore_only = float(np.maximum(by_slice, 0).sum() / len(by_slice))
    totals = columns.value if problem.has_drawpoints else running_total(by_slice)
    plans = [_plan(problem, design, columns, each) for each in (*totals, totals.mean(axis=0))]
    own = np.array([_value(problem, design, columns, plan, each) for plan, each in zip(plans, totals, strict=False)])
    fixed = _value(problem, design, columns, plans[-1], totals)
    height_m = plans[-1].height_m
    drawn_t = float(columns.at_height(height_m).of(columns.t).sum())
    return Valued(design, np.maximum(own, fixed), fixed, ore_only, int(np.count_nonzero(height_m)), drawn_t), plans


def _plan(problem: Problem, design: Design, columns: Columns, totals: Array) -> Plan:
    """Stop each column where it pays best, and leave those that do not cover their opening cost."""
    best_m, pays = columns.best_height(totals, problem.heights.min_m)
    height_m = np.where(pays > design.opening_cost, best_m, 0.0)
    if not problem.has_drawpoints:
        return Plan(height_m, None)
    goal_t = columns.at_height(height_m).of(columns.t)
    draws = _fill(problem, columns, goal_t)
    drawn_t = np.bincount(draws.column, draws.t, len(columns))
    reached_m = columns.at_t(np.arange(len(columns)), drawn_t).of(columns.height_m)
    is_finished = drawn_t >= goal_t * (1 - 2 * ROUNDING)  # Its tonnes cannot tell how far up an empty layer it is.
    return Plan(np.where(is_finished, height_m, reached_m), draws)


def _fill(problem: Problem, columns: Columns, goal_t: Array) -> Draws:
    """In each period, let the columns draw at their rate in the order of the front, until the cave is at capacity."""
    rate_t = problem.draw_m_per_period * columns.t_per_m
    waiting = np.flatnonzero(goal_t > 0)
    left_t = goal_t[waiting]
    rows = [Draws(waiting[:0], waiting[:0], left_t[:0])]
    for period in range(MAX_PERIODS):
        if not waiting.size:
            break
        wanted_t = np.minimum(rate_t[waiting], left_t)
        drawn_t = np.clip(problem.max_t_per_period - (wanted_t.cumsum() - wanted_t), 0, wanted_t)
        draws = drawn_t > ROUNDING * wanted_t
        rows.append(Draws(waiting[draws], np.full(draws.sum(), period), drawn_t[draws]))
        left_t = left_t - drawn_t
        goes_on = left_t > ROUNDING * goal_t[waiting]
        waiting, left_t = waiting[goes_on], left_t[goes_on]
    return Draws(*map(np.concatenate, zip(*rows, strict=True)))


def _value(problem: Problem, design: Design, columns: Columns, plan: Plan, totals: Array) -> Array:
    """`totals` may be for one realisation or for all. Without drawpoints they are already discounted."""
    if plan.draws is None:
        return np.asarray(columns.at_height(plan.height_m).of(totals).sum(axis=-1) - design.depth_cost)
    column, period, t = (each[np.argsort(plan.draws.column, kind="stable")] for each in plan.draws)
    is_first = np.diff(column, prepend=-1) != 0
    before_t = t.cumsum() - t
    before_t -= np.maximum.accumulate(before_t * is_first)
    cash = columns.at_t(column, before_t + t).of(totals) - columns.at_t(column, before_t).of(totals)
    discount = (1 + problem.discount_fraction) ** -(period + problem.cash_delay)
    return np.asarray((cash - design.opening_cost * is_first) @ discount - design.depth_cost)
