"""Runs a policy on a snapshot."""

import math

import numpy as np

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe_dispatch.assign.check import Order
from headframe_dispatch.assign.snapshot import Snapshot
from headframe_dispatch.policy.decide import decide
from headframe_dispatch.policy.state import EMPTY, LOADED, NONE, TO_DUMP, Pit, pit_of


def pit_from(snapshot: Snapshot, request: pb.AssignRequest, policy: int, effort: int) -> Pit:
    mine, trucks = snapshot.mine, snapshot.trucks
    pit = pit_of(mine, len(trucks), policy, request.weights)
    pit.settings["effort"] = effort
    if request.HasField("shift_left_min"):
        pit.settings["end"] = max(request.shift_left_min - request.age_min, 0)
    columns = list(zip(*trucks, strict=True))[1:]
    for name, values in zip(
        ("kind", "state", "place", "origin", "shovel", "home", "load_t", "ready"), columns, strict=False
    ):
        pit.trucks[name] = values
    pit.trucks["payload_t"] = np.array([each.payload_t for each in mine.truck_types])[pit.trucks["kind"]]
    for records, equipment in ((pit.shovels, mine.shovels), (pit.destinations, mine.destinations)):
        back_min = np.array([snapshot.back_min.get(each.name, 0.0) for each in equipment])
        records["open"] = np.isfinite(back_min)
        records["back_at"] = np.nan_to_num(back_min, posinf=0)
    pit.paths["t_per_min"] = snapshot.t_per_h / 60
    pit.paths["behind_t"] = snapshot.behind_t
    pit.paths["may_exceed"] = snapshot.may_exceed
    return pit


def orders_of(pit: Pit) -> dict[int, Order]:
    """Return the order or the forecast of every truck that has one."""
    decide(pit)
    names = (
        "state",
        "next_destination",
        "face",
        "picked",
        "destination",
        "hold",
        "arrival",
        "start",
        "dump_arrival",
        "dump_start",
    )
    orders = {}
    for index, row in enumerate(zip(*(pit.trucks[name].tolist() for name in names), strict=True)):
        state, next_destination, face, shovel, destination, hold_min, *times = row
        at_dump = times[2:] if destination != NONE and state in (LOADED, TO_DUMP) else (math.nan, math.nan)
        if state == EMPTY and face != NONE:
            destination = next_destination
        if face != NONE or (destination != NONE and state in (LOADED, TO_DUMP)):
            orders[index] = Order(
                face, shovel, destination if state in (EMPTY, LOADED) else NONE, hold_min, *times[:2], *at_dump
            )
    return orders
