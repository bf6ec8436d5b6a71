"""Stope layouts on McLaughlin, beside paper 307's model and the whole MILP."""

import time

import numpy as np
from scipy import sparse

from benchmarks.tools import have_cases, header, in_a_worker, medians, row
from headframe.columns import column_of
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from headframe_underground.stopes.request import read_problem
from headframe_underground.stopes.solver.boxes import boxes_of
from headframe_underground.stopes.solver.packing import Packing
from tests.support.outside import CASES
from tests.support.requests import build, edited


def _by_pairs(request):
    """Paper 307's model, with a row for each two boxes that overlap. Its matrix is built sparsely here."""
    boxes = boxes_of(read_problem(request, []))
    one, other = sparse.triu(boxes.takes @ boxes.takes.T, 1).nonzero()
    x, ones = sparse.eye_array(len(boxes), format="csr"), np.ones(len(boxes))
    rows = x[one] + x[other], np.full(len(one), -np.inf), np.ones(len(one))
    return highs.solve_mip(LinearModel(-boxes.worth, 0 * ones, ones, *rows, ones > 0), Clock.after(30), gap=0)


def three_levels() -> None:
    if not have_cases("stopes"):
        return
    request = edited(
        load_case("underground", "stopes", CASES / "stopes" / "mclaughlin").request, {"options.relative_gap": 0}
    )
    report, ours = solve_in_process(request).report, medians({"": lambda: solve_in_process(request)}, rounds=5)[""]
    started, found = time.perf_counter(), _by_pairs(request)
    header("Model", "Value", "Bound", "Seconds")
    row("Ours, with check and tables", f"{report.objective:,.0f}", f"{report.bound:,.0f}", f"{ours:.1f}")
    row(
        "A row for each pair",
        f"{-found.objective:,.0f}",
        f"{-found.bound:,.0f}",
        f"{time.perf_counter() - started:.1f}",
    )


def _whole_model():
    """Valued as in paper 307: 900 an ounce at 90% recovery, 1.32 a ton to mine and 19 to process."""
    _, x, y, z, _, tons, _, au = np.loadtxt(CASES / "minelib" / "mclaughlin_limit" / "mclaughlin_limit.blocks").T
    value = tons * np.where(810 * au > 20.32, 810 * au - 20.32, -1.32)
    request = build("underground/stopes", stope_size_blocks=[3, 3, 3], min_blocks_with_data=21, missing_block_value=0)
    request.block_model.columns.extend(map(column_of, ("ix", "iy", "iz", "value"), (x, y, z, value)))
    return request


def whole_model() -> None:
    if not have_cases("minelib"):
        return
    request = _whole_model()
    header("Mode", "Limit, s", "Value, M", "Gap", "Over greedy", "Over the other baseline", "Peak MB")
    for mode, seconds in (("packing", 10), ("packing", 115), ("envelope", 30)):
        changes = {"options.time_limit_seconds": seconds, "mode": 1 if mode == "packing" else 2}
        found, _, _, peak = in_a_worker(edited(request, changes))
        gains = (f"{each.gain_fraction:+.1%}" for each in found.report.baselines)
        row(mode, seconds, f"{found.report.objective / 1e6:,.1f}", f"{found.report.gap:.2%}", *gains, peak)
    problem = read_problem(request, [])
    packing = Packing(problem, boxes := boxes_of(problem))
    alone = highs.solve_mip(packing.model(np.arange(len(boxes)), packing.certain), Clock.after(115), gap=1e-4)
    found = f"{-alone.objective / 1e6:,.1f} M" if alone.objective else "no layout"
    print(f"\nGiven the whole packing MILP for 115 s, HiGHS finds {found}.")


TABLES = three_levels, whole_model
