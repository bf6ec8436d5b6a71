"""The best sound plan so far, and the bound."""

from collections.abc import Callable

import numpy as np

from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.solver import splitting
from headframe_openpit.schedule.solver.mine import Schedule
from headframe_openpit.schedule.solver.reduction import Reduction
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

SPLITTING_SECONDS = 0.5


class Incumbent:
    """Takes schedules in the mine's units, and passes each better one on as a plan in the user's."""

    def __init__(self, reduced: Reduction, run: Run, on_plan: Callable[[Plan], None]) -> None:
        self._reduced = reduced
        self._mine = reduced.mine
        self._run = run
        self._on_plan = on_plan
        self.value = -np.inf
        self.bound = np.inf
        self.schedule: Schedule | None = None
        self.nearest_miss: Schedule | None = None
        self.infeasible = False
        self._least_excess = np.inf
        self.limit(reduced.ceiling)

    @property
    def proven(self) -> bool:
        money = self._reduced.money
        return self.schedule is not None and self._run.within_gap(self.value * money, self.bound * money)

    @property
    def settled(self) -> bool:
        return self.infeasible or self.proven

    def limit(self, bound: float) -> None:
        self.bound = min(self.bound, bound)
        self._run.bound = self.bound * self._reduced.money

    def offer(self, schedule: Schedule, price: Array | None = None) -> None:
        """Offer a schedule. With the LP's prices, its blocks are also shared out, if the problem allows that."""
        mine = self._mine
        share = None
        if price is not None and self._reduced.problem.split_blocks and mine.value.shape[1] > 1:
            share = splitting.best_shares(mine, schedule, price, Clock.after(SPLITTING_SECONDS))
        self.offer_shares(schedule.period, np.eye(mine.value.shape[1])[schedule.option] if share is None else share)

    def offer_shares(self, period: Array, share: Array) -> None:
        mine = self._mine
        used = np.zeros((self._mine.periods + 1, self._mine.use.shape[2]))
        np.add.at(used, period, np.einsum("bk,bkr->br", share, mine.use))
        value = float(np.append(mine.discount, 0)[period] @ (share * mine.value).sum(axis=1))
        if not mine.keeps_limits(used[:-1]):
            if (excess := mine.excess(used[:-1]).sum()) < self._least_excess:
                self._least_excess = excess
                self.nearest_miss = Schedule.of(period, share.argmax(axis=1))
        elif value > self.value + 1e-9:
            self.value = value
            self.schedule = Schedule.of(period, share.argmax(axis=1))
            self._on_plan(self._reduced.plan(period, share))
