"""Hochbaum's pseudoflow algorithm (2008), highest label first, for arcs of unlimited capacity.

Value flows from each paying block up to the waste that it needs. Only arcs in a forest ever carry flow, so the forest
is all that is stored, and a node's arcs are just steps to add to its number. A tree is strong while its root has value
to spare. Node 0 is never used, so that 0 can mean "none".
"""

from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import inlined, kernel

HIDDEN, WEAK, FIRST_STRONG = 0, 1, 2
"""Labels. No search finds a hidden node: it is padding, outside the subset being solved, or already settled."""
OUTSIDE, INSIDE, REACHED = 0, 1, 2


class Steps(NamedTuple):
    """Node u needs u + step[j], for j from first[row[u]] to first[row[u] + 1]. A `row` of one entry serves all."""

    first: Array
    step: Array
    row: Array


class Forest(NamedTuple):
    parent: Array
    child: Array
    """The first; the rest follow by `after` and `before`. A root waiting in a bucket uses `after` for that."""
    after: Array
    before: Array
    amount: Array
    """At a root, the tree's spare value. Elsewhere, the flow on the arc to or from the parent."""
    needs_parent: Array
    """That arc's direction."""
    label: Array
    tried: Array
    """How many of its arcs are known to lead nowhere at this label."""


class Buckets(NamedTuple):
    """By label: a queue of strong roots, and how many nodes have it."""

    head: Array
    tail: Array
    size: Array


@inlined
def _arcs_of(steps: Steps, u: int) -> tuple[int, int]:
    row = steps.row[u] if len(steps.row) > 1 else 0
    return steps.first[row], steps.first[row + 1]


@inlined
def _attach(forest: Forest, u: int, parent: int) -> None:
    sibling = forest.child[parent]
    forest.parent[u], forest.after[u], forest.before[u], forest.child[parent] = parent, sibling, 0, u
    forest.before[sibling] = u


@inlined
def _detach(forest: Forest, u: int) -> None:
    after, before = forest.after[u], forest.before[u]
    if before:
        forest.after[before] = after
    else:
        forest.child[forest.parent[u]] = after
    forest.before[after], forest.parent[u] = before, 0


@inlined
def _enqueue(forest: Forest, buckets: Buckets, root: int) -> int:
    """Queue a strong root, and return its label."""
    if forest.label[root] == WEAK:
        _relabel(forest, buckets, root, FIRST_STRONG)
    label = forest.label[root]
    if buckets.head[label]:
        forest.after[buckets.tail[label]] = root
    else:
        buckets.head[label] = root
    buckets.tail[label], forest.after[root] = root, 0
    return int(label)


@inlined
def _relabel(forest: Forest, buckets: Buckets, u: int, label: int) -> None:
    buckets.size[forest.label[u]] -= 1
    buckets.size[label] += 1
    forest.label[u], forest.tried[u] = label, 0


@inlined
def _find_lower(steps: Steps, forest: Forest, u: int, wanted: int) -> int:
    """Return a node that u needs and that has the wanted label, or 0."""
    first, last = _arcs_of(steps, u)
    for j in range(first + forest.tried[u], last):
        if forest.label[np.uint32(u + steps.step[np.uint32(j)])] == wanted:
            forest.tried[u] = j - first
            return int(u + steps.step[j])
    forest.tried[u] = last - first
    return 0


@inlined
def _merge(forest: Forest, buckets: Buckets, u: int, lower: int) -> int:
    """Hang u's tree from `lower`, which turns the path from u to its root round, and push the root's value along it."""
    parent, flow, needs = lower, 0.0, True
    while forest.parent[u]:
        old_parent, old_flow, old_needs = forest.parent[u], forest.amount[u], forest.needs_parent[u]
        _detach(forest, u)
        _attach(forest, u, parent)
        forest.amount[u], forest.needs_parent[u] = flow, needs
        parent, flow, needs = u, old_flow, not old_needs
        u = old_parent
    spare = forest.amount[u]
    _attach(forest, u, parent)
    forest.amount[u], forest.needs_parent[u] = flow, needs
    return _push(forest, buckets, u, spare)


@inlined
def _push(forest: Forest, buckets: Buckets, u: int, spare: float) -> int:
    """Pass value from u towards its root. Returns the highest label queued on the way."""
    highest = 0
    while spare > 0 and forest.parent[u]:
        parent = forest.parent[u]
        if forest.needs_parent[u]:
            forest.amount[u] += spare
        elif forest.amount[u] >= spare:
            forest.amount[u] -= spare
        else:  # Against an arc, only its own flow can go back. The rest stays, as a new strong tree.
            spare, forest.amount[u] = forest.amount[u], spare - forest.amount[u]
            _detach(forest, u)
            highest = max(highest, _enqueue(forest, buckets, u))
        u = parent
    if spare > 0:
        was, forest.amount[u] = forest.amount[u], forest.amount[u] + spare
        if was <= 0 < forest.amount[u]:
            highest = max(highest, _enqueue(forest, buckets, u))
    return highest


@inlined
def _process(steps: Steps, forest: Forest, buckets: Buckets, root: int) -> int:
    """Search the root's nodes of its own label for an arc one label down. Raise each node that has none below it."""
    u, label = root, forest.label[root]
    while True:
        lower = _find_lower(steps, forest, u, label - 1)
        if lower:
            return _merge(forest, buckets, u, lower)
        v = forest.child[u]
        while True:
            while v and forest.label[v] != label:
                v = forest.after[v]
            if v:
                u = v
                break
            _relabel(forest, buckets, u, label + 1)
            if u == root:
                return _enqueue(forest, buckets, root)
            u, v = forest.parent[u], forest.after[u]


@inlined
def _next_in_tree(forest: Forest, u: int, root: int) -> int:
    """Step through a tree, parents first. Returns 0 after its last node."""
    if forest.child[u]:
        return int(forest.child[u])
    while u != root and not forest.after[u]:
        u = forest.parent[u]
    return 0 if u == root else int(forest.after[u])


@kernel(_nrt=False)
def plant(steps: Steps, forest: Forest, buckets: Buckets, nodes: Array, values: Array) -> None:
    """Start cold, with each node a tree of its own. `nodes` must rise."""
    for index in range(len(nodes) - 1, -1, -1):
        u, value = nodes[index], values[index]
        forest.amount[u] = value
        if value == 0 and _needs_nothing_visible(steps, forest, u):
            continue
        forest.label[u] = WEAK
        buckets.size[WEAK] += 1
        if value > 0:
            _enqueue(forest, buckets, u)


@inlined
def _needs_nothing_visible(steps: Steps, forest: Forest, u: int) -> bool:
    """Air under open sky can take no value and pass none on, so it stays hidden."""
    first, last = _arcs_of(steps, u)
    for j in range(first, last):  # noqa: SIM110 (numba compiles no generators)
        if steps.step[j] < 0 or forest.label[u + steps.step[j]] != HIDDEN:
            return False
    return True


@kernel()
def replant(forest: Forest, buckets: Buckets, nodes: Array, values: Array) -> None:
    """Start warm: keep the last forest, recompute its flows, and cut each arc that would now run backwards."""
    order, count = np.empty(len(nodes), np.int32), 0
    for index in range(len(nodes)):
        root = nodes[index]
        forest.amount[root], forest.tried[root] = values[index], 0
        u = 0 if forest.parent[root] else root
        while u:
            order[count], count, u = u, count + 1, _next_in_tree(forest, u, root)
    for u in order[::-1]:
        parent, total = forest.parent[u], forest.amount[u]
        if parent and (total > 0 if forest.needs_parent[u] else total < 0):
            forest.amount[parent] += total
            forest.amount[u], forest.label[u] = abs(total), FIRST_STRONG
            buckets.size[FIRST_STRONG] += 1
            continue
        if parent:
            _detach(forest, u)
        forest.label[u] = WEAK
        buckets.size[WEAK] += 1
        if total > 0:
            _enqueue(forest, buckets, u)


@kernel(_nrt=False)
def grow(steps: Steps, forest: Forest, buckets: Buckets, label: int, turns: int) -> int:
    """Merge and relabel until no strong tree can reach a weak one, or for some turns. Returns the label reached."""
    while label >= FIRST_STRONG and turns:
        turns -= 1
        root = buckets.head[label]
        if not root:
            label -= 1
            continue
        buckets.head[label] = forest.after[root]
        if buckets.size[label - 1]:
            label = max(label, _process(steps, forest, buckets, root))
            continue
        u = root  # No node has the label below, so nothing here can ever reach waste that is unpaid.
        while u:
            _relabel(forest, buckets, u, HIDDEN)
            u = _next_in_tree(forest, u, root)
    return label


@kernel()
def smallest_closure(steps: Steps, forest: Forest, nodes: Array, mark: Array, dust: float) -> Array:
    """Flag the nodes that spare value can still reach: the smallest of the best closures. `mark` starts as 0."""
    stack, count = np.empty(len(nodes), np.int32), 0
    for u in nodes:
        mark[u] = INSIDE
        if forest.amount[u] > dust and not forest.parent[u]:
            mark[u], stack[count], count = REACHED, u, count + 1
    while count:
        count -= 1
        u = stack[count]
        first, last = _arcs_of(steps, u)
        for j in range(first, last):
            v = u + steps.step[j]
            if mark[v] == INSIDE:
                mark[v], stack[count], count = REACHED, v, count + 1
        v = forest.parent[u]
        if mark[v] == INSIDE and forest.amount[u] > dust:
            mark[v], stack[count], count = REACHED, v, count + 1
        v = forest.child[u]
        while v:
            if mark[v] == INSIDE and forest.amount[v] > dust:
                mark[v], stack[count], count = REACHED, v, count + 1
            v = forest.after[v]
    closed = np.empty(len(nodes), np.bool_)
    for index, u in enumerate(nodes):
        closed[index], mark[u] = mark[u] == REACHED, OUTSIDE
    return closed


@kernel(_nrt=False)
def clear(forest: Forest, nodes: Array) -> None:
    for u in nodes:
        forest.parent[u] = forest.child[u] = forest.tried[u] = 0
        forest.label[u] = HIDDEN
