"""The schedule as a linear model, whole or with its variables tied together in cells.

A block's steps are its (period, option) pairs in order. z[b, s] is the share of block b mined at step s or before:

    z[b, s] <= z[b, s + 1]                                   the chain
    z[b, last step of t] <= z[a, last step of t]             the slopes, for each block a above b
    lower[t] <= sum of use[b, s] * (z[b, s] - z[b, s - 1]) <= upper[t], over the steps of t
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.graph import Links
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel, signed
from headframe_runtime.backends.linear import LinearModel

RECENT = 1 << 16


@dataclass(frozen=True)
class Elastic:
    """Limits that may be eased, at a cost for each block. The capacity rows of one group are eased together."""

    groups: list[Array]
    is_floor: Array
    cost: Array


def steps_of(mine: Mine, schedule: Schedule) -> Array:
    """Return z for a schedule, by block, period and option."""
    periods, options = mine.periods, mine.value.shape[1]
    step = schedule.period.astype(np.int32) * options + schedule.option
    return np.asarray(step[:, None, None] <= np.arange(periods * options).reshape(periods, options))


def linear_model(mine: Mine, cell: Array, cells: int) -> LinearModel:
    """Minimise -NPV with a column for each cell. `cell` is shaped like z. The capacity rows come first, by period."""
    value, use = _totals(mine, cell, cells)
    tail, head = np.divmod(np.unique(arcs_between(mine.graph.above, cell, cells)), cells)
    rows = np.arange(len(tail))
    entries = np.repeat([1.0, -1.0], len(rows)), (np.tile(rows, 2), np.append(tail, head))
    model = LinearModel(
        -value, np.zeros(cells), np.ones(cells), sparse.csr_array(use), mine.lower.ravel(), mine.upper.ravel()
    )
    return model.with_rows(sparse.csr_array(entries, shape=(len(rows), cells)), -np.inf, 0)


def with_easing(model: LinearModel, elastic: Elastic) -> LinearModel:
    """Append a column for each group. A row with both limits is copied, so that each side is eased on its own."""
    count, rows = len(elastic.groups), np.concatenate([np.zeros(0, np.intp), *elastic.groups])
    group = np.repeat(np.arange(count), list(map(len, elastic.groups)))
    floor = elastic.is_floor[group]
    sides = np.where(floor, model.row_lower[rows], -np.inf), np.where(floor, np.inf, model.row_upper[rows])
    apart = model.without_rows(rows).with_rows(model.matrix[rows], *sides)
    copies = model.matrix.shape[0] + np.arange(len(rows))
    return apart.elastic([copies[group == each] for each in range(count)], elastic.cost)


@kernel()
def _totals(mine: Mine, cell: Array, cells: int) -> tuple[Array, Array]:
    """A step's coefficients go to its own variable, and with the other sign to the one before."""
    blocks, periods, options = cell.shape
    resources = mine.use.shape[2]
    value, use = np.zeros(cells), np.zeros((periods * resources, cells))
    for b in range(blocks):
        before = -1
        for t in range(periods):
            for k in range(options):
                own = cell[b, t, k]
                if own == before:
                    continue
                for column, sign in ((own, 1.0), (np.int32(before), -1.0 if before >= 0 else 0.0)):
                    value[column] += sign * (mine.discount[t] * mine.value[b, k] - mine.left[b])
                    for r in range(resources):
                        use[t * resources + r, column] += sign * mine.use[b, k, r]
                before = own
    return value, use


@kernel()
def arcs_between(above: Links, cell: Array, cells: int) -> Array:
    """List each arc between two cells as tail * cells + head. Most repeats are caught by a table of recent arcs."""
    blocks, periods, options = cell.shape
    flat, recent, arcs = cell.reshape(blocks, periods * options), np.full(RECENT, -1), [0][:0]

    def add(tail: int, head: int) -> None:
        if tail != head:
            arc = signed(tail) * cells + head
            if recent[arc & (RECENT - 1)] != arc:
                recent[arc & (RECENT - 1)] = arc
                arcs.append(arc)

    for b in range(blocks):
        for s in range(periods * options - 1):
            add(flat[b, s], flat[b, s + 1])
        for j in range(above.first[b], above.first[b + 1]):
            a = above.node[j]
            for s in range(options - 1, periods * options, options):
                add(flat[b, s], flat[a, s])
    return np.array(arcs)
