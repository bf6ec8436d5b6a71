"""Faults that can be found without reading the blocks."""

from headframe.errors import Faults
from headframe.underground.v1 import transition_pb2 as pb
from headframe_orebody.economics import validate_economics
from headframe_orebody.slopes import validate_slopes
from headframe_runtime.validation import Names, names_in

IN_DISTRICTS = pb.TRANSITION_ACTIVITY_STOPING, pb.TRANSITION_ACTIVITY_DEVELOPMENT


def validate(request: pb.TransitionRequest, faults: Faults) -> None:
    validate_economics(request.economics, faults)
    if request.HasField("slopes"):
        validate_slopes(request.slopes, faults)
    if len(request.economics.plants) > 1:
        faults.add("economics.plants", "Give one plant, which both methods share.", "TOO_MANY")
    for index, mode in enumerate(request.modes):
        if not mode:
            faults.add(f"modes[{index}]", "Name a mode, or leave this entry out.", "REQUIRED")
    _validate_methods(request, faults)
    _validate_capacities(request, faults)
    for index, window in enumerate(request.windows):
        if not window.HasField("min") and not window.HasField("max"):
            faults.add(f"windows[{index}]", "Give min, max or both.", "REQUIRED")
        elif window.HasField("max") and window.min > window.max:
            faults.add(f"windows[{index}].min", "It is above max.", "MIN_ABOVE_MAX")


def _validate_methods(request: pb.TransitionRequest, faults: Faults) -> None:
    pit = request.pit
    underground = request.underground
    if pit.HasField("pushbacks") and pit.pushback_column.strip():
        faults.add("pit.pushbacks", "Give this or pushback_column, not both.", "CONFLICTING_FIELDS")
    if len(underground.stope_size_blocks) not in (0, 3):
        faults.add("underground.stope_size_blocks", "Give three numbers: along x, y and z.", "WRONG_LENGTH")
    if underground.max_sill_pillars and not underground.overhand:
        message = "It needs overhand. Otherwise no level waits for another, and a sill pillar gains nothing."
        faults.add("underground.max_sill_pillars", message, "CONFLICTING_FIELDS")
    for name, lead_periods in (("pit", pit.lead_periods), ("underground", underground.lead_periods)):
        if lead_periods >= request.periods > 0:
            message = f"It leaves none of the {request.periods} periods to mine in."
            faults.add(f"{name}.lead_periods", message, "OUT_OF_RANGE")


def _validate_capacities(request: pb.TransitionRequest, faults: Faults) -> None:
    for index, capacity in enumerate(request.capacities):
        if not capacity.district.strip():
            continue
        if capacity.activity not in IN_DISTRICTS:
            faults.add(f"capacities[{index}].district", "Only stoping and development have one.", "CONFLICTING_FIELDS")
        elif not request.underground.district_column.strip():
            faults.add(f"capacities[{index}].district", "It needs underground.district_column.", "CONFLICTING_FIELDS")
    names = Names("capacity", names_in(request.capacities))
    for index, change in enumerate(request.capacity_changes):
        path = f"capacity_changes[{index}]"
        names.require(change.capacity, f"{path}.capacity", faults)
        if change.HasField("last_period") and change.last_period < change.first_period:
            faults.add(f"{path}.last_period", "It is before first_period.", "MIN_ABOVE_MAX")
        for name in ("first_period", "last_period"):
            if getattr(change, name) > request.periods > 0:
                faults.add(f"{path}.{name}", f"The periods are 1 to {request.periods}.", "OUT_OF_RANGE")
