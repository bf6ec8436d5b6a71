"""Mines the pushbacks in order, as fast as the capacities allow, and counts the cash."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.problem import DUST, Order, Policy
from headframe_openpit.cutoff.solver.curves import ORE, PILE_PRODUCT, PRODUCT, Curves
from headframe_orebody.table import Array

ZOOM = np.linspace(0, 1, 257)


class Life(NamedTuple):
    policy: Policy
    value: Array
    """At the start of each year: the present value of all that is still to come."""
    complete: bool
    """All is mined and fed within the years allowed."""

    @property
    def npv(self) -> float:
        return float(self.value[0]) if self.complete else -np.inf


def ratio(amount: Array, per: Array) -> Array:
    """Divide, where nothing over nothing is nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(amount > 0, amount / per, 0.0)


def loads(above: Array) -> Array:
    """Return what a tonne of rock asks of the mine, the plant and the refinery."""
    return np.array([np.ones_like(above[ORE]), above[ORE], above[PRODUCT]])


def years_for(load: Array, capacity: Array) -> Array:
    """Return the time that the slowest stage takes."""
    return np.asarray(np.max([ratio(each, most) for each, most in zip(load, capacity, strict=True)], axis=0))


def dig(tonnes: Array, done_t: Array | float, load: Array, room: Array) -> Array:
    """Return the tonnes taken from each pushback, going on from `done_t`, before any room runs out.

    `load` is by limit and then by pushback; its further axes, such as cut-offs, broadcast against `done_t`.
    """
    taken = np.zeros((len(tonnes), *np.broadcast_shapes(np.shape(done_t), load.shape[2:])))
    ends = tonnes.cumsum()
    rooms = list(room)
    blocked = np.False_
    for pushback in range(ends.searchsorted(np.min(done_t), "right"), len(tonnes)):
        take = left = np.clip(ends[pushback] - done_t, 0, tonnes[pushback])
        for most, each in zip(rooms, load[:, pushback], strict=True):
            take = np.minimum(take, np.where(each > 0, np.maximum(most, 0) / np.maximum(each, 1e-100), np.inf))
        taken[pushback] = take = np.where(blocked, 0, take)
        if (blocked := blocked | (take < left - DUST * tonnes[pushback])).all():
            break
        rooms = [most - take * each for most, each in zip(rooms, load[:, pushback], strict=True)]
    return taken


def best_cutoff(curves: Curves, worth: Callable[[Array], Array], choices: int) -> float:
    """Maximise a function of `above` over the first few cut-offs, and then between the best one's neighbours."""
    best = int(worth(curves.above[..., :choices]).argmax())
    foot = curves.grades[max(best - 1, 0)]
    top = curves.grades[min(best + 1, choices - 1)]
    near = np.append(curves.grades[best], np.minimum(foot + (top - foot) * ZOOM, top))
    near = near[~curves.divides_a_step(near)]
    return float(near[worth(curves.at(near)).argmax()])


def simulate(curves: Curves, decide: Callable[[int, float], Order]) -> Life:
    """Run the mine to its end. `decide` is given the year and the tonnes mined so far."""
    terms, pile = curves.problem, curves.problem.stockpile
    delay, rehandling = (pile.hold_years, pile.reclaim_cost_per_t) if pile else (0, 0.0)
    load, cash = np.zeros(terms.capacity.shape), np.zeros(len(terms.net_price))
    policy: list[Order] = []
    done_t = 0.0
    whole_t = curves.tonnes.sum() * (1 - DUST)
    while done_t < whole_t and (year := len(policy)) < terms.max_years:
        policy.append(order := decide(year, done_t))
        direct = curves.at(order.cutoff_grade)
        later = year + delay
        stocked = (direct if order.stockpile_grade is None else curves.at(order.stockpile_grade)) - direct
        asked = np.vstack([loads(direct), stocked[[ORE, PILE_PRODUCT]]])
        room = np.append(terms.capacity[:, year] - load[:, year], terms.capacity[1:, later])
        room[0] = min(room[0], order.max_mined_t)
        taken = dig(curves.tonnes, done_t, asked, room)
        used = asked @ taken
        load[:, year] += used[:3]
        load[1:, later] += used[3:]
        cash[year] += curves.margin(year, direct) @ taken + terms.reject_cost_per_t * used[3]
        cash[later] += terms.net_price[later] * used[4] - (terms.ore_cost_per_t + rehandling) * used[3]
        done_t += used[0]

    last = int(np.flatnonzero(load.any(axis=0)).max(initial=0))
    value = np.zeros(last + 2)
    worked = np.append(np.ones(last), years_for(load[:, last], terms.capacity[:, last]))
    growth = (1 + terms.discount_fraction) ** (worked if terms.true_end else np.ones(last + 1))
    for year in range(last, -1, -1):
        value[year] = (cash[year] - terms.fixed_cost_per_year * worked[year] + value[year + 1]) / growth[year]
    return Life(policy, value[:-1], done_t >= whole_t and last < terms.max_years)


def follow(curves: Curves, policy: Policy) -> Life:
    return simulate(curves, lambda year, _: policy[min(year, len(policy) - 1)])._replace(policy=policy)
