"""Checks and measures any cuts, on the grid itself. It shares nothing with the clustering."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headframe_openpit.cuts.problem import Cutting, Ground
from headframe_openpit.deposit import Deposit
from headframe_orebody.check import NEVER, check_slopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

NAMED = 1000
COVERED = Rule("covered", "", "the rule that cuts cover the pit exactly", unit="blocks")
CONNECTED = Rule("connected", "", "the rule that a cut is in one piece", unit="pieces", value=1)
ONE_PHASE = Rule("one_bench_phase", "", "the rule that a cut lies in one bench-phase", unit="bench-phases", value=1)
NUMBERED = Rule("bench_phase_numbers", "", "the rule that each bench-phase has a number of its own", unit="clashes")


@dataclass(frozen=True)
class Survey:
    """Measures the blocks that are in a cut. Figures by cut are in the order of `numbers`."""

    ground: Ground
    cut_by_block: Array

    @cached_property
    def blocks(self) -> Array:
        """In the order of their cells, so that no sum depends on the order of the rows."""
        listed = np.flatnonzero(self.cut_by_block)
        return listed[np.argsort(self.ground.grid.cell[listed])]

    @cached_property
    def numbers(self) -> Array:
        return np.unique(self.cut_by_block[self.blocks])

    @cached_property
    def cut(self) -> Array:
        """Of each of `blocks`, as a position in `numbers`."""
        return self.numbers.searchsorted(self.cut_by_block[self.blocks])

    @cached_property
    def size(self) -> Array:
        return np.bincount(self.cut)

    @cached_property
    def index(self) -> Array:
        """Three rows: the place of each of `blocks` along x, y and z."""
        return np.array(np.unravel_index(self.ground.grid.cell[self.blocks], self.ground.grid.shape)[::-1])

    @cached_property
    def phase(self) -> Array:
        """Of each of `blocks`, from 0: by pit, then by pushback, then from the top down."""
        ground = self.ground
        benches = self.ground.grid.counts[2]
        pit = 0 if ground.pit is None else ground.pit[self.blocks].astype(np.int64)
        turn = pit * (int(ground.pushback.max()) + 1) + ground.pushback[self.blocks].astype(np.int64)
        return np.unique(turn * benches + benches - 1 - self.index[2], return_inverse=True)[1]

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """Pairs of `blocks` that touch along x, and along y, each as two rows."""
        position = np.full(len(self.cut_by_block), -1, np.int32)
        position[self.blocks] = np.arange(len(self.blocks))
        at = self.ground.grid.spread(position, air=-1).reshape(self.ground.grid.shape)
        along_x, along_y = (
            np.array([each[(a >= 0) & (b >= 0)] for each in (a, b)])
            for a, b in ((at[:, :, :-1], at[:, :, 1:]), (at[:, :-1], at[:, 1:]))
        )
        return along_x, along_y

    @cached_property
    def borders(self) -> Array:
        """The two cuts at each side where cuts of one bench-phase meet."""
        a, b = pairs = np.hstack(self.sides)
        return np.asarray(self.cut[pairs[:, (self.cut[a] != self.cut[b]) & (self.phase[a] == self.phase[b])]])

    def mean(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.cut, values) / self.size)

    def variance_within(self, values: Array) -> float:
        return float(np.mean((values - self.mean(values)[self.cut]) ** 2))

    def share_within(self, by_block: Array) -> float:
        """Return the share of a grade's variance that lies within cuts."""
        grade = by_block[self.blocks].astype(float)
        return self.variance_within(grade) / float(grade.var()) if np.ptp(grade) else 0.0

    def counts(self, codes: Array | None) -> Array:
        """Count blocks by cut and by code, from 0. With no codes, all are of one kind."""
        kind = np.zeros(len(self.blocks), int) if codes is None else codes[self.blocks]
        return np.asarray(sparse.coo_array((np.ones(len(kind)), (self.cut, kind))).toarray())

    def compactness(self) -> Array:
        size_x, size_y, _ = self.ground.grid.size_m
        inner_x, inner_y = (np.bincount(self.cut[a], self.cut[a] == self.cut[b], len(self.size)) for a, b in self.sides)
        perimeter_m = 2 * size_y * (self.size - inner_x) + 2 * size_x * (self.size - inner_y)
        return np.asarray(4 * np.sqrt(self.size * size_x * size_y) / perimeter_m)

    def kinds_in_each(self, label: Array) -> Array:
        """Count the different labels that each cut's blocks have."""
        return np.bincount(np.unique(self.cut * (int(label.max()) + 1) + label) // (int(label.max()) + 1))


def scatter(survey: Survey, cutting: Cutting) -> float:
    """Return the objective, as `Cutting` in the contract defines it."""
    if not (blocks := len(survey.blocks)):
        return 0.0
    ground = survey.ground
    size_x, size_y, _ = survey.ground.grid.size_m
    spread_m2 = survey.variance_within(survey.index[0] * size_x) + survey.variance_within(survey.index[1] * size_y)
    total = cutting.distance_weight * spread_m2 / (cutting.target_blocks * size_x * size_y)
    total += cutting.grade_weight * sum(map(survey.share_within, ground.grades.values())) / max(len(ground.grades), 1)
    for codes, weight in ((ground.rock, cutting.rock_weight), (ground.destination, cutting.destination_weight)):
        unlike_pairs = (survey.size**2 - (survey.counts(codes) ** 2).sum(axis=1)) / 2
        total += weight * (unlike_pairs / survey.size).sum() / blocks
    return float(total + cutting.outline_weight * survey.borders.shape[1] / blocks)


def check_cuts(deposit: Deposit, survey: Survey, cutting: Cutting, bench_phase: Array | None) -> Iterator[Violation]:
    """Yield every broken rule. `bench_phase` is the plan's own numbering by block, if it has one."""
    pushback = survey.ground.pushback
    yield from check_slopes(deposit.blocks, deposit.precedence, np.where(pushback > 0, pushback, np.int16(NEVER)))
    for block in np.flatnonzero((pushback > 0) != (survey.cut_by_block > 0))[:NAMED]:
        fault = "is in no cut" if pushback[block] else "is in no pushback"
        yield Violation(COVERED, 1, 1, where=f"at {deposit.blocks.name(block)}, which {fault},")
    if len(survey.blocks):
        yield from _by_cut(survey, ONE_PHASE, survey.kinds_in_each(survey.phase))
        yield from _by_cut(survey, CONNECTED, survey.kinds_in_each(_pieces(survey)))
        yield from _check_sizes(survey, cutting)
    if len(survey.blocks) and bench_phase is not None:
        given = bench_phase[survey.blocks]
        pairs = len(np.unique(survey.phase * (int(given.max()) + 1) + given))
        yield from NUMBERED.check(2 * pairs - len(np.unique(given)) - len(np.unique(survey.phase)), 0)


def check_totals(deposit: Deposit, ground: Ground, tables: Mapping[str, Iterable[float]]) -> Iterator[Violation]:
    """Require the tonnes in each table's rows to add up to the pit's; or its blocks, if the model has no tonnes."""
    mined = ground.pushback > 0
    tonnes = deposit.blocks.tonnes
    whole, unit = (float(mined.sum()), "blocks") if tonnes is None else (float(tonnes[mined].sum(dtype=float)), "t")
    for name, rows in tables.items():
        yield from Rule("totals", name, f"the total of the {name}", "", whole, unit, "exact").check(sum(rows), 1e-6)


def _check_sizes(survey: Survey, cutting: Cutting) -> Iterator[Violation]:
    """A small cut is excused only if it can join no neighbour within the maximum."""
    most = Rule("max_blocks", "", "the largest size of a cut", "cutting.max_blocks", cutting.max_blocks, "blocks")
    least = Rule(
        "min_blocks", "", "the smallest size of a cut", "cutting.min_blocks", cutting.min_blocks, "blocks", "min"
    )
    could_join = np.zeros(len(survey.size), bool)
    could_join[survey.borders[:, survey.size[survey.borders].sum(axis=0) <= cutting.max_blocks]] = True
    yield from _by_cut(survey, most, survey.size)
    yield from _by_cut(survey, least, np.where(could_join, survey.size, cutting.min_blocks))


def _pieces(survey: Survey) -> Array:
    a, b = np.hstack(survey.sides)
    inside = survey.cut[a] == survey.cut[b]
    joined = sparse.coo_array((inside[inside], (a[inside], b[inside])), shape=(len(survey.cut),) * 2)
    return np.asarray(csgraph.connected_components(joined, directed=False)[1])


def _by_cut(survey: Survey, rule: Rule, actual: Array) -> Iterator[Violation]:
    for cut in np.flatnonzero(actual < rule.limit if rule.side == "min" else actual > rule.limit)[:NAMED]:
        yield from rule.check(actual[cut], 0, where=f"in cut {survey.numbers[cut]}")
