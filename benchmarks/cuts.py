"""Mining cuts at the sizes of MOL Report Eight's papers 101 and 104, beside square tiles."""

import numpy as np

from benchmarks.tools import header, medians, row
from headframe.columns import column_of, numbers_of
from headframe_examples.synthetic.deposit import porphyry
from headframe_runtime.operation import solve_in_process as solve
from tests.support.requests import edited, example

CASES = (
    ((113, 113, 14), (5, 11, 16), "shells"),
    ((103, 103, 9), (18, 35, 53), "strips"),
    ((400, 400, 25), (15, 30, 45), "shells"),
)
"""The model's cells; the least, target and most blocks in a cut; and how its three pushbacks are made."""


def clustering() -> None:
    solve(example("openpit/cuts"))
    sizes = "Blocks in the pit", "Pushbacks", "Bench-phases", "Cuts (tiles)", "Small cuts", "Whole answer, s"
    header(*sizes, "Over tiles: scatter", "Grade variance within", "Value lost", "Compactness")
    for case in CASES:
        _beside_tiles(*case)


def _beside_tiles(counts, limits, phasing) -> None:
    sizes = {f"cutting.{name}_blocks": each for name, each in zip(("min", "target", "max"), limits, strict=True)}
    request = edited(example("openpit/cuts"), sizes | {"phasing.pushbacks": 3})
    request.block_model.CopyFrom(porphyry(counts, size_m=(15, 15, 12)))
    copper = numbers_of(next(each for each in request.block_model.columns if each.name == "cu"))
    sulphur = (0.5 + 2 * copper) * np.random.default_rng(0).lognormal(0, 0.2, len(copper))
    request.block_model.columns.append(column_of("s", sulphur))
    request.cutting.grade_columns.extend(["cu", "au", "s"])
    if phasing == "strips":
        x, _, z = (numbers_of(each) for each in request.block_model.columns[:3])
        strip = np.digitize(x - 2 * z, np.quantile(x - 2 * z, [1 / 3, 2 / 3])) + 1
        request.block_model.columns.append(column_of("strip", strip))
        request = edited(request, {"phasing.pushbacks": None, "phasing.pushback_column": "strip"})
    answers = []
    seconds = medians({"ours": lambda: answers.append(solve(request))}, rounds=1 if counts[2] > 20 else 3)["ours"]
    found, (ours, tiles) = answers[0], answers[0].quality
    ratios = (
        found.report.objective / found.report.baselines[0].objective,
        sum(ours.variance_within_fraction.values()) / sum(tiles.variance_within_fraction.values()),
        ours.value_lost / tiles.value_lost,
        ours.mean_compactness / tiles.mean_compactness,
    )
    counted = (
        f"{found.totals.blocks:,}",
        phasing,
        len(found.bench_phases),
        f"{ours.cuts:,} ({tiles.cuts:,})",
        ours.small_cuts,
    )
    row(*counted, f"{seconds:.1f}", *(f"{each:.2f}" for each in ratios))


TABLES = (clustering,)
