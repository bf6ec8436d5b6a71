"""Maximum closure on a deposit's precedence. Nodes are the cells of a grid, air included, or else the blocks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from headframe_orebody.closure import pseudoflow
from headframe_orebody.closure.pseudoflow import Buckets, Forest, Steps
from headframe_orebody.slopes import Arcs, GridSlopes, Precedence
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock

TURNS = 20_000
"""Between looks at the clock."""
DUST = 1e-11
"""Value below this share of the most valuable block's is rounding, and does not make a pit larger."""


@dataclass(frozen=True)
class Flows:
    """Value passed from nodes to nodes that they need. No pit is worth more than what is left over."""

    tail: Array
    head: Array
    amount: Array


@dataclass(frozen=True)
class OverTime:
    """A copy of the blocks for each period, in turn. A block mined by one period is also mined by the next."""

    arcs: Arcs
    periods: int
    lagged: Arcs | None = None
    """Predecessors that must be mined by the period before. In the first period they hold nothing back."""


class Closure:
    """Solves any subset of the nodes in place, as if the rest were already mined."""

    def __init__(self, precedence: Precedence | OverTime) -> None:
        self._steps, self._slot, size = _laid_out(precedence)
        # Zeroed memory costs nothing until it is touched, and much of it never is.
        parent, child, after, before, label, tried = (np.zeros(size, np.int32) for _ in range(6))
        self._forest = Forest(parent, child, after, before, np.zeros(size), np.zeros(size, bool), label, tried)
        self._mark = np.zeros(size, np.uint8)
        self._solved = self._slot[:0]

    @property
    def nodes(self) -> int:
        return len(self._slot)

    def solve(self, values: Array, among: Array | None = None, clock: Clock | None = None) -> Array:
        """Flag the smallest of the most valuable closures. `among` lists nodes in rising order; `values` are theirs.

        If the clock runs out, the closure may not be the best, but `bound` still holds.
        """
        pseudoflow.clear(self._forest, self._solved)
        self._solved, buckets = self._slot if among is None else self._slot[among], self._buckets()
        pseudoflow.plant(self._steps, self._forest, buckets, self._solved, _as_floats(values, len(self._solved)))
        return self._finish(buckets, values, clock)

    def solve_again(self, values: Array, clock: Clock | None = None) -> Array:
        """Solve the same nodes with new values, starting from the last solve's forest."""
        buckets = self._buckets()
        pseudoflow.replant(self._forest, buckets, self._solved, _as_floats(values, len(self._solved)))
        return self._finish(buckets, values, clock)

    def bound(self) -> float:
        """Return the value that the last solve could not pass on to waste. No closure is worth more."""
        spare = self._forest.amount[self._solved]
        return float(spare.sum(where=(spare > 0) & (self._forest.parent[self._solved] == 0)))

    def needed_for(self, wanted: Array) -> Array:
        """Flag some nodes and all that they need. The last solve is forgotten."""
        pseudoflow.clear(self._forest, self._solved)
        self._solved = self._slot[:0]
        self._forest.amount[self._slot] = wanted
        return pseudoflow.smallest_closure(self._steps, self._forest, self._slot, self._mark, 0.0)

    def flows(self) -> Flows:
        """Return the last solve's flows."""
        forest = self._forest
        child = self._solved[forest.parent[self._solved] > 0]
        upward, parent = forest.needs_parent[child], forest.parent[child]
        tail, head = (
            np.searchsorted(self._slot, np.where(upward, *ends)) for ends in ((child, parent), (parent, child))
        )
        return Flows(tail, head, forest.amount[child])

    def nested(self, values_at: Callable[[float, Array], Array], factors: Sequence[float]) -> Array:
        """Return, by node, the position of the first factor whose closure holds it, or their count if none does.

        Values must not fall as the factor rises, so that closures nest. Each solve then splits its nodes between the
        factors below and above, and all of them together cost a few single solves.
        """
        first = np.full(self.nodes, len(factors), np.int16)
        pending = [(np.arange(self.nodes, dtype=np.int32), 0, len(factors))]
        while pending:
            nodes, low, high = pending.pop()
            if low < high and len(nodes):
                # The largest pit goes first and the smallest next: they leave most nodes out of every later solve.
                middle = high - 1 if high == len(factors) else (low + high) // 2 if low else 0
                inside = self.solve(values_at(factors[middle], nodes), nodes)
                first[nodes[inside]] = middle
                pending += [
                    (nodes[inside], low, middle),
                    (nodes[~inside] if middle + 1 < high else nodes[:0], middle + 1, high),
                ]
        return first

    def _buckets(self) -> Buckets:
        return Buckets(*(np.zeros(self.nodes + 4, np.int32) for _ in range(3)))

    def _finish(self, buckets: Buckets, values: Array, clock: Clock | None) -> Array:
        label = pseudoflow.grow(self._steps, self._forest, buckets, pseudoflow.FIRST_STRONG, TURNS)
        while label >= pseudoflow.FIRST_STRONG and not (clock and clock.expired):
            label = pseudoflow.grow(self._steps, self._forest, buckets, label, TURNS)
        dust = DUST * float(values.max(initial=0))
        return pseudoflow.smallest_closure(self._steps, self._forest, self._solved, self._mark, dust)


def _as_floats(values: Array, count: int) -> Array:
    """The kernels check no bounds, and each new array type would compile them again."""
    if len(values) != count:
        raise ValueError(f"{len(values)} values for {count} nodes")
    return np.require(values, np.float64, ["C", "W"])


def _laid_out(precedence: Precedence | OverTime) -> tuple[Steps, Array, int]:
    """Return the arcs, each node's slot in the forest, and how many slots there are."""
    if isinstance(precedence, OverTime):
        return _over_time(precedence)
    return _grid(precedence) if isinstance(precedence, GridSlopes) else _explicit(precedence)


def _grid(slopes: GridSlopes) -> tuple[Steps, Array, int]:
    """Pad the grid with hidden cells, so that a neighbour is always a fixed step away and never wraps round."""
    nx, ny, nz = slopes.grid.counts
    patterns = [each[(np.abs(each) < (nx, ny, nz)).all(axis=1)] for each in slopes.patterns]
    pad_x, pad_y, pad_z = np.abs(np.concatenate(patterns)).max(axis=0, initial=0).tolist()
    line, plane = nx + pad_x, (nx + pad_x) * (ny + pad_y)
    z, y, x = (np.arange(count, dtype=np.int32) for count in (nz, ny, nx))
    slot = (z[:, None, None] * plane + (y[:, None] * line + x + 1)).ravel()
    size = plane * (nz + pad_z + 1) + 1
    row = np.zeros(1 if slopes.pattern is None else size, np.int32)
    if slopes.pattern is not None:
        row[slot[slopes.grid.cell]] = slopes.pattern
    step = np.concatenate(patterns) @ (1, line, plane)
    return Steps(np.cumsum([0, *map(len, patterns)], dtype=np.int32), step.astype(np.int32), row), slot, size


def _explicit(arcs: Arcs) -> tuple[Steps, Array, int]:
    order = np.argsort(arcs.block, kind="stable")
    size = arcs.blocks + 1
    first = np.concatenate([[0, 0], np.bincount(arcs.block, minlength=arcs.blocks).cumsum()]).astype(np.int32)
    step = (arcs.predecessor - arcs.block)[order].astype(np.int32)
    return Steps(first, step, np.arange(size, dtype=np.int32)), np.arange(1, size, dtype=np.int32), size


def _over_time(copies: OverTime) -> tuple[Steps, Array, int]:
    """Every period shares one period's steps. Hidden periods at either end take the arcs that lead nowhere."""
    arcs, count = copies.arcs, copies.arcs.blocks
    own = np.arange(count, dtype=np.int32)
    lagged = copies.lagged or Arcs(count, arcs.block[:0], arcs.block[:0])
    tail = np.concatenate([own, arcs.block, lagged.block])
    steps, _, _ = _explicit(
        Arcs(count, tail, np.concatenate([own + count, arcs.predecessor, lagged.predecessor - count]))
    )
    hidden = 1 + count * bool(copies.lagged)
    row = np.append(np.zeros(hidden, np.int32), np.tile(own + 1, copies.periods))
    return steps._replace(row=row), np.arange(hidden, len(row), dtype=np.int32), len(row) + count
