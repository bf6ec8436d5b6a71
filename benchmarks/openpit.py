"""The closure solver beside MineFlow, shells beside one pit, and ten million blocks through the gateway."""

import tempfile
import time
from importlib import import_module
from pathlib import Path

import numpy as np

from benchmarks.tools import have_cases, have_peer, header, medians, peak_mb, row
from headframe_examples.synthetic.deposit import porphyry
from headframe_openpit.request import read_deposit
from headframe_openpit.shells.answer import DEFAULT_FACTORS, nested_pits
from headframe_orebody import cones
from headframe_orebody.closure.solver import Closure
from headframe_orebody.slopes import GridSlopes
from headframe_sdk import load_case
from tests.support.outside import CASES
from tests.support.platform import Platform
from tests.support.requests import example

SETS = ("bauxitemed", "cucase", "mclaughlingeo")


def closure() -> None:
    if not have_cases("pit"):
        return
    mineflow = import_module("pymineflow._mineflow") if have_peer("pymineflow") else None
    header("Data set", "Blocks", "Ours, s", "MineFlow, s", "MineFlow over ours", "30 shells, in single pits")
    for name in SETS:
        _beside_mineflow(name, mineflow)


def _beside_mineflow(name: str, mineflow) -> None:
    deposit = read_deposit(load_case("openpit", "pit", CASES / "pit" / name).request)
    grid, values, whole = deposit.blocks.grid, deposit.value, deposit.value.astype(np.int64)
    rivals = {
        "ours": lambda: Closure(GridSlopes(grid, [cones.offsets({0: 45}, grid.size_m, 8)])).solve(values),
        "shells": lambda: nested_pits(deposit, list(DEFAULT_FACTORS)),
    }
    if mineflow:
        rivals["peer"] = lambda: mineflow.Pit(
            *grid.counts, whole, pattern="minsearch", slope_deg=45, n_benches=8, block_size=grid.size_m
        ).solve()[0]
        assert values[rivals["peer"]()].sum() == values[rivals["ours"]()].sum()
    medians(rivals, rounds=1)
    times = medians(rivals, rounds=5)
    peer = (f"{times['peer']:.2f}", f"{times['peer'] / times['ours']:.1f}") if mineflow else ("", "")
    row(name, f"{len(values):,}", f"{times['ours']:.2f}", *peer, f"{times['shells'] / times['ours']:.1f}")


def large() -> None:
    header("Blocks", "Request, MB", "Solve, s", "Through the gateway, s", "Peak MB: gateway", "Service", "Worker")
    for counts in ((150, 150, 50), (335, 335, 100)):
        request = example("openpit/pit")
        request.block_model.CopyFrom(porphyry(counts, size_m=(3000 / counts[0],) * 2 + (900 / counts[2],)))
        with tempfile.TemporaryDirectory() as folder, Platform(Path(folder), "--workers=1") as platform:
            started = time.perf_counter()
            report = platform.client.solve(request).report
            seconds = time.perf_counter() - started
            assert report.verified and report.gap < 1e-7, report
            processes = platform.server("gateway"), platform.server("openpit"), *platform.server("openpit").children()
            blocks = len(request.block_model.columns[0].data) // 8
            row(
                f"{blocks:,}",
                request.ByteSize() >> 20,
                f"{report.solve_seconds:.1f}",
                f"{seconds:.1f}",
                *map(peak_mb, processes),
            )


TABLES = (closure, large)
