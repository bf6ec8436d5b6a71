"""Shares the ground in plan among drawpoints: each point goes to the nearest one within the draw radius."""

import math

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from headframe.errors import InvalidInput
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array

STRIPS = 24
"""At least so many to a radius. Shares are exact along a strip, so areas are right to a fraction of a per cent."""
MAX_RADIUS_BLOCKS, MIN_RADIUS_BLOCKS = 20, 0.01
MAX_NEIGHBOURS = 60
MAX_PIECES = 20_000_000


def catchments(grid: Grid, points_m: Array, radius_m: float) -> sparse.csr_array:
    """Return the share of each stack of blocks that each drawpoint has. No stack's shares add up to more than 1."""
    (count_x, count_y, _), (size_x, size_y, _) = grid.counts, grid.size_m
    if not MIN_RADIUS_BLOCKS * max(size_x, size_y) <= radius_m <= MAX_RADIUS_BLOCKS * min(size_x, size_y):
        message = f"It must be from {MIN_RADIUS_BLOCKS} to {MAX_RADIUS_BLOCKS} blocks."
        raise InvalidInput.at("draw_radius_m", message, "OUT_OF_RANGE")
    local_m = points_m - grid.origin_m[:2] + np.array([size_x, size_y]) / 2
    strips_per_cell = math.ceil(STRIPS * size_y / radius_m)
    step_m, cells_across = size_y / strips_per_cell, math.ceil(2 * radius_m / size_x) + 1
    strips_across = math.ceil(2 * radius_m / step_m) + 1
    if len(points_m) * strips_across * cells_across > MAX_PIECES:
        raise InvalidInput.at("draw_radius_m", "It spans too many blocks for so many drawpoints.", "TOO_MANY")

    strip = np.floor((local_m[:, 1:] - radius_m) / step_m) + np.arange(strips_across)
    west_m, east_m = _chords(local_m, (strip + 0.5) * step_m - local_m[:, 1:], radius_m)
    cell_x = np.floor((local_m[:, :1, None] - radius_m) / size_x) + np.arange(cells_across)
    cell_y = (strip // strips_per_cell)[:, :, None]
    length = np.minimum(east_m[:, :, None] / size_x, cell_x + 1) - np.maximum(west_m[:, :, None] / size_x, cell_x)
    is_piece = (length > 1e-12) & (cell_x >= 0) & (cell_x < count_x) & (cell_y >= 0) & (cell_y < count_y)
    stack = (cell_y * count_x + cell_x)[is_piece].astype(np.int64)
    entries = length[is_piece] / strips_per_cell, (np.nonzero(is_piece)[0], stack)
    return sparse.csr_array(entries, shape=(len(points_m), count_x * count_y))


def _chords(points_m: Array, rise_m: Array, radius_m: float) -> tuple[Array, Array]:
    """Return the ends of each drawpoint's part of each strip: its circle, less what is nearer to a neighbour."""
    tree = KDTree(points_m)
    if tree.count_neighbors(tree, 2 * radius_m) > (MAX_NEIGHBOURS + 1) * len(points_m):
        message = f"Each drawpoint's circle would meet over {MAX_NEIGHBOURS} others. Is it in metres?"
        raise InvalidInput.at("draw_radius_m", message, "OUT_OF_RANGE")
    east_m = np.sqrt(np.maximum(radius_m**2 - rise_m**2, 0))
    west_m = -east_m
    pairs = tree.query_pairs(2 * radius_m, output_type="ndarray")
    for own, other in (pairs.T, pairs.T[::-1]):
        dx, dy = (points_m[other] - points_m[own]).T[:, :, None]
        room = (dx**2 + dy**2) / 2 - dy * rise_m[own]  # A point is nearer to its own where dx * x <= room.
        is_square = np.abs(dx) <= 1e-9 * radius_m
        edge_m = room / np.where(is_square, 1, dx)
        is_lost = is_square & (room < 1e-9 * radius_m**2 * np.sign(dy))  # A strip on the border goes to one side.
        np.minimum.at(east_m, own, np.where(is_lost, -radius_m, np.where(~is_square & (dx > 0), edge_m, np.inf)))
        np.maximum.at(west_m, own, np.where(~is_square & (dx < 0), edge_m, -np.inf))
    return points_m[:, :1] + west_m, points_m[:, :1] + east_m
