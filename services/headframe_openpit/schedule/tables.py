"""The response's tables by period, from the checker's own measurements."""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.schedule.check.replay import PIT
from headframe_openpit.schedule.check.verdict import Verdict
from headframe_openpit.schedule.problem import Problem
from headframe_orebody.table import Array

MOST_IRR = 100.0


def deliveries(problem: Problem, verdict: Verdict) -> Iterator[pb.Delivery]:
    moves = verdict.moves
    names = problem.destinations
    sources = [*problem.source.names, *problem.stockpile_names]
    source = len(problem.source.names) + moves.origin
    mined = moves.origin == PIT
    source[mined] = problem.source.code[moves.row[mined]]
    shape = problem.periods, len(names), len(sources)
    keys, group = np.unique(np.ravel_multi_index((moves.period, moves.destination, source), shape), return_inverse=True)
    moved_t = None if problem.tonnes is None else moves.share * problem.tonnes[moves.row]
    blocks = np.bincount(group, moves.share * (moves.row < problem.blocks))
    value = np.bincount(group, verdict.value)
    t = None if moved_t is None else np.bincount(group, moved_t)
    metal = {
        name: np.bincount(group, moved_t * grade[moves.row])
        for name, grade in problem.grades.items()
        if moved_t is not None
    }
    for at, (period, destination, origin) in enumerate(np.transpose(np.unravel_index(keys, shape)).tolist()):
        yield pb.Delivery(
            period=period + 1,
            source=sources[origin],
            destination=names[destination],
            blocks=blocks[at],
            t=None if t is None else t[at],
            value=value[at],
            grade={name: amount[at] / t[at] for name, amount in metal.items()} if t is not None and t[at] else {},
        )
    for each in verdict.plan.placements:
        product = problem.by_products[each.by_product]
        yield pb.Delivery(
            period=each.period + 1,
            source=names[product.plant],
            destination=names[each.destination],
            by_product=product.name,
            t=each.t,
            value=-each.t * product.cost_per_t,
        )


def capacity_use(problem: Problem, verdict: Verdict) -> Iterator[pb.CapacityUse]:
    for t in range(problem.periods):
        for capacity, found in zip(problem.capacities, verdict.capacities, strict=True):
            floor, ceiling = capacity.floors[t], capacity.ceilings[t]
            yield pb.CapacityUse(
                period=t + 1,
                capacity=capacity.name,
                used=found.amount[t],
                min=floor.value if floor else None,
                max=ceiling.value if ceiling else None,
                unit=capacity.unit,
                penalty=found.penalty[t],
            )


def window_grades(problem: Problem, verdict: Verdict) -> Iterator[pb.WindowGrade]:
    for t in range(problem.periods):
        for window, found in zip(problem.windows, verdict.windows, strict=True):
            if t in window.periods and found.t is not None and found.t[t] > 1e-6 * found.t.max():
                yield pb.WindowGrade(
                    period=t + 1,
                    destination=problem.destinations[window.destination],
                    column=window.column,
                    counted=window.counted,
                    t=found.t[t],
                    grade=found.amount[t],
                    min=window.floor.value if window.floor else None,
                    max=window.ceiling.value if window.ceiling else None,
                    penalty=found.penalty[t],
                )


def stocks(problem: Problem, verdict: Verdict) -> Iterator[pb.Stock]:
    for each in sorted(verdict.heaps, key=lambda each: each[:3]):
        name = problem.stockpile_names[each.stockpile]
        yield pb.Stock(period=each.period + 1, stockpile=name, bin=each.bin, t=each.t, grade=each.grade)


def dump_fills(problem: Problem, verdict: Verdict) -> Iterator[pb.DumpFill]:
    for t in range(problem.periods):
        for dump, found in zip(problem.dumps, verdict.dumps, strict=True):
            room_t = found.t[t] if found.t is not None and np.isfinite(found.t[t]) else None
            yield pb.DumpFill(
                period=t + 1, dump=problem.destinations[dump.destination], t=found.amount[t], room_t=room_t
            )


def cutoffs(problem: Problem, verdict: Verdict) -> Iterator[pb.PeriodCutoff]:
    """Rank the period's treatable rock by grade, and read off the grade at the tonnes that were fed."""
    if problem.sorting_grade is None or problem.tonnes is None:
        return
    plan = verdict.plan
    moves = verdict.moves
    grade = problem.grades[problem.grade_column]
    treatable = ~np.isnan(problem.earned[plan.block][:, problem.is_plant]).all(axis=1)
    fed_t = moves.share * problem.tonnes[moves.row] * problem.is_plant[moves.destination]
    for t in range(problem.periods):
        own = np.flatnonzero((plan.period == t) & treatable)
        own = own[np.argsort(-problem.sorting_grade[plan.block[own]], kind="stable")]
        mined_t = plan.fraction[own] * problem.tonnes[plan.block[own]]
        ranked = problem.sorting_grade[plan.block[own]]
        direct_t = mined_t @ problem.is_plant[plan.destination[own]]
        kept_t = mined_t @ problem.is_ore[plan.block[own], plan.destination[own]]
        if direct_t > 0:
            direct, kept = ranked[np.searchsorted(mined_t.cumsum()[:-1], np.multiply([direct_t, kept_t], 1 - 1e-9))]
            weight_t = fed_t * (moves.period == t)
            yield pb.PeriodCutoff(
                period=t + 1,
                cutoff_grade=direct,
                stockpile_grade=kept if kept_t > direct_t else None,
                head_grade=weight_t @ grade[moves.row] / weight_t.sum(),
                policy_grade=problem.policy.cutoff[t] if problem.policy else None,
            )


def finances(problem: Problem, verdict: Verdict) -> pb.Finances:
    found = pb.Finances(
        npv=verdict.npv,
        penalties=verdict.penalties,
        life_periods=verdict.life,
        depletion_fraction=_depletion(problem, verdict),
    )
    cash = np.append(-problem.fixed.capital, verdict.cash)
    times = np.append(0, np.arange(problem.periods) + problem.cash_delay)
    so_far = cash.cumsum()
    outlay_comes_first = cash.any() and cash[cash != 0][0] < 0
    if outlay_comes_first and so_far[-1] > 0:
        last_in_debt = int(np.flatnonzero(so_far < 0)[-1])
        found.payback_periods = last_in_debt - so_far[last_in_debt] / cash[last_in_debt + 1]
        if _worth(MOST_IRR, cash, times) < 0:
            found.irr_fraction = optimize.brentq(_worth, 0, MOST_IRR, (cash, times))
    return found


def _depletion(problem: Problem, verdict: Verdict) -> float | None:
    """Return the ore treated, over all the rock that would pay to treat once mined."""
    if problem.tonnes is None or not problem.is_plant.any() or problem.is_plant.all():
        return None
    earned = problem.earned[: problem.blocks]
    moves = verdict.moves
    at_plants, elsewhere = (np.fmax.reduce(earned[:, each], axis=1) for each in (problem.is_plant, ~problem.is_plant))
    pays = at_plants > np.nan_to_num(elsewhere, nan=-np.inf)
    resource_t = problem.tonnes[: problem.blocks] @ pays
    treated = problem.is_plant[moves.destination] & (moves.row < problem.blocks)
    return float(moves.share * treated @ problem.tonnes[moves.row] / resource_t) if resource_t else None


def _worth(rate: float, cash: Array, times: Array) -> float:
    return float(cash @ np.exp(-times * np.log1p(rate)))
