"""The rules that hold for any plan, whatever its units, and the verdict on all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from headframe.text import listed, number
from headframe_orebody.check import NEVER, check_slopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation
from headframe_underground.transition.check import units
from headframe_underground.transition.check.ledger import Ledger
from headframe_underground.transition.check.turns import SHORT, TRACE, turns_of
from headframe_underground.transition.problem import PIT, UNDERGROUND, Design, Mode, Plan, Problem

ONCE = Rule("mined_once", "", "the rule that rock is mined once", unit="% of the block")
FLOORS = Rule("floors", "", "the list of candidate floors", "floors_m", unit="m")


@dataclass(frozen=True)
class Verdict:
    design: Design
    plan: Plan
    ledger: Ledger
    worked: tuple[Array, Array]
    """The periods with pit mining, and those with stoping."""
    violations: list[Violation]

    @property
    def npv(self) -> float:
        return self.ledger.npv


def check(problem: Problem, floors: Sequence[int], design: Design, plan: Plan) -> Verdict:
    """`floors` are the candidates, and `design` is that of the plan's own."""
    ledger = Ledger(problem, design, plan)
    moves = plan.moves
    dug, stoped = (np.unique(moves.period[rows & (moves.fraction > TRACE)]) for rows in (ledger.in_pit, ledger.stoped))
    violations = [
        *_check_mined_once(problem, plan),
        *_check_crown_pillar(problem, plan),
        *_check_slopes(problem, plan),
        *_check_floor(problem, floors, plan),
        *_check_mode(problem, plan, dug, stoped),
        *_check_lead_times(problem, plan, dug, stoped),
        *_check_capacities(problem, ledger),
        *_check_windows(problem, ledger),
        *units.check_development(problem, design, plan),
        *units.check_overhand(problem, design, plan),
        *units.check_bench_order(problem, design, plan),
        *units.check_design(problem, design, plan),
    ]
    return Verdict(design, plan, ledger, (dug, stoped), violations)


def _check_mined_once(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """No block gives more than it has, and none is both dug and stoped, even in parts."""
    moves = plan.moves
    count = len(problem.blocks)
    dug, stoped = (np.bincount(moves.block, moves.fraction * (moves.method == m), count) for m in (PIT, UNDERGROUND))
    twice = 100 * np.maximum(dug + stoped - 1, np.minimum(dug, stoped))
    for block in np.flatnonzero(twice > 100 * SHORT)[: units.MOST_NAMED]:
        yield Violation(ONCE, twice[block], twice[block], where=f"at {problem.blocks.name(block)}")


def _check_crown_pillar(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Measure from the floor, or the lowest block dug if that is lower, to the highest block stoped."""
    layer = problem.layer[plan.moves.block]
    method = plan.moves.method
    floor = layer[method == PIT].min(initial=plan.floor)
    if floor < problem.no_pit and (method == UNDERGROUND).any():
        thickness_m = (floor - layer[method == UNDERGROUND].max() - 1) * problem.grid.size_m[2]
        yield from problem.pillar.check(thickness_m, 1e-6)


def _check_slopes(problem: Problem, plan: Plan) -> Iterator[Violation]:
    moves = plan.moves
    rows = plan.moves.method == PIT
    if rows.any():
        turns = turns_of(moves.block[rows], moves.period[rows], moves.fraction[rows], len(problem.blocks))
        yield from check_slopes(problem.blocks, problem.precedence, turns.first, turns.finished)


def _check_floor(problem: Problem, floors: Sequence[int], plan: Plan) -> Iterator[Violation]:
    away_m = min(abs(plan.floor - each) for each in (problem.no_pit, *floors)) * problem.grid.size_m[2]
    yield from FLOORS.check(away_m, 0, where=f"with a floor at {number(problem.base_m(plan.floor))} m")


def _check_mode(problem: Problem, plan: Plan, dug: Array, stoped: Array) -> Iterator[Violation]:
    """Count the periods that stand in the way of each mode, and report the least."""
    has_floor = plan.floor < problem.no_pit
    below_ground = {*stoped.tolist(), *(e.period for e in plan.advances)}
    wrong = {
        Mode.PIT_ONLY: len(below_ground),
        Mode.UNDERGROUND_ONLY: max(len(dug), has_floor),
        Mode.PIT_FIRST: (stoped <= dug.max(initial=-1)).sum(),
        Mode.UNDERGROUND_FIRST: (dug <= stoped.max(initial=-1)).sum(),
        Mode.SIMULTANEOUS: 0,
    }
    names = listed([each.words for each in problem.modes])
    rule = Rule("mode", "", f"the choice of modes ({names})", "modes", unit="periods")
    yield from rule.check(min(wrong[each] for each in problem.modes), 0)


def _check_lead_times(problem: Problem, plan: Plan, dug: Array, stoped: Array) -> Iterator[Violation]:
    """A method that works but was never started counts as started after the end."""
    firsts = dug.min(initial=NEVER), min([stoped.min(initial=NEVER), *(each.period for each in plan.advances)])
    for method, start, first in zip(problem.methods, plan.starts, firsts, strict=True):
        if first != NEVER:
            yield from method.lead.check(first - (problem.periods if start is None else start), 0)


def _check_capacities(problem: Problem, ledger: Ledger) -> Iterator[Violation]:
    for capacity in problem.capacities:
        for period, (rule, used) in enumerate(zip(capacity.rules, ledger.used(capacity), strict=True), start=1):
            yield from rule.check(used, 1e-6 + SHORT * rule.limit, period)


def _check_windows(problem: Problem, ledger: Ledger) -> Iterator[Violation]:
    """The tolerance is on metal, so that a trickle of feed is not held to more digits than a full plant."""
    fed_t = ledger.by_period(ledger.feed_t)
    for window in problem.windows:
        grade = ledger.feed_grade(window.grade)
        for period in np.flatnonzero(fed_t).tolist():
            for rule in window.rules:
                slack = TRACE * max(rule.limit, grade[period]) * max(fed_t.max(), 1.0) / fed_t[period]
                yield from rule.check(grade[period], slack, period + 1)
