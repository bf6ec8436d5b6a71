"""The cost of the blocks' fates, kept up to date as they change."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.port.problem import WASTE
from headframe_openpit.port.solver.model import (
    EXCESS,
    LEAST,
    MISS_COST,
    MOST,
    PERIOD,
    PRODUCT,
    SHIPPED,
    SHORTFALL,
    SITE,
    Model,
)
from headframe_openpit.uncertainty.sequence import MOST_MOVED
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel, lean, lean_inlined

KEPT, ON_TRIAL = range(2)
WHOSE = PRODUCT + 1
"""The column of `undo` that follows a fate."""


class Books(NamedTuple):
    fate: Array
    used: Array
    """Laid out as the model's limits are."""
    metal: Array
    """By period, product and assay."""
    missed: Array
    """By version, period and product: the penalty on grades. A negative one on trial is yet to be worked out."""
    undo: Array
    """Rows of an old fate, and WHOSE it was."""


def empty_books(model: Model, fate: Array) -> Books:
    periods, products, _, assays = model.band.shape
    metal, undo = np.zeros((periods, products, assays)), np.zeros((2 * MOST_MOVED + 4, WHOSE + 1), np.intp)
    return Books(fate.copy(), np.zeros(model.limit.shape[:2]), metal, np.zeros((2, periods, products)), undo)


@lean_inlined
def _use(limit: Array, used: Array, t: int, row: int, tonnes: float) -> float:
    before = used[t, row]
    used[t, row] = after = before + tonnes
    over = max(after - limit[t, row, MOST], 0.0) - max(before - limit[t, row, MOST], 0.0)
    short = max(limit[t, row, LEAST] - after, 0.0) - max(limit[t, row, LEAST] - before, 0.0)
    return over * limit[t, row, EXCESS] + short * limit[t, row, SHORTFALL]  # type: ignore[no-any-return]


@lean
def enter(model: Model, books: Books, node: int, sign: float) -> float:
    """Enter a node's fate, or with a sign of -1 take it out. Returns the rise in all but the penalty on grades."""
    limit, used, fate, never = model.limit, books.used, books.fate, len(model.discount)
    t, site, shipped, product = fate[node, PERIOD], fate[node, SITE], fate[node, SHIPPED], fate[node, PRODUCT]
    if t == never:
        return 0.0
    tonnes, mine, mines = sign * model.tonnes[node], model.mine[node], len(model.digging)
    rise = model.discount[t] * tonnes * model.digging[mine, site] + _use(limit, used, t, mine, tonnes)
    if site == WASTE:
        return rise + _use(limit, used, never, mine, tonnes)  # type: ignore[no-any-return]
    stockpile_row = mines + model.band.shape[1] + site - 1 - model.areas
    for held in range(t, shipped):
        rise += _use(limit, used, held, stockpile_row, tonnes)
    if shipped < never:
        rise += model.discount[shipped] * tonnes * model.shipping[site]
        rise += _use(limit, used, shipped, mines + product, tonnes)
        first_rail_row = used.shape[1] - len(model.weight)
        for row in range(len(model.weight)):
            rise += _use(limit, used, shipped, first_rail_row + row, tonnes * model.weight[row, model.area[site]])
        for assay in range(model.grade.shape[1]):
            books.metal[shipped, product, assay] += tonnes * model.grade[node, assay]
        books.missed[ON_TRIAL, shipped, product] = -1
    return rise  # type: ignore[no-any-return]


@kernel(fastmath={"reassoc", "nsz", "nnan"}, _nrt=False)
def regrade(band: Array, blend_t: Array, metal: Array, missed: Array) -> float:
    """Work out the penalty of each blend that has changed, and return the rise."""
    rise = 0.0
    for t in range(band.shape[0]):
        for p in range(band.shape[1]):
            if missed[ON_TRIAL, t, p] < 0:
                total, tonnes = 0.0, blend_t[t, p]
                for a in range(band.shape[3]):
                    under = tonnes * band[t, p, LEAST, a] - metal[t, p, a]
                    over = metal[t, p, a] - tonnes * band[t, p, MOST, a]
                    total += max(under, over, 0.0) * band[t, p, MISS_COST, a]
                missed[ON_TRIAL, t, p], rise = total, rise + total - missed[KEPT, t, p]
    return rise


@lean_inlined
def settle(missed: Array, keep: bool) -> None:
    for t in range(missed.shape[1]):
        for p in range(missed.shape[2]):
            missed[KEPT, t, p] = missed[ON_TRIAL, t, p] = missed[ON_TRIAL if keep else KEPT, t, p]


@lean
def in_turn(model: Model, fate: Array, node: int) -> bool:
    """Whether a stockpiled node leaves after all that are ahead of it, and before all that are behind."""
    for other in range(len(fate)):
        if fate[other, SITE] == fate[node, SITE] and fate[other, PERIOD] < len(model.discount):
            behind = fate[other, PERIOD] - fate[node, PERIOD] or model.rank[other] - model.rank[node]
            if behind * (fate[other, SHIPPED] - fate[node, SHIPPED]) < 0:
                return False
    return True
