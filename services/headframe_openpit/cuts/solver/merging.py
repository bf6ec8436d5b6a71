"""Ward's clustering, restricted to cuts that touch. Each round joins many pairs at once, so it runs in NumPy."""

import numpy as np

from headframe_openpit.cuts.problem import Cutting
from headframe_openpit.cuts.solver.floor import Floor
from headframe_orebody.table import Array


class Merger:
    """Cuts, and the borders between them. Border i lies between cuts `ends[:, i]`, and is `length[i]` sides long."""

    def __init__(self, floor: Floor, cut: Array, outline_weight: float) -> None:
        self.cut = cut
        self.size = np.bincount(cut)
        self._sums = floor.sums(cut)
        self._outline_weight = outline_weight
        self._set_borders(cut[floor.sides], np.ones(floor.sides.shape[1]))

    def cheapest_pairs(self, borders: Array, most: int, random: np.random.Generator) -> Array:
        """Of some borders, return those that are the first choice of both their cuts, the cheapest first."""
        borders = random.permutation(borders)  # Ties broken in grid order would leave one pair to a round.
        a, b = self.ends[:, borders]
        mean = self._sums / self.size[:, None]
        joint = self.size[a] + self.size[b]
        cost = self.size[a] * self.size[b] / joint * ((mean[a] - mean[b]) ** 2).sum(axis=1)
        cost -= self._outline_weight * self.length[borders]
        borders = borders[np.lexsort((cost.astype(np.float32), np.maximum(joint - most, 0)))]
        rank = np.arange(len(borders))
        choice = np.full(len(self.size), len(borders))
        for end in self.ends[:, borders]:
            np.minimum.at(choice, end, rank)
        return np.asarray(borders[(choice[self.ends[:, borders]] == rank).all(axis=0)])

    def join(self, borders: Array) -> Array:
        """Remove borders that have no cut in common. Flags the cuts that keep their place in the numbering."""
        a, b = self.ends[:, borders]
        kept = np.ones(len(self.size), bool)
        kept[b] = False
        number = kept.cumsum() - 1
        number[b] = number[a]
        self.size[a] += self.size[b]
        self._sums[a] += self._sums[b]
        self.cut = number[self.cut]
        self.size = self.size[kept]
        self._sums = self._sums[kept]
        self._set_borders(number[self.ends], self.length)
        return kept

    def _set_borders(self, ends: Array, length: Array) -> None:
        apart = ends[0] != ends[1]
        count = len(self.size)
        low, high = np.sort(ends[:, apart].astype(np.int64), axis=0)
        pairs, border = np.unique(low * count + high, return_inverse=True)
        self.ends = np.array(np.divmod(pairs, count))
        self.length = np.bincount(border, length[apart])


def grow_cuts(floor: Floor, cutting: Cutting, random: np.random.Generator) -> Array:
    """Join single blocks until each connected piece of a bench-phase has as many cuts as its size calls for."""
    piece = floor.pieces(floor.bench_phase)
    blocks = np.bincount(piece)
    fewest = -(-blocks // cutting.max_blocks)
    most = blocks // cutting.min_blocks
    surplus = blocks - np.maximum(fewest, np.minimum(np.round(blocks / cutting.target_blocks).astype(int), most))
    merger = Merger(floor, np.arange(len(floor)), cutting.outline_weight)
    while surplus.any():
        pairs = merger.cheapest_pairs(np.flatnonzero(surplus[piece[merger.ends[0]]]), cutting.max_blocks, random)
        pairs = pairs[np.argsort(piece[merger.ends[0, pairs]], kind="stable")]
        own = piece[merger.ends[0, pairs]]
        # Only half of what is left to do, so that the last joins go to the cheapest pairs, not the first to turn up.
        taken = np.arange(len(own)) - own.searchsorted(own) < (surplus[own] + 1) // 2
        surplus -= np.bincount(own[taken], minlength=len(surplus))
        piece = piece[merger.join(pairs[taken])]
    return merger.cut


def absorb_small_cuts(floor: Floor, cut: Array, cutting: Cutting, random: np.random.Generator) -> Array:
    """Join each cut below the minimum to a neighbour, for as long as any can be within the maximum."""
    merger = Merger(floor, cut, cutting.outline_weight)
    while True:
        sizes = merger.size[merger.ends]
        borders = np.flatnonzero((sizes < cutting.min_blocks).any(axis=0) & (sizes.sum(axis=0) <= cutting.max_blocks))
        if not borders.size:
            return merger.cut
        merger.join(merger.cheapest_pairs(borders, cutting.max_blocks, random))
