"""Where a schedule falls short of the LP's, and so where to search."""

import numpy as np

from headframe_openpit.schedule.solver.mine import Mine, Schedule
from headframe_openpit.schedule.solver.relaxation import Relaxed, boundary_worth
from headframe_openpit.schedule.solver.start import WHOLE
from headframe_orebody.table import Array


class Guide:
    """At the LP's prices, the gap splits into a loss at the end of each period. Nearly all of it lies where the LP
    mines a fraction of one large shell, which no schedule can do.
    """

    def __init__(self, mine: Mine, relaxed: Relaxed) -> None:
        self.mine = mine
        self.price = relaxed.price
        self._mined = relaxed.mined
        self._gain = boundary_worth(mine, relaxed.price)[0].astype(np.float32)
        self._ideal = (self._gain * relaxed.mined.T).sum(axis=1, dtype=float)

    def loss(self, schedule: Schedule) -> Array:
        """By period: the worth of a better pit at its end, of its spare capacity, and of mending any excess."""
        mine = self.mine
        used = self.mine.used(schedule)
        mined = schedule.period <= np.arange(mine.periods)[:, None]
        shape = np.maximum(self._ideal - self._gain.sum(axis=1, dtype=float, where=mined), 0)
        spare = np.where(self.price > 0, mine.upper - used, np.where(self.price < 0, used - mine.lower, 0))
        return np.asarray(
            shape + np.abs(self.price * spare).sum(axis=1) + (mine.excess(used).sum(axis=1) + 0.1) * mine.delay
        )

    def doubtful_ore(self, blocks: Array, period: int, rng: np.random.Generator) -> int:
        """Draw a position in `blocks`: if there is any, of ore that the LP has part mined at the end of a period."""
        share = self._mined[blocks, period]
        pays = self.mine.value[blocks, 0] > 0
        weight = (pays & (share > WHOLE) & (share < 1 - WHOLE)) + 1e-3 * pays + 1e-6
        return int(rng.choice(len(blocks), p=weight / weight.sum()))
