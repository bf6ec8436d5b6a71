"""Faults that need no block model. Those that do are found as it is read."""

from collections.abc import Iterator

from headframe.errors import Faults
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import number
from headframe_openpit import request as deposits
from headframe_openpit.schedule.request.limits import limits_of
from headframe_openpit.schedule.request.names import as_read, destination_names
from headframe_openpit.schedule.validate_site import validate_site
from headframe_runtime.validation import Names


def validate(request: pb.ScheduleRequest, faults: Faults) -> None:
    deposits.validate(request, faults)
    if request.destinations and request.HasField("economics"):
        faults.add("destinations", "Give economics or destinations with their values, not both.", "ONE_OF")
    _require_known_destinations(request, faults)
    validate_site(request, faults)
    if all(list(_sound_changes(request, faults))) and 0 < request.periods <= 200:
        _require_floors_below_ceilings(request, faults)


def _require_known_destinations(request: pb.ScheduleRequest, faults: Faults) -> None:
    known = Names("destination", destination_names(request))
    if len(set(map(as_read, known.all()))) < len(known.all()):
        place = "destinations" if request.destinations else "economics.plants"
        faults.add(place, "Two names are the same number, so blocks.csv could not tell them apart.", "DUPLICATE_NAME")
    for index, capacity in enumerate(request.capacities):
        for position, name in enumerate(capacity.destinations):
            known.require(name, f"capacities[{index}].destinations[{position}]", faults)
        counted = Names("destination", capacity.destinations) if capacity.destinations else known
        advice = "It must be one that this capacity counts."
        counted.require_keys(capacity.destination_column, f"capacities[{index}].destination_column", faults, advice)


def _sound_changes(request: pb.ScheduleRequest, faults: Faults) -> Iterator[bool]:
    known = Names("capacity", (each.name for each in request.capacities))
    for index, change in enumerate(request.capacity_changes):
        path, last = f"capacity_changes[{index}]", change.last_period or change.first_period
        known.require(change.capacity, f"{path}.capacity", faults)
        if not (change.HasField("min") or change.HasField("max")):
            faults.add(path, "Give min, max or both.", "REQUIRED")
        if last < change.first_period:
            faults.add(f"{path}.last_period", f"It comes before first_period, {change.first_period}.", "OUT_OF_RANGE")
        elif last > request.periods > 0:
            field = "last_period" if change.last_period else "first_period"
            faults.add(f"{path}.{field}", f"There are only {request.periods} periods.", "OUT_OF_RANGE")
        yield 1 <= change.first_period <= last <= request.periods


def _require_floors_below_ceilings(request: pb.ScheduleRequest, faults: Faults) -> None:
    for index in range(len(request.capacities)):
        pairs = zip(limits_of(request, index, "min"), limits_of(request, index, "max"), strict=True)
        for floor, ceiling in dict.fromkeys(pairs):
            if floor and ceiling and floor.limit > ceiling.limit:
                message = f"It is {number(floor.limit)}, but {ceiling.field} is only {number(ceiling.limit)}."
                faults.add(floor.field, message, "MIN_ABOVE_MAX")
