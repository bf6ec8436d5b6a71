"""Faults that can be found without reading the rock."""

from collections.abc import Iterator
from itertools import pairwise

from headframe.errors import Faults
from headframe.underground.v1 import cave_pb2 as pb
from headframe_runtime.validation import Names, fold, names_in
from headframe_underground.caving.validate import refuse_given, require_ordered, validate_ground

MEASURES = "t", "grade", "active", "new"


def validate(request: pb.CaveRequest, faults: Faults) -> None:
    validate_ground(request, faults)
    _require_one_kind_of_column(request, faults)
    if request.HasField("draw"):
        _require_sound_draw_rules(request, faults)
    _require_sound_limits(request, faults)
    _require_sound_neighbours(request, faults)
    _require_sound_uncertainty(request, faults)
    _require_sound_clustering(request, faults)
    if request.drawpoints:
        drawpoints = Names("drawpoint", names_in(request.drawpoints))
        for path, name in named_drawpoints(request):
            drawpoints.require(name, path, faults)


def named_drawpoints(request: pb.CaveRequest) -> Iterator[tuple[str, str]]:
    """Yield the path and the name of each reference to a drawpoint."""
    for index, arc in enumerate(request.arcs):
        yield f"arcs[{index}].drawpoint", arc.drawpoint
        yield f"arcs[{index}].predecessor", arc.predecessor
    for plan in ("audit", "warm_start"):
        for index, draw in enumerate(getattr(request, plan).draws):
            yield f"{plan}.draws[{index}].drawpoint", draw.drawpoint


def _require_one_kind_of_column(request: pb.CaveRequest, faults: Faults) -> None:
    if request.HasField("slices"):
        refuse_given(request, ("big_blocks", "level_m", "draw_radius_m"), "It is for a block model.", faults)
        for index, each in enumerate(request.drawpoints):
            refuse_given(each, ("level_m",), "It is for a block model.", faults, f"drawpoints[{index}].")
    elif request.HasField("big_blocks"):
        refuse_given(request, ("drawpoints", "draw_radius_m"), "Big blocks take the place of drawpoints.", faults)
        tile = request.big_blocks
        if tile.min_paying_columns > tile.x_blocks * tile.y_blocks > 0:
            message = f"A tile has only {tile.x_blocks * tile.y_blocks} columns."
            faults.add("big_blocks.min_paying_columns", message, "OUT_OF_RANGE")
    elif request.HasField("block_model"):
        if not request.drawpoints:
            faults.add("drawpoints", "This is required with a block model, unless there are big_blocks.", "REQUIRED")
        elif not request.HasField("draw_radius_m"):
            faults.add("draw_radius_m", "This is required, to share the blocks among the drawpoints.", "REQUIRED")
    has_own_levels = request.drawpoints and all(each.HasField("level_m") for each in request.drawpoints)
    if request.HasField("block_model") and not request.HasField("level_m") and not has_own_levels:
        faults.add("level_m", "This is required with a block model. The footprint operation finds it.", "REQUIRED")


def _require_sound_draw_rules(request: pb.CaveRequest, faults: Faults) -> None:
    draw = request.draw
    given = {field.name for field, _ in request.draw.ListFields()}
    for in_t, in_m in (("min_t_per_period", "min_m_per_period"), ("max_t_per_period", "max_m_per_period")):
        all_have_it = request.drawpoints and all(each.HasField(in_t) for each in request.drawpoints)  # type: ignore[arg-type]
        if {in_t, in_m} <= given:
            faults.add(f"draw.{in_m}", f"Give this or {in_t}, not both.", "ONE_OF")
        elif not ({in_t, in_m} & given or all_have_it):
            faults.add(f"draw.{in_t}", f"This is required, or else {in_m}.", "REQUIRED")
    for name in ("t_per_period", "m_per_period", "life_periods"):
        require_ordered(draw, f"min_{name}", f"max_{name}", "draw.", faults)
    require_ordered(draw, "ramp_up_fraction", "ramp_down_fraction", "draw.", faults)
    if draw.min_life_periods > request.periods > 0:
        faults.add("draw.min_life_periods", f"There are only {request.periods} periods.", "OUT_OF_RANGE")
    if draw.whole_slices:
        refuse_given(draw, ("ramp_up_fraction", "single_peak"), "It cannot go with whole_slices.", faults, "draw.")


def _require_sound_limits(request: pb.CaveRequest, faults: Faults) -> None:
    for index, row in enumerate(request.limits):
        path = f"limits[{index}]."
        require_ordered(row, "first_period", "last_period", path, faults)
        for name in ("first_period", "last_period"):
            if getattr(row, name) > request.periods > 0:
                faults.add(path + name, f"There are only {request.periods} periods.", "OUT_OF_RANGE")
        for measure in MEASURES:
            require_ordered(row, f"min_{measure}", f"max_{measure}", path, faults)
        if not request.grade_column.strip() and not request.economics.metals:
            refuse_given(row, ("min_grade", "max_grade"), "It needs economics or a grade_column.", faults, path)


def _require_sound_neighbours(request: pb.CaveRequest, faults: Faults) -> None:
    if not request.HasField("neighbours"):
        return
    if not request.HasField("advance"):
        faults.add("advance", "This is required with neighbours, to say which are ahead.", "REQUIRED")
    require_ordered(request.neighbours, "min_angle_degrees", "max_angle_degrees", "neighbours.", faults)


def _require_sound_uncertainty(request: pb.CaveRequest, faults: Faults) -> None:
    if request.HasField("mixing"):
        refuse_given(request, ("realisations", "held_out"), "Mixing makes its own realisations.", faults)
    elif request.held_out >= max(request.realisations, 1):
        faults.add("held_out", "It must be fewer than realisations, to leave some for planning.", "OUT_OF_RANGE")
    metals = [fold(each.column) for each in request.economics.metals]
    column = fold(request.grade_column)
    if request.HasField("grade_target") and not (column in metals if column else metals):
        message = "Its penalties are for metal, so grade_column must be a metal of the economics."
        faults.add("grade_target", message, "CONFLICTING_FIELDS")


def _require_sound_clustering(request: pb.CaveRequest, faults: Faults) -> None:
    if not request.HasField("clustering"):
        return
    counts, sizes = request.clustering.clusters, request.clustering.max_drawpoints
    if len(request.advance.azimuths_degrees) != 1:
        faults.add("advance.azimuths_degrees", "Clustering needs exactly one azimuth.", "WRONG_LENGTH")
    if sizes and len(sizes) != len(counts):
        faults.add("clustering.max_drawpoints", f"Give one for each of the {len(counts)} passes.", "WRONG_LENGTH")
    if any(earlier > later for earlier, later in pairwise(counts)):
        faults.add("clustering.clusters", "Each pass divides the last, so these may not fall.", "OUT_OF_RANGE")
