"""The plan and its tables, from the checker's survey of the cuts."""

import numpy as np

from headframe.columns import column_of
from headframe.openpit.v1 import cuts_pb2 as pb
from headframe_openpit import response
from headframe_openpit.cuts.check import Survey
from headframe_openpit.cuts.problem import Cutting
from headframe_openpit.deposit import Deposit
from headframe_orebody.economics import WASTE
from headframe_orebody.grid import Grid
from headframe_orebody.kinds import Kinds
from headframe_orebody.table import Array


def cut_map(grid: Grid, cut: Array, shade_name: str, shade: Array) -> pb.CutMap:
    """Map the blocks whose cut is not 0. Any response that holds this gets a DXF of the outlines."""
    blocks = np.flatnonzero(cut)
    blocks = blocks[np.argsort(grid.cell[blocks])]
    return pb.CutMap(
        counts=grid.counts,
        origin_m=grid.origin_m,
        block_size_m=grid.size_m,
        shade_name=shade_name,
        cell=grid.cell[blocks].tolist(),
        cut=cut[blocks].tolist(),
        shade=shade[blocks].tolist(),
    )


def described(deposit: Deposit, survey: Survey, rocks: Kinds | None, pits: Kinds | None) -> pb.CutsResponse:
    """Fill in all but the report and the quality."""
    ground, blocks = survey.ground, survey.blocks
    sent, value = _sent(deposit, survey)
    destination = np.full(len(deposit.blocks), -1)
    bench_phase = np.zeros(len(deposit.blocks), np.int32)
    destination[blocks] = sent
    bench_phase[blocks] = survey.phase + 1
    numbers = {"pushback": ground.pushback, "bench_phase": bench_phase, "cut": survey.cut_by_block}
    parcels = response.Parcels(blocks, np.ones(len(blocks)), sent > 0, value)
    built = pb.CutsResponse(
        plan=response.plan(deposit, ground.pushback, numbers),
        totals=response.summed(deposit, parcels, None, 1)[0],
    )
    (sent_to,) = (each for each in built.plan.blocks.columns if each.name == "destination")
    sent_to.CopyFrom(column_of(sent_to.name, destination, sent_to.labels, empty=-1))
    if pits:
        built.plan.blocks.columns.append(column_of("pit", np.where(ground.pushback, pits.code, -1), pits.names, -1))
    if len(blocks):
        built.bench_phases.extend(_bench_phases(deposit, survey, parcels, pits))
        built.cuts.extend(_cuts(deposit, survey, sent, value, rocks))
        shade = next(iter(ground.grades.items()), ("value", deposit.value))
        built.outlines.CopyFrom(cut_map(ground.grid, survey.cut_by_block, *shade))
    return built


def quality(name: str, deposit: Deposit, survey: Survey, cutting: Cutting) -> pb.CutQuality:
    lost = float((deposit.value[survey.blocks] - _sent(deposit, survey)[1]).sum())
    return pb.CutQuality(
        name=name,
        cuts=len(survey.size),
        small_cuts=int(np.sum(survey.size < cutting.min_blocks)),
        mean_compactness=np.average(survey.compactness(), weights=survey.size),
        rock_purity_fraction=survey.counts(survey.ground.rock).max(axis=1).sum() / len(survey.blocks),
        value_lost=lost if deposit.values.grades else None,
        variance_within_fraction={name: survey.share_within(each) for name, each in survey.ground.grades.items()},
    )


def _sent(deposit: Deposit, survey: Survey) -> tuple[Array, Array]:
    """Return each block's destination and its value there. Given values cannot price a block anywhere else."""
    values = deposit.values
    blocks = survey.blocks
    if not values.grades or not len(blocks):
        return deposit.destination[blocks], deposit.value[blocks]
    at_plants = (revenue[blocks] - cost[blocks] for revenue, cost in zip(values.revenue, values.cost, strict=True))
    worth = np.array([-values.waste_cost[blocks], *at_plants])
    sent = np.argmax([np.bincount(survey.cut, each) for each in worth], axis=0)[survey.cut]
    return sent, worth[sent, np.arange(len(blocks))]


def _bench_phases(
    deposit: Deposit, survey: Survey, parcels: response.Parcels, pits: Kinds | None
) -> list[pb.BenchPhase]:
    first = np.unique(survey.phase, return_index=True)[1]
    cuts = np.bincount(survey.phase[np.unique(survey.cut, return_index=True)[1]], minlength=len(first))
    elevation_m = survey.ground.grid.elevation_m(survey.index[2, first])
    mined = response.summed(deposit, parcels, survey.phase, len(first))
    return [
        pb.BenchPhase(
            bench_phase=index + 1,
            pit=pits.names[pits.code[block]] if pits else "",
            pushback=survey.ground.pushback[block],
            elevation_m=elevation_m[index],
            cuts=cuts[index],
            mined=mined[index],
        )
        for index, block in enumerate(survey.blocks[first])
    ]


def _cuts(deposit: Deposit, survey: Survey, sent: Array, value: Array, rocks: Kinds | None) -> list[pb.Cut]:
    grid = survey.ground.grid
    blocks = survey.blocks
    tonnes = deposit.blocks.tonnes
    first = np.unique(survey.cut, return_index=True)[1]
    by_rock = survey.counts(survey.ground.rock)
    mass = np.zeros(len(blocks)) if tonnes is None else tonnes[blocks]
    cut_t = np.bincount(survey.cut, mass)
    weight = np.where(cut_t[survey.cut] > 0, mass, 1.0)
    grades = {
        name: survey.mean(weight * each[blocks]) / survey.mean(weight) for name, each in survey.ground.grades.items()
    }
    x_m, y_m, z_m = (grid.origin_m[axis] + grid.size_m[axis] * survey.mean(survey.index[axis]) for axis in range(3))
    worth = np.bincount(survey.cut, value)
    compactness = survey.compactness()
    places = (WASTE, *deposit.values.plants)
    return [
        pb.Cut(
            cut=number,
            bench_phase=survey.phase[first[i]] + 1,
            blocks=survey.size[i],
            t=None if tonnes is None else cut_t[i],
            destination=places[sent[first[i]]] if deposit.values.grades else "",
            value=worth[i],
            grade={name: each[i] for name, each in grades.items()},
            rock_type=rocks.names[by_rock[i].argmax()] if rocks else "",
            rock_purity_fraction=by_rock[i].max() / survey.size[i],
            compactness=compactness[i],
            x_m=x_m[i],
            y_m=y_m[i],
            elevation_m=z_m[i],
        )
        for i, number in enumerate(survey.numbers)
    ]
