"""Scores the chosen design's plans again, slice by slice, and holds them to its rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation
from headframe_underground.footprint.problem import MAX_PERIODS, Design, Draws, Plan, Problem, Site

TOLERANCE = 1e-6
HEIGHT = Rule("height_of_draw", "", "the range of the height of draw", "height_of_draw", unit="m")
RATE = Rule("rate", "", "the draw rate", "draw_m_per_period", unit="m")
CAPACITY = Rule("capacity", "", "the ceiling on tonnes drawn", "max_t_per_period", unit="t")
ORDER = Rule("order", "", "the rule that drawpoints open as the front reaches them", "azimuth_degrees", unit="periods")
BALANCE = Rule("balance", "", "the rule that a column's draws add up to its height of draw", unit="t")


@dataclass(frozen=True)
class Verdict:
    """Values are by realisation."""

    adapted: Array
    fixed: Array
    drawn: Array
    """The share of each slice of each column that the fixed plan draws."""
    violations: list[Violation]


def check(problem: Problem, design: Design, site: Site, plans: Sequence[Plan]) -> Verdict:
    """`plans` has one for each realisation, and then the fixed plan."""
    slice_value = np.diff(site.columns.value)
    values = list[Array]()
    violations = list[Violation]()
    for number, plan in enumerate(plans):
        is_fixed = number == len(slice_value)
        where = "in the fixed plan" if is_fixed else f"in realisation {number + 1}"
        drawn = _drawn_to(site, plan.height_m)
        violations += _check_heights(problem, site, plan, where)
        if plan.draws is None:
            periods_up = site.columns.height_m[:, :-1] / problem.draw_m_per_period
            weight = drawn * np.exp(-periods_up * np.log1p(problem.discount_fraction))
            cost = 0.0
        else:
            violations += _check_draws(problem, site, plan.draws, drawn, where)
            weight, cost = _discounted_shares(problem, design, site, plan.draws)
        values.append(np.tensordot(slice_value if is_fixed else slice_value[number], weight) - cost - design.depth_cost)
    return Verdict(np.maximum(values[:-1], values[-1]), values[-1], drawn, violations)


def _drawn_to(site: Site, height_m: Array) -> Array:
    faces_m = site.columns.height_m
    return np.asarray(np.clip((height_m[:, None] - faces_m[:, :-1]) / np.maximum(np.diff(faces_m), 1e-12), 0, 1))


def _discounted_shares(problem: Problem, design: Design, site: Site, draws: Draws) -> tuple[Array, float]:
    """Return the share of each slice that is drawn, discounted to when it is; and the discounted opening costs."""
    floors_t = site.columns.t[:, :-1]
    slice_t = np.maximum(np.diff(site.columns.t), 1e-12)
    weight = np.zeros(slice_t.shape)
    so_far_t = np.zeros(len(slice_t))
    cost = 0.0
    for period in np.unique(draws.period).tolist():
        column, t = draws.column[draws.period == period], draws.t[draws.period == period]
        discount = 1 / (1 + problem.discount_fraction) ** (period + problem.cash_delay)
        before, after = (
            np.clip((each[:, None] - floors_t[column]) / slice_t[column], 0, 1)
            for each in (so_far_t[column], so_far_t[column] + t)
        )
        weight[column] += discount * (after - before)
        cost += discount * design.opening_cost * (so_far_t[column] == 0).sum()
        so_far_t[column] += t
    return weight, cost


def _check_heights(problem: Problem, site: Site, plan: Plan, where: str) -> Iterator[Violation]:
    """A column that is still drawing when time runs out may be short of the least height."""
    is_finished = plan.height_m > 0
    if plan.draws is not None:
        is_finished[plan.draws.column[plan.draws.period == MAX_PERIODS - 1]] = False
    top_m = np.minimum(site.columns.height_m[:, -1], problem.heights.max_m)
    outside_m = np.maximum(plan.height_m - top_m, (problem.heights.min_m - plan.height_m) * is_finished)
    yield from HEIGHT.check(outside_m.max(initial=0), TOLERANCE * top_m.max(initial=0), where=where)


def _check_draws(problem: Problem, site: Site, draws: Draws, drawn: Array, where: str) -> Iterator[Violation]:
    if not len(draws.t):
        return
    columns = site.columns
    fastest_m = (draws.t * columns.height_m[draws.column, -1] / columns.t[draws.column, -1]).max()
    yield from RATE.check(fastest_m - problem.draw_m_per_period, TOLERANCE * fastest_m, where=where)
    by_period_t = np.bincount(draws.period, draws.t)
    yield from CAPACITY.check(by_period_t.max() - problem.max_t_per_period, TOLERANCE * by_period_t.max(), where=where)
    first = np.full(len(columns), MAX_PERIODS)
    np.minimum.at(first, draws.column, draws.period)
    yield from ORDER.check(-np.diff(first[first < MAX_PERIODS]).min(initial=0), 0, where=where)
    unexplained_t = np.bincount(draws.column, draws.t, len(columns)) - (drawn * np.diff(columns.t)).sum(axis=1)
    yield from BALANCE.check(np.abs(unexplained_t).max(), TOLERANCE * columns.t.max(), where=where)
