"""Tables for a checked plan."""

from collections.abc import Iterator

import numpy as np

from headframe.openpit.v1.schedule_pb2 import CapacityUse
from headframe.underground.v1 import transition_pb2 as pb
from headframe.underground.v1.stopes_pb2 import Solids
from headframe_orebody.surfaces import surfaces
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.faces import solids_of
from headframe_underground.transition.check.turns import TRACE, turns_of
from headframe_underground.transition.check.verdict import Verdict
from headframe_underground.transition.plans import plan_message
from headframe_underground.transition.problem import Problem
from headframe_underground.transition.totals import spread, totals

TIGHT = 1e-5
"""A total within this share of its limit is up against it."""


def response(problem: Problem, verdict: Verdict) -> pb.TransitionResponse:
    """Fill all that is about this one plan, but for the report."""
    moves = verdict.plan.moves
    in_pit = verdict.ledger.in_pit
    finished = turns_of(moves.block[in_pit], moves.period[in_pit], moves.fraction[in_pit], len(problem.blocks)).finished
    return pb.TransitionResponse(
        plan=plan_message(problem, verdict.design, verdict.plan),
        totals=totals(problem, verdict),
        periods=_periods(problem, verdict),
        bench_phases=_bench_phases(problem, verdict),
        levels=_levels(problem, verdict),
        capacity_use=_capacity_use(problem, verdict),
        window_grades=_window_grades(problem, verdict),
        surfaces=surfaces(problem.grid, np.where(finished < problem.periods, finished.astype(int) + 1, 0)),
        solids=_solids(problem, verdict),
    )


def binding_rules(problem: Problem, verdict: Verdict) -> list[Rule]:
    ledger = verdict.ledger
    measured = list[tuple[Rule, float]]()
    for capacity in problem.capacities:
        measured += zip(capacity.rules, ledger.used(capacity), strict=True)
    for window in problem.windows:
        measured += [(rule, grade) for grade in ledger.feed_grade(window.grade) for rule in window.rules]
    return list(dict.fromkeys(rule for rule, amount in measured if abs(amount - rule.limit) < TIGHT * rule.limit))


def _periods(problem: Problem, verdict: Verdict) -> Iterator[pb.TransitionPeriod]:
    ledger = verdict.ledger
    columns = {
        "pit_feed_t": ledger.by_period(ledger.feed_t * ledger.in_pit),
        "pit_waste_t": ledger.pit_waste_t,
        "stoped_t": ledger.by_period(ledger.diluted_t * ledger.stoped),
        "development_m": ledger.development_m(),
        "capital_cost": ledger.capital,
        "cash": ledger.cash,
        "discounted_cash": ledger.cash * problem.discount,
    }
    if len(problem.realised) > 1:
        columns["p10_cash"], _, columns["p90_cash"] = spread(ledger.realised_cash)
    grades = {metal: ledger.feed_grade(grade) for metal, grade in problem.grades.items()}
    for period in range(problem.periods):
        row = pb.TransitionPeriod(period=period + 1, **{name: each[period] for name, each in columns.items()})
        row.feed_grade.update({metal: each[period] for metal, each in grades.items() if not np.isnan(each[period])})
        yield row


def _summed(rows: Array, keys: list[Array], amounts: list[Array]) -> Iterator[tuple[list[int], list[float]]]:
    """Add up the amounts of some rows by their keys, which are whole numbers from 0, in the order of the keys."""
    shape = [int(each.max(initial=0)) + 1 for each in keys]
    codes, group = np.unique(np.ravel_multi_index([each[rows] for each in keys], shape), return_inverse=True)
    sums = np.column_stack([np.bincount(group, each[rows]) for each in amounts])
    return zip(np.column_stack(np.unravel_index(codes, shape)).tolist(), sums.tolist(), strict=True)


def _bench_phases(problem: Problem, verdict: Verdict) -> Iterator[pb.BenchPhaseMined]:
    moves = verdict.plan.moves
    ledger = verdict.ledger
    pit = verdict.design.pit
    top = problem.no_pit
    pushback = np.zeros(len(problem.blocks), np.intp)
    pushback[pit.block] = pit.pushback + 1
    keys = [moves.period, pushback[moves.block], top - problem.layer[moves.block]]
    for (period, number, depth), (mined_t, feed_t) in _summed(ledger.in_pit, keys, [ledger.rock_t, ledger.feed_t]):
        floor_m = problem.base_m(top - depth)
        yield pb.BenchPhaseMined(period=period + 1, pushback=number, floor_m=floor_m, mined_t=mined_t, feed_t=feed_t)


def _levels(problem: Problem, verdict: Verdict) -> Iterator[pb.LevelStoped]:
    moves = verdict.plan.moves
    ledger = verdict.ledger
    stopes = verdict.design.stopes
    top = problem.no_pit
    floor = problem.layer.copy()
    floor[stopes.block] = stopes.corner[stopes.stope, 0]
    keys = [moves.period, top - floor[moves.block], ledger.district]
    names = problem.stoping.districts.names
    for (period, depth, district), (stoped_t,) in _summed(ledger.stoped, keys, [ledger.diluted_t]):
        level_m = problem.base_m(top - depth)
        yield pb.LevelStoped(period=period + 1, level_m=level_m, district=names[district], stoped_t=stoped_t)


def _capacity_use(problem: Problem, verdict: Verdict) -> Iterator[CapacityUse]:
    for capacity in problem.capacities:
        for period, (rule, used) in enumerate(zip(capacity.rules, verdict.ledger.used(capacity), strict=True), start=1):
            yield CapacityUse(period=period, capacity=capacity.name, used=used, max=rule.limit, unit=rule.unit)


def _window_grades(problem: Problem, verdict: Verdict) -> Iterator[pb.FeedGrade]:
    for window in problem.windows:
        limits = {rule.side: rule.limit for rule in window.rules}
        least = limits.get("min")
        most = limits.get("max")
        realised = np.array([verdict.ledger.feed_grade(each) for each in window.realised])
        for period in np.flatnonzero(~np.isnan(realised[0])).tolist():
            grades = realised[:, period]
            row = pb.FeedGrade(period=period + 1, column=window.column, grade=grades.mean(), min=least, max=most)
            if len(grades) > 1:
                row.p10_grade, _, row.p90_grade = spread(grades)
                missed = [any(any(rule.check(each, 0)) for rule in window.rules) for each in grades]
                row.missed_fraction = sum(missed) / len(missed)
            yield row


def _solids(problem: Problem, verdict: Verdict) -> Solids | None:
    moves = verdict.plan.moves
    design = verdict.design
    stoped = moves.block[verdict.ledger.stoped & (moves.fraction > TRACE)]
    mined = np.unique(design.stopes.stope[np.isin(design.stopes.block, stoped)])
    if not len(mined):
        return None
    cells = np.tile(problem.stoping.cells, (len(mined), 1))
    cells[:, 0] = np.array([top - floor for floor, top in design.levels])[design.stopes.level[mined]]
    return solids_of(problem.grid, lambda axis, side: (design.stopes.corner[mined], cells, mined + 1))
