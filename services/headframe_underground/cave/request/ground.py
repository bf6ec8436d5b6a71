"""Reads the drawpoints and their columns: from a slice file, from a block model, or as big blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from headframe.errors import InvalidInput
from headframe.underground.v1 import cave_pb2 as pb
from headframe.underground.v1.caving_pb2 import Drawpoint
from headframe_orebody.blocks import read_blocks
from headframe_orebody.table import Array
from headframe_runtime.validation import optional
from headframe_underground.cave.problem import Source
from headframe_underground.cave.request.big_blocks import big_blocks
from headframe_underground.caving.catchments import catchments
from headframe_underground.caving.columns import Columns
from headframe_underground.caving.rock import read_rock
from headframe_underground.caving.slice_files import SliceFile, read_slice_file
from headframe_underground.caving.stacks import Stacks, gap_warning, grid_for_caving, layer_holding

MAX_DRAWPOINTS = 20_000
APART_M = 0.01


@dataclass(frozen=True)
class Ground:
    drawpoints: Sequence[Drawpoint]
    columns: Columns
    source: Source | None = None

    @property
    def points_m(self) -> Array:
        return points_of(self.drawpoints)


def points_of(drawpoints: Sequence[Drawpoint]) -> Array:
    return np.array([(each.x_m, each.y_m) for each in drawpoints])


def read_ground(request: pb.CaveRequest, grade_column: str | None, warnings: list[str]) -> Ground:
    """Columns stop at the greatest height of draw."""
    max_m = request.height_of_draw.max_m or np.inf
    _require_apart(request.drawpoints, "drawpoints")
    if request.HasField("slices"):
        ground = _from_slices(request, grade_column, warnings)
        ground = replace(ground, columns=ground.columns.cut(max_m))
    else:
        ground = _from_blocks(request, grade_column, max_m)
        warnings += gap_warning(ground.columns)
    for index in np.flatnonzero(ground.columns.total_t <= 0)[:1]:
        where = "no slices" if request.HasField("slices") else "no rock above its level, within the draw radius"
        message = f"Drawpoint {ground.drawpoints[index].name} has {where}."
        raise InvalidInput.at(f"drawpoints[{index}]", message, "EMPTY_COLUMN")
    return ground


def _from_slices(request: pb.CaveRequest, grade_column: str | None, warnings: list[str]) -> Ground:
    file = read_slice_file(request.slices)
    _require_one_design(file)
    drawpoints: Sequence[Drawpoint] = request.drawpoints
    if drawpoints:
        owner = file.positions_among("drawpoint", [each.name for each in drawpoints])
    else:
        owner, names = file.names("drawpoint")
        _, first_row = np.unique(owner, return_index=True)
        drawpoints = _named(names, file.points_m(owner)[first_row], "slices")
        _require_apart(drawpoints, "slices")
    file.require_stackable(owner, warnings)
    rock = read_rock(file.rows, optional(request, "economics"), request.realisations, grade_column)
    return Ground(drawpoints, file.columns(rock, np.arange(len(owner)), owner, len(drawpoints)))


def _require_one_design(file: SliceFile) -> None:
    """A footprint's slice file holds many designs, whose rows would be stacked on each other."""
    level = file.table.find("level_m", "level")
    if not level or not file.table.find("spacing"):
        return
    drawpoint, names = file.names("drawpoint")
    spacing, _ = file.names("spacing")
    in_designs = np.unique(np.column_stack([drawpoint, spacing, file.table.raw(level)]), axis=0)
    if len(in_designs) > len(names):
        message = "A drawpoint has rows for more than one level or spacing. Keep only those of one design."
        raise InvalidInput.at("slices", message, "DUPLICATE_SLICE")


def _from_blocks(request: pb.CaveRequest, grade_column: str | None, max_m: float) -> Ground:
    blocks = read_blocks(request.block_model)
    grid = grid_for_caving(blocks)
    if blocks.tonnes is None:
        raise InvalidInput.at("block_model", "A cave needs a column of tonnes or density.", "UNKNOWN_COLUMN")
    layer = layer_holding(grid, request.level_m, "level_m") if request.HasField("level_m") else 0
    stacks = Stacks.of(grid, read_rock(blocks, optional(request, "economics"), request.realisations, grade_column))
    source = Source(stacks.rock.t.sum(), {name: each.sum(axis=1).max() for name, each in stacks.rock.metal.items()})
    if request.HasField("big_blocks"):
        names, points_m, shares = big_blocks(request, stacks, layer, max_m)
        return Ground(_named(names, points_m, "big_blocks"), stacks.columns(shares, layer, max_m), source)
    layers = [
        layer_holding(grid, each.level_m, f"drawpoints[{index}].level_m") if each.HasField("level_m") else layer
        for index, each in enumerate(request.drawpoints)
    ]
    shares = catchments(grid, points_of(request.drawpoints), request.draw_radius_m)
    return Ground(request.drawpoints, stacks.columns(shares, np.array(layers), max_m), source)


def _named(names: Sequence[str], points_m: Array, path: str) -> list[Drawpoint]:
    if len(names) > MAX_DRAWPOINTS:
        message = f"It makes {len(names):,} drawpoints, and the limit is {MAX_DRAWPOINTS:,}."
        raise InvalidInput.at(path, message, "TOO_MANY")
    return [Drawpoint(name=name, x_m=x, y_m=y) for name, (x, y) in zip(names, points_m.tolist(), strict=True)]


def _require_apart(drawpoints: Sequence[Drawpoint], path: str) -> None:
    if len(drawpoints) < 2:
        return
    points_m = points_of(drawpoints)
    distance_m, nearest = KDTree(points_m).query(points_m, 2)
    for one in np.flatnonzero(distance_m[:, 1] < APART_M)[:1]:
        other = nearest[one][nearest[one] != one][0]
        message = f"Drawpoints {drawpoints[one].name} and {drawpoints[other].name} are in the same place."
        raise InvalidInput.at(path, message, "DUPLICATE_DRAWPOINT")
