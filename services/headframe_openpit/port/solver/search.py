"""The search. Each cycle anneals the blocks, finds whole trips for them, and fits the blocks to those trips."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from headframe_openpit.port.problem import Plan, Problem, Timetable
from headframe_openpit.port.solver import rail
from headframe_openpit.port.solver.annealing import anneal
from headframe_openpit.port.solver.bound import Dual
from headframe_openpit.port.solver.model import dispatched_t, fates_of, model_of, nothing_mined, plan_of
from headframe_openpit.uncertainty.ground import Ground, ground_of, nodes_of
from headframe_orebody.closure.solver import Closure
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

FIRST_MOVES = 150_000
GROWTH = 4
CYCLE = 100
"""Times the square of the nodes: past so many moves, heating again gains more than cooling more slowly."""
PATIENCE = 6
HEATS = (0.3, 1.0, 0.1)
FITTING_HEAT = 0.03
FITTING_SHARE = 0.25
GRACE_SECONDS = 0.3
"""Blocks without trips are no plan, so finding those may run this far past the clock."""
ROUGH_MOVES, ROUGH_FLEET_GAP, FIRST_FLEET_GAP = 20_000, 0.5, 0.02
"""So that there is a plan at once, and a good one soon."""
ASCENT_STEPS = 600
MOST_CHAINS = 4


@dataclass(frozen=True)
class Candidate:
    overrun_t: float
    cost: float
    fate: Array
    rail: Timetable | None

    @property
    def merit(self) -> tuple[float, float]:
        return self.overrun_t, self.cost


class Search:
    def __init__(self, problem: Problem, run: Run, report: Callable[[Plan, bool, Plan | None], None]) -> None:
        """`report` takes the best plan so far, whether it keeps the limits, and the mean model's plan."""
        self._problem = problem
        self._run = run
        self._report = report
        self._ground = whole_ground(problem)
        self._seeds = count(run.settings.seed << 20)
        self._chains = min(run.settings.threads, MOST_CHAINS)
        self.dual = Dual(self._ground, model_of(problem, self._ground, rail.open_haulage(problem)))
        run.variables = len(problem.rank) * problem.periods * len(problem.destinations) * len(problem.products.names)

    def solve(self, sound: Plan | None, clock: Clock) -> bool:
        """Start from a plan that keeps every rule, if there is one. Return whether the clock stopped the search."""
        problem, run, ground = self._problem, self._run, self._ground
        empty = Candidate(np.inf, np.inf, nothing_mined(ground, problem.periods), None)
        if sound is None:
            run.stage = "making a rough plan"
            self._fleet_gap = ROUGH_FLEET_GAP
            self._hand_over(self._cycle(problem, empty, ROUGH_MOVES, 0, clock, run.settings.seed), empty, False)
        run.stage = "sizing the fleet"
        fleet_gap = rail.fleet_gap(run.settings.relative_gap)
        self._bulk, run.bound = rail.in_bulk(problem, clock.share(0.1), fleet_gap)
        ours = Candidate(np.inf, np.inf, fates_of(problem, ground, sound), None) if sound else empty
        mean = empty
        full = max(CYCLE * len(ground.block) ** 2, FIRST_MOVES // 3)
        moves = min(FIRST_MOVES, full)
        idle = 0
        rounds = count()
        mean_problem = replace(problem, orebody=problem.orebody.on_the_mean())
        with ThreadPoolExecutor(self._chains) as self._pool:
            while True:
                run.stage = f"annealing, {moves:,} moves"
                started = run.elapsed_seconds
                before = ours
                turn = next(rounds)
                self._fleet_gap = fleet_gap if turn else max(fleet_gap, FIRST_FLEET_GAP)
                variety = turn if moves == full else 0  # Cycles differ only once they have stopped growing.
                mean = self._round(mean_problem, mean, moves, variety, clock.share(0.5))
                had_time = not clock.expired
                ours = self._round(problem, ours, moves, variety, clock)
                seconds = run.elapsed_seconds - started
                self._hand_over(ours, mean, had_time)
                if turn == 0 and not run.within_gap(run.objective, run.bound):
                    run.stage = "finding a bound"
                    self.dual.climb(ASCENT_STEPS, clock.share(0.25))
                    run.bound = max(run.bound or 0.0, self.dual.bound)
                idle = idle + 1 if moves == full and np.allclose(ours.merit, before.merit, rtol=1e-7) else 0
                if run.within_gap(run.objective, run.bound) or idle == PATIENCE:
                    return False
                if clock.seconds_left <= min(seconds / GROWTH, 0.05 * run.settings.time_limit_seconds):
                    return True
                # The last round takes all the time that is left, so that it cools only once.
                grown = min(moves * GROWTH, full)
                affordable = int(moves * clock.seconds_left / seconds)
                moves = max(min(affordable, full), 1000) if affordable < 3 * grown else grown

    def _hand_over(self, ours: Candidate, mean: Candidate, had_time: bool) -> None:
        """The mean model's plan is a baseline only if it keeps the limits, and both searches had time to run."""
        rival = self._plan(mean) if mean.rail and not mean.overrun_t else None
        if ours.rail:
            self._report(self._plan(ours), not ours.overrun_t, rival if had_time else None)
        if rival and not (ours.rail and had_time):
            self._report(rival, True, None)

    def _round(self, problem: Problem, best: Candidate, moves: int, turn: int, clock: Clock) -> Candidate:
        seeds = [next(self._seeds) for _ in range(self._chains)]
        found = self._pool.map(partial(self._cycle, problem, best, moves, turn, clock), seeds)
        return min(best, *found, key=lambda each: each.merit)

    def _cycle(self, problem: Problem, start: Candidate, moves: int, turn: int, clock: Clock, seed: int) -> Candidate:
        """Every other turn starts under the fleet that suits the demand alone, which may leave a train out."""
        ground = self._ground
        fitting = int(moves * FITTING_SHARE)
        haulage = rail.haulage_of(problem, self._bulk.trips) if turn % 2 and self._bulk else rail.open_haulage(problem)
        model = model_of(problem, ground, haulage)
        heat = HEATS[turn % len(HEATS)]
        timetable_for = partial(rail.timetable_for, problem, gap=self._fleet_gap)
        fate = anneal(ground, model, start.fate, moves - fitting, heat, seed, clock.share(0.75)).fate
        left_cost = problem.risk_discount * problem.products.shortfall_penalty_per_t.min()
        trips = timetable_for(dispatched_t(model, fate), _with_grace(clock.share(0.5)), left_cost)
        if trips is None:
            return start
        for stiffness in (1.0, 30.0, 1000.0):
            model = model_of(problem, ground, rail.haulage_of(problem, trips.trips), stiffness)
            overrun_t, cost, fate = anneal(ground, model, fate, fitting, FITTING_HEAT, seed, clock.share(0.8))
            if not overrun_t:
                break
        tonnes = dispatched_t(model, fate)
        if overrun_t:
            trips = timetable_for(tonnes, _with_grace(clock), left_cost)
        else:  # The blocks fit the trips in hand, so those will do if no better are found in time.
            trips = timetable_for(tonnes, _with_grace(clock)) or rail.loaded(problem, trips.trips, tonnes)
        return Candidate(overrun_t, cost + _rail_cost(problem, trips), fate, trips) if trips else start

    def _plan(self, found: Candidate) -> Plan:
        assert found.rail is not None
        return plan_of(self._problem, self._ground, found.fate, found.rail)


def whole_ground(problem: Problem) -> Ground:
    """With no revenue there is no ultimate pit, so any block may be needed."""
    orebody = problem.orebody
    every = Closure(orebody.precedence).needed_for(nodes_of(orebody, np.ones(len(orebody.blocks)), 0))
    return ground_of(orebody, every, problem.risk_discount)


def _with_grace(clock: Clock) -> Clock:
    return Clock(clock.end + GRACE_SECONDS)


def _rail_cost(problem: Problem, timetable: Timetable) -> float:
    serving = np.logical_or.accumulate(timetable.trips.any(axis=2))
    fixed = (serving * [each.cost_per_period for each in problem.trains]).sum(axis=1)
    running = (timetable.trips * [each.cost_per_trip for each in problem.routes]).sum(axis=(1, 2))
    return float((fixed + running) @ problem.discount)
