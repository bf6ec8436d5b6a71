"""Checks that the requests of `cave` and `footprint` share."""

from collections.abc import Sequence

from google.protobuf.message import Message

from headframe.errors import Faults
from headframe.underground.v1.cave_pb2 import CaveRequest
from headframe.underground.v1.footprint_pb2 import FootprintRequest
from headframe_orebody.economics import validate_economics


def validate_ground(request: CaveRequest | FootprintRequest, faults: Faults) -> None:
    if not request.HasField("block_model") and not request.HasField("slices"):
        faults.add("block_model", "This is required, unless there are slices.", "REQUIRED")
    elif request.HasField("block_model") and request.HasField("slices"):
        faults.add("slices", "Give this or block_model, not both.", "ONE_OF")
    validate_economics(request.economics, faults)
    if len(request.economics.plants) > 1:
        faults.add("economics.plants", "A cave sends all that it draws to one plant. Give only one.", "TOO_MANY")
    require_ordered(request.height_of_draw, "min_m", "max_m", "height_of_draw.", faults)


def require_ordered(message: Message, low: str, high: str, path: str, faults: Faults) -> None:
    given = {field.name: value for field, value in message.ListFields()}
    if low in given and high in given and given[low] > given[high]:
        faults.add(path + low, f"It is above {high}.", "MIN_ABOVE_MAX")


def refuse_given(message: Message, names: Sequence[str], why: str, faults: Faults, path: str = "") -> None:
    for field, _ in message.ListFields():
        if field.name in names:
            faults.add(path + field.name, f"{why} Leave it out.", "CONFLICTING_FIELDS")
