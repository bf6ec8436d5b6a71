"""Checks orders against a snapshot, and plays out the queues again to check their forecasts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe_dispatch.assign.snapshot import NONE, Snapshot, Truck
from headframe_runtime.rules import Rule, Violation

TOLERANCE_MIN = 1e-6


class Order(NamedTuple):
    """What a truck is told, and what is expected of it. A loaded truck has the second pair of times."""

    face: int = NONE
    shovel: int = NONE
    destination: int = NONE
    hold_min: float = 0.0
    arrival_min: float = math.nan
    start_min: float = math.nan
    dump_arrival_min: float = math.nan
    dump_start_min: float = math.nan


Orders = Mapping[int, Order]
"""By a truck's position in the snapshot."""


def check(snapshot: Snapshot, orders: Orders) -> list[Violation]:
    broken = [each for index, order in orders.items() for each in _check_order(snapshot, snapshot.trucks[index], order)]
    return broken or [*_check_no_truck_stands_idle(snapshot, orders), *_check_forecasts(snapshot, orders)]


def _breach(kind: str, truck: Truck, description: str) -> Violation:
    return Violation(
        Rule(kind, truck.name, f"the rule that {description}", unit="trucks"), 1, 1, where=f"by {truck.name}"
    )


def _is_open(snapshot: Snapshot, name: str) -> bool:
    return snapshot.back_min.get(name, 0) < math.inf


def _can_tip(snapshot: Snapshot, kind: int, face: int, destination: int) -> bool:
    mine = snapshot.mine
    reachable = mine.travel_min[kind, face, mine.place_of(destination)] < math.inf
    return bool(reachable and mine.takes(face, destination) and _is_open(snapshot, mine.destinations[destination].name))


def _check_order(snapshot: Snapshot, truck: Truck, order: Order) -> Iterator[Violation]:
    mine = snapshot.mine
    if order.face != NONE:
        shovel = mine.shovels[order.shovel]
        if shovel.face != order.face or not _is_open(snapshot, shovel.name):
            yield _breach("open_shovel", truck, "a truck goes only to an open shovel")
    dug_at = truck.place if truck.state == pb.TRUCK_STATE_LOADED else order.face
    if order.destination != NONE and not _can_tip(snapshot, truck.kind, dug_at, order.destination):
        yield _breach("material", truck, "a load goes only to an open destination that takes its material")


def _check_no_truck_stands_idle(snapshot: Snapshot, orders: Orders) -> Iterator[Violation]:
    """With targets, a truck may be kept from a path that has none."""
    mine = snapshot.mine
    destinations = range(len(snapshot.mine.destinations))

    def wanted(truck: Truck, face: int) -> bool:
        targeted = (each for each in destinations if snapshot.t_per_h[face, each] or not snapshot.t_per_h.any())
        return any(_can_tip(snapshot, truck.kind, face, each) for each in targeted)

    for index, truck in enumerate(snapshot.trucks):
        order = orders.get(index, Order())
        faces = []
        if truck.state == pb.TRUCK_STATE_LOADED and order.destination == NONE:
            faces = [truck.place]
        elif truck.state == pb.TRUCK_STATE_EMPTY and order.face == NONE:
            faces = [each.face for each in mine.shovels if _is_open(snapshot, each.name)]
            faces = [each for each in faces if mine.travel_min[truck.kind, truck.place, each] < math.inf]
        if any(wanted(truck, each) for each in faces):
            yield _breach("answered", truck, "a truck with somewhere to go is sent there")


def _check_forecasts(snapshot: Snapshot, orders: Orders) -> Iterator[Violation]:
    """Arrivals must follow from the roads, and no shovel or bay may be double-booked or keep a truck waiting idly."""
    mine = snapshot.mine
    moving = (pb.TRUCK_STATE_TO_SHOVEL, pb.TRUCK_STATE_TO_DUMP)
    on_road = Counter((each.origin, each.place) for each in snapshot.trucks if each.state in moving)
    at_shovel, at_dump = defaultdict(list), defaultdict(list)
    for index, order in orders.items():
        truck = snapshot.trucks[index]
        if truck.state in (pb.TRUCK_STATE_EMPTY, pb.TRUCK_STATE_LOADED):
            empty = truck.state == pb.TRUCK_STATE_EMPTY
            road = truck.place, order.face if empty else mine.place_of(order.destination)
            trip_min = mine.travel_min[truck.kind][road] + mine.delay_min[road] * on_road[road]
            said_min = order.arrival_min if empty else order.dump_arrival_min
            yield from _agree("arrival", truck, said_min, truck.ready_min + order.hold_min + trip_min)
        if order.face != NONE:
            at_shovel[order.shovel].append((order.arrival_min, index, order.start_min))
        if not math.isnan(order.dump_start_min):
            place = order.destination if truck.state == pb.TRUCK_STATE_LOADED else truck.place - len(mine.faces)
            at_dump[place].append((order.dump_arrival_min, index, order.dump_start_min))

    loading = [each for each in snapshot.trucks if each.state == pb.TRUCK_STATE_LOADING]
    for position, visits in at_shovel.items():
        shovel = mine.shovels[position]
        free_min = max(
            [snapshot.back_min.get(shovel.name, 0), 0, *(each.ready_min for each in loading if each.shovel == position)]
        )
        for arrival_min, index, start_min in sorted(visits):
            yield from _agree("start", snapshot.trucks[index], start_min, max(arrival_min, free_min))
            free_min = start_min + shovel.load_min[snapshot.trucks[index].kind]
    for position, visits in at_dump.items():
        destination = mine.destinations[position]
        place = mine.place_of(position)
        bays = [max(snapshot.back_min.get(destination.name, 0), 0)] * destination.bays
        for truck in snapshot.trucks:
            if truck.state == pb.TRUCK_STATE_DUMPING and truck.place == place:
                bays[bays.index(min(bays))] = max(truck.ready_min, snapshot.back_min.get(destination.name, 0))
        for arrival_min, index, start_min in sorted(visits):
            yield from _agree("start", snapshot.trucks[index], start_min, max(arrival_min, min(bays)))
            bays[bays.index(min(bays))] = start_min + destination.dump_min


def _agree(what: str, truck: Truck, said_min: float, found_min: float) -> Iterator[Violation]:
    if not abs(said_min - found_min) <= TOLERANCE_MIN:
        yield from Rule(what, truck.name, f"the expected {what} of {truck.name}", unit="min", side="exact").check(
            said_min - found_min, TOLERANCE_MIN
        )
