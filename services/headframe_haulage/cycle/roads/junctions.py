"""Finds where centre lines meet, and where a point lies on them. Every answer is a station."""

from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from headframe.errors import InvalidInput
from headframe_haulage.cycle.network import Array
from headframe_haulage.cycle.roads.lines import PATH, Lines

MAX_NEIGHBOURS = 20_000_000
EDGE = 1e-9


class Finder:
    """The lines cut into short sticks, with a tree of their midpoints in plan."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        steps = np.diff(lines.station)
        self._longest_m = float(np.clip(2 * np.median(steps), 5, 50))
        inside = lines.station[:-1] < lines.end[lines.line_of(lines.station[:-1])]
        parts = np.where(inside, np.ceil(steps / self._longest_m), 0).astype(int)
        whole = np.repeat(np.arange(len(steps)), parts)
        self._length = steps[whole] / parts[whole]
        self._station = lines.station[whole] + self._length * (
            np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
        )
        self._from = lines.at(self._station)
        self._along = lines.at(self._station + self._length) - self._from
        self._tree = cKDTree((self._from + self._along / 2)[:, :2])

    def crossings(self, height_m: float) -> tuple[Array, int]:
        """Return the pairs of stations at which lines cross at one level, and a count of those that pass over."""
        if self._tree.count_neighbors(self._tree, self._longest_m) > 2 * MAX_NEIGHBOURS:
            message = "Too many lines lie on top of each other. Choose the layers that hold centre lines only."
            raise InvalidInput.at(PATH, message, "TOO_LARGE")
        i, j = self._tree.query_pairs(self._longest_m, output_type="ndarray").T
        apart = np.abs(self._station[i] - self._station[j]) > 1.001 * np.maximum(self._length[i], self._length[j])
        i, j = i[apart], j[apart]
        offset = self._from[j] - self._from[i]
        turn = _cross(self._along[i], self._along[j])
        turn[np.abs(turn) < EDGE] = np.nan
        t, u = _cross(offset, self._along[j]) / turn, _cross(offset, self._along[i]) / turn
        hit = (np.abs(t - 0.5) <= 0.5 + EDGE) & (np.abs(u - 0.5) <= 0.5 + EDGE)
        i = i[hit]
        j = j[hit]
        t = t[hit].clip(0, 1)
        u = u[hit].clip(0, 1)
        level = np.abs(offset[hit, 2] + u * self._along[j, 2] - t * self._along[i, 2]) <= height_m
        pairs = np.column_stack([self._station[i] + t * self._length[i], self._station[j] + u * self._length[j]])
        return pairs[level], len(np.unique(pairs[~level].round(2), axis=0))

    def loose_ends(self, snap_m: float, height_m: float) -> Array:
        """Pair each end of a line with the nearest station on every line that passes close by."""
        ends = np.r_[self._lines.start, self._lines.end]
        end, station, offset = self._feet(self._lines.at(ends), snap_m)
        away_m = np.hypot(offset[:, 0], offset[:, 1])
        close = (away_m <= snap_m) & (np.abs(offset[:, 2]) <= height_m) & (np.abs(station - ends[end]) > 3 * snap_m)
        order = np.flatnonzero(close)[np.argsort(away_m[close], kind="stable")]
        _, nearest = np.unique(end[order] * len(ends) + self._lines.line_of(station[order]), return_index=True)
        return np.column_stack([ends[end[order[nearest]]], station[order[nearest]]])

    def nearest(self, xyz: Array) -> tuple[float, float, float]:
        """Return the station nearest a point, how far off that is, and the range in height of those as near.

        A height of NaN is unknown, and then only the plan counts.
        """
        reach_m = self._tree.query(xyz[:2])[0] + 1
        if not np.isnan(xyz[2]):  # The road at the right level may be further off in plan.
            reach_m = np.linalg.norm(self._feet(xyz[None], reach_m)[2], axis=1).min() + 1
        _, station, offset = self._feet(xyz[None], reach_m)
        away_m = np.sqrt(np.nansum(offset**2, axis=1))
        heights = self._lines.at(station[away_m <= away_m.min() + 0.5])[:, 2]
        return float(station[away_m.argmin()]), float(away_m.min()), float(np.ptp(heights))

    def _feet(self, points: Array, reach_m: float) -> tuple[Array, Array, Array]:
        """Drop a perpendicular from each point to each stick in reach: the point, its foot and the offset."""
        found = self._tree.query_ball_point(points[:, :2], reach_m + self._longest_m / 2)
        point = np.repeat(np.arange(len(points)), [len(each) for each in found])
        stick = np.fromiter(chain.from_iterable(found), int, len(point))
        offset = points[point] - self._from[stick]
        along = self._along[stick]
        share = ((offset[:, :2] * along[:, :2]).sum(axis=1) / self._length[stick] ** 2).clip(0, 1)
        return point, self._station[stick] + share * self._length[stick], offset - share[:, None] * along


def _cross(a: Array, b: Array) -> Array:
    product: Array = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    return product
