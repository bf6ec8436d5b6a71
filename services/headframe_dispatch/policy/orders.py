"""Gives a truck an order and takes it back, keeping the costs of faces and destinations current."""

from typing import Any

from headframe_dispatch.policy.forecast import (
    crowding,
    dump_cost,
    face_cost,
    join_face,
    leave_face,
    path_cost,
    trip_min,
)
from headframe_dispatch.policy.state import NONE, Pit
from headframe_runtime.backends.kernels import lean


@lean
def send_to_face(pit: Pit, index: int, at: int) -> Any:
    """Return what it adds to the cost."""
    truck, face = pit.trucks[index], pit.faces[at]
    road, before = pit.roads[truck.leaves_from, at], face.cost
    truck.arrival = truck.free + truck.hold + trip_min(pit, truck.kind, truck.leaves_from, at)
    join_face(pit, index, at)
    face.cost = face_cost(pit, at)
    added = face.cost - before + pit.settings[0].truck_time * crowding(road)
    road.added += 1
    return added


@lean
def recall_from_face(pit: Pit, index: int) -> Any:
    """Return what it saves."""
    truck = pit.trucks[index]
    if truck.face == NONE:
        return 0.0
    at, face, road = truck.face, pit.faces[truck.face], pit.roads[truck.leaves_from, truck.face]
    leave_face(pit, index)
    before, face.cost = face.cost, face_cost(pit, at)
    road.added -= 1
    return before - face.cost + pit.settings[0].truck_time * crowding(road)


@lean
def price_of_face(pit: Pit, index: int, at: int) -> Any:
    """What sending a truck would add. The starts noted for that face's other trucks are stale afterwards."""
    before = pit.faces[at].cost
    added = send_to_face(pit, index, at)
    pit.roads[pit.trucks[index].leaves_from, at].added -= 1
    leave_face(pit, index)
    pit.faces[at].cost = before
    return added


@lean
def send_to_dump(pit: Pit, index: int, to: int) -> Any:
    """Return what it adds to the cost. The truck is then free to leave from there; its wait is counted apart."""
    truck, destination, place = pit.trucks[index], pit.destinations[to], len(pit.faces) + to
    road, before = pit.roads[truck.place, place], destination.cost
    truck.destination, truck.leaves_from = to, place
    truck.dump_arrival = max(truck.ready, pit.settings[0].now) + trip_min(pit, truck.kind, truck.place, place)
    truck.free = truck.dump_arrival + destination.dump_min
    destination.cost = dump_cost(pit, to)
    added = destination.cost - before + pit.settings[0].truck_time * crowding(road)
    added += path_cost(pit, truck.place, to, truck.load_t)
    road.added += 1
    pit.paths[truck.place, to].owed_t -= truck.load_t
    return added


@lean
def recall_from_dump(pit: Pit, index: int) -> None:
    truck = pit.trucks[index]
    to = truck.destination
    if to != NONE:
        truck.destination = NONE
        pit.destinations[to].cost = dump_cost(pit, to)
        pit.roads[truck.place, len(pit.faces) + to].added -= 1
        pit.paths[truck.place, to].owed_t += truck.load_t
