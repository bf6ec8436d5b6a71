"""The money and the limits of a problem, as one small LP over totals. It knows nothing of slopes or of mixing.

Every row is `sum <= limit`, and may be exceeded at a fine: a goal's penalty, or for a hard limit more than it could
be worth. So every stage has a solution, and prices that point towards a sound one.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general.totals import PERIOD_TOTAL, Attributes, Slots, typical_total
from headframe_openpit.schedule.problem import Capacity, Ground, Placement, Problem, Window
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule

FINE = 1000.0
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


@dataclass(frozen=True)
class Site:
    """Totals are numbered by slot and then attribute. The site's own columns are by-products placed, and then
    how far the mine has closed by each period.
    """

    problem: Problem
    slots: Slots
    amounts: Array
    """By row that might be mined, with the opening stocks last, and by attribute."""
    scale: Array
    """One unit of each attribute, in the user's."""
    tonnes: int
    metals: dict[str, int]
    """The attribute of each grade, if linear stockpile models are to be tried."""
    money: float
    """One unit of it, in the user's."""
    value: Array
    matrix: sparse.csr_array
    """Over the totals and then the site's own columns, as `value` is."""
    limit: Array
    fine: Array
    hard: Array
    period: Array
    """By row, the last that it covers."""
    rows_of: dict[Hashable, list[int]]
    """By Rule or Shut."""
    row_scale: Array
    placements: list[Placement]
    """The tonnes in one unit of each own column."""

    @property
    def totals(self) -> int:
        return self.slots.count * len(self.scale)

    @property
    def columns(self) -> int:
        return len(self.value) - self.totals

    @property
    def fixed(self) -> float:
        """The fixed costs of the longest life, which every LP leaves out."""
        return float(fixed_costs(self.problem)[-1] / self.money)

    def limits(self, shut: Iterable[Shut]) -> Array:
        limit = self.limit.copy()
        limit[[row for each in shut for row in self.rows_of[each]]] = 0
        return limit


def closes(problem: Problem) -> bool:
    return bool(problem.fixed.per_period or problem.fixed.closure)


class _Rows:
    def __init__(self, problem: Problem, rows: Array) -> None:
        self.problem = problem
        self.slots = Slots(problem)
        self.attributes = Attributes(rows, problem.periods)
        self.destinations = range(len(problem.destinations))
        self.count = np.ones(len(problem.value))
        self.tonnes = self.attributes.index(self.count if problem.tonnes is None else problem.tonnes)
        self.rows: list[tuple[list[Term], float, Hashable, int]] = []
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
        self.rows.append(([(slot, at, sign * factor) for slot, at, factor in terms], sign * limit, owner, period))

    def keep(self, terms: list[Term], rule: Rule | None, period: int, limit: float | None = None) -> None:
        if rule:
            self.at_most(terms, rule.limit if limit is None else limit, rule, period, -1 if rule.side == "min" else 1)


def add_capacity(rows: _Rows, capacity: Capacity) -> None:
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


def add_window(rows: _Rows, window: Window) -> None:
    """floor * tonnes[t] <= metal[t] <= ceiling * tonnes[t]"""
    metal = window.tonnes * window.grade
    for t, rule in product(window.periods, filter(None, (window.floor, window.ceiling))):
        slots = rows.slots.into(t, window.destination)[: 1 if window.direct_only else None]
        rows.keep(rows.terms(slots, metal) + rows.terms(slots, window.tonnes, -rule.limit), rule, t, limit=0)


def add_stockpile_capacities(rows: _Rows) -> None:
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


def add_dumps(rows: _Rows) -> None:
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


def add_by_products(rows: _Rows) -> None:
    """placed[t] <= made by the plant's feed[t]"""
    for (index, each), t in product(enumerate(rows.problem.by_products), range(rows.problem.periods)):
        placed = [
            (OWN, at, one.t) for at, one in enumerate(rows.placements) if (one.period, one.by_product) == (t, index)
        ]
        rows.at_most(placed + rows.terms(rows.slots.into(t, each.plant), each.made_t, -1), 0, None, t)


def add_mining_times(rows: _Rows) -> None:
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


def _money(rows: _Rows) -> list[Term]:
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


def _largest(matrix: sparse.csr_array) -> Array:
    return np.asarray(abs(matrix).max(axis=1).toarray().ravel())


def site_of(problem: Problem, blocks: Array) -> Site:
    """Build the LP for the blocks that might be mined."""
    rows = _Rows(problem, np.append(blocks, [each.opening for each in problem.stockpiles]).astype(np.intp))
    for capacity in problem.capacities:
        add_capacity(rows, capacity)
    for window in problem.windows:
        add_window(rows, window)
    for add in (add_stockpile_capacities, add_dumps, add_by_products, add_mining_times):
        add(rows)
    metals = {
        name: rows.attributes.index(problem.weights_t * each) for name, each in problem.grades.items() if problem.trials
    }
    money_terms = _money(rows)
    width = len(rows.attributes.columns)
    totals = rows.slots.count * width

    def matrix_of(lines: list[list[Term]]) -> sparse.csr_array:
        slot, at, factor = np.array([term for each in lines for term in each], float).reshape(-1, 3).T
        where = (
            np.repeat(np.arange(len(lines)), list(map(len, lines))),
            np.where(slot == OWN, totals + at, slot * width + at),
        )
        return sparse.csr_array(
            (factor, np.array(where, np.int32)),
            shape=(len(lines), totals + len(rows.placements) + problem.periods * closes(problem)),
        )

    best = np.nan_to_num(np.fmax.reduce(problem.value[blocks], axis=1))
    money = typical_total(best) * problem.discount[0] / problem.periods / PERIOD_TOTAL
    matrix = matrix_of([each[0] for each in rows.rows])
    owners = [each[2] for each in rows.rows]
    largest = _largest(matrix[:, :totals]) if owners else np.zeros(0)
    largest = (
        np.where(largest > 0, largest, _largest(matrix) / np.where(_largest(matrix) == 1, PERIOD_TOTAL, 1))
        if owners
        else largest
    )
    limit = np.array([each[1] for each in rows.rows], float)
    period = np.array([each[3] for each in rows.rows], int)
    row_scale = np.where(largest > 0, largest, np.where(np.isfinite(limit) & (limit != 0), np.abs(limit), 1))
    penalty = np.array([problem.goals.get(each, np.nan) if isinstance(each, Rule) else np.nan for each in owners])
    goal_fine = penalty * problem.discount[period] * row_scale / money
    floors = {rule for each in problem.capacities for rule in each.floors}
    # With no sound plan, the nearest should raise a limit before it cuts a demand or drops a rule.
    is_a_limit = [isinstance(each, Rule) and each.value is not None and each not in floors for each in owners]
    fine = np.where(is_a_limit, 1, 10) * (FINE + 10 * np.nan_to_num(goal_fine).max(initial=0))
    rows_of: dict[Hashable, list[int]] = {}
    for row, owner in enumerate(owners):
        rows_of.setdefault(owner, []).append(row)
    return Site(
        problem,
        rows.slots,
        np.column_stack(rows.attributes.columns),
        np.array(rows.attributes.scale),
        rows.tonnes,
        metals,
        money,
        matrix_of([money_terms]).toarray()[0] / money,
        sparse.csr_array(sparse.diags_array(1 / row_scale) @ matrix) if owners else matrix,
        limit / row_scale,
        np.where(np.isnan(penalty), fine, goal_fine),
        np.isnan(penalty),
        period,
        rows_of,
        row_scale,
        rows.placements,
    )
