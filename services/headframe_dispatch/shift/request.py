"""Turns a request into a problem."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from headframe.dispatch.v1 import shift_pb2 as pb
from headframe.errors import InvalidInput
from headframe_dispatch.shift.problem import Goal, Haul, Level, Problem, Trips, Truck, TruckType
from headframe_runtime.validation import fold, optional

MOST_TRIPS = 20_000
"""As many as a plan may list."""


def _positions(rows: Sequence[Any]) -> dict[str, int]:
    return {fold(each.name): index for index, each in enumerate(rows)}


def read_trucks(request: pb.ShiftRequest) -> list[Truck]:
    """List each type's named trucks, and then number the rest of its count."""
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
    trucks = read_trucks(request)
    _require_within_limit(trucks, hauls, request.shift_min)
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


def _require_within_limit(trucks: Sequence[Truck], hauls: dict[tuple[int, int], Haul], shift_min: float) -> None:
    quickest_min: dict[int, float] = {}
    for (_, kind), haul in hauls.items():
        quickest_min[kind] = min(haul.cycle_min, quickest_min.get(kind, haul.cycle_min))
    trips = sum(shift_min // quickest_min[each.kind] for each in trucks if each.kind in quickest_min)
    if trips > MOST_TRIPS:
        message = f"On their quickest hauls the trucks could make {trips:,.0f} trips, and the limit is {MOST_TRIPS:,}."
        raise InvalidInput.at("shift_min", message, "TOO_MANY")


def read_trips(trips: Sequence[pb.Trip], trucks: Sequence[Truck], levels: Sequence[Level]) -> Trips:
    truck_at, level_at = _positions(trucks), _positions(levels)
    return [(truck_at[fold(each.truck)], level_at[fold(each.level)]) for each in trips]
