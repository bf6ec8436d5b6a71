"""The entry point: read, solve, check, explain, respond."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.common.v1.report_pb2 import Report
from headframe.openpit.v1 import pit_pb2 as pb
from headframe.openpit.v1 import plan_pb2
from headframe.orebody.v1 import orebody_pb2
from headframe_openpit import response
from headframe_openpit.deposit import VALUE, Deposit
from headframe_openpit.request import read_deposit, read_mined
from headframe_orebody.check import NEVER, check_slopes, proven_bound
from headframe_orebody.closure.solver import Closure
from headframe_orebody.surfaces import surface
from headframe_orebody.table import Array
from headframe_runtime import report
from headframe_runtime.rules import Baseline, Violation
from headframe_runtime.run import Run, Settings


def answer(request: pb.PitRequest, run: Run) -> pb.PitResponse:
    deposit = read_deposit(request)
    if request.HasField("audit"):
        mined = read_mined(request.audit, "audit", deposit.blocks)
        value, violations = _scored(deposit, mined)
        totals = _totals(deposit, mined)
        audited = report.audited(run, VALUE, summary=_summary(totals), value=value, violations=violations)
        return _response(audited, deposit, mined, totals)
    present = read_mined(request.warm_start, "warm_start", deposit.blocks) if request.HasField("warm_start") else None

    run.stage = "finding the pit"
    run.solvers["pseudoflow"] = headframe.version()
    run.settings = replace(run.settings, relative_gap=0.0)
    closure = Closure(deposit.precedence)
    mined = deposit.by_block(closure.solve(deposit.by_node(deposit.value, air=0)))
    run.variables = closure.nodes
    run.end_search(out_of_time=False)

    flows = closure.flows()
    value, violations = _scored(deposit, mined)
    totals = _totals(deposit, mined)
    solved = report.solved(
        run,
        VALUE,
        summary=_summary(totals) if mined.any() else f"Nothing is worth mining. {response.why_empty(deposit)}",
        value=value,
        violations=violations,
        bound=proven_bound(deposit.precedence, deposit.value, flows.tail, flows.head, flows.amount),
        baselines=list(_baselines(deposit, closure, present)),
    )
    return _response(solved, deposit, mined, totals)


def _scored(deposit: Deposit, mined: Array) -> tuple[float, list[Violation]]:
    turn = np.where(mined, np.int16(1), np.int16(NEVER))
    return float(deposit.value[mined].sum()), list(check_slopes(deposit.blocks, deposit.precedence, turn))


def _baselines(deposit: Deposit, closure: Closure, present: Array | None) -> Iterator[Baseline]:
    all_ore = deposit.by_block(closure.needed_for(deposit.by_node(deposit.value > 0, air=False)))
    yield Baseline("all_ore", "mining down to every paying block", *_scored(deposit, all_ore))
    if present is not None:
        yield Baseline("warm_start", "your pit", *_scored(deposit, present))


def _totals(deposit: Deposit, mined: Array) -> plan_pb2.Contents:
    return response.contents(deposit, np.flatnonzero(mined))[0]


def _summary(totals: plan_pb2.Contents) -> str:
    return f"The pit {response.described(totals)}."


def _response(built: Report, deposit: Deposit, mined: Array, totals: plan_pb2.Contents) -> pb.PitResponse:
    blocks, benches = np.flatnonzero(mined), []
    if grid := deposit.blocks.grid:
        by_bench = response.contents(deposit, blocks, grid.bench()[blocks], grid.counts[2])
        levels = zip(grid.elevation_m(np.arange(len(by_bench))), by_bench, strict=True)
        benches = [pb.Bench(elevation_m=elevation_m, mined=each) for elevation_m, each in levels if each.blocks]
    return pb.PitResponse(
        report=built,
        plan=response.plan(deposit, mined.astype(np.int8)),
        totals=totals,
        benches=benches[::-1],
        surface=surface(deposit.blocks.grid, mined),
    )


def warm_up() -> None:
    """Solve a tiny pit, which compiles the closure kernels or loads them from numba's cache."""
    model = orebody_pb2.BlockModel(columns=[column_of("value", np.array([3.0, -1.0]))], counts=[1, 1, 2])
    answer(pb.PitRequest(block_model=model, slopes=orebody_pb2.Slopes(angle_degrees=45)), Run.start(Settings()))
