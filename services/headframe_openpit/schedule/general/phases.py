"""The search over bench-phases: branch and price for the bound, and dives from its nodes for the plans."""

import heapq
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import count

import numpy as np

from headframe_openpit.schedule.general.bench_phases import Times, order_of, restrict
from headframe_openpit.schedule.general.branching import Brancher, Node
from headframe_openpit.schedule.general.gates import Gates
from headframe_openpit.schedule.general.master import Master, Solution
from headframe_openpit.schedule.general.network import IMPOSSIBLE, SLACK, Network, unmixed
from headframe_openpit.schedule.general.parcels import rock_of
from headframe_openpit.schedule.general.site import site_of
from headframe_openpit.schedule.general.tally import Tally
from headframe_openpit.schedule.general.timing import Timer
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

PLAN_SHARE = 0.5
"""Of the time, with one thread. The rest goes to the bound."""
QUICK_SECONDS = 0.5
"""A small mine is proven within this, and needs no dives."""
TOLERANCE = 1e-3


class PhaseSearch:
    def __init__(self, problem: Problem, tighten: bool = True) -> None:
        assert problem.phases is not None
        blocks = np.flatnonzero(problem.phases.cut)
        self._order = order_of(problem, problem.phases, tighten)
        self.site = site_of(problem, blocks)
        units = self._order.units
        self.rock = rock_of(self.site, blocks, problem.phases.parcel[blocks] - 1, len(units.lot))
        self.network = unmixed(self.site, self.rock)
        self.gates = Gates(self.site)
        self._master = Master(self.network, units)
        self._stiffened = 0
        self._master.add_best(self.network.price(np.zeros(len(self.network.own.row_upper))))
        self._brancher = Brancher(self._master, self._order, self.gates)
        self.size = len(units.lot) * len(self.network.routes.period), len(units.arcs) * problem.periods
        soonest = np.where(tighten and bool(problem.mine_all), (self._order.upper < 1 - 1e-9).sum(axis=1), -1)
        ends = self.gates.no_sooner(np.append(-1, soonest)[problem.phases.bench_phase])
        self._root = Node(
            ends, Times(units.start, np.where(self._order.lower[:, -1] < 1, problem.periods, units.stop - 1))
        )

    def relax(self, network: Network, clock: Clock) -> Iterator[tuple[float, float, Array]]:
        """Yield the LP's value and bound, and the use of each row."""
        restrict(self._master, self._order, self._root.times, self.site.limit)
        self._master.use(network)
        if solution := self._master.solve(clock, IMPOSSIBLE / 100, enough=-IMPOSSIBLE / 100):
            yield solution.value, solution.bound, self._master.used(solution)

    def search(self, tally: Tally, warm: Plan | None, clock: Clock) -> None:
        """With a second thread, plans are made beside the branching, and otherwise in turn with it."""
        self._master.use(self.network)
        self._tally = tally
        self._clock = clock
        planning = 0.0
        started = time.monotonic()
        timer = Timer(self.network, self.rock, self._order, self.gates, tally, clock)
        diving: list[Future[None]] = []
        with ThreadPoolExecutor(1) as pool:
            try:
                for turn, (node, solution) in enumerate(self._branch(timer)):
                    if not turn:
                        timer.begin(solution, warm)
                    if (elapsed := time.monotonic() - started) < QUICK_SECONDS:
                        continue
                    if tally.run.settings.threads > 1:
                        if all(each.done() and each.result() is None for each in diving):
                            diving = [pool.submit(timer.improve, solution, node)]
                    elif planning < PLAN_SHARE * elapsed:
                        timer.improve(solution, node)
                        planning += time.monotonic() - started - elapsed
            finally:
                timer.stop()
        timer.shake_the_bins()

    def _branch(self, timer: Timer) -> Iterator[tuple[Node, Solution]]:
        """Take the best bound first, and yield each node that has to be split.

        A node's children are solved together, since the LP moves quickly between near relations.
        """
        tally = self._tally
        order = count(1)
        settled = -np.inf
        families: list[tuple[float, int, list[Node]]] = [(-np.inf, 0, [self._root])]
        tally.run.stage = "branching"
        while families and not self._clock.expired and not tally.is_done:
            parent, _, nodes = heapq.heappop(families)
            split = []
            for node in nodes:
                bound, solution = self._solve(node, -parent) if tally.could_gain(-parent) else (-parent, None)
                children = []
                if solution and tally.could_gain(bound):
                    tally.duals = solution.duals if tally.duals is None else tally.duals
                    children = self._brancher.children(node, solution) or self._settle(node, solution, timer)
                    if children:
                        split.append((bound, node, solution))
                if children:
                    heapq.heappush(families, (-bound, -next(order), children))
                settled = max(settled, -np.inf if children else bound)
            tally.limit(max(settled, -families[0][0] if families else -np.inf))
            if split:
                yield max(split, key=lambda each: each[0])[1:]

    def _solve(self, node: Node, bound: float) -> tuple[float, Solution | None]:
        scale = abs(bound) if np.isfinite(bound) else PERIOD_TOTAL
        tolerance = min(TOLERANCE, self._tally.run.settings.relative_gap / 10) * scale + 1e-7
        solution = self._brancher.solve(node, self._clock, tolerance, self._tally.value + self.site.fixed)
        if self._master.infeasible or (solution and self._is_impossible(solution)):
            return -np.inf, None
        return min(bound, solution.bound - self.site.fixed) if solution else bound, solution

    def _is_unsound(self, solution: Solution) -> bool:
        return self.network.excess(solution.x) + solution.unfilled > SLACK

    def _is_impossible(self, solution: Solution) -> bool:
        """Until there is a plan to compare with, the fines alone cannot dismiss a node."""
        if self._tally.value > -np.inf or self._tally.diagnosing or not self._is_unsound(solution):
            return False
        self._master.use((network := self._master.network).for_feasibility())
        nearest = self._master.solve(self._clock, IMPOSSIBLE / 100)
        self._master.use(network)
        return nearest is not None and nearest.bound < -IMPOSSIBLE

    def _settle(self, node: Node, solution: Solution, timer: Timer) -> list[Node]:
        """Take a solution that keeps the order. If it found a fine worth paying, raise the fines and solve it again."""
        timer.take(solution, node.ends, exactly=True)
        if not (self._is_unsound(solution) and self._stiffened < 2 and not self._tally.diagnosing):
            return []
        self._stiffened += 1
        self._master.use(self._master.network.stricter(30))
        return [node]
