"""Turns a request into a problem."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from headframe.errors import InvalidInput
from headframe.text import listed
from headframe.underground.v1 import footprint_pb2 as pb
from headframe_orebody.blocks import read_blocks
from headframe_orebody.table import Array
from headframe_runtime.cash import cash_delay
from headframe_runtime.validation import optional
from headframe_underground.caving.catchments import catchments
from headframe_underground.caving.columns import Heights
from headframe_underground.caving.front import axes
from headframe_underground.caving.rock import UNDILUTED, read_rock
from headframe_underground.caving.slice_files import metres, read_slice_file
from headframe_underground.caving.stacks import Stacks, floor_m, grid_for_caving, layer_holding
from headframe_underground.footprint.layouts import herringbone
from headframe_underground.footprint.problem import Design, Problem, Site

MAX_DESIGNS = 4000
MEASURES = {pb.FOOTPRINT_MEASURE_P10: "p10", pb.FOOTPRINT_MEASURE_FIXED_PLAN: "fixed_plan"}
Choices = list[tuple[float, pb.Spacing]]
"""Each level with each spacing, the most promising first."""


def read_problem(request: pb.FootprintRequest, warnings: list[str]) -> Problem:
    heights = Heights(request.height_of_draw.min_m, request.height_of_draw.max_m or np.inf)
    if request.HasField("slices"):
        choices, site = _from_slices(request, heights, warnings)
        has_tonnes = True
    else:
        choices, site, has_tonnes = _from_blocks(request, heights)
    if len(choices) > MAX_DESIGNS:
        message = f"Levels and spacings make {len(choices):,} designs, and the limit is {MAX_DESIGNS:,}."
        raise InvalidInput.at("spacings", message, "TOO_MANY")
    if not request.diluted:
        warnings.append(UNDILUTED)
    if request.spacings and request.HasField("block_model"):
        warnings.append(
            "Wide spacing costs only the ore beyond the draw radius. That is geometry, and not a model of flow."
        )
    top_m = max(level_m for level_m, _ in choices)
    return Problem(
        tuple(
            Design(level_m, each.name, each.opening_cost, request.depth_cost_per_m * (top_m - level_m))
            for level_m, each in choices
        ),
        site,
        bool(request.spacings),
        has_tonnes,
        heights,
        request.draw_m_per_period,
        request.max_t_per_period or np.inf,
        request.discount_fraction,
        cash_delay(request.cash_timing),
        MEASURES.get(request.measure, "mean"),  # type: ignore[arg-type]
    )


def _from_blocks(request: pb.FootprintRequest, heights: Heights) -> tuple[Choices, Callable[[Design], Site], bool]:
    blocks = read_blocks(request.block_model)
    grid = grid_for_caving(blocks)
    if request.spacings and blocks.tonnes is None:
        raise InvalidInput.at("block_model", "Spacings need a column of tonnes or density.", "UNKNOWN_COLUMN")
    wanted = {layer_holding(grid, each, f"levels_m[{index}]") for index, each in enumerate(request.levels_m)}
    stacks = Stacks.of(grid, read_rock(blocks, optional(request, "economics"), request.realisations))
    layer_at = {
        floor_m(grid, each): each for each in _by_promise(request, stacks, heights) if each in wanted or not wanted
    }
    spacings = {each.name: (index, each) for index, each in enumerate(request.spacings)}

    @cache
    def layout(name: str) -> tuple[list[str], Array, sparse.csr_array]:
        index, spacing = spacings[name]
        return _layout(request, stacks, spacing, f"spacings[{index}]")

    for name in spacings:
        layout(name)  # So that any fault comes before the search.

    def site(design: Design) -> Site:
        layer = layer_at[design.level_m]
        with_ore = stacks.with_ore(layer, heights.max_m)
        if not spacings:
            names = [f"X{each % grid.counts[0] + 1}-Y{each // grid.counts[0] + 1}" for each in with_ore.tolist()]
            return Site(names, stacks.centres_m(with_ore), stacks.columns(stacks.own(with_ore), layer, heights.max_m))
        names, points_m, shares = layout(design.spacing)
        kept = np.flatnonzero(shares @ np.isin(np.arange(len(stacks)), with_ore))
        return Site([names[each] for each in kept], points_m[kept], stacks.columns(shares[kept], layer, heights.max_m))

    return (
        [(level_m, each) for level_m in layer_at for each in request.spacings or [pb.Spacing()]],
        site,
        blocks.tonnes is not None,
    )


def _by_promise(request: pb.FootprintRequest, stacks: Stacks, heights: Heights) -> list[int]:
    """Order the layers by the discounted ore above them, so that a search that is cut short has tried the likeliest."""
    grid = stacks.grid
    ore = np.bincount(grid.bench(), np.maximum(stacks.rock.value.mean(axis=0), 0), grid.counts[2])
    above_m = grid.size_m[2] * np.arange(grid.counts[2])
    weight = (1 + request.discount_fraction) ** -(above_m / request.draw_m_per_period) * (above_m < heights.max_m)
    promise = np.convolve(ore[::-1], weight)[: len(ore)][::-1]
    return sorted(range(len(ore)), key=lambda layer: -promise[layer])


def _layout(
    request: pb.FootprintRequest, stacks: Stacks, spacing: pb.Spacing, path: str
) -> tuple[list[str], Array, sparse.csr_array]:
    """Cover all the stacks that hold ore at any level. The pattern is tied to the middle of the model."""
    ends_m = stacks.centres_m(np.array([0, len(stacks) - 1]))
    half_m = np.array(stacks.grid.size_m[:2]) / 2
    ore_m = stacks.centres_m(stacks.with_ore(0, np.inf)) if stacks.is_ore.any() else ends_m[:1]
    margin_m = half_m + request.draw_radius_m
    box_m = np.array(
        [
            np.maximum(ore_m.min(axis=0) - margin_m, ends_m[0] - half_m),
            np.minimum(ore_m.max(axis=0) + margin_m, ends_m[1] + half_m),
        ]
    )
    names, points_m = herringbone(spacing, request.azimuth_degrees, ends_m.mean(axis=0), box_m, path)
    order = _as_reached(points_m, request.azimuth_degrees)
    return (
        [names[each] for each in order],
        points_m[order],
        catchments(stacks.grid, points_m[order], request.draw_radius_m),
    )


def _from_slices(
    request: pb.FootprintRequest, heights: Heights, warnings: list[str]
) -> tuple[Choices, Callable[[Design], Site]]:
    file = read_slice_file(request.slices)
    known = [each.name for each in request.spacings]
    spacing = file.positions_among("spacing", known)
    if unused := [known[each] for each in np.setdiff1d(np.arange(len(known)), spacing)]:
        warnings.append(f"There are no slices for {listed(unused, most=5)}, so that spacing was not tried.")
    level = file.table.find("level_m", "level") or file.table.require("level_m", "to tell the designs apart")
    level_m = metres(file.table, level)
    pairs, design_of_row = np.unique(np.column_stack([level_m, spacing]), axis=0, return_inverse=True)
    drawpoint, names = file.names("drawpoint")
    column_of_row = design_of_row * len(names) + drawpoint
    points_m = file.points_m(column_of_row)
    file.require_stackable(column_of_row, warnings)
    rock = read_rock(file.rows, optional(request, "economics"), request.realisations)

    def site(design: Design) -> Site:
        rows = np.flatnonzero((spacing == known.index(design.spacing)) & (level_m == design.level_m))
        own, first, owner = np.unique(drawpoint[rows], return_index=True, return_inverse=True)
        order = _as_reached(points_m[rows[first]], request.azimuth_degrees)
        columns = file.columns(rock, rows, np.argsort(order)[owner], len(own))
        return Site([names[each] for each in own[order]], points_m[rows[first[order]]], columns.cut(heights.max_m))

    return [(floor, request.spacings[int(index)]) for floor, index in pairs.tolist()], site


def _as_reached(points_m: Array, azimuth_degrees: float) -> Array:
    along, across = axes(azimuth_degrees)
    return np.lexsort(((points_m @ across).round(3), (points_m @ along).round(3)))
