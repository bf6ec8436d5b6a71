"""Cuts centre lines into links at given stations, and resamples each link into pieces."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from headframe.errors import InvalidInput
from headframe_haulage.cycle.network import Array, Drawing, Pieces, corner_radius_m
from headframe_haulage.cycle.roads.lines import PATH, Lines
from headframe_haulage.cycle.roads.thinning import thinned

WIDEST_NODE = 5
"""In snapping distances."""
CURVE_PIECE = 2.5
"""In resampling distances. A longer piece between two corners is a straight."""


@dataclass(frozen=True)
class Cuts:
    """The stations at which lines are cut, in order, and the node that each belongs to."""

    station: Array
    node: Array
    gap_m: Array
    """From each to the middle of its node: road that was not drawn, but must be driven."""
    starts: Array
    """The cuts from which a link runs to the next."""

    def node_at(self, station: float) -> int:
        return int(self.node[np.abs(self.station - station).argmin()])


def cut(lines: Lines, joins: Array, marks: Array, snap_m: float) -> Cuts:
    """Cut at the ends, the marks and both sides of each join. Cuts within `snap_m` along a line are one."""
    ends = np.r_[lines.start, lines.end]
    wanted, place = np.unique(np.r_[joins.ravel(), marks, ends], return_inverse=True)
    group = np.cumsum(np.diff(wanted, prepend=-np.inf) > snap_m) - 1
    # An end gives way to a junction beside it, which trims a line that was drawn too far.
    line = lines.line_of(wanted)
    weight = np.where(np.minimum(wanted - lines.start[line], lines.end[line] - wanted) > 1e-6, 1.0, 1e-9)
    lowest = wanted[np.unique(group, return_index=True)[1]]
    station = lowest + np.bincount(group, (wanted - lowest[group]) * weight) / np.bincount(group, weight)

    one, other = group[place[: joins.size]].reshape(-1, 2).T
    _, node = connected_components(sparse.coo_array((np.ones(len(one)), (one, other)), shape=(len(station),) * 2))
    xy = lines.at(station)[:, :2]
    pull = np.bincount(group, weight)
    middle = np.column_stack([np.bincount(node, pull * axis) / np.bincount(node, pull) for axis in xy.T])
    spread_m = np.hypot(*(lines.at(wanted)[:, :2] - middle[node[group]]).T)
    if spread_m.max() > WIDEST_NODE * snap_m:
        x, y = middle[node[group[spread_m.argmax()]]]
        message = f"Near ({x:.0f}, {y:.0f}), so many short or doubled lines meet that {spread_m.max():,.0f} m of road"
        advice = "would become one junction. Join them, remove the copies, or lower this."
        raise InvalidInput.at("survey.snap_m", f"{message} {advice}", "TANGLED_ROADS")
    starts = np.flatnonzero(np.diff(lines.line_of(station)) == 0)
    if not starts.size:
        raise InvalidInput.at(PATH, f"No road is longer than {snap_m:g} m in plan. Check the units.", "NO_ROADS")
    return Cuts(station, node.astype(np.int64), np.hypot(*(xy - middle[node]).T), starts)


def shape(lines: Lines, cuts: Cuts, spacing_m: float, overpasses: int) -> tuple[Pieces, Array, Drawing]:
    """Return the pieces, each link's first piece, and the drawing."""
    begin, finish = cuts.station[cuts.starts], cuts.station[cuts.starts + 1]
    link = np.searchsorted(begin, lines.station, "left") - 1
    inner = lines.station[(link >= 0) & (lines.station < finish[link])]
    station = np.sort(np.r_[begin, inner, finish])
    first = np.append(np.searchsorted(station, begin, "right") - 1, len(station))
    xyz, first, kept = thinned(lines.at(station), first, spacing_m)

    step = np.delete(np.diff(xyz, axis=0), first[1:-1] - 1, axis=0)
    first_piece = first - np.arange(len(first))
    leading = first_piece[:-1]
    trailing = first_piece[1:] - 1
    run_m = np.maximum(np.hypot(step[:, 0], step[:, 1]), 0.01)
    bearing = np.arctan2(step[:, 1], step[:, 0])
    run_m[leading] += cuts.gap_m[cuts.starts]
    run_m[trailing] += cuts.gap_m[cuts.starts + 1]

    chord_m = np.maximum(run_m, spacing_m)
    corner_m = np.r_[np.inf, corner_radius_m(np.diff(bearing), (chord_m[:-1] + chord_m[1:]) / 2), np.inf]
    corner_m[leading] = np.inf
    radius_m = np.where(run_m <= CURVE_PIECE * spacing_m, np.maximum(corner_m[:-1], corner_m[1:]), np.inf)
    drawing = Drawing(
        xyz=xyz,
        chainage_m=station[kept] - lines.origin[lines.line_of(station[kept])],
        bearing=np.column_stack([bearing[leading], bearing[trailing] + np.pi]).ravel(),
        chord_m=np.column_stack([chord_m[leading], chord_m[trailing]]).ravel(),
        in_plan=lines.in_plan,
        overpasses=overpasses,
    )
    return Pieces(np.hypot(run_m, step[:, 2]), step[:, 2] / run_m, radius_m, corner_m[:-1]), first_piece, drawing
