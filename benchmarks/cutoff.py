"""Cut-off policies: the reference cases beside a plain LP, and synthetic mines with several pushbacks."""

import math
from functools import partial
from statistics import median

from benchmarks.tools import have_cases, header, medians, row
from headframe_runtime.operation import solve_in_process as solve
from tests.services.openpit.cutoffs import plain_lp, random_mine, reference

REFERENCES = {
    "Lane 1964": ("lane1964", {}),
    "Dagdelen 1992": ("dagdelen1992", {}),
    "Oil sands": ("oilsands_synthetic", {}),
    "Oil sands, 2-year stockpile, ore from 6% compulsory": (
        "oilsands_synthetic",
        {"stockpile_years": 2, "compulsory_grade": 6},
    ),
}
SEEDS = range(5)


def references() -> None:
    if not have_cases("cutoff"):
        return
    header("Case", "Lane's NPV", "Ours", "Bound", "Plain LP", "Ours, s", "Plain LP over ours")
    for title, (name, settings) in REFERENCES.items():
        request = reference(name, **settings)
        found = solve(request)
        life = math.ceil(found.totals.life_years)
        plain = partial(plain_lp, request, range(life - 3, life + 4))
        times = medians({"ours": partial(solve, request), "plain": plain}, rounds=3)
        values = found.report.baselines[0].objective, found.report.objective, found.report.bound, plain()
        row(
            title, *(f"{each:,.2f}" for each in values), f"{times['ours']:.2f}", f"{times['plain'] / times['ours']:.1f}"
        )


def pushbacks() -> None:
    gains = "Median gain over Lane", "Over no stockpile"
    header("Pushbacks", "Stockpile", *gains, "Widest gap", "Median solve, s", "Longest, s")
    for count, stockpile in ((1, False), (1, True), (4, False), (4, True), (8, True)):
        reports = [solve(random_mine(seed, count, stockpile, varying=True, years=20)).report for seed in SEEDS]
        seconds, gap = [each.solve_seconds for each in reports], max(each.gap for each in reports)
        gains = _gain(reports, "lane"), _gain(reports, "no_stockpile")
        row(count, "yes" if stockpile else "no", *gains, f"{gap:.3%}", f"{median(seconds):.1f}", f"{max(seconds):.1f}")


def _gain(reports, name: str) -> str:
    gains = [each.gain_fraction for report in reports for each in report.baselines if each.name == name]
    return f"{median(gains):.2%}" if gains else ""


TABLES = (references, pushbacks)
