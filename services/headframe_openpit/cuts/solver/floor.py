"""The pit's blocks as a graph of points, in an order that does not depend on the rows of the model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_openpit.cuts.problem import Cuts, Cutting, Ground
from headframe_orebody.table import Array

RING = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
"""Round a block from the east: its sides at the even places, and its corners between them."""


@dataclass(frozen=True)
class Floor:
    """Nodes are the mined blocks, by bench-phase, then y, then x. Here `cut` always labels nodes from 0."""

    block: Array
    bench_phase: Array
    ix: Array
    iy: Array
    around: Array
    """The node at each place of the ring, or -1 if the bench-phase has none there."""
    sides: Array
    """Two rows: each pair of nodes that share a side, once."""
    points: Array
    """A row for each node, scaled so that a cut's scatter is the sum of squares about its mean."""

    def __len__(self) -> int:
        return len(self.block)

    def pieces(self, group: Array) -> Array:
        """Label the connected parts of each group of nodes."""
        ends = self.sides[:, group[self.sides[0]] == group[self.sides[1]]]
        links = sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(self),) * 2)
        return in_order(csgraph.connected_components(links, directed=False)[1])

    def sums(self, cut: Array) -> Array:
        return np.column_stack([np.bincount(cut, each) for each in self.points.T])

    def scatter(self, cut: Array, outline_weight: float) -> float:
        squares = ((self.points - (self.sums(cut) / np.bincount(cut)[:, None])[cut]) ** 2).sum()
        return float(squares + outline_weight * np.count_nonzero(np.diff(cut[self.sides], axis=0))) / len(self)

    def numbered(self, cut: Array, blocks: int) -> Cuts:
        cuts = Cuts(np.zeros(blocks, np.int32), np.zeros(blocks, np.int32))
        cuts.bench_phase[self.block] = self.bench_phase + 1
        cuts.cut[self.block] = in_order(cut) + 1
        return cuts


def in_order(label: Array) -> Array:
    """Renumber from 0, by first appearance."""
    _, first, position = np.unique(label, return_index=True, return_inverse=True)
    return first.argsort().argsort().astype(np.int32)[position]


def floor_of(ground: Ground, cutting: Cutting) -> Floor:
    """The pit must not be empty."""
    grid = ground.grid
    block = np.flatnonzero(ground.pushback)
    iz, iy, ix = np.unravel_index(grid.cell[block], grid.shape)
    keys = np.array([-iz, ground.pushback[block], 0 * iz if ground.pit is None else ground.pit[block]])
    order = np.lexsort((ix, iy, *keys))
    block, ix, iy = block[order], ix[order], iy[order]
    bench_phase = np.append(0, np.diff(keys[:, order]).any(axis=0).cumsum())

    line = grid.counts[0] + 1  # A spare cell after each line, and a spare line after each bench-phase.
    place = (bench_phase * (grid.counts[1] + 1) + iy) * line + ix
    around = np.empty((len(block), len(RING)), np.int32)
    for position, (dx, dy) in enumerate(RING):
        wanted = place + dy * line + dx
        found = np.minimum(place.searchsorted(wanted), len(place) - 1)
        around[:, position] = np.where(place[found] == wanted, found, -1)
    node, east_or_north = np.nonzero(around[:, (0, 2)] >= 0)
    sides = np.array([node, around[node, 2 * east_or_north]])
    return Floor(block, bench_phase, ix, iy, around, sides, _points(ground, cutting, block, ix, iy))


def _points(ground: Ground, cutting: Cutting, block: Array, ix: Array, iy: Array) -> Array:
    size_x, size_y, _ = ground.grid.size_m
    per_m = (cutting.distance_weight / (cutting.target_blocks * size_x * size_y)) ** 0.5
    axes = [per_m * size_x * ix, per_m * size_y * iy]
    for grades in ground.grades.values():
        if np.ptp(grade := grades[block].astype(float)):
            axes.append((grade - grade.mean()) / grade.std() * (cutting.grade_weight / len(ground.grades)) ** 0.5)
    for codes, weight in ((ground.rock, cutting.rock_weight), (ground.destination, cutting.destination_weight)):
        if codes is not None and weight and (kind := in_order(codes[block])).any():
            axes += [(kind == each) * (weight / 2) ** 0.5 for each in range(kind.max() + 1)]
    return np.column_stack(axes)
