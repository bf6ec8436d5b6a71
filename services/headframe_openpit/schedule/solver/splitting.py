"""With the periods fixed, sharing blocks between destinations is an LP."""

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import Lp
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

FREE_BLOCKS = 200
"""In each period, only this many may change: those nearest to the cut-off."""


def best_shares(mine: Mine, schedule: Schedule, price: Array, clock: Clock) -> Array | None:
    """Return shares by block and option, or None if none keep the limits."""
    options, resources = mine.use.shape[1:]
    share = np.eye(options)[schedule.option]
    free = _near_cut_off(mine, schedule, price)
    count = len(free)
    period = schedule.period[free].astype(np.intp)
    fixed = mine.used(
        schedule._replace(period=np.where(np.isin(np.arange(mine.blocks), free), mine.periods, schedule.period))
    )

    row = np.broadcast_to(period[:, None, None] * resources + np.arange(resources), (count, options, resources))
    column = np.repeat(np.arange(count * options), resources)
    use = sparse.csr_array((mine.use[free].ravel(), (row.ravel(), column)), shape=(fixed.size, count * options))
    cost = -(mine.discount[period, None] * mine.value[free]).ravel()
    model = LinearModel(
        cost, np.zeros_like(cost), np.ones_like(cost), use, (mine.lower - fixed).ravel(), (mine.upper - fixed).ravel()
    )
    whole = sparse.kron(sparse.eye_array(count), np.ones((1, options)))
    x = Lp(model.with_rows(whole, 1, 1), primal_feasibility_tolerance=1e-10).solve(clock).x
    if x is None:
        return None
    share[free] = x.reshape(count, options).round(12).clip(0, 1)
    return share


def _near_cut_off(mine: Mine, schedule: Schedule, price: Array) -> Array:
    """Take half from the blocks at their best-paying destination and half from the rest, in case the prices are off."""
    chosen = [np.zeros(0, np.intp)]
    for t in range(mine.periods):
        for at_best in (True, False):
            blocks = np.flatnonzero((schedule.period == t) & (mine.options > 1) & ((schedule.option == 0) == at_best))
            worth = mine.discount[t] * mine.value[blocks] - mine.use[blocks] @ price[t]
            own = np.arange(worth.shape[1]) == schedule.option[blocks, None]
            other = ~own & (np.arange(worth.shape[1]) < mine.options[blocks, None])
            margin = worth[own] - worth.max(axis=1, where=other, initial=-np.inf)
            chosen.append(blocks[np.argsort(margin, kind="stable")[: FREE_BLOCKS // 2]])
    return np.concatenate(chosen)
