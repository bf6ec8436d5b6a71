"""Where each parcel goes in each scenario."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.stochastic.problem import WASTE, Clusters, Plan, Problem, Sample
from headframe_orebody.table import Array


class Sent(NamedTuple):
    """What leaves the pits."""

    load: Array
    """By scenario, period, destination, mine and material: tonnes, and then tonnes times each grade."""
    unrouted: Array
    """Flags parcels for which the policy has no destination in some scenario. They are taken as waste."""
    visits: Array
    """By parcel and destination: in how many scenarios it goes there."""


def send(problem: Problem, plan: Plan, scenarios: Array) -> Sent:
    shape = problem.periods, len(problem.destinations), len(problem.orebody.mines), len(problem.materials)
    mine = problem.orebody.mine[plan.block]
    tonnes = problem.orebody.tonnes[plan.block] * plan.fraction
    load = np.zeros((len(scenarios), *shape, 1 + len(problem.worth)))
    unrouted = np.zeros(len(mine), bool)
    visits = np.zeros((len(mine), shape[1]), np.int16)
    for scenario, totals in zip(scenarios, load, strict=True):
        sample = problem.sample(scenario, plan.block)
        destination = _destinations(problem, plan, mine, sample)
        unrouted |= destination < 0
        destination = np.maximum(destination, WASTE)
        visits.ravel()[np.arange(len(mine)) * shape[1] + destination] += 1
        cell = ((plan.period * shape[1] + destination) * shape[2] + mine) * shape[3] + sample.material
        for index, amount in enumerate([tonnes, *(tonnes * sample.grade)]):
            totals[..., index] = np.bincount(cell, amount, int(np.prod(shape))).reshape(shape)
    return Sent(load, unrouted, visits)


def _destinations(problem: Problem, plan: Plan, mine: Array, sample: Sample) -> Array:
    if plan.policy is not None:
        cluster = _members(plan.policy.clusters, mine, sample)
        return np.where(cluster < 0, -1, plan.policy.route[plan.period, cluster])
    return _best_paying(problem, mine, sample) if plan.destination is None else plan.destination


def _members(clusters: Clusters, mine: Array, sample: Sample) -> Array:
    """Return each parcel's nearest cluster, the first on a tie, or -1 if its mine and material have none."""
    found = np.full(len(mine), -1)
    for m, k in set(zip(clusters.mine.tolist(), clusters.material.tolist(), strict=True)):
        parcels = np.flatnonzero((mine == m) & (sample.material == k))
        seen = sample.seen[:, parcels]
        nearest = np.full(len(parcels), -1)
        least = np.full(len(parcels), np.inf)
        for c in np.flatnonzero((clusters.mine == m) & (clusters.material == k)):
            terms = zip(seen, clusters.centre[c], clusters.scale[c], strict=True)
            distance = sum(np.square((grade - centre) * (1 / scale)) for grade, centre, scale in terms)
            np.putmask(nearest, distance < least, c)
            np.minimum(least, distance, out=least)
        found[parcels] = nearest
    return found


def _best_paying(problem: Problem, mine: Array, sample: Sample) -> Array:
    """Break-even cut-offs, with each curve read at the parcel's own grade."""
    margins = [-problem.haul_cost_per_t[mine, WASTE]]
    for j, plant in enumerate(problem.plants, start=1):
        margin = -plant.cost_per_t[sample.material] - problem.haul_cost_per_t[mine, j]
        for e, grade in enumerate(sample.seen):
            margin += problem.worth[e] * grade * plant.recovery[sample.material, e] * np.interp(grade, *plant.curves[e])
        margins.append(np.where(problem.allowed[mine, sample.material, j], margin, -np.inf))
    return np.asarray(np.argmax(margins, axis=0))
