"""Tables and words for a checked layout."""

from collections.abc import Iterator

import numpy as np

from headframe.columns import column_of
from headframe.text import number, quantity
from headframe.underground.v1 import stopes_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.stopes.check import Verdict
from headframe_underground.stopes.problem import Problem
from headframe_underground.stopes.solids import solids


def response(problem: Problem, verdict: Verdict) -> pb.StopesResponse:
    """Fill all but the report."""
    (corner, cells), count = verdict.layout, len(verdict.values)
    stope = verdict.owner.ravel()[problem.grid.cell]
    built = pb.StopesResponse(totals=_contents(problem, verdict, np.zeros(count, int), 1)[0])
    built.plan.SetInParent()
    low_m, high_m = ((problem.lowest_m + problem.cell_m * each).round(6).tolist() for each in (corner, corner + cells))
    for index, mined in enumerate(_contents(problem, verdict, np.arange(count), count)):
        row = built.plan.stopes.add(stope=index + 1, mined=mined)
        (row.min_z_m, row.min_y_m, row.min_x_m), (row.max_z_m, row.max_y_m, row.max_x_m) = low_m[index], high_m[index]

    if not problem.overlapping:
        built.levels.extend(_levels(problem, verdict))
    if paying := problem.value[problem.value > 0].sum():
        built.captured_fraction = verdict.value / paying
    if len(problem.realised) > 1:
        by_realisation = problem.realised @ (stope > 0)
        spread = verdict.value + np.quantile(by_realisation - by_realisation.mean(), (0.1, 0.5, 0.9))
        built.spread.p10_value, built.spread.p50_value, built.spread.p90_value = spread
    if count:
        built.blocks.columns.append(column_of("block", problem.blocks.ids[stope > 0]))
        built.blocks.columns.append(column_of("stope", stope[stope > 0]))
        built.solids.CopyFrom(solids(problem, verdict))
    return built


def _levels(problem: Problem, verdict: Verdict) -> Iterator[pb.StopeLevel]:
    depths, level, counts = np.unique(-verdict.layout.corner[:, 0], return_inverse=True, return_counts=True)
    for depth, stopes, mined in zip(depths, counts, _contents(problem, verdict, level, len(depths)), strict=True):
        yield pb.StopeLevel(floor_m=problem.lowest_m[0] - depth * problem.cell_m[0], stopes=stopes, mined=mined)


def _contents(problem: Problem, verdict: Verdict, group: Array, groups: int) -> list[pb.StopeContents]:
    """Add up the boxes of each group."""
    mined = np.flatnonzero(stope := verdict.owner.ravel()[problem.grid.cell])
    of_block, is_waste, tonnes = group[stope[mined] - 1], problem.value[mined] < 0, problem.blocks.tonnes

    def total(by_block: Array | None) -> Array:
        return np.bincount(of_block, by_block, groups)

    cells = np.bincount(group[verdict.owner[verdict.owner > 0] - 1], minlength=groups)
    columns = {
        "value": np.bincount(group, verdict.values, groups),
        "blocks": total(None),
        "waste_blocks": total(is_waste).astype(int),
        "missing_blocks": cells - total(None),
    }
    metal = {}
    if tonnes is not None:
        columns |= {"t": total(tonnes[mined]), "waste_t": total(tonnes[mined] * is_waste)}
        metal = {name: total(tonnes[mined] * grade[mined]) for name, grade in problem.grades.items()}
    rows = [pb.StopeContents(**{name: each[at].item() for name, each in columns.items()}) for at in range(groups)]
    for at, row in enumerate(rows):
        row.grade.update({name: each[at] / row.t for name, each in metal.items() if row.t})
    return rows


def summary(problem: Problem, built: pb.StopesResponse) -> str:
    count, totals = len(built.plan.stopes), built.totals
    if not count:
        return "Nothing is mined."
    held = quantity(totals.blocks, "blocks") + (f" ({number(totals.t)} t)" if totals.HasField("t") else "")
    layout = (
        "The envelope holds" if problem.overlapping else "1 stope holds" if count == 1 else f"{count:,} stopes hold"
    )
    share = f", or {built.captured_fraction:.1%} of the value in paying blocks" if built.captured_fraction > 0 else ""
    return f"{layout} {held}, worth {number(totals.value)}{share}."
