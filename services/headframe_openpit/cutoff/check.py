"""Replays a policy on the grade-tonnage table itself, year by year. It shares nothing with the solvers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import DUST, Order, Policy, Problem, Recovery
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(2)
"""Exact for a cubic, which grade times recovery is at most, between its knots."""


class Ore(NamedTuple):
    t: float = 0.0
    grade_t: float = 0.0
    product: float = 0.0

    def plus(self, other: "Ore", share: float) -> "Ore":
        return Ore(*(mine + share * theirs for mine, theirs in zip(self, other, strict=True)))


@dataclass
class Year:
    order: Order
    reclaimed: Ore
    direct: Ore = field(default_factory=Ore)
    stocked: Ore = field(default_factory=Ore)
    mined: dict[int, float] = field(default_factory=dict)
    """The share of each pushback."""
    mined_t: float = 0.0
    fraction: float = 1.0
    cash: float = 0.0
    remaining_npv: float = 0.0

    @property
    def fed(self) -> Ore:
        return self.direct.plus(self.reclaimed, 1)

    @property
    def rejected_t(self) -> float:
        return max(self.mined_t - self.direct.t - self.stocked.t, 0.0)

    @property
    def loads(self) -> tuple[float, float, float]:
        """On the mine, the plant and the refinery."""
        return self.mined_t, self.fed.t, self.fed.product


class Replay(NamedTuple):
    years: list[Year]
    npv: float
    violations: list[Violation]


def replay(problem: Problem, policy: Policy) -> Replay:
    left = dict.fromkeys(range(len(problem.pushbacks)), 1.0)
    years: list[Year] = []
    piles: dict[int, Ore] = {}
    while piles or (left and len(years) < problem.max_years):
        now = len(years)
        years.append(year := Year(policy[min(now, len(policy) - 1)], piles.pop(now, Ore())))
        if now < problem.max_years:
            _mine(problem, now, year, left)
        if problem.stockpile and year.stocked.t:
            piles[now + problem.stockpile.hold_years] = year.stocked
    if not left:
        limits = problem.capacity[:, len(years) - 1]
        years[-1].fraction = max(
            (load / most for load, most in zip(years[-1].loads, limits, strict=True) if most), default=0
        )
    _count_cash(problem, years)
    violations = [*_check_grades(problem, years), *_check_life(problem, years, left)]
    return Replay(years, years[0].remaining_npv, violations)


def ore_between(problem: Problem, pushback: int | None, least: float, below: float, recovery: Recovery) -> Ore:
    """Total the rock of one pushback, or of all, from one grade up to but not including another."""
    _, low, high, t = (each if pushback is None else each[problem.bins.pushback == pushback] for each in problem.bins)
    steps = np.array([least, *(each for each in recovery.knots if least < each < below), below])
    start = np.clip(steps[:-1, None], low, high)
    end = np.clip(steps[1:, None], low, high)
    at_one_grade = (steps[:-1, None] <= low) & (low < steps[1:, None])
    tonnes = t * np.divide(end - start, high - low, out=at_one_grade.astype(float), where=high > low)
    total_t, grade_t = float(tonnes.sum()), float((tonnes * (start + end) / 2).sum())
    if recovery.by_average:
        recovered = grade_t * recovery(np.array(grade_t / total_t if total_t else 0.0))
    else:
        grades = ((start + end) / 2)[..., None] + ((end - start) / 2)[..., None] * _NODES
        recovered = (tonnes * ((grades * recovery(grades)) @ _WEIGHTS) / 2).sum()
    return Ore(total_t, grade_t, float(recovered) * problem.product_per_grade_t)


def _mine(problem: Problem, now: int, year: Year, left: dict[int, float]) -> None:
    """Dig the pushbacks in turn until a stage is full, or the pile is all that its own year could treat."""
    order = year.order
    pile = problem.stockpile
    whole_t = _tonnes(problem)
    mine, plant, refinery = problem.capacity[:, now]
    _, later_plant, later_refinery = problem.capacity[:, now + pile.hold_years if pile else now]
    for pushback in list(left):
        direct = ore_between(problem, pushback, order.cutoff_grade, math.inf, problem.recovery)
        stocked = Ore()
        if pile and order.stockpile_grade is not None:
            stocked = ore_between(problem, pushback, order.stockpile_grade, order.cutoff_grade, pile.recovery)
        rooms = (
            (min(mine, order.max_mined_t) - year.mined_t, whole_t[pushback]),
            (plant - year.fed.t, direct.t),
            (refinery - year.fed.product, direct.product),
            (later_plant - year.stocked.t, stocked.t),
            (later_refinery - year.stocked.product, stocked.product),
        )
        share = min(max(room, 0.0) / whole for room, whole in rooms if whole)
        if finished := share >= left[pushback] - DUST:
            share = left.pop(pushback)
        if share:
            year.mined[pushback], year.mined_t = share, year.mined_t + share * whole_t[pushback]
            year.direct = year.direct.plus(direct, share)
            year.stocked = year.stocked.plus(stocked, share)
        if not finished:
            left[pushback] -= share
            return


def _count_cash(problem: Problem, years: list[Year]) -> None:
    later = 0.0
    rehandling = problem.stockpile.reclaim_cost_per_t if problem.stockpile else 0.0
    for now, year in reversed(list(enumerate(years))):
        year.cash = (
            problem.net_price[now] * year.fed.product
            - problem.mining_cost_per_t * year.mined_t
            - problem.ore_cost_per_t * year.fed.t
            - problem.reject_cost_per_t * year.rejected_t
            - rehandling * year.reclaimed.t
            - problem.fixed_cost_per_year * year.fraction
        )
        wait = year.fraction if problem.true_end else 1.0
        later = year.remaining_npv = float((year.cash + later) / (1 + problem.discount_fraction) ** wait)


def _check_grades(problem: Problem, years: list[Year]) -> Iterator[Violation]:
    """Measure in tonnes, so a cut-off beyond a limit is no fault where no rock lies between them."""
    lean = Rule("min_grade", "", f"the ban on processing rock below grade {problem.min_grade:g}", "min_grade", unit="t")
    rich = Rule(
        "compulsory_grade",
        "",
        f"the ban on dumping rock from grade {problem.compulsory_grade:g}",
        "compulsory_grade",
        unit="t",
    )
    no_pile = Rule("stockpile", "", "the rule that stocking needs a stockpile", "stockpile", unit="t")
    tolerance_t = DUST * problem.bins.t.sum()
    for period, year in enumerate(years, start=1):
        cutoff, stocked_from, _ = year.order
        wanted = cutoff if stocked_from is None else stocked_from
        lowest = wanted if problem.stockpile else cutoff
        spans = (lean, lowest, problem.min_grade), (rich, problem.compulsory_grade, lowest), (no_pile, wanted, lowest)
        for rule, least, below in spans:
            if least < below:
                parts = (
                    share * ore_between(problem, p, least, below, problem.recovery).t for p, share in year.mined.items()
                )
                yield from rule.check(sum(parts), tolerance_t, period)


def _check_life(problem: Problem, years: list[Year], left: dict[int, float]) -> Iterator[Violation]:
    done = f"the rule that all rock is mined and all piles are fed by year {problem.max_years}"
    unmined_t = sum(share * _tonnes(problem)[pushback] for pushback, share in left.items())
    late_t = sum(each.reclaimed.t for each in years[problem.max_years :])
    yield from Rule("max_years", "", done, "max_years", unit="t").check(unmined_t + late_t, 0)


def _tonnes(problem: Problem) -> Array:
    return np.bincount(problem.bins.pushback, problem.bins.t)
