"""The objective and the rows on the whole cave, as linear forms in each period's totals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.cave.solver.scaled import ACTIVE, FIRST_REALISED, METAL, MONEY, NEW, TONNES, Cave

TOLERANCE = 2e-6
BREACH_PRICE = 50.0
"""For breaking a limit by a usual drawpoint's draw, or by one drawpoint: many times what that makes."""


class _Row(NamedTuple):
    period: int
    terms: dict[int, float]
    limit: float
    rule: Rule | None
    charge: float = np.inf


@dataclass(frozen=True)
class Ledger:
    """Maximise cash @ totals, less the charges, subject to rows @ totals <= limit.

    Totals are flat, period by period.
    """

    cash: Array
    rows: sparse.csr_array
    limit: Array
    charge: Array
    """For each unit by which a row is exceeded. It is infinite for a row that must hold."""
    period: Array
    rules: tuple[Rule | None, ...]

    @property
    def is_hard(self) -> Array:
        return np.isinf(self.charge)

    def excess(self, totals: Array) -> Array:
        return np.asarray(self.rows @ totals.ravel() - self.limit)

    def score(self, totals: Array) -> tuple[float, Array]:
        """Return the objective, and how far each row that must hold is broken."""
        excess = np.maximum(self.excess(totals), 0)
        is_hard = self.is_hard
        objective = self.cash @ totals.ravel() - self.charge[~is_hard] @ excess[~is_hard]
        return float(objective), np.where(is_hard & (excess > TOLERANCE), excess, 0.0)


def ledger_of(cave: Cave) -> Ledger:
    width = cave.amounts.shape[2] + 2
    rows = [*_limit_rows(cave), *_target_rows(cave)]
    cash = np.zeros((cave.periods, width))
    cash[:, MONEY] = cave.problem.discount
    entries = [
        (at, row.period * width + total % width, factor)
        for at, row in enumerate(rows)
        for total, factor in row.terms.items()
    ]
    at, column, factor = np.reshape(entries, (-1, 3)).T
    return Ledger(
        cash.ravel(),
        sparse.csr_array((factor, (at.astype(int), column.astype(int))), shape=(len(rows), cash.size)),
        np.array([each.limit for each in rows]),
        np.array([each.charge for each in rows]),
        np.array([each.period for each in rows], int),
        tuple(each.rule for each in rows),
    )


def _limit_rows(cave: Cave) -> Iterator[_Row]:
    """tonnes, active or new <= limit;  metal - grade * tonnes <= 0;  and the floors, with their signs changed."""
    for rule, measure, periods in cave.problem.limits:
        sign = 1.0 if rule.side == "max" else -1.0
        terms, limit = {
            "t": ({TONNES: sign}, rule.limit / cave.t_unit),
            "grade": ({METAL: sign, TONNES: -sign * rule.limit / cave.grade_unit}, 0.0),
            "active": ({ACTIVE: sign}, rule.limit),
            "new": ({NEW: sign}, rule.limit),
        }[measure]
        if rule.side == "max" or rule.limit > 0:
            yield from (_Row(period, terms, sign * limit, rule) for period in periods.tolist())


def _target_rows(cave: Cave) -> Iterator[_Row]:
    """metal - target * tonnes <= excess, and >= -shortfall, in each period and realisation."""
    if (target := cave.problem.target) is None:
        return
    realised = range(FIRST_REALISED, cave.amounts.shape[2])
    scale = cave.grade_unit * cave.t_unit / cave.money_unit / len(realised)
    for sign, penalty in ((1.0, target.excess_penalty), (-1.0, target.shortfall_penalty)):
        for period, discount in enumerate(cave.problem.discount if penalty else ()):
            for metal in realised:
                terms = {metal: sign, TONNES: -sign * target.grade / cave.grade_unit}
                yield _Row(period, terms, 0.0, None, penalty * scale * discount)
