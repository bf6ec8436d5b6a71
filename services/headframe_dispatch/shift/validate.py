"""The faults of a shift request that its contract cannot express."""

from collections import Counter

from headframe.catalog import accepted_in
from headframe.dispatch.v1 import shift_pb2 as pb
from headframe.errors import Faults
from headframe_dispatch.shift.request import read_problem, read_trucks
from headframe_runtime.validation import Names, fold, require_unique

MOST_TRUCKS = accepted_in(pb.ShiftRequest, "trucks").max_items


def validate(request: pb.ShiftRequest, faults: Faults) -> None:
    levels = Names("level", (each.name for each in request.levels))
    kinds = Names("truck type", (each.name for each in request.truck_types))
    if request.elapsed_min > request.shift_min > 0:
        faults.add("elapsed_min", "It is past the end of the shift.", "OUT_OF_RANGE")
    if request.mode == pb.SHIFT_MODE_CURVE and len(request.goals) == 1:
        faults.add("goals", "A curve needs two goals.", "REQUIRED")
    if sum(each.count for each in request.truck_types) > MOST_TRUCKS:
        faults.add("truck_types", f"There may be {MOST_TRUCKS} trucks in all.", "TOO_MANY")
        return
    _require_sound_hauls(request, levels, kinds, faults)
    _require_trucks_within_their_types(request, kinds, faults)
    _require_known_trips(request, levels, faults)
    if request.done and not faults:
        _require_hauls_for_trips_done(request, faults)


def _require_sound_hauls(request: pb.ShiftRequest, levels: Names, kinds: Names, faults: Faults) -> None:
    loading_min = {fold(each.name): each.load_min for each in request.truck_types}
    for index, haul in enumerate(request.hauls):
        levels.require(haul.level, f"hauls[{index}].level", faults)
        known = kinds.require(haul.truck_type, f"hauls[{index}].truck_type", faults)
        if known and 1 <= haul.cycle_min < loading_min[fold(haul.truck_type)]:
            faults.add(f"hauls[{index}].cycle_min", "It is shorter than loading, which it includes.", "OUT_OF_RANGE")
    pairs = ((f"hauls[{i}]", f"{each.level} by {each.truck_type}") for i, each in enumerate(request.hauls))
    require_unique(pairs, faults)

    cycles = {i: each for i, each in enumerate(request.cycles) if each.source in levels and each.truck_type in kinds}
    for index, cycle in cycles.items():
        if cycle.cycle_min < 1:
            faults.add(f"cycles[{index}].cycle_min", "It must be at least 1.", "OUT_OF_RANGE")
    if request.levels and not request.hauls and not cycles:
        message = "Give hauls, or cycles whose sources are levels and whose trucks are truck types."
        faults.add("hauls", message, "REQUIRED")


def _require_trucks_within_their_types(request: pb.ShiftRequest, kinds: Names, faults: Faults) -> None:
    named = Counter(fold(each.truck_type) for each in request.trucks)
    for index, kind in enumerate(request.truck_types):
        if (listed := named[fold(kind.name)]) > kind.count:
            faults.add(f"truck_types[{index}].count", f"{listed} of this type are listed in trucks.", "OUT_OF_RANGE")
    for index, truck in enumerate(request.trucks):
        kinds.require(truck.truck_type, f"trucks[{index}].truck_type", faults)


def _require_known_trips(request: pb.ShiftRequest, levels: Names, faults: Faults) -> None:
    trucks = Names("truck", (each.name for each in read_trucks(request)))
    tables = {"done": request.done, "audit.trips": request.audit.trips, "warm_start.trips": request.warm_start.trips}
    for place, trips in tables.items():
        for index, trip in enumerate(trips):
            trucks.require(trip.truck, f"{place}[{index}].truck", faults)
            levels.require(trip.level, f"{place}[{index}].level", faults)


def _require_hauls_for_trips_done(request: pb.ShiftRequest, faults: Faults) -> None:
    problem = read_problem(request)
    for index, (truck, level) in enumerate(problem.done):
        if (level, problem.trucks[truck].kind) not in problem.hauls:
            faults.add(f"done[{index}]", "There is no haul for this truck's type to this level.", "NO_ROUTE")
