"""The dynamic programme, for a mine with no stockpile that never slows down.

    V[t](q) = max over cut-offs g of (cash(t, q, g) + V[t + 1](q + mined(t, q, g))) / (1 + d)

Here q is the rock mined so far, which also says which pushback is being worked.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import DUST, Order
from headframe_openpit.cutoff.solver.curves import Curves
from headframe_openpit.cutoff.solver.mining import Life, best_cutoff, dig, loads, ratio, simulate, years_for
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

STATES = 400
CHOICES = 100


class Moves(NamedTuple):
    """A year's work from each state at each cut-off. It depends on the capacities, but not on the price."""

    below: Array
    """The state just short of where it ends."""
    beyond: Array
    """How far it ends towards the next."""
    product: Array
    cost: Array
    discount: Array

    def worth(self, net_price: float, later: Array) -> Array:
        onward = later[self.below] + np.diff(later)[self.below] * self.beyond
        return np.asarray(self.discount * (net_price * self.product - self.cost + onward))


def dynamic(curves: Curves, clock: Clock) -> Life | None:
    """Find the values backwards on a grid, and then the cut-offs forwards, off it. None if time runs out."""
    terms = curves.problem
    ends = curves.tonnes.cumsum()
    states = np.union1d(np.linspace(0, ends[-1], STATES), ends)
    value = np.zeros((terms.max_years + 1, len(states)))
    value[-1] = -_fine(curves) * (1 - states / ends[-1])
    moves = None
    for year in reversed(range(terms.max_years)):
        if clock.expired:
            return None
        if moves is None or (terms.capacity[:, year] != terms.capacity[:, year + 1]).any():
            moves = _moves(curves, year, states, states[:, None], curves.above[:, :, None, _choices(curves, year)])
        value[year] = moves.worth(terms.net_price[year], value[year + 1]).max(axis=1)
    return simulate(curves, partial(_order, curves, states, value))


def _order(curves: Curves, states: Array, value: Array, year: int, done_t: float) -> Order:
    def worth(above: Array) -> Array:
        return _moves(curves, year, states, done_t, above).worth(curves.problem.net_price[year], value[year + 1])

    return Order(best_cutoff(curves, worth, curves.may_dump_below))


def _moves(curves: Curves, year: int, states: Array, done_t: Array | float, above: Array) -> Moves:
    terms = curves.problem
    load = loads(above)
    rock, ore, product = used = (load * dig(curves.tonnes, done_t, load, terms.capacity[:, year])).sum(axis=1)
    worked = np.where(done_t + rock >= states[-1] * (1 - DUST), years_for(used, terms.capacity[:, year]), 1.0)
    cost = terms.mining_cost_per_t * rock + terms.ore_cost_per_t * ore + terms.reject_cost_per_t * (rock - ore)
    place = np.interp(done_t + rock, states, np.arange(len(states)))
    below = np.minimum(place.astype(int), len(states) - 2)
    discount = (1 + terms.discount_fraction) ** -(worked if terms.true_end else np.ones(1))
    return Moves(below, place - below, product, cost + terms.fixed_cost_per_year * worked, discount)


def _choices(curves: Curves, year: int) -> Array:
    """Thin the cut-offs, but keep those where two stages balance, since the best often lies on such a corner."""
    count = curves.may_dump_below
    slowest = ratio(loads(curves.above[..., :count]), curves.problem.capacity[:, year, None, None]).argmax(axis=0)
    corners = np.flatnonzero(np.diff(slowest).any(axis=0))
    return np.unique([*np.linspace(0, count - 1, CHOICES).astype(int), *corners, *corners + 1])


def _fine(curves: Curves) -> float:
    """Return a price for leaving the pit unmined that no saving could repay."""
    terms = curves.problem
    return 100 * (curves.turnover + terms.fixed_cost_per_year * terms.max_years)
