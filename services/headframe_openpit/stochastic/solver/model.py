"""The problem compiled into plain arrays, for the kernels."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.problem import WASTE, Clusters, Plan, Policy, Problem
from headframe_openpit.stochastic.solver.clustering import membership
from headframe_openpit.uncertainty.ground import AIR, Ground
from headframe_orebody.table import Array

TONNES, HOURS, COST, METAL = range(4)
"""What a flow carries. From METAL come each metal contained, and then each recoverable before its plant's curve."""
LEAST, MOST, SHORTFALL, EXCESS = range(4)


class Terms(NamedTuple):
    """What a tonne means at each destination, by cluster and destination. A stockpile stands for its plant."""

    allowed: Array
    haul: Array
    """Its cost over that of the haul to waste."""
    hours: Array
    cost: Array
    """Of processing, and of any reclaiming."""
    recovery: Array
    """By metal as well."""


class Network(NamedTuple):
    discount: Array
    worth: Array
    best_worth: Array
    """By plant and metal, at the top of the curve."""
    curve: Array
    """By plant, metal and point: head grade and factor. Each ends in points at an infinite grade."""
    plant_of: Array
    """By stockpile."""
    room_t: Array
    opening: Array
    """A flow for each stockpile."""
    limit: Array
    """By period and row of targets: LEAST, MOST, and the discounted costs of SHORTFALL and EXCESS."""
    mines: int


class Rock(NamedTuple):
    """By node; the last two by scenario as well."""

    tonnes: Array
    dumped_cost: Array
    """Of mining it and hauling it to waste, as a mean."""
    mine: Array
    cluster: Array
    grade: Array
    """By metal as well."""


class Model(NamedTuple):
    ground: Ground
    rock: Rock
    terms: Terms
    network: Network
    kind: Array
    """By cluster. With one metal, those of a kind are in order of grade; with several, each is its own kind."""
    tier: Array


class Decisions(NamedTuple):
    period: Array
    """A sequence on the ground."""
    route: Array
    floor: Array


def terms_of(problem: Problem, mine: Array, material: Array) -> Terms:
    plants = [problem.plants[0], *problem.plants, *(problem.plants[each.plant] for each in problem.stockpiles)]
    reclaim = [0.0] * (1 + len(problem.plants)) + [each.reclaim_cost_per_t for each in problem.stockpiles]
    return Terms(
        np.ascontiguousarray(problem.allowed[mine, material]),
        problem.haul_cost_per_t[mine] - problem.haul_cost_per_t[mine, WASTE, None],
        np.stack([each.h_per_t[material] for each in plants], axis=1),
        np.stack([each.cost_per_t[material] for each in plants], axis=1) + reclaim,
        np.stack([each.recovery[material] for each in plants], axis=1),
    )


def network_of(problem: Problem) -> Network:
    plants = problem.plants
    stockpiles = problem.stockpiles
    targets = problem.targets
    metals = len(problem.worth)
    curve = np.full((len(plants), metals, 1 + max(len(c[0]) for each in plants for c in each.curves), 2), np.inf)
    for p, plant in enumerate(plants):
        for e, points in enumerate(plant.curves):
            curve[p, e, :, 1] = points[1, -1]
            curve[p, e, : points.shape[1]] = points.T
    opening = np.zeros((len(stockpiles), METAL + 2 * metals))
    for h, each in enumerate(stockpiles):
        plant = plants[each.plant]
        k = each.opening_material
        per_t = [1, plant.h_per_t[k], plant.cost_per_t[k] + each.reclaim_cost_per_t]
        opening[h] = each.opening_t * np.r_[per_t, each.opening_grade, each.opening_grade * plant.recovery[k]]
    risk = problem.risk_discount[:, None]
    return Network(
        problem.discount,
        problem.worth,
        problem.worth * curve[..., 1].max(axis=2),
        curve,
        np.array([each.plant for each in stockpiles], np.intp),
        np.array([each.capacity_t for each in stockpiles], float),
        opening,
        np.stack(
            [targets.least, targets.most, risk * targets.shortfall_penalty, risk * targets.excess_penalty], axis=2
        ),
        len(problem.orebody.mines),
    )


def rock_of(problem: Problem, block: Array, clusters: Clusters | None) -> Rock:
    """With no clusters, there is one for each mine and material."""
    orebody = problem.orebody
    scenarios = len(problem.planning)
    mine = orebody.mine[block]
    tonnes = np.where(block == AIR, 0.0, orebody.tonnes[block])
    cluster = np.empty((scenarios, len(block)), np.int16)
    grade = np.empty((len(block), scenarios, len(problem.worth)))
    per_t = problem.mining_cost_per_t[block] + problem.haul_cost_per_t[mine, WASTE]
    for s, scenario in enumerate(problem.planning):
        sample = problem.sample(scenario, np.maximum(block, 0))
        grade[:, s], per_t = sample.grade.T, per_t + problem.material_cost_per_t[sample.material] / scenarios
        cluster[s] = membership(clusters, mine, sample) if clusters else mine * len(problem.materials) + sample.material
    return Rock(tonnes, tonnes * per_t, mine.astype(np.int16), np.ascontiguousarray(cluster.T), grade)


def model_of(problem: Problem, ground: Ground, clusters: Clusters) -> Model:
    kind = clusters.mine * len(problem.materials) + clusters.material
    return Model(
        ground,
        rock_of(problem, ground.block, clusters),
        terms_of(problem, clusters.mine, clusters.material),
        network_of(problem),
        kind if len(problem.worth) == 1 else np.arange(len(kind)),
        problem.tier,
    )


def on_the_mean(problem: Problem) -> Problem:
    """Return the problem that usual practice solves: one model, of mean grades and likeliest materials."""
    mean = problem.orebody.on_the_mean()
    planned = problem.material[: problem.orebody.planned]
    likeliest = np.argmax([(planned == k).sum(axis=0) for k in range(len(problem.materials))], axis=0)
    return replace(problem, orebody=mean, seen=mean.grade, material=likeliest[None], planning=problem.planning[:1])


def plan_of(ground: Ground, clusters: Clusters, decided: Decisions) -> Plan:
    nodes = np.flatnonzero((ground.block != AIR) & (decided.period[:-1] < len(decided.route)))
    nodes = nodes[np.argsort(ground.block[nodes])]
    period = decided.period[nodes].astype(np.intp)
    policy = Policy(clusters, decided.route.astype(np.intp))
    return Plan(ground.block[nodes], period, np.ones(len(nodes)), None, policy, decided.floor.copy())
