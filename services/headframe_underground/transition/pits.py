"""The ultimate pit down to each floor, and its pushbacks."""

import numpy as np

from headframe_orebody.closure.solver import Closure
from headframe_orebody.slopes import GridSlopes
from headframe_orebody.table import Array
from headframe_underground.transition.problem import Problem
from headframe_underground.transition.values import pit_value

HALVINGS = 8
"""Of the range of revenue factors, in the search for a pushback of the right size."""
NEAR_ENOUGH = 0.1
"""A pushback may miss that size by this share of it."""
AIR = -1


class Pits:
    """Nodes are those of the closure problem: the grid's cells, air included, or else the blocks."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._closure = Closure(problem.precedence)
        self._block = np.arange(len(problem.blocks), dtype=np.int32)
        self._layer = problem.layer
        if isinstance(problem.precedence, GridSlopes):
            grid = problem.grid
            self._block = grid.spread(self._block, AIR)
            self._layer = np.repeat(np.arange(problem.no_pit, dtype=np.int16), grid.cells // problem.no_pit)
        self._joins = self._joining_floors()

    def joins(self) -> Array:
        """Return, by block, the highest floor whose pit holds it, or -1 if none does."""
        by_cell = isinstance(self._problem.precedence, GridSlopes)
        return self._joins[self._problem.grid.cell] if by_cell else self._joins

    def best(self, value: Array) -> Array:
        """Return the blocks of the ultimate pit for other values."""
        inside = self._block[self._closure.solve(np.where(self._block == AIR, 0.0, value[self._block]))]
        return np.asarray(inside[inside != AIR])

    def pushbacks(self, floor: int) -> tuple[Array, Array]:
        """Return the blocks of the pit with a floor, and the pushback of each, from 0 with no gaps."""
        problem = self._problem
        nodes = np.flatnonzero(self._joins >= floor)
        block = self._block[nodes]
        pushback = self._from_shells(nodes) if problem.given_pushback is None else problem.given_pushback[block]
        return block[block != AIR], np.unique(pushback[block != AIR], return_inverse=True)[1].astype(np.int8)

    def _joining_floors(self) -> Array:
        """A deeper pit holds every shallower one, so each solve splits its nodes between two ranges of floors."""
        if (given := self._problem.given_pushback) is not None:
            return np.where((self._block != AIR) & (given[self._block] > 0), self._layer, -1)
        joins = np.full(len(self._block), -1, np.int16)
        nodes = np.arange(len(joins))
        pending = [(nodes[self._solve(nodes)], 0, self._problem.no_pit - 1)]
        while pending:
            nodes, lowest, highest = pending.pop()
            if lowest == highest:
                joins[nodes] = lowest
            elif len(nodes):
                floor = (lowest + highest + 1) // 2
                inside = self._layer[nodes] >= floor
                inside[inside] = self._solve(nodes[inside])
                pending += [(nodes[inside], floor, highest), (nodes[~inside], lowest, floor - 1)]
        return joins

    def _from_shells(self, nodes: Array) -> Array:
        """Cut one pushback after another from what is left, each as near to an equal share of it as shells allow."""
        count = self._problem.pushbacks
        pushback = np.full(len(nodes), count - 1)
        for number in range(count - 1):
            left = np.flatnonzero(pushback == count - 1)
            pushback[left[self._shell(nodes[left], 1 / (count - number))]] = number
        return pushback

    def _shell(self, nodes: Array, share: float) -> Array:
        """Flag a shell near to a share of some nodes' tonnes, by bisection. It is empty only if all are."""
        block = self._block[nodes]
        kg = np.where(block == AIR, 0.0, np.round(1000 * self._problem.tonnes[block]))  # Sums that no order changes.
        wanted = share * kg.sum()
        low = 0.0
        high = 1.0
        smaller = np.zeros(len(nodes), bool)
        larger = np.ones(len(nodes), bool)
        for _ in range(HALVINGS):
            between = larger & ~smaller
            factor = (low + high) / 2
            shell = smaller.copy()
            shell[between] = self._solve(nodes[between], factor)
            if abs(kg[shell].sum() - wanted) < NEAR_ENOUGH * wanted:
                return shell
            if kg[shell].sum() <= wanted:
                smaller = shell
                low = factor
            else:
                larger = shell
                high = factor
        usable = [each for each in (smaller, larger) if 0 < kg[each].sum() < kg.sum()]
        return min(usable, key=lambda each: abs(kg[each].sum() - wanted), default=larger)

    def _solve(self, nodes: Array, factor: float = 1.0) -> Array:
        block = self._block[nodes]
        return self._closure.solve(np.where(block == AIR, 0.0, pit_value(self._problem, block, factor)), nodes)
