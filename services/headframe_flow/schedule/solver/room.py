"""Whether more rock fits in a period. The LP decides only when two quick, exact tests cannot.

Solving it for every face would take time in proportion to faces times links.
"""

import numpy as np

from headframe_flow.schedule.solver.one_period import OnePeriod
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats, Indices, LinearModel
from headframe_runtime.clock import Clock

NOISE = 1e-9
CLEARLY_OVER_T = 1e-4


class Room:
    """Rock fits if one path has room for it beside the present routing. It does not if a known proof forbids it.

    A proof is a dual ray y of an LP that was infeasible: rock can be routed only while y · (row limits) <= 0.
    The rows are the same in every period, so proofs are kept from one to the next.
    """

    def __init__(self, haulage: OnePeriod, clock: Clock) -> None:
        self._clock = clock
        self._lp = highs.Lp(presolve="off")
        self._limit_row = haulage.limit_row
        self._balances = np.arange(len(haulage.balance_row))
        self._exits: list[list[tuple[int, int | None]]] = [[] for _ in self._balances]
        """By balance row: the limit row of each exit, and the balance row that it leads to."""
        for each, row in zip(haulage.exits, haulage.limit_row, strict=True):
            onward = None if each.to_node is None else haulage.balance_row[each.to_node, each.material]
            self._exits[haulage.balance_row[each.node, each.material]].append((row, onward))
        self._proofs: list[tuple[Indices, Floats]] = []

    def open(self, model: LinearModel, supply: Floats) -> None:
        """Start a period with some rock already at the nodes."""
        self._lp.load(model)
        self._model = model
        self._limits = np.append(supply, model.row_upper[len(supply) :])
        self._spare = [-np.inf] * len(self._limits)
        self._proofs_of: list[list[tuple[int, float]]] = [[] for _ in self._balances]
        """By balance row: each proof that weighs it, and the weight."""
        self._excess: list[float] = []
        for rows, weights in self._proofs:
            self._watch(rows, weights)
        self.route({})

    def add_if_it_fits(self, added_t: dict[int, float]) -> bool:
        """`added_t` is by balance row."""
        rise: dict[int, float] = {}
        for row, t in added_t.items():
            for proof, weight in self._proofs_of[row]:
                rise[proof] = rise.get(proof, 0.0) + weight * t
        if any(self._excess[proof] + each > CLEARLY_OVER_T for proof, each in rise.items()):
            return False
        if not self._fits_on_paths(added_t) and self.route(added_t) is None:
            return False
        for proof, each in rise.items():
            self._excess[proof] += each
        for row, t in added_t.items():
            self._limits[row] += t
        return True

    def route(self, added_t: dict[int, float]) -> Floats | None:
        """Return the cheapest tonnes by exit for the rock so far and some more, if there are any."""
        supply = self._limits[: len(self._balances)].copy()
        supply[list(added_t)] += list(added_t.values())
        self._lp.set_row_bounds(self._balances, supply, supply)
        outcome = self._lp.solve(self._clock)
        if outcome.x is not None:
            self._spare = (self._limits - np.bincount(self._limit_row, outcome.x, len(self._limits))).tolist()
        elif outcome.infeasible:
            self._learn(self._lp.dual_ray())
        return outcome.x

    def _fits_on_paths(self, added_t: dict[int, float]) -> bool:
        spare = self._spare.copy()
        for start, t in added_t.items():
            if (path := self._path(start, t, spare)) is None:
                return False
            for row in path:
                spare[row] -= t
        self._spare = spare
        return True

    def _path(self, start: int, t: float, spare: list[float]) -> list[int] | None:
        """Return the limit rows along a way to a terminal or a storage that has room for `t` throughout."""
        came_by: dict[int, tuple[int, int] | None] = {start: None}
        waiting = [start]
        while waiting:
            here = waiting.pop()
            for row, onward in self._exits[here]:
                if onward in came_by or spare[row] < t:
                    continue
                if onward is None:
                    path = [row]
                    while step := came_by[here]:
                        here = step[0]
                        path.append(step[1])
                    return path
                came_by[onward] = here, row
                waiting.append(onward)
        return None

    def _learn(self, ray: Floats) -> None:
        """Keep a ray only if it is a proof: no exit raises its sum, and it weighs no limit upward."""
        if not ray.any():
            return
        ray = ray / np.abs(ray).max()
        ray[np.abs(ray) < NOISE] = 0
        if (self._model.matrix.T @ ray).max() <= NOISE and ray[len(self._balances) :].max() <= 0:
            rows = np.flatnonzero(ray)
            self._proofs.append((rows, ray[rows]))
            self._watch(rows, ray[rows])

    def _watch(self, rows: Indices, weights: Floats) -> None:
        for row, weight in zip(rows.tolist(), weights.tolist(), strict=True):
            if row < len(self._balances):
                self._proofs_of[row].append((len(self._excess), weight))
        self._excess.append(float(weights @ self._limits[rows]))
