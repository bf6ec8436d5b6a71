"""The plan and its tables, from the checker's replay."""

import math

import numpy as np

from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe.text import number
from headframe_openpit.cutoff.check import Replay, Year, ore_between
from headframe_openpit.cutoff.problem import STAGES, Problem

FULL = 1 - 1e-4
CURVE_POINTS = 51


def described(request: pb.CutoffRequest, problem: Problem, played: Replay, lane: Replay) -> pb.CutoffResponse:
    """Fill in all but the report."""
    years = played.years
    totals = pb.CutoffTotals(
        life_years=sum(each.fraction for each in years),
        mined_t=sum(each.mined_t for each in years),
        processed_t=sum(each.fed.t for each in years),
        stocked_t=sum(each.stocked.t for each in years),
        product=sum(each.fed.product for each in years),
        cash=sum(each.cash for each in years),
    )
    return pb.CutoffResponse(
        plan=request.audit if request.HasField("audit") else _plan(years),
        totals=totals,
        years=[_year(request, problem, now, each) for now, each in enumerate(years)],
        lane_years=[_year(request, problem, now, each) for now, each in enumerate(lane.years)],
        grade_tonnage=_grade_tonnage(problem),
    )


def summary(built: pb.CutoffResponse) -> str:
    cutoffs = [number(each.cutoff_grade, 3) for each in built.years if each.HasField("cutoff_grade")]
    if not cutoffs:
        return "Nothing is mined."
    course = f"stays at {cutoffs[0]}" if len(set(cutoffs)) == 1 else f"starts at {cutoffs[0]} and ends at {cutoffs[-1]}"
    life, npv = number(built.totals.life_years, 3), number(built.years[0].remaining_npv)
    stocked = f" {number(built.totals.stocked_t)} t go through the stockpile." * bool(built.totals.stocked_t)
    return f"The cut-off {course}, for an NPV of {npv} over {life} year{'s' * (life != '1')}.{stocked}"


def _plan(years: list[Year]) -> pb.CutoffPlan:
    plan = pb.CutoffPlan()
    for period, year in enumerate(years, start=1):
        cutoff, stocked_from, most_t = year.order
        plan.policy.add(period=period, cutoff_grade=cutoff, stockpile_grade=stocked_from if year.mined else None)
        if math.isfinite(most_t):
            plan.slowdowns.add(period=period, max_mined_t=most_t)
    return plan


def _year(request: pb.CutoffRequest, problem: Problem, now: int, year: Year) -> pb.CutoffYear:
    stages = zip(STAGES, year.loads, problem.capacity[:, now].tolist(), strict=True)
    row = pb.CutoffYear(
        year=now + 1,
        cutoff_grade=year.order.cutoff_grade if year.mined else None,
        stockpile_grade=year.order.stockpile_grade if year.stocked.t else None,
        limited_by=", ".join(stage for stage, load, most in stages if load >= FULL * float(year.fraction) * most),
        year_fraction=year.fraction,
        pushback=problem.pushbacks[max(year.mined)] if year.mined else None,
        mined_t=year.mined_t,
        direct_feed_t=year.direct.t,
        stocked_t=year.stocked.t,
        reclaimed_t=year.reclaimed.t,
        head_grade=year.fed.grade_t / year.fed.t if year.fed.t else None,
        product=year.fed.product,
        cash=year.cash,
        remaining_npv=year.remaining_npv,
    )
    if request.HasField("dykes"):
        row.sand_t = request.dykes.sand_fraction * year.fed.t
        row.overburden_t = request.dykes.overburden_fraction * year.rejected_t
        row.interburden_t = request.dykes.interburden_fraction * year.rejected_t
    return row


def _grade_tonnage(problem: Problem) -> list[pb.GradeTonnage]:
    grades = np.unique(np.linspace(0, problem.bins.high.max(), CURVE_POINTS)).tolist()
    ores = ((grade, ore_between(problem, None, grade, math.inf, problem.recovery)) for grade in grades)
    return [pb.GradeTonnage(cutoff_grade=g, ore_t=ore.t, mean_grade=ore.grade_t / ore.t) for g, ore in ores if ore.t]
