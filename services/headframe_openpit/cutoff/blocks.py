"""Makes a grade-tonnage table from a block model."""

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe_openpit.cutoff.problem import Bins, Problem
from headframe_openpit.cuts.request import read_phasing, read_pushbacks
from headframe_openpit.cuts.solver.pushbacks import find_pushbacks
from headframe_openpit.deposit import Deposit
from headframe_openpit.response import why_empty
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.economics import ORE, Values, require_grade_unit
from headframe_orebody.slopes import read_slopes
from headframe_orebody.table import Array
from headframe_runtime.validation import optional

CLASSES = 100


def bins_of_blocks(request: pb.CutoffRequest, terms: Problem) -> Bins:
    blocks = read_blocks(request.block_model)
    if blocks.tonnes is None:
        raise InvalidInput.at("block_model", "It needs a column of tonnes, or of density on a grid.", "UNKNOWN_COLUMN")
    column, missing = (
        blocks.table.require(request.grade_column, "which grade_column names"),
        optional(request, "missing_grade"),
    )
    require_grade_unit(blocks.table, column, request.grade_unit)
    grade = blocks.table.numbers(column, least=0, missing=missing, advice="missing_grade can stand in.").astype(float)
    pushback = _pushbacks(request, terms, blocks, blocks.tonnes, grade)
    if not (mined := (pushback > 0) & (blocks.tonnes > 0)).any():
        return terms.bins
    return binned(pushback[mined], grade[mined], blocks.tonnes[mined], [terms.min_grade, terms.compulsory_grade])


def binned(pushback: Array, grade: Array, tonnes: Array, edges: list[float]) -> Bins:
    """Group blocks into classes that break at `edges`, keeping the tonnes and the metal of each pushback.

    A bin is centred on its mean grade, and is as wide as it can be within the grades of its blocks.
    """
    levels = np.unique(grade)
    breaks = np.union1d(levels[np.linspace(0, len(levels) - 1, CLASSES).astype(int)], edges)
    width = len(breaks) + 1
    classes, own = np.unique(pushback.astype(int) * width + breaks.searchsorted(grade, "right"), return_inverse=True)
    least, most, t = np.full(len(classes), np.inf), np.zeros(len(classes)), np.bincount(own, tonnes)
    np.minimum.at(least, own, grade)
    np.maximum.at(most, own, grade)
    mean = np.clip(np.bincount(own, tonnes * grade) / t, least, most)
    return Bins(classes // width, np.maximum(least, 2 * mean - most), np.minimum(most, 2 * mean - least), t)


def _pushbacks(request: pb.CutoffRequest, terms: Problem, blocks: Blocks, tonnes: Array, grade: Array) -> Array:
    """Shells value each block at the first year's price, without the fixed cost."""
    if not request.HasField("slopes"):
        column = request.phasing.pushback_column.strip()
        return read_pushbacks(blocks, column) if column else np.ones(len(blocks), int)
    product = tonnes * grade * terms.recovery(grade) * terms.product_per_grade_t * (grade >= terms.min_grade)
    ore_cost, waste_cost = (
        tonnes * (terms.mining_cost_per_t + each) for each in (terms.ore_cost_per_t, terms.reject_cost_per_t)
    )
    ore_cost = np.where(grade >= terms.min_grade, ore_cost, waste_cost)
    values = Values((ORE,), (max(terms.net_price[0], 0) * product,), (ore_cost,), waste_cost.astype(float))
    deposit = Deposit(blocks, values, read_slopes(request.slopes, blocks))
    phasing = read_phasing(request.phasing, deposit)
    pushback = find_pushbacks(deposit, phasing)
    if phasing.given is None and not pushback.any():
        raise InvalidInput.at("price", f"There is no pit at this price. {why_empty(deposit)}", "NO_PIT")
    return pushback
