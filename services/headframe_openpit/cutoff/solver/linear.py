"""The linear programme, whose columns are generated as they are needed. Cash arrives at the end of each year.

w[m]     share of a pushback worked in mode m: in one year, at one cut-off and one lowest grade stocked
y[p, t]  share of pushback p mined by the end of year t
θ[t]     share of year t worked

sum of w[m] over the modes of p in t  =  y[p, t] - y[p, t - 1]
y[p + 1, t] <= y[p, t]
load of the modes on each stage in t, piles included  <=  capacity θ[t]
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_openpit.cutoff.solver.curves import ORE, PILE_PRODUCT, PRODUCT, Curves
from headframe_openpit.cutoff.solver.pricing import Modes, Prices, Windows
from headframe_orebody.table import Array
from headframe_runtime.backends.highs import Lp
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

SCALE = 1e3
"""The deposit's turnover, and its whole load on a stage, in the model's units."""
OVERLOAD_PRICE = 1e3
"""A stage may be overloaded at this price, so that the model has prices even before it has the modes that it needs."""
SETTLED = 1e-7
SPARE = 1e-4
"""Of the last year allowed, so that rounding leaves no rock over. The bound still counts all of that year."""


class Solution(NamedTuple):
    modes: Modes
    """Those in use."""
    share: Array
    done: Array
    worked: Array
    stage_price: Array
    estimate: float
    """No policy in these windows with tabulated cut-offs is worth more."""


class Master:
    def __init__(self, curves: Curves) -> None:
        self._curves = curves
        terms = curves.problem
        self._shape = pushbacks, years = len(curves.tonnes), terms.max_years
        self._money = curves.turnover / SCALE
        whole = [curves.tonnes.sum()] * 2 + [curves.tonnes @ curves.above[PRODUCT].max(axis=1) or 1.0]
        self._unit = np.array(whole)[:, None] / SCALE
        self._limited = np.isfinite(terms.capacity[:, :years])
        self._free = Prices.at(curves, np.zeros((3, years)))
        model = self._frame()
        self._lp = Lp(model, presolve="off")
        self.rows, self._fixed_columns = model.matrix.shape
        self._modes: dict[tuple[int, ...], None] = {}
        for cutoff in (0, curves.may_dump_below - 1):
            self._add(Modes(*np.indices(self._shape).reshape(2, -1), *np.full((2, pushbacks * years), cutoff)))

    @property
    def columns(self) -> int:
        return int(self._fixed_columns) + len(self._modes)

    def solve(self, windows: Windows, enough: float, clock: Clock) -> Solution | None:
        """Add modes until none pays, or the estimate falls to `enough`. None if the solver stops short."""
        self._restrict(windows)
        pushbacks, years = self._shape
        tonnes = self._curves.tonnes
        while True:
            outcome = self._lp.solve(clock)
            if outcome.x is None or outcome.objective is None:
                return None
            duals = -self._money * self._lp.row_duals()
            stage_price = np.maximum(duals[: 3 * years].reshape(3, years), 0) / self._unit * self._limited
            prices = Prices.at(self._curves, stage_price)
            best = prices.best_modes(windows)
            worth = prices.worth(best)
            estimate = prices.bound(windows, best, worth)
            value = -self._money * outcome.objective
            gain = tonnes[best.pushback] * worth - duals[(3 + best.pushback) * years + best.year]
            slack = SETTLED * abs(value)
            if estimate <= max(enough, value + slack) or not self._add(
                Modes(*np.array(best)[:, gain > slack / pushbacks / 2])
            ):
                break
        done, worked, _, share = np.split(outcome.x, np.cumsum([pushbacks * years, years, 3 * years]))
        used = share > 1e-9
        modes = Modes(*np.array(list(self._modes)).T[:, used])
        return Solution(modes, share[used], done.reshape(self._shape), worked, stage_price, estimate)

    def _frame(self) -> LinearModel:
        """Columns y, θ and the overloads. Rows for the capacities, the shares mined and the order."""
        pushbacks, years = self._shape
        eye = sparse.eye_array
        capacity = np.where(self._limited, self._curves.problem.capacity[:, :years], 0) / self._unit
        capacity[:, -1] *= 1 - SPARE
        blocks = [
            [None, sparse.vstack([sparse.diags_array(-each) for each in capacity]), -eye(3 * years)],
            [sparse.kron(eye(pushbacks), eye(years, k=-1) - eye(years)), None, None],
            [sparse.kron(sparse.csr_array(np.diff(np.eye(pushbacks), axis=0)), eye(years)), None, None],
        ]
        cells, ordered = pushbacks * years, (pushbacks - 1) * years
        overload = OVERLOAD_PRICE * (1 - self._free.open_year.sum() / self._curves.turnover)
        cost = np.concatenate([np.zeros(cells), -self._free.open_year / self._money, np.full(3 * years, overload)])
        return LinearModel(
            cost,
            np.zeros(len(cost)),
            np.full(len(cost), np.inf),
            sparse.block_array(blocks, format="csr"),
            np.concatenate([np.full(3 * years, -np.inf), np.zeros(cells), np.full(ordered, -np.inf)]),
            np.concatenate([np.where(self._limited, 0, np.inf).ravel(), np.zeros(cells + ordered)]),
        )

    def _restrict(self, windows: Windows) -> None:
        year = np.arange(self._shape[1])
        lower = np.vstack([year >= windows.last[:, None], year < windows.first[-1]])
        upper = np.vstack([year >= windows.starts()[:, None], year <= windows.last[-1]])
        self._lp.set_bounds(np.arange(lower.size), lower.ravel().astype(float), upper.ravel().astype(float))

    def _add(self, offered: Modes) -> bool:
        """Return whether any was new."""
        new = [each for each in map(tuple, np.transpose(offered).tolist()) if each not in self._modes]
        if not new:
            return False
        self._modes |= dict.fromkeys(new)
        modes = Modes(*np.array(new).T)
        curves = self._curves
        years = self._shape[1]
        tonnes = curves.tonnes[modes.pushback]
        pile = curves.problem.stockpile
        direct, kept = (tonnes * curves.above[:, modes.pushback, each] for each in (modes.cutoff, modes.lowest))
        later = np.minimum(modes.year + (pile.hold_years if pile else 0), years - 1)
        stage = np.array([0, 1, 2, 1, 2])
        load = np.vstack([tonnes, direct[[ORE, PRODUCT]], (kept - direct)[[ORE, PILE_PRODUCT]]]) / self._unit[stage]
        rows = np.vstack(
            [stage[:, None] * years + [*[modes.year] * 3, later, later], (3 + modes.pushback) * years + modes.year]
        )
        entries = np.vstack([load, np.ones(len(new))]).ravel(), (rows.ravel(), np.tile(np.arange(len(new)), len(rows)))
        cost = -tonnes * self._free.worth(modes) / self._money
        self._lp.add_columns(cost, sparse.csc_array(entries, shape=(self.rows, len(new))))
        return True
