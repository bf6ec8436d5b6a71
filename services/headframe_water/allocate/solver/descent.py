"""Successive linear programming: from any guess at the outlet concentrations to a local optimum.

Each step replaces flow * outlet by its tangent at the last point, and lets the outlets move within a trust radius.
The flows need no radius, because the error is the product of both moves. At radius 0 the LP is exact, so its
solution is a real plan. Rows are elastic, so a bad guess still gives a direction.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule
from headframe_water.allocate.problem import PURE_PPM
from headframe_water.allocate.solver.network import Design, Network
from headframe_water.allocate.solver.rows import QualityRows, flow_rows

PENALTY = 1e3
PUMPING_COST = 1e-6
"""Breaks ties against pointless circulation."""
MAX_STEPS = 60
STEPS_BEFORE_JUDGING = 8
SETTLED = 1e-9
SHRINK_ON_REVERSAL, SHRINK_EACH_STEP = 0.4, 0.9


@dataclass(frozen=True)
class Point:
    """Where a descent stands. It need not be feasible."""

    flows: Floats
    outlet: Floats
    merit: float = np.inf
    """Cost plus penalties, as the last LP saw them."""


class Descent:
    """With `explicit`, every rule is a row that can be priced or broken, and none is folded into a bound."""

    def __init__(self, network: Network, explicit: bool = False) -> None:
        self.network = network
        self._flow = flow_rows(network)
        self._quality = QualityRows(network, network.max_outlet if explicit else None, balances=True)
        self.low, self.high, _ = network.ranges
        if explicit:
            self.low = network.known
            self.high = np.where(network.is_mixer[:, None], PURE_PPM / network.ppm_unit, network.known)
        limits = np.concatenate([network.max_inlet, network.max_outlet])
        self.floor = np.where(limits > 0, limits, np.inf).min(axis=0, initial=1.0)
        """The smallest concentration that matters, by contaminant."""

        self._links = len(network.links)
        self._flow_rows = len(self._flow.rules)
        soft = [row for row, rule in enumerate(self._flow.rules) if rule]
        self.soft_rows = np.array([*soft, *range(self._flow_rows, self._flow_rows + len(self._quality))], np.intp)
        self.prices = np.full(len(self.soft_rows), PENALTY)
        self.cost = network.cost + PUMPING_COST
        self.min_flow = np.zeros(self._links)
        self.max_flow = np.full(self._links, np.inf)
        self.lp = highs.Lp(presolve="off", primal_feasibility_tolerance=1e-9)
        self._lay_out()

    def rules(self) -> list[Rule | None]:
        """Return the user's rule behind each row."""
        return self._flow.rules + self._quality.rules()

    def _lay_out(self) -> None:
        """Fix the sparsity pattern. Columns are the flows, the moves of the mixers' outlets, and the slacks."""
        network, quality, flow = self.network, self._quality, self._flow.model
        move = np.full(network.known.shape, -1)
        self._moves = move[network.mixers].size
        move[network.mixers] = self._links + np.arange(self._moves).reshape(move[network.mixers].shape)
        self._mixed = np.flatnonzero(network.is_mixer[quality.entry_source])
        self._balances = np.flatnonzero(quality.is_balance)
        self._row_lower = np.append(flow.row_lower, np.full(len(quality), -np.inf))
        slack_signs = np.where(np.isfinite(self._row_lower[self.soft_rows]), 1.0, -1.0)
        fixed = flow.matrix
        self._fixed_values = np.append(fixed.data, slack_signs)
        self._quality_row = np.concatenate([quality.entry_row, quality.entry_row[self._mixed], self._balances])
        fixed_rows = np.repeat(np.arange(self._flow_rows), np.diff(fixed.indptr))
        rows = np.concatenate([fixed_rows, self.soft_rows, self._flow_rows + self._quality_row])
        columns = np.concatenate(
            [
                fixed.indices,
                self._links + self._moves + np.arange(len(self.soft_rows)),
                quality.entry_link,
                move[quality.entry_source[self._mixed], quality.entry_contaminant[self._mixed]],
                move[quality.node[self._balances], quality.contaminant[self._balances]],
            ]
        )
        # Sort once, so that each step only has to add its values into place. A self-recycle puts two in one place.
        width = self._links + self._moves + len(self.soft_rows)
        places, self._place_of = np.unique(rows * width + columns, return_inverse=True)
        starts = np.searchsorted(places, np.arange(len(self._row_lower) + 1) * width)
        self._pattern = (places % max(width, 1)).astype(np.int32), starts.astype(np.int32)

    def model(self, at: Point, radius: Floats | float) -> LinearModel:
        """Linearise about a point. Quality rows are divided by their ceiling, so a slack reads as a flow."""
        network, quality, mixers = self.network, self._quality, self.network.mixers
        scale = 1 / np.maximum(quality.ceilings(at.outlet), self.floor[quality.contaminant])
        values = np.concatenate(
            [
                quality.coefficients(at.outlet),
                (quality.kept[quality.entry_row] * at.flows[quality.entry_link])[self._mixed],
                -network.inflow(at.flows)[quality.node[self._balances]],
            ]
        )
        reach = radius * np.minimum(self.high - self.low, 2 * np.maximum(at.outlet, self.floor))
        down = np.maximum(self.low - at.outlet, -reach)[mixers]
        up = np.minimum(self.high - at.outlet, reach)[mixers]
        slacks = np.zeros(len(self.soft_rows))
        cost = np.concatenate([self.cost, np.zeros(self._moves), self.prices])
        entries = np.bincount(self._place_of, np.append(self._fixed_values, values * scale[self._quality_row]))
        return LinearModel(
            cost,
            np.concatenate([self.min_flow, down.ravel(), slacks]),
            np.concatenate([self.max_flow, up.ravel(), slacks + np.inf]),
            sparse.csr_array((entries, *self._pattern), shape=(len(self._row_lower), len(cost))),
            self._row_lower,
            np.append(self._flow.model.row_upper, -quality.load * scale),
        )

    def exact_model(self, outlet: Floats) -> LinearModel:
        """Return the LP, over the flows alone, of the plans whose outlets are no dirtier than these."""
        model = self.model(self.guess(outlet), 0.0)
        flows = slice(self._links)
        columns = self.network.cost, self.min_flow, self.max_flow
        return LinearModel(*columns, model.matrix[:, flows], model.row_lower, model.row_upper)

    def guess(self, outlet: Floats, flows: Floats | None = None) -> Point:
        return Point(np.zeros(self._links) if flows is None else flows, np.clip(outlet, self.low, self.high))

    def point_of(self, flows: Floats) -> Point:
        return self.guess(self.network.concentrations(flows)[1], flows)

    def step(self, at: Point, radius: Floats | float, clock: Clock) -> Point | None:
        self.lp.load(self.model(at, radius))
        solved = self.lp.solve(clock)
        if solved.x is None or solved.objective is None:
            return None
        outlet = at.outlet.copy()
        mixers = self.network.mixers
        outlet[mixers] += solved.x[self._links : self._links + self._moves].reshape(outlet[mixers].shape)
        return Point(np.maximum(solved.x[: self._links], 0), np.clip(outlet, self.low, self.high), solved.objective)

    def settle(self, at: Point, radius: float, clock: Clock, give_up_above: float = np.inf) -> Point | None:
        """Step until the point stops moving. An outlet that turns back has overshot, so its radius shrinks."""
        radii = np.full(at.outlet.shape, radius)
        last_move = np.zeros(at.outlet.shape)
        for count in range(MAX_STEPS):
            to = self.step(at, radii, clock)
            if to is None or (count >= STEPS_BEFORE_JUDGING and to.merit > give_up_above):
                return None
            move = to.outlet - at.outlet
            if not self._moves:
                return to
            if abs(to.merit - at.merit) <= 10 * SETTLED * max(1.0, to.merit):
                # Outlets that do not matter can wander for ever, so a feasible point is enough.
                error = np.abs(move).max() * np.abs(to.flows - at.flows).max(initial=0)
                if error <= SETTLED or self.network.design(to.flows, any_pipe_size=True):
                    return to
            radii *= np.where(move * last_move < 0, SHRINK_ON_REVERSAL, SHRINK_EACH_STEP)
            at, last_move = to, move
        return at

    def descend(self, at: Point, radius: float, clock: Clock, give_up_above: float = np.inf) -> Design | None:
        """Settle, and return a design if the result keeps every rule but the one on pipe size."""
        settled = self.settle(at, radius, clock, give_up_above)
        if settled is None:
            return None
        design = self.network.design(settled.flows, any_pipe_size=True)
        return design or self.solve_at(settled.outlet, clock)

    def solve_at(self, outlet: Floats, clock: Clock) -> Design | None:
        """Find the best flows whose outlets are no dirtier than these."""
        exact = self.step(self.guess(outlet), 0.0, clock)
        return None if exact is None else self.network.design(exact.flows, exact.outlet, any_pipe_size=True)
