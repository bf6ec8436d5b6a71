"""The search: relax, round, and anneal in rounds of growing length, with the mean model given the same effort."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

import numpy as np

from headframe.errors import InvalidInput
from headframe_openpit.stochastic.problem import Plan, Problem
from headframe_openpit.stochastic.solver.annealing import Chain, Scored, annealed, cycle_length, tuned
from headframe_openpit.stochastic.solver.clustering import find_clusters
from headframe_openpit.stochastic.solver.model import Decisions, Model, model_of, on_the_mean, plan_of
from headframe_openpit.stochastic.solver.pricing import Prices, best_case
from headframe_openpit.stochastic.solver.relaxation import Relaxation
from headframe_openpit.stochastic.solver.start import nothing_mined, starts
from headframe_openpit.uncertainty.ground import Ground, ground_of, nodes_of, sequence_of
from headframe_orebody.closure.solver import Closure
from headframe_orebody.graph import put_off
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

MAX_NODE_PERIODS = 25_000_000
ALL_BLOCKS = 2000
"""Up to this many, none is left out: smoothing can make it worth mining a block outside the ultimate pit."""
RELAXING_SHARE, ROUNDING_SHARE = 0.35, 0.3
MOST_REFINEMENTS = 40
FIRST_MOVES = 30_000
GROWTH = 4
MOST_CYCLES, PATIENCE = 16, 2
"""Rounds stop growing at so many cycles of heating and cooling, and the search ends when so many gain nothing."""
GLANCE, RETUNING = 5, 40
"""Moves for each entry of the policy: to compare starts, and to retune the mean model's plan."""
MOST_CHAINS = 4

Report = Callable[[Plan, dict[str, Plan]], None]
"""Takes the best plan so far, and by name the mean model's plans after as much effort."""


class Search:
    def __init__(self, problem: Problem, given: Plan | None, run: Run, report: Report) -> None:
        self._problem = problem
        self._given = given
        self._run = run
        self._report = report
        run.stage = "finding the outer pit and the clusters"
        self._ground = _outer_pit(problem, given, run.clock)
        self._clusters = find_clusters(problem)
        self._model = model_of(problem, self._ground, self._clusters)
        self._mean_model = model_of(on_the_mean(problem), self._ground, self._clusters)
        self._seeds = count(run.settings.seed << 20)
        self._chains = min(run.settings.threads, MOST_CHAINS)
        self.prices: Prices | None = None
        """Those that gave the bound."""
        run.variables = len(self._ground.block) * problem.periods + nothing_mined(self._model).route.size

    def solve(self, clock: Callable[[], Clock]) -> bool:
        """Return whether it was the clock that stopped the search. Its end moves with the time that checks take."""
        with ThreadPoolExecutor(self._chains) as self._pool:
            ours, mean = self._start(clock)
            self._report(self._plan(ours.decisions), {})
            if clock().expired:  # A baseline that has had no time would flatter the plan.
                return True
            run = self._run
            moves = FIRST_MOVES
            idle = 0
            full = MOST_CYCLES * cycle_length(self._model)
            while True:
                run.stage = f"annealing, {moves:,} moves"
                before = ours.objective
                started = run.elapsed_seconds
                ours, mean, annealing = self._round(ours, mean, moves, clock())
                idle = idle + 1 if moves >= full and ours.objective - before <= 1e-7 * abs(before) else 0
                if run.within_gap(ours.objective, run.bound) or idle == PATIENCE:
                    return False
                left = clock().seconds_left - (run.elapsed_seconds - started - annealing)
                if left < min(annealing / GROWTH, 0.05 * run.settings.time_limit_seconds) or left <= 0:
                    return True
                # The last round takes all the time that is left, so that it cools only once.
                grown = max(min(moves * GROWTH, full), FIRST_MOVES)
                affordable = int(moves * left / annealing)
                moves = max(affordable, 100) if affordable < 3 * grown else grown

    def _start(self, clock: Callable[[], Clock]) -> tuple[Scored, Scored]:
        run = self._run
        run.stage = "pricing the limits"
        relaxations = list(self._pool.map(Relaxation, (self._model, self._mean_model)))
        priced = all(self._pool.map(lambda each: each.set_prices(run.clock), relaxations))
        if not priced:
            return _idle(self._model), _idle(self._mean_model)
        first = self._rounded(relaxations[0], Clock.after(0))
        self._report(self._plan(first.decisions), {})
        until = clock().share(RELAXING_SHARE)
        for _ in range(MOST_REFINEMENTS):
            list(self._pool.map(lambda each: each.refine(until), (each for each in relaxations if not each.settled)))
            run.bound, self.prices = relaxations[0].bound, relaxations[0].bound_prices
            if until.expired or all(each.settled for each in relaxations):
                break
        run.stage = "rounding the relaxation"
        ours, mean = self._pool.map(partial(self._rounded, until=clock().share(ROUNDING_SHARE)), relaxations)
        return max(ours, first, *self._warm(ours.decisions), key=_objective), mean

    def _rounded(self, relaxation: Relaxation, until: Clock) -> Scored:
        """Return the best of the starts that there is time to try, which is one at least."""
        grid = self._problem.orebody.blocks.grid
        place = None
        if grid is not None:
            _, y, x = np.unravel_index(grid.cell[self._ground.block], grid.shape)
            place = np.array([x * grid.size_m[0], y * grid.size_m[1]]) / grid.size_m[2]
        best = _idle(relaxation.model)
        for start in starts(relaxation, self._clusters.centre, place):
            best = max(tuned(relaxation.model, start, GLANCE, self._run.clock), best, key=_objective)
            if until.expired:
                break
        return best

    def _warm(self, ours: Decisions) -> Iterable[Scored]:
        """Take a user's sequence, mended if it breaks the slopes, and its rules too if it has our clusters."""
        if (given := self._given) is None:
            return
        by_block = np.full(len(self._problem.orebody.blocks), self._problem.periods)
        np.minimum.at(by_block, given.block, given.period)
        period = sequence_of(self._ground, by_block, self._problem.periods)
        put_off(self._ground.graph.above, period[:-1])
        route = ours.route
        model = self._model
        if given.policy and all(map(np.array_equal, given.policy.clusters, self._clusters)):
            own = given.policy.route
            ordered = (np.diff(model.tier[own], axis=1)[:, np.diff(model.kind) == 0] >= 0).all()
            if ordered and (own >= 0).all() and model.terms.allowed[np.arange(own.shape[1]), own].all():
                route = own
        yield tuned(model, Decisions(period, route, given.floor), GLANCE, self._run.clock)

    def _round(self, ours: Scored, mean: Scored, moves: int, clock: Clock) -> tuple[Scored, Scored, float]:
        """Anneal both models for as many moves, retune the mean model's rules on the scenarios, and report.

        Also returns the seconds spent on annealing.
        """
        run = self._run
        started = run.elapsed_seconds
        mean = self._annealed(self._mean_model, mean, moves, clock.share(0.5))
        seconds = run.elapsed_seconds - started
        retuned = tuned(self._model, mean.decisions, RETUNING, clock.share(0.5))
        started = run.elapsed_seconds
        ours = self._annealed(self._model, max(ours, retuned, key=_objective), moves, clock)
        seconds += run.elapsed_seconds - started
        rivals = {"mean_model": mean, "mean_model_retuned": retuned}
        self._report(self._plan(ours.decisions), {name: self._plan(each.decisions) for name, each in rivals.items()})
        return ours, mean, seconds

    def _annealed(self, model: Model, start: Scored, moves: int, clock: Clock) -> Scored:
        seeds = [next(self._seeds) for _ in range(self._chains)]
        return max(self._pool.map(partial(annealed, model, start, moves, clock), seeds), key=_objective)

    def _plan(self, decided: Decisions) -> Plan:
        return plan_of(self._ground, self._clusters, decided)


def _idle(model: Model) -> Scored:
    return Chain(model, nothing_mined(model), 0).now()


def _objective(scored: Scored) -> float:
    return scored.objective


def _outer_pit(problem: Problem, given: Plan | None, clock: Clock) -> Ground:
    orebody = problem.orebody
    closure = Closure(orebody.precedence)
    wanted = np.full(len(orebody.blocks), len(orebody.blocks) <= ALL_BLOCKS)
    if given is not None:
        wanted[given.block] = True
    pit = closure.solve(nodes_of(orebody, best_case(problem), 0.0))
    pit = closure.needed_for(pit | nodes_of(orebody, wanted, False))
    if (size := int(pit.sum()) * problem.periods) > MAX_NODE_PERIODS:
        message = f"The outer pit's {pit.sum():,} blocks and the periods make {size:,} decisions"
        raise InvalidInput.at("periods", f"{message}, and the limit is {MAX_NODE_PERIODS:,}.", "TOO_MANY")
    return ground_of(orebody, pit, problem.risk_discount)
