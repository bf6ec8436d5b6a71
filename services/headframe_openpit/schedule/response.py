"""Turns a checked schedule into the response."""

from collections.abc import Iterator

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.common.v1.report_pb2 import Report
from headframe.openpit.v1 import plan_pb2
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import number, quantity
from headframe_openpit import response as shared
from headframe_openpit.schedule.check import Verdict
from headframe_openpit.schedule.problem import Plan, Problem
from headframe_openpit.surfaces import surfaces
from headframe_orebody.table import Array


def summary(problem: Problem, verdict: Verdict) -> str:
    plan = verdict.plan
    if not len(plan.block):
        return "The schedule mines nothing."
    held, life = shared.held(_contents(problem, verdict)[0]), quantity(int(plan.period.max()) + 1, "periods")
    return f"The schedule mines {held} in {life}, for an NPV of {number(verdict.npv)}."


def response(report: Report, problem: Problem, verdict: Verdict) -> pb.ScheduleResponse:
    plan, by_period = verdict.plan, _contents(problem, verdict, by_period=True)
    period = np.zeros(len(problem.value), np.int16)
    period[plan.block] = plan.period + 1
    return pb.ScheduleResponse(
        report=report,
        plan=_blocks(problem, plan, np.flatnonzero(period == 0)),
        totals=_contents(problem, verdict)[0],
        periods=[
            pb.Period(period=t + 1, discounted_value=each.value * problem.discount[t], mined=each)
            for t, each in enumerate(by_period)
        ],
        deliveries=_deliveries(problem, verdict),
        capacity_use=_capacity_use(problem, verdict),
        surfaces=surfaces(problem.deposit.blocks.grid, period),
    )


def _contents(problem: Problem, verdict: Verdict, by_period: bool = False) -> list[plan_pb2.Contents]:
    plan = verdict.plan
    parcels = shared.Parcels(plan.block, plan.fraction, problem.is_ore[plan.block, plan.destination], verdict.value)
    return shared.summed(problem.deposit, parcels, *((plan.period, problem.periods) if by_period else (None, 1)))


def _blocks(problem: Problem, plan: Plan, unmined: Array) -> plan_pb2.Plan:
    """List the parcels and the unmined blocks, in the model's own order."""
    block = np.append(plan.block, unmined)
    order = np.argsort(block, kind="stable")

    def padded(of_parcels: Array, empty: int) -> Array:
        return np.append(of_parcels, np.full(len(unmined), empty))[order]

    columns = [
        column_of("block", problem.deposit.blocks.ids[block[order]]),
        column_of("period", padded(plan.period + 1, 0), empty=0),
        column_of("destination", padded(plan.destination, -1), problem.destinations, empty=-1),
        column_of("fraction", padded(plan.fraction, -1), empty=-1),
    ]
    return plan_pb2.Plan(blocks=ColumnTable(columns=columns))


def _deliveries(problem: Problem, verdict: Verdict) -> Iterator[pb.Delivery]:
    plan, deposit, count = verdict.plan, problem.deposit, len(problem.destinations)

    def total(weights: Array) -> Array:
        return np.bincount(plan.period * count + plan.destination, weights, problem.periods * count)

    parcel_t = None if deposit.blocks.tonnes is None else plan.fraction * deposit.blocks.tonnes[plan.block]
    blocks, value, t = total(plan.fraction), total(verdict.value), None if parcel_t is None else total(parcel_t)
    metal = {name: total(parcel_t * grade[plan.block]) for name, grade in deposit.values.grades.items()}
    for at in np.flatnonzero(blocks).tolist():
        yield pb.Delivery(
            period=at // count + 1,
            destination=problem.destinations[at % count],
            blocks=blocks[at],
            t=None if t is None else t[at],
            value=value[at],
            grade={name: amount[at] / t[at] for name, amount in metal.items()} if t is not None and t[at] else {},
        )


def _capacity_use(problem: Problem, verdict: Verdict) -> Iterator[pb.CapacityUse]:
    for t in range(problem.periods):
        for capacity, used in zip(problem.capacities, verdict.used, strict=True):
            floor, ceiling = capacity.floors[t], capacity.ceilings[t]
            yield pb.CapacityUse(
                period=t + 1,
                capacity=capacity.name,
                used=used[t],
                min=floor.value if floor else None,
                max=ceiling.value if ceiling else None,
                unit=capacity.unit,
            )
