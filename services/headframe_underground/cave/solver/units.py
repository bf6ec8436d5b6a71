"""Units are what opens and closes as one: single drawpoints, or clusters of them."""

from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from heapq import heappop, heappush

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_orebody.table import Array
from headframe_underground.cave.problem import Direction, Problem


@dataclass(frozen=True, eq=False)
class Units:
    direction: Direction
    label: Array
    """By drawpoint."""
    members: list[Array]
    points_m: Array
    arcs: Array
    """A row for each predecessor and unit."""
    rank: Array
    """By unit, an order in which predecessors come first. Units on a cycle share a rank, and must open together."""

    def __len__(self) -> int:
        return len(self.members)

    @property
    def are_single(self) -> bool:
        return len(self.members) == len(self.label)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.label)

    def total(self, by_drawpoint: Array) -> Array:
        if self.are_single:
            return by_drawpoint
        return np.asarray(np.add.reduceat(by_drawpoint[np.concatenate(self.members)], self.sizes.cumsum() - self.sizes))

    def any(self, flags: Array) -> Array:
        return np.bincount(self.label, flags) > 0

    def put_off(self, start: Array) -> Array:
        """Delay each unit until all its predecessors have started."""
        return _raised(start, *self.arcs.T)

    def brought_forward(self, start: Array) -> Array:
        """Start each unit by the time that any of its successors does."""
        return -_raised(-start, *self.arcs.T[::-1])

    def spells(self, plan: Array) -> tuple[Array, Array]:
        """Return each unit's first period and life. One that never opens starts after the last period."""
        active = plan[[each[0] for each in self.members]] > 0
        return np.where(active.any(axis=1), active.argmax(axis=1), plan.shape[1]), active.sum(axis=1)

    def are_in_order(self, start: Array) -> bool:
        return bool((start[self.arcs[:, 0]] <= start[self.arcs[:, 1]]).all())


def units_of(problem: Problem, direction: Direction, clustered: bool) -> Units:
    label = problem.clusters[-1].label if clustered and problem.clusters else np.arange(len(problem))
    sizes = np.bincount(label)
    arcs = _between(label, direction.arcs)
    points_m = np.column_stack([np.bincount(label, each) / sizes for each in problem.points_m.T])
    rank = _ranks(arcs, np.bincount(label, direction.travelled_m) / sizes)
    return Units(
        direction, label, np.split(np.argsort(label, kind="stable"), sizes.cumsum()[:-1]), points_m, arcs, rank
    )


def possible_starts(problem: Problem, direction: Direction) -> Array:
    """Return each drawpoint's earliest and latest start.

    None can open until there has been room for all that it needs.
    """
    units = units_of(problem, direction, clustered=False)
    least_t = problem.draw.least.t.min()
    room = np.minimum(problem.by_period("new", "max"), problem.by_period("active", "max"))
    if not problem.draw.short_last_draw:
        room = np.minimum(room, np.floor(problem.by_period("t", "max") / least_t + 1e-6))
    earliest = np.searchsorted(room.cumsum(), _cone_sizes(units.arcs, units.rank))
    latest = np.full(len(units), problem.periods)
    if problem.draw.must_open:  # Nor can it wait until there is too little room left for all that need it.
        room[problem.periods - problem.shortest_life + 1 :] = 0
        latest -= 1 + np.searchsorted(room[::-1].cumsum(), _cone_sizes(units.arcs[:, ::-1], -units.rank))
    return np.column_stack([earliest, latest])


def _cone_sizes(arcs: Array, rank: Array) -> Array:
    """Count what each drawpoint needs, itself included. On a cycle the count may be low, which is safe."""
    cones = [1 << each for each in range(len(rank))]
    for before, after in arcs[np.argsort(rank[arcs[:, 1]], kind="stable")].tolist():
        cones[after] |= cones[before]
    return np.array([each.bit_count() for each in cones])


def _raised(values: Array, tail: Array, head: Array) -> Array:
    """Raise values until none at the head of an arc is below that at its tail."""
    values = values.copy()
    while (is_low := values[head] < values[tail]).any():
        np.maximum.at(values, head[is_low], values[tail[is_low]])
    return values


def _between(label: Array, arcs: Array) -> Array:
    ends = label[arcs]
    return np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)


def _ranks(arcs: Array, travelled_m: Array) -> Array:
    """Of those that are ready, take next the one that the front reaches first."""
    graph = sparse.csr_array((np.ones(len(arcs)), tuple(arcs.T)), shape=(len(travelled_m),) * 2)
    count, cycle = csgraph.connected_components(graph, connection="strong")
    reached_m = np.bincount(cycle, travelled_m) / np.bincount(cycle)
    sorter = TopologicalSorter[int](dict.fromkeys(range(count), ()))
    for before, after in _between(cycle, arcs).tolist():
        sorter.add(after, before)
    sorter.prepare()
    ready = list[tuple[float, int]]()
    rank = np.empty(count, int)
    for place in range(count):
        for each in sorter.get_ready():
            heappush(ready, (round(reached_m[each], 3), each))
        _, first = heappop(ready)
        rank[first] = place
        sorter.done(first)
    return np.asarray(rank[cycle])
