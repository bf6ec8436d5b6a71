"""The parts of a response that open-pit operations share."""

from collections.abc import Mapping

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.openpit.v1 import openpit_pb2 as pb
from headframe.orebody.v1.orebody_pb2 import Surface
from headframe.text import number, quantity
from headframe_openpit.deposit import Deposit
from headframe_orebody.economics import WASTE
from headframe_orebody.table import Array

SURFACE_MARGIN_CELLS = 3


def plan(deposit: Deposit, period: Array, others: Mapping[str, Array] | None = None) -> pb.Plan:
    """List every block. In `period` and the other columns, 0 means none."""
    mined = period > 0
    columns = [
        column_of("block", deposit.blocks.ids),
        column_of("period", period, empty=0),
        column_of(
            "destination",
            np.where(mined, deposit.destination.astype(np.int8), -1),
            [WASTE, *deposit.values.plants],
            empty=-1,
        ),
        column_of("fraction", mined.astype(np.int8), empty=0),
        *(column_of(name, numbers, empty=0) for name, numbers in (others or {}).items()),
    ]
    return pb.Plan(blocks=ColumnTable(columns=columns))


def contents(
    deposit: Deposit, blocks: Array, group: Array | None = None, groups: int = 1, running: bool = False
) -> list[pb.Contents]:
    """Sum up some blocks by group. With `running`, each group includes all before it."""
    group = np.zeros(len(blocks), np.intp) if group is None else group
    is_ore, tonnes = deposit.destination[blocks] > 0, deposit.blocks.tonnes

    def total(weights: Array) -> Array:
        sums = np.bincount(group, weights, groups)
        return sums.cumsum() if running else sums

    count, ore_count, value = total(np.ones(len(blocks))), total(is_ore), total(deposit.value[blocks])
    found = [pb.Contents(blocks=int(count[g]), ore_blocks=int(ore_count[g]), value=value[g]) for g in range(groups)]
    if tonnes is not None:
        ore_t, waste_t = total(tonnes[blocks] * is_ore), total(tonnes[blocks] * ~is_ore)
        metal = {name: total(tonnes[blocks] * is_ore * grade[blocks]) for name, grade in deposit.values.grades.items()}
        for g, each in enumerate(found):
            each.ore_t, each.waste_t = ore_t[g], waste_t[g]
            if ore_t[g]:
                each.strip_ratio = waste_t[g] / ore_t[g]
                each.ore_grade.update({name: amount[g] / ore_t[g] for name, amount in metal.items()})
    return found


def described(totals: pb.Contents) -> str:
    held = quantity(totals.blocks, "blocks")
    if totals.HasField("ore_t"):
        held += f" ({number(totals.ore_t)} t of ore and {number(totals.waste_t)} t of waste)"
    return f"holds {held} and is worth {number(totals.value)}"


def why_empty(deposit: Deposit) -> str:
    paying = deposit.value > 0
    if not paying.any():
        return f"No block pays for itself: the best is worth {number(deposit.value.max() + 0.0)}."
    worth = number(deposit.value[paying].sum())
    return f"The paying blocks ({paying.sum():,}, worth {worth}) cannot cover the waste above them."


def surface(deposit: Deposit, mined: Array) -> Surface | None:
    """Give the ground level after mining, over the pit and a margin round it."""
    grid = deposit.blocks.grid
    if grid is None or not mined.any():
        return None

    def top(rock: Array, otherwise: Array) -> Array:
        """Count the benches up to the highest rock in each column."""
        return np.where(rock.any(axis=0), len(rock) - rock[::-1].argmax(axis=0), otherwise)

    taken, standing = (grid.spread(each, air=False).reshape(grid.shape) for each in (mined, ~mined))
    after = top(standing, otherwise=taken.argmax(axis=0))  # A column mined right out ends at its lowest block.
    depth = np.maximum(top(taken, otherwise=after) - after, 0)
    rows, columns = (np.flatnonzero(taken.any(axis=others)) for others in ((0, 2), (0, 1)))
    y, x = (
        slice(max(each[0] - SURFACE_MARGIN_CELLS, 0), each[-1] + SURFACE_MARGIN_CELLS + 1) for each in (rows, columns)
    )
    return Surface(
        count_x=after[y, x].shape[1],
        count_y=after[y, x].shape[0],
        origin_x_m=grid.origin_m[0] + x.start * grid.size_m[0],
        origin_y_m=grid.origin_m[1] + y.start * grid.size_m[1],
        size_x_m=grid.size_m[0],
        size_y_m=grid.size_m[1],
        elevation_m=grid.elevation_m(after[y, x] - 0.5).ravel().tolist(),
        depth_m=(grid.size_m[2] * depth[y, x]).ravel().tolist(),
    )
