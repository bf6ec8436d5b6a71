"""Schedules with stockpiles, windows, dumps and goals, through the gateway. Seeds below 30 were for tuning."""

import contextlib
import tempfile
import time
from pathlib import Path

from benchmarks.direct_dumps import direct_milp
from benchmarks.tools import have_cases, header, peak_mb, row
from headframe.columns import column_of, numbers_of
from headframe.openpit.v1.cuts_pb2 import CutsRequest
from headframe.openpit.v1.pit_pb2 import PitRequest
from headframe_examples.synthetic import life_of_mine as twins
from headframe_sdk.cases.scalars import short_name
from tests.services.openpit.marvin import marvin as from_grades
from tests.support.outside import CASES
from tests.support.platform import Platform
from tests.support.requests import edited

SEEDS = 30, 31
COLUMNS = "Case", "Objective, M", "Bound, M", "Gap", "Seconds", "Over the baseline", "Peak MB"


@contextlib.contextmanager
def _solver():
    """Yield a client, and a function that solves a request and prints its row. The peak is the table's so far."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Platform(Path(folder), "--workers=1", "--services=openpit") as platform,
    ):

        def solve(name: str, request, seconds: float, gap: float):
            started = time.monotonic()
            response = platform.client.solve(
                edited(request, {"options.time_limit_seconds": seconds, "options.relative_gap": gap})
            )
            report, (worker,) = response.report, platform.server("openpit").children()
            usual = max(report.baselines, key=lambda each: each.objective)
            gain = f"{usual.gain_fraction:+.1%}" + ("" if usual.verified else ", which breaks rules")
            money = (f"{each / 1e6:,.1f}" for each in (report.objective, report.bound))
            row(name, *money, f"{report.gap:.2%}", f"{time.monotonic() - started:.0f}", gain, peak_mb(worker))
            return response

        header(*COLUMNS)
        yield platform.client, solve


def _in_its_pit(client, request):
    """The paper's blocks are those of its ultimate pit."""
    pit = client.solve(PitRequest(block_model=request.block_model, slopes=request.slopes, economics=request.economics))
    inside, kept = numbers_of(pit.plan.blocks.columns[1]) > 0, edited(request, {"block_model.columns": None})
    kept.block_model.columns.extend(
        column_of(each.name, numbers_of(each)[inside], each.labels) for each in request.block_model.columns
    )
    return kept


def _costs(responses) -> None:
    print()
    header("Case", "Rule", "Cost, M", "Proven range, M")
    for name, response in responses.items():
        for each in response.rule_costs:
            most = f"{each.at_most / 1e6:,.1f}" if each.HasField("at_most") else "unknown"
            row(name, each.rules, f"{each.cost / 1e6:,.1f}", f"{each.at_least / 1e6:,.1f} to {most}")


def blending() -> None:
    phases = {"phasing.pushbacks": 4, "cutting.target_blocks": 10}
    models = [{"model": "bins", "bins": bins} for bins in (1, 2, 3, 4)] + [
        {"model": each} for each in ("l_bound", "l_average")
    ]
    with _solver() as (client, solve):
        requests = {seed: _in_its_pit(client, twins.iron(seed)) for seed in SEEDS}
        for seed, request in requests.items():
            solve(f"Seed {seed}, single blocks", request, 60, 0.02)
            solve(f"Seed {seed}, bench-phases", edited(request, phases), 60, 0.02)
        request = edited(requests[SEEDS[0]], phases)
        solve("Bench-phases, no windows or stockpile", edited(request, {"windows": None, "stockpiles": None}), 30, 0.02)
        solve("Bench-phases, no stockpile", edited(request, {"stockpiles": None}), 30, 0.02)
        tried = solve("Bench-phases, with the trials", edited(request, {"stockpile_trials": models}), 70, 0.02)
        started = time.monotonic()
        cuts = client.solve(
            CutsRequest(
                **{
                    name: getattr(request, name)
                    for name in ("block_model", "slopes", "economics", "phasing", "cutting")
                }
            )
        )
        print(f"\n{cuts.report.summary} That takes {time.monotonic() - started:.1f} s.\n")
    header("Stockpile model", "Bins", "Claimed, M", "Replayed, M", "Grade error", "Limits broken in the replay")
    row("ours", 4, *[f"{tried.report.objective / 1e6:,.1f}"] * 2, "0", 0)
    for each in tried.trials:
        money = (f"{amount / 1e6:,.1f}" for amount in (each.claimed, each.replayed))
        name = short_name(each.DESCRIPTOR.fields_by_name["model"].enum_type, each.model)
        row(name, each.bins, *money, f"{each.grade_error_fraction:.1%}", each.violations)


def marvin() -> None:
    if not have_cases("minelib"):
        return
    request = from_grades(CASES / "minelib")
    with _solver() as (_, solve):
        solve("As in MineLib", request, 30, 0.007)
        for bins in (1, 3):
            stockpile = {"name": "stockpile", "reclaim_cost_per_t": 0.3, "bins": bins}
            solve(
                f"A stockpile of {bins} bin{'s' * (bins > 1)}", edited(request, {"stockpiles": [stockpile]}), 40, 0.01
            )
        shaped = solve(
            "90 m wide, 4 benches a year", edited(request, {"shape.min_width_m": 90, "shape.max_benches": 4}), 90, 0.02
        )
    _costs({"Marvin": shaped})


def dumps() -> None:
    with _solver() as (_, solve):
        responses = {f"Seed {seed}": solve(f"Seed {seed}", twins.gold_pits(seed), 60, 0.01) for seed in SEEDS}
    _costs(responses)
    ours = responses[f"Seed {SEEDS[0]}"]
    opens = next(each.period for each in ours.dump_fills if each.dump == "pit 2 backfill" and each.room_t)
    npv = direct_milp(twins.gold_pits(SEEDS[0]), opens, 60)
    found = "no plan" if npv is None else f"{npv / 1e6:,.1f} M, {npv / ours.report.objective:.0%} of ours"
    print(f"\nThe backfill opens in year {opens}. Told that, the direct MILP on HiGHS finds {found} in 60 s.")


def oil_sands() -> None:
    with _solver() as (_, solve):
        for seed in SEEDS:
            solve(f"Seed {seed}", twins.oil_sands(seed), 300, 0.03)
        solve(f"Seed {SEEDS[0]}, fixed cost by the year", twins.oil_sands(SEEDS[0], fixed_per_period=True), 300, 0.03)


TABLES = (blending, marvin, dumps, oil_sands)
