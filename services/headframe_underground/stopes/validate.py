"""Faults that can be found without reading the blocks."""

from headframe.errors import Faults
from headframe.underground.v1 import stopes_pb2 as pb
from headframe_orebody.economics import validate_economics
from headframe_runtime.validation import require_unique


def validate(request: pb.StopesRequest, faults: Faults) -> None:
    validate_economics(request.economics, faults)
    if request.mill_everything and not request.HasField("economics"):
        faults.add("mill_everything", "It needs economics, to value waste at a plant.", "CONFLICTING_FIELDS")
    for name in ("stope_size_blocks", "pillar_blocks"):
        if len(getattr(request, name)) not in (0, 3):
            faults.add(name, "Give three numbers: along x, y and z.", "WRONG_LENGTH")
    _require_distinct_sizes(request, faults)
    _require_a_value_for_missing_rock(request, faults)
    if request.mode == pb.STOPE_MODE_ENVELOPE:
        _refuse_what_only_stopes_have(request, faults)
    for index, each in enumerate(request.exclusions):
        _require_bounds(each, f"exclusions[{index}]", faults)


def _require_distinct_sizes(request: pb.StopesRequest, faults: Faults) -> None:
    sizes = {"stope_size_blocks": list(request.stope_size_blocks)} if request.stope_size_blocks else {}
    sizes |= {f"sizes[{row}]": [e.x_blocks, e.y_blocks, e.z_blocks] for row, e in enumerate(request.sizes)}
    if not sizes:
        faults.add("stope_size_blocks", "This is required, unless there are sizes.", "REQUIRED")
    require_unique(((path, " × ".join(map(str, each))) for path, each in sizes.items()), faults)


def _require_a_value_for_missing_rock(request: pb.StopesRequest, faults: Faults) -> None:
    lenient = any(each.HasField("min_blocks_with_data") for each in (request, *request.sizes))
    if lenient and not request.HasField("missing_block_value"):
        message = "This is required with min_blocks_with_data. Give what a block of waste costs, as a negative number."
        faults.add("missing_block_value", message, "REQUIRED")
    elif request.HasField("missing_block_value") and not lenient:
        message = "No stope can hold a missing block, unless min_blocks_with_data is given."
        faults.add("missing_block_value", message, "CONFLICTING_FIELDS")


def _refuse_what_only_stopes_have(request: pb.StopesRequest, faults: Faults) -> None:
    given = {"cost_per_stope": request.cost_per_stope, "pillar_blocks": any(request.pillar_blocks)}
    given |= {f"sizes[{row}].cost": each.cost for row, each in enumerate(request.sizes)}
    for path in filter(given.get, given):
        faults.add(path, "An envelope has no separate stopes. Leave this out, or use packing.", "CONFLICTING_FIELDS")


def _require_bounds(exclusion: pb.Exclusion, path: str, faults: Faults) -> None:
    bounds = {field.name: value for field, value in exclusion.ListFields() if field.name != "name"}
    if not bounds:
        faults.add(path, "With no bounds it would exclude everything.", "REQUIRED")
    for low, high in ((f"min_{axis}_m", f"max_{axis}_m") for axis in "xyz"):
        if low in bounds and high in bounds and bounds[low] > bounds[high]:
            faults.add(f"{path}.{low}", f"It is above {high}.", "MIN_ABOVE_MAX")
