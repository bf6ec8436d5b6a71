"""Scores a layout from the blocks and its list of boxes, one box at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation
from headframe_underground.stopes.problem import Layout, Problem

INSIDE = Rule("inside", "", "the rule that stopes lie inside the model", unit="blocks")
SIZE = Rule("size", "", "the choice of sizes", "stope_size_blocks", unit="blocks")
LEVEL = Rule("level", "", "the choice of levels", "levels_m", unit="m")
OVERLAP = Rule("overlap", "", "the rule that stopes do not overlap", "mode", unit="blocks")
PILLAR = Rule("pillar", "", "the pillar between stopes", "pillar_blocks", unit="blocks")


@dataclass(frozen=True)
class Verdict:
    layout: Layout
    owner: Array
    """By cell, the first box that holds it, from 1; or 0."""
    values: Array
    """By box, after its cost."""
    violations: list[Violation]

    @property
    def value(self) -> float:
        return float(self.values.sum())


def _span(corner: list[int], cells: list[int], margin: tuple[int, ...] = (0, 0, 0)) -> tuple[slice, ...]:
    return tuple(slice(max(c - m, 0), max(c + n + m, 0)) for c, n, m in zip(corner, cells, margin, strict=True))


def check(problem: Problem, layout: Layout) -> Verdict:
    owner, sizes = np.zeros(problem.grid.shape, np.int32), {each.cells: each for each in problem.sizes}
    has_data = problem.by_cell(np.ones(len(problem.blocks), bool), False)
    violations, costs = list[Violation](), np.zeros(len(layout.corner))
    for stope, (corner, cells) in enumerate(zip(layout.corner.tolist(), layout.cells.tolist(), strict=True), start=1):
        span, where = _span(corner, cells), f"by stope {stope}"
        own = owner[span]
        violations += INSIDE.check(cells[0] * cells[1] * cells[2] - own.size, 0, where=where)
        if size := sizes.get(tuple(cells)):
            violations += size.with_data.check(has_data[span].sum(), 0, where=where)
        else:
            size = min(problem.sizes, key=lambda each: np.abs(np.subtract(each.cells, cells)).sum())
            violations += SIZE.check(np.abs(np.subtract(size.cells, cells)).sum(), 0, where=where)
        if 0 <= corner[0] < len(problem.floors) and not problem.floors[corner[0]]:
            layers_off = np.abs(np.flatnonzero(problem.floors) - corner[0]).min()
            violations += LEVEL.check(layers_off * problem.cell_m[0], 0, where=where)
        if not problem.overlapping:
            violations += _check_distance(own, owner[_span(corner, cells, problem.pillar)], stope)
        own[own == 0], costs[stope - 1] = stope, size.cost

    for rule, cells in problem.excluded:
        stopes, counts = np.unique(owner[cells], return_counts=True)
        for stope, count in zip(stopes[stopes > 0], counts[stopes > 0], strict=True):
            violations += rule.check(count, 0, where=f"by stope {stope}")
    value = problem.by_cell(problem.value, problem.missing_value)
    return Verdict(layout, owner, np.bincount(owner.ravel(), value.ravel(), len(costs) + 1)[1:] - costs, violations)


def _check_distance(own: Array, with_pillars: Array, stope: int) -> Iterator[Violation]:
    """Both are views of the earlier stopes: within this one, and within a pillar's width of it."""
    if with_pillars.any():
        rule, taken = (OVERLAP, own) if own.any() else (PILLAR, with_pillars)
        yield from rule.check((taken > 0).sum(), 0, where=f"between stopes {taken.max()} and {stope}")
