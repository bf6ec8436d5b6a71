"""Resamples dense, noisy polylines, and leaves sparse ones as they were drawn."""

import numpy as np

from headframe_haulage.cycle.network import Array
from headframe_runtime.backends.kernels import kernel


@kernel()
def _apart(xyz: Array, i: int, j: int) -> float:
    return float(np.sqrt((xyz[i, 0] - xyz[j, 0]) ** 2 + (xyz[i, 1] - xyz[j, 1]) ** 2))


@kernel()
def _thin(xyz: Array, first: Array, spacing_m: float, keep: Array, smooth: Array) -> None:
    for line in range(len(first) - 1):
        start, end = first[line], first[line + 1] - 1
        keep[start] = keep[end] = True
        last = start
        for i in range(start + 1, end):
            gone_m = _apart(xyz, last, i)
            before_a_straight = gone_m >= spacing_m / 2 and _apart(xyz, i, i + 1) >= spacing_m
            if gone_m < spacing_m and not before_a_straight:
                continue
            keep[i], last, reach = True, i, 1
            while start <= i - reach and i + reach <= end:
                if max(_apart(xyz, i, i - reach), _apart(xyz, i, i + reach)) > spacing_m / 4:
                    break
                for axis in range(3):
                    smooth[i, axis] += xyz[i - reach, axis] + xyz[i + reach, axis]
                reach += 1
            for axis in range(3):
                smooth[i, axis] /= 2 * reach - 1
        if last > start and _apart(xyz, last, end) < spacing_m / 2:
            keep[last] = False


def thinned(xyz: Array, first: Array, spacing_m: float) -> tuple[Array, Array, Array]:
    """Keep points about `spacing_m` apart, each averaged with its close neighbours. Ends never move.

    Spacing is measured straight from the last point kept, because noise inflates any length summed along the way.
    Returns the new points, where each line starts among them, and the index that each had.
    """
    keep, smooth = np.zeros(len(xyz), np.bool_), xyz.copy()
    _thin(np.ascontiguousarray(xyz), first.astype(np.int64), float(spacing_m), keep, smooth)
    kept = np.flatnonzero(keep)
    return smooth[kept], np.searchsorted(kept, first), kept
