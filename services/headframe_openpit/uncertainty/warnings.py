"""What limits the trust that an answer deserves: too few realisations, or too short a search."""

from collections.abc import Iterator

from headframe.common.v1 import report_pb2
from headframe_openpit.uncertainty.orebody import Orebody
from headframe_openpit.uncertainty.request import FEWEST_TO_SPLIT

FEWEST_FOR_QUANTILES = 10
WIDE_GAP = 0.02


def sample_warnings(orebody: Orebody) -> Iterator[str]:
    count = len(orebody.numbers)
    if not orebody.held_out:
        too_few = f"There are too few realisations ({count}) to hold any out"
        why = too_few if count < FEWEST_TO_SPLIT else "None is held out"
        yield f"{why}, so a plan is judged on those it was made for, and its risk is understated."
    elif orebody.held_out < FEWEST_FOR_QUANTILES:
        yield f"With only {orebody.held_out} held out, P10 and P90 are rough. Use {FEWEST_FOR_QUANTILES} or more."


def search_warnings(report: report_pb2.Report) -> Iterator[str]:
    if report.status == report_pb2.STATUS_OPTIMAL and report.gap > WIDE_GAP:
        yield (
            f"Optimal means only within the {100 * report.options.relative_gap:g}% gap asked for, where the search "
            "stopped. A smaller relative_gap may give a better plan, and a surer comparison with the mean model."
        )
    if not any(each.name == "mean_model" for each in report.baselines):
        yield (
            "The search ended before the mean model had a plan to compare with. This plan may be far from the best, "
            "and needs a longer time limit."
        )
