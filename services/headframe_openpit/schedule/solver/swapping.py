"""Fills one period to its limits exactly, by annealing over pairs of moves.

Spare capacity is lost for good, and blocks differ little in size. So the last fraction of a block is won by many
exchanges of one block for a slightly larger one, each half of which would cost a whole block on its own.
"""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.solver import moves
from headframe_openpit.schedule.solver.mine import Mine, Schedule, best_option, priced_at, worth_at
from headframe_openpit.schedule.solver.moves import EARLIER, ELSEWHERE, Walk
from headframe_openpit.schedule.solver.scoring import Judge, charge, charges, strict
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel, signed

SWEEPS = 100
LAST_TEMPERATURE = 0.02
FIRST_FINE, LAST_FINE = 3.0, 1000.0
PAIRS_FOR_EACH_MOVE = 4
NO_MOVE = 0


class Halves(NamedTuple):
    """Cheap moves, by side: those that take capacity, and those that give it up. The first of each is no move."""

    listed: Array
    move: Array
    option: Array
    gain: Array
    change: Array
    """By side, position and resource."""
    moved: Array
    """By block: whether it has moved since these were listed."""


def swap(
    mine: Mine, start: Schedule, price: Array, temperature: float, rng: np.random.Generator
) -> tuple[Schedule, float]:
    """Return the best schedule met for a mine of one period, and its strict score."""
    room, resources = (2, 2 * mine.blocks + 1), mine.use.shape[2]
    integers = (np.zeros(shape, np.int64) for shape in (2, room, room))
    halves = Halves(*integers, np.zeros(room), np.zeros((*room, resources)), np.zeros(mine.blocks, bool))  # type: ignore[call-arg]
    best, worth = start.copy(), float(mine.worth(start).sum())
    return best, _swap(
        mine, Walk.at(mine, start, rng), halves, strict(price), temperature, mine.used(start), worth, best
    )


@kernel(_nrt=False)
def _swap(
    mine: Mine, walk: Walk, halves: Halves, judge: Judge, first: float, used: Array, worth: float, best: Schedule
) -> float:
    top = worth - charges(mine, judge, used)
    for sweep in range(SWEEPS):
        temperature = mine.delay[0] * first * (LAST_TEMPERATURE / first) ** (sweep / SWEEPS)
        forgiving = Judge(judge.price, 0.0, FIRST_FINE * (LAST_FINE / FIRST_FINE) ** (sweep / SWEEPS))
        _list_halves(mine, walk, halves, judge.price)
        for trial in range(PAIRS_FOR_EACH_MOVE * (halves.listed[0] + halves.listed[1])):
            take = moves.draw_below(walk, halves.listed[0]) if trial % 8 != 0 else NO_MOVE
            give = moves.draw_below(walk, halves.listed[1]) if trial % 8 != 1 else NO_MOVE
            gain = net = halves.gain[0, take] + halves.gain[1, give]
            for r in range(used.shape[1]):
                after = used[0, r] + halves.change[0, take, r] + halves.change[1, give, r]
                net -= charge(mine, forgiving, 0, r, after) - charge(mine, forgiving, 0, r, used[0, r])
            if net >= -moves.tolerated(walk, temperature) and _make_pair(mine, walk, halves, take, give):
                worth += gain
                for r in range(used.shape[1]):
                    used[0, r] += halves.change[0, take, r] + halves.change[1, give, r]
                if worth - charges(mine, judge, used) > top + 1e-9:
                    top = worth - charges(mine, judge, used)
                    moves.keep(walk, best)
    return top


@kernel(_nrt=False)
def _list_halves(mine: Mine, walk: Walk, halves: Halves, price: Array) -> None:
    """A move is the likelier to be listed the less it loses at the LP's prices."""
    halves.listed[0] = halves.listed[1] = 1
    for index in range(moves.list_moves(mine, walk, True)):
        b, way = signed(walk.moves[index] >> 2), signed(walk.moves[index] & 3)
        t, option = signed(walk.period[b]), signed(walk.option[b])
        to = t if way == ELSEWHERE else 1 - t
        new = moves.other_option(mine, walk, b) if way == ELSEWHERE else best_option(mine, b, to, price)
        gain, priced = worth_at(mine, b, to, new) - worth_at(mine, b, t, option), priced_at(mine, b, to, new, price)
        if priced - priced_at(mine, b, t, option, price) < -moves.tolerated(walk, mine.delay[0]):
            continue
        side = 0 if way == EARLIER or (way == ELSEWHERE and new < option) else 1
        at = halves.listed[side]
        halves.move[side, at], halves.option[side, at], halves.gain[side, at] = walk.moves[index], new, gain
        for r in range(mine.use.shape[2]):
            halves.change[side, at, r] = (1 - to) * mine.use[b, new, r] - (1 - t) * mine.use[b, option, r]
        halves.listed[side], halves.moved[b] = at + 1, False


@kernel(_nrt=False)
def _make_pair(mine: Mine, walk: Walk, halves: Halves, take: int, give: int) -> bool:
    """Make both moves, or neither if either has become impossible."""
    (a, a_way), (b, b_way) = divmod(halves.move[0, take], 4), divmod(halves.move[1, give], 4)
    if (take and not _can_move(walk, halves, a, a_way)) or (give and (halves.moved[b] or (take and a == b))):
        return False
    if take and a_way != ELSEWHERE:
        moves.shift(mine, walk, a, a_way)
    if give and not _can_move(walk, halves, b, b_way):
        if take and a_way != ELSEWHERE:
            moves.shift(mine, walk, a, 1 - a_way)
        return False
    if give and b_way != ELSEWHERE:
        moves.shift(mine, walk, b, b_way)
    if take:
        walk.option[a], halves.moved[a] = halves.option[0, take], True
    if give:
        walk.option[b], halves.moved[b] = halves.option[1, give], True
    return True


@inlined
def _can_move(walk: Walk, halves: Halves, b: int, way: int) -> bool:
    return not halves.moved[b] and (way == ELSEWHERE or walk.held[b, way] == 0)
