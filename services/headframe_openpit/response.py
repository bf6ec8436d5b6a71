"""The parts of a response that open-pit operations share."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.openpit.v1 import plan_pb2 as pb
from headframe.text import number, quantity
from headframe_openpit.deposit import Deposit
from headframe_orebody.economics import WASTE
from headframe_orebody.table import Array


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


class Parcels(NamedTuple):
    """Blocks, or parts of them."""

    block: Array
    fraction: Array
    is_ore: Array
    value: Array


def contents(
    deposit: Deposit, blocks: Array, group: Array | None = None, groups: int = 1, running: bool = False
) -> list[pb.Contents]:
    """Sum up whole blocks, each at its best destination."""
    parcels = Parcels(blocks, np.ones(len(blocks)), deposit.destination[blocks] > 0, deposit.value[blocks])
    return summed(deposit, parcels, group, groups, running)


def summed(
    deposit: Deposit, parcels: Parcels, group: Array | None, groups: int, running: bool = False
) -> list[pb.Contents]:
    """Sum up parcels by group. With `running`, each group includes all before it."""
    block, fraction, is_ore, _ = parcels
    group = np.zeros(len(block), np.intp) if group is None else group

    def total(weights: Array) -> Array:
        sums = np.bincount(group, weights, groups)
        return sums.cumsum() if running else sums

    count = total(fraction)
    ore_count = total(fraction * is_ore)
    value = total(parcels.value)
    found = [pb.Contents(blocks=round(count[g]), ore_blocks=round(ore_count[g]), value=value[g]) for g in range(groups)]
    if deposit.blocks.tonnes is not None:
        tonnes = fraction * deposit.blocks.tonnes[block]
        ore_t, waste_t = total(tonnes * is_ore), total(tonnes * ~is_ore)
        metal = {name: total(tonnes * is_ore * grade[block]) for name, grade in deposit.values.grades.items()}
        for g, each in enumerate(found):
            each.ore_t, each.waste_t = ore_t[g], waste_t[g]
            if ore_t[g]:
                each.strip_ratio = waste_t[g] / ore_t[g]
                each.ore_grade.update({name: amount[g] / ore_t[g] for name, amount in metal.items()})
    return found


def held(totals: pb.Contents) -> str:
    tonnes = f" ({number(totals.ore_t)} t of ore and {number(totals.waste_t)} t of waste)"
    return quantity(totals.blocks, "blocks") + (tonnes if totals.HasField("ore_t") else "")


def described(totals: pb.Contents) -> str:
    return f"holds {held(totals)} and is worth {number(totals.value)}"


def why_empty(deposit: Deposit) -> str:
    paying = deposit.value > 0
    if not paying.any():
        return f"No block pays for itself: the best is worth {number(deposit.value.max() + 0.0)}."
    worth = number(deposit.value[paying].sum())
    return f"The paying blocks ({paying.sum():,}, worth {worth}) cannot cover the waste above them."
