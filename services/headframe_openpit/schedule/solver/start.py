"""First schedules: one from shells, which needs no LP, and one rounded from the LP's."""

import numpy as np

from headframe_openpit.schedule.solver import ordering
from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_openpit.schedule.solver.relaxation import Relaxed, seed_cells
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import put_off
from headframe_orebody.table import Array

WHOLE = 1e-6
"""A share within this of 0 or 1 is not a fraction."""


def from_shells(mine: Mine, rng: np.random.Generator) -> tuple[Schedule, Array]:
    """Mine the shells of the tightest resource in turn. Returns that schedule, and first cells for the LP."""
    closure = Closure(mine.graph.arcs())
    value = mine.value[:, 0]
    best = np.zeros(mine.blocks, np.intp)
    weight = np.zeros(mine.use.shape[2])
    room = np.maximum(mine.upper, 0)
    demand = np.abs(mine.use[:, 0]).sum(axis=0) / np.maximum(room.sum(axis=0), WHOLE)
    weight[np.argsort(-demand)[:1]] = 1
    size = ordering.size_by(mine, best, weight)
    marks = room[:, weight > 0].sum(axis=1).cumsum()
    rank = ordering.shells(closure, value, size, marks)
    schedule = ordering.fill(mine, ordering.by_cones(mine.graph, rank, value, size, marks, rng), np.zeros(room.shape))

    ends = np.bincount(rank, size).cumsum()
    first = np.searchsorted(marks, np.append(0, ends[:-1]), side="right")
    last = np.searchsorted(marks, ends)
    cell = seed_cells(mine, first[rank], np.maximum(first, last)[rank])
    trimmed = ordering.trimmed(mine, closure, schedule)
    return trimmed if mine.keeps_limits(mine.used(trimmed)) else schedule, cell


def rounded(mine: Mine, relaxed: Relaxed, rng: np.random.Generator) -> Schedule:
    """Order blocks by the period in which the LP expects to mine them, and fill the periods no faster than it does."""
    mined = relaxed.mined.round(6)
    blocks = np.arange(mine.blocks)
    rank = np.unique((1 - mined).sum(axis=1, dtype=float), return_inverse=True)[1]
    put_off(mine.graph.above, rank)  # The LP keeps the slopes only to its tolerance.
    earliest = (mined < WHOLE).sum(axis=1)
    option = np.zeros(mine.blocks, np.intp)
    for t in range(mine.periods):
        option[earliest == t] = mine.priced(t, relaxed.price)[1][earliest == t]
    size = ordering.size_by(mine, option, weights(relaxed.price))
    marks = size @ mined
    order = ordering.by_cones(mine.graph, rank, mine.value[blocks, option], size, marks, rng)
    return ordering.fill(mine, order, relaxed.price, np.maximum(earliest, ordering.paced(order, size, marks)))


def within_slopes(mine: Mine, schedule: Schedule) -> Schedule:
    """Put each block off until all above it are mined."""
    put_off(mine.graph.above, period := schedule.period.astype(np.intp))
    return Schedule.of(period, schedule.option)


def weights(price: Array) -> Array:
    """Weigh resources by what they cost, or equally if none binds."""
    weight = np.abs(price).sum(axis=0) + 1e-9
    return np.asarray(weight / (weight.sum() or 1))
