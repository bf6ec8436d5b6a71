"""Annealing of the blocks' fates, under a railway that is only limits and rates."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.port.solver import moves
from headframe_openpit.port.solver.books import empty_books
from headframe_openpit.port.solver.model import LEAST, MOST, SHORTFALL, Model
from headframe_openpit.uncertainty.ground import Ground
from headframe_openpit.uncertainty.sequence import sequence_from
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

BATCH = 20_000
FEWEST_BATCHES = 40
COLD = 3e-4
"""The last temperature, as heat: a share of the penalty for being one block short."""
SLACK_T = 1e-3


class Found(NamedTuple):
    """The lesser of two is the better."""

    overrun_t: float
    """By how much it breaks the firm limits."""
    cost: float
    fate: Array


def anneal(ground: Ground, model: Model, fate: Array, count: int, heat: float, seed: int, clock: Clock) -> Found:
    """Return the best fates seen in `count` moves. If the clock would run out first, it is the clock that cools."""
    periods = len(model.discount)
    limit = model.limit
    books = empty_books(model, fate)
    sequence = sequence_from(np.full(len(fate) + 1, periods, np.int16), periods, seed)
    cost = (np.maximum(limit[..., LEAST], 0) * limit[..., SHORTFALL]).sum() + moves.load(ground, model, books, sequence)
    one_block = model.tonnes.sum() / max(np.count_nonzero(model.tonnes), 1) * limit[0, ~model.firm, SHORTFALL].mean()

    def now() -> Found:
        overrun = np.maximum(limit[..., LEAST] - books.used, books.used - limit[..., MOST])[:, model.firm]
        return Found(overrun[overrun > SLACK_T].sum(), cost, books.fate)

    batches = max(count // BATCH, FEWEST_BATCHES)
    best = now()._replace(fate=fate)
    seconds = clock.seconds_left
    for batch in range(batches):
        if clock.expired:
            break
        done = max(batch / batches, 1 - 2 * clock.seconds_left / seconds) / 0.95
        temperature = one_block * heat * (COLD / heat) ** done * (done < 1)
        cost += moves.attempt(ground, model, books, sequence, count // batches, temperature)
        if (found := now())[:2] < best[:2]:
            best = found._replace(fate=books.fate.copy())
    return best
