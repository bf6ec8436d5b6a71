"""Divides each ultimate pit into pushbacks."""

import numpy as np

from headframe_openpit.cuts.problem import Phasing
from headframe_openpit.deposit import Deposit
from headframe_openpit.shells.answer import DEFAULT_FACTORS, UNEVEN, nested_pits
from headframe_openpit.shells.valuation import similar_pushbacks
from headframe_orebody.closure.solver import Closure
from headframe_orebody.table import Array


def find_pushbacks(deposit: Deposit, phasing: Phasing, pit: Array | None = None) -> Array:
    """Return each block's pushback, from 1 in each pit, or 0 outside the pits. `pit` is any code by block.

    No block is in a later pushback than one that needs it, even where two pits share a wall.
    """
    if phasing.given is not None:
        return phasing.given
    shell, _ = nested_pits(deposit, sorted({*(phasing.revenue_factors or DEFAULT_FACTORS), 1.0}))
    pushback = np.zeros(len(shell), np.int16)
    pits = _by_pit(shell, pit)
    for blocks in pits:
        _, own_shell = np.unique(shell[blocks], return_inverse=True)
        lasts = similar_pushbacks(_sizes(deposit, blocks, own_shell), phasing.pushbacks)
        pushback[blocks] = np.searchsorted(lasts, own_shell + 1) + 1
    if len(pits) > 1:
        _bring_shared_walls_forward(deposit, pushback)
    return pushback


def are_uneven(deposit: Deposit, phasing: Phasing, pushback: Array, pit: Array | None = None) -> bool:
    """Whether jumps between shells left some pit with too few pushbacks, or with very different ones."""
    sizes = (_sizes(deposit, blocks, pushback[blocks] - 1) for blocks in _by_pit(pushback, pit))
    return phasing.given is None and any(
        len(each) < phasing.pushbacks or each.max() > UNEVEN * each.min() for each in sizes
    )


def _by_pit(turn: Array, pit: Array | None) -> list[Array]:
    mined = np.flatnonzero(turn)
    code = np.zeros(len(mined)) if pit is None else pit[mined]
    return [mined[code == each] for each in np.unique(code)]


def _sizes(deposit: Deposit, blocks: Array, group: Array) -> Array:
    """In whole kilograms, whose sums do not depend on the order of the rows; or else in blocks."""
    tonnes = deposit.blocks.tonnes
    return np.bincount(group, None if tonnes is None else np.round(1000.0 * tonnes[blocks]))


def _bring_shared_walls_forward(deposit: Deposit, pushback: Array) -> None:
    closure = Closure(deposit.precedence)
    for number in range(int(pushback.max()) - 1, 0, -1):
        so_far = deposit.by_node((pushback > 0) & (pushback <= number), air=False)
        pushback[deposit.by_block(closure.needed_for(so_far)) & (pushback > number)] = number
