"""Turns a request into a problem, and a given plan into a layout."""

import math
from collections.abc import Iterator

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.text import number
from headframe.underground.v1 import stopes_pb2 as pb
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.grid import OFF_GRID_FRACTION, Grid
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.levels import layer_at
from headframe_underground.stopes.problem import Excluded, Layout, Problem, Size
from headframe_underground.stopes.values import read_values

MAX_CELLS = 20_000_000
MAX_PLANNED_CELLS = 500_000_000
"""In all the boxes of a plan that is given."""


def read_problem(request: pb.StopesRequest, warnings: list[str]) -> Problem:
    blocks = read_blocks(request.block_model)
    if (grid := blocks.grid) is None:
        raise InvalidInput.at("block_model", "Stopes need blocks with coordinates.", "NO_COORDINATES")
    x, y, z = request.pillar_blocks or (0, 0, 0)
    if (cells := math.prod(np.add(grid.counts, (x, y, z)).tolist())) > MAX_CELLS:
        message = f"Its grid has {cells:,} cells, and the limit is {MAX_CELLS:,}. Trim it to the orebody."
        raise InvalidInput.at("block_model", message, "TOO_MANY")
    realised, grades = read_values(request, blocks)
    return Problem(
        blocks,
        grid,
        realised,
        realised.mean(axis=0),
        grades,
        request.missing_block_value,
        request.mode == pb.STOPE_MODE_ENVELOPE,
        tuple(_sizes(request, grid)),
        (z, y, x),
        _floors(request, grid),
        tuple(_excluded(request, blocks, grid, warnings)),
    )


def _sizes(request: pb.StopesRequest, grid: Grid) -> Iterator[Size]:
    rows = {f"sizes[{index}]": each for index, each in enumerate(request.sizes)}
    if request.stope_size_blocks:
        x, y, z = request.stope_size_blocks
        rows = {"stope_size_blocks": pb.StopeSize(x_blocks=x, y_blocks=y, z_blocks=z), **rows}
    for path, row in rows.items():
        cells = row.z_blocks, row.y_blocks, row.x_blocks
        if np.greater(cells, grid.shape).any():
            ours, theirs = (" × ".join(map(str, each[::-1])) for each in (cells, grid.shape))
            raise InvalidInput.at(path, f"A stope of {ours} blocks does not fit a model of {theirs}.", "TOO_LARGE")
        field = f"{path}.min_blocks_with_data" if row.min_blocks_with_data else "min_blocks_with_data"
        least = min(row.min_blocks_with_data or request.min_blocks_with_data or math.inf, math.prod(cells))
        rule = Rule("min_blocks_with_data", "", "the floor on blocks with data", field, least, "blocks", "min")
        yield Size(cells, row.cost if row.HasField("cost") else request.cost_per_stope, rule)


def _floors(request: pb.StopesRequest, grid: Grid) -> Array:
    faults = Faults()
    layers = [layer_at(level_m, f"levels_m[{index}]", grid, faults) for index, level_m in enumerate(request.levels_m)]
    faults.raise_if_any()
    floors = np.full(grid.shape[0], not layers)
    floors[layers] = True
    return floors


def _excluded(request: pb.StopesRequest, blocks: Blocks, grid: Grid, warnings: list[str]) -> Iterator[Excluded]:
    for index, each in enumerate(request.exclusions):
        bounds, spans = {field.name: value for field, value in each.ListFields()}, list[slice]()
        for axis, origin_m, size_m, count in zip("xyz", grid.origin_m, grid.size_m, grid.counts, strict=True):
            centres_m, slack_m = origin_m + size_m * np.arange(count), 1e-6 * size_m
            edges_m = bounds.get(f"min_{axis}_m", -np.inf) - slack_m, bounds.get(f"max_{axis}_m", np.inf) + slack_m
            spans.insert(0, slice(*np.searchsorted(centres_m, edges_m).tolist()))
        if any(span.start == span.stop for span in spans):
            warnings.append(f"The exclusion {each.name} holds no block's centroid, so it excludes nothing.")
        rule = Rule("exclusion", each.name, f"the exclusion {each.name}", f"exclusions[{index}]", unit="blocks")
        yield Excluded(rule, tuple(spans))
    if name := request.excluded_column.strip():
        flags = np.nan_to_num(blocks.table.numbers(blocks.table.require(name, "to flag excluded blocks"), gaps=True))
        rule = Rule("exclusion", name, f"the exclusion by column {name}", "excluded_column", unit="blocks")
        yield Excluded(rule, grid.spread(flags != 0, False).reshape(grid.shape))


def read_layout(plan: pb.StopePlan, path: str, problem: Problem) -> Layout:
    """Faces must lie between blocks. Everything else is for the checker to find."""
    names = [f"{side}_{axis}_m" for side in ("min", "max") for axis in "zyx"]
    faces_m = np.reshape([[getattr(each, name) for name in names] for each in plan.stopes], (-1, 2, 3))
    exact, faults = (faces_m - problem.lowest_m) / problem.cell_m, Faults()
    faces = exact.round().clip(-1e6, 1e6).astype(np.int64)
    for row, side, axis in np.argwhere(np.abs(exact - faces) > OFF_GRID_FRACTION)[:20].tolist():
        nearest_m = problem.lowest_m[axis] + problem.cell_m[axis] * faces[row, side, axis]
        message = f"{number(faces_m[row, side, axis], 9)} m is not between two blocks, as {number(nearest_m, 9)} m is."
        faults.add(f"{path}.stopes[{row}].{names[3 * side + axis]}", message, "OFF_GRID")
    for row, axis in np.argwhere(faces[:, 0] >= faces[:, 1])[:20].tolist():
        faults.add(f"{path}.stopes[{row}].{names[axis]}", f"It must be below {names[3 + axis]}.", "MIN_ABOVE_MAX")
    faults.raise_if_any()
    cells = faces[:, 1] - faces[:, 0]
    if np.minimum(cells, problem.grid.shape).prod(axis=1).sum() > MAX_PLANNED_CELLS:
        raise InvalidInput.at(f"{path}.stopes", f"They may hold {MAX_PLANNED_CELLS:,} cells in all.", "TOO_MANY")
    return Layout(faces[:, 0], cells)
