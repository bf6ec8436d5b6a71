"""Independent checks of block plans, in plain NumPy. They share the slope offsets with the solvers and nothing else."""

from collections.abc import Iterator

import numpy as np

from headframe_orebody.blocks import Blocks
from headframe_orebody.cones import overlap
from headframe_orebody.slopes import Arcs, GridSlopes, Precedence
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

NEVER = np.iinfo(np.int16).max
BLOCKS_NAMED = 1000
SLOPES = Rule("slopes", "", "the slope rule", "slopes", unit="blocks")


def check_slopes(
    blocks: Blocks, precedence: Precedence, turn: Array, finished: Array | None = None
) -> Iterator[Violation]:
    """Yield each block mined later than one that needs it. `turn` is each block's period or shell, or NEVER.

    Where blocks are mined in shares, `turn` is when each is started and `finished` when the last of it goes.
    """
    late = np.flatnonzero((turn if finished is None else finished) > needed_by(precedence, turn))
    for block in late[:BLOCKS_NAMED]:
        yield Violation(SLOPES, 1, 1, where=f"at {blocks.name(block)}, which is left standing over mined rock,")
    if (others := len(late) - BLOCKS_NAMED) > 0:
        yield Violation(SLOPES, others, others, where="elsewhere")


def needed_by(precedence: Precedence, turn: Array) -> Array:
    """Return, by block, the earliest turn of any block that needs it directly or through air."""
    if isinstance(precedence, Arcs):
        needed = np.full(len(turn), NEVER, turn.dtype)
        np.minimum.at(needed, precedence.predecessor, turn[precedence.block])
        return needed
    grid = precedence.grid
    own = grid.spread(turn, air=-1).reshape(grid.shape)
    pattern = _pattern_by_cell(precedence).reshape(grid.shape)
    needed = np.full(grid.shape, NEVER, turn.dtype)
    for z in range(len(own) - 1):
        passing = np.where(own[z] < 0, needed[z], own[z])
        for index, offsets in enumerate(precedence.patterns):
            passed = np.where(pattern[z] == index, passing, NEVER)
            for dx, dy, dz in offsets[offsets[:, 2] < len(own) - z]:
                into, out_of = overlap(passed.shape, dx, dy)
                np.minimum(needed[z + dz][into], passed[out_of], out=needed[z + dz][into])
    return needed.ravel()[grid.cell]


def proven_bound(precedence: Precedence, value: Array, tail: Array, head: Array, amount: Array) -> float | None:
    """Return the bound that some flows prove, or None if they are not valid. Nodes are cells on a grid, else blocks.

    Passing value from a block to one that it needs cannot lower any pit's total, since a pit that holds the first holds
    the second. After all such transfers, no pit is worth more than the positive values that remain.
    """
    if (amount < 0).any() or not _are_arcs(precedence, tail, head):
        return None
    left = value.copy() if isinstance(precedence, Arcs) else precedence.grid.spread(value, air=0)
    np.subtract.at(left, tail, amount)
    np.add.at(left, head, amount)
    return float(left[left > 0].sum())


def _are_arcs(precedence: Precedence, tail: Array, head: Array) -> bool:
    if isinstance(precedence, Arcs):
        known = np.sort(np.append(precedence.block.astype(np.int64) * precedence.blocks + precedence.predecessor, -1))
        asked = tail.astype(np.int64) * precedence.blocks + head
        return bool((known[np.searchsorted(known, asked, side="right") - 1] == asked).all())
    shape = precedence.grid.shape
    pattern = _pattern_by_cell(precedence)[tail]
    dz, dy, dx = (
        to - start for start, to in zip(np.unravel_index(tail, shape), np.unravel_index(head, shape), strict=True)
    )
    base = 4 * max(*shape, *(np.abs(each).max() for each in precedence.patterns))
    return all(
        np.isin((dx + base * (dy + base * dz))[pattern == index], offsets @ (1, base, base**2)).all()
        for index, offsets in enumerate(precedence.patterns)
    )


def _pattern_by_cell(slopes: GridSlopes) -> Array:
    return (
        np.zeros(slopes.grid.cells, np.uint8) if slopes.pattern is None else slopes.grid.spread(slopes.pattern, air=0)
    )
