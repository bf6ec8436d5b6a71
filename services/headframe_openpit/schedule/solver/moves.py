"""A schedule in motion. Counts of what holds each block make the slopes a single look-up."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.graph import Links
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel, signed

EARLIER, LATER, ELSEWHERE = 0, 1, 2
"""The ways in which a block can move. The last is to another destination."""
DRAW_BITS = 12


class Walk(NamedTuple):
    period: Array
    option: Array
    held: Array
    """By block and way: how many blocks of its own period are above it, or below it."""
    moves: Array
    """Room for `list_moves`."""
    seed: Array
    """One number: the state of a linear congruential generator."""
    exponentials: Array

    @classmethod
    def at(cls, mine: Mine, start: Schedule, rng: np.random.Generator) -> "Walk":
        held, moves = _held(mine.graph.above, start.period), np.empty(3 * mine.blocks + 1, np.uint32)
        seed = rng.integers(2**63, size=1, dtype=np.uint64)
        return cls(*start.copy(), held, moves, seed, rng.standard_exponential(1 << DRAW_BITS))


@kernel()
def _held(above: Links, period: Array) -> Array:
    held = np.zeros((len(period), 2), np.int32)
    for b in range(len(period)):
        for j in range(above.first[b], above.first[b + 1]):
            same = period[above.node[j]] == period[b]
            held[b, EARLIER] += same
            held[above.node[j], LATER] += same
    return held


@inlined
def draw_below(walk: Walk, count: int) -> int:
    walk.seed[0] = walk.seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return signed((walk.seed[0] >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))


@inlined
def tolerated(walk: Walk, temperature: float) -> float:
    """Draw the largest loss that the next move may make, which is Metropolis's rule."""
    return float(temperature * walk.exponentials[draw_below(walk, 1 << DRAW_BITS)])


@inlined
def list_moves(mine: Mine, walk: Walk, elsewhere: bool) -> int:
    """Put each move that the slopes allow in `walk.moves`, as 4 * block + way, and count them. It has no branches."""
    count, periods = np.uint32(0), len(mine.discount)
    for b in range(len(walk.period)):
        walk.moves[count] = 4 * b + EARLIER
        count += np.uint32((walk.held[b, EARLIER] == 0) & (walk.period[b] > 0))
        walk.moves[count] = 4 * b + LATER
        count += np.uint32((walk.held[b, LATER] == 0) & (walk.period[b] < periods))
    for b in range(len(walk.period) if elsewhere and mine.value.shape[1] > 1 else 0):
        walk.moves[count] = 4 * b + ELSEWHERE
        count += np.uint32((mine.options[b] > 1) & (walk.period[b] < periods))
    return int(count)


@inlined
def other_option(mine: Mine, walk: Walk, b: int) -> int:
    return int((walk.option[b] + 1 + draw_below(walk, mine.options[b] - 1)) % mine.options[b])


@inlined
def shift(mine: Mine, walk: Walk, b: int, way: int) -> None:
    """Move a block that nothing holds by one period."""
    graph, to = mine.graph, walk.period[b] + 2 * way - 1
    _recount(graph.above if way == LATER else graph.below, walk, b, walk.period[b], way, -1)
    walk.held[b, way] = _recount(graph.below if way == LATER else graph.above, walk, b, to, 1 - way, 1)
    walk.held[b, 1 - way], walk.period[b] = 0, to


@inlined
def _recount(links: Links, walk: Walk, b: int, t: int, way: int, change: int) -> int:
    """Change the count of each linked block in period t, and return how many there are."""
    found = 0
    for j in range(np.uint32(links.first[b]), np.uint32(links.first[b + 1])):
        other = np.uint32(links.node[j])
        there = walk.period[other] == t
        walk.held[other, way] += change * there
        found += there
    return found


@inlined
def find_cone(mine: Mine, walk: Walk, apex: int, way: int, cone: Array, inside: Array) -> int:
    """Put a block and all that must move with it in `cone`, and count them, or return 0 if they do not fit.

    `inside` is scratch space, by block, and is all False before and after.
    """
    links = mine.graph.below if way == LATER else mine.graph.above
    cone[0], length, position, fits = apex, 1, 0, True
    while fits and position < length:
        b, position = cone[position], position + 1
        fits, j, holders = 2 * walk.held[b, way] < len(cone), np.uint32(links.first[b]), walk.held[b, way]
        while fits and holders:
            other, j = np.uint32(links.node[j]), j + np.uint32(1)
            if walk.period[other] == walk.period[apex]:
                holders, fits = holders - 1, length < len(cone) or inside[other]
                if fits and not inside[other]:
                    cone[length], inside[other], length = other, True, length + 1
    for position in range(length):
        inside[cone[position]] = False
    return length if fits else 0


@inlined
def keep(walk: Walk, best: Schedule) -> None:
    for b in range(len(walk.period)):
        best.period[b] = walk.period[b]
    for b in range(len(walk.option)):
        best.option[b] = walk.option[b]
