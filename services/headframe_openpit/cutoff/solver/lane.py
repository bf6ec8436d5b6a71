"""Lane's method, and the simpler rules that it improves on."""

from functools import partial
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import Order, Policy
from headframe_openpit.cutoff.solver.curves import Curves
from headframe_openpit.cutoff.solver.mining import Life, best_cutoff, dig, loads, simulate, years_for
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

MOST_PASSES = 60
SETTLED = 1e-4


class Lane(NamedTuple):
    life: Life
    converged: bool


def lane(curves: Curves, clock: Clock) -> Lane:
    """Choose cut-offs from the remaining values, and those from the cut-offs, until they agree.

    If they never do, the best pass is returned.
    """
    value = np.zeros(len(curves.problem.net_price))
    passes = []
    for _ in range(MOST_PASSES):
        passes.append(life := simulate(curves, partial(_order, curves, value, curves.problem.stockpile is not None)))
        change = np.pad(life.value, (0, len(value) - len(life.value))) - value
        if np.abs(change).max() <= SETTLED * np.abs(life.value).max():
            return Lane(life, converged=True)
        if clock.expired:
            break
        value += change / 2 if len(passes) > 1 else change
    return Lane(max(passes, key=lambda each: each.npv), converged=False)


def most_profit(curves: Curves) -> Policy:
    """Lane's rule without the cost of delay, which makes the most undiscounted cash."""
    return simulate(curves, partial(_order, curves, np.zeros(curves.problem.max_years), False)).policy


def break_even(curves: Curves) -> Policy:
    """Feed whatever pays for its own processing at the first year's price, for the whole life."""
    return [Order(best_cutoff(curves, lambda above: curves.tonnes @ curves.margin(0, above), curves.may_dump_below))]


def lanes_cutoff(curves: Curves, year: int, mix: Array, value: float, choices: int) -> float:
    """Maximise b(g) - (F + d V) τ(g): a tonne's margin, less the cost of the time that it takes."""
    terms = curves.problem
    cost_of_time = terms.fixed_cost_per_year + terms.discount_fraction * value

    def worth(by_pushback: Array) -> Array:
        above = mix @ by_pushback
        years = years_for(loads(above), terms.capacity[:, year])
        return np.where(
            np.isinf(years), -np.inf, curves.margin(year, above) - cost_of_time * np.nan_to_num(years, posinf=0)
        )

    return best_cutoff(curves, worth, choices)


def _order(curves: Curves, value: Array, stocking: bool, year: int, done_t: float) -> Order:
    """A year that runs on into another pushback is decided again, on the mix that it would dig."""
    terms = curves.problem
    choices = len(curves.grades) if stocking else curves.may_dump_below
    mix = np.eye(len(curves.tonnes))[curves.tonnes.cumsum()[:-1].searchsorted(done_t, "right")]
    cutoff = lanes_cutoff(curves, year, mix, value[year], choices)
    if not mix[-1]:
        taken = dig(curves.tonnes, done_t, loads(curves.at(cutoff)), terms.capacity[:, year])
        if np.count_nonzero(taken) > 1:
            cutoff = lanes_cutoff(curves, year, taken / taken.sum(), value[year], choices)
    return Order(cutoff, _worth_stocking(curves, year, cutoff) if stocking else None)


def _worth_stocking(curves: Curves, year: int, cutoff: float) -> float | None:
    """Return the grade from which a pile pays for being fed, or from which it must be, if that is below the cut-off."""
    terms, pile = curves.problem, curves.problem.stockpile
    assert pile is not None
    ore, _, product = curves.tonnes @ curves.above[..., : curves.may_dump_below]
    cost = terms.ore_cost_per_t + pile.reclaim_cost_per_t - terms.reject_cost_per_t
    lowest = float(curves.grades[(terms.net_price[year + pile.hold_years] * product - cost * ore).argmax()])
    return lowest if lowest < cutoff else None
