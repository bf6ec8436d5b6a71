"""Herringbone layouts of drawpoints."""

import numpy as np

from headframe.errors import InvalidInput
from headframe.underground.v1.footprint_pb2 import Spacing
from headframe_orebody.table import Array
from headframe_underground.caving.front import axes

BELL_M = 10.0
MAX_DRAWPOINTS = 100_000


def herringbone(
    spacing: Spacing, azimuth_degrees: float, middle_m: Array, box_m: Array, path: str
) -> tuple[list[str], Array]:
    """Name and place the drawpoints within a box, given as its lowest and highest corner. A bell lies at `middle_m`.

    A drawpoint is named by its row of bells, its bell in that row, and its side: left or right, looking along the
    drifts.
    """
    along, across = axes(azimuth_degrees)
    bell_m = spacing.bell_m or BELL_M
    pitch_m = np.array([spacing.major_m + bell_m, spacing.minor_m])
    corners_m = np.array([(x, y) for x in box_m[:, 0] for y in box_m[:, 1]]) - middle_m
    steps = corners_m @ np.column_stack([across, along]) / pitch_m
    first, last = np.floor(steps.min(axis=0)) - 1, np.ceil(steps.max(axis=0)) + 1
    if (count := 2 * (last - first + 1).prod()) > MAX_DRAWPOINTS:
        message = f"It would take {count:,.0f} drawpoints to cover the ore, and the limit is {MAX_DRAWPOINTS:,}."
        raise InvalidInput.at(path, message, "TOO_MANY")
    row, bell, side = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1, 0:2].reshape(3, -1)
    across_m = row * pitch_m[0] + (side - 0.5) * bell_m
    along_m = (bell + row % 2 / 2) * pitch_m[1]
    points_m = (middle_m + np.outer(across_m, across) + np.outer(along_m, along)).round(6)
    inside = np.flatnonzero(((box_m[0] <= points_m) & (points_m <= box_m[1])).all(axis=1))
    return [
        f"R{row[each] - first[0]:.0f}-B{bell[each] - first[1]:.0f}-{'LR'[int(side[each])]}" for each in inside
    ], points_m[inside]
