"""What must be mined before each block: offsets on a grid, or explicit arcs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe.errors import Faults, InvalidInput
from headframe.orebody.v1 import orebody_pb2 as pb
from headframe_orebody import cones
from headframe_orebody.blocks import Blocks
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, fold, require_unique

DEFAULT_BENCHES = 8
MAX_REACH_CELLS = 100
MAX_ROCK_TYPES = 100
CYCLE_NAMED = 10


@dataclass(frozen=True)
class GridSlopes:
    """Air passes precedence on, so a void does not release the rock above it. Nothing off the grid is needed."""

    grid: Grid
    patterns: Sequence[Array]
    """Each has rows (dx, dy, dz). Air follows the first."""
    pattern: Array | None = None
    """By block, if there is more than one."""


@dataclass(frozen=True)
class Arcs:
    blocks: int
    block: Array
    predecessor: Array


Precedence = GridSlopes | Arcs


def validate_slopes(slopes: pb.Slopes, faults: Faults, path: str = "slopes") -> None:
    by_angle = slopes.HasField("angle_degrees") or bool(slopes.sectors)
    if by_angle + bool(slopes.pattern) + slopes.HasField("arcs") != 1:
        faults.add(path, "Give one of: a pattern, angles, or arcs.", "ONE_OF")
    elif by_angle and not slopes.HasField("angle_degrees") and all(each.rock_type.strip() for each in slopes.sectors):
        faults.add(f"{path}.angle_degrees", "An angle is needed for air and for the other rock types.", "REQUIRED")
    sectors = (
        (
            f"{path}.sectors[{index}]",
            f"{each.rock_type.strip() or 'any rock'} at azimuth {each.azimuth_degrees % 360:g}",
        )
        for index, each in enumerate(slopes.sectors)
    )
    require_unique(sectors, faults)


def read_slopes(slopes: pb.Slopes, blocks: Blocks, path: str = "slopes") -> Precedence:
    if slopes.HasField("arcs"):
        return _arcs(Table(slopes.arcs.columns, f"{path}.arcs"), blocks)
    if blocks.grid is None:
        message = "Slopes need to know where blocks are. Give columns x, y and z, or counts for a full grid."
        raise InvalidInput.at(blocks.table.path, message, "NO_COORDINATES")
    if slopes.pattern:
        return GridSlopes(blocks.grid, [cones.ONE_FIVE if slopes.pattern == pb.PATTERN_1_5 else cones.ONE_NINE])

    by_rock: dict[str, dict[float, float]] = defaultdict(dict, {"": {}})
    for sector in slopes.sectors:
        along_grid = (sector.azimuth_degrees - blocks.grid.azimuth_degrees) % 360
        by_rock[fold(sector.rock_type)][along_grid] = sector.angle_degrees
    by_rock[""] = by_rock[""] or {0.0: slopes.angle_degrees}
    size_m, benches = blocks.grid.size_m, min(slopes.benches or DEFAULT_BENCHES, max(blocks.grid.counts[2] - 1, 1))
    if len(by_rock) > MAX_ROCK_TYPES + 1:
        raise InvalidInput.at(f"{path}.sectors", f"At most {MAX_ROCK_TYPES} rock types may have angles.", "TOO_MANY")
    if (widest := max(max(cones.reach(angles, size_m, benches)) for angles in by_rock.values())) > MAX_REACH_CELLS:
        message = f"The cone spreads {widest:,} blocks, and the limit is {MAX_REACH_CELLS}. Is the block size right?"
        raise InvalidInput.at(path, message, "TOO_MANY")
    patterns = [cones.offsets(angles, size_m, benches) for angles in by_rock.values()]
    return GridSlopes(
        blocks.grid, patterns, _pattern_by_block(slopes, blocks, list(by_rock), path) if len(patterns) > 1 else None
    )


def _pattern_by_block(slopes: pb.Slopes, blocks: Blocks, rocks: list[str], path: str) -> Array:
    column = blocks.table.require("rock_type", "which the sectors refer to")
    codes, position = np.unique(np.nan_to_num(blocks.table.raw(column), nan=-np.inf), return_inverse=True)
    labels = blocks.table.labels(column)
    present = ["" if code < -1e300 else labels[int(code)] if labels else f"{code:g}" for code in codes.tolist()]
    faults, known = Faults(), Names("rock type", filter(None, present))
    for index, sector in enumerate(slopes.sectors):
        known.require(sector.rock_type, f"{path}.sectors[{index}].rock_type", faults)
    faults.raise_if_any()
    return np.array([rocks.index(fold(name)) if fold(name) in rocks else 0 for name in present], np.uint8)[position]


def _arcs(table: Table, blocks: Blocks) -> Arcs:
    arcs = Arcs(len(blocks), blocks.rows_of(table, "block"), blocks.rows_of(table, "predecessor"))
    if cycle := _a_cycle(arcs):
        chain = " needs ".join(
            [*map(blocks.name, cycle[:CYCLE_NAMED]), *["..."] * (len(cycle) > CYCLE_NAMED), blocks.name(cycle[0])]
        )
        raise InvalidInput.at(table.path, f"The arcs form a cycle: {chain}.", "CYCLE")
    return arcs


def _a_cycle(arcs: Arcs) -> list[int]:
    if (selfish := arcs.block[arcs.block == arcs.predecessor]).size:
        return [int(selfish[0])]
    needs = sparse.csr_array((np.ones(len(arcs.block), bool), (arcs.block, arcs.predecessor)), shape=(arcs.blocks,) * 2)
    count, group = csgraph.connected_components(needs, connection="strong")
    if count == arcs.blocks:
        return []
    # Inside a strong component every block needs another of it, so a walk must come round.
    block, visited = int(np.argmax(np.bincount(group)[group] > 1)), dict[int, None]()
    while block not in visited:
        visited[block] = None
        above = needs.indices[needs.indptr[block] : needs.indptr[block + 1]]
        block = int(above[group[above] == group[block]][0])
    return list(visited)[list(visited).index(block) :]
