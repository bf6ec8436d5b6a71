"""Turns a checked allocation into the response."""

from collections.abc import Sequence

from headframe.common.v1.report_pb2 import Report
from headframe.text import number, quantity
from headframe.water.v1 import water_pb2 as pb
from headframe_water.allocate.check import Balance, Verdict
from headframe_water.allocate.problem import Allocation, Kind, Problem
from headframe_water.allocate.solver.pinch import PinchCurve

_KINDS = {
    Kind.SUPPLY: pb.NODE_KIND_SUPPLY,
    Kind.STREAM: pb.NODE_KIND_STREAM,
    Kind.LOAD_PROCESS: pb.NODE_KIND_PROCESS,
    Kind.OUTLET_PROCESS: pb.NODE_KIND_PROCESS,
    Kind.TREATMENT: pb.NODE_KIND_TREATMENT,
    Kind.DISCHARGE: pb.NODE_KIND_DISCHARGE,
}


def summary(problem: Problem, allocation: Allocation, verdict: Verdict) -> str:
    fresh = f"{number(verdict.fresh_t_per_h)} t/h of fresh water"
    pipes = quantity(len(allocation), "pipes")
    if problem.minimise_cost:
        return f"The network costs {number(verdict.cost_per_h)} an hour and draws {fresh}, with {pipes}."
    return f"The network draws {fresh}, with {pipes}."


def response(
    report: Report, allocation: Allocation, verdict: Verdict, curves: Sequence[PinchCurve] = ()
) -> pb.AllocateResponse:
    pipes = (pb.Pipe(from_node=source, to_node=sink, t_per_h=flow) for (source, sink), flow in allocation.items())
    return pb.AllocateResponse(
        report=report,
        plan=pb.Plan(pipes=pipes),
        totals=_totals(allocation, verdict),
        nodes=map(_node, verdict.balances),
        pinches=map(_pinch, curves),
        pinch_curves=(
            pb.PinchPoint(contaminant=curve.contaminant, ppm=ppm, load_g_per_h=load)
            for curve in curves
            for ppm, load in curve.points
        ),
    )


def _totals(allocation: Allocation, verdict: Verdict) -> pb.Totals:
    kinds = {each.node.name: each.node.kind for each in verdict.balances}

    def through(kind: Kind) -> float:
        return sum(
            each.throughput_t_per_h for each in verdict.balances if each.node.kind is kind and not each.node.fresh
        )

    reused = (t for (source, sink), t in allocation.items() if kinds[sink].is_process and kinds[source] != Kind.SUPPLY)
    return pb.Totals(
        fresh_t_per_h=verdict.fresh_t_per_h,
        recycled_t_per_h=through(Kind.SUPPLY),
        reused_t_per_h=sum(reused),
        treated_t_per_h=through(Kind.TREATMENT),
        discharge_t_per_h=through(Kind.DISCHARGE),
        cost_per_h=verdict.cost_per_h,
    )


def _node(balance: Balance) -> pb.NodeBalance:
    return pb.NodeBalance(
        name=balance.node.name,
        kind=_KINDS[balance.node.kind],
        inflow_t_per_h=balance.inflow_t_per_h,
        outflow_t_per_h=balance.outflow_t_per_h,
        inlet_ppm=balance.inlet_ppm,
        outlet_ppm=balance.outlet_ppm,
    )


def _pinch(curve: PinchCurve) -> pb.Pinch:
    return pb.Pinch(
        contaminant=curve.contaminant,
        fresh_t_per_h=curve.fresh_t_per_h,
        pinch_ppm=curve.pinch_ppm,
        fresh_ppm=curve.fresh_ppm,
    )
