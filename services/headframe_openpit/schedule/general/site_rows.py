"""The money and each family of limits, as terms in the totals of the site's LP."""

from collections.abc import Hashable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.totals import Attributes, Slots
from headframe_openpit.schedule.problem import Capacity, Ground, Placement, Problem, Window
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule

IDLE = -1
"""In place of a dump: being closed, which like a dump in a pit must wait until the work has ended."""
OWN = -1
"""In place of a slot, it marks a term for one of the site's own columns."""
Term = tuple[int, int, float]
"""A slot, an attribute and a factor."""


class Shut(NamedTuple):
    """A row that the search can turn on: in a period, nothing is dug in some ground, tipped at a dump, or moved."""

    what: Hashable
    """A ground's name, a dump's destination, or None."""
    period: int


def closes(problem: Problem) -> bool:
    return bool(problem.fixed.per_period or problem.fixed.closure)


class Row(NamedTuple):
    """sum(terms) <= limit"""

    terms: list[Term]
    limit: float
    owner: Hashable
    """A Rule, a Shut, or None."""
    period: int


class Rows:
    """Collects rows as lists of terms, before the number of attributes is known."""

    def __init__(self, problem: Problem, rows: Array) -> None:
        self.problem = problem
        self.slots = Slots(problem)
        self.attributes = Attributes(rows, problem.periods)
        self.destinations = range(len(problem.destinations))
        self.count = np.ones(len(problem.value))
        self.tonnes = self.attributes.index(self.count if problem.tonnes is None else problem.tonnes)
        self.rows: list[Row] = []
        self.placements = [
            Placement(t, index, dump, self.attributes.scale[self.tonnes])
            for index, each in enumerate(problem.by_products)
            for t, dump in product(range(problem.periods), each.dumps)
        ]

    def idle(self, period: int, factor: float) -> list[Term]:
        """How far the mine has closed by a period, from 0 to 1. Only fixed costs make that matter."""
        return [(OWN, len(self.placements) + period, factor)] if closes(self.problem) else []

    def terms(self, slots: Iterable[int], by_row: Array, factor: float = 1.0) -> list[Term]:
        at = self.attributes.index(by_row)
        some = factor and self.attributes.columns[at].any()
        return [(slot, at, factor * self.attributes.scale[at]) for slot in slots] if some else []

    def dug(self, periods: Iterable[int], by_row: Array, factor: float = 1.0) -> list[Term]:
        return self.terms((self.slots.direct(t, k) for t in periods for k in self.destinations), by_row, factor)

    def of(self, ground: Ground) -> Array:
        return np.append(ground.blocks, np.zeros(len(self.problem.stockpiles)))

    def tipped(self, periods: Iterable[int], dump: int) -> list[Term]:
        periods = list(periods)
        placed = [
            (OWN, at, each.t)
            for at, each in enumerate(self.placements)
            if each.destination == dump and each.period in periods
        ]
        return self.terms((slot for t in periods for slot in self.slots.into(t, dump)), self.problem.weights_t) + placed

    def at_most(self, terms: list[Term], limit: float, owner: Hashable, period: int, sign: float = 1.0) -> None:
        signed = [(slot, at, sign * factor) for slot, at, factor in terms]
        self.rows.append(Row(signed, sign * limit, owner, period))

    def keep(self, terms: list[Term], rule: Rule | None, period: int, limit: float | None = None) -> None:
        if rule:
            self.at_most(terms, rule.limit if limit is None else limit, rule, period, -1 if rule.side == "min" else 1)


def add_capacity(rows: Rows, capacity: Capacity) -> None:
    """floor <= used[t] <= ceiling * (1 - idle[t]), and |used[t] - used[t - 1]| <= max_change"""
    before: list[Term] = []
    for t in range(rows.problem.periods):
        used = [term for k in rows.destinations for term in rows.terms([rows.slots.direct(t, k)], capacity.use[:, k])]
        for pile, use in capacity.reclaimed.items():
            for each, slot in rows.slots.reclaimed(t, pile).items():
                used += rows.terms([slot], use[:, each.destination])
        used += [
            (OWN, at, each.t)
            for at, each in enumerate(rows.placements)
            if each.period == t and capacity.placed[each.by_product, each.destination]
        ]
        rows.keep(used, capacity.floors[t], t)
        if ceiling := capacity.ceilings[t]:
            rows.keep(used + rows.idle(t, max(ceiling.limit, 0)), ceiling, t)
        for more, less in ((used, before), (before, used)):
            rows.keep(more + [(slot, at, -factor) for slot, at, factor in less], capacity.changes[t], t)
        before = used


def add_window(rows: Rows, window: Window) -> None:
    """floor * tonnes[t] <= metal[t] <= ceiling * tonnes[t]"""
    metal = window.tonnes * window.grade
    for t, rule in product(window.periods, filter(None, (window.floor, window.ceiling))):
        slots = rows.slots.into(t, window.destination)[: 1 if window.direct_only else None]
        rows.keep(rows.terms(slots, metal) + rows.terms(slots, window.tonnes, -rule.limit), rule, t, limit=0)


def add_stockpile_capacities(rows: Rows) -> None:
    """opening + stocked so far - reclaimed so far <= capacity"""
    for index, each in enumerate(rows.problem.stockpiles):
        held: list[Term] = []
        tonnes = rows.problem.weights_t
        for t in range(rows.problem.periods if each.capacity else 0):
            held += rows.terms([rows.slots.direct(t, each.destination)], tonnes)
            held += rows.terms(rows.slots.reclaimed(t, index).values(), tonnes, -1)
            rows.keep(
                held, each.capacity, t, limit=each.capacity.limit - tonnes[each.opening] if each.capacity else None
            )


def add_dumps(rows: Rows) -> None:
    """all that is tipped <= capacity, and <= all that is mined in its pit / swell. The search decides when it opens."""
    periods = range(rows.problem.periods)
    for dump in rows.problem.dumps:
        if dump.capacity:
            rows.keep(rows.tipped(periods, dump.destination), dump.capacity, periods[-1])
        if dump.void:
            void = rows.dug(periods, rows.of(dump.void) * rows.problem.weights_t, -1 / dump.swell)
            rows.keep(rows.tipped(periods, dump.destination) + void, dump.room, periods[-1])
            for t in periods:
                rows.at_most(rows.tipped([t], dump.destination), np.inf, Shut(dump.destination, t), t)


def add_by_products(rows: Rows) -> None:
    """placed[t] <= made by the plant's feed[t]"""
    for (index, each), t in product(enumerate(rows.problem.by_products), range(rows.problem.periods)):
        placed = [
            (OWN, at, one.t) for at, one in enumerate(rows.placements) if (one.period, one.by_product) == (t, index)
        ]
        rows.at_most(placed + rows.terms(rows.slots.into(t, each.plant), each.made_t, -1), 0, None, t)


def add_mining_times(rows: Rows) -> None:
    """blocks dug out of time <= 0, and blocks dug in all >= those that must be"""
    problem = rows.problem
    periods = range(rows.problem.periods)
    for pit in problem.pits:
        for rule in filter(None, (pit.first, pit.last)):
            barred = periods[: int(rule.limit) - 1] if rule.side == "min" else periods[int(rule.limit) :]
            rows.at_most(rows.dug(barred, rows.of(pit.ground)), 0, rule, periods[-1])
    for ground in grounds_of(problem):
        blocks = rows.of(ground)
        for t in periods:
            rows.at_most(rows.dug([t], blocks), np.inf, Shut(ground.name, t), t)
    for t in periods if closes(problem) else ():
        later = rows.idle(t + 1, -1) if t < periods[-1] else []
        rows.at_most(rows.idle(t, 1) + later, 0 if later else 1, None, t)
        rows.at_most(rows.idle(t, 1), np.inf, Shut(IDLE, t), t)
        reclaimed = rows.terms(rows.slots.reclaimed(t).values(), problem.weights_t) if problem.stockpiles else []
        per_block = float(problem.weights_t.mean()) if reclaimed else 1.0
        rows.at_most(rows.dug([t], rows.count, per_block) + reclaimed, np.inf, Shut(None, t), t)
    if problem.mine_all:
        wanted = int(np.count_nonzero(problem.phases.cut)) if problem.phases else problem.blocks
        rows.at_most(rows.dug(periods, rows.count), wanted, problem.mine_all, periods[-1], sign=-1)


def grounds_of(problem: Problem) -> list[Ground]:
    """List the ground that waits for some other, or is waited for."""
    ordered = [
        each
        for pit in problem.pits
        if pit.predecessors
        for each in (pit.ground, *(other for other, _ in pit.predecessors))
    ]
    return list({each.name: each for each in (*ordered, *(dump.void for dump in problem.dumps)) if each}.values())


def money_terms(rows: Rows) -> list[Term]:
    """Discounted cash, less the penalty on variance."""
    problem = rows.problem
    terms: list[Term] = []
    journeys = [
        (rows.slots.direct(t, k), t, k, problem.value[:, k], 0.0)
        for t in range(problem.periods)
        for k in rows.destinations
    ]
    for index, pile in enumerate(problem.stockpiles):
        for k in pile.feeds:
            earned = (
                problem.earned[:, k]
                - problem.earned[:, pile.destination]
                - pile.reclaim_cost_per_t[k] * problem.weights_t
            )
            journeys += [
                (slot, each.period, k, earned, pile.recovery_loss * each.age)
                for each, slot in rows.slots.reclaimed(None, index, k).items()
            ]
    for slot, t, k, earned, loss in journeys:
        terms += rows.terms([slot], earned, problem.discount[t])
        if market := problem.market:
            for metal, more in enumerate(
                market.price[t] * np.maximum(market.recovery[t, k] - loss, 0) - market.base[k]
            ):
                terms += rows.terms([slot], market.metal[:, metal], problem.discount[t] * more)
        if problem.variance and problem.is_plant[k]:
            terms += rows.terms([slot], problem.variance.penalty, -problem.variance.discount[t])
    for at, each in enumerate(rows.placements):
        terms.append(
            (OWN, at, -each.t * problem.by_products[each.by_product].cost_per_t * problem.discount[each.period])
        )
    for t, saved in enumerate(np.diff(fixed_costs(problem))):
        terms += rows.idle(t, saved)
    return terms


def fixed_costs(problem: Problem) -> Array:
    """By the mine's life, from 0."""
    running = problem.fixed.per_period * problem.discount.cumsum() + problem.fixed.closure * problem.discount
    return np.asarray(problem.fixed.capital + np.append(0, running))
