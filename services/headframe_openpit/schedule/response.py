"""Turns a checked schedule into the response."""

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.common.v1.report_pb2 import Report
from headframe.openpit.v1 import plan_pb2
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1.cuts_pb2 import CutMap
from headframe.text import number, quantity
from headframe_openpit import response as shared
from headframe_openpit.cuts.response import cut_map
from headframe_openpit.schedule import tables
from headframe_openpit.schedule.check.verdict import Verdict
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_orebody.surfaces import surfaces
from headframe_orebody.table import Array


def summary(problem: Problem, verdict: Verdict) -> str:
    if not len(verdict.plan.block):
        return "The schedule mines nothing." + (f" Its NPV is {number(verdict.npv)}." if verdict.npv else "")
    held, life = shared.held(_contents(problem, verdict)[0]), quantity(verdict.life, "periods")
    missed = f", before penalties of {number(verdict.penalties)}" if verdict.penalties > 1e-9 * abs(verdict.npv) else ""
    return f"The schedule mines {held} in {life}, for an NPV of {number(verdict.npv)}{missed}."


def response(report: Report, problem: Problem, verdict: Verdict) -> pb.ScheduleResponse:
    plan = verdict.plan
    return pb.ScheduleResponse(
        report=report,
        plan=_plan(problem, plan),
        totals=_contents(problem, verdict)[0],
        periods=[
            pb.Period(
                period=t + 1, discounted_cash=verdict.cash[t] * problem.discount[t], mined=each, cash=verdict.cash[t]
            )
            for t, each in enumerate(_contents(problem, verdict, by_period=True))
        ],
        deliveries=tables.deliveries(problem, verdict),
        capacity_use=tables.capacity_use(problem, verdict),
        surfaces=surfaces(problem.deposit.blocks.grid, _half_mined(problem, plan)),
        finances=tables.finances(problem, verdict),
        window_grades=tables.window_grades(problem, verdict),
        stocks=tables.stocks(problem, verdict),
        dump_fills=tables.dump_fills(problem, verdict),
        cutoffs=tables.cutoffs(problem, verdict),
        outlines=_outlines(problem),
    )


def _outlines(problem: Problem) -> CutMap | None:
    if not (problem.phases and (grid := problem.deposit.blocks.grid)):
        return None
    shade = problem.grades.get(problem.grade_column, problem.deposit.value)[: problem.blocks]
    return cut_map(grid, problem.phases.cut, problem.grade_column or "value", shade)


def _half_mined(problem: Problem, plan: Plan) -> Array:
    """Return the period, from 1, by which half of each block is gone; 0 if it never is."""
    period, gone = np.zeros(problem.blocks, np.int16), np.zeros(problem.blocks)
    for t in np.unique(plan.period):
        blocks = plan.block[plan.period == t]
        np.add.at(gone, blocks, plan.fraction[plan.period == t])
        period[blocks[(period[blocks] == 0) & (gone[blocks] >= 0.5)]] = t + 1
    return period


def _contents(problem: Problem, verdict: Verdict, by_period: bool = False) -> list[plan_pb2.Contents]:
    plan = verdict.plan
    parcels = shared.Parcels(
        plan.block, plan.fraction, problem.is_ore[plan.block, plan.destination], verdict.value[: len(plan.block)]
    )
    return shared.summed(problem.deposit, parcels, *((plan.period, problem.periods) if by_period else (None, 1)))


def _plan(problem: Problem, plan: Plan) -> pb.SchedulePlan:
    """List the parcels and the unmined blocks, in the model's own order."""
    unmined, names = np.flatnonzero(np.bincount(plan.block, minlength=problem.blocks) == 0), problem.destinations
    block = np.append(plan.block, unmined)
    order = np.argsort(block, kind="stable")

    def padded(of_parcels: Array, empty: int) -> Array:
        return np.append(of_parcels, np.full(len(unmined), empty))[order]

    columns = [
        column_of("block", problem.deposit.blocks.ids[block[order]]),
        column_of("period", padded(plan.period + 1, 0), empty=0),
        column_of("destination", padded(plan.destination, -1), names, empty=-1),
        column_of("fraction", padded(plan.fraction, -1), empty=-1),
    ]
    if problem.stockpiles:
        stocked = np.isin(plan.destination, [each.destination for each in problem.stockpiles])
        columns.append(column_of("bin", padded(plan.bins() * stocked, 0), empty=0))
    for name in ("pushback", "bench_phase", "cut") if problem.phases else ():
        columns.append(column_of(name, getattr(problem.phases, name)[block[order]], empty=0))
    return pb.SchedulePlan(
        blocks=ColumnTable(columns=columns),
        reclaims=[
            pb.Reclaim(
                period=each.period + 1,
                stockpile=problem.stockpile_names[each.stockpile],
                bin=each.bin,
                destination=names[each.destination],
                t=each.t,
            )
            for each in sorted(plan.reclaims)
        ],
        placements=[
            pb.Placement(
                period=each.period + 1,
                by_product=problem.by_products[each.by_product].name,
                dump=names[each.destination],
                t=each.t,
            )
            for each in sorted(plan.placements)
        ],
    )
