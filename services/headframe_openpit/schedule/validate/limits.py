"""Faults in capacities and grade windows."""

from collections import defaultdict
from itertools import product

from headframe.catalog import accepted_in
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1.site_pb2 import Window
from headframe.text import number
from headframe_openpit.schedule.request.limits import limits_of, window_periods
from headframe_openpit.schedule.request.names import destination_names
from headframe_openpit.schedule.validate.part import Part
from headframe_runtime.validation import Names, fold, names_in, optional

MOST_PERIODS = accepted_in(pb.ScheduleRequest, "periods").max


def check_capacities(request: pb.ScheduleRequest, whole: Part) -> None:
    for row, capacity in whole.rows("capacities"):
        _check_what_is_counted(request, row, capacity)
        _check_steadiness(request, row, capacity)
        changes = [each for each in request.capacity_changes if fold(each.capacity) == fold(capacity.name)]
        for penalty, side in (("shortfall_penalty", "min"), ("excess_penalty", "max")):
            found = any(optional(each, side) is not None for each in (capacity, *changes))
            row.needs(penalty, what=f"a {side}, here or in capacity_changes", found=found)


def _check_what_is_counted(request: pb.ScheduleRequest, row: Part, capacity: pb.Capacity) -> None:
    known = Names("destination", destination_names(request))
    row.require_known("destinations", known)
    counted = Names("destination", capacity.destinations) if capacity.destinations else known
    advice = "It must be one that this capacity counts."
    counted.require_keys(capacity.destination_column, row.place("destination_column"), row.faults, advice)

    timed = request.cycles or any(each.t_per_h for each in request.hauls)
    row.needs("truck_hours", what="cycles, or hauls with a t_per_h", found=timed)
    if capacity.truck_hours and row.has("column", "destination_column"):
        row.refuse("truck_hours", "Count truck hours or a column, not both.", "ONE_OF")
    by_products = Names("by-product", names_in(request.by_products))
    named = [name for name in capacity.rock_types if name in by_products]
    if named and row.has("column", "destination_column", "truck_hours", "sources"):
        message = f"{named[0]} is a by-product, which counts only in tonnes and has no source in the pits."
        row.refuse("rock_types", message, "ONE_OF")


def _check_steadiness(request: pb.ScheduleRequest, row: Part, capacity: pb.Capacity) -> None:
    span = "steady_first_period", "steady_last_period"
    row.needs("change_penalty", *span, what="max_change", found=row.has("max_change"))
    row.require_span(request.periods, *span)
    first = capacity.steady_first_period or 1
    last = capacity.steady_last_period or request.periods
    if row.has(*span) and first == last:
        message = f"It would hold in period {first} alone, and a change lies between two periods."
        row.refuse("max_change", message, "OUT_OF_RANGE")


def check_capacity_changes(request: pb.ScheduleRequest, whole: Part) -> None:
    known = Names("capacity", names_in(request.capacities))
    spans_are_sound = 0 < request.periods <= MOST_PERIODS
    for row, change in whole.rows("capacity_changes"):
        row.require_known("capacity", known)
        row.require_a_limit()
        row.require_span(request.periods)
        spans_are_sound &= 1 <= change.first_period <= (change.last_period or change.first_period) <= request.periods
    if spans_are_sound:
        _require_floors_below_ceilings(request, whole)


def _require_floors_below_ceilings(request: pb.ScheduleRequest, whole: Part) -> None:
    for index in range(len(request.capacities)):
        pairs = zip(limits_of(request, index, "min"), limits_of(request, index, "max"), strict=True)
        for floor, ceiling in dict.fromkeys(pairs):
            if floor and ceiling and floor.limit > ceiling.limit:
                message = f"It is {number(floor.limit)}, but {ceiling.field} is only {number(ceiling.limit)}."
                whole.refuse(floor.field, message, "MIN_ABOVE_MAX")


def check_windows(request: pb.ScheduleRequest, whole: Part) -> None:
    known = Names("destination", destination_names(request))
    alike = defaultdict(list)
    for row, window in whole.rows("windows"):
        row.require_known("destination", known)
        row.require_a_limit()
        row.require_order("min", "max")
        row.require_span(request.periods)
        if not row.has("penalty"):
            types = frozenset(map(fold, window.rock_types))
            alike[fold(window.destination), fold(window.column), types, window.direct_only].append((row, window))
    for rows in alike.values():
        _require_room_between(rows, request.periods)


def _require_room_between(rows: list[tuple[Part, Window]], periods: int) -> None:
    """Hard windows that overlap all hold, so a floor over another's ceiling would shut the destination."""
    for (row, floor), (other, ceiling) in product(rows, rows):
        if row is not other and ceiling.HasField("max") and floor.min > ceiling.max:
            ours, theirs = window_periods(floor, periods), window_periods(ceiling, periods)
            if shared := range(max(ours.start, theirs.start), min(ours.stop, theirs.stop)):
                clash = f"{other.place('max')} is only {number(ceiling.max)}"
                message = f"It is {number(floor.min)}, but {clash}, and both hold in period {shared.start + 1}."
                row.refuse("min", message, "MIN_ABOVE_MAX")
