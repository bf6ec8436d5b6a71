"""The rules on what is dug, and when."""

from collections.abc import Iterator

import numpy as np

from headframe_openpit.schedule.problem import Ground, Phases, Pit, Plan, Problem
from headframe_orebody.check import BLOCKS_NAMED, NEVER, SLOPES, check_slopes, needed_by
from headframe_orebody.grid import Grid
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

TOLERANCE = 1e-6
"""Of a block."""
WHOLE = Rule("whole_blocks", "", "the rule that a block is mined once and whole", unit="blocks")
ONE_PERIOD = Rule("one_period", "", "the rule that a block is mined in one period", unit="blocks")
UNSPLIT = Rule("split_blocks", "", "the rule that a block has one destination", "split_blocks", unit="blocks")
BARRED = Rule("barred_destination", "", "the rule that a block goes only where it is taken", unit="blocks")
POLICY = Rule("policy", "", "the cut-off policy", "policy", unit="blocks")
ONCE = Rule("mined_once", "", "the rule that only the pushbacks are mined, and only once", unit="blocks")
LINK = Rule("link", "", "the rule that a bench-phase is mined in proportion", "link", unit="blocks")
CUT = Rule("cut", "", "the rule that a cut's rock of one type travels together", unit="blocks")
ORDER = Rule("pushback_order", "", "the rule that a pushback is mined from the top, and each bench in pushback order")


def check_mining(problem: Problem, plan: Plan) -> Iterator[Violation]:
    first = _by_group(np.minimum, plan.block, plan.period, problem.blocks, NEVER)
    yield from check_destinations(problem, plan)
    if problem.phases:
        started = _by_group(np.minimum, problem.phases.bench_phase, first, problem.blocks + 1, NEVER)
        first = np.where(problem.phases.bench_phase > 0, started[problem.phases.bench_phase], first)
        yield from check_shares(problem, problem.phases, plan)
        yield from check_phase_order(problem, problem.phases, plan, first)
        yield from check_pushback_rates(problem, problem.phases, plan)
    else:
        yield from check_whole_blocks(problem, plan, first)
        yield from check_slopes(problem.deposit.blocks, problem.deposit.precedence, first)
    if grid := problem.deposit.blocks.grid:
        yield from check_width(problem, grid, first)
        yield from () if problem.phases else check_sinking(problem, grid, first)
    for pit in problem.pits:
        yield from check_pit_timing(pit, plan)
    if problem.mine_all:
        wanted = problem.phases.cut > 0 if problem.phases else slice(None)
        left = (1 - np.bincount(plan.block, plan.fraction, problem.blocks))[wanted]
        yield from problem.mine_all.check(left[left > TOLERANCE].sum(), 0)


def _by_group(pick: np.ufunc, group: Array, periods: Array, groups: int, none: int) -> Array:
    found = np.full(groups, none, np.int16)
    pick.at(found, group, periods.astype(np.int16))
    return found


def _at_blocks(problem: Problem, rule: Rule, blocks: Array, periods: Array) -> Iterator[Violation]:
    for at in np.unique(blocks, return_index=True)[1][:BLOCKS_NAMED]:
        yield Violation(rule, 1, 1, int(periods[at]) + 1, f"at {problem.deposit.blocks.name(blocks[at])}")


def check_destinations(problem: Problem, plan: Plan) -> Iterator[Violation]:
    barred = np.isnan(problem.value[plan.block, plan.destination]) & (plan.fraction > 0)
    yield from _at_blocks(problem, BARRED, plan.block[barred], plan.period[barred])
    if problem.policy and problem.sorting_grade is not None:
        grade = problem.sorting_grade[plan.block]
        cutoff, stocked = (each[plan.period] for each in problem.policy)
        for_plants = [each.destination for each in problem.stockpiles if problem.is_plant[list(each.feeds)].any()]
        wrong = problem.is_plant[plan.destination] & (grade < cutoff)
        wrong |= np.isin(plan.destination, for_plants) & ((grade < stocked) | (grade >= cutoff))
        yield from _at_blocks(problem, POLICY, plan.block[wrong], plan.period[wrong])


def check_whole_blocks(problem: Problem, plan: Plan, first: Array) -> Iterator[Violation]:
    """Yield each block whose parcels are not one whole block, mined in one period."""
    mined = np.bincount(plan.block, plan.fraction, len(first))[plan.block]
    some = plan.fraction > 0
    place = plan.destination + len(problem.destinations) * plan.bins()
    some_place = np.zeros(len(first), np.intp)
    some_place[plan.block[some]] = place[some]
    broken = {
        WHOLE: ~(np.abs(mined - 1) <= TOLERANCE),
        ONE_PERIOD: plan.period != first[plan.block],
        UNSPLIT: some & (place != some_place[plan.block]) & (not problem.split_blocks),
    }
    for rule, parcels in broken.items():
        yield from _at_blocks(problem, rule, plan.block[parcels], first[plan.block[parcels]])


def check_shares(problem: Problem, phases: Phases, plan: Plan) -> Iterator[Violation]:
    """Every block of a parcel takes the same journeys, and with the proportional link so does every bench-phase's."""
    over = (np.bincount(plan.block, plan.fraction)[plan.block] > 1 + TOLERANCE) | (phases.cut[plan.block] == 0)
    yield from _at_blocks(problem, ONCE, plan.block[over], plan.period[over])
    bins = plan.bins().max(initial=0) + 1
    journey = (plan.period * len(problem.destinations) + plan.destination) * bins + plan.bins()
    alike = [(CUT, phases.parcel, journey), *([] if phases.selective else [(LINK, phases.bench_phase, plan.period)])]
    for rule, group, key in alike:
        span = int(key.max(initial=0)) + 1
        _, own = np.unique(plan.block.astype(np.int64) * span + key, return_inverse=True)
        _, shared = np.unique(group[plan.block].astype(np.int64) * span + key, return_inverse=True)
        mean = np.bincount(shared, plan.fraction)[shared] / np.bincount(group)[group[plan.block]]
        uneven = (np.abs(np.bincount(own, plan.fraction)[own] - mean) > TOLERANCE) & ~over
        yield from _at_blocks(problem, rule, plan.block[uneven], plan.period[uneven])


def check_phase_order(problem: Problem, phases: Phases, plan: Plan, started: Array) -> Iterator[Violation]:
    """A bench-phase is finished by the end of the period in which any that needs it is started."""
    whole = np.bincount(plan.block, plan.fraction, problem.blocks) >= 1 - TOLERANCE
    last = np.where(whole, _by_group(np.maximum, plan.block, plan.period, problem.blocks, 0), NEVER)
    ended = _by_group(np.maximum, phases.bench_phase, last, problem.blocks + 1, 0)[phases.bench_phase]
    needed = needed_by(problem.deposit.precedence, started)
    numbers, block = np.unique(phases.bench_phase, return_index=True)
    for number in np.unique(phases.bench_phase[ended > needed]):
        yield Violation(SLOPES, 1, 1, where=f"at bench-phase {number}, which is unfinished over mined rock,")
    numbers, block = numbers[numbers > 0], block[numbers > 0]
    bench = problem.deposit.bench()[block]
    chain = phases.chain[block]
    pit = problem.pit.code[block]
    above = (chain[:, None] == chain) & (bench[:, None] > bench)
    inside = (pit[:, None] == pit) & (bench[:, None] == bench) & (chain[:, None] < chain)
    early = ((above | inside) & (ended[block][:, None] > started[block])).any(axis=0)
    for number, period in zip(numbers[early], started[block][early].tolist(), strict=True):
        yield Violation(ORDER, 1, 1, period + 1, f"at bench-phase {number}")


def check_pushback_rates(problem: Problem, phases: Phases, plan: Plan) -> Iterator[Violation]:
    if not (problem.shape.benches or problem.shape.pushbacks):
        return
    for period in range(problem.periods):
        blocks = plan.block[plan.period == period]
        one_of_each_phase = blocks[np.unique(phases.bench_phase[blocks], return_index=True)[1]]
        benches = np.bincount(phases.chain[one_of_each_phase])
        if rule := problem.shape.benches:
            yield from rule.check(int(benches.max(initial=0)), 0, period + 1)
        if rule := problem.shape.pushbacks:
            yield from rule.check(int(np.count_nonzero(benches)), 0, period + 1)


def check_sinking(problem: Problem, grid: Grid, first: Array) -> Iterator[Violation]:
    """A block is mined only in a later period than the one that lies as many benches above it as are allowed."""
    if rule := problem.shape.benches:
        period = grid.spread(first, air=-1).reshape(grid.shape)
        benches = int(rule.limit)
        below = period[: max(len(period) - benches, 0)]
        hasty = below[(below >= 0) & (below < NEVER) & (period[benches:] >= below)]
        for each, count in zip(*np.unique(hasty, return_counts=True), strict=True):
            yield Violation(rule, benches + 1, 1, int(each) + 1, f"under {count:,} of the blocks")


def check_width(problem: Problem, grid: Grid, first: Array) -> Iterator[Violation]:
    """At the end of each period, every mined block lies in a square of open cells on its bench."""
    if not (rule := problem.shape.width):
        return
    high, wide = problem.shape.width_cells
    _, ny, nx = grid.shape
    corners = [np.s_[:, y : ny - high + y + 1, x : nx - wide + x + 1] for y in range(high) for x in range(wide)]
    for period in np.unique(first[first < NEVER]):
        is_open = grid.spread(first <= period, air=True).reshape(grid.shape)
        squares = np.logical_and.reduce([is_open[each] for each in corners])
        covered = np.zeros(grid.shape, bool)
        for each in corners:
            covered[each] |= squares
        narrow = np.flatnonzero((first == period) & ~covered.ravel()[grid.cell])
        yield from _at_blocks(problem, rule, narrow, first[narrow])


def worked_in(ground: Ground, plan: Plan) -> Array:
    """Return the periods in which some ground is mined, from 1 and in order."""
    return np.asarray(np.unique(plan.period[ground.blocks[plan.block]]) + 1)


def check_pit_timing(pit: Pit, plan: Plan) -> Iterator[Violation]:
    if (periods := worked_in(pit.ground, plan)).size:
        for rule, period in ((pit.first, periods[0]), (pit.last, periods[-1])):
            yield from rule.check(period, 0) if rule else ()
        for ground, order in pit.predecessors:
            yield from order.check(worked_in(ground, plan).max(initial=0) - periods[0], 0)
