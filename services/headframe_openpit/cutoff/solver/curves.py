"""What a tonne of each pushback yields, tabulated by cut-off."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import Problem, Recovery
from headframe_orebody.table import Array

STEPS = 400
"""Cut-offs are tabulated at this many even steps of grade, and as many of tonnage."""
MOST_EDGES = 400
ORE, PRODUCT, PILE_PRODUCT = range(3)


class Slices(NamedTuple):
    """A pushback in rising order of grade, cut so thin that no cut-off, limit or knot lies inside a slice."""

    share: Array
    grade: Array
    """Three rows: the foot, middle and top of each."""
    product: Array
    """From a tonne at each of those grades."""
    pile_product: Array


@dataclass(frozen=True)
class Curves:
    problem: Problem
    tonnes: Array
    """By pushback."""
    grades: Array
    """The cut-offs, from the least allowed to one that leaves no ore."""
    above: Array
    """By ORE, PRODUCT and PILE_PRODUCT, then by pushback, then by cut-off: what a tonne of rock has from there up."""
    slices: list[Slices]

    @cached_property
    def may_dump_below(self) -> int:
        """How many of the cut-offs leave no compulsory ore under them."""
        return int(self.grades.searchsorted(self.problem.compulsory_grade, "right"))

    @cached_property
    def turnover(self) -> float:
        """The size of the money at stake: the most that the rock could fetch, plus the most that it could cost."""
        terms = self.problem
        costs = terms.mining_cost_per_t + terms.ore_cost_per_t + terms.reject_cost_per_t
        return float(self.tonnes @ (np.abs(terms.net_price).max() * self.above[PRODUCT].max(axis=1) + costs)) or 1.0

    @cached_property
    def coarseness(self) -> Array:
        """For feed and for piles, by pushback: the most, between two entries, of rock times its range of product."""
        found = []
        for each in self.slices:
            starts = np.unique(self.grades.searchsorted(each.grade[0], "right"), return_index=True)[1]
            product = np.array([each.product, each.pile_product])
            most = np.maximum.reduceat(product.max(axis=1), starts, axis=1)
            least = np.minimum.reduceat(product.min(axis=1), starts, axis=1)
            in_table = each.grade[0, starts] >= self.grades[0]
            found.append(((most - least) * np.add.reduceat(each.share, starts) * in_table).max(axis=1))
        return np.transpose(found)

    @cached_property
    def _steps(self) -> Array:
        """Each grade that some rock has exactly, after one below any."""
        _, low, high, _ = self.problem.bins
        return np.unique([-1.0, *low[low == high]])

    def divides_a_step(self, cutoff: Array) -> Array:
        """Flag cut-offs between rock of one grade and the next entry, where `at` would take only part of it."""
        step = self._steps[self._steps.searchsorted(cutoff) - 1]
        return np.asarray((step >= 0) & (cutoff < _just_over(step)) & ~np.isin(cutoff, self.grades))

    def at(self, cutoff: Array | float) -> Array:
        """Interpolate `above`. Between two entries tonnes go evenly, and product goes as the square of the grade."""
        entry = np.minimum(self.grades.searchsorted(cutoff, "right"), len(self.grades) - 1)
        foot, top = self.grades[entry - 1], self.grades[entry]
        ore = np.minimum((cutoff - foot) / (top - foot), 1)
        gone = np.array([ore, *[ore * np.minimum((foot + cutoff) / (foot + top), 1)] * 2])[:, None]
        return np.asarray(self.above[..., entry - 1] * (1 - gone) + self.above[..., entry] * gone)

    def margin(self, year: int, above: Array) -> Array:
        """Return the cash from a tonne of rock, before fixed costs, if all that is not fed is dumped."""
        terms = self.problem
        ore = above[ORE]
        costs = terms.mining_cost_per_t + terms.ore_cost_per_t * ore + terms.reject_cost_per_t * (1 - ore)
        return np.asarray(terms.net_price[year] * above[PRODUCT] - costs)


def curves_of(problem: Problem) -> Curves:
    grades = _cutoffs(problem)
    tonnes = np.bincount(problem.bins.pushback, problem.bins.t)
    slices = [_slices(problem, pushback, grades) for pushback in range(len(tonnes))]
    above = np.stack([_above(problem, each, grades) for each in slices], axis=1)
    return Curves(problem, tonnes, grades, above, slices)


def _cutoffs(problem: Problem) -> Array:
    _, low, high, t = problem.bins
    floor = problem.min_grade
    top = _just_over(high.max(initial=problem.min_grade))
    order = np.argsort(low + high)
    order = order[high[order] > floor]
    by_tonnes = np.zeros(0)
    if len(order):
        ends = np.append(0, t[order].cumsum())
        by_tonnes = np.interp(np.linspace(0, ends[-1], STEPS), ends, np.append(low[order[0]], high[order]))
    # Rock of one grade is all in or all out, so the cut-offs on both sides of it are needed.
    edges = np.unique([*low, *high, *_just_over(low[low == high])])
    edges = edges[:: 1 + len(edges) // (MOST_EDGES + 1)]
    found = np.unique([*np.linspace(floor, top, STEPS), *by_tonnes, *edges, problem.compulsory_grade])
    return found[(floor <= found) & (found <= top)]


def _just_over(grade: Array) -> Array:
    return grade * (1 + 1e-6) + 1e-9


def _slices(problem: Problem, pushback: int, cutoffs: Array) -> Slices:
    _, low, high, t = (each[problem.bins.pushback == pushback] for each in problem.bins)
    recoveries = problem.recovery, problem.stockpile.recovery if problem.stockpile else problem.recovery
    edges = np.unique([*low, *high, *cutoffs, *recoveries[0].knots, *recoveries[1].knots])
    spread = high > low
    inside = (low[spread, None] <= edges[:-1]) & (edges[1:] <= high[spread, None])
    share = np.append(np.diff(edges) * (t[spread] / (high - low)[spread] @ inside), t[~spread]) / t.sum()
    foot, top = np.append(edges[:-1], low[~spread]), np.append(edges[1:], low[~spread])
    order = np.argsort(foot, kind="stable")
    order = order[share[order] > 0]
    grade = np.array([foot, (foot + top) / 2, top])[:, order]
    # A curve may jump at a knot, so a slice's top is read from just inside it.
    read_at = np.array([*grade[:2], np.nextafter(grade[2], grade[0])])
    product, pile_product = (problem.product_per_grade_t * grade * each(read_at) for each in recoveries)
    return Slices(share[order], grade, product, pile_product)


def _above(problem: Problem, slices: Slices, cutoffs: Array) -> Array:
    """Integrate by Simpson's rule, which is exact here. A pile is always recovered tonne by tonne."""
    simpson = np.array([1, 4, 1]) / 6
    per_t = np.ones(len(slices.share)), slices.grade[1], simpson @ slices.product, simpson @ slices.pile_product
    from_the_top = np.pad((slices.share * per_t)[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    ore, metal, product, pile_product = from_the_top[:, slices.grade[0].searchsorted(cutoffs)]
    if problem.recovery.by_average:
        product = problem.product_per_grade_t * _at_mean_grade(problem.recovery, ore, metal)
    return np.array([ore, product, pile_product])


def _at_mean_grade(recovery: Recovery, ore: Array, metal: Array) -> Array:
    return np.asarray(metal * recovery(metal / np.where(ore > 0, ore, 1)))
