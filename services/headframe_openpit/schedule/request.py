"""Turns a request into a problem, and a user's schedule into a plan."""

from typing import Literal

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import plan_pb2
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import did_you_mean
from headframe_openpit.deposit import Deposit
from headframe_openpit.request import cash_delay, read_deposit
from headframe_openpit.schedule.problem import Capacity, Plan, Problem
from headframe_orebody import economics
from headframe_orebody.blocks import Blocks, read_blocks
from headframe_orebody.slopes import read_slopes
from headframe_orebody.table import Array, Table
from headframe_runtime.rules import Rule
from headframe_runtime.validation import fold


def destination_names(request: pb.ScheduleRequest) -> tuple[str, ...]:
    plants = [each.name for each in request.economics.plants] or [economics.ORE]
    return tuple(name.strip() for name in [each.name for each in request.destinations] or [economics.WASTE, *plants])


def read_problem(request: pb.ScheduleRequest) -> Problem:
    deposit, value, is_ore = _given_by_destination(request) if request.destinations else _waste_and_plants(request)
    years = np.arange(request.periods) + cash_delay(request.cash_timing)
    capacities = tuple(
        _capacity(request, index, deposit.blocks, np.isnan(value)) for index in range(len(request.capacities))
    )
    discount = (1 + request.discount_fraction) ** -years
    return Problem(deposit, destination_names(request), value, is_ore, discount, capacities, request.split_blocks)


def _waste_and_plants(request: pb.ScheduleRequest) -> tuple[Deposit, Array, Array]:
    deposit = read_deposit(request)
    values = deposit.values
    margins = (revenue - cost for revenue, cost in zip(values.revenue, values.cost, strict=True))
    value = np.column_stack([-values.waste_cost, *margins])
    if not request.HasField("economics"):  # One value says nothing of what ore would cost to dump.
        value[np.arange(len(value)), 1 - deposit.destination] = np.nan
    return deposit, value, np.broadcast_to(np.arange(value.shape[1]) > 0, value.shape)


def _given_by_destination(request: pb.ScheduleRequest) -> tuple[Deposit, Array, Array]:
    blocks = read_blocks(request.block_model)
    names = (blocks.table.require(each.value_column, f"which {each.name} names") for each in request.destinations)
    value = np.column_stack([blocks.table.amounts(name, gaps=True) for name in names]).astype(float)
    is_ore = value > 0
    for index, each in enumerate(request.destinations):
        if each.HasField("takes_ore"):
            is_ore[:, index] = each.takes_ore
    best = np.nan_to_num(np.fmax.reduce(value, axis=1))
    return Deposit(blocks, economics.values_of(best), read_slopes(request.slopes, blocks)), value, is_ore


def _capacity(request: pb.ScheduleRequest, index: int, blocks: Blocks, barred: Array) -> Capacity:
    capacity, names = request.capacities[index], list(map(fold, destination_names(request)))
    own_column = {fold(name): column for name, column in capacity.destination_column.items()}
    use = np.zeros((len(blocks), len(names)))
    for name in map(fold, capacity.destinations or names):
        if column := own_column.get(name) or capacity.column:
            amounts = blocks.table.amounts(
                blocks.table.require(column, f"which capacity {capacity.name} names"), gaps=True
            )
            if (needed := np.isnan(amounts) & ~barred[:, names.index(name)]).any():
                message = f"It is empty for {blocks.name(int(needed.argmax()))}, which may go to {name}."
                blocks.table.refuse(column, message, "NOT_FINITE")
        elif blocks.tonnes is not None:
            amounts = blocks.tonnes
        else:
            message = "The block model has no tonnes or density, so name the column that this capacity counts."
            raise InvalidInput.at(f"capacities[{index}].column", message, "REQUIRED")
        use[:, names.index(name)] = np.nan_to_num(amounts)
    floors, ceilings = limits_of(request, index, "min"), limits_of(request, index, "max")
    return Capacity(capacity.name.strip(), _unit(capacity), use, floors, ceilings)


def _unit(capacity: pb.Capacity) -> str:
    return capacity.unit.strip() or ("" if capacity.column or capacity.destination_column else "t")


def limits_of(request: pb.ScheduleRequest, index: int, side: Literal["min", "max"]) -> tuple[Rule | None, ...]:
    """Return the floor or the ceiling of one capacity in each period."""
    capacity = request.capacities[index]
    name = capacity.name.strip()

    def rule(row: pb.Capacity | pb.CapacityChange, path: str, when: str = "") -> Rule:
        words = f"the {'floor' if side == 'min' else 'ceiling'} on {name}{when}"
        return Rule(f"capacity_{side}", name, words, f"{path}.{side}", getattr(row, side), _unit(capacity), side)

    rules = [rule(capacity, f"capacities[{index}]") if capacity.HasField(side) else None] * request.periods
    for position, change in enumerate(request.capacity_changes):
        if change.HasField(side) and fold(change.capacity) == fold(name):
            first, last = change.first_period, change.last_period or change.first_period
            when = f" in period {first}" if first == last else f" in periods {first} to {last}"
            rules[first - 1 : last] = [rule(change, f"capacity_changes[{position}]", when)] * (last - first + 1)
    return tuple(rules)


def read_plan(plan: plan_pb2.Plan, path: str, problem: Problem) -> Plan:
    """Read a user's schedule. A block with no destination goes where it pays best, and with no fraction goes whole."""
    table = Table(plan.blocks.columns, f"{path}.blocks")
    if not table.rows:
        return Plan(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))
    block = problem.deposit.blocks.rows_of(table, "block")
    period = np.nan_to_num(table.numbers(table.require("period", "which a schedule needs"), least=0, gaps=True))
    if (bad := np.flatnonzero((period > problem.periods) | (period != period.round()))).size:
        message = f"Row {bad[0] + 1:,} holds {period[bad[0]]:g}, but the periods are 1 to {problem.periods}."
        table.refuse("period", message, "OUT_OF_RANGE")
    mined = period > 0
    destination = np.nan_to_num(problem.value[block], nan=-np.inf).argmax(axis=1)
    if table.find("destination"):
        named = _destinations(table, problem.destinations, mined)
        destination = np.where(named < 0, destination, named)
    fraction = np.ones(table.rows)
    if table.find("fraction"):
        fraction = np.nan_to_num(table.numbers("fraction", least=0, gaps=True), nan=1.0)
    return Plan(block[mined], period[mined].astype(np.intp) - 1, destination[mined], fraction[mined])


def _destinations(table: Table, known: tuple[str, ...], mined: Array) -> Array:
    """Return each row's destination, or -1 if it has none. Names that are numbers arrive as numbers."""
    cells, labels = table.raw("destination"), table.labels("destination")
    position, found = {as_read(name): index for index, name in enumerate(known)}, np.full(table.rows, -1)
    for cell in np.unique(cells[mined & ~np.isnan(cells)]).tolist():
        name, rows = labels[int(cell)] if labels else f"{cell:.15g}", mined & (cells == cell)
        if as_read(name) not in position:
            message = f"Row {rows.argmax() + 1:,} holds {name!r}, which is no destination.{did_you_mean(name, known)}"
            table.refuse("destination", message, "UNKNOWN_DESTINATION")
        found[rows] = position[as_read(name)]
    return found


def as_read(name: str) -> str:
    """Return a name as it comes back from a column of a file, where `01` has become 1."""
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return fold(name)
