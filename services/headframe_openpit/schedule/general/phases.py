"""The search over bench-phases: branch and price, with dives for plans and best-first steps for the bound.

The LP lets a unit be as far on as those above it, where the rule is that they must be finished. Each branch says that
a unit has not started by some period, or else that all it needs has finished by then.
"""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general import routing
from headframe_openpit.schedule.general.bench_phases import order_of
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import DUST, Master, Solution
from headframe_openpit.schedule.general.network import IMPOSSIBLE, SLACK, Network, unmixed
from headframe_openpit.schedule.general.parcels import rock_of, totals_of
from headframe_openpit.schedule.general.site import site_of
from headframe_openpit.schedule.general.tally import Sequence, Tally
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

DIVE_SHARE = 0.4
"""Of the nodes that are solved."""
TOLERANCE = 1e-4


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
        self.rock = rock_of(self.site, blocks, problem.phases.parcel[blocks] - 1, int(problem.phases.parcel.max()))
        self.network, self.gates, self._units = unmixed(self.site, self.rock), Gates(self.site), self._order.units
        self._master, self._stiffened = Master(self.network, self._units), 0
        self._master.add_best(self.network.price(np.zeros(len(self.network.own.row_upper))))
        self.size = len(self._units.lot) * len(self.network.routes.period), len(self._units.arcs) * problem.periods
        self._root = Node(
            np.inf, self.gates.open, self._units.start, np.full(len(self._units.start), problem.periods), frozenset()
        )

    def relax(self, network: Network, clock: Clock) -> Iterator[tuple[float, float, Array]]:
        self._restrict(self._master, self._root)
        self._master.use(network)
        if solution := self._master.solve(clock, 1e-7):
            yield solution.value, solution.bound, self._used(solution)

    def search(self, tally: Tally, warm: Plan | None, clock: Clock) -> None:
        self._master.use(self.network)
        self._rng, self._tally, self._clock = np.random.default_rng(tally.run.settings.seed), tally, clock
        order, nodes, settled, solved, dived = count(), [(-np.inf, 0, self._root)], -np.inf, 0, 0
        self._best: Solution | None = None
        self._best_value = self._loss = -np.inf
        tally.run.stage = "branching"
        while nodes and not clock.expired and not tally.is_done:
            node = heapq.heappop(nodes)[2]
            solved += 1
            found = self._solve(node, tally.value) if tally.could_gain(node.bound) else None
            if found and self._is_impossible(found[1]):
                found = None
            elif found is None:
                settled = max(
                    settled, node.bound if not self._master.infeasible or not tally.could_gain(node.bound) else -np.inf
                )
            else:
                node, solution = found
                tally.duals = solution.duals if tally.duals is None else tally.duals
                children = self._children(node, solution, for_bound=True) if tally.could_gain(node.bound) else []
                if not children:
                    settled = max(settled, node.bound)
                    self._offer(node, solution)
                for child in children:
                    heapq.heappush(nodes, (-child.bound, -next(order), child))
            tally.limit(max(settled, -nodes[0][0] if nodes else -np.inf))
            if found and nodes and not tally.is_done and dived <= DIVE_SHARE * (solved + dived - 1):
                dived += self._dive(self._near_the_best() if self._best and self._rng.random() < 0.7 else node)
        for _ in range(10 if self.problem.stockpiles and tally.sequence else 0):
            if not (clock.expired or tally.is_done) and tally.sequence:
                self._route(tally.sequence, self._rng)

    def _restrict(self, master: Master, node: Node) -> bool:
        unit, period = self._units.pairs
        lower = np.maximum(
            self._order.lower[unit, period],
            period
            >= np.minimum(
                node.finish[unit],
                np.where(node.finish[unit] < self.problem.periods, self._units.stop[unit] - 1, np.inf),
            ),
        )
        upper = np.minimum(self._order.upper[unit, period], period >= node.start[unit])
        closed = np.zeros((self._order.chain.max(initial=0) + 1, self.problem.periods), bool)
        for each in node.idle:
            closed[each] = True
        master.restrict(
            np.minimum(lower, upper), upper, closed[self._order.chain[unit], period], self.gates.limits(node.ends)
        )
        return bool(
            (lower <= upper + 1e-9).all()
            and ((node.finish >= node.start) | (node.finish == self.problem.periods)).all()
        )

    def _solve(self, node: Node, cutoff: float) -> tuple[Node, Solution] | None:
        cost, scale = self.gates.cost(node.ends), abs(node.bound) if np.isfinite(node.bound) else 100.0
        self._master.infeasible = not self._restrict(self._master, node)
        tolerance = min(TOLERANCE, self._tally.run.settings.relative_gap / 4) * scale + 1e-7
        solution = None if self._master.infeasible else self._master.solve(self._clock, tolerance, cutoff + cost)
        return (node._replace(bound=min(node.bound, solution.bound - cost)), solution) if solution else None

    def _used(self, solution: Solution) -> Array:
        network, flows, limits = self.network, solution.flows, len(self.site.limit)
        totals = totals_of(network.parcels, network.routes, flows, 0 * flows.parcel, 1, network.slots).toarray().ravel()
        return np.asarray(
            network.matrix @ totals + network.own.matrix[:, limits:] @ solution.x[limits : len(network.own.cost)]
        )

    def _children(self, node: Node, solution: Solution, for_bound: bool) -> list[Node]:
        """Return the branches that cut a solution off, the likelier first. There are none if it is sound."""
        so_far, order, periods = solution.so_far, self._order, self.problem.periods
        if self.gates.open and (ends := self.gates.split(node.ends, self._used(solution))):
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
        score = np.sqrt(lost * owed) * (self.problem.discount[period] ** 2 if for_bound else period == period.min())
        at = int((score * (1 if for_bound else self._rng.lognormal(0, 0.3, len(score)))).argmax())
        u, t = unit[arc[at]], period[at]
        start, finish = node.start.copy(), node.finish.copy()
        later = order.needs[:, u] | (np.arange(len(start)) == u)
        start[later], finish[order.needs[u]] = np.maximum(start[later], t + 1), np.minimum(finish[order.needs[u]], t)
        for lagged in needed[(unit == u) & (lag > 0)]:
            finish[lagged] = min(finish[lagged], t - 1)
        children = [node._replace(start=start), node._replace(finish=finish)]
        return children if lost[at] < owed[at] * self._rng.lognormal(0, 0.5) else children[::-1]

    def _fewer_pushbacks(self, node: Node, so_far: Array) -> list[Node]:
        if rule := self.problem.shape.pushbacks:
            worked = np.diff(so_far, prepend=0)
            for t in range(self.problem.periods):
                amount = np.bincount(self._order.chain, self._order.size * worked[:, t] * (worked[:, t] > DUST))
                if len(active := np.flatnonzero(amount)) > rule.limit:
                    least_first = active[np.argsort(amount[active])][: int(rule.limit) + 1]
                    return [node._replace(idle=node.idle | {(int(each), t)}) for each in least_first]
        return []

    def _dive(self, node: Node) -> int:
        """Go depth first from a node, with a few turns back, and count the LPs. It proves nothing."""
        stack, solved, turns = [node._replace(bound=self._tally.bound)], 0, 6 if self._best else 1000
        while stack and turns and not self._clock.expired:
            solved += 1
            found = self._solve(stack.pop(), self._best_value)
            if (
                found is None
                or found[0].bound <= self._best_value
                or (len(stack) and self._is_unsound(found[1]) and turns > 900 and not self._tally.diagnosing)
            ):
                turns -= 1
            elif children := self._children(*found, for_bound=False):
                stack += reversed(children)
            else:
                self._offer(*found)
                break
        return solved

    def _is_unsound(self, solution: Solution) -> bool:
        return self.network.excess(solution.x) + solution.unfilled > SLACK

    def _is_impossible(self, solution: Solution) -> bool:
        """Until there is a plan to compare with, the fines alone cannot dismiss a node."""
        if self._tally.value > -np.inf or self._tally.diagnosing or not self._is_unsound(solution):
            return False
        self._master.use((network := self._master.network).for_feasibility())
        nearest = self._master.solve(self._clock, 1e-7)
        self._master.use(network)
        return nearest is not None and nearest.bound < -IMPOSSIBLE

    def _times(self, so_far: Array) -> tuple[Array, Array]:
        return (so_far <= DUST).sum(axis=1), (so_far < 1 - DUST).sum(axis=1)

    def _near_the_best(self) -> Node:
        """Keep the best plan's times, except within a few periods."""
        assert self._best is not None
        (start, finish), periods = self._times(self._best.so_far), self.problem.periods
        first = int(self._rng.choice(periods, p=self.problem.discount / self.problem.discount.sum()))
        last = first + int(self._rng.integers(1, 5))
        return self._root._replace(
            start=np.maximum(self._root.start, np.where(start > last + 1, start, np.minimum(start, first))),
            finish=np.where(finish < first, finish, np.maximum(finish, last + 1)).clip(max=periods),
        )

    def _offer(self, node: Node, solution: Solution) -> None:
        """Route a solution that keeps the order, unless even with no loss from mixing it could not be the best."""
        if self._is_unsound(solution) and self._stiffened < 2 and node.bound > self._tally.value > -np.inf:
            self._stiffened += 1
            self._master.use(self._master.network.stricter(100))
        value, ends = solution.value - self.gates.cost(node.ends), self.gates.reached(node.ends, self._used(solution))
        if value <= max(self._best_value, self._tally.value) and not (
            value > self._tally.value and self.size[0] < 1000
        ):
            return
        if value > self._best_value:
            self._best, self._best_value = solution, value
        network, (start, finish), worked = (
            self.network.within(self.gates.limits(ends)),
            self._times(solution.so_far),
            np.diff(solution.so_far, prepend=0) > DUST,
        )
        idle = {
            (int(each), t)
            for each in np.unique(self._order.chain)
            for t in range(self.problem.periods)
            if not worked[self._order.chain == each, t].any()
        }
        leaf = Node(node.bound, ends, start, finish, frozenset(idle if self.problem.shape.pushbacks else ()))

        def opener(other: Network) -> Master:
            self._restrict(master := Master(other, self._units), leaf)
            return master

        sequence = Sequence(network, opener, solution.flows, solution.x)
        if self.problem.stockpiles:
            self._route(sequence, None)
        else:
            plan = routing.plan_of(network, self.rock, solution, [])
            self._tally.take([routing.Candidate(plan, network.excess(solution.x) + solution.unfilled)], sequence)

    def _route(self, sequence: Sequence, rng: np.random.Generator | None) -> None:
        router = routing.Router(sequence.network, self.rock, sequence.opener, self._clock)
        self._tally.take(router.candidates(sequence.flows, sequence.x, whole=False, rng=rng), sequence)
