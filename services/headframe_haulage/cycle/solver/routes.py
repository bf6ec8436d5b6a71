"""Least-time routes. The graph of turns ranks them, and those that could be the fastest are then driven in full.

A route is a path in the tree of shortest paths, but for its sidetracks: edges off the tree, each of which adds a known
detour. So routes can be listed in order of their estimates (Eppstein 1998).
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import count

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from headframe_haulage.cycle.network import Array

WORTH_GAINING, MOMENTUM_S = 0.01, 10.0
"""A rival is driven if it may save this share of the time, allowing for momentum that its estimate leaves out."""
MOST_RIVALS = 100


class Tree:
    """The shortest paths from one root. A path is listed from its leaf, and ends at the root."""

    def __init__(self, graph: sparse.csr_array, into: sparse.csr_array, root: int) -> None:
        self._into = into
        self._seconds, self._parent = dijkstra(graph, indices=root, return_predecessors=True)
        self._before: list[int] = self._parent.tolist()

    def path(self, vertex: int) -> list[int]:
        path = []
        while vertex >= 0:
            path.append(vertex)
            vertex = self._before[vertex]
        return path

    def fastest(self, first: list[int], seconds_of: Callable[[list[int]], float]) -> tuple[list[int], bool]:
        """Return the best of a shortest path and its rivals, and whether every rival was tried."""
        least = self._sidetracks[1]
        if np.isinf(least[first]).all():
            return first, True
        best = first
        best_s = seconds_of(first)
        order = count()
        rivals: list[tuple[float, int, list[int], int, int]] = []

        def branch(path: list[int], start: int, estimate_s: float) -> None:
            room_s = _worth_driving_s(best_s) - estimate_s
            for at in (start + np.flatnonzero(least[path[start:]] < room_s)).tolist():
                for edge in range(*self._into.indptr[path[at] : path[at] + 2]):
                    if (detour_s := self._sidetracks[0][edge]) < room_s:
                        heapq.heappush(rivals, (estimate_s + detour_s, next(order), path, at, edge))

        branch(first, 0, self._seconds[first[0]])
        for tried in count():
            if not rivals or rivals[0][0] >= _worth_driving_s(best_s) or tried == MOST_RIVALS:
                break
            estimate_s, _, parent, at, edge = heapq.heappop(rivals)
            path = parent[: at + 1] + self.path(int(self._into.indices[edge]))
            if len(set(path)) == len(path) and (seconds := seconds_of(path)) < best_s:
                best, best_s = path, seconds
            branch(path, at + 1, estimate_s)
        return best, not rivals or rivals[0][0] >= _worth_driving_s(best_s)

    @cached_property
    def _sidetracks(self) -> tuple[Array, Array]:
        """The detour of each edge, infinite for those of the tree, and the least into each vertex."""
        tail = self._into.indices
        head = np.repeat(np.arange(len(self._before)), np.diff(self._into.indptr))
        off = np.isfinite(self._seconds[tail]) & (self._parent[head] != tail)
        detour, least = np.full(len(tail), np.inf), np.full(len(self._before), np.inf)
        detour[off] = self._seconds[tail[off]] + self._into.data[off] - self._seconds[head[off]]
        np.minimum.at(least, head[off], detour[off])
        return detour, least


def routes(
    graph: sparse.csr_array,
    nodes: int,
    pairs: Sequence[tuple[int, int]],
    seconds_of: Callable[[Array], float] | None = None,
    unsure: set[int] | None = None,
) -> Iterator[tuple[int, Array | None]]:
    """Yield the index and arcs of each pair's route. One search serves all the pairs that share their rarer end.

    With `seconds_of`, rival routes are driven too, and the pairs that have too many are added to `unsure`.
    """
    ends = np.array(pairs) + graph.shape[0] - np.array([2 * nodes, nodes])
    into = graph.T.tocsr()
    backward = len(set(ends[:, 1])) < len(set(ends[:, 0]))
    if backward:
        graph, into, ends = into, graph, ends[:, ::-1]

    def arcs_of(path: list[int]) -> Array:
        return np.array(path[1:-1] if backward else path[-2:0:-1])

    for root in np.unique(ends[:, 0]):
        tree = Tree(graph, into, root)
        for index in np.flatnonzero(ends[:, 0] == root).tolist():
            path = tree.path(int(ends[index, 1]))
            if seconds_of and len(path) > 1:
                path, sure = tree.fastest(path, lambda each: seconds_of(arcs_of(each)))
                if not sure and unsure is not None:
                    unsure.add(index)
            yield index, arcs_of(path) if len(path) > 1 else None


def _worth_driving_s(best_s: float) -> float:
    return (1 - WORTH_GAINING) * best_s + MOMENTUM_S
