"""Validates a request, and turns it into a problem."""

from collections import Counter
from collections.abc import Sequence
from itertools import count
from typing import Any

from headframe.catalog import accepted_in
from headframe.dispatch.v1 import shift_pb2 as pb
from headframe.errors import Faults
from headframe_dispatch.shift.problem import Goal, Haul, Level, Problem, Trips, Truck, TruckType
from headframe_runtime.validation import Names, fold, optional, require_unique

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
    loading_min = {fold(each.name): each.load_min for each in request.truck_types}
    for index, haul in enumerate(request.hauls):
        levels.require(haul.level, f"hauls[{index}].level", faults)
        if (
            kinds.require(haul.truck_type, f"hauls[{index}].truck_type", faults)
            and 1 <= haul.cycle_min < loading_min[fold(haul.truck_type)]
        ):
            faults.add(f"hauls[{index}].cycle_min", "It is shorter than loading, which it includes.", "OUT_OF_RANGE")
    require_unique(
        ((f"hauls[{i}]", f"{each.level} by {each.truck_type}") for i, each in enumerate(request.hauls)), faults
    )
    for index, cycle in enumerate(request.cycles):
        if cycle.source in levels and cycle.truck_type in kinds and cycle.cycle_min < 1:
            faults.add(f"cycles[{index}].cycle_min", "It must be at least 1.", "OUT_OF_RANGE")
    if (
        request.levels
        and not request.hauls
        and not any(each.source in levels and each.truck_type in kinds for each in request.cycles)
    ):
        faults.add(
            "hauls", "Give hauls, or cycles whose sources are levels and whose trucks are truck types.", "REQUIRED"
        )
    named = Counter(fold(each.truck_type) for each in request.trucks)
    for index, kind in enumerate(request.truck_types):
        if named[fold(kind.name)] > kind.count:
            faults.add(
                f"truck_types[{index}].count",
                f"{named[fold(kind.name)]} of this type are listed in trucks.",
                "OUT_OF_RANGE",
            )
    for index, truck in enumerate(request.trucks):
        kinds.require(truck.truck_type, f"trucks[{index}].truck_type", faults)

    trucks = Names("truck", (each.name for each in _trucks(request)))
    for place, trips in (
        ("done", request.done),
        ("audit.trips", request.audit.trips),
        ("warm_start.trips", request.warm_start.trips),
    ):
        for index, trip in enumerate(trips):
            trucks.require(trip.truck, f"{place}[{index}].truck", faults)
            levels.require(trip.level, f"{place}[{index}].level", faults)
    if request.done and not faults:
        problem = read_problem(request)
        for index, (truck_at, level) in enumerate(problem.done):
            if (level, problem.trucks[truck_at].kind) not in problem.hauls:
                faults.add(f"done[{index}]", "There is no haul for this truck's type to this level.", "NO_ROUTE")


def _positions(rows: Sequence[Any]) -> dict[str, int]:
    return {fold(each.name): index for index, each in enumerate(rows)}


def _trucks(request: pb.ShiftRequest) -> list[Truck]:
    found = []
    taken = {fold(each.name) for each in request.trucks}
    for index, kind in enumerate(request.truck_types):
        own = [each for each in request.trucks if fold(each.truck_type) == fold(kind.name)]
        for each in own:
            free_min = request.shift_min if each.broken else max(each.free_min, request.elapsed_min)
            found.append(Truck(each.name.strip(), index, min(free_min, request.shift_min)))
        names = (name for each in count(1) if fold(name := f"{kind.name.strip()} #{each}") not in taken)
        found += [Truck(next(names), index, request.elapsed_min) for _ in range(kind.count - len(own))]
    return found


def read_problem(request: pb.ShiftRequest) -> Problem:
    level_at, kind_at = _positions(request.levels), _positions(request.truck_types)
    hauls = {}

    def add_haul(level: str, truck_type: str, cycle_min: float, cost: float | None) -> None:
        if fold(level) in level_at and (kind := kind_at.get(fold(truck_type))) is not None:
            by_the_hour = request.truck_types[kind].cost_per_h * cycle_min / 60
            hauls[level_at[fold(level)], kind] = Haul(cycle_min, by_the_hour if cost is None else cost)

    for cycle in sorted(request.cycles, key=lambda each: -each.cycle_min):
        add_haul(cycle.source, cycle.truck_type, cycle.cycle_min, None)
    for haul in request.hauls:
        add_haul(haul.level, haul.truck_type, haul.cycle_min, optional(haul, "cost_per_trip"))
    levels = [Level(each.name.strip(), each.supply_t, each.grade_g_per_t, each.closed) for each in request.levels]
    goals = [
        Goal(
            each.goal - 1,
            optional(each, "target"),
            optional(each, "weight", 1.0),
            each.tolerance_fraction,
        )
        for each in request.goals
    ]
    trucks = _trucks(request)
    return Problem(
        goals or [Goal(each) for each in range(4)],
        request.shift_min,
        request.elapsed_min,
        optional(request, "loaders"),
        optional(request, "hoist_t"),
        levels,
        [TruckType(each.name.strip(), each.payload_t, each.load_min) for each in request.truck_types],
        trucks,
        dict(sorted(hauls.items())),
        read_trips(request.done, trucks, levels),
    )


def read_trips(trips: Sequence[pb.Trip], trucks: Sequence[Truck], levels: Sequence[Level]) -> Trips:
    truck_at, level_at = _positions(trucks), _positions(levels)
    return [(truck_at[fold(each.truck)], level_at[fold(each.level)]) for each in trips]
