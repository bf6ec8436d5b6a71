"""Faults that can be found without reading the rock."""

from headframe.errors import Faults
from headframe.underground.v1 import footprint_pb2 as pb
from headframe_underground.caving.validate import refuse_given, validate_ground


def validate(request: pb.FootprintRequest, faults: Faults) -> None:
    validate_ground(request, faults)
    if request.HasField("slices"):
        refuse_given(request, ("levels_m", "draw_radius_m"), "It is for a block model.", faults)
        if not request.spacings:
            faults.add("spacings", "This is required with slices, to name and cost each layout.", "REQUIRED")
    elif request.spacings:
        if not request.HasField("draw_radius_m"):
            faults.add(
                "draw_radius_m", "This is required with spacings, to share the blocks among drawpoints.", "REQUIRED"
            )
        for index, each in enumerate(request.spacings):
            for name in ("major_m", "minor_m"):
                if not getattr(each, name):
                    faults.add(f"spacings[{index}].{name}", "This is required with a block model.", "REQUIRED")
    else:
        only_with_spacings = "draw_radius_m", "max_t_per_period", "azimuth_degrees", "cash_timing"
        refuse_given(request, only_with_spacings, "It does nothing without spacings.", faults)
