"""A network from centre lines: find the junctions, place the sites, cut, and apply the rules."""

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe.text import listed
from headframe_haulage.cycle.network import KM_PER_H, Array, Links, Network, Road
from headframe_haulage.cycle.roads.junctions import Finder
from headframe_haulage.cycle.roads.lines import PATH, Lines, read_lines
from headframe_haulage.cycle.roads.links import Cuts, cut, shape
from headframe_haulage.cycle.roads.places import Place
from headframe_runtime.validation import Names, fold, optional

OPEN = {
    pb.TRAFFIC_BOTH_WAYS: (True, True),
    pb.TRAFFIC_FORWARD: (True, False),
    pb.TRAFFIC_BACKWARD: (False, True),
    pb.TRAFFIC_CLOSED: (False, False),
}
Span = tuple[pb.RoadRule, Array, Array]
"""A rule, with the first and last station that it covers on each of its lines."""


def network_of(
    request: pb.CycleRequest, places: list[Place], rolling_percent: float, warnings: list[str]
) -> tuple[Network, list[int]]:
    """Return the network and the node of each place."""
    survey = request.survey
    spacing_m = optional(survey, "resample_m", 20.0)
    snap_m = optional(survey, "snap_m", 5.0)
    height_m = optional(survey, "snap_height_m", 2.0)
    # Junctions are found on a finer line than is driven, or a rounded corner could pull away from a road's end.
    lines = read_lines(request.road_points, min(spacing_m, max(snap_m, 2.0)) / 2, 4 * snap_m + 1, warnings)
    if not (lines.end - lines.start > snap_m).any():
        raise InvalidInput.at(PATH, f"No road is longer than {snap_m:g} m in plan. Check the units.", "NO_ROADS")
    if lines.in_plan and not lines.xyz[:, 2].any():
        warnings.append("Every road point is at elevation 0, so the roads are level. Was the drawing saved in 2-D?")

    finder = Finder(lines)
    faults = Faults()
    locator = _Locator(lines, finder, optional(survey, "site_reach_m", 50.0), height_m, faults)
    stations = [locator.station_of(each) for each in places]
    spans = [locator.span_of(rule, f"road_rules[{index}]") for index, rule in enumerate(request.road_rules)]
    faults.raise_if_any()

    if aside := [f"{name} ({away_m:.0f} m)" for name, away_m in locator.away_m.items() if away_m > 2 * snap_m]:
        warnings.append(f"These are off the road, and that distance is not driven: {listed(aside)}.")

    crossings, overpasses = finder.crossings(height_m)
    joins = np.vstack([crossings, finder.loose_ends(snap_m, height_m)])
    marks = np.concatenate([stations, _changes(lines, snap_m), *(edge for _, *edges in spans for edge in edges)])
    cuts = cut(lines, joins, marks, snap_m)
    pieces, first_piece, drawing = shape(lines, cuts, spacing_m, overpasses)
    links = _links(lines, cuts, spans, first_piece, rolling_percent)
    roads = tuple(Road(name, PATH) for name in lines.names)
    return Network(roads, links, pieces, int(cuts.node.max()) + 1, drawing), list(map(cuts.node_at, stations))


class _Locator:
    def __init__(self, lines: Lines, finder: Finder, reach_m: float, height_m: float, faults: Faults) -> None:
        self._lines = lines
        self._finder = finder
        self._reach_m = reach_m
        self._height_m = height_m
        self._faults = faults
        self.away_m: dict[str, float] = {}
        self._known = {"road": Names("road", lines.names), "layer": Names("layer", filter(None, lines.layers))}
        self._folded = {
            "road": np.array(list(map(fold, lines.names))),
            "layer": np.array(list(map(fold, lines.layers))),
        }

    def station_of(self, place: Place) -> float:
        row = place.row
        lines = self._lines
        if row.HasField("x_m"):
            return self._nearest(place)
        matching = np.flatnonzero(self._matching("road", row.road, place.field))
        if len(matching) > 1 or (place.kind == "stop" and not row.HasField("chainage_m")):
            message = f"Say where the {place.kind} is: give x_m and y_m, or chainage_m on a road that is one line."
            self._faults.add(place.field, message, "REQUIRED")
        if len(matching) != 1:
            return 0.0
        start, end, origin = (float(each[matching[0]]) for each in (lines.start, lines.end, lines.origin))
        station = origin + optional(row, "chainage_m", (start if place.kind == "source" else end) - origin)
        if not start - self._reach_m <= station <= end + self._reach_m:
            message = f"{row.name} is at {row.chainage_m:,g} m, but its road runs from {start - origin:,.0f} to"
            self._faults.add(f"{place.field}.chainage_m", f"{message} {end - origin:,.0f} m.", "OFF_ROAD")
        return min(max(station, start), end)

    def span_of(self, rule: pb.RoadRule, field: str) -> Span:
        chosen = self._matching("road", rule.road, field) & self._matching("layer", rule.layer, field)
        start, end, origin = (each[chosen] for each in (self._lines.start, self._lines.end, self._lines.origin))
        first = (origin + optional(rule, "from_m", -np.inf)).clip(start, end)
        last = (origin + optional(rule, "to_m", np.inf)).clip(start, end)
        if not (first < last).any() and not self._faults:
            self._faults.add(field, "This rule covers no part of any road. Check its chainages.", "OFF_ROAD")
        return rule, first, last

    def _matching(self, kind: str, name: str, field: str) -> Array:
        self._known[kind].require(name, f"{field}.{kind}", self._faults)
        matching: Array = (self._folded[kind] == fold(name)) | (not name.strip())
        return matching

    def _nearest(self, place: Place) -> float:
        row = place.row
        station, away_m, heights_m = self._finder.nearest(np.array([row.x_m, row.y_m, optional(row, "z_m", np.nan)]))
        x, y, z = self._lines.at(np.array([station]))[0]
        self.away_m[row.name] = away_m
        if away_m > self._reach_m:
            message = f"{row.name} is {away_m:,.0f} m from the nearest road, at ({x:.0f}, {y:.0f}, {z:.0f})."
            advice = "Check its coordinates and the drawing's units, or raise survey.site_reach_m."
            self._faults.add(place.field, f"{message} {advice}", "OFF_ROAD", name=row.name)
        elif heights_m > 2 * self._height_m and not row.HasField("z_m"):
            message = f"{row.name} is as near to one road as to another {heights_m:.0f} m above it. Give its height."
            self._faults.add(f"{place.field}.z_m", message, "AMBIGUOUS", name=row.name)
        return station


def _changes(lines: Lines, snap_m: float) -> Array:
    """Return the stations at which a column of conditions changes, thinned so that they cannot run into one node."""
    changed = np.zeros(len(lines.station) - 1, bool)
    for values in lines.conditions.values():
        changed |= np.diff(np.nan_to_num(values, nan=-1)) != 0
    stations: Array = lines.station[1:][changed]
    return stations[np.unique(stations // (2 * snap_m), return_index=True)[1]]


def _links(lines: Lines, cuts: Cuts, spans: list[Span], first_piece: Array, rolling_percent: float) -> Links:
    middle = (cuts.station[cuts.starts] + cuts.station[cuts.starts + 1]) / 2
    point = np.searchsorted(lines.station, middle, "right") - 1

    def column(name: str, default: float) -> Array:
        values = lines.conditions[name][point] if name in lines.conditions else np.full(len(point), np.nan)
        return np.where(np.isnan(values), default, values)

    rolling = column("rolling_resistance_percent", rolling_percent)
    limit = column("speed_limit_km_per_h", np.inf)
    is_open = np.column_stack([np.ones(len(point), bool), column("one_way", 0) == 0])
    trolley = np.zeros(len(point), bool)
    for rule, first, last in spans:
        for inside in map(slice, np.searchsorted(middle, first), np.searchsorted(middle, last)):
            rolling[inside] = optional(rule, "rolling_resistance_percent", rolling[inside])
            limit[inside] = optional(rule, "speed_limit_km_per_h", limit[inside])
            trolley[inside] = optional(rule, "trolley", trolley[inside])
            is_open[inside] = OPEN.get(rule.traffic, is_open[inside])
    tail, head = cuts.node[cuts.starts], cuts.node[cuts.starts + 1]
    return Links(
        tail, head, lines.line_of(middle), rolling / 100, limit * KM_PER_H, trolley, is_open.ravel(), first_piece
    )
