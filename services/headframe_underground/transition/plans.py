"""Plans, from and to the contract."""

from collections.abc import Iterator, Sequence

import numpy as np

from headframe.columns import column_of
from headframe.errors import Faults
from headframe.text import did_you_mean
from headframe.underground.v1 import transition_pb2 as pb
from headframe_orebody.economics import WASTE
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, fold
from headframe_underground.levels import layer_at
from headframe_underground.transition.problem import (
    METHOD_NAMES,
    PIT,
    UNDERGROUND,
    Advance,
    Design,
    Heading,
    Moves,
    Plan,
    Problem,
)


def read_plan(plan: pb.TransitionPlan, path: str, problem: Problem) -> Plan:
    """Refuse only what cannot be understood. Everything else is for the checker to find."""
    faults = Faults()
    grid = problem.grid
    place = f"{path}.layout[0]"
    layout = plan.layout[0] if plan.layout else pb.TransitionLayout()
    moves = _moves(Table(plan.blocks.columns, f"{path}.blocks"), problem)
    advances = tuple(_advances(plan, path, problem, faults))
    floor = int(problem.layer[moves.block[moves.method == PIT]].min(initial=problem.no_pit))
    if layout.HasField("floor_m"):
        floor = layer_at(layout.floor_m, f"{place}.floor_m", grid, faults, or_top=True)
    sills = {layer_at(z, f"{place}.sill_levels_m[{row}]", grid, faults) for row, z in enumerate(layout.sill_levels_m)}

    starts = []
    for method, name in enumerate(METHOD_NAMES):
        worked = np.unique(moves.period[moves.method == method]).tolist()
        worked += [each.period for each in advances if method == UNDERGROUND]
        start = max(min(worked) - problem.methods[method].lead_periods, 0) if worked else None
        if given := getattr(layout, f"{name}_start_period"):
            start = _period(given, f"{place}.{name}_start_period", problem, faults)
        starts.append(start)
    faults.raise_if_any()
    return Plan(floor, moves, advances, tuple(starts), tuple(sorted(sills, reverse=True)))


def _period(period: int, path: str, problem: Problem, faults: Faults) -> int:
    if period > problem.periods:
        faults.add(path, f"The periods are 1 to {problem.periods}.", "OUT_OF_RANGE")
    return period - 1


def _moves(table: Table, problem: Problem) -> Moves:
    """A block with no fraction goes whole."""
    if not table.rows:
        none = np.zeros(0, np.intp)
        return Moves(none, none, none, none > 0, np.zeros(0))
    block = problem.blocks.rows_of(table, "block")
    period = np.nan_to_num(table.numbers(table.require("period", "which a plan needs"), least=0, gaps=True))
    if (bad := np.flatnonzero((period > problem.periods) | (period != period.round()))).size:
        message = f"Row {bad[0] + 1:,} holds {period[bad[0]]:g}, but the periods are 1 to {problem.periods}."
        table.refuse("period", message, "OUT_OF_RANGE")
    fraction = np.ones(table.rows)
    if table.find("fraction"):
        fraction = np.nan_to_num(table.numbers("fraction", least=0, gaps=True), nan=1.0)
    rows = np.flatnonzero((period > 0) & (fraction > 0))
    method = _chosen(table, "method", METHOD_NAMES, rows)
    treated = _chosen(table, "destination", (WASTE, problem.plant), rows) > 0
    return Moves(block[rows], period[rows].astype(np.intp) - 1, method, treated, fraction[rows])


def _chosen(table: Table, column: str, names: Sequence[str], rows: Array) -> Array:
    """Return the position in `names` of what some rows of a column of text hold."""
    codes = table.raw(table.require(column, "which a plan needs"))[rows]
    labels = [*table.labels(column), ""]
    label = np.nan_to_num(codes, nan=-1).astype(np.intp) if table.labels(column) else np.full(len(rows), -1)
    position = {fold(name): index for index, name in enumerate(names)}
    chosen = np.array([position.get(fold(each), -1) for each in labels])[label]
    if (unknown := np.flatnonzero(chosen < 0)).size:
        text = labels[label[unknown[0]]]
        held = f"holds {text!r}" if text else "holds no name"
        table.refuse(column, f"Row {rows[unknown[0]] + 1:,} {held}.{did_you_mean(text, names)}", "BAD_VALUE")
    return np.asarray(chosen)


def _advances(plan: pb.TransitionPlan, path: str, problem: Problem, faults: Faults) -> Iterator[Advance]:
    names = problem.stoping.districts.names
    known = Names("district", names)
    for index, row in enumerate(plan.development):
        place = f"{path}.development[{index}]"
        district = None
        if row.heading == pb.HEADING_KIND_DRIVES:
            if known.require(row.district, f"{place}.district", faults):
                district = names.index(known[row.district])
            elif not row.district.strip():
                faults.add(f"{place}.district", "Drives need a district.", "REQUIRED")
        heading = Heading(layer_at(row.level_m, f"{place}.level_m", problem.grid, faults), district)
        period = _period(row.period, f"{place}.period", problem, faults)
        if row.advance_m:
            yield Advance(heading, period, row.advance_m)


def plan_message(problem: Problem, design: Design, plan: Plan) -> pb.TransitionPlan:
    pit_start, underground_start = (None if each is None else each + 1 for each in plan.starts)
    message = pb.TransitionPlan()
    message.layout.add(
        floor_m=problem.base_m(plan.floor) if plan.floor < problem.no_pit else None,
        pit_start_period=pit_start,
        underground_start_period=underground_start,
        sill_levels_m=map(problem.base_m, plan.sills),
    )
    for (floor, district), period, length_m in sorted(plan.advances, key=lambda each: each.period):
        row = message.development.add(period=period + 1, level_m=problem.base_m(floor), advance_m=length_m)
        row.heading = pb.HEADING_KIND_DECLINE if district is None else pb.HEADING_KIND_DRIVES
        row.district = "" if district is None else problem.stoping.districts.names[district]

    order = np.lexsort((plan.moves.period, plan.moves.block))
    moves = Moves(*(each[order] for each in plan.moves))
    pushback, stope = np.zeros((2, len(problem.blocks)), np.int32)
    pushback[design.pit.block] = design.pit.pushback + 1
    stope[design.stopes.block] = design.stopes.stope + 1
    message.blocks.columns.extend(
        [
            column_of("block", problem.blocks.ids[moves.block]),
            column_of("period", moves.period + 1),
            column_of("method", moves.method, METHOD_NAMES),
            column_of("destination", moves.treated.astype(np.int32), (WASTE, problem.plant)),
            column_of("fraction", moves.fraction),
            column_of("pushback", pushback[moves.block], empty=0),
            column_of("stope", stope[moves.block], empty=0),
        ]
    )
    return message
