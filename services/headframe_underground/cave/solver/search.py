"""Bounds each direction, rounds those that might be best, and improves the best by windows or by the whole MILP."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck
from headframe_runtime.run import Run
from headframe_underground.cave.problem import Direction, Problem
from headframe_underground.cave.solver.bottlenecks import limit_bottlenecks, rate_bottleneck
from headframe_underground.cave.solver.course import TIGHT, Course, Scored
from headframe_underground.cave.solver.evenness import evenness_of
from headframe_underground.cave.solver.filling import Filling
from headframe_underground.cave.solver.ledger import BREACH_PRICE, ledger_of
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.pricing import Priced, priced
from headframe_underground.cave.solver.relaxation import Blend, Relaxation
from headframe_underground.cave.solver.scaled import MONEY, scaled
from headframe_underground.cave.solver.units import possible_starts, units_of
from headframe_underground.cave.solver.whole import SMALL, TINY, whole_model, whole_size

BOUND_SHARE, OTHERS_SHARE, DIVES_SHARE = 0.3, 0.3, 0.6
"""Each of the time that is left when its stage begins."""
MOST_STEPS = 1000
LOOSEST = 2e-3
TIGHTEST = 2e-4
QUICK_SHARE = 0.3
"""Of the time for the bound. A relaxation that takes longer is paused for a first plan, if there is none."""
DIVES = 5
FIRST_WINDOW = 25
WINDOW_SECONDS = 4.0
STALL = 30


@dataclass
class Lead:
    """All that is known about one direction."""

    course: Course
    filling: Scored
    bound: float = np.inf
    relaxation: Relaxation | None = None
    """Of single drawpoints, so that its bound holds with clusters too."""
    is_settled: bool = False
    """That relaxation has no more to give."""
    is_exhausted: bool = False
    """The whole MILP has been solved."""

    @property
    def direction(self) -> Direction:
        return self.course.setting.units.direction


class Search:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._run = run
        self.cave = scaled(problem)
        self._ledger = ledger_of(self.cave)
        self.leads = [self._lead(each) for each in problem.directions]
        self._rng = np.random.default_rng(run.settings.seed)
        self._best: Lead | None = None
        self._lock = threading.RLock()
        self._on_better: Callable[[], None] = lambda: None

    @property
    def plan(self) -> tuple[Array, Direction] | None:
        """The best sound plan, in tonnes."""
        lead = self._best
        return (
            None
            if lead is None or lead.course.best is None
            else (lead.course.best.plan * self.cave.t_unit, lead.direction)
        )

    @property
    def filling(self) -> tuple[Array, Direction]:
        """The usual practice, in its best direction."""
        lead = max(self.leads, key=lambda each: (not each.filling.breach, each.filling.objective))
        return lead.filling.plan * self.cave.t_unit, lead.direction

    @property
    def nearest_miss(self) -> Array:
        tried = (each.course.present or each.filling for each in self.leads)
        return min(tried, key=lambda each: each.breach).plan * self.cave.t_unit

    @property
    def is_infeasible(self) -> bool:
        return self._best is None and all(each.bound == -np.inf for each in self.leads)

    def solve(self, sound: Sequence[tuple[Array, Direction]], clock: Clock, on_better: Callable[[], None]) -> None:
        """`sound` are plans in tonnes that keep every rule, each with its direction."""
        run = self._run
        self._on_better = on_better
        run.solvers[highs.NAME] = highs.VERSION
        for plan, direction in sound:
            next(each for each in self.leads if each.direction is direction).course.adopt(plan / self.cave.t_unit)
        first, *others = sorted(self.leads, key=lambda each: -each.filling.objective)
        with ThreadPoolExecutor(run.settings.threads) as pool:
            self._explore(first, pool, clock.share(BOUND_SHARE), clock)
            if others:
                self._limit_all(first, pool, clock)
            others_clock = clock.share(OTHERS_SHARE)
            for lead in others:
                self._explore(lead, pool, others_clock.share(0.5), others_clock)
            for lead in self._hopeful():
                if (prices := lead.course.prices) is not None and whole_size(prices) <= TINY:
                    self._solve_whole(lead, clock)
            for lead in self._hopeful():
                self._improve(lead, pool, clock)

    def bottlenecks(self, clock: Clock) -> Iterator[Bottleneck]:
        lead = self._best
        if lead and lead.course.best and lead.relaxation and lead.relaxation.best:
            yield from limit_bottlenecks(lead.course.setting, lead.relaxation.best.prices, lead.course.best.plan)
            yield from rate_bottleneck(lead.course.setting, lead.relaxation, lead.course.best.plan, clock)

    def _lead(self, direction: Direction) -> Lead:
        problem = self.cave.problem
        units = units_of(problem, direction, clustered=True)
        setting = Setting(self.cave, self._ledger, units, list(evenness_of(self.cave, direction.pairs)))
        course = Course(setting, possible_starts(problem, direction), self._note)
        return Lead(course, course.scored(Filling(self.cave, units, setting.evenness).plan()))

    def _note(self, course: Course) -> None:
        assert course.best is not None
        with self._lock:
            objective = course.best.objective * self.cave.money_unit
            if self._run.objective is None or objective > self._run.objective:
                self._best = next(each for each in self.leads if each.course is course)
                self._run.objective = objective
                self._on_better()

    def _limit(self, lead: Lead, bound: float) -> None:
        """Lower a direction's bound. One below the worst that any plan could do proves that it has none."""
        lead.bound = -np.inf if bound < self._worst() - 1e-4 else min(lead.bound, bound)
        most = max(each.bound for each in self.leads)
        self._run.bound = most * self.cave.money_unit if np.isfinite(most) else None

    def _limit_all(self, lead: Lead, pool: Executor, clock: Clock) -> None:
        """With no precedence at all, one direction's prices give a bound for every direction."""
        if lead.relaxation is None or lead.relaxation.best is None:
            return
        prices = lead.relaxation.best.prices
        any_start = np.tile([0, self.cave.periods], (len(self.cave), 1))
        if (found := priced(self.cave, self._ledger, prices, any_start, pool, clock)) is not None:
            if_shut = -np.inf if self.cave.problem.draw.must_open else 0.0
            bound = found.worth.max(axis=(1, 2), initial=if_shut).sum() + prices @ self._ledger.limit
            for each in self.leads:
                self._limit(each, float(bound))

    def _worst(self) -> float:
        cave, ledger = self.cave, self._ledger
        losses = (
            np.minimum(np.diff(cave.amounts[..., MONEY]), 0).sum() - cave.problem.opening_cost.sum() / cave.money_unit
        )
        everything = np.tile(np.append(cave.amounts[:, -1].sum(axis=0), (0, 0)), cave.periods)
        charges = ledger.charge[~ledger.is_hard] @ (abs(ledger.rows) @ everything)[~ledger.is_hard]
        return float(cave.problem.discount.max() * losses - charges)

    def _is_done(self, lead: Lead, clock: Clock) -> bool:
        """Whether no more time should go to a direction."""
        objective = self._run.objective
        bound = lead.bound * self.cave.money_unit
        is_beaten = (
            objective is not None and bound < np.inf and (bound <= objective or self._run.within_gap(objective, bound))
        )
        return clock.expired or lead.is_exhausted or lead.bound == -np.inf or is_beaten

    def _hopeful(self) -> list[Lead]:
        def merit(lead: Lead) -> float:
            return lead.course.present.merit(BREACH_PRICE) if lead.course.present else -np.inf

        return sorted(self.leads, key=merit, reverse=True)

    def _explore(self, lead: Lead, pool: Executor, bound_clock: Clock, clock: Clock) -> None:
        """Bound a direction, starting from the others' prices, and round its relaxation unless it is beaten."""
        course, setting = lead.course, lead.course.setting
        known = (each.relaxation.best.prices for each in self._hopeful() if each.relaxation and each.relaxation.best)
        prices = next(known, np.zeros(len(self._ledger.limit)))
        single = setting._replace(units=units_of(self.cave.problem, lead.direction, clustered=False))
        self._run.stage = "pricing the limits"
        lead.relaxation = guide = Relaxation(single, course.starts, prices)
        is_quick = self._tighten(lead, guide, pool, bound_clock.share(QUICK_SHARE), clock)
        if not is_quick and self._best is None and guide.best is not None and not self._is_done(lead, clock):
            self._mend_filling(lead, guide.best, clock.share(BOUND_SHARE))
            bound_clock = clock.share(BOUND_SHARE)
        if not is_quick and not self._is_done(lead, bound_clock):
            self._tighten(lead, guide, pool, bound_clock.share(1 if setting.units.are_single else 0.6), clock)
        if guide.best is None or self._is_done(lead, clock):
            return
        if not setting.units.are_single:
            guide = Relaxation(setting, course.starts, guide.best.prices, BREACH_PRICE)
            self._tighten(lead, guide, pool, bound_clock, clock)
        self._run.stage = "rounding"
        course.round(guide, clock.share(0.5), self._rng)

    def _tighten(self, lead: Lead, relaxation: Relaxation, pool: Executor, own: Clock, clock: Clock) -> bool:
        """Return whether it ended before `own`. The first step may use all of `clock`, since it gives a bound."""
        tolerance = float(np.clip(self._run.settings.relative_gap / 10, TIGHTEST, LOOSEST))
        for step in range(MOST_STEPS):
            goes_on = relaxation.step(tolerance, pool, own if step else clock)
            if relaxation is lead.relaxation:
                self._limit(lead, relaxation.bound)
                lead.is_settled = not goes_on and not own.expired
            if not goes_on or self._is_done(lead, own):
                break
        return not own.expired

    def _mend_filling(self, lead: Lead, prices: Priced, clock: Clock) -> None:
        """When the relaxation is slow, get a first plan by keeping the usual starts and choosing all else."""
        self._run.stage = "mending the usual schedule"
        start, _ = lead.course.setting.units.spells(lead.filling.plan)
        lead.course.settle(Blend(np.ones(1), start[None]), prices, clock, self._rng)
        self._run.stage = "pricing the limits"

    def _improve(self, lead: Lead, pool: Executor, clock: Clock) -> None:
        course = lead.course
        if course.prices is None or course.present is None or self._is_done(lead, clock):
            return
        self._dive(lead, pool, clock.share(DIVES_SHARE))
        if lead.relaxation is not None and not lead.is_settled:
            self._run.stage = "pricing the limits"
            own = clock.share(BOUND_SHARE)
            self._tighten(lead, lead.relaxation, pool, own, own)
        self._run.stage = "solving windows again"
        is_small = whole_size(course.prices) <= SMALL
        rngs = self._rng.spawn(self._run.settings.threads)
        list(pool.map(partial(self._solve_windows, lead, clock.share(0.5 if is_small else 1), is_small), rngs))
        if is_small:
            self._solve_whole(lead, clock)

    def _dive(self, lead: Lead, pool: Executor, clock: Clock) -> None:
        """Relax near the present starts and round again, for as long as that gains."""
        course = lead.course
        self._run.stage = "rounding again, near the plan"
        for _ in range(DIVES):
            before = course.present
            if before is None or course.prices is None or self._is_done(lead, clock):
                return
            start, _ = course.setting.units.spells(before.plan)
            course.round(course.near(start, course.prices.prices, pool, clock.share(0.6)), clock, self._rng)
            if course.present is before:
                return

    def _solve_windows(self, lead: Lead, clock: Clock, stops_when_stalled: bool, rng: np.random.Generator) -> None:
        """Windows grow while they are quick and gain nothing."""
        course = lead.course
        size = float(FIRST_WINDOW)
        fruitless = 0
        while not self._is_done(lead, clock) and not (stops_when_stalled and fruitless > STALL):
            own = clock.share(1, at_most=WINDOW_SECONDS)
            fruitless = 0 if course.improve(round(size), own, rng) else fruitless + 1
            if fruitless % (STALL // 3) == STALL // 3 - 1 and course.present is not None and course.present.breach:
                course.insist()
            is_slow = own.seconds_left < WINDOW_SECONDS * 0.7
            size = float(np.clip(size * (0.85 if is_slow else 1.05 if fruitless else 1), 6, 300))

    def _solve_whole(self, lead: Lead, clock: Clock) -> None:
        """With clusters, the MILP is a restriction, so its bound is not taken."""
        course = lead.course
        units = lead.course.setting.units
        run = self._run
        if course.prices is None or self._is_done(lead, clock):
            return
        if (model := whole_model(course.setting, course.prices, course.starts)) is None:
            lead.is_exhausted = True
            return
        run.stage = "solving the whole model"
        run.constraints, run.variables = model.linear.matrix.shape

        def on_bound(least_cost: float) -> bool:
            if units.are_single and np.isfinite(least_cost):
                self._limit(lead, -least_cost)
            return self._is_done(lead, clock)

        start = model.start(len(model.linear.cost), *units.spells(course.best.plan)) if course.best else None
        gap = run.settings.relative_gap * (0.9 if units.are_single else 0.1)
        settings: dict[str, Any] = {"gap": gap, "seed": run.settings.seed, "mip_abs_gap": 1e-9, **TIGHT}
        found = highs.solve_mip(
            model.linear,
            clock,
            start=start,
            on_plan=lambda x: course.offer(model.plan(x)),
            on_bound=on_bound,
            **settings,
        )
        if found.x is not None:
            course.offer(model.plan(found.x))
        if units.are_single and (found.infeasible or found.bound is not None):
            self._limit(lead, -np.inf if found.bound is None else -found.bound)
        lead.is_exhausted = found.finished
