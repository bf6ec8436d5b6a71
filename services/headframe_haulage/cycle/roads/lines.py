"""Centre lines read from columns, and laid end to end on one axis so that a place on any road is a single number."""

from dataclasses import dataclass

import numpy as np

from headframe.block_columns import METRES
from headframe.errors import InvalidInput
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe.text import listed
from headframe_haulage.cycle.network import Array
from headframe_haulage.cycle.roads.thinning import thinned
from headframe_haulage.unread import unread_columns
from headframe_orebody.table import Table
from headframe_runtime.validation import fold

PATH = "road_points"
MAX_POINTS = 5_000_000
MAX_ROAD_KM = 10_000
CONDITIONS = {"speed_limit_km_per_h": (1, 200), "rolling_resistance_percent": (0, 40), "one_way": (0, 1)}
COLUMNS = "layer", "part", "x", "y", "z", "x_m", "y_m", "z_m", "distance_m", "elevation_m"
WORDS = {"yes": 1.0, "true": 1.0, "1": 1.0, "no": 0.0, "false": 0.0, "0": 0.0}
PROFILES_APART_M = 1e5
CLIFF_M = 2.0
"""A rise between two points that is this much more than their distance apart is no survey noise."""


@dataclass(frozen=True)
class Lines:
    names: list[str]
    layers: list[str]
    xyz: Array
    station: Array
    """Of each point, on the common axis. Within a line it grows with distance in plan; between lines there is a gap."""
    start: Array
    end: Array
    """The first and last station of each line."""
    origin: Array
    """The station at which each line's chainage is 0."""
    conditions: dict[str, Array]
    """By point, for those of the optional columns that were given; NaN where empty."""
    in_plan: bool

    def at(self, stations: Array) -> Array:
        return np.column_stack([np.interp(stations, self.station, self.xyz[:, axis]) for axis in range(3)])

    def line_of(self, stations: Array) -> Array:
        return np.searchsorted(self.start, stations, "right") - 1


def read_lines(points: pb.RoadPoints, spacing_m: float, gap_m: float, warnings: list[str]) -> Lines:
    table = Table(points.columns, PATH)
    if table.rows > MAX_POINTS:
        raise InvalidInput.at(PATH, f"There are {table.rows:,} points, and the limit is {MAX_POINTS:,}.", "TOO_MANY")
    in_plan = not table.find("distance_m") or bool(table.find("x_m", "x"))
    if METRES.get(points.units, 1) != 1 and (table.find("x_m") or not in_plan):
        message = "These columns are in metres by their names. Only x, y and z take other units; convert a profile."
        raise InvalidInput.at(f"{PATH}.units", message, "CONFLICTING_FIELDS")
    warnings += unread_columns(points.columns, PATH, COLUMNS, ("road", *CONDITIONS))
    changes = [
        np.diff(np.nan_to_num(table.raw(name), nan=-1)) != 0 for name in ("road", "layer", "part") if table.find(name)
    ]
    first = np.flatnonzero(np.r_[True, np.any(changes, axis=0) if changes else []])[: table.rows]
    line = np.searchsorted(first, np.arange(table.rows), "right") - 1
    layers = _texts(table, "layer", first, "")
    chosen = _on_layers(points, layers) & (np.diff(first, append=table.rows) > 1)
    if not chosen.any():
        raise InvalidInput.at(PATH, "There is no road: each needs two points or more.", "NO_ROADS")

    rows = np.flatnonzero(chosen[line])
    xyz = (_plan(table, points) if in_plan else _profile(table, line))[rows]
    rise_m = np.abs(np.diff(xyz[:, 2]))
    sheer = (rise_m > CLIFF_M + np.hypot(*np.diff(xyz[:, :2], axis=0).T)) & (np.diff(line[rows]) == 0)
    if sheer.any():
        x, y, z = xyz[at := int(sheer.argmax())]
        warnings.append(
            f"Road {_texts(table, 'road', rows[[at]], 'road')[0]!r} jumps {rise_m[at]:,.0f} m in height near ({x:.0f},"
            f" {y:.0f}, {z:.0f}). Resampling may spread that into a grade, so check the points there."
        )
    xyz, bounds, kept = thinned(xyz, np.append(np.searchsorted(rows, first[chosen]), len(rows)), spacing_m)
    run_m = np.hypot(*np.diff(xyz[:, :2], axis=0).T)
    run_m[bounds[1:-1] - 1] = 0
    if run_m.sum() > 1e3 * MAX_ROAD_KM:
        message = f"The roads are {run_m.sum() / 1e3:,.0f} km long, and the limit is {MAX_ROAD_KM:,}."
        raise InvalidInput.at(PATH, f"{message} Check the units and the layers.", "TOO_LARGE")
    run_m[bounds[1:-1] - 1] = gap_m
    station = np.r_[0, np.cumsum(run_m)]
    start = station[bounds[:-1]]
    return Lines(
        names=np.array(_texts(table, "road", first, "road"), object)[chosen].tolist(),
        layers=np.array(layers, object)[chosen].tolist(),
        xyz=xyz,
        station=station,
        start=start,
        end=station[bounds[1:] - 1],
        origin=start if in_plan else start - xyz[bounds[:-1], 0],
        conditions={name: _condition(table, name)[rows[kept]] for name in CONDITIONS if table.find(name)},
        in_plan=in_plan,
    )


def _plan(table: Table, points: pb.RoadPoints) -> Array:
    suffix = "" if table.find("x") and not table.find("x_m") else "_m"
    if not suffix and points.units not in METRES:
        message = "The drawing does not state its units. Give them, as in `units: m` or `units: ft`."
        raise InvalidInput.at(f"{PATH}.units", message, "UNKNOWN_UNITS")
    why = "and roads need x_m, y_m and z_m, or distance_m and elevation_m"
    scale = 1.0 if suffix else METRES[points.units]
    return np.column_stack([scale * table.numbers(table.require(axis + suffix, why)) for axis in "xyz"])


def _profile(table: Table, line: Array) -> Array:
    distance_m, elevation_m = (
        table.numbers("distance_m"),
        table.numbers(table.require("elevation_m", "which a profile needs")),
    )
    if (back := np.flatnonzero((np.diff(distance_m) <= 0) & (np.diff(line) == 0))).size:
        row = back[0] + 1
        message = (
            f"It must rise along a road, but row {row + 1:,} has {distance_m[row]:g} after {distance_m[row - 1]:g}."
        )
        table.refuse("distance_m", message, "NOT_MONOTONE")
    return np.column_stack([distance_m, line * PROFILES_APART_M, elevation_m])


def _condition(table: Table, name: str) -> Array:
    least, most = CONDITIONS[name]
    if name == "one_way" and (words := list(map(fold, table.labels(name)))) and set(words) <= WORDS.keys():
        answers: Array = np.array([*map(WORDS.get, words), np.nan])[np.nan_to_num(table.raw(name), nan=-1).astype(int)]
        return answers
    values = table.numbers(name, least=least, gaps=True)
    if (over := np.flatnonzero(values > most)).size:
        table.refuse(name, f"Row {over[0] + 1:,} holds {values[over[0]]:g}, and the most is {most}.", "OUT_OF_RANGE")
    return values


def _texts(table: Table, name: str, rows: Array, blank: str) -> list[str]:
    if not table.find(name):
        return [blank] * len(rows)
    labels = table.labels(name)
    return [
        blank if np.isnan(each) else labels[int(each)] if labels else f"{each:.15g}" for each in table.raw(name)[rows]
    ]


def _on_layers(points: pb.RoadPoints, layers: list[str]) -> Array:
    present = {fold(each): each for each in dict.fromkeys(layers) if each}
    for index, wanted in enumerate(points.layers):
        if fold(wanted) not in present:
            others = (
                f"There are lines on {listed(list(present.values()))}." if present else "The points have no layers."
            )
            raise InvalidInput.at(f"{PATH}.layers[{index}]", f"Layer {wanted!r} holds no roads. {others}", "NO_ROADS")
    chosen = set(map(fold, points.layers))
    return np.array([not chosen or fold(each) in chosen for each in layers], bool)
