"""Block scheduling on MineLib: ours through the gateway, and two peers given the same time."""

import math
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks import schedule_peers
from benchmarks.tools import have_cases, have_peer, header, peak_mb, row, skip
from headframe_sdk import load_case
from headframe_sdk.results.bulk import bulk_files
from tests.support.outside import CASES, expected
from tests.support.platform import Platform
from tests.support.requests import edited

CHECKER = CASES.parent / "tools" / "check_minelib.py"
SEEDS = (1, 2, 3)
LONG = {"p4hd": 300, "mclaughlin_limit": 300}


def instances():
    """Yield each instance's file, time limit, best known value and published LP bound."""
    for kind, best in (("cpit", "cpit_best_known"), ("pcpsp", "pcpsp_best_seen")):
        for each in expected("minelib") if have_cases("minelib") else ():
            if each[best]:
                path = CASES / "minelib" / each["instance"] / f"{each['instance']}.{kind}"
                yield path, LONG.get(path.stem, 60), float(each[best]), float(each[f"{kind}_lp_bound"])


def ours() -> None:
    if not CHECKER.exists():
        skip(f"The separate check of each plan, since there is no {CHECKER}.")
    columns = "Instance", "Limit, s", "Best NPV", "Against best known, by seed", "Widest gap", "Bound over published LP"
    header(*columns, "First plan, s", "Longest solve, s", "Peak MB")
    for path, limit, best, lp_bound in instances():
        request = load_case("openpit", "schedule", path).request
        with tempfile.TemporaryDirectory() as folder, Platform(Path(folder), "--workers=1") as platform:
            runs = [
                _run(platform, edited(request, {"options.time_limit_seconds": limit, "options.seed": seed}), path)
                for seed in SEEDS
            ]
            (worker,) = platform.server("openpit").children()
            reports = [report for report, _ in runs]
            row(
                path.name,
                limit,
                f"{max(each.objective for each in reports):,.0f}",
                ", ".join(f"{each.objective / best - 1:+.3%}" for each in reports),
                f"{max(each.gap for each in reports):.3%}",
                f"{max(each.bound for each in reports) / lp_bound - 1:+.4%}",
                f"{max(first_plan for _, first_plan in runs):.1f}",
                f"{max(each.solve_seconds for each in reports):.0f}",
                peak_mb(worker),
            )


def _run(platform: Platform, request, path: Path):
    """Solve, time the first plan to arrive, and have MineLib's own files confirm the last if their checker is there."""
    started, arrivals = time.monotonic(), []
    response = platform.client.solve(request, on_plan=lambda _: arrivals.append(time.monotonic() - started))
    if CHECKER.exists():
        (plan := platform.folder / "blocks.csv").write_bytes(next(bulk_files(response))[1])
        assert math.isclose(
            float(subprocess.check_output([sys.executable, CHECKER, path, plan])), response.report.objective
        )
    return response.report, arrivals[0]


def peers() -> None:
    rivals = [schedule_peers.direct_milp]
    if have_peer("oreblocks"):
        rivals.append(schedule_peers.oreblocks)
    header("Instance", "Limit, s", *(f"{each.__name__}, against best known" for each in rivals))
    for path, limit, best, _ in instances():
        row(path.name, limit, *(_by_seed(each, path, limit, best) for each in rivals))


def _by_seed(peer, path: Path, limit: float, best: float) -> str:
    """Seeds matter only once there is a plan to improve. If oreblocks' LP takes all its time, later seeds skip it."""
    cells = []
    for seed in SEEDS:
        found = schedule_peers.npvs(peer, path, seed, limit)
        if max(found, default=0) <= 0:
            return ", ".join([*cells, "no plan"])
        cells.append(f"{max(found) / best - 1:+.3%}")
        if peer is schedule_peers.oreblocks and len(found) == 1:
            peer = partial(peer, guided=False)
    return ", ".join(cells)


TABLES = (ours, peers)
