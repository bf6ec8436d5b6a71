"""The haulage network seen from the faces: limits on weighted sums of their yields, learnt as they are broken.

If a period's rock cannot be routed, the duals of the LP that eases every limit by the least common amount name one
cut of the network that it overloads (a Benders feasibility cut). A mine has few such cuts that matter, so the
annealer can test capacity by adding numbers and never routes anything.
"""

from collections import defaultdict

import numpy as np

from headframe_flow.schedule.problem import Problem
from headframe_flow.schedule.solver.grades import blend_window
from headframe_flow.schedule.solver.one_period import OnePeriod
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Flags, Floats
from headframe_runtime.clock import Clock

OVERLOAD_T = 1e-6


class Cuts:
    """weights[c] @ shares[:, t] <= limits[c][t], in tonnes. Storage is left unused."""

    def __init__(self, problem: Problem) -> None:
        haulage = OnePeriod(problem)
        self._periods = len(problem.periods)
        self._yields = np.zeros((len(haulage.balance_row), len(problem.faces)))
        for f, face in enumerate(problem.faces):
            for material, t in face.t_per_period.items():
                self._yields[haulage.balance_row[face.node, material], f] = t
        self.weights: list[Floats] = []
        self.limits: list[Floats] = []
        self._known: dict[bytes, int] = {}

        models = [haulage.model(period, storing=False) for period in problem.periods]
        alike = defaultdict(list)
        for t, model in enumerate(models):
            alike[model.row_upper.tobytes()].append(t)
        self._routers = []
        for periods in alike.values():
            model = models[periods[0]]
            limits = np.flatnonzero(np.isinf(model.row_lower) & np.isfinite(model.row_upper))
            self._routers.append((highs.Lp(model.elastic([limits], np.ones(1)), presolve="off"), periods))
        self._add_blend_windows(problem)

    def _add_blend_windows(self, problem: Problem) -> None:
        ore_t = np.array([face.ore_t for face in problem.faces])
        grade = np.array([face.grade_g_per_t for face in problem.faces])
        for t, period in enumerate(problem.periods):
            floor, ceiling = blend_window(problem, period)
            if floor > 0:
                self._add(ore_t * (1 - grade / floor), 0.0, [t])
            if 0 < ceiling < np.inf:
                self._add(ore_t * (grade / ceiling - 1), 0.0, [t])

    def wider_than(self, faces: float) -> Flags:
        """Flag each cut that fits more than so many of its average faces, or is a blend or a minimum."""
        widths = (
            limit[np.isfinite(limit)].max() * np.count_nonzero(weights) / weights.sum()
            if weights.min() >= 0 < weights.max()
            else np.inf
            for weights, limit in zip(self.weights, self.limits, strict=True)
        )
        return np.fromiter(widths, float) > faces

    def learn_from(self, shares: Floats, clock: Clock) -> bool:
        """Route each period of a schedule, add a cut for each that fails, and return whether all of them fit."""
        supplies = self._yields @ shares
        rows = np.arange(len(self._yields))
        fits = True
        for router, periods in self._routers:
            for supply in supplies[:, periods].T:
                router.set_row_bounds(rows, supply, supply)
                overload = router.solve(clock).objective
                fits &= overload is not None and overload <= OVERLOAD_T
                if overload is not None and overload > OVERLOAD_T:
                    prices = router.row_duals()[rows]
                    scale = np.abs(prices).max() or 1.0
                    self._add(prices @ self._yields / scale, (prices @ supply - overload) / scale, periods)
        return fits

    def _add(self, weights: Floats, limit: float, periods: list[int]) -> None:
        index = self._known.setdefault((weights.round(6) + 0.0).tobytes(), len(self.weights))
        if index == len(self.weights):
            self.weights.append(np.where(np.abs(weights) > 1e-9, weights, 0.0))
            self.limits.append(np.full(self._periods, np.inf))
        self.limits[index][periods] = np.minimum(self.limits[index][periods], limit)
