"""Traces the outlines of mining cuts, for drawings and figures."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from headframe.openpit.v1.cuts_pb2 import CutMap

Point = tuple[float, float]
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))
"""Each is a left turn from the one before."""
_STARTS = ((0, 0), (1, 0), (1, 1), (0, 1))
"""The corner of a cell from which a side with that heading has the cell on its left."""


@dataclass(frozen=True)
class Bench:
    """The rectangle of cells that holds one bench's cuts, indexed by y and then x. Cut 0 is none."""

    elevation_m: float
    corner_m: Point
    size_m: Point
    cut: Any
    shade: Any

    def point(self, x: Any, y: Any) -> Any:
        """Turn cells from the corner into the mine's coordinates."""
        return self.corner_m[0] + self.size_m[0] * x, self.corner_m[1] + self.size_m[1] * y

    def rings(self) -> Iterator[tuple[int, list[Point]]]:
        """Yield each cut's number with the corners of an outline: anticlockwise, or clockwise round a hole."""
        padded = np.pad(self.cut, 1)
        sides = defaultdict[int, set[tuple[int, int, int]]](set)
        for heading, ((dx, dy), (x0, y0)) in enumerate(zip(_HEADINGS, _STARTS, strict=True)):
            on_the_right = np.roll(padded, (dx, -dy), axis=(0, 1))[1:-1, 1:-1]
            for y, x in np.argwhere((self.cut > 0) & (self.cut != on_the_right)).tolist():
                sides[int(self.cut[y, x])].add((x + x0, y + y0, heading))
        for cut, left in sorted(sides.items()):
            while left:
                yield cut, [self.point(x, y) for x, y in _walk(left)]

    def labels(self) -> Iterator[tuple[int, float, float]]:
        """Yield each cut's number at its block nearest its centre, which for a bent cut may lie outside it."""
        y, x = np.nonzero(self.cut)
        numbers, cut, size = np.unique(self.cut[y, x], return_inverse=True, return_counts=True)
        away = np.hypot(*(each - (np.bincount(cut, each) / size)[cut] for each in (x, y)))
        nearest = np.lexsort((away, cut))[size.cumsum() - size]
        for number, block in zip(numbers.tolist(), nearest, strict=True):
            yield number, *self.point(float(x[block]) + 0.5, float(y[block]) + 0.5)


def _walk(sides: set[tuple[int, int, int]]) -> Iterator[tuple[int, int]]:
    """Use up one loop of sides, and yield its corners. Where a cut touches itself, turn so that no loop does."""
    first = x, y, heading = min(sides)
    while True:
        x, y = x + _HEADINGS[heading][0], y + _HEADINGS[heading][1]
        onward = next(each % 4 for each in (heading - 1, heading, heading + 1) if (x, y, each % 4) in sides)
        sides.remove((x, y, onward))
        if onward != heading:
            yield x, y
        if (x, y, onward) == first:
            return
        heading = onward


def benches_of(cuts: CutMap) -> Iterator[Bench]:
    """From the bottom up."""
    z, y, x = np.unravel_index(np.array(cuts.cell, int), cuts.counts[::-1])
    numbers, shades = np.array(cuts.cut), np.array(cuts.shade)
    (x_m, y_m, z_m), (size_x, size_y, size_z) = cuts.origin_m, cuts.block_size_m
    for level in np.unique(z).tolist():
        on = z == level
        west, south = int(x[on].min()), int(y[on].min())
        cut = np.zeros((np.ptp(y[on]) + 1, np.ptp(x[on]) + 1), np.int32)
        shade = np.full(cut.shape, np.nan, np.float32)
        cells = (y[on] - south, x[on] - west)
        cut[cells], shade[cells] = numbers[on], shades[on]
        corner_m = x_m + size_x * (west - 0.5), y_m + size_y * (south - 0.5)
        yield Bench(z_m + size_z * level, corner_m, (size_x, size_y), cut, shade)
