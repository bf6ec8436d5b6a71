"""Turns a request into a problem."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.underground.v1 import transition_pb2 as pb
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.check import NEVER, needed_by
from headframe_orebody.economics import computed_values
from headframe_orebody.grid import Grid
from headframe_orebody.kinds import Kinds, read_kinds
from headframe_orebody.slopes import Arcs, Precedence, read_slopes
from headframe_orebody.table import Array
from headframe_runtime.cash import cash_delay
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, optional
from headframe_underground.levels import layer_at
from headframe_underground.realisations import by_realisation
from headframe_underground.transition.problem import Activity, Capacity, Method, Mode, Problem, Stoping, Window

DEFAULT_PUSHBACKS = DEFAULT_BINS = 3
MAX_CELLS = 20_000_000
MAX_LAYERS = 300
MAX_PUSHBACKS = 12
MAX_VALUES = 100_000_000
"""Blocks times realisations, for the revenue and again for each window."""
MAX_UNITS = 6_000
MAX_SHARES = 300_000
"""In one design: its bench-phases, groups of stopes and headings; and those and their bins of ore, times periods."""


def read_problem(request: pb.TransitionRequest) -> Problem:
    blocks = read_blocks(request.block_model)
    grid = _grid(blocks)
    if request.realisations * len(blocks) * (1 + len(request.windows)) > MAX_VALUES:
        message = f"Blocks times realisations, times one more than the windows, may be {MAX_VALUES:,} at most."
        raise InvalidInput.at("realisations", message, "TOO_MANY")
    realised, pit_cost, grades = _values(request, blocks)
    assert blocks.tonnes is not None  # The economics have asked for them.
    precedence = _slopes(request, blocks, grid)
    stoping = _stoping(request.underground, blocks, grid)
    given_pushback = _given_pushback(request.pit.pushback_column.strip(), blocks, precedence)
    pushbacks = request.pit.pushbacks or DEFAULT_PUSHBACKS if given_pushback is None else int(given_pushback.max())
    pit = _method(request.pit, "pit", pit_cost)
    problem = Problem(
        blocks=blocks,
        grid=grid,
        precedence=precedence,
        tonnes=blocks.tonnes,
        realised=realised,
        grades=grades,
        plant=request.economics.plants[0].name.strip(),
        plant_cost_per_t=request.economics.plants[0].cost_per_t,
        discount=(1 + request.discount_fraction) ** -(np.arange(request.periods) + cash_delay(request.cash_timing)),
        methods=(pit, _underground(request.underground, blocks.tonnes, grid, stoping.portal_m)),
        stoping=stoping,
        pillar=Rule("crown_pillar", "", "the crown pillar", "crown_pillar_m", request.crown_pillar_m, "m", "min"),
        pillar_layers=math.ceil(request.crown_pillar_m / grid.size_m[2] - 1e-9),
        modes=tuple(sorted(map(Mode, request.modes or Mode))),
        given_floors=_floors(request, grid),
        pushbacks=pushbacks,
        given_pushback=given_pushback,
        bins=request.grade_bins or DEFAULT_BINS,
        capacities=tuple(_capacities(request, stoping.districts)),
        windows=tuple(_windows(request, blocks)),
    )
    _require_a_model_that_fits(problem)
    return problem


def _grid(blocks: Blocks) -> Grid:
    if (grid := blocks.grid) is None:
        raise InvalidInput.at("block_model", "A transition needs blocks with coordinates.", "NO_COORDINATES")
    for count, most, what in ((grid.cells, MAX_CELLS, "cells"), (grid.shape[0], MAX_LAYERS, "benches")):
        if count > most:
            message = f"Its grid has {count:,} {what}, and the limit is {most:,}. Trim it, or use larger blocks."
            raise InvalidInput.at("block_model", message, "TOO_MANY")
    return grid


def _values(request: pb.TransitionRequest, blocks: Blocks) -> tuple[Array, Array, Mapping[str, Array]]:
    """Return revenue by realisation and block, the cost of mining each block from the pit, and the mean grades."""
    terms = by_realisation(request.economics, blocks.table, request.realisations)
    metals = [each.column for each in request.economics.metals]
    realised = np.empty((len(terms), len(blocks)))
    grades = np.zeros((len(metals), len(blocks)))
    for economics, revenue in zip(terms, realised, strict=True):
        values = computed_values(blocks, economics)
        revenue[:] = values.revenue[0]
        grades += list(values.grades.values())
    return realised, values.waste_cost, dict(zip(metals, grades / len(terms), strict=True))


def _slopes(request: pb.TransitionRequest, blocks: Blocks, grid: Grid) -> Precedence:
    precedence = read_slopes(request.slopes, blocks)
    if isinstance(precedence, Arcs):
        layer = grid.bench()
        if (flat := np.flatnonzero(layer[precedence.predecessor] <= layer[precedence.block])).size:
            message = f"Row {flat[0] + 1:,} does not lead to a higher bench, and pits here are mined bench by bench."
            raise InvalidInput.at("slopes.arcs", message, "BAD_VALUE")
    return precedence


def _method(given: pb.PitMethod | pb.UndergroundMethod, name: str, cost: Array) -> Method:
    words = f"the lead time of the {name}" + " mine" * (name != "pit")
    lead = Rule("lead_periods", name, words, f"{name}.lead_periods", given.lead_periods, "periods", "min")
    return Method(given.capital_cost, lead, given.dilution_fraction, given.mining_recovery_fraction or 1.0, cost)


def _underground(given: pb.UndergroundMethod, tonnes: Array, grid: Grid, portal_m: float) -> Method:
    below_m = np.maximum(portal_m - grid.elevation_m(grid.bench()), 0.0)
    cost_per_t = given.mining_cost_per_t + given.depth_cost_per_t_per_m * below_m
    in_place = _method(given, "underground", tonnes * cost_per_t)
    return in_place._replace(cost=in_place.cost * in_place.feed_per_t)


def _stoping(given: pb.UndergroundMethod, blocks: Blocks, grid: Grid) -> Stoping:
    x, y, z = given.stope_size_blocks
    if np.greater((x, y, z), grid.counts).any():
        message = f"A stope of {x} × {y} × {z} blocks does not fit a model of {' × '.join(map(str, grid.counts))}."
        raise InvalidInput.at("underground.stope_size_blocks", message, "TOO_LARGE")
    districts = Kinds(np.zeros(len(blocks), np.int32), ("",))
    if column := given.district_column.strip():
        districts = read_kinds(blocks, column, "underground.district_column")
    top_m = grid.origin_m[2] + grid.size_m[2] * (grid.shape[0] - 0.5)
    field = "underground.max_sill_pillars"
    return Stoping(
        cells=(z, y, x),
        portal_m=optional(given, "portal_m", top_m),
        gradient=optional(given, "decline_gradient_fraction"),
        drive_m_per_stope=given.drive_m_per_stope,
        cost_per_m=given.development_cost_per_m,
        districts=districts,
        overhand=given.overhand,
        sills=Rule("max_sill_pillars", "", "the limit on sill pillars", field, given.max_sill_pillars),
    )


def _given_pushback(column: str, blocks: Blocks, precedence: Precedence) -> Array | None:
    """Number the user's pushbacks from 1 with no gaps."""
    if not column:
        return None
    table = blocks.table
    given = np.nan_to_num(table.codes(table.require(column, "which pit.pushback_column names")))
    if (broken := np.flatnonzero((given != given.round()) | (given < 0))).size:
        table.refuse(column, f"Row {broken[0] + 1:,} holds {given[broken[0]]:g}, which is no pushback.", "BAD_VALUE")
    numbers = np.union1d(given, [0])
    if len(numbers) - 1 > MAX_PUSHBACKS:
        table.refuse(column, f"It has {len(numbers) - 1:,} pushbacks, and the limit is {MAX_PUSHBACKS}.", "TOO_MANY")
    pushback = numbers.searchsorted(given).astype(np.int16)
    turn = np.where(pushback > 0, pushback, NEVER).astype(np.int16)
    if (late := np.flatnonzero(turn > needed_by(precedence, turn))).size:
        message = f"It breaks the slopes: {blocks.name(late[0])} is left standing over an earlier pushback."
        table.refuse(column, message, "BAD_VALUE")
    return pushback


def _floors(request: pb.TransitionRequest, grid: Grid) -> tuple[int, ...]:
    faults = Faults()
    floors = {layer_at(each, f"floors_m[{index}]", grid, faults) for index, each in enumerate(request.floors_m)}
    faults.raise_if_any()
    return tuple(sorted(floors, reverse=True))


def _capacities(request: pb.TransitionRequest, districts: Kinds) -> Iterator[Capacity]:
    faults = Faults()
    known = Names("district", filter(None, districts.names))
    for index, each in enumerate(request.capacities):
        known.require(each.district, f"capacities[{index}].district", faults)
    faults.raise_if_any()
    for index, each in enumerate(request.capacities):
        name = each.name.strip()
        activity = Activity(each.activity)
        unit = "m" if activity == Activity.DEVELOPMENT else "t"
        usual = Rule("capacity", name, f"the capacity {name}", f"capacities[{index}].max", each.max, unit)
        rules = [usual] * request.periods
        for row, change in enumerate(request.capacity_changes):
            if fold(change.capacity) == fold(name):
                first = change.first_period
                last = change.last_period or change.first_period
                when = f"period {first}" if first == last else f"periods {first} to {last}"
                field = f"capacity_changes[{row}].max"
                changed = Rule("capacity", name, f"{usual.description} in {when}", field, change.max, unit)
                rules[first - 1 : last] = [changed] * (last - first + 1)
        district = districts.names.index(known[each.district]) if each.district.strip() else None
        yield Capacity(name, activity, district, tuple(rules))


def _windows(request: pb.TransitionRequest, blocks: Blocks) -> Iterator[Window]:
    table = blocks.table
    missing = {fold(each.column): optional(each, "missing_grade") for each in request.economics.metals}
    sides: dict[Literal["min", "max"], str] = {"min": "floor", "max": "ceiling"}
    for index, each in enumerate(request.windows):
        name = each.column.strip()
        path = f"windows[{index}]"
        columns = [name]
        if request.realisations and table.find(f"{name}_1"):
            columns = [f"{name}_{n}" for n in range(1, request.realisations + 1)]
        realised = np.empty((len(columns), len(blocks)))
        for column, grades in zip(columns, realised, strict=True):
            found = table.require(column, f"which {path} needs")
            grades[:] = table.numbers(found, least=0, missing=missing.get(fold(name)))
        rules = (
            Rule("window", name, f"the {word} on {name} in the feed", f"{path}.{side}", getattr(each, side), "", side)
            for side, word in sides.items()
            if each.HasField(side)
        )
        yield Window(name, realised, realised.mean(axis=0), tuple(rules))


def _require_a_model_that_fits(problem: Problem) -> None:
    """Count the most that any design could hold, so that a refusal need not wait for the designs."""
    stoping = problem.stoping
    count = len(problem.stoping.districts.names)
    districts_on_levels = len(np.unique(problem.layer // stoping.cells[0] * np.int64(count) + stoping.districts.code))
    bench_phases = problem.pushbacks * problem.no_pit
    units = bench_phases + (problem.bins + 2) * districts_on_levels
    shares = (units + problem.bins * bench_phases) * problem.periods
    if units > MAX_UNITS or shares > MAX_SHARES:
        message = (
            f"A design could have {units:,} units and {shares:,} shares, and the limits are {MAX_UNITS:,} and "
            f"{MAX_SHARES:,}. Use fewer periods, pushbacks, grade bins or districts."
        )
        raise InvalidInput.at("periods" if units <= MAX_UNITS else "underground.district_column", message, "TOO_MANY")
