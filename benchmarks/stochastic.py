"""Mining complexes: against the exact optimum when small, and against the mean model's plan when large."""

import time

from benchmarks.tools import header, in_a_worker, row
from headframe_examples.synthetic.complexes import gold_complex
from headframe_runtime.operation import solve_in_process
from tests.services.openpit.complexes import deterministic_equivalent, random_complex
from tests.support.requests import edited

THREE_PITS = {"north": (100, 87, 30), "centre": (115, 110, 30), "south": (125, 115, 30)}


def exact() -> None:
    header("Blocks", "Seed", "Ours over the optimum", "Bound over the optimum", "Ours, s", "HiGHS, s")
    for counts, seeds in (((4, 2, 2), range(6)), ((3, 3, 3), range(6, 8))):
        for seed in seeds:
            request = edited(random_complex(seed, counts), {"options.time_limit_seconds": 5})
            found, started = solve_in_process(request), time.perf_counter()
            best, report = deterministic_equivalent(request, found.plan), found.report
            ratios = (f"{each / best:.4f}" for each in (report.objective, report.bound))
            blocks = len(request.block_model.columns[0].values)
            row(blocks, seed, *ratios, f"{report.solve_seconds:.1f}", f"{time.perf_counter() - started:.1f}")


def one_pit() -> None:
    """103,680 blocks, 20 realisations to plan on and 50 held out, and 10 periods."""
    _against_the_mean(edited(gold_complex({"pit": (72, 72, 20)}, 70, 10), {"held_out": 50}), 110)


def three_pits() -> None:
    """1.07 million blocks, 10 realisations of each pit paired into 20 scenarios, 10 more held out, and 18 periods."""
    request = gold_complex(THREE_PITS, 20, 18, hole_spacing=10)
    _against_the_mean(edited(request, {"held_out": 10, "scenarios": 20}), 480)


def _against_the_mean(request, seconds: float) -> None:
    found, first_plan, whole, peak = in_a_worker(edited(request, {"options.time_limit_seconds": seconds}))
    ours, planned = found.outlooks[:2]
    header(
        "Limit, s",
        "First plan, s",
        "Answer, s",
        "Peak MB",
        "Gap",
        "Held-out NPV, M: P10, P50, P90",
        "Held-out over planning",
    )
    quantiles = ", ".join(f"{each / 1e6:,.0f}" for each in (ours.p10_npv, ours.p50_npv, ours.p90_npv))
    drop = f"{ours.objective / planned.objective:.3f}"
    row(seconds, f"{first_plan:.0f}", f"{whole:.0f}", peak, f"{found.report.gap:.1%}", quantiles, drop)
    print()
    header("Held-out gain over", "Share", "M", "95% interval, M", "Of which NPV, M", "Wins")
    for each in found.gains:
        money = (
            f"{each.gain / 1e6:.1f}",
            f"{each.low / 1e6:.1f} to {each.high / 1e6:.1f}",
            f"{each.cash_gain / 1e6:.1f}",
        )
        row(each.baseline, f"{each.gain_fraction:.2%}", *money, f"{each.wins} of {each.realisations}")


TABLES = exact, one_pit, three_pits
