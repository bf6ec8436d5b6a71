"""The fewest offsets that, repeated, fill a slope's cone."""

import math
from collections.abc import Mapping

import numpy as np

from headframe_orebody.table import Array

ONE_FIVE = np.array([(0, 0, 1), (-1, 0, 1), (1, 0, 1), (0, -1, 1), (0, 1, 1)])
ONE_NINE = np.array([(dx, dy, 1) for dy in (0, -1, 1) for dx in (0, -1, 1)])
ON_THE_CONE = 1e-9


def reach(angles: Mapping[float, float], size_m: tuple[float, float, float], benches: int) -> tuple[int, int]:
    """Return how many cells the cone spreads along x and y at most."""
    radius_m = benches * size_m[2] / math.tan(math.radians(min(angles.values()))) * (1 + ON_THE_CONE)
    return int(radius_m / size_m[0]), int(radius_m / size_m[1])


def offsets(angles: Mapping[float, float], size_m: tuple[float, float, float], benches: int) -> Array:
    """Return rows (dx, dy, dz), given the wall's angle by azimuth, both in degrees.

    Going up bench by bench, an offset is added if it lies in the cone, boundary included, and is not a sum of
    offsets already added. Unit cubes at 45 degrees over 8 benches need 17.
    """
    reach_x, reach_y = reach(angles, size_m, benches)
    dy, dx = np.mgrid[-reach_y : reach_y + 1, -reach_x : reach_x + 1]
    east_m, north_m = dx * size_m[0], dy * size_m[1]
    azimuth = np.degrees(np.arctan2(east_m, north_m))
    angle = np.interp(azimuth, list(angles), list(angles.values()), period=360)
    rise_m = np.hypot(east_m, north_m) * np.tan(np.radians(angle))

    found: list[tuple[int, int, int]] = []
    sums = [np.zeros(dx.shape, bool)]  # By height: the offsets that sums can make.
    for dz in range(1, benches + 1):
        made = np.zeros(dx.shape, bool)
        for x, y, z in found:
            into, out_of = overlap(made.shape, x, y)
            made[into] |= sums[dz - z][out_of]
        new = (rise_m <= dz * size_m[2] * (1 + ON_THE_CONE)) & ~made
        # Outermost first: the closure solver tries arcs in order, and runs faster when it spreads value sideways.
        added = zip(dx[new].tolist(), dy[new].tolist(), strict=True)
        found += [(x, y, dz) for x, y in sorted(added, key=lambda each: -math.hypot(*each))]
        sums.append(made | new)
    return np.array(found)


def overlap(shape: tuple[int, ...], dx: int, dy: int) -> tuple[tuple[slice, slice], tuple[slice, slice]]:
    """Return the slices (into, out of) that move a plane, indexed by y and x, by an offset."""

    def along(count: int, step: int) -> slice:
        return slice(max(step, 0), max(count + min(step, 0), 0))

    return (along(shape[0], dy), along(shape[1], dx)), (along(shape[0], -dy), along(shape[1], -dx))
