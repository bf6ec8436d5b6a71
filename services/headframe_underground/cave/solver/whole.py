"""The whole MILP, with every spell and profile. It is for small caves."""

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.solver.model import Model, Option, Setting
from headframe_underground.cave.solver.pricing import Priced

TINY, SMALL = 3_000, 12_000
"""Draws in all spells, times slices. The first goes straight to HiGHS, and the second once windows stop gaining."""


def whole_size(prices: Priced) -> int:
    lives = np.arange(1, prices.worth.shape[2] + 1)
    return int((np.isfinite(prices.worth).sum(axis=1) @ lives) @ prices.cave.draws.slices)


def whole_model(setting: Setting, prices: Priced, starts: Array) -> Model | None:
    """Only whether each spell is possible is read from `prices`. Returns None if a unit has no choice at all."""
    cave, _, units, _ = setting
    may_stay_shut = ~units.any(starts[:, 1] < cave.periods)
    options = {
        unit: [Option(start, age + 1) for start, age in np.argwhere(np.isfinite(worth)).tolist()]
        + [Option(cave.periods, 0)] * int(may_stay_shut[unit])
        for unit, worth in enumerate(units.total(prices.worth))
    }
    return Model(setting, options, np.zeros((len(cave), cave.periods))) if all(options.values()) else None
