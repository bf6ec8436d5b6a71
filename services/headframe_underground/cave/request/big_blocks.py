"""Tiles the footprint with the smallest rectangle that caves, as paper 306 does."""

import math
from itertools import product

import numpy as np
from scipy import sparse

from headframe.errors import InvalidInput
from headframe.underground.v1 import cave_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.caving.stacks import Stacks

PAYING_SHARE = 0.75


def big_blocks(
    request: pb.CaveRequest, stacks: Stacks, layer: int, max_m: float
) -> tuple[list[str], Array, sparse.csr_array]:
    """Return the tiles' names, their centres, and the stacks in each. The tiling is shifted to keep the most value."""
    wide, deep = request.big_blocks.x_blocks, request.big_blocks.y_blocks
    least = request.big_blocks.min_paying_columns or math.ceil(PAYING_SHARE * wide * deep)
    with_ore = stacks.with_ore(layer, max_m)
    columns = stacks.columns(stacks.own(with_ore), layer, max_m)
    planned = columns.value[: len(columns.value) - request.held_out].mean(axis=0)
    pays = np.zeros(len(stacks))
    pays[with_ore] = np.maximum(columns.best_height(planned, request.height_of_draw.min_m)[1], 0)

    count_x, count_y, _ = stacks.grid.counts
    number = np.arange(len(stacks)).reshape(count_y, count_x)
    tilings = (_tiles(number[y:, x:], wide, deep) for y, x in product(range(deep), range(wide)))
    kept = max((each[(pays[each] > 0).sum(axis=1) >= least] for each in tilings), key=lambda each: pays[each].sum())
    if not len(kept):
        message = f"At this level no tile of {wide} × {deep} blocks has {least} or more columns that pay."
        raise InvalidInput.at("big_blocks", message, "EMPTY_COLUMN")
    entries = np.ones(kept.size), (np.repeat(np.arange(len(kept)), wide * deep), kept.ravel())
    centres_m = (stacks.centres_m(kept[:, 0]) + stacks.centres_m(kept[:, -1])) / 2
    return [f"B{each + 1}" for each in range(len(kept))], centres_m, sparse.csr_array(entries, (len(kept), len(stacks)))


def _tiles(number: Array, wide: int, deep: int) -> Array:
    """Return the stacks of each whole tile."""
    rows, columns = number.shape[0] // deep, number.shape[1] // wide
    whole = number[: rows * deep, : columns * wide].reshape(rows, deep, columns, wide)
    return whole.swapaxes(1, 2).reshape(-1, wide * deep)
