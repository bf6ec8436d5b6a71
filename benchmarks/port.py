"""Mine to port: against the corrected MILP when small, and against the mean model's plan at the thesis's size."""

import math
import time

from benchmarks.tools import header, in_a_worker, row
from headframe_examples.synthetic.railway import two_mines
from headframe_runtime.operation import solve_in_process
from tests.services.openpit.ports import corrected_milp, random_port
from tests.support.requests import edited


def exact() -> None:
    header("Seed", "Ours over HiGHS's best", "Over its bound", "Our bound over its best", "Ours, s", "HiGHS, s")
    for seed in range(6):
        request = edited(random_port(seed), {"options.time_limit_seconds": 5})
        report, started = solve_in_process(request).report, time.perf_counter()
        best, bound = corrected_milp(request, math.inf, seconds=40)
        ratios = (f"{each:.4f}" for each in (report.objective / best, report.objective / bound, report.bound / best))
        row(seed, *ratios, f"{report.solve_seconds:.1f}", f"{time.perf_counter() - started:.1f}")


def twin() -> None:
    """2,048 blocks, 15 realisations to plan on and 50 held out."""
    request = edited(two_mines(65), {"held_out": 50, "options.time_limit_seconds": 110})
    found, first_plan, whole, peak = in_a_worker(request)
    (gain,), worst = found.gains, max(abs(each.deviation_fraction) for each in found.shipments)
    header(
        "First plan, s",
        "Answer, s",
        "Peak MB",
        "Gap",
        "Worst tonnage",
        "Held-out gain over the mean model",
        "95% interval, M",
    )
    interval = f"{gain.low / 1e6:.1f} to {gain.high / 1e6:.1f}"
    saved = f"{gain.gain / 1e6:.1f} M, {gain.gain_fraction:.1%}"
    row(f"{first_plan:.0f}", f"{whole:.0f}", peak, f"{found.report.gap:.1%}", f"{worst:.2%}", saved, interval)
    print()
    header(
        "Year",
        "Trips",
        "Busiest train's hours used",
        "Grades with P50 in band",
        "With P10 and P90 in band",
        "Most often missed",
    )
    for year in range(1, request.periods + 1):
        trains, bands = ([each for each in table if each.period == year] for table in (found.train_use, found.risk))
        median = sum(each.min <= each.p50 <= each.max for each in bands)
        both = sum(each.min <= each.p10 and each.p90 <= each.max for each in bands)
        odd, busiest = (
            max(bands, key=lambda each: each.missed_fraction),
            max(each.used_h / each.available_h for each in trains),
        )
        missed = f"{odd.part} in {odd.subject}, {odd.missed_fraction:.0%}"
        row(year, sum(each.trips for each in trains), f"{busiest:.1%}", f"{median} of {len(bands)}", both, missed)


TABLES = exact, twin
