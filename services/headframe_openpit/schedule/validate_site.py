"""Faults in the options beyond capacities."""

from collections.abc import Iterable
from typing import Any

from headframe.errors import Faults
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import listed, number
from headframe_openpit.cuts.request import validate_cutting, validate_phasing
from headframe_openpit.schedule.request.names import destination_names, fed_by, plant_names
from headframe_orebody.economics import WASTE
from headframe_runtime.validation import Names, fold, names_in, require_unique

MOST_DESTINATIONS = 30


def validate_site(request: pb.ScheduleRequest, faults: Faults) -> None:
    for check in (_names, _stockpiles, _windows, _capacities, _pits, _flows, _phases, _grades, _economics):
        check(request, faults)


def _rows(request: Any, table: str) -> Iterable[tuple[str, Any]]:
    return ((f"{table}[{index}]", row) for index, row in enumerate(getattr(request, table)))


def _in_order(row: Any, low: str, high: str, path: str, faults: Faults) -> None:
    if row.HasField(low) and row.HasField(high) and getattr(row, low) > getattr(row, high):
        message = f"It is {number(getattr(row, low))}, but {high} is only {number(getattr(row, high))}."
        faults.add(f"{path}.{low}", message, "MIN_ABOVE_MAX")


def _periods(request: pb.ScheduleRequest, row: Any, path: str, faults: Faults, prefix: str = "") -> None:
    _in_order(row, f"{prefix}first_period", f"{prefix}last_period", path, faults)
    for name in (f"{prefix}first_period", f"{prefix}last_period"):
        if getattr(row, name) > request.periods > 0:
            faults.add(f"{path}.{name}", f"There are only {request.periods} periods.", "OUT_OF_RANGE")


def _needs(row: Any, fields: Iterable[str], present: object, what: str, path: str, faults: Faults) -> None:
    given = {field.name for field, _ in row.ListFields()}
    for name in (each for each in fields if each in given and not present):
        faults.add(f"{path}{name}", f"It needs {what}.", "REQUIRED")


def _names(request: pb.ScheduleRequest, faults: Faults) -> None:
    places = [(f"{path}.name", row.name) for table in ("dumps", "stockpiles") for path, row in _rows(request, table)]
    if request.destinations:
        known = Names("destination", names_in(request.destinations))
        for place, name in places:
            known.require(name, place, faults, "With given values, it must be one of the destinations.")
    else:
        implied = [("a plant", name) for name in plant_names(request)] + [("the waste dump", WASTE)] * (
            not request.dumps
        )
        places = implied + places if places else []
    require_unique(places, faults)
    if len(destination_names(request)) > MOST_DESTINATIONS:
        faults.add("dumps", f"Plants, dumps and stockpiles may number {MOST_DESTINATIONS} in all.", "TOO_MANY")


def _stockpiles(request: pb.ScheduleRequest, faults: Faults) -> None:
    priced, piles = request.HasField("economics"), Names("stockpile", names_in(request.stockpiles))
    _needs(
        request,
        ["stockpiles"],
        priced or request.destinations,
        "economics, or destinations with their values",
        "",
        faults,
    )
    ends = Names("destination", (each for each in destination_names(request) if each not in piles))
    for path, each in _rows(request, "stockpiles"):
        for index, name in enumerate(each.feeds):
            ends.require(name, f"{path}.feeds[{index}]", faults, "A stockpile feeds plants or dumps.")
        if not fed_by(request, each):
            faults.add(f"{path}.feeds", "No destination has takes_ore, so name those that it feeds.", "REQUIRED")
        _in_order(each, "min_grade", "max_grade", path, faults)
        if each.HasField("capacity_t") and each.opening_t > each.capacity_t:
            message = f"{each.name} opens with {number(each.opening_t)} t but has room for {number(each.capacity_t)} t."
            faults.add(f"{path}.opening_t", message, "STOCKPILE_OVERFULL")
        _needs(
            each, ["may_leave_early", "recovery_loss_fraction"], each.hold_periods, "hold_periods", f"{path}.", faults
        )
        _needs(each, ["recovery_loss_fraction"], priced, "economics", f"{path}.", faults)
        _needs(
            each, ["same_period"], each.may_leave_early or not each.hold_periods, "may_leave_early", f"{path}.", faults
        )
        if each.hold_periods and each.bins > 1:
            faults.add(f"{path}.bins", "A timed stockpile has a heap for each period instead.", "ONE_OF")
        if each.hold_periods > request.periods > 0:
            faults.add(f"{path}.hold_periods", f"There are only {request.periods} periods.", "OUT_OF_RANGE")
    untimed = request.stockpiles and not any(each.hold_periods for each in request.stockpiles)
    _needs(request, ["stockpile_trials"], untimed, "stockpiles, none of them timed", "", faults)


def _windows(request: pb.ScheduleRequest, faults: Faults) -> None:
    known = Names("destination", destination_names(request))
    for path, each in _rows(request, "windows"):
        known.require(each.destination, f"{path}.destination", faults)
        if not (each.HasField("min") or each.HasField("max")):
            faults.add(path, "Give min, max or both.", "REQUIRED")
        _in_order(each, "min", "max", path, faults)
        _periods(request, each, path, faults)


def _capacities(request: pb.ScheduleRequest, faults: Faults) -> None:
    for path, each in _rows(request, "capacities"):
        steady = ["change_penalty", "steady_first_period", "steady_last_period"]
        _needs(each, steady, each.HasField("max_change"), "max_change", f"{path}.", faults)
        _needs(each, ["truck_hours"], request.hauls or request.cycles, "hauls or cycles", f"{path}.", faults)
        _periods(request, each, path, faults, "steady_")
        if each.truck_hours and (each.column or each.destination_column):
            faults.add(f"{path}.truck_hours", "Count truck hours or a column, not both.", "ONE_OF")


def _pits(request: pb.ScheduleRequest, faults: Faults) -> None:
    named, voids = request.pit_column.strip(), list[tuple[str, str, int]]()
    _needs(request, ["pits"], named, "pit_column", "", faults)
    earlier = {fold(each.name): set(map(fold, each.after)) for each in request.pits}
    for _ in request.pits:
        earlier = {name: before.union(*(earlier.get(each, ()) for each in before)) for name, before in earlier.items()}
    for path, pit in _rows(request, "pits"):
        _periods(request, pit, path, faults)
        if fold(pit.name) in earlier[fold(pit.name)]:
            faults.add(f"{path}.after", f"{pit.name} would have to follow itself.", "CYCLE")
    for path, dump in _rows(request, "dumps"):
        _needs(dump, ["pit"], named, "pit_column", f"{path}.", faults)
        _needs(
            dump,
            ["pushback"],
            request.HasField("phasing") and (dump.pit or not named),
            "phasing, and its pit if there are several",
            f"{path}.",
            faults,
        )
        _needs(dump, ["swell_factor"], dump.pit or dump.pushback, "a pit or a pushback", f"{path}.", faults)
        for other, pit, pushback in voids if dump.pit or dump.pushback else ():
            if pit == fold(dump.pit) and (pushback == dump.pushback or not pushback or not dump.pushback):
                faults.add(path, f"{other} already fills that void.", "DUPLICATE_NAME")
        voids += [(dump.name, fold(dump.pit), dump.pushback)] * bool(dump.pit or dump.pushback)


def _flows(request: pb.ScheduleRequest, faults: Faults) -> None:
    known, plants = Names("destination", destination_names(request)), Names("plant", plant_names(request))
    dumps, trucks = Names("dump", names_in(request.dumps)), Names("truck", (each.truck for each in request.cycles))
    for path, each in _rows(request, "by_products"):
        plants.require(each.plant, f"{path}.plant", faults)
        for index, name in enumerate(each.dumps):
            dumps.require(name, f"{path}.dumps[{index}]", faults, "It must be one of the request's dumps.")
    for path, each in _rows(request, "hauls"):
        known.require(each.destination, f"{path}.destination", faults)
    _needs(request, ["trucking"], request.cycles, "cycles", "", faults)
    if request.cycles:
        trucks.require(request.trucking.truck, "trucking.truck", faults)
    if len(trucks.all()) > 1 and not request.trucking.truck.strip():
        faults.add("trucking.truck", f"The cycles are for {listed(trucks.all(), 5)}. Name one.", "REQUIRED")


def _phases(request: pb.ScheduleRequest, faults: Faults) -> None:
    validate_phasing(request.phasing, faults)
    validate_cutting(request.cutting, faults)
    _needs(request, ["cutting", "link"], request.HasField("phasing"), "phasing", "", faults)
    _needs(request.shape, ["max_pushbacks"], request.HasField("phasing"), "phasing", "shape.", faults)


def _grades(request: pb.ScheduleRequest, faults: Faults) -> None:
    graded, what = request.grade_column.strip() or request.economics.metals, "grade_column, or economics"
    _needs(request, ["policy", "compulsory_grade", "stockpile_trials"], graded, what, "", faults)
    for path, each in _rows(request, "stockpiles"):
        _needs(each, ["min_grade", "max_grade"], graded, what, f"{path}.", faults)
    for path, each in _rows(request, "policy"):
        if each.stockpile_grade > each.cutoff_grade:
            faults.add(
                f"{path}.stockpile_grade", f"It is above cutoff_grade, {number(each.cutoff_grade)}.", "MIN_ABOVE_MAX"
            )


def _economics(request: pb.ScheduleRequest, faults: Faults) -> None:
    metals, plants = (
        Names("metal", (each.column for each in request.economics.metals)),
        Names("plant", plant_names(request)),
    )
    for path, each in _rows(request, "economics_changes"):
        _periods(request, each, path, faults)
        plants.require(each.plant, f"{path}.plant", faults)
        for name in ("price", "recovery_fraction"):
            metals.require_keys(getattr(each, name), f"{path}.{name}", faults)
