"""Faults in a comparison that its contract cannot express."""

from headframe.errors import Faults
from headframe.haulage.v1 import compare_pb2 as pb
from headframe_runtime.validation import Names, fold, optional, require_unique

HOURLY = ("life_h", "cost_per_h", "fuel_l_per_h", "power_kw", "conveyor")


def validate(request: pb.CompareRequest, faults: Faults) -> None:
    systems = Names("system", (each.name for each in request.systems))
    conveyors = Names("conveyor", (each.name for each in request.conveyors))
    for index, row in enumerate(request.equipment):
        systems.require(row.system, f"equipment[{index}].system", faults)
        conveyors.require(row.conveyor, f"equipment[{index}].conveyor", faults)
        _require_sound_equipment(request, row, f"equipment[{index}]", faults)
    require_unique(((f"equipment[{i}].name", f"{e.system}: {e.name}") for i, e in enumerate(request.equipment)), faults)
    equipped = {fold(each.system) for each in request.equipment}
    for index, system in enumerate(request.systems):
        if system.name and fold(system.name) not in equipped:
            faults.add(f"systems[{index}].name", f"{system.name} has no equipment.", "REQUIRED")
    for index, belt in enumerate(request.conveyors):
        if abs(belt.lift_m) > belt.length_m / 2:
            message = f"A lift of {belt.lift_m:g} m in {belt.length_m:g} m is too steep for a troughed belt."
            faults.add(f"conveyors[{index}].lift_m", message, "OUT_OF_RANGE")
        if belt.feed_speed_m_per_s > belt.speed_m_per_s:
            faults.add(f"conveyors[{index}].feed_speed_m_per_s", "It is above the belt's speed.", "OUT_OF_RANGE")
    _require_production(request, faults)


def _require_sound_equipment(request: pb.CompareRequest, row: pb.Equipment, place: str, faults: Faults) -> None:
    if row.working_count > (count := optional(row, "count", 1.0)):
        faults.add(f"{place}.working_count", f"Only {count:g} are owned.", "OUT_OF_RANGE")
    if (
        request.years
        and not optional(row, "first_year", 1) <= optional(row, "last_year", request.years) <= request.years
    ):
        message = f"Its years must run forwards, within the mine's {request.years}."
        faults.add(f"{place}.{'last_year' if row.last_year else 'first_year'}", message, "OUT_OF_RANGE")
    if not row.operating_h_per_year and (hourly := [name for name in HOURLY if getattr(row, name)]):
        faults.add(f"{place}.operating_h_per_year", f"{row.name} has a {hourly[0]}, so it needs hours.", "REQUIRED")
    if row.HasField("life_h") and row.life_h < row.operating_h_per_year:
        message = "It wears out within a year. Count it in cost_per_h, as a consumable."
        faults.add(f"{place}.life_h", message, "OUT_OF_RANGE")
    if row.relocation_cost and not row.relocate_every_years:
        faults.add(f"{place}.relocate_every_years", "A relocation_cost needs this.", "REQUIRED")


def _require_production(request: pb.CompareRequest, faults: Faults) -> None:
    require_unique(((f"production[{i}].year", str(each.year)) for i, each in enumerate(request.production)), faults)
    for index, row in enumerate(request.production):
        if row.year > request.years > 0:
            faults.add(f"production[{index}].year", f"The mine has {request.years} years.", "OUT_OF_RANGE")
    if len(request.production) >= request.years > 0 and not any(each.t for each in request.production):
        faults.add("production", "Nothing is moved in any year.", "OUT_OF_RANGE")
