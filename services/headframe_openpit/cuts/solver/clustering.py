"""Clusters each bench-phase into cuts: grow them, anneal their borders, and then enforce their sizes."""

import math

import numpy as np

from headframe_openpit.cuts.problem import Cuts, Cutting, Ground
from headframe_openpit.cuts.solver.annealing import anneal
from headframe_openpit.cuts.solver.floor import Floor, floor_of
from headframe_openpit.cuts.solver.merging import absorb_small_cuts, grow_cuts
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

SWEEPS, SETTLING_SWEEPS = 600, 40
MOST_OFFERS = 100_000_000
"""Blocks times sweeps. A large pit gets fewer sweeps, so the work is bounded without looking at a clock."""
FIRST, LAST = (1.2, 0.1, 0.1), (0.05, 10.0, 10.0)
"""The temperature and the prices of a size out of limits, as multiples of the scatter that annealing starts from."""
SETTLING = (0.0, 1e4, 1e12)


def find_cuts(ground: Ground, cutting: Cutting, seed: int = 0, clock: Clock | None = None) -> Cuts:
    """Return connected cuts of at most `max_blocks`. One is below `min_blocks` only if it can join no neighbour.

    A clock that runs out ends the annealing early; the cuts are then less even, but keep the same rules.
    """
    if not ground.pushback.any():
        return Cuts(*np.zeros((2, len(ground.pushback)), np.int32))
    floor = floor_of(ground, cutting)
    random = np.random.default_rng(seed)
    cut = grow_cuts(floor, cutting, random)
    scale = floor.scatter(cut, cutting.outline_weight)
    cooling = scale * np.geomspace(FIRST, LAST, min(SWEEPS, MOST_OFFERS // len(floor)))
    cut = anneal(floor, cut, cutting, cooling, random, clock)
    cut = absorb_small_cuts(floor, _split_large_cuts(floor, cut, cutting.max_blocks), cutting, random)
    cut = anneal(floor, cut, cutting, scale * np.tile(SETTLING, (SETTLING_SWEEPS, 1)), random, clock)
    return floor.numbered(absorb_small_cuts(floor, cut, cutting, random), len(ground.pushback))


def tile_cuts(ground: Ground, cutting: Cutting) -> Cuts:
    """The usual practice: a grid of near-square tiles of the target size, with offcuts joined to a neighbour."""
    floor = floor_of(ground, cutting)
    size_x, size_y, _ = ground.grid.size_m
    target = cutting.target_blocks
    rows = min(max(round(math.sqrt(target * size_x / size_y)), 1), target)
    # Where rows do not divide the target, tiles of two widths alternate so that their mean size is right.
    tile = floor.iy // rows * ground.grid.counts[0] + floor.ix * rows // target
    cut = _split_large_cuts(floor, floor.pieces(tile), cutting.max_blocks)
    return floor.numbered(absorb_small_cuts(floor, cut, cutting, np.random.default_rng(0)), len(ground.pushback))


def _split_large_cuts(floor: Floor, cut: Array, most: int) -> Array:
    """Halve each from south to north. A half that falls apart becomes several cuts."""
    while (size := np.bincount(cut)).max() > most:
        rank = np.argsort(np.argsort(cut, kind="stable")) - (size.cumsum() - size)[cut]
        cut = floor.pieces(2 * cut + ((size[cut] > most) & (2 * rank >= size[cut])))
    return cut
