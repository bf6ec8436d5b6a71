"""The search for the best allocation and a bound on it, cheapest method first."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from headframe_runtime.backends import highs, scip
from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run
from headframe_water.allocate.problem import Allocation, Problem
from headframe_water.allocate.solver.bounds import ExactModel, relaxation
from headframe_water.allocate.solver.local_search import LocalSearch
from headframe_water.allocate.solver.network import Design, Network
from headframe_water.allocate.solver.pipes import with_fewer_pipes

SOLVERS = ("highs", "scip")
"""`highs` is the local search with the LP bound, and `scip` is SCIP alone. The default is both."""
OPENING_PATIENCE = 15
OPENING_SHARE = 0.3
LONE_PATIENCE = 300
SAME_COST = 1e-7
FEW_PRODUCTS = 500
"""Up to this size, SCIP's own local solves cost little, so they stay on."""


@dataclass(frozen=True)
class Found:
    allocation: Allocation | None
    infeasible: bool


def solve(
    problem: Problem, start: Allocation | None, run: Run, clock: Clock, on_plan: Callable[[Allocation], None]
) -> Found:
    search = _Search(Network(problem), run, on_plan)
    if start is not None:
        search.offer(search.network.design(search.network.flows_of(start)))
    if run.settings.solver == "scip":
        search.branch_and_bound(clock)
    else:
        search.solve_linear_models(clock)
        search.polish(start, clock)
        if run.settings.solver == "highs":
            search.walk(clock, LONE_PATIENCE)
        else:
            search.walk(clock.share(OPENING_SHARE), OPENING_PATIENCE)
            search.prove_while_walking(clock)

    network = search.network
    best = search.best
    out_of_time = clock.expired
    if best is not None:
        best = with_fewer_pipes(network, best, run.clock.share(0.3))
    run.end_search(out_of_time)
    return Found(network.allocation(best.flows) if best else None, search.infeasible and best is None)


class _Search:
    """The best design and bound so far, shared by the local search and SCIP."""

    def __init__(self, network: Network, run: Run, on_plan: Callable[[Allocation], None]) -> None:
        self.network = network
        self._run = run
        self._on_plan = on_plan
        self._local = LocalSearch(network, run.settings.seed)
        self._lock = threading.Lock()
        self._proof_over = False
        self.best: Design | None = None
        self.infeasible = False

    @property
    def done(self) -> bool:
        return self.infeasible or self._run.within_gap(self._run.objective, self._run.bound)

    def offer(self, design: Design | None) -> bool:
        with self._lock:
            if design is None or (self.best and design.cost >= self.best.cost * (1 - SAME_COST)):
                return False
            self.best = design
            self._run.objective = design.cost * self.network.objective_unit
            self._on_plan(self.network.allocation(design.flows))
            return True

    def raise_bound(self, cost: float | None) -> bool:
        """Record a bound, and return whether the search may stop."""
        if cost is not None:
            self._run.bound = max(self._run.bound or 0.0, cost * self.network.objective_unit)
        return self.done

    def solve_linear_models(self, clock: Clock) -> None:
        self._run.stage = "solving the linear models"
        model = relaxation(self.network)
        self._note(highs.NAME, highs.VERSION, model)
        relaxed = highs.Lp(model, presolve="off").solve(clock)
        self.infeasible = relaxed.infeasible
        if not self.raise_bound(relaxed.bound):
            self.offer(self._local.at_dirtiest_outlets(clock))

    def polish(self, start: Allocation | None, clock: Clock) -> None:
        if start is not None and not self.done:
            self.offer(self._local.polish(self.network.flows_of(start), clock))

    def walk(self, clock: Clock, patience: float = np.inf, until: Callable[[], bool] = lambda: False) -> None:
        """Descend again and again, until `patience` descents in a row bring nothing better."""
        failures = 0
        while self.network.mixers.size and failures < patience and not (self.done or clock.expired or until()):
            if self._run.stage.startswith("solving"):
                self._run.stage = "searching for good networks"
            failures = 0 if self.offer(self._local.try_once(clock)) else failures + 1

    def prove_while_walking(self, clock: Clock) -> None:
        """Run SCIP for the bound and keep searching: side by side if there are two threads, otherwise in turn."""
        if self._run.settings.threads == 1:
            self.branch_and_bound(clock.share(0.5) if self.network.mixers.size else clock)
            self.walk(clock)
            return
        with ThreadPoolExecutor(1) as thread:
            proof = thread.submit(self.branch_and_bound, clock)
            self.walk(clock, until=lambda: proof.done() and (self._proof_over or proof.exception() is not None))
            proof.result()

    def branch_and_bound(self, clock: Clock) -> None:
        if self.done or clock.expired:
            return
        self._run.stage = "closing the gap"
        network = self.network
        exact = ExactModel(self.network)
        settings = self._run.settings
        self._note(scip.NAME, scip.VERSION, exact.model.linear)
        repair = LocalSearch(network, settings.seed)  # Its own, because the walk may be using the other.

        def on_plan(x: Floats) -> None:
            """SCIP's tolerance is absolute, so its plans can need a small repair to meet ours."""
            flows = x[exact.flow]
            if self.best is None or network.cost @ flows < self.best.cost * (1 - SAME_COST):
                self.offer(network.design(flows) or repair.polish(flows, self._run.clock))

        start = exact.point(self.best) if self.best else None
        gap = 0.9 * settings.relative_gap  # Leaves room for that repair.
        outcome = scip.solve(
            exact.model,
            clock,
            gap=gap,
            seed=settings.seed,
            start=start,
            on_plan=on_plan,
            on_bound=self.raise_bound,
            local_solves=settings.solver == "scip" or start is None or len(exact.model.products) <= FEW_PRODUCTS,
        )
        if outcome.x is not None:
            on_plan(outcome.x)
        self.raise_bound(outcome.bound)
        self.infeasible = outcome.infeasible and self.best is None
        self._proof_over = outcome.finished and self.best is not None

    def _note(self, solver: str, version: str, model: LinearModel) -> None:
        self._run.solvers[solver] = version
        self._run.constraints, self._run.variables = model.matrix.shape
