"""Faults that need no geometry. Those that do are raised as the network is built and routed."""

from collections import defaultdict
from itertools import pairwise

from headframe.errors import Faults
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe_haulage.cycle.roads.places import Place, places_of
from headframe_runtime.validation import Names, fold

MAX_HAULS = 50_000


def validate(request: pb.CycleRequest, faults: Faults) -> None:
    _require_one_kind_of_road(request, faults)
    for place in places_of(request):
        _require_one_location(place, bool(request.segments), faults)
    _require_known_pairs(request, faults)
    _require_falling_curves(request, faults)
    for index, truck in enumerate(request.truck_types):
        _require_whole_truck(truck, f"truck_types[{index}]", request, faults)
    for index, rule in enumerate(request.road_rules):
        if rule.HasField("from_m") and rule.HasField("to_m") and rule.to_m <= rule.from_m:
            faults.add(f"road_rules[{index}].to_m", f"It must be above from_m, {rule.from_m:g}.", "OUT_OF_RANGE")


def _require_one_kind_of_road(request: pb.CycleRequest, faults: Faults) -> None:
    if not request.segments and not request.road_points.columns:
        faults.add("road_points", "Give the roads: as road_points, or as segments.", "REQUIRED")
    elif request.segments and request.road_points.columns:
        faults.add("segments", "Give road_points or segments, not both.", "CONFLICTING_FIELDS")
    elif request.segments and request.road_rules:
        faults.add("road_rules", "Rules are for road_points. A segment has these fields itself.", "CONFLICTING_FIELDS")


def _require_one_location(place: Place, on_segments: bool, faults: Faults) -> None:
    present = {field.name for field, _ in place.row.ListFields()}
    by_coordinates = present & {"x_m", "y_m", "z_m"}
    for name in sorted(present & ({"x_m", "y_m", "z_m", "chainage_m"} if on_segments else {"node"}))[:1]:
        how = "a `node`, or the `road` that it ends" if on_segments else "coordinates, or a chainage"
        faults.add(f"{place.field}.{name}", f"On these roads a place is given by {how}.", "CONFLICTING_FIELDS")
    if by_coordinates and not on_segments:
        for name in sorted({"x_m", "y_m"} - present):
            faults.add(f"{place.field}.{name}", "A place given by coordinates needs x_m and y_m.", "REQUIRED")
        if present & {"road", "chainage_m"}:
            faults.add(place.field, "Give coordinates, or a road and chainage, not both.", "CONFLICTING_FIELDS")


def _require_known_pairs(request: pb.CycleRequest, faults: Faults) -> None:
    hauls = len(request.truck_types) * (len(request.pairs) or len(request.sources) * len(request.destinations))
    if hauls > MAX_HAULS:
        message = f"That is {hauls:,} hauls, and the limit is {MAX_HAULS:,}. List the pairs that you need."
        faults.add("pairs", message, "TOO_MANY", count=hauls, limit=MAX_HAULS)
    for kind in ("source", "destination"):
        names = Names(kind, (each.row.name for each in places_of(request) if each.kind == kind))
        for index, pair in enumerate(request.pairs):
            names.require(getattr(pair, kind), f"pairs[{index}].{kind}", faults)


def _require_falling_curves(request: pb.CycleRequest, faults: Faults) -> None:
    trucks = Names("truck", (each.name for each in request.truck_types))
    curves: dict[tuple[str, int], list[tuple[int, pb.CurvePoint]]] = defaultdict(list)
    for index, point in enumerate(request.curves):
        if trucks.require(point.truck_type, f"curves[{index}].truck_type", faults):
            curves[trucks[point.truck_type], point.curve].append((index, point))
    for (truck, kind), points in curves.items():
        name = f"The {'rimpull' if kind == pb.CURVE_RIMPULL else 'retarder'} curve of {truck}"
        place = f"curves[{points[0][0]}]"
        last = points[-1][1]
        if kind == pb.CURVE_RETARDER_STEP and (truck, pb.CURVE_RETARDER) in curves:
            faults.add(f"{place}.curve", f"{name} is given both as steps and as a line.", "CONFLICTING_FIELDS")
        if last.speed_km_per_h < 2 or not any(each.force_kn * each.speed_km_per_h for _, each in points):
            faults.add(place, f"{name} must reach 2 km/h, with some force on the way.", "OUT_OF_RANGE")
        may_rise = kind == pb.CURVE_RETARDER
        for (_, before), (index, point) in pairwise(points):
            if point.speed_km_per_h <= before.speed_km_per_h:
                message = f"{name} must run from slow to fast, but {point.speed_km_per_h:g} km/h follows"
                faults.add(f"curves[{index}].speed_km_per_h", f"{message} {before.speed_km_per_h:g}.", "NOT_MONOTONE")
            elif point.force_kn > before.force_kn and not may_rise:
                message = (
                    f"{name} rises from {before.force_kn:g} to {point.force_kn:g} kN at {point.speed_km_per_h:g} km/h."
                    " It must fall with speed: where gears overlap, give the upper outline."
                )
                faults.add(f"curves[{index}].force_kn", message, "NOT_MONOTONE")
            may_rise &= point.force_kn >= before.force_kn


def _require_whole_truck(truck: pb.Truck, place: str, request: pb.CycleRequest, faults: Faults) -> None:
    charted = any(
        each.curve == pb.CURVE_RIMPULL and fold(each.truck_type) == fold(truck.name) for each in request.curves
    )
    present = {field.name for field, _ in truck.ListFields()}
    for name in ("empty_t", "payload_t", *["power_kw"] * (not charted)):
        if name not in present and not truck.truck_class:
            other = " or a rimpull curve" * (name == "power_kw")
            faults.add(f"{place}.{name}", f"A truck with no truck_class needs this{other}.", "REQUIRED")
    for name in sorted(present & {"regeneration_fraction", "auxiliary_kw"}):
        if not truck.battery:
            faults.add(f"{place}.{name}", "Only a battery truck has this. Set `battery`.", "CONFLICTING_FIELDS")
