"""The cave front: which drawpoints it reaches first, and which are neighbours."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from headframe.errors import InvalidInput
from headframe_orebody.table import Array

LEVEL_M = 1e-3
"""Drawpoints that the front reaches within this distance of each other are abreast."""
NEAREST = 8
RADIUS_FACTOR = 1.5
MAX_NEIGHBOURS = 40


def axes(azimuth_degrees: float) -> tuple[Array, Array]:
    """Return unit vectors along the advance, and across it to the right."""
    angle = math.radians(azimuth_degrees)
    return np.array([math.sin(angle), math.cos(angle)]), np.array([math.cos(angle), -math.sin(angle)])


def travel_m(points_m: Array, azimuth_degrees: float, angle_degrees: float, through_m: Array) -> Array:
    """Return how far the tip of the front has gone past `through_m` when the front reaches each point."""
    along, across = axes(azimuth_degrees)
    offset_m = points_m - through_m
    return np.asarray(offset_m @ along + np.abs(offset_m @ across) / math.tan(math.radians(angle_degrees / 2)))


def usual_radius_m(points_m: Array) -> float:
    """Reach half as far again as it takes to link up all but a few strays, which takes in diagonals."""
    if len(points_m) < 2:
        return 1.0
    distance_m, other = KDTree(points_m).query(points_m, range(2, min(NEAREST + 1, len(points_m)) + 1))
    own = np.repeat(np.arange(len(points_m)), other.shape[1])
    links = sparse.csr_array((distance_m.ravel(), (own, other.ravel())), shape=(len(points_m),) * 2)
    return RADIUS_FACTOR * float(np.quantile(csgraph.minimum_spanning_tree(links).data, 0.95, method="higher"))


def pairs_within(points_m: Array, radius_m: float, path: str) -> Array:
    """List each two drawpoints that are within a distance, once."""
    tree = KDTree(points_m)
    reach_m = radius_m + LEVEL_M
    if tree.count_neighbors(tree, reach_m) > (MAX_NEIGHBOURS + 1) * len(points_m):
        raise InvalidInput.at(path, f"It gives each drawpoint over {MAX_NEIGHBOURS} neighbours.", "TOO_MANY")
    pairs = tree.query_pairs(reach_m, output_type="ndarray")
    return np.asarray(pairs[np.lexsort(pairs.T[::-1])])


def behind_and_ahead(pairs: Array, travelled_m: Array) -> Array:
    """Put the earlier of each pair first, and drop those that are abreast."""
    lead_m = travelled_m[pairs[:, 1]] - travelled_m[pairs[:, 0]]
    return np.asarray(np.where(lead_m[:, None] > 0, pairs, pairs[:, ::-1])[np.abs(lead_m) > LEVEL_M])


def next_only(pairs: Array, points_m: Array, travelled_m: Array) -> Array:
    """Keep each drawpoint's nearest neighbour ahead, and of two as near, the one more squarely ahead."""
    behind, ahead = pairs.T
    distance_m = np.linalg.norm(points_m[ahead] - points_m[behind], axis=1)
    ordered = pairs[np.lexsort((ahead, -travelled_m[ahead].round(3), distance_m.round(3), behind))]
    return np.asarray(ordered[np.unique(ordered[:, 0], return_index=True)[1]])
