"""Reads a user's own schedule."""

from collections.abc import Iterator

import numpy as np

from headframe.errors import Faults
from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import did_you_mean
from headframe_openpit.schedule.problem import Placement, Plan, Problem, Reclaim
from headframe_openpit.schedule.request.names import as_read
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, names_in, optional, position


def read_plan(plan: pb.SchedulePlan, path: str, problem: Problem) -> Plan:
    """Read a user's schedule. A block with no destination goes where it pays best, and with no fraction goes whole."""
    table = Table(plan.blocks.columns, f"{path}.blocks")
    faults = Faults()
    moved = list(_reclaims(plan, path, problem, faults)), list(_placements(plan, path, problem, faults))
    faults.raise_if_any()
    if not table.rows:
        return Plan(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), None, *moved)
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
    bins = _bins(table, problem, np.where(mined, destination, -1))[mined] if table.find("bin") else None
    return Plan(block[mined], period[mined].astype(np.intp) - 1, destination[mined], fraction[mined], bins, *moved)


def _bins(table: Table, problem: Problem, destination: Array) -> Array:
    bins = np.nan_to_num(table.numbers("bin", least=0, gaps=True), nan=1.0)
    for each in problem.stockpiles:
        unknown = (destination == each.destination) & ~np.isin(bins, range(1, each.bins + 1)) & (not each.hold)
        if unknown.any():
            row = int(unknown.argmax())
            name = problem.destinations[each.destination]
            message = f"Row {row + 1:,} holds {bins[row]:g}, but the bins of {name} are 1 to {each.bins}."
            table.refuse("bin", message, "OUT_OF_RANGE")
    return bins.astype(np.intp)


def _reclaims(plan: pb.SchedulePlan, path: str, problem: Problem, faults: Faults) -> Iterator[Reclaim]:
    known = Names("stockpile", problem.stockpile_names)
    for index, row in enumerate(plan.reclaims):
        place = f"{path}.reclaims[{index}]"
        _require_in_time(row.period, place, problem, faults)
        if not known.require(row.stockpile, f"{place}.stockpile", faults):
            continue
        at = position(known.all(), row.stockpile)
        stockpile = problem.stockpiles[at]
        advice = "It must be one that this stockpile feeds."
        due = max(row.period - stockpile.hold, 0) if stockpile.hold else 1
        heap = optional(row, "bin", due)
        if not stockpile.hold and not 1 <= heap <= stockpile.bins:
            faults.add(f"{place}.bin", f"The bins of {known[row.stockpile]} are 1 to {stockpile.bins}.", "OUT_OF_RANGE")
        fed = Names("destination", (problem.destinations[each] for each in stockpile.feeds))
        if fed.require(row.destination, f"{place}.destination", faults, advice):
            yield Reclaim(row.period - 1, at, heap, position(problem.destinations, row.destination), row.t)


def _placements(plan: pb.SchedulePlan, path: str, problem: Problem, faults: Faults) -> Iterator[Placement]:
    known = Names("by product", names_in(problem.by_products))
    for index, row in enumerate(plan.placements):
        place = f"{path}.placements[{index}]"
        _require_in_time(row.period, place, problem, faults)
        if not known.require(row.by_product, f"{place}.by_product", faults):
            continue
        at = position(known.all(), row.by_product)
        dumps = Names("dump", (problem.destinations[each] for each in problem.by_products[at].dumps))
        if dumps.require(row.dump, f"{place}.dump", faults, "It must be one that takes this by-product."):
            yield Placement(row.period - 1, at, position(problem.destinations, row.dump), row.t)


def _require_in_time(period: int, place: str, problem: Problem, faults: Faults) -> None:
    if period > problem.periods:
        faults.add(f"{place}.period", f"There are only {problem.periods} periods.", "OUT_OF_RANGE")


def _destinations(table: Table, known: tuple[str, ...], mined: Array) -> Array:
    """Return each row's destination, or -1 if it has none. Names that are numbers arrive as numbers."""
    cells = table.raw("destination")
    labels = table.labels("destination")
    index_of = {as_read(name): index for index, name in enumerate(known)}
    found = np.full(table.rows, -1)
    for cell in np.unique(cells[mined & ~np.isnan(cells)]).tolist():
        name = labels[int(cell)] if labels else f"{cell:.15g}"
        rows = mined & (cells == cell)
        if as_read(name) not in index_of:
            message = f"Row {rows.argmax() + 1:,} holds {name!r}, which is no destination.{did_you_mean(name, known)}"
            table.refuse("destination", message, "UNKNOWN_DESTINATION")
        found[rows] = index_of[as_read(name)]
    return found
