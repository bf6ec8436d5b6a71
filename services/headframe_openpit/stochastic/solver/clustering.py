"""Grade clusters for each mine and material, by k-means++ on the planning scenarios."""

import warnings
from itertools import product

import numpy as np
from scipy.cluster import vq

from headframe_openpit.stochastic.problem import HEAD_GRADE, Clusters, Problem, Sample
from headframe_orebody.table import Array

SAMPLED = 300_000
FITTED = 4000
OPEN_RANGE = 0.7, 4.0
"""Revenue over processing cost. Outside it a block's destination is seldom in doubt."""


def find_clusters(problem: Problem) -> Clusters:
    """The clusters follow from the problem alone, so that plans from any seed share them."""
    random = np.random.default_rng(0)
    count = len(problem.orebody.blocks)
    each = min(count, SAMPLED // len(problem.planning))
    chosen = [random.choice(count, each, replace=False) for _ in problem.planning]
    samples = [problem.sample(*pair) for pair in zip(problem.planning, chosen, strict=True)]
    seen = np.concatenate([sample.seen.T for sample in samples])
    mine = problem.orebody.mine[np.concatenate(chosen)]
    material = np.concatenate([each.material for each in samples])
    found = []
    for m, k in product(range(len(problem.orebody.mines)), range(len(problem.materials))):
        own = (mine == m) & (material == k)
        centres, scale = _fit(problem, m, k, seen[own] if own.any() else seen, random)
        found += [(m, k, centre, scale) for centre in centres]
    return Clusters(*map(np.array, zip(*found, strict=True)))


def _fit(problem: Problem, mine: int, material: int, points: Array, random: np.random.Generator) -> tuple[Array, Array]:
    most = problem.most_clusters
    if not problem.allowed[mine, material, 1:].any():
        return points.mean(axis=0, keepdims=True), np.ones(points.shape[1])
    if len(np.unique(points[:FITTED], axis=0)) > most:
        points = _where_it_matters(problem, mine, material, points)
    points = random.permutation(points)[:FITTED]
    scale = np.where(np.ptp(points, axis=0) > 0, points.std(axis=0), 1.0)
    if len(distinct := np.unique(points, axis=0)) <= most:
        return distinct, scale
    with warnings.catch_warnings(action="ignore"):  # A cluster that falls empty keeps its centre, which is harmless.
        centres, _ = vq.kmeans2(points / scale, most, iter=20, minit="++", seed=random)
    return np.unique(centres * scale, axis=0), scale


def _where_it_matters(problem: Problem, mine: int, material: int, points: Array) -> Array:
    """Draw the barren and the very rich in to the edge of the open range, so that few clusters are spent on them."""
    plants = [each for p, each in enumerate(problem.plants) if problem.allowed[mine, material, 1 + p]]
    grades = [problem.row(p, HEAD_GRADE + e) for p in range(len(problem.plants)) for e in range(len(problem.worth))]
    costs = [each.cost_per_t[material] for each in plants]
    revenue = np.max([points @ (problem.worth * each.recovery[material]) for each in plants], axis=0)
    blended = (problem.targets.shortfall_penalty + problem.targets.excess_penalty)[:, grades].any()
    floored = problem.targets.shortfall_penalty[:, problem.row(0, 0) :].any()
    if blended or not min(costs) or not revenue.any():
        return points
    low = OPEN_RANGE[0] * min(costs) * (0.5 if floored else 1)
    high = OPEN_RANGE[1] * max(costs)
    inside = (low <= revenue) & (revenue <= high)
    if inside.sum() < 2 * problem.most_clusters:
        return points
    edge = np.flatnonzero(~inside & (revenue > 0))[: inside.sum() // 4]
    drawn_in = points[edge] * (np.clip(revenue[edge], low, high) / revenue[edge])[:, None]
    return np.concatenate([points[inside], drawn_in])


def membership(clusters: Clusters, mine: Array, sample: Sample) -> Array:
    """Clusters must be in order of mine and material, as ours are."""
    materials = clusters.material.max() + 1
    kind = mine * materials + sample.material
    of_cluster = clusters.mine * materials + clusters.material
    found = np.zeros(len(mine), np.int16)
    for each, first, count in zip(*np.unique(of_cluster, return_index=True, return_counts=True), strict=True):
        if (own := np.flatnonzero(kind == each)).size:
            scale = clusters.scale[first]
            centres = clusters.centre[first : first + count] / scale
            found[own] = first + vq.vq(sample.seen[:, own].T / scale, centres, check_finite=False)[0]
    return found
