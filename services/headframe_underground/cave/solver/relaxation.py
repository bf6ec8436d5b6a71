"""The bound: a Lagrangian relaxation of the rows on the whole cave.

At any prices, the best spell of each unit for each start is known exactly, and the best starts under precedence are a
maximum closure. So every set of prices gives a valid bound, and the best is that of the convex hull of all the other
rules, but for those on neighbours and single peaks. A box-step cutting-plane method looks for those prices.
"""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_orebody.closure.solver import Closure, OverTime
from headframe_orebody.slopes import Arcs
from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel, Outcome
from headframe_runtime.clock import Clock
from headframe_underground.cave.solver.ledger import BREACH_PRICE
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.pricing import Priced, priced

FIRST_BOX, SMALLEST_BOX = 0.1, 0.005
WIDEN = 1.3
NARROW = 0.9
SLACK = 1e-4


@dataclass(frozen=True)
class Blend:
    """The master's mixture of whole schedules."""

    weight: Array
    start: Array
    """By schedule and unit."""


class Relaxation:
    def __init__(self, setting: Setting, starts: Array, prices: Array, most_price: float = np.inf) -> None:
        """It begins at `prices`. With a `most_price` any row may be broken at that, and the bound is only a guide."""
        cave, ledger, units, _ = self._setting = setting
        before, after = units.arcs.T.astype(np.int32)
        self._closure = Closure(OverTime(Arcs(len(units), after, before), cave.periods))
        self._closure.solve(np.zeros(self._closure.nodes))
        self._master = highs.Lp(_empty_master(len(ledger.limit)))
        self._master.prefer(primal=True)
        self._starts = starts
        self._schedules: list[Array] = []
        self._most = np.minimum(ledger.charge, most_price)
        self._next = np.minimum(prices, self._most)
        # Late rows, and rows with a small charge, have small prices, and so take small steps.
        discount = cave.problem.discount
        self._scale = np.minimum(discount[ledger.period] / discount[0] if discount[0] else 1.0, 5 * ledger.charge)
        self._box = FIRST_BOX * self._scale
        self._held_back = np.zeros(len(ledger.limit))
        self.bound = np.inf
        self.best: Priced | None = None

    def step(self, tolerance: float, pool: Executor, clock: Clock) -> bool:
        """Try the next prices.

        Returns False once the bound is within a share `tolerance` of its best, or time is up.
        """
        cave, ledger, _, _ = self._setting
        if (found := priced(cave, ledger, self._next, self._starts, pool, clock)) is None:
            return False
        self._add(found)
        if self.best is None or self.bound == -np.inf:
            return False
        low = np.maximum(self.best.prices - self._box, 0)
        high = np.minimum(self.best.prices + self._box, self._most)
        if (master := self._solve(low, high, clock)).x is None:
            return False
        self._next = np.clip(-self._master.row_duals()[:-1], low, high)
        over, under, _ = np.split(master.x, [len(low), 2 * len(low)])
        self._resize(1 * ((over > SLACK) & (high < self._most)) - ((under > SLACK) & (low > 0)))
        # Within the box there may be little to gain only because it is small.
        return not (self._is_near(master, tolerance) and self._is_near(self._solve_wide(clock), tolerance))

    def blend(self, clock: Clock) -> Blend:
        """Return the best mixture that keeps the rows, or else the last schedule."""
        if (x := self._solve_wide(clock).x) is None:
            return Blend(np.ones(1), self._schedules[-1][None])
        weight = x[2 * len(self._box) :]
        used = np.flatnonzero(weight > 1e-9)
        return Blend(weight[used], np.array([self._schedules[each] for each in used]))

    def evaluate(self, prices: Priced) -> tuple[float, Array, Array]:
        """Return the bound that some prices give, and each unit's start and life in the schedule that attains it."""
        cave, ledger, units, _ = self._setting
        worth = units.total(prices.worth)
        unit = np.arange(len(units))
        never = np.where(units.any(prices.starts[:, 1] < cave.periods), -np.inf, 0.0)
        by_start = np.column_stack([worth.max(axis=2), never])
        is_allowed = np.isfinite(by_start)
        ruinous = -1 - 2 * np.abs(np.where(is_allowed, by_start, 0)).max(axis=1).sum()
        by_start[~is_allowed] = ruinous
        is_open = self._closure.solve_again(-np.diff(by_start).T.ravel()).reshape(cave.periods, -1)
        start = cave.periods - is_open.sum(axis=0)
        bound = self._closure.bound() + by_start[:, -1].sum() + prices.prices @ ledger.limit
        life = worth[unit, np.minimum(start, cave.periods - 1)].argmax(axis=1) + 1
        return float(bound) if is_allowed[unit, start].all() else -np.inf, start, life

    def _add(self, prices: Priced) -> None:
        """Find the best schedule at some prices, and give it to the master."""
        cave, ledger, units, _ = self._setting
        bound, start, life = self.evaluate(prices)
        if bound < self.bound:
            self.bound = bound
            self.best = prices
        else:
            self._box = np.maximum(NARROW * self._box, SMALLEST_BOX * self._scale)
        if bound > -np.inf:
            totals = cave.totals(prices.plan(start[units.label], life[units.label]))
            column = sparse.csc_array(np.append(ledger.excess(totals), 1.0)[:, None])
            self._master.add_columns(np.array([-ledger.cash @ totals.ravel()]), column)
            self._schedules.append(start.astype(np.int16))

    def _resize(self, held_back: Array) -> None:
        """Widen the box of a row whose price the same side of it has held back twice running."""
        self._box *= np.where(held_back * self._held_back > 0, WIDEN, 1)
        self._held_back = held_back

    def _solve(self, low: Array, high: Array, clock: Clock) -> Outcome:
        self._master.set_cost(np.concatenate([high, -low]))
        return self._master.solve(clock)

    def _solve_wide(self, clock: Clock) -> Outcome:
        assert self.best is not None
        return self._solve(0 * self._box, np.minimum(2 * self.best.prices + BREACH_PRICE, self._most), clock)

    def _is_near(self, master: Outcome, tolerance: float) -> bool:
        return master.objective is not None and self.bound + master.objective <= tolerance * abs(self.bound) + 1e-7


def _empty_master(rows: int) -> LinearModel:
    """The schedules' weights add up to 1. A row may be over, at the top of its box, or under, at the bottom."""
    slack = sparse.eye_array(rows + 1, rows, format="csr")
    sides = np.append(np.zeros(rows), 1.0)
    zeros = np.zeros(2 * rows)
    return LinearModel(zeros, zeros, zeros + np.inf, sparse.hstack([-slack, slack], format="csr"), sides, sides)
