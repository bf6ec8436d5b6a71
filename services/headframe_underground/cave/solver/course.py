"""The plans along one direction, and the steps that improve them."""

import threading
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_underground.cave.problem import IDLE
from headframe_underground.cave.solver.ledger import BREACH_PRICE
from headframe_underground.cave.solver.model import Model, Setting
from headframe_underground.cave.solver.options import present_option
from headframe_underground.cave.solver.pricing import Priced, priced
from headframe_underground.cave.solver.relaxation import Blend, Relaxation
from headframe_underground.cave.solver.rounding import best_lives, rounded_starts
from headframe_underground.cave.solver.windows import window

DIVE_STEPS, DIVE_TOLERANCE = 100, 1e-3
POLISHES = 6
WINDOW_NODES, WINDOW_GAP = 100, 2e-5
TIGHT: dict[str, Any] = {"mip_feasibility_tolerance": 1e-7}


class Scored(NamedTuple):
    plan: Array
    objective: float
    breach: float
    """How far it breaks the limits on the whole cave and between neighbours, in all. It keeps every other rule."""

    def merit(self, price: float) -> float:
        return self.objective - price * self.breach


class Course:
    """`present` is the plan being worked on, which may break limits at a price; `best` is the best that breaks none."""

    def __init__(self, setting: Setting, starts: Array, on_better: Callable[["Course"], None]) -> None:
        self.setting = setting
        self.starts = starts
        self.present: Scored | None = None
        self.best: Scored | None = None
        self.prices: Priced | None = None
        """Those that suit the present plan, for every start."""
        self.breach_price = BREACH_PRICE
        self._on_better = on_better
        self._lock = threading.RLock()

    def scored(self, plan: Array) -> Scored:
        cave, ledger, _, evenness = self.setting
        objective, broken = ledger.score(cave.totals(plan))
        return Scored(plan, objective, float(broken.sum() + sum(each.excess(plan).sum() for each in evenness)))

    def offer(self, plan: Array) -> bool:
        """Return whether the plan becomes the present one."""
        scored = self.scored(plan)
        with self._lock:
            self._keep_if_best(scored)
            if self.present is None or scored.merit(self.breach_price) > self.present.merit(self.breach_price) + 1e-9:
                self.present = scored
            return self.present is scored

    def adopt(self, plan: Array) -> None:
        """Take a plan that the checker has passed, whose tolerances are wider than ours.

        If its clusters do not keep together it can only be returned, and not worked on.
        """
        cave, _, units, _ = self.setting
        plan = np.where(plan > IDLE * cave.draws.least[:, None], plan, 0.0)
        scored = self.scored(plan)._replace(breach=0.0)
        self._keep_if_best(scored)
        is_active = plan > 0
        if all((is_active[each] == is_active[each[0]]).all() for each in units.members if len(each) > 1):
            self.offer(plan)

    def insist(self) -> None:
        """Make broken limits dearer, when the present plan will not mend at their price."""
        with self._lock:
            self.breach_price = min(4 * self.breach_price, 1e3 * BREACH_PRICE)
            if self.best is not None:
                self.adopt(self.best.plan)

    def round(self, relaxation: Relaxation, clock: Clock, rng: np.random.Generator) -> None:
        if relaxation.best is not None and relaxation.bound > -np.inf:
            self.settle(relaxation.blend(clock), relaxation.best, clock, rng)

    def settle(self, blend: Blend, prices: Priced, clock: Clock, rng: np.random.Generator) -> None:
        """Fix the starts, then the lives, and then solve for the tonnes."""
        cave, ledger, units, _ = self.setting
        self.prices = self.prices or prices
        if (start := rounded_starts(blend, prices, units)) is None:
            return
        before = self.present
        plan, suited = best_lives(self.setting, start, prices, clock.share(0.6))
        self.offer(plan)
        self._polish(plan, clock, rng)
        if self.present is not before:
            self.prices = priced(cave, ledger, suited.prices, self.starts, clock=clock) or self.prices

    def near(self, start: Array, prices: Array, pool: Executor, clock: Clock) -> Relaxation:
        """Relax again with each start within a period of these. Its blend is then far nearer to one schedule."""
        own = start[self.setting.units.label]
        starts = np.column_stack([np.maximum(own - 1, self.starts[:, 0]), np.minimum(own + 1, self.starts[:, 1])])
        relaxation = Relaxation(self.setting, starts, prices, BREACH_PRICE)
        for _ in range(DIVE_STEPS):
            if not relaxation.step(DIVE_TOLERANCE, pool, clock):
                break
        return relaxation

    def improve(self, size: int, clock: Clock, rng: np.random.Generator) -> bool:
        """Solve one window again.

        Another thread may change the plan meanwhile, so the window is also tried within that.
        """
        assert self.present is not None and self.prices is not None
        units, before = self.setting.units, self.present
        options = window(self.setting, self.prices, before.plan, size, self._trouble(before), rng)
        model = Model(self.setting, options, before.plan)
        # The rows between neighbours branch badly, so with them only the options that the LP uses are kept.
        if (
            self.setting.evenness
            and (relaxed := highs.Lp(model.elastic(self.breach_price)).solve(clock.share(0.5)).x) is not None
        ):
            model = Model(self.setting, model.options_used(relaxed), before.plan)
        linear = model.elastic(self.breach_price) if before.breach else model.linear
        start = model.start(len(linear.cost), *units.spells(before.plan))
        limits: dict[str, Any] = {
            "mip_abs_gap": WINDOW_GAP * abs(before.objective) + 1e-6,
            "mip_max_nodes": WINDOW_NODES,
        }
        found = highs.solve_mip(linear, clock, gap=0, start=start, **limits, **TIGHT, **highs.QUICKLY)
        if found.x is None:
            return False
        plan = model.plan(found.x)
        with self._lock:
            if self.present is not before:
                is_changed = units.any(np.abs(plan - before.plan).max(axis=1) > 1e-9)[units.label]
                merged = np.where(is_changed[:, None], plan, self.present.plan)
                if units.are_in_order(units.spells(merged)[0]) and self.offer(merged):
                    return True
            return self.offer(plan)

    def _keep_if_best(self, scored: Scored) -> None:
        if not scored.breach and (self.best is None or scored.objective > self.best.objective):
            self.best = scored
            self._on_better(self)

    def _polish(self, plan: Array, clock: Clock, rng: np.random.Generator) -> None:
        """Solve for the tonnes, with spells held.

        Each total stays within one slice, so sliced columns take a few goes.
        """
        cave, _, units, _ = self.setting
        for _ in range(POLISHES if cave.is_sliced and not cave.draws.whole_slices else 1):
            options = {unit: [present_option(cave, units, unit, plan, 0, rng)] for unit in range(len(units))}
            model = Model(self.setting, options, plan)
            if clock.expired or (found := highs.Lp(model.elastic(self.breach_price)).solve(clock)).x is None:
                return
            plan = model.plan(found.x)
            self.offer(plan)

    def _trouble(self, scored: Scored) -> Array:
        """Weigh each drawpoint and period by the limits that are broken there."""
        cave, ledger, _, evenness = self.setting
        trouble = np.zeros(scored.plan.shape)
        if scored.breach:
            near = (scored.plan > 0) + 1e-3
            by_period = np.bincount(ledger.period, ledger.score(cave.totals(scored.plan))[1], cave.periods)
            trouble += near / near.sum(axis=0) * by_period
            for each in evenness:
                np.add.at(trouble, each.one, each.excess(scored.plan))
        return trouble
