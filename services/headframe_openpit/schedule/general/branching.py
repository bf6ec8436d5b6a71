"""The LP over bench-phases at a node, and the branches that cut its solution off.

The LP lets a unit be as far on as those above it, where the rule is that they must be finished. Each branch says that
a unit has not started by some period, or else that all it needs has finished by then.
"""

import threading
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.general.bench_phases import Order, Times, crowded, hasty, restrict
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.master import Master, Solution
from headframe_openpit.schedule.general.network import Network
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

TURNS_BACK = 8


class Node(NamedTuple):
    ends: Ends
    times: Times


def master_within(order: Order, times: Times, network: Network) -> Master:
    """Make a master that has variables only for some times."""
    stop = np.minimum(times.finish + 1, order.units.periods)
    master = Master(network, replace(order.units, start=times.start, stop=stop))
    restrict(master, order, times, network.own.row_upper[: len(network.site.limit)])
    return master


class Brancher:
    def __init__(self, master: Master, order: Order, gates: Gates, roughly: bool = False) -> None:
        self._roughly = roughly
        self.master = master
        self._order = order
        self._gates = gates
        self._problem = master.network.site.problem

    def solve(self, node: Node, clock: Clock, tolerance: float, cutoff: float = -np.inf) -> Solution | None:
        """With no solution, `master.infeasible` says whether there is none."""
        self.master.infeasible = not restrict(self.master, self._order, node.times, self._gates.limits(node.ends))
        return None if self.master.infeasible else self.master.solve(clock, tolerance, cutoff, roughly=self._roughly)

    def children(self, node: Node, solution: Solution, rng: np.random.Generator | None = None) -> list[Node]:
        """Branch where it should move the bound most, or with `rng` in the earliest period that is out of order.

        There are no children if the solution keeps the order.
        """
        so_far = solution.so_far
        order = self._order
        unit, needed, lag = self._order.units.arcs.T
        arc, period, left = hasty(order, so_far)
        weighed = order.size[:, None] * so_far
        lost = (weighed + order.needs.T @ weighed)[unit[arc], period]
        owed = (order.needs @ (order.size[:, None] - weighed))[unit[arc], period]
        owed += order.size[needed[arc]] * left * lag[arc]
        urgency = (
            self._problem.discount[period] ** 4
            if rng is None
            else (period == period.min(initial=len(so_far.T))) * rng.lognormal(0, 0.5, len(arc))
        )
        at = int((lost * owed * urgency).argmax()) if arc.size else None
        when = self._problem.periods if at is None else period[at]
        if (resting := crowded(self._problem, order, so_far)) and resting[0][1] < when:
            return [node._replace(times=node.times._replace(idle=node.times.idle | {each})) for each in resting]
        if (ends := self._gates.split(node.ends, self.master.used(solution))) and _parting(ends) <= when:
            return [node._replace(ends=each) for each in ends]
        if at is None:
            return []
        return [node._replace(times=each) for each in self._either_side(node.times, unit[arc[at]], when)]

    def _either_side(self, times: Times, unit: int, period: int) -> tuple[Times, Times]:
        needs = self._order.needs
        arcs = self._order.units.arcs
        start = times.start.copy()
        finish = times.finish.copy()
        later: Array = needs[:, unit] | (np.arange(len(start)) == unit)
        start[later] = np.maximum(start[later], period + 1)
        finish[needs[unit]] = np.minimum(finish[needs[unit]], period)
        for lagged in arcs[(arcs[:, 0] == unit) & (arcs[:, 2] > 0), 1]:
            finish[lagged] = min(finish[lagged], period - 1)
        return times._replace(start=start), times._replace(finish=finish)

    def dive(
        self,
        node: Node,
        tolerance: float,
        cutoff: float,
        rng: np.random.Generator,
        clock: Clock,
        stopped: threading.Event,
    ) -> tuple[Solution, Ends] | None:
        """Go depth first from the first period to the last, taking the better child first. It proves nothing."""
        stack = [(node, self.solve(node, clock, tolerance))]
        turns = TURNS_BACK
        while stack and turns and not (clock.expired or stopped.is_set()):
            node, solution = stack.pop()
            if solution is None:
                solution = self.solve(node, clock, tolerance, cutoff)
            if solution is None or solution.value <= cutoff:
                continue
            if not (children := self.children(node, solution, rng)):
                return solution, node.ends
            solved: list[tuple[Node, Solution | None]] = []
            while children and not any(each and each.value > solution.value - tolerance for _, each in solved):
                if (found := self.solve(children[0], clock, tolerance, cutoff)) and found.value > cutoff:
                    solved.append((children[0], found))
                del children[0]
            stack += [
                *((each, None) for each in children),
                *sorted(solved, key=lambda each: each[1].value if each[1] else 0),
            ]
            turns -= not solved
        return None


def _parting(children: list[Ends]) -> int:
    """Return the period about which two branches differ."""
    return next(early[1] for early, late in zip(children[0], children[1], strict=True) if early != late)
