"""The candidate floors, and the design for each: a pit above its crown pillar, and levels of stopes beneath."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.pits import Pits
from headframe_underground.transition.problem import NO_BIN, PIT, Design, Heading, Level, Mode, Pit, Problem, Stopes
from headframe_underground.transition.values import margin, stoping_value


class Designs:
    """Makes each design when it is first asked for, which only one thread may do."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.pits = Pits(problem)
        self._made: dict[int, Design] = {}
        self._value = problem.grid.spread(stoping_value(problem), np.nan).reshape(problem.grid.shape)
        self._block = problem.grid.spread(np.arange(len(problem.blocks), dtype=np.int32), -1)
        deepening = np.unique(self.pits.joins())[::-1]
        floors = problem.given_floors or tuple(deepening[deepening >= 0].tolist())
        self.floors = () if problem.modes == (Mode.UNDERGROUND_ONLY,) else floors
        """The candidates that have a pit, from the top down."""

    def at(self, floor: int) -> Design:
        if floor not in self._made:
            levels, stopes = self._underground(floor)
            headings = dict(_headings(self._problem, levels, stopes))
            self._made[floor] = Design(floor, self._pit(floor), stopes, levels, headings)
        return self._made[floor]

    def _pit(self, floor: int) -> Pit:
        problem = self._problem
        block, pushback = self.pits.pushbacks(floor)
        worth = margin(problem, PIT, block)
        is_ore = worth > 0
        bins = np.full(len(block), NO_BIN, np.int8)
        bins[is_ore] = _binned(worth[is_ore] / problem.tonnes[block[is_ore]], problem.bins)
        return Pit(block, pushback, bins)

    def _underground(self, floor: int) -> tuple[tuple[Level, ...], Stopes]:
        """Hang levels from the pillar, or from the top if there is no pit. The lowest is as high as is left."""
        problem = self._problem
        height = self._problem.stoping.cells[0]
        highest = floor - problem.pillar_layers if floor < problem.no_pit else floor
        every = (Level(max(top - height, 0), top) for top in range(highest, 0, -height))
        laid = {level: found for level in every if len((found := self._lay_out(level)).corner)}
        none = np.zeros(0, np.int32)
        corner = np.concatenate([none.reshape(0, 3), *(each.corner for each in laid.values())])
        level = np.repeat(np.arange(len(laid)), [len(each.corner) for each in laid.values()])
        block = np.concatenate([none, *(each.blocks.ravel() for each in laid.values())])
        sizes = np.array([each.blocks.shape[1] for each in laid.values()], int)
        stope = np.repeat(np.arange(len(corner), dtype=np.int32), sizes[level])
        value_per_t = np.bincount(stope, stoping_value(problem, block)) / np.bincount(stope, problem.tonnes[block])
        district = _commonest(stope, problem.stoping.districts.code[block])
        return tuple(laid), Stopes(corner, level, district, _binned(value_per_t, problem.bins), block, stope)

    def _lay_out(self, level: Level) -> "_Laid":
        """On the best lattice, keep the stopes that pay for their drives and have a block in each cell."""
        stoping = self._problem.stoping
        shape = self._value.shape
        _, rows, columns = stoping.cells
        value = self._value[level.floor : level.top].sum(axis=0)
        for axis, count in enumerate((rows, columns)):
            value = np.lib.stride_tricks.sliding_window_view(value, count, axis).sum(axis=-1)
        gain = value - stoping.drive_m_per_stope * stoping.cost_per_m
        y, x = np.nonzero(gain > 0)
        offset = y % rows * columns + x % columns
        kept = offset == np.bincount(offset, gain[y, x], 1).argmax()
        corner = np.column_stack([np.full(kept.sum(), level.floor), y[kept], x[kept]])
        within = np.ravel_multi_index(tuple(np.indices((level.top - level.floor, rows, columns))), shape).ravel()
        return _Laid(corner, self._block[np.ravel_multi_index(tuple(corner.T), shape)[:, None] + within])


class _Laid(NamedTuple):
    """By stope of one level: its first cell, and its blocks."""

    corner: Array
    blocks: Array


def _binned(worth: Array, count: int) -> Array:
    """Sort things into bins of equal number, with the poorest in bin 0. Those of equal worth stay together."""
    if not len(worth):
        return np.zeros(0, np.int8)
    worth = worth.astype(np.float32)  # Equal grades must stay equal, whatever the tonnes that they were divided by.
    edges = np.quantile(worth, np.arange(1, count) / count, method="lower")
    return np.searchsorted(edges, worth).astype(np.int8)


def _commonest(stope: Array, district: Array) -> Array:
    """Give each stope the district of most of its blocks, or the first by name if several have as many."""
    count = np.int64(district.max(initial=0)) + 1
    pairs, blocks = np.unique(stope * count + district, return_counts=True)
    ranked = pairs[np.lexsort((-blocks, pairs // count))]
    return np.asarray(ranked[np.unique(ranked // count, return_index=True)[1]] % count)


def _headings(problem: Problem, levels: tuple[Level, ...], stopes: Stopes) -> Iterator[tuple[Heading, float]]:
    """A level above the portal needs no decline."""
    stoping = problem.stoping
    reached_m = problem.stoping.portal_m
    for index, level in enumerate(levels):
        fall_m = reached_m - problem.base_m(level.floor)
        if stoping.gradient and fall_m > 1e-3:
            yield Heading(level.floor, None), fall_m / stoping.gradient
            reached_m -= fall_m
        districts, counts = np.unique(stopes.district[stopes.level == index], return_counts=True)
        for district, count in zip(districts.tolist(), counts.tolist(), strict=True):
            if stoping.drive_m_per_stope:
                yield Heading(level.floor, district), count * stoping.drive_m_per_stope
