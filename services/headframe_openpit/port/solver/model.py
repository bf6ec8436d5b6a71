"""The problem compiled into plain arrays, for the kernels."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.port.problem import NONE, WASTE, Plan, Problem, Timetable, ceiling
from headframe_openpit.port.solver.rail import Haulage
from headframe_openpit.uncertainty.ground import AIR, Ground, by_node, sequence_of
from headframe_orebody.graph import put_off
from headframe_orebody.table import Array

PERIOD, SITE, SHIPPED, PRODUCT = range(4)
"""The columns of a node's fate. What never happens is in the period after the last."""
LEAST, MOST, SHORTFALL, EXCESS = range(4)
MISS_COST = 2
"""Follows LEAST and MOST in a band."""


class Model(NamedTuple):
    tonnes: Array
    mine: Array
    rank: Array
    grade: Array
    """By node and assay: an element in a realisation."""
    band: Array
    """By period and product: LEAST, MOST and the discounted MISS_COST, each by assay."""
    digging: Array
    """For a tonne, by mine and destination; infinite where it may not go."""
    shipping: Array
    """For a tonne, by destination."""
    area: Array
    """By destination."""
    weight: Array
    limit: Array
    """By period and row: each mine, product, stockpile and limit of the haulage. A last period has each dump."""
    firm: Array
    """Flags the rows that a plan must keep."""
    discount: Array
    areas: int


def model_of(problem: Problem, ground: Ground, haulage: Haulage, stiffness: float = 1.0) -> Model:
    """A firm limit is a penalty above what a tonne could gain by breaking it, times `stiffness`."""
    orebody, products, periods = problem.orebody, problem.products, problem.periods
    digging = np.full((len(orebody.mines), len(problem.destinations)), np.inf)
    digging[:, WASTE] = problem.waste_cost_per_t
    for j, site in enumerate(problem.sites, start=1):
        digging[site.mine, j] = site.haul_cost_per_t
    digging += problem.mining_cost_per_t[:, None]
    shipping = [
        each.reclaim_cost_per_t + each.handling_cost_per_t + haulage.cost_per_t[each.area] for each in problem.sites
    ]

    mines = len(orebody.mines)
    wall = 2 * stiffness * (products.shortfall_penalty_per_t.max() + digging[digging < np.inf].max())
    demands = slice(mines, mines + len(products.names))
    rows = demands.stop + len(problem.stockpiles) + len(haulage.weight)
    limit = np.tile([-np.inf, np.inf, wall, wall], (periods + 1, rows, 1))
    for (t, m, side), rule in problem.mining.items():
        limit[t, m, LEAST if side == "min" else MOST] = rule.limit
    limit[:-1, demands, LEAST] = limit[:-1, demands, MOST] = products.demand_t
    limit[:-1, demands, SHORTFALL] = np.outer(problem.risk_discount, products.shortfall_penalty_per_t)
    limit[:-1, demands, EXCESS] = np.outer(problem.risk_discount, products.excess_penalty_per_t)
    for row, each in enumerate(problem.stockpiles, start=demands.stop):
        limit[:-1, row, MOST] = ceiling(each.limit)
    limit[:-1, -len(haulage.weight) :, MOST] = haulage.most
    limit[-1, :mines, MOST] = [ceiling(each) for each in problem.dumps]
    firm = np.ones(limit.shape[1], bool)
    firm[demands] = False

    miss_cost = products.miss_cost * problem.risk_discount[:, None, None] / orebody.planned
    band = np.stack([np.maximum(products.least, 0), np.minimum(products.most, 100), miss_cost], axis=2)
    grade = orebody.grade[:, : orebody.planned].reshape(-1, len(orebody.blocks)).T
    return Model(
        by_node(ground, orebody.tonnes),
        by_node(ground, orebody.mine),
        by_node(ground, problem.rank),
        np.ascontiguousarray(by_node(ground, grade)),
        np.repeat(band, orebody.planned, axis=3),
        digging,
        np.array([0, *shipping]),
        np.array([0, *(each.area for each in problem.sites)]),
        haulage.weight,
        limit,
        firm,
        problem.discount,
        len(problem.areas),
    )


def nothing_mined(ground: Ground, periods: int) -> Array:
    return np.tile([periods, WASTE, periods, 0], (len(ground.block), 1))


def fates_of(problem: Problem, ground: Ground, plan: Plan) -> Array:
    """Take up a plan that keeps the rules."""
    fate = nothing_mined(ground, problem.periods)
    never = problem.periods
    period = sequence_of(ground, np.where(plan.period == NONE, never, plan.period), never)[:-1]
    put_off(ground.graph.above, period)
    fate[:, PERIOD] = period
    rock = ground.block != AIR
    rest = (
        np.maximum(plan.destination, WASTE),
        np.where(plan.shipped == NONE, never, plan.shipped),
        np.maximum(plan.product, 0),
    )
    fate[rock, SITE:] = np.stack(rest, axis=1)[ground.block[rock]]
    return fate


def plan_of(problem: Problem, ground: Ground, fate: Array, rail: Timetable) -> Plan:
    mined = (ground.block != AIR) & (fate[:, PERIOD] < problem.periods)
    by_block = np.full((4, len(problem.orebody.blocks)), NONE)
    by_block[:, ground.block[mined]] = fate[mined].T
    by_block[SHIPPED:, by_block[SHIPPED] == problem.periods] = NONE
    return Plan(by_block[PERIOD], by_block[SITE], by_block[SHIPPED], by_block[PRODUCT], rail)


def dispatched_t(model: Model, fate: Array) -> Array:
    """Return the tonnes to be railed, by period and loading area."""
    tonnes = np.zeros((len(model.discount) + 1, model.areas))
    np.add.at(tonnes, (fate[:, SHIPPED], model.area[fate[:, SITE]]), model.tonnes)
    return tonnes[:-1]
