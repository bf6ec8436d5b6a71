"""Puts a problem together, and reads a plan that is given."""

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.underground.v1 import cave_pb2 as pb
from headframe_orebody.economics import GRAMS, GRAMS_PER_T
from headframe_orebody.table import Array
from headframe_runtime.cash import cash_delay
from headframe_runtime.validation import Names, fold, optional
from headframe_underground.cave.problem import Clusters, DrawRules, GradeTarget, Problem
from headframe_underground.cave.request.clustering import read_clusters
from headframe_underground.cave.request.directions import read_directions
from headframe_underground.cave.request.ground import read_ground
from headframe_underground.cave.request.mixing import mixed
from headframe_underground.cave.request.rules import read_draw_rules, read_limits, read_neighbour_rules
from headframe_underground.cave.validate import named_drawpoints
from headframe_underground.caving import front
from headframe_underground.caving.columns import Columns
from headframe_underground.caving.rock import UNDILUTED

MAX_SPELLS = 20_000_000
"""Drawpoints, times periods, times the longest life."""
MAX_SLICES = 500
SWAPPED_FRACTION = 0.5


def read_problem(request: pb.CaveRequest, warnings: list[str]) -> Problem:
    metals = [each.column for each in request.economics.metals]
    wanted = request.grade_column.strip() or next(iter(metals), None)
    grade_column = next((each for each in metals if fold(each) == fold(wanted or "")), wanted)
    limits = read_limits(request)
    ground = read_ground(request, grade_column, warnings)
    names = tuple(each.name.strip() for each in ground.drawpoints)
    points_m = ground.points_m
    _require_known_drawpoints(request, names)
    if not request.diluted:
        warnings.append(UNDILUTED)

    radius_m = request.advance.radius_m or front.usual_radius_m(points_m)
    has_neighbours = request.HasField("advance") or request.HasField("mixing")
    adjacent = front.pairs_within(points_m, radius_m, "advance.radius_m") if has_neighbours else np.zeros((0, 2), int)
    directions = tuple(read_directions(request, points_m, adjacent, _positions(names)))
    columns, held_out = _shaped(request, ground.columns, adjacent)
    draw = read_draw_rules(request, ground.drawpoints, columns)
    costs = [each.opening_cost if each.HasField("opening_cost") else request.opening_cost for each in ground.drawpoints]
    problem = Problem(
        names,
        points_m,
        columns,
        held_out,
        ground.source,
        grade_column,
        np.array(costs),
        (1 + request.discount_fraction) ** -(np.arange(request.periods) + cash_delay(request.cash_timing)),
        draw,
        limits,
        directions,
        tuple(read_neighbour_rules(request.neighbours)),
        _target(request, grade_column),
        _clusters(request, points_m, columns, draw, grade_column, adjacent, warnings),
        adjacent,
        radius_m,
    )
    if request.HasField("neighbours") and not problem.neighbour_rules:
        warnings.append("neighbours sets no rule. To even the draw, give an angle, a difference or a ratio.")
    if (spells := len(problem) * problem.periods * problem.longest_life) > MAX_SPELLS:
        message = f"Drawpoints, periods and the longest life make {spells:,} spells, and the limit is {MAX_SPELLS:,}."
        raise InvalidInput.at("draw.max_life_periods", message, "TOO_MANY")
    return problem


def _shaped(request: pb.CaveRequest, columns: Columns, adjacent: Array) -> tuple[Columns, Columns | None]:
    """Mix, cut and merge the columns, and part the planning realisations from the held-out ones."""
    columns = columns.merged(request.layers_per_slice or 1)
    planned = len(columns.value) - request.held_out
    if request.HasField("mixing"):
        planned = request.mixing.realisations
        fraction = optional(request.mixing, "max_swapped_fraction", SWAPPED_FRACTION)
        columns = mixed(columns, adjacent, 2 * planned, fraction, request.mixing.seed)
    if request.cut_at_best_height or request.HasField("big_blocks"):
        lowest_m = columns.height_m[np.arange(len(columns)), (columns.t > 0).argmax(axis=1)]  # So that none is empty.
        best_m, _ = columns.best_height(columns.value[:planned].mean(axis=0), request.height_of_draw.min_m)
        columns = columns.cut(np.maximum(best_m, lowest_m))
    if request.uniform_columns or request.HasField("big_blocks"):
        columns = columns.merged(columns.slices)
    if columns.slices > MAX_SLICES:
        message = f"A column has {columns.slices:,} slices, and the limit is {MAX_SLICES}. Merge some."
        raise InvalidInput.at("layers_per_slice", message, "TOO_MANY")
    held_out = columns.in_realisations(slice(planned, None)) if planned < len(columns.value) else None
    return columns.in_realisations(slice(planned)), held_out


def _target(request: pb.CaveRequest, grade_column: str | None) -> GradeTarget | None:
    if not request.HasField("grade_target"):
        return None
    metal = next(each for each in request.economics.metals if each.column == grade_column)
    price_units = GRAMS_PER_T[metal.grade_unit] / GRAMS[metal.price_unit]
    target = request.grade_target
    return GradeTarget(target.grade, price_units * target.shortfall_penalty, price_units * target.excess_penalty)


def _clusters(
    request: pb.CaveRequest,
    points_m: Array,
    columns: Columns,
    draw: DrawRules,
    grade_column: str | None,
    adjacent: Array,
    warnings: list[str],
) -> tuple[Clusters, ...]:
    """The second pass looks at the tonnes that a column ramps up over, and the third at its grade or value."""
    if not request.HasField("clustering"):
        return ()
    along_m = points_m @ front.axes(request.advance.azimuths_degrees[0])[0]
    ramp_t = (draw.ramp_up_fraction or 1) * columns.total_t - draw.least.t
    held = columns.metal[grade_column] if grade_column else columns.value
    attributes = ramp_t, held[..., -1].mean(axis=0) / columns.total_t
    return tuple(read_clusters(request.clustering, points_m, along_m, attributes, adjacent, warnings))


def _require_known_drawpoints(request: pb.CaveRequest, names: tuple[str, ...]) -> None:
    drawpoints = Names("drawpoint", names)
    faults = Faults()
    for path, name in named_drawpoints(request):
        drawpoints.require(name, path, faults)
    faults.raise_if_any()


def _positions(names: tuple[str, ...]) -> dict[str, int]:
    return {fold(name): index for index, name in enumerate(names)}


def read_plan(plan: pb.CavePlan, path: str, problem: Problem) -> Array:
    drawn_t = np.zeros((len(problem), problem.periods))
    position = _positions(problem.names)
    faults = Faults()
    row_of: dict[tuple[int, int], int] = {}
    for index, each in enumerate(plan.draws):
        place = f"{path}.draws[{index}]"
        cell = (position[fold(each.drawpoint)], each.period - 1)
        if each.period > problem.periods:
            faults.add(f"{place}.period", f"There are only {problem.periods} periods.", "OUT_OF_RANGE")
        elif row_of.setdefault(cell, index) != index:
            message = f"{each.drawpoint} already has a draw in period {each.period}, in {path}.draws[{row_of[cell]}]."
            faults.add(place, message, "DUPLICATE_NAME")
        else:
            drawn_t[cell] = each.t
    faults.raise_if_any()
    return drawn_t
