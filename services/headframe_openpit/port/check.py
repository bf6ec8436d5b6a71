"""Scores any plan from the problem alone, and lists the rules that it breaks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.port.problem import NONE, WASTE, Plan, Problem
from headframe_openpit.uncertainty.check import roughness
from headframe_orebody.check import BLOCKS_NAMED, NEVER, check_slopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

TOLERANCE_T, TOLERANCE_H = 0.01, 1e-4
OWN_MINE = Rule("own_mine", "", "the rule that a block stays at its own mine", unit="blocks")
IN_TIME = Rule("shipping_time", "", "the rule that ore is shipped at once, or from a stockpile later", unit="blocks")
QUEUE = Rule("queue", "", "the order of a stockpile's queue", unit="blocks")


class Quality(NamedTuple):
    grade: Array
    """By realisation, period, product and element; NaN where nothing is shipped."""
    miss: Array
    """In percentage points."""
    penalty: Array
    """By realisation, discounted."""


class Verdict:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        orebody = problem.orebody
        products = problem.products
        rail = plan.rail
        self._mined = np.flatnonzero(plan.period != NONE)
        self._shipped = np.flatnonzero(plan.shipped != NONE)
        self.sent_t = self._total(self._mined, plan.period, orebody.mine, len(orebody.mines))
        """By period, mine and destination."""
        self.shipped_t = self._total(self._shipped, plan.shipped, plan.product, len(products.names))
        """By period, product and source."""
        self.stock_t = (self.sent_t.sum(axis=1) - self.shipped_t.sum(axis=1)).cumsum(axis=0)
        self.in_service = rail.trips.sum(axis=2).cumsum(axis=0) > 0
        self.passages = rail.trips.sum(axis=1) @ np.array([each.passages for each in problem.routes])
        self.hours = rail.trips @ [each.travel_h for each in problem.routes]
        self.hours += rail.trips.sum(axis=2) * [each.dwell_h for each in problem.trains]
        self.hours += rail.loaded_t.sum(axis=(2, 3)) * [each.loading_h_per_t for each in problem.trains]
        self._turn = np.where(plan.period == NONE, NEVER, plan.period).astype(np.int16)

        self.mining_cost, self.handling_cost, self.rail_cost = self._costs() @ problem.discount
        self.tonnage_penalty, self.smoothing_penalty = self._penalties() @ problem.risk_discount
        self.cash = self.mining_cost + self.handling_cost + self.rail_cost
        self.grade_penalty = self.quality(np.arange(orebody.planned)).penalty.mean()
        self.objective = float(self.cash + self.tonnage_penalty + self.smoothing_penalty + self.grade_penalty)
        self.violations = [*self._blocks(), *self._mines(), *self._trains()]

    def _costs(self) -> Array:
        """Return the costs of mining, of handling and of the trains, by period."""
        problem, rail = self.problem, self.plan.rail
        sites = problem.sites
        leaving_t = self.shipped_t.sum(axis=1)[:, 1:]
        mining = self.sent_t.sum(axis=2) @ problem.mining_cost_per_t
        mining += self.sent_t[..., WASTE] @ problem.waste_cost_per_t
        mining += self.sent_t.sum(axis=1)[:, 1:] @ [each.haul_cost_per_t for each in sites]
        mining += leaving_t @ [each.reclaim_cost_per_t for each in sites]
        trains = self.in_service @ np.array([each.cost_per_period for each in problem.trains])
        trains += rail.trips.sum(axis=1) @ [each.cost_per_trip for each in problem.routes]
        handling = leaving_t @ [each.handling_cost_per_t for each in sites]
        return np.array([mining, handling, trains])

    def _penalties(self) -> Array:
        """Return the penalties for missing demand and for an awkward sequence, by period."""
        orebody, products = self.problem.orebody, self.problem.products
        over_t = self.shipped_t.sum(axis=2) - products.demand_t
        rule = orebody.smoothness
        missed = np.maximum(over_t, 0) @ products.excess_penalty_per_t
        missed += np.maximum(-over_t, 0) @ products.shortfall_penalty_per_t
        apart, sunk = roughness(orebody, self._turn, self.problem.periods)
        return np.array([missed, rule.penalty_per_neighbour * apart + rule.sink_penalty_per_block * sunk])

    def quality(self, realisations: Array, random: np.random.Generator | None = None) -> Quality:
        """With `random`, blocks that reached a stockpile together trade places, afresh in each realisation."""
        problem = self.problem
        plan = self.plan
        products = self.problem.products
        shipped = self._shipped
        cell = plan.shipped[shipped] * len(products.names) + plan.product[shipped]
        tonnes = problem.orebody.tonnes[shipped]
        metal = np.zeros((len(realisations), *products.least.shape))
        blocks = np.arange(len(plan.period))
        queued = np.flatnonzero(plan.destination > len(problem.areas))
        cohort = plan.destination[queued] * problem.periods + plan.period[queued]
        for r, totals in zip(realisations, metal, strict=True):
            if random:
                blocks[queued[np.argsort(cohort)]] = queued[np.lexsort((random.random(len(queued)), cohort))]
            for e, grade in enumerate(problem.orebody.grade[:, r, blocks[shipped]]):
                totals[..., e] = np.bincount(cell, tonnes * grade, products.demand_t.size).reshape(totals.shape[:2])
        blend_t = self.shipped_t.sum(axis=2, keepdims=True)
        grade = metal / np.where(blend_t > 0, blend_t, np.nan)
        miss = np.nan_to_num(np.maximum(products.least - grade, 0) + np.maximum(grade - products.most, 0))
        return Quality(grade, miss, (miss * blend_t * products.miss_cost).sum(axis=(2, 3)) @ problem.risk_discount)

    def _total(self, blocks: Array, when: Array, group: Array, groups: int) -> Array:
        """Sum the tonnes of some blocks by period, group and destination."""
        total = np.zeros((self.problem.periods, groups, len(self.problem.destinations)))
        cells = when[blocks], group[blocks], self.plan.destination[blocks]
        np.add.at(total, cells, self.problem.orebody.tonnes[blocks])
        return total

    def _blocks(self) -> Iterator[Violation]:
        problem, plan, orebody = self.problem, self.plan, self.problem.orebody
        yield from check_slopes(orebody.blocks, orebody.precedence, self._turn)
        home = np.array([NONE, *(each.mine for each in problem.sites)])[plan.destination]
        queued = plan.destination > len(problem.areas)
        leaves = np.where(plan.shipped == NONE, NEVER, plan.shipped)
        jumped = np.zeros(len(queued), bool)
        for j in np.unique(plan.destination[queued]):
            queue = np.flatnonzero(plan.destination == j)
            queue = queue[np.lexsort((problem.rank[queue], plan.period[queue]))]
            jumped[queue] = leaves[queue] < np.maximum.accumulate(leaves[queue])
        ore = plan.destination > WASTE
        untimely = np.where(queued, leaves <= plan.period, ore & (plan.shipped != plan.period))
        for rule, broken in ((OWN_MINE, ore & (home != orebody.mine)), (IN_TIME, untimely), (QUEUE, jumped)):
            for block in np.flatnonzero(broken)[:BLOCKS_NAMED]:
                yield Violation(rule, 1, 1, where=f"at {orebody.blocks.name(block)}")

    def _mines(self) -> Iterator[Violation]:
        problem = self.problem
        for (t, m, _), rule in problem.mining.items():
            yield from rule.check(self.sent_t[t, m].sum(), TOLERANCE_T, t + 1)
        for rule, dumped_t in zip(problem.dumps, self.sent_t[..., WASTE].sum(axis=0), strict=True):
            yield from rule.check(dumped_t, TOLERANCE_T) if rule.value is not None else ()
        for j, stockpile in enumerate(problem.stockpiles, start=1 + len(problem.areas)):
            yield from _by_period(stockpile.limit, self.stock_t[:, j], TOLERANCE_T)
        for a, area in enumerate(problem.areas):
            dispatched_t = self.shipped_t[..., [False, *(each.area == a for each in problem.sites)]].sum(axis=(1, 2))
            yield from _by_period(area.limit, dispatched_t, TOLERANCE_T)
            balance = Rule(
                "railed", area.name, f"the rule that trains carry what {area.name} sends", "", None, "t", "exact"
            )
            for t, left_t in enumerate(dispatched_t - self.plan.rail.loaded_t[..., a].sum(axis=(1, 2))):
                yield from balance.check(left_t, TOLERANCE_T + 1e-7 * dispatched_t[t], t + 1)

    def _trains(self) -> Iterator[Violation]:
        problem = self.problem
        trips, loaded_t = self.plan.rail
        for rule, passages in zip(problem.segments, self.passages.T, strict=True):
            yield from _by_period(rule, passages, 0)
        for w, train in enumerate(problem.trains):
            yield from _by_period(train.hours, self.hours[:, w], TOLERANCE_H)
            for t in np.flatnonzero(self.in_service[:, w]).tolist():
                yield from train.fewest_trips.check(trips[t, w].sum(), 0, t + 1)
            payload = Rule(
                "payload", train.name, f"the payload of train {train.name}", f"trains[{w}].payload_t", unit="t"
            )
            stops = Rule("stops", train.name, f"the rule that train {train.name} loads only where it stops", unit="t")
            for t, k in np.argwhere(loaded_t[:, w].any(axis=2)).tolist():
                route = problem.routes[k]
                room_t = train.payload_t * trips[t, w, k]
                where = f"on route {route.name}"
                yield from payload.check(loaded_t[t, w, k].sum() - room_t, TOLERANCE_T + 1e-7 * room_t, t + 1, where)
                yield from stops.check(np.delete(loaded_t[t, w, k], route.areas).sum(), 0, t + 1, where)


def _by_period(rule: Rule, amounts: Array, tolerance: float) -> Iterator[Violation]:
    for t, amount in enumerate(amounts if rule.value is not None else ()):
        yield from rule.check(amount, tolerance, t + 1)
