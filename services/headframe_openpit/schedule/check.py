"""Scores a schedule and lists the rules it breaks, in the user's units and with no help from the solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np

from headframe_openpit.schedule.problem import Capacity, Plan, Problem
from headframe_orebody.check import BLOCKS_NAMED, NEVER, check_slopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

FRACTION_TOLERANCE = 1e-6
WHOLE = Rule("whole_blocks", "", "the rule that a block is mined once and whole", unit="blocks")
ONE_PERIOD = Rule("one_period", "", "the rule that a block is mined in one period", unit="blocks")
UNSPLIT = Rule("split_blocks", "", "the rule that a block has one destination", "split_blocks", unit="blocks")
BARRED = Rule("barred_destination", "", "the rule that a block goes only where it has a value", unit="blocks")


@dataclass(frozen=True)
class Verdict:
    plan: Plan
    npv: float
    value: Array
    """Of each parcel, undiscounted."""
    used: list[Array]
    """By capacity, then period."""
    violations: list[Violation]


def check(problem: Problem, plan: Plan) -> Verdict:
    deposit = problem.deposit
    value = plan.fraction * np.nan_to_num(problem.value[plan.block, plan.destination])
    used = [_used(problem, plan, each) for each in problem.capacities]
    first = np.full(len(deposit.blocks), NEVER, np.int16)
    np.minimum.at(first, plan.block, plan.period.astype(np.int16))
    violations = [
        *chain.from_iterable(map(check_capacity, problem.capacities, repeat(plan), used)),
        *check_parcels(problem, plan, first),
        *check_slopes(deposit.blocks, deposit.precedence, first),
    ]
    return Verdict(plan, float(value @ problem.discount[plan.period]), value, used, violations)


def _used(problem: Problem, plan: Plan, capacity: Capacity) -> Array:
    return np.bincount(plan.period, plan.fraction * capacity.use[plan.block, plan.destination], problem.periods)


def check_capacity(capacity: Capacity, plan: Plan, used: Array) -> Iterator[Violation]:
    """Yield each period whose total is below its floor or above its ceiling, by more than rounding in its own sum."""
    largest = np.zeros(len(used))
    np.maximum.at(largest, plan.period, np.abs(capacity.use[plan.block, plan.destination]) * (plan.fraction > 0))
    for period, total in enumerate(used):
        for rule in (capacity.floors[period], capacity.ceilings[period]):
            if rule:
                yield from rule.check(total, 1e-8 * largest[period], period + 1)


def check_parcels(problem: Problem, plan: Plan, first: Array) -> Iterator[Violation]:
    """Yield each block whose parcels are not one whole block, mined in one period and sent where it may go."""
    mined = np.bincount(plan.block, plan.fraction, len(first))[plan.block]
    some_destination = np.zeros(len(first), np.intp)
    some_destination[plan.block[plan.fraction > 0]] = plan.destination[plan.fraction > 0]
    broken = {
        WHOLE: ~(np.abs(mined - 1) <= FRACTION_TOLERANCE),
        ONE_PERIOD: plan.period != first[plan.block],
        UNSPLIT: (plan.fraction > 0) & (plan.destination != some_destination[plan.block]) & (not problem.split_blocks),
        BARRED: (plan.fraction > 0) & np.isnan(problem.value[plan.block, plan.destination]),
    }
    for rule, parcels in broken.items():
        blocks = np.unique(plan.block[parcels])
        for block in blocks[:BLOCKS_NAMED]:
            yield Violation(rule, 1, 1, int(first[block]) + 1, f"at {problem.deposit.blocks.name(block)}")
        if (others := len(blocks) - BLOCKS_NAMED) > 0:
            yield Violation(rule, others, others, where="elsewhere")
