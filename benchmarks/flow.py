"""`flow schedule` on Red Lake and on synthetic mines, beside HiGHS alone on the same model for the same time."""

import statistics
import time

from benchmarks.tools import header, row
from headframe_examples.synthetic.flow import mine
from headframe_runtime import local
from headframe_runtime.operation import solve_in_process
from tests.support.requests import edited, example


def red_lake() -> None:
    header("Case", "Metal, g", "Rule 1, g", "Solve, ms", "With check and explanation, ms")
    for name, which in (("One day", ""), ("One week", "week")):
        request, runs = example("flow/schedule", which), []
        for _ in range(11):
            started = time.perf_counter()
            report = solve_in_process(request).report
            runs.append((report.solve_seconds, time.perf_counter() - started))
        times = (f"{statistics.median(each) * 1e3:.0f}" for each in zip(*runs, strict=True))
        row(name, f"{report.objective:,.1f}", f"{report.baselines[0].objective:,.1f}", *times)


def month() -> None:
    header("Faces a drift carries", "Seed", "Gap", "Seconds", "Over rule 1", "HiGHS alone, over rule 1")
    for faces_per_drift, seeds in ((5, range(10, 15)), (2.4, range(10, 13))):
        for seed in seeds:
            request = mine(faces=200, nodes=60, periods=28, seed=seed, faces_per_drift=faces_per_drift)
            request = edited(request, {"options.time_limit_seconds": 30, "options.relative_gap": 0.01})
            ours, alone = (local.solve(edited(request, {"options.solver": solver})).report for solver in ("", "highs"))
            gains = (f"{each.baselines[0].gain_fraction:.1%}" for each in (ours, alone))
            row(faces_per_drift, seed, f"{ours.gap:.2%}", f"{ours.solve_seconds:.1f}", *gains)


TABLES = (red_lake, month)
