"""The money and the limits of a problem, as one small LP over totals. It knows nothing of slopes or of mixing.

Every row is `sum <= limit`, and may be exceeded at a fine: a goal's penalty, or for a hard limit more than it could
be worth. So every stage has a solution, and prices that point towards a sound one.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_openpit.schedule.general import site_rows
from headframe_openpit.schedule.general.site_rows import OWN, Rows, Shut, Term, closes, fixed_costs
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL, Slots, typical_total
from headframe_openpit.schedule.problem import Placement, Problem
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule

FINE = 1000.0


@dataclass(frozen=True)
class Site:
    """Totals are numbered by slot and then attribute. The site's own columns are by-products placed, and then
    how far the mine has closed by each period.
    """

    problem: Problem
    slots: Slots
    amounts: Array
    """By row that might be mined, with the opening stocks last, and by attribute."""
    scale: Array
    """One unit of each attribute, in the user's."""
    tonnes: int
    metals: dict[str, int]
    """The attribute of each grade, if linear stockpile models are to be tried."""
    money: float
    """One unit of it, in the user's."""
    value: Array
    matrix: sparse.csr_array
    """Over the totals and then the site's own columns, as `value` is."""
    limit: Array
    fine: Array
    hard: Array
    period: Array
    """By row, the last that it covers."""
    rows_of: dict[Hashable, list[int]]
    """By Rule or Shut."""
    row_scale: Array
    placements: list[Placement]
    """The tonnes in one unit of each own column."""

    @property
    def totals(self) -> int:
        return self.slots.count * len(self.scale)

    @property
    def columns(self) -> int:
        return len(self.value) - self.totals

    @property
    def fixed(self) -> float:
        """The fixed costs of the longest life, which every LP leaves out."""
        return float(fixed_costs(self.problem)[-1] / self.money)

    def limits(self, shut: Iterable[Shut]) -> Array:
        limit = self.limit.copy()
        limit[[row for each in shut for row in self.rows_of[each]]] = 0
        return limit


def _largest(matrix: sparse.csr_array) -> Array:
    return np.asarray(abs(matrix).max(axis=1).toarray().ravel())


def _row_scale(matrix: sparse.csr_array, totals: int, limit: Array) -> Array:
    """Scale each row by its largest entry on a total; failing that, on an own column; or else by its limit."""
    on_totals, on_any = _largest(matrix[:, :totals]), _largest(matrix)
    largest = np.where(on_totals > 0, on_totals, on_any / np.where(on_any == 1, PERIOD_TOTAL, 1))
    return np.where(largest > 0, largest, np.where(np.isfinite(limit) & (limit != 0), np.abs(limit), 1))


def site_of(problem: Problem, blocks: Array) -> Site:
    """Build the LP for the blocks that might be mined."""
    rows = Rows(problem, np.append(blocks, [each.opening for each in problem.stockpiles]).astype(np.intp))
    for capacity in problem.capacities:
        site_rows.add_capacity(rows, capacity)
    for window in problem.windows:
        site_rows.add_window(rows, window)
    for add in (
        site_rows.add_stockpile_capacities,
        site_rows.add_dumps,
        site_rows.add_by_products,
        site_rows.add_mining_times,
    ):
        add(rows)
    metals = {
        name: rows.attributes.index(problem.weights_t * each) for name, each in problem.grades.items() if problem.trials
    }
    cash = site_rows.money_terms(rows)
    width = len(rows.attributes.columns)
    totals = rows.slots.count * width

    def matrix_of(lines: list[list[Term]]) -> sparse.csr_array:
        slot, at, factor = np.array([term for each in lines for term in each], float).reshape(-1, 3).T
        where = (
            np.repeat(np.arange(len(lines)), list(map(len, lines))),
            np.where(slot == OWN, totals + at, slot * width + at),
        )
        return sparse.csr_array(
            (factor, np.array(where, np.int32)),
            shape=(len(lines), totals + len(rows.placements) + problem.periods * closes(problem)),
        )

    best = np.nan_to_num(np.fmax.reduce(problem.value[blocks], axis=1))
    money = typical_total(best) * problem.discount[0] / problem.periods / PERIOD_TOTAL
    matrix = matrix_of([each.terms for each in rows.rows])
    owners = [each.owner for each in rows.rows]
    limit = np.array([each.limit for each in rows.rows], float)
    period = np.array([each.period for each in rows.rows], int)
    row_scale = _row_scale(matrix, totals, limit) if owners else np.zeros(0)
    penalty = np.array([problem.goals.get(each, np.nan) if isinstance(each, Rule) else np.nan for each in owners])
    goal_fine = penalty * problem.discount[period] * row_scale / money
    floors = {rule for each in problem.capacities for rule in each.floors}
    # With no sound plan, the nearest should raise a limit before it cuts a demand or drops a rule.
    is_a_limit = [isinstance(each, Rule) and each.value is not None and each not in floors for each in owners]
    fine = np.where(is_a_limit, 1, 10) * (FINE + 10 * np.nan_to_num(goal_fine).max(initial=0))
    rows_of: dict[Hashable, list[int]] = {}
    for row, owner in enumerate(owners):
        rows_of.setdefault(owner, []).append(row)
    return Site(
        problem=problem,
        slots=rows.slots,
        amounts=np.column_stack(rows.attributes.columns),
        scale=np.array(rows.attributes.scale),
        tonnes=rows.tonnes,
        metals=metals,
        money=money,
        value=matrix_of([cash]).toarray()[0] / money,
        matrix=sparse.csr_array(sparse.diags_array(1 / row_scale) @ matrix) if owners else matrix,
        limit=limit / row_scale,
        fine=np.where(np.isnan(penalty), fine, goal_fine),
        hard=np.isnan(penalty),
        period=period,
        rows_of=rows_of,
        row_scale=row_scale,
        placements=rows.placements,
    )
