"""The entry point: read, find pushbacks, cluster, check, respond."""

from collections.abc import Iterator

import numpy as np

import headframe
from headframe.columns import column_of
from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import cuts_pb2 as pb
from headframe.orebody.v1 import orebody_pb2
from headframe.text import listed, number, quantity
from headframe_openpit import request as deposits
from headframe_openpit.cuts import request as reading
from headframe_openpit.cuts import response
from headframe_openpit.cuts.check import Survey, check_cuts, check_totals, scatter
from headframe_openpit.cuts.problem import Cutting, Ground
from headframe_openpit.cuts.solver.clustering import find_cuts, tile_cuts
from headframe_openpit.cuts.solver.pushbacks import are_uneven, find_pushbacks
from headframe_openpit.deposit import Deposit
from headframe_openpit.response import held, why_empty
from headframe_orebody.kinds import Kinds, read_kinds
from headframe_orebody.table import Array
from headframe_runtime import report
from headframe_runtime.rules import Baseline, Violation
from headframe_runtime.run import Objective, Run, Settings

SCATTER = Objective("scatter", maximise=False, name="Scatter within cuts")
SEARCH_SHARE = 0.6
"""Of the time left. The rest is for the baseline, the check and the tables."""


def validate(request: pb.CutsRequest, faults: Faults) -> None:
    deposits.validate(request, faults)
    reading.validate_phasing(request.phasing, faults)
    reading.validate_cutting(request.cutting, faults)


def answer(request: pb.CutsRequest, run: Run) -> pb.CutsResponse:
    deposit = deposits.read_deposit(request)
    cutting = reading.read_cutting(request.cutting)
    reading.require_grid(deposit.blocks)
    rocks = reading.read_rocks(request.cutting, deposit.blocks)
    pits = read_kinds(deposit.blocks, request.pit_column, "pit_column") if request.pit_column.strip() else None
    given = reading.read_audit(request.audit, deposit.blocks) if request.HasField("audit") else {}
    pushback = given["pushback"] if "pushback" in given else _pushbacks(request, deposit, pits, run)
    _require_named_pits(deposit, pits, pushback)
    ground = reading.read_ground(request.cutting, deposit, pushback, pits.code if pits else None)
    bench_phase, cut = (given.get("bench_phase"), given["cut"]) if given else _search(ground, cutting, run)

    survey = Survey(ground, cut)
    built = response.described(deposit, survey, rocks, pits)
    violations = list(check_cuts(deposit, survey, cutting, bench_phase))
    if not given:
        violations += _check_tables(deposit, ground, built)
    baselines = []
    if cut.any() and pushback.any():
        built.quality.append(response.quality("plan", deposit, survey, cutting))
        baselines.append(_tiles(deposit, ground, cutting, built))
        run.warnings.extend(_small_cuts(survey, cutting))
    summary = _summary(built) if cut.any() or given else f"Nothing is mined. {_why_empty(request, deposit)}"
    reported = report.audited if given else report.computed
    value = scatter(survey, cutting)
    built.report.CopyFrom(
        reported(run, SCATTER, summary=summary, value=value, violations=violations, baselines=baselines)
    )
    return built


def _pushbacks(request: pb.CutsRequest, deposit: Deposit, pits: Kinds | None, run: Run) -> Array:
    phasing = reading.read_phasing(request.phasing, deposit)
    pit = pits.code if pits else None
    if phasing.given is None:
        run.stage = "finding the pushbacks"
        run.solvers["pseudoflow"] = headframe.version()
    pushback = find_pushbacks(deposit, phasing, pit)
    if are_uneven(deposit, phasing, pushback, pit):
        run.warnings.append(
            "The shells jump in size, so the pushbacks are few or uneven. More revenue factors may help."
        )
    return pushback


def _require_named_pits(deposit: Deposit, pits: Kinds | None, pushback: Array) -> None:
    if pits and not pits.names[0] and (unnamed := np.flatnonzero((pits.code == 0) & (pushback > 0))).size:
        message = f"It is empty for {unnamed.size:,} of the mined blocks, such as {deposit.blocks.name(unnamed[0])}."
        raise InvalidInput.at("pit_column", f"{message} Name a pit for each.", "REQUIRED")


def _search(ground: Ground, cutting: Cutting, run: Run) -> tuple[Array, Array]:
    run.stage = "clustering the benches"
    run.solvers["clustering"] = headframe.version()
    clock = run.clock.share(SEARCH_SHARE)
    cuts = find_cuts(ground, cutting, run.settings.seed, clock)
    run.end_search(out_of_time=clock.expired)
    if run.out_of_time:
        run.warnings.append("Time ran out before the cuts had settled. They keep every rule, but may be ragged.")
    return cuts


def _check_tables(deposit: Deposit, ground: Ground, built: pb.CutsResponse) -> Iterator[Violation]:
    weighed = deposit.blocks.tonnes is not None
    phases = [each.mined for each in built.bench_phases]
    tables = {
        "cuts": [each.t if weighed else each.blocks for each in built.cuts],
        "bench-phases": [each.ore_t + each.waste_t if weighed else each.blocks for each in phases],
    }
    return check_totals(deposit, ground, tables)


def _tiles(deposit: Deposit, ground: Ground, cutting: Cutting, built: pb.CutsResponse) -> Baseline:
    tiles = tile_cuts(ground, cutting)
    survey = Survey(ground, tiles.cut)
    built.quality.append(response.quality("tiles", deposit, survey, cutting))
    violations = list(check_cuts(deposit, survey, cutting, tiles.bench_phase))
    return Baseline("tiles", f"square tiles ({len(survey.size):,} cuts)", scatter(survey, cutting), violations)


def _small_cuts(survey: Survey, cutting: Cutting) -> Iterator[str]:
    small = survey.size < cutting.min_blocks
    alone = ~np.isin(np.arange(len(survey.size)), survey.borders)
    for which, why in ((alone, "stand alone in their bench-phase"), (~alone, "have neighbours; wider limits may help")):
        if numbers := [str(each) for each in survey.numbers[small & which]]:
            yield f"Cuts below {cutting.min_blocks} blocks that {why} ({len(numbers):,}): {listed(numbers, most=8)}."


def _summary(built: pb.CutsResponse) -> str:
    if not built.cuts:
        return "It has no cuts."
    pushbacks = quantity(len({(each.pit, each.pushback) for each in built.bench_phases}), "pushbacks")
    phases, cuts = len(built.bench_phases), len(built.cuts)
    return (
        f"{held(built.totals)} make {pushbacks}, {phases:,} bench-phase{'s' * (phases > 1)} and "
        f"{cuts:,} cut{'s' * (cuts > 1)}, with a mean size of {number(built.totals.blocks / cuts, 3)}."
    )


def _why_empty(request: pb.CutsRequest, deposit: Deposit) -> str:
    return "No block has a pushback." if request.phasing.pushback_column.strip() else why_empty(deposit)


def warm_up() -> None:
    """Cut a tiny pit, which compiles the kernels or loads them from numba's cache."""
    model = orebody_pb2.BlockModel(columns=[column_of("value", np.ones(4))], counts=[2, 2, 1])
    answer(pb.CutsRequest(block_model=model, slopes=orebody_pb2.Slopes(angle_degrees=45)), Run.start(Settings()))
