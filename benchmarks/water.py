"""`water allocate` on the reference cases, beside SCIP alone on the same model for the same time."""

import statistics
import time

from benchmarks.tools import have_cases, header, row
from headframe_runtime import local
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from tests.support.outside import CASES, expected
from tests.support.requests import edited

LINEAR = ("polley-polley", "red-lake-make-up", "red-lake-loads", "savelski-bagajewicz-10x1", "wang-smith-4x1")


def request_for(case: str):
    return load_case("water", "allocate", CASES / "water" / case).request


def linear() -> None:
    if have_cases("water"):
        header("Case", "Solve, ms", "With check and explanation, ms", "SCIP alone, ms")
        for case in LINEAR:
            request, runs = request_for(case), []
            for _ in range(21):
                started = time.perf_counter()
                runs.append((solve_in_process(request).report.solve_seconds, time.perf_counter() - started))
            alone = solve_in_process(
                edited(request, {"options.solver": "scip", "options.time_limit_seconds": 10})
            ).report
            row(
                case,
                *(f"{statistics.median(each) * 1e3:.0f}" for each in zip(*runs, strict=True)),
                f"{alone.solve_seconds * 1e3:,.0f}",
            )


def _beside_scip(tier: str, seconds: float) -> None:
    if not have_cases("water"):
        return
    header("Case", "Known value", "Above it", "Proven gap", "Seconds", "SCIP alone: above it", "Proven gap", "Seconds")
    for known in (each for each in expected("water") if each["tier"] == tier and each["case"] not in LINEAR):
        value, cells = float(known["objective"]), []
        for solver in ("", "scip"):
            options = {"options.solver": solver, "options.time_limit_seconds": seconds}
            report = local.solve(edited(request_for(known["case"]), options)).report
            above = round(report.objective / value - 1, 5) + 0.0
            cells += [f"{above:.3%}", f"{report.gap:.2%}"] if report.verified else ["no plan", ""]
            cells.append(f"{report.solve_seconds:.1f}")
        row(known["case"], f"{value:,.3f}", *cells)


def standard() -> None:
    _beside_scip("standard", 10)


def hard() -> None:
    _beside_scip("hard", 60)


TABLES = (linear, standard, hard)
