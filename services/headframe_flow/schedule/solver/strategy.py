"""Which methods work on one part, in what order and on how many threads."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from headframe_flow.schedule.solver.annealing import STAGES, Annealer
from headframe_flow.schedule.solver.incumbent import Incumbent
from headframe_flow.schedule.solver.quick_bound import pooled_bound
from headframe_runtime.backends import algebraic, highs, scip
from headframe_runtime.backends.linear import Floats, Outcome
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

SMALL_CHOICES = 500
"""Branch and bound usually finishes at once on this many face-periods, so it gets the first try."""
FIRST_TRY_SECONDS = 2.0
FIRST_MOVES_PER_CHOICE = 3
MOST_MOVES_PER_CHOICE = 200
GROWTH = 3
BRANCH_AFTER_LP_TIMES = 10
"""Branch and bound needs many LPs to beat the annealer, so it starts only once this many could have been solved."""
MIXING_RADII = (1.0, 0.3, 0.1, 0.03, 0.0)


class Strategy:
    def __init__(self, best: Incumbent, run: Run) -> None:
        self._best = best
        self._run = run
        self._formulation = best.formulation
        self._model = best.formulation.model
        self._gap = run.settings.relative_gap
        self._seed = run.settings.seed
        self._relaxation_solved = False
        """The model was solved to the gap. If the search is still not done, only mixing stands in the way."""
        self._last_relaxed: Floats | None = None

    def solve(self, clock: Clock) -> None:
        solver = self._run.settings.solver
        mixes = self._best.mixing is not None
        linear = clock.share(0.7) if mixes else clock
        if self._formulation.work.size > SMALL_CHOICES:
            self._best.lower_bound_to(pooled_bound(self._formulation.problem, clock))
        if solver == "scip":
            self.solve_exactly(clock)
            return
        if solver == "highs" or not self._formulation.work.size:
            self.branch_and_bound(linear)
        elif solver:
            self.hand_over(solver, linear)
        else:
            if self._formulation.work.size <= SMALL_CHOICES:
                self.branch_and_bound(linear.share(0.3, at_most=FIRST_TRY_SECONDS))
            self.anneal_and_bound(linear)
        if mixes:
            self.follow_mixing(clock.share(0.5))
            self.solve_exactly(clock)

    def _finished(self) -> bool:
        return self._best.done or self._relaxation_solved

    def anneal_and_bound(self, clock: Clock) -> None:
        """One thread finds the bound and later branches. The others anneal throughout."""
        if self._finished() or clock.expired:
            return
        self._run.stage = "annealing and bounding"
        helpers = self._run.settings.threads - 1
        with ThreadPoolExecutor(max(helpers, 1)) as threads:
            annealing = [threads.submit(self.anneal, clock, index + 1) for index in range(helpers)]
            if not helpers:
                self.anneal(clock.share(0.3), 0, runs=1)
            started = time.monotonic()
            self._best.solve_relaxation(clock if helpers else clock.share(0.7))
            patience = BRANCH_AFTER_LP_TIMES * (time.monotonic() - started)
            if self._best.value:
                self.anneal(clock.share(1.0, at_most=patience), 0, first_growth=GROWTH**2)
            self.branch_and_bound(clock)
            for each in annealing:
                each.result()

    def anneal(self, clock: Clock, stream: int, runs: float = np.inf, first_growth: int = 1) -> None:
        """Cool again and again, each time more slowly, and stretch the last run to the time that is left."""
        if self._finished():
            return
        annealer = Annealer(self._formulation.problem, (self._seed, stream))
        choices = self._formulation.work.size
        moves = FIRST_MOVES_PER_CHOICE * first_growth * choices
        while runs and not (self._finished() or clock.expired):
            started = time.monotonic()
            found = annealer.run(moves, clock, self._finished)
            if found and (self._best.mixing or self._best.is_beaten_by(found[1])):
                self._best.offer_work(found[0].astype(float), self._run.clock)
            seconds_per_move = (time.monotonic() - started) / (moves * STAGES)
            affordable = int(clock.seconds_left / seconds_per_move / STAGES)
            longer = min(GROWTH * moves, MOST_MOVES_PER_CHOICE * choices)
            moves = max(choices, affordable if affordable < 2 * longer else longer)
            runs -= 1

    def branch_and_bound(self, clock: Clock) -> None:
        if self._finished() or clock.expired:
            return
        best = self._best
        self._run.stage = "branch and bound"
        outcome = highs.solve_mip(
            self._model,
            clock,
            gap=self._gap,
            seed=self._seed,
            start=best.start(),
            on_plan=lambda x: best.offer(x, clock),
            on_bound=best.lower_bound_to,
            **({"mip_lp_solver": "ipm"} if self._formulation.work.size > SMALL_CHOICES else {}),
        )
        self._take(outcome)

    def hand_over(self, solver: str, clock: Clock) -> None:
        self._run.stage = f"solving with {solver}"
        self._run.solvers[solver] = algebraic.outside_version(solver)
        self._best.solve_relaxation(clock.share(0.3))
        if not self._best.done:
            self._take(algebraic.solve_outside(solver, self._model, clock, self._gap))

    def _take(self, outcome: Outcome) -> None:
        self._best.offer(outcome.x, self._run.clock)
        self._best.lower_bound_to(outcome.bound)
        self._best.infeasible = outcome.infeasible and self._best.x is None
        self._relaxation_solved = outcome.finished
        self._last_relaxed = outcome.x

    def follow_mixing(self, clock: Clock) -> None:
        """Choose faces again under the tangent of true mixing, with ever less freedom in how the ore splits.

        The first round starts from the relaxed optimum, and later ones from the best true plan while that improves.
        """
        best = self._best
        at = best.x if self._last_relaxed is None else self._last_relaxed
        before = None
        while at is not None and best.mixing is not None:
            for radius in MIXING_RADII:
                if best.done or clock.expired:
                    return
                self._run.stage = "repairing for true mixing"
                model = best.mixing.linearised(best.mixing.replayed(at), radius)
                x = highs.solve_mip(model, clock.share(0.3), gap=self._gap / 2, seed=self._seed, start=best.start()).x
                best.offer_mixed(x, clock)
                at = at if x is None else x
            at = None if best.value == before else best.x
            before = best.value

    def solve_exactly(self, clock: Clock) -> None:
        best = self._best
        if best.done or clock.expired:
            return
        self._run.stage = "solving with true mixing"
        self._run.solvers[scip.NAME] = scip.VERSION
        model = best.mixing.exact() if best.mixing else scip.BilinearModel(self._model)
        offer = best.offer_mixed if best.mixing else best.offer
        outcome = scip.solve(
            model,
            clock,
            gap=0.9 * self._gap,
            seed=self._seed,
            on_plan=lambda x: offer(x, clock),
            on_bound=best.lower_bound_to,
        )
        offer(outcome.x, self._run.clock)
        best.lower_bound_to(outcome.bound)
        best.infeasible = outcome.infeasible and best.x is None
