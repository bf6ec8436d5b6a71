"""Precedence as explicit arcs in both directions, for searches that walk it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_orebody.slopes import Arcs, GridSlopes, Precedence
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel


class Links(NamedTuple):
    """Node u leads to node[first[u]:first[u + 1]]."""

    first: Array
    node: Array


class Graph(NamedTuple):
    """Nodes are numbered from the top down, so each comes after all that it needs."""

    above: Links
    below: Links
    depth: Array
    """The longest chain of arcs above each node, which on a grid is its bench from the surface."""

    @property
    def nodes(self) -> int:
        return len(self.depth)

    def among(self, nodes: Array) -> "Graph":
        """Keep some nodes, numbered as they are listed, and the arcs between them."""
        nodes, number = np.ascontiguousarray(nodes), np.full(self.nodes, -1, np.int32)
        number[nodes] = np.arange(len(nodes))
        return Graph(_among(self.above, nodes, number), _among(self.below, nodes, number), self.depth[nodes])

    def arcs(self) -> Arcs:
        tail = np.repeat(np.arange(self.nodes, dtype=np.int32), np.diff(self.above.first))
        return Arcs(self.nodes, tail, self.above.node)


def graph_of(precedence: Precedence, nodes: Array, tie_break: Array) -> tuple[Graph, Array]:
    """Link some cells of a grid, or some blocks. Returns them too, in the graph's order: by depth, then `tie_break`."""
    tail, head = _grid_arcs(precedence, nodes) if isinstance(precedence, GridSlopes) else _own_arcs(precedence, nodes)
    depth = _depths(_links(head, tail, len(nodes)))
    order = np.lexsort((tie_break, depth))
    number = np.argsort(order).astype(np.int32)
    tail, head = number[tail], number[head]
    return Graph(_links(tail, head, len(nodes)), _links(head, tail, len(nodes)), depth[order]), nodes[order]


def _own_arcs(arcs: Arcs, nodes: Array) -> tuple[Array, Array]:
    number = np.full(arcs.blocks, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    tail, head = number[arcs.block], number[arcs.predecessor]
    kept = (tail >= 0) & (head >= 0)
    return tail[kept], head[kept]


def _grid_arcs(slopes: GridSlopes, cells: Array) -> tuple[Array, Array]:
    grid, reach = slopes.grid, int(np.abs(np.concatenate(slopes.patterns)).max(initial=0))
    z, y, x = np.unravel_index(cells, grid.shape)
    number = np.full(np.add(grid.shape, 1), -1, np.int32)  # The extra cells stand for all that is off the grid.
    number[z, y, x] = np.arange(len(cells))
    pattern = np.zeros(len(cells)) if slopes.pattern is None else grid.spread(slopes.pattern, air=0)[cells]
    onto = [np.append(np.arange(count), np.full(2 * reach, -1)) for count in grid.shape]
    tails, heads = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
    for index, offsets in enumerate(slopes.patterns):
        own = np.flatnonzero(pattern == index).astype(np.int32)
        own_z, own_y, own_x = z[own], y[own], x[own]
        for dx, dy, dz in offsets:
            head = number[onto[0][own_z + dz], onto[1][own_y + dy], onto[2][own_x + dx]]
            tails.append(own[head >= 0])
            heads.append(head[head >= 0])
    return np.concatenate(tails), np.concatenate(heads)


def _links(tail: Array, head: Array, nodes: int) -> Links:
    matrix = sparse.csr_array((np.ones(len(tail), bool), (tail, head)), shape=(nodes, nodes))
    return Links(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))


@kernel()
def _depths(below: Links) -> Array:
    """Kahn's topological sort: a node is taken once all above it have been."""
    count = len(below.first) - 1
    waiting, depth, queue = np.zeros(count, np.int32), np.zeros(count, np.int32), np.empty(count, np.int32)
    for v in below.node:
        waiting[v] += 1
    end = 0
    for u in range(count):
        if not waiting[u]:
            queue[end], end = u, end + 1
    for position in range(count):
        u = queue[position]
        for v in below.node[below.first[u] : below.first[u + 1]]:
            depth[v], waiting[v] = max(depth[v], depth[u] + 1), waiting[v] - 1
            if not waiting[v]:
                queue[end], end = v, end + 1
    return depth


@kernel()
def _among(links: Links, nodes: Array, number: Array) -> Links:
    most = 1
    for u in nodes:
        most += links.first[u + 1] - links.first[u]
    first, kept, count = np.zeros(len(nodes) + 1, np.int32), np.empty(most, np.int32), 0
    for position, u in enumerate(nodes):
        for j in range(links.first[u], links.first[u + 1]):
            kept[count] = number[links.node[j]]
            count += kept[count] >= 0
        first[position + 1] = count
    return Links(first, kept[:count])


@kernel()
def reached(links: Links, start: Array) -> Array:
    """Flag the nodes flagged in `start`, and all that they lead to."""
    seen, stack, count = start.copy(), np.empty(len(start), np.int32), 0
    for u in range(len(start)):
        if start[u]:
            stack[count], count = u, count + 1
    while count:
        count -= 1
        u = stack[count]
        for j in range(links.first[u], links.first[u + 1]):
            v = links.node[j]
            if not seen[v]:
                seen[v], stack[count], count = True, v, count + 1
    return seen


@kernel()
def put_off(above: Links, turn: Array) -> None:
    """Delay each node, in place, until all above it have had their turn."""
    for u in range(len(turn)):
        for j in range(above.first[u], above.first[u + 1]):
            turn[u] = max(turn[u], turn[above.node[j]])


@kernel()
def distances(graph: Graph, centre: int) -> Array:
    """Measure along arcs either way, in benches, which needs no coordinates. Nodes out of reach are infinitely far."""
    count = len(graph.depth)
    distance, queued, queue = np.full(count, np.inf), np.zeros(count, np.bool_), np.empty(count, np.int32)
    distance[centre], queue[0], taken, added = 0, centre, 0, 1
    while taken < added:
        u, taken = queue[taken % count], taken + 1
        queued[u] = False
        for links in (graph.above, graph.below):
            for j in range(links.first[u], links.first[u + 1]):
                v = links.node[j]
                through = distance[u] + abs(graph.depth[v] - graph.depth[u])
                if through < distance[v]:
                    distance[v] = through
                    if not queued[v]:
                        queued[v], queue[added % count], added = True, v, added + 1
    return distance
