"""Validates a request, and turns it into a problem."""

from collections import defaultdict

import numpy as np

from headframe.dispatch.v1 import allocate_pb2 as pb
from headframe.errors import Faults
from headframe_dispatch.allocate.problem import Path, Plan, Problem, Weights
from headframe_dispatch.mine_request import read_mine, read_outages
from headframe_dispatch.mine_validate import validate_mine, validate_outages
from headframe_runtime.validation import Names, optional, require_unique

PERIOD_MIN = 30.0
MOST_CHOICES = 200_000
"""Of shovels that can move, times faces, times periods, times truck types."""


def validate(request: pb.AllocateRequest, faults: Faults) -> None:
    mine = request.mine
    periods = request.periods or 1
    validate_mine(mine, faults)
    validate_outages(request.outages, mine, faults)
    choices = (
        sum(each.HasField("move_min") for each in mine.shovels) * len(mine.faces) * periods * len(mine.truck_types)
    )
    if choices > MOST_CHOICES:
        message = f"Moving shovels × faces × periods × truck types is {choices:,}, and the limit is {MOST_CHOICES:,}."
        faults.add("periods", message, "TOO_MANY")
    tables = {
        "shovel": mine.shovels,
        "face": mine.faces,
        "destination": mine.destinations,
        "truck_type": mine.truck_types,
    }
    names = {column: Names(column.replace("_", " "), (each.name for each in rows)) for column, rows in tables.items()}  # type: ignore[attr-defined]
    for field in ("audit", "warm_start"):
        plan = getattr(request, field)
        rows = [
            (f"{field}.{table}[{i}]", row)
            for table in ("placements", "paths")
            for i, row in enumerate(getattr(plan, table))
        ]
        for place, row in rows:
            if row.period > periods:
                faults.add(f"{place}.period", f"There are only {periods} periods.", "OUT_OF_RANGE")
            for column in names.keys() & row.DESCRIPTOR.fields_by_name.keys():
                names[column].require(getattr(row, column), f"{place}.{column}", faults)
        for index, path in enumerate(plan.paths):
            if path.HasField("start_min") != path.HasField("end_min") or path.end_min < path.start_min:
                faults.add(
                    f"{field}.paths[{index}].end_min", "Give both times or neither, with the end last.", "BAD_VALUE"
                )
            for column in ["shovel", *["truck_type"] * (len(mine.truck_types) > 1)]:
                if not getattr(path, column).strip():
                    faults.add(f"{field}.paths[{index}].{column}", "This is required here.", "REQUIRED")
        placed = (
            (f"{field}.placements[{i}]", f"{each.shovel} in period {each.period}")
            for i, each in enumerate(plan.placements)
        )
        require_unique(placed, faults)


def read_weights(weights: pb.AllocationWeights) -> Weights:
    return Weights(**{field.name: value for field, value in weights.ListFields()})


def read_problem(request: pb.AllocateRequest) -> Problem:
    return Problem(
        read_mine(request.mine),
        request.periods or 1,
        request.period_min or PERIOD_MIN,
        optional(request, "production_t_per_h"),
        read_weights(request.weights),
        read_outages(request.outages),
    )


def read_plan(plan: pb.AllocationPlan, problem: Problem) -> Plan:
    mine = problem.mine
    t = defaultdict[Path, float](float)
    faces = np.array([[each.face] * problem.periods for each in mine.shovels])
    for each in sorted(plan.placements, key=lambda each: each.period):
        faces[mine.position("shovel", each.shovel), each.period - 1 :] = mine.position("face", each.face)
    for row in plan.paths:
        places = (mine.position(kind, getattr(row, kind)) for kind in ("shovel", "face", "destination"))
        kind = mine.position("truck type", row.truck_type) if row.truck_type.strip() else 0
        hours = (row.end_min - row.start_min) / 60 if row.HasField("end_min") else problem.period_h
        t[Path(row.period - 1, *places, kind)] += row.t_per_h * hours  # type: ignore[call-arg]
    return Plan(faces, dict(t))
