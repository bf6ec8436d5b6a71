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

FIRST_STEPS, GROWTH, FIRST_WEIGHT = 40, 1.25, 0.1


class Relaxed(NamedTuple):
    x: Array
    bound: float
    """On what can be gained, which is minus the cost."""
    loss: Array
    """By column, the least by which any solution that has it falls short of that bound."""


def relax(model: LinearModel, clock: Clock) -> Iterator[Relaxed]:
    """Yield after each run of steps. The next starts from their mean."""
    matrix, cost, ceiling = model.matrix.astype("f4"), model.cost.astype("f4"), model.row_upper.astype("f4")
    transposed, (column_scale, row_scale) = matrix.T.tocsr(), _scales(model)
    x, prices, steps, weight = np.zeros_like(cost), np.zeros_like(ceiling), float(FIRST_STEPS), FIRST_WEIGHT
    while not clock.expired:
        column_step, row_step = column_scale / weight, row_scale * weight
        first_x, first_prices = x, prices
        x_sum, price_sum, taken = np.zeros(len(x)), np.zeros(len(prices)), 0
        while taken < steps and not (taken and clock.expired):
            before, x = x, np.clip(x - column_step * (cost + transposed @ prices), 0, 1)
            prices = np.maximum(prices + row_step * (matrix @ (2 * x - before) - ceiling), 0)
            x_sum += x
            price_sum += prices
            taken += 1
        x, prices, steps = (x_sum / taken).astype(np.float32), (price_sum / taken).astype(np.float32), steps * GROWTH
        # The side that has moved further gets the longer steps, as in PDLP (Applegate and others, 2021).
        moved = np.sum((prices - first_prices) ** 2.0 / row_scale), np.sum((x - first_x) ** 2.0 / column_scale)
        weight = float(weight * (moved[0] / moved[1]) ** 0.5) ** 0.5 if all(moved) else weight
        reduced = model.cost + prices.astype(float) @ model.matrix
        yield Relaxed(x, float(prices @ model.row_upper - reduced[reduced < 0].sum()), np.maximum(reduced, 0))


def _scales(model: LinearModel) -> tuple[Array, Array]:
    """Return safe steps for columns and rows. Values are skewed, so each is scaled by the money at stake near it."""
    sizes, stake = abs(model.matrix), np.abs(model.cost) + 1e-3 * np.abs(model.cost).mean()
    row_stake = sizes @ stake / sizes.sum(axis=1)
    column_scale = 1 / np.maximum(row_stake @ sizes, 1e-6 * stake)
    return column_scale.astype(np.float32), (row_stake / sizes.sum(axis=1)).astype(np.float32)
