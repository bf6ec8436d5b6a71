"""Moves blocks across the borders between cuts. No move disconnects or empties a cut."""

import numpy as np

from headframe_openpit.cuts.problem import Cutting
from headframe_openpit.cuts.solver.floor import Floor
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel
from headframe_runtime.clock import Clock


def _can_leave(ring: int) -> bool:
    """Whether the sides that a block shares with its cut are still joined, round its corners, once it is gone."""
    held = [ring >> place % 8 & 1 for place in range(9)]
    return sum(held[side] - all(held[side : side + 3]) for side in (0, 2, 4, 6)) == 1


CAN_LEAVE = np.array([_can_leave(ring) for ring in range(256)])
"""By the bits of the places round a block that its own cut holds."""


def anneal(
    floor: Floor,
    cut: Array,
    cutting: Cutting,
    steps: Array,
    random: np.random.Generator,
    clock: Clock | None,
) -> Array:
    """Sweep the floor once for each row of `steps`: a temperature, and the prices of being too small and too large."""
    cut, size, sums = cut.astype(np.int32), np.bincount(cut), floor.sums(cut)
    sizes = np.arange(2.0 * max(size.max(), cutting.max_blocks))
    short, over = np.maximum(cutting.min_blocks - sizes, 0) ** 2, np.maximum(sizes - cutting.max_blocks, 0) ** 2
    for temperature, short_price, over_price in steps:
        if clock and clock.expired:
            break
        side = 2 * random.integers(4, size=len(floor), dtype=np.uint8)
        allowed = temperature * random.standard_exponential(len(floor))
        fine = short_price * short + over_price * over
        _sweep(floor.around, floor.points, float(cutting.outline_weight), fine, side, allowed, cut, size, sums)
    return cut


@kernel()
def _sweep(
    around: Array,
    points: Array,
    outline_weight: float,
    fine: Array,
    side: Array,
    allowed: Array,
    cut: Array,
    size: Array,
    sums: Array,
) -> None:
    """Offer each block to the cut on one `side` of it, and move it if that costs less than it is `allowed`.

    A point at distance d from the mean of n others adds d² n / (n + 1) to their sum of squares. `fine` is by size.
    """
    for node in range(len(cut)):
        other, old = around[node, side[node]], cut[node]
        if other < 0 or cut[other] == old or size[cut[other]] + 1 == len(fine):
            continue
        new, ring, longer = cut[other], 0, 0
        for place in range(8):
            if around[node, place] >= 0:
                held_by = cut[around[node, place]]
                ring |= (held_by == old) << place
                if place % 2 == 0:
                    longer += int(held_by == old) - int(held_by == new)
        if not CAN_LEAVE[ring]:
            continue
        m, n, leaving, joining = size[old], size[new], 0.0, 0.0
        for axis in range(points.shape[1]):
            leaving += (m * points[node, axis] - sums[old, axis]) ** 2
            joining += (n * points[node, axis] - sums[new, axis]) ** 2
        cost = joining / (n * (n + 1)) - leaving / (m * (m - 1)) + outline_weight * longer
        if cost + (fine[m - 1] - fine[m] + fine[n + 1] - fine[n]) < allowed[node]:
            cut[node], size[old], size[new] = new, m - 1, n + 1
            for axis in range(points.shape[1]):
                sums[old, axis] -= points[node, axis]
                sums[new, axis] += points[node, axis]
