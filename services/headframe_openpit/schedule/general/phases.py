"""The search over bench-phases: branch and price for the bound, and annealing from its nodes for the plans.

The LP lets a unit be as far on as those above it, where the rule is that they must be finished. Each branch says that
a unit has not started by some period, or else that all it needs has finished by then.
"""

import heapq
import time
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.bench_phases import order_of
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import DUST, Master, Solution
from headframe_openpit.schedule.general.network import IMPOSSIBLE, SLACK, Network, unmixed
from headframe_openpit.schedule.general.parcels import rock_of
from headframe_openpit.schedule.general.site import site_of
from headframe_openpit.schedule.general.tally import Tally
from headframe_openpit.schedule.general.timing import Timer, Times, crowded
from headframe_openpit.schedule.general.totals import PERIOD_TOTAL
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

PLAN_SHARE = 0.45
"""Of the time. The rest goes to the bound."""
TOLERANCE = 1e-3


class Node(NamedTuple):
    bound: float
    ends: Ends
    start: Array
    """By unit, the first period in which it may be mined."""
    finish: Array
    """The period by which it must be finished; one past the last for none."""
    idle: frozenset[tuple[int, int]]
    """Pushbacks, each with a period in which it is not worked."""


class PhaseSearch:
    def __init__(self, problem: Problem, tighten: bool = True) -> None:
        assert problem.phases is not None
        blocks, self.problem = np.flatnonzero(problem.phases.cut), problem
        self.site, self._order = site_of(problem, blocks), order_of(problem, problem.phases, tighten)
        self.rock, self._units = (
            rock_of(self.site, blocks, self._order.parcel, len(self._order.units.lot)),
            self._order.units,
        )
        self.network, self.gates = unmixed(self.site, self.rock), Gates(self.site)
        self._master, self._stiffened = Master(self.network, self._units), 0
        self._master.add_best(self.network.price(np.zeros(len(self.network.own.row_upper))))
        self.size = len(self._units.lot) * len(self.network.routes.period), len(self._units.arcs) * problem.periods
        never = np.full(len(self._units.start), problem.periods)
        done_by = np.append(
            -1, (self._order.upper < 1 - 1e-9).sum(axis=1) if tighten and problem.mine_all else -1 + 0 * never
        )
        self._root = Node(
            np.inf, self.gates.no_sooner(done_by[problem.phases.bench_phase]), self._units.start, never, frozenset()
        )

    def relax(self, network: Network, clock: Clock) -> Iterator[tuple[float, float, Array]]:
        """Yield the LP's value and bound, and the use of each row."""
        self._restrict(self._root)
        self._master.use(network)
        if solution := self._master.solve(clock, IMPOSSIBLE / 100, enough=-IMPOSSIBLE / 100):
            yield solution.value, solution.bound, self._master.used(solution)

    def search(self, tally: Tally, warm: Plan | None, clock: Clock) -> None:
        self._master.use(self.network)
        self._tally, self._clock, timer = (
            tally,
            clock,
            Timer(self.network, self.rock, self._order, self.gates, tally, clock),
        )
        order, nodes, settled, planning = count(1), [(-np.inf, 0, self._root)], -np.inf, 0.0
        started, guide = time.monotonic(), None
        while nodes and not clock.expired and not tally.is_done:
            tally.run.stage, node = "branching", heapq.heappop(nodes)[2]
            solution, children = None, list[Node]()
            if tally.could_gain(node.bound):
                node, solution = self._solve(node)
            if solution and tally.could_gain(node.bound):
                tally.duals = solution.duals if tally.duals is None else tally.duals
                if guide is None:
                    timer.improve(solution, None, warm)
                guide, children = solution, self._children(node, solution)
                if not children:
                    children = self._settle(node, solution, timer)
            for child in children:
                heapq.heappush(nodes, (-child.bound, -next(order), child))
            settled = max(settled, -np.inf if children else node.bound)
            tally.limit(max(settled, -nodes[0][0] if nodes else -np.inf))
            while (
                guide
                and nodes
                and planning < PLAN_SHARE * (time.monotonic() - started)
                and not (tally.is_done or clock.expired)
            ):
                before = time.monotonic()
                timer.improve(guide, node.ends, warm)
                planning += time.monotonic() - before
        timer.shake_the_bins()

    def _restrict(self, node: Node) -> bool:
        """Returns whether anything is left."""
        (unit, period), periods = self._units.pairs, self.problem.periods
        due = np.where(node.finish < periods, np.minimum(node.finish, self._units.stop - 1), periods)
        lower = np.maximum(self._order.lower[unit, period], period >= due[unit])
        upper = np.minimum(self._order.upper[unit, period], period >= node.start[unit])
        closed = np.zeros((self._order.chain.max() + 1, periods), bool)
        for each in node.idle:
            closed[each] = True
        self._master.restrict(
            np.minimum(lower, upper), upper, closed[self._order.chain[unit], period], self.gates.limits(node.ends)
        )
        in_time = (node.finish >= node.start) | (node.finish == periods)
        return bool(
            (lower <= upper + 1e-9).all() and in_time.all() and (self._order.lower <= self._order.upper + 1e-9).all()
        )

    def _solve(self, node: Node) -> tuple[Node, Solution | None]:
        cost, scale = self.site.fixed, abs(node.bound) if np.isfinite(node.bound) else PERIOD_TOTAL
        tolerance = min(TOLERANCE, self._tally.run.settings.relative_gap / 10) * scale + 1e-7
        if not self._restrict(node):
            return node._replace(bound=-np.inf), None
        solution = self._master.solve(self._clock, tolerance, self._tally.value + cost)
        if self._master.infeasible or (solution and self._is_impossible(solution)):
            return node._replace(bound=-np.inf), None
        return node._replace(bound=min(node.bound, solution.bound - cost if solution else np.inf)), solution

    def _children(self, node: Node, solution: Solution) -> list[Node]:
        """Return the branches that cut a solution off. There are none if it is sound."""
        so_far, order, periods = solution.so_far, self._order, self.problem.periods
        if self.gates.open and (ends := self.gates.split(node.ends, self._master.used(solution))):
            return [node._replace(ends=each) for each in reversed(ends)]
        unit, needed, lag = self._units.arcs.T
        before = np.pad(so_far, ((0, 0), (1, 0)))[needed[:, None], np.arange(1, periods + 1) - lag[:, None]]
        arc, period = np.nonzero((so_far[unit] > DUST) & (before < 1 - DUST))
        if not arc.size:
            return self._fewer_pushbacks(node, so_far)
        weighed = order.size[:, None] * so_far
        lost, owed = (
            (weighed + order.needs.T @ weighed)[unit[arc], period],
            (order.needs @ (order.size[:, None] - weighed))[unit[arc], period],
        )
        owed += order.size[needed[arc]] * (1 - before[arc, period]) * lag[arc]
        at = int((lost * owed * self.problem.discount[period] ** 4).argmax())
        u, t = unit[arc[at]], period[at]
        start, finish = node.start.copy(), node.finish.copy()
        later = order.needs[:, u] | (np.arange(len(start)) == u)
        start[later], finish[order.needs[u]] = np.maximum(start[later], t + 1), np.minimum(finish[order.needs[u]], t)
        for lagged in needed[(unit == u) & (lag > 0)]:
            finish[lagged] = min(finish[lagged], t - 1)
        return [node._replace(start=start), node._replace(finish=finish)]

    def _fewer_pushbacks(self, node: Node, so_far: Array) -> list[Node]:
        return [node._replace(idle=node.idle | {each}) for each in crowded(self.problem, self._order, so_far)]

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
        timer.take(
            Times.of(solution.so_far),
            self.gates.reached(node.ends, self._master.used(solution)),
            solution,
            exactly=True,
        )
        if not (self._is_unsound(solution) and self._stiffened < 2 and not self._tally.diagnosing):
            return []
        self._stiffened += 1
        self._master.use(self._master.network.stricter(30))
        return [node]
