"""Changes to a sequence that keep the slopes, written in a journal so that they can be taken back."""

from typing import NamedTuple

import numpy as np

from headframe_openpit.uncertainty.ground import AIR, Ground, awkwardness, draw
from headframe_orebody.graph import Graph
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import lean, lean_inlined, signed

MOST_MOVED = 50
NODE, BEFORE, AFTER = range(3)


class Sequence(NamedTuple):
    period: Array
    journal: Array
    """Rows of NODE, BEFORE and AFTER."""
    edge: Array
    """Nodes that could move by one period alone when last looked at. Those for which it is from t to t + 1 are in
    list 2t, and those for which it is from t + 1 to t in list 2t + 1."""
    first: Array
    """Where each list starts in `edge`."""
    seed: Array


def sequence_from(period: Array, periods: int, seed: int) -> Sequence:
    journal, edge = np.zeros((2 * MOST_MOVED, 3), np.intp), np.zeros((3, 2 * len(period)), np.int32)
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return Sequence(period, journal, edge, np.zeros(2 * periods + 2, np.intp), state)


@lean
def survey(graph: Graph, sequence: Sequence) -> None:
    """List the nodes on the edge of their period. Nine in ten are not, and could not move alone."""
    period, edge, first, count = sequence.period, sequence.edge, sequence.first, 0
    never = len(first) // 2 - 1
    for index in range(len(first)):
        first[index] = 0
    for node in range(len(graph.depth)):
        for sooner in range(2):
            links, free = graph.above if sooner else graph.below, period[node] != (0 if sooner else never)
            j = links.first[node]
            while free and j < links.first[node + 1]:
                free, j = period[links.node[j]] != period[node], j + 1
            if free:
                edge[1, count], edge[2, count] = node, 2 * period[node] - sooner
                first[edge[2, count]] += 1
                count += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    for index in range(count):
        first[edge[2, index]] -= 1
        edge[0, first[edge[2, index]]] = edge[1, index]


@lean_inlined
def any_list(sequence: Sequence) -> int:
    """Draw a list of the edge, in proportion to its length. There is always one if there is a node."""
    return signed(sequence.edge[2, draw(sequence.seed, sequence.first[-1])])


@lean_inlined
def on_edge(sequence: Sequence, which: int) -> int:
    """Draw a node from one list, or return AIR if it is empty."""
    start, end = sequence.first[which], sequence.first[which + 1]
    return signed(sequence.edge[0, start + draw(sequence.seed, end - start)]) if end > start else AIR


@lean
def drag(graph: Graph, sequence: Sequence, count: int, node: int, to: int, most: int) -> int:
    """Move a node, with all above it that would be late or all below it that would be early.

    `count` is the journal's length, and the new one is returned. If it would pass `most`, nothing moves.
    """
    period, journal = sequence.period, sequence.journal
    if node == AIR or node == len(graph.depth) or period[node] == to or count >= most:
        return count
    sooner, position, end = to < period[node], count, count + 1
    links = graph.above if sooner else graph.below
    journal[count, NODE], journal[count, BEFORE], journal[count, AFTER], period[node] = node, period[node], to, to
    while position < end:
        for j in range(links.first[journal[position, NODE]], links.first[journal[position, NODE] + 1]):
            other = links.node[j]
            if period[other] > to if sooner else period[other] < to:
                if end == most:
                    take_back(sequence, count, end)
                    return count
                journal[end, NODE], journal[end, BEFORE], journal[end, AFTER] = other, period[other], to
                period[other], end = to, end + 1
        position += 1
    return end


@lean_inlined
def take_back(sequence: Sequence, start: int, end: int) -> None:
    for index in range(end - 1, start - 1, -1):
        sequence.period[sequence.journal[index, NODE]] = sequence.journal[index, BEFORE]


@lean
def charges(ground: Ground, sequence: Sequence, count: int) -> float:
    """Return the rise in the charges for smoothing and sinking that the journal's moves make."""
    journal, rise = sequence.journal, 0.0
    take_back(sequence, 0, count)
    for index in range(count):
        node, after = journal[index, NODE], journal[index, AFTER]
        rise += awkwardness(ground, sequence.period, node, journal[index, BEFORE], after)
        sequence.period[node] = after
    return rise
