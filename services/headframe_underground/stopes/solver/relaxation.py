"""An LP that is too large for the simplex method, by restarted primal-dual steps (Chambolle and Pock, 2011).

The model minimises, over 0 <= x <= 1, with rows that have only ceilings. Any prices of 0 or more then give a bound:

    cost @ x >= sum(min(0, cost + prices @ matrix)) - prices @ ceilings

so the bound holds however early the steps are stopped.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

FIRST_STEPS, GROWTH = 40, 1.25
WEIGHT = 30.0
"""About the ratio of a column's cost to a row's price. It changes the speed, and never the bound's validity."""


class Relaxed(NamedTuple):
    x: Array
    bound: float
    """On what can be gained, which is minus the cost."""
    loss: Array
    """By column, the least by which any solution that has it falls short of that bound."""


def relax(model: LinearModel, clock: Clock) -> Iterator[Relaxed]:
    """Yield after each run of steps. The next starts from their mean."""
    matrix = model.matrix.astype(np.float32)
    transposed, sizes = matrix.T.tocsr(), abs(matrix)
    # Values are skewed, so each row and column is scaled by the money at stake near it.
    stake = np.abs(model.cost) + 1e-3 * np.abs(model.cost).mean()
    row_stake = sizes @ stake / sizes.sum(axis=1) / WEIGHT
    row_step = (row_stake / sizes.sum(axis=1)).astype(np.float32)
    column_step = (1 / np.maximum(row_stake @ sizes, 1e-6 * stake)).astype(np.float32)
    cost, ceiling = model.cost.astype(np.float32), model.row_upper.astype(np.float32)
    x, prices, steps = np.zeros_like(cost), np.zeros_like(ceiling), float(FIRST_STEPS)
    while not clock.expired:
        x_sum, price_sum, taken = np.zeros(len(x)), np.zeros(len(prices)), 0
        while taken < steps and not (taken and clock.expired):
            before, x = x, np.clip(x - column_step * (cost + transposed @ prices), 0, 1)
            prices = np.maximum(prices + row_step * (matrix @ (2 * x - before) - ceiling), 0)
            x_sum += x
            price_sum += prices
            taken += 1
        x, prices, steps = (x_sum / taken).astype(np.float32), (price_sum / taken).astype(np.float32), steps * GROWTH
        reduced = model.cost + prices.astype(float) @ model.matrix
        yield Relaxed(x, float(prices @ model.row_upper - reduced[reduced < 0].sum()), np.maximum(reduced, 0))
