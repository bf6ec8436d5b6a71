"""Branching on when pits, pushbacks and the mine end, with the LP over single blocks at each node."""

import heapq
import threading
from dataclasses import dataclass
from itertools import count

import numpy as np

from headframe_openpit.schedule.general.annealing import Annealed
from headframe_openpit.schedule.general.cells import Cells, Relaxed
from headframe_openpit.schedule.general.gates import Ends, Gates
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.tally import Tally
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock


@dataclass
class Leaf:
    """A node, and once it has one choice of ends, what has been made of it."""

    ends: Ends
    bound: float
    relaxed: Relaxed | None = None
    is_solved: bool = False
    best: Annealed | None = None
    routed: float = -np.inf
    """The annealed value that was last routed."""
    value: float = -np.inf
    eased: Array | float = 0.0
    """Added to the limits, in the search for a nearest miss."""


class Tree:
    """One thread may grow it while another makes plans from its leaves."""

    def __init__(self, network: Network, cells: Cells, gates: Gates, tally: Tally, gap: float) -> None:
        self._network = network
        self._cells = cells
        self._gates = gates
        self._tally = tally
        self._gap = gap
        self._order = count(1)
        self._open = [(-np.inf, 0, Leaf(gates.open, np.inf))]
        self._by_ends: dict[Ends, Leaf] = {}
        self._latest: Leaf | None = None
        self._lock = threading.Lock()
        self.leaves: list[Leaf] = []
        self.is_wanted = True

    @property
    def rest(self) -> float:
        """A bound on every choice of ends that is not among the leaves."""
        return -self._open[0][0] if self._open else -np.inf

    def report(self) -> None:
        self._tally.limit(max([self.rest, *(each.bound for each in self.leaves)]))

    def choices(self) -> list[Leaf]:
        """Return the leaves. Until there is one, the LP that is being solved stands in."""
        with self._lock:
            return list(self.leaves) or ([self._leaf_of(self._latest)] if self._latest else [])

    def grow(self, wanted: float, clock: Clock) -> None:
        """Go on, best first, until there are so many leaves."""
        while len(self.leaves) < wanted and self._tally.could_gain(self.rest) and self.is_wanted and not clock.expired:
            node = heapq.heappop(self._open)[2]
            if not node.is_solved:
                self._solve(node, clock)
            for child in self._children(node) if node.is_solved and node.bound >= self.rest else [node]:
                heapq.heappush(self._open, (-child.bound, -next(self._order), child))
            self.report()

    def _leaf_of(self, node: Leaf) -> Leaf:
        """Take the ends that a node's LP comes to, and keep any plans that have been made for them."""
        assert node.relaxed is not None
        ends = self._gates.reached(node.ends, node.relaxed.used)
        leaf = self._by_ends.setdefault(ends, Leaf(ends, node.bound))
        leaf.bound, leaf.relaxed = node.bound, node.relaxed
        return leaf

    def _children(self, node: Leaf) -> list[Leaf]:
        assert node.relaxed is not None
        if not (children := self._gates.split(node.ends, node.relaxed.used)):
            if not self.leaves:
                self._tally.duals = node.relaxed.duals
            with self._lock:
                self.leaves.append(self._leaf_of(node))
            children = list(self._gates.others(node.ends, self.leaves[-1].ends))
        return [Leaf(each, node.bound, node.relaxed) for each in children]

    def _solve(self, node: Leaf, clock: Clock) -> None:
        """Stop early once another node is clearly better."""
        rival = max(self.rest, self._tally.value)
        network = self._network.within(self._gates.limits(node.ends))
        for relaxed in self._cells.iterate(network, self._gap, clock, node.relaxed):
            node.relaxed = relaxed
            node.bound = min(node.bound, relaxed.bound - network.site.fixed)
            self._latest = node
            self._tally.limit(max([node.bound, self.rest, *(each.bound for each in self.leaves)]))
            if node.bound < rival - 3 * self._gap * abs(rival) or not self.is_wanted:
                return
        node.is_solved = node.relaxed is not None and not clock.expired
