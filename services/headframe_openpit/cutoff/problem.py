"""A cut-off problem and a policy for it, as plain data. Years are numbered from 0 here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule

STAGES = "mine", "plant", "refinery"
DUST = 1e-9
"""Rock below this share of the whole is rounding."""


class Bins(NamedTuple):
    """Each holds some tonnes, spread evenly from `low` to `high`, which may be equal."""

    pushback: Array
    """From 0, without gaps."""
    low: Array
    high: Array
    t: Array


@dataclass(frozen=True)
class Recovery:
    """A fraction by grade: a piecewise polynomial, never below 0."""

    curve: PPoly
    by_average: bool = False

    @classmethod
    def through(cls, points: Sequence[tuple[float, float]], by_average: bool = False) -> "Recovery":
        grade, fraction = np.array(sorted(points), float).T
        slopes = [0, *np.diff(fraction) / np.diff(grade), 0]
        return cls(PPoly([slopes, [fraction[0], *fraction]], [-1, *grade, 2 * grade[-1] + 1]), by_average)

    @classmethod
    def of_oil_sands(cls, by_average: bool = False) -> "Recovery":
        return cls(PPoly([[-0.025, 0], [0.541, 0], [-2.027, 0.9]], [0, 11, 100]), by_average)

    def __call__(self, grade: Array) -> Array:
        return np.asarray(np.maximum(self.curve(grade), 0.0))

    def lowered(self, points: float, factor: float) -> "Recovery":
        terms = factor * self.curve.c
        terms[-1] -= points
        return Recovery(PPoly(terms, self.curve.x), self.by_average)

    @cached_property
    def knots(self) -> Array:
        """The grades between which it is smooth."""
        roots = self.curve.roots(extrapolate=False)
        return np.union1d(self.curve.x[1:-1], roots[np.isfinite(roots)])


@dataclass(frozen=True)
class Stockpile:
    hold_years: int
    reclaim_cost_per_t: float
    recovery: Recovery
    """After those years."""


@dataclass(frozen=True)
class Problem:
    bins: Bins
    pushbacks: tuple[int, ...]
    """The user's number for each."""
    recovery: Recovery
    product_per_grade_t: float
    net_price: Array
    """By year, for `max_years` and the stockpile's delay after them."""
    capacity: Array
    """By stage and then by year; infinite for no limit."""
    capacity_rules: Sequence[Sequence[Rule | None]]
    """What sets each of those."""
    mining_cost_per_t: float
    ore_cost_per_t: float
    """Processing, with the sand that goes to dykes."""
    reject_cost_per_t: float
    """The overburden and interburden that go to dykes."""
    fixed_cost_per_year: float
    discount_fraction: float
    true_end: bool
    max_years: int
    min_grade: float = 0.0
    compulsory_grade: float = math.inf
    stockpile: Stockpile | None = None


class Order(NamedTuple):
    """What a policy says for one year."""

    cutoff_grade: float
    stockpile_grade: float | None = None
    max_mined_t: float = math.inf


Policy = Sequence[Order]
"""By year. The last holds for all later years."""
