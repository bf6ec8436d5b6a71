"""Reads a user's plan."""

import numpy as np

from headframe.errors import Faults
from headframe.openpit.v1 import port_pb2 as pb
from headframe_openpit.port.problem import NONE, WASTE, Plan, Problem, Timetable
from headframe_openpit.uncertainty.request import looked_up, validate_period, whole_numbers
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, names_in, position


def read_plan(given: pb.PortPlan, path: str, problem: Problem) -> Plan:
    table = Table(given.blocks.columns, f"{path}.blocks")
    blocks = problem.orebody.blocks
    rows = blocks.rows_of(table, "block")
    for block in np.flatnonzero(np.bincount(rows, minlength=1) > 1)[:1]:
        table.refuse(
            "block", f"{blocks.name(block).capitalize()} has several rows, but moves whole.", "DUPLICATE_BLOCK"
        )
    period = whole_numbers(table, table.require("period", "which says when blocks are mined"), problem.periods) - 1
    if table.find("fraction") and (np.nan_to_num(table.numbers("fraction", gaps=True), nan=1)[period >= 0] != 1).any():
        table.refuse("fraction", "It must be 1: blocks move whole.", "BAD_VALUE")

    def named(column: str, names: tuple[str, ...], needed: Array) -> Array:
        known = {name: index for index, name in enumerate(names)}
        return looked_up(table, table.require(column, "which a plan needs"), known, needed)

    destination = named("destination", problem.destinations, period >= 0)
    shipped = (
        whole_numbers(table, "shipped", problem.periods) - 1 if table.find("shipped") else np.full(len(rows), NONE)
    )
    shipped = np.where((shipped == NONE) & (destination > WASTE) & (destination <= len(problem.areas)), period, shipped)
    for row in np.flatnonzero((shipped != NONE) & (destination <= WASTE))[:1]:
        table.refuse("shipped", f"Row {row + 1:,} ships a block that is wasted or not mined.", "BAD_VALUE")
    by_block = np.full((4, len(blocks)), NONE)
    by_block[:, rows] = period, destination, shipped, named("product", problem.products.names, shipped != NONE)
    return Plan(by_block[0], by_block[1], by_block[2], by_block[3], _timetable(given, path, problem))


def _timetable(given: pb.PortPlan, path: str, problem: Problem) -> Timetable:
    trains, routes, areas = (names_in(each) for each in (problem.trains, problem.routes, problem.areas))
    faults = Faults()
    for index, row in enumerate(given.trips):
        at = f"{path}.trips[{index}]"
        validate_period(row.period, at, problem.periods, faults)
        Names("train", trains).require(row.train, f"{at}.train", faults)
        Names("route", routes).require(row.route, f"{at}.route", faults)
        Names("loading area", areas).require_keys(row.loaded_t, f"{at}.loaded_t", faults)
    faults.raise_if_any()
    loaded_t = np.zeros((problem.periods, len(trains), len(routes), len(areas)))
    trips = np.zeros(loaded_t.shape[:3], np.int64)
    for row in given.trips:
        cell = row.period - 1, position(trains, row.train), position(routes, row.route)
        trips[cell] += row.trips
        for name, tonnes in row.loaded_t.items():
            loaded_t[cell][position(areas, name)] += tonnes
    return Timetable(trips, loaded_t)
