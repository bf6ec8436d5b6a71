"""Schedules from an order of blocks: shells by value for the capacity they use, then cones, then filling periods."""

import numpy as np

from headframe_openpit.schedule.solver.mine import ROUNDING, Mine, Schedule, best_option
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import Graph, Links
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel

CONES_COMPARED = 30
CONE_WORK = 12
"""Comparing cones may cost this many walks over their shell. Past that, only two are compared at a time."""


def shells(closure: Closure, value: Array, size: Array, marks: Array) -> Array:
    """Rank blocks by the nested pits of value - price * size, as the price falls (Chicoisne et al. 2012).

    A shell is split at its own ratio of value to size, and only while a mark on the running size falls inside it.
    """
    rank, done, start = np.zeros(len(value), np.int32), 0, 0.0
    pending = [np.arange(len(value))]
    while pending:
        blocks = pending.pop()
        total = size[blocks].sum()
        if ((start < marks) & (marks < start + total)).any():
            inside = closure.solve(value[blocks] - value[blocks].sum() / total * size[blocks], blocks)
            if 0 < inside.sum() < len(blocks):
                pending += [blocks[~inside], blocks[inside]]
                continue
        rank[blocks], done, start = done, done + 1, start + total
    return rank


def by_cones(graph: Graph, rank: Array, value: Array, size: Array, marks: Array, rng: np.random.Generator) -> Array:
    """Order blocks by rank, which must keep the slopes. Where a mark falls inside a rank, take its best cones first."""
    order = np.argsort(rank, kind="stable")
    starts = np.flatnonzero(np.diff(rank[order], prepend=-1, append=rank.max(initial=0) + 1))
    running = np.append(0, size[order].cumsum())[starts]
    for shell in np.unique(np.searchsorted(running, marks)):
        if 0 < shell < len(starts):
            blocks = order[starts[shell - 1] : starts[shell]]
            above = graph.among(blocks).above
            blocks[:] = blocks[_best_cones_first(above, value[blocks], size[blocks], int(rng.integers(2**31)))]
    return order


@kernel()
def _best_cones_first(above: Links, value: Array, size: Array, seed: int) -> Array:
    np.random.seed(seed)
    count = len(value)
    turn, seen, cone = np.full(count, count), np.zeros(count, np.int32), np.empty(count, np.int32)
    paying, walks, work, placed = [b for b in range(count) if value[b] > 0], 0, 0, 0

    def walk(apex: int, stamp: int) -> int:
        """Put the part of a block's cone that still stands in `cone`, and return its length."""
        cone[0], seen[apex], length, position = apex, stamp, 1, 0
        while position < length:
            for j in range(above.first[cone[position]], above.first[cone[position] + 1]):
                if seen[above.node[j]] < stamp:
                    cone[length], seen[above.node[j]], length = above.node[j], stamp, length + 1
            position += 1
        return length

    while paying:
        best, best_ratio = -1, -np.inf
        for _ in range(CONES_COMPARED if work < CONE_WORK * (placed + 0.2 * count) + 20_000 else 2):
            if not paying:
                break
            drawn = np.random.randint(len(paying))
            if turn[paying[drawn]] < count:
                paying[drawn] = paying[-1]
                paying.pop()
                continue
            walks += 1
            length, worth, used = walk(paying[drawn], walks), 0.0, ROUNDING
            for b in cone[:length]:
                worth, used = worth + value[b], used + size[b]
            work += length
            if worth / used > best_ratio:
                best, best_ratio = paying[drawn], worth / used
        if best >= 0:
            length = walk(best, 2**31 - 1)  # No later walk has a higher stamp, so none enters this cone.
            turn[cone[:length]] = placed
            placed += length
    return np.argsort(turn, kind="mergesort")


def fill(mine: Mine, order: Array, price: Array, earliest: Array | None = None) -> Schedule:
    """Mine in order, and start the next period when a block would break a ceiling. Floors are not looked at.

    Each block goes where it pays best at its period's resource prices, and is not mined before its `earliest` period.
    """
    schedule = mine.nothing_mined()
    _fill(mine, order, price, np.zeros(mine.blocks, np.intp) if earliest is None else earliest, schedule)
    return schedule


@kernel()
def _fill(mine: Mine, order: Array, price: Array, earliest: Array, schedule: Schedule) -> None:
    used, t = np.zeros(mine.upper.shape), 0
    for b in order:
        t, fits = max(t, earliest[b]), False
        while t < len(used) and not fits:
            option, fits = best_option(mine, b, t, price), True
            for r in range(mine.use.shape[2]):
                fits &= mine.use[b, option, r] <= max(mine.upper[t, r] - used[t, r] + ROUNDING, 0)
            t += not fits
        if not fits:
            return
        schedule.period[b], schedule.option[b] = t, option
        for r in range(mine.use.shape[2]):
            used[t, r] += mine.use[b, option, r]


def trimmed(mine: Mine, closure: Closure, schedule: Schedule) -> Schedule:
    """Leave whatever a schedule mines at a loss."""
    mined = np.flatnonzero(schedule.period < mine.periods)
    period = schedule.period.copy()
    period[mined[~closure.solve(mine.worth(schedule)[mined], mined)]] = mine.periods
    return Schedule(period, schedule.option)


def size_by(mine: Mine, option: Array, weight: Array) -> Array:
    """Measure each block in one number, by weighing its resources."""
    return np.asarray(np.abs(mine.use[np.arange(mine.blocks), option]) @ weight)


def paced(order: Array, size: Array, marks: Array) -> Array:
    """Return the period in which each block's turn comes, if periods end at these marks on the running size."""
    period = np.empty(len(order), np.intp)
    period[order] = np.searchsorted(marks, size[order].cumsum() - size[order] / 2 - ROUNDING)
    return period


def marks_of(mine: Mine, schedule: Schedule, size: Array) -> Array:
    """Return the running size at the end of each of a schedule's periods."""
    return np.bincount(schedule.period, size, mine.periods + 1)[:-1].cumsum()
