"""Works out, from the facts, what every policy needs: what is open, who is where, and who will soon be free."""

import numpy as np

from headframe_dispatch.policy.forecast import dump_cost, face_cost, join_face, trip_min
from headframe_dispatch.policy.state import DOWN, DUMPING, EMPTY, LOADED, LOADING, NONE, QUEUED, TO_DUMP, TO_SHOVEL, Pit
from headframe_runtime.backends.kernels import lean

LOOK_AHEAD_MIN = 15.0
"""The horizon lies this far past the time in which a truck can reach every face."""


@lean
def survey(pit: Pit) -> None:
    _open_sites(pit)
    _count_trucks(pit)
    _look_onward(pit)
    _pencil_in(pit)


@lean
def _open_sites(pit: Pit) -> None:
    """A path with no target is used only when none with a target is open, and likewise a face."""
    settings, faces, shovels = pit.settings[0], pit.faces, pit.shovels
    for face in faces:
        face.first_truck, face.first_shovel, face.shovels, face.trucks = NONE, NONE, 0, 0
    mean_rate = 0.0
    for shovel in shovels:
        mean_rate += shovel.t_per_min / len(shovels)
    for index in range(len(shovels) - 1, -1, -1):
        shovel = shovels[index]
        shovel.first_free, shovel.weight = max(shovel.back_at, settings.now), shovel.t_per_min / mean_rate
        if shovel.open:
            face = faces[shovel.face]
            shovel.next, face.first_shovel = face.first_shovel, index
            face.shovels += 1

    any_target = False
    for at in range(len(faces)):
        face = faces[at]
        face.t_per_min, face.behind_t, face.priority, face.may_exceed, face.open = 0.0, 0.0, 1.0, False, False
        for to in range(len(pit.destinations)):
            path = pit.paths[at, to]
            path.usable, path.owed_t = path.allowed and pit.destinations[to].open, path.behind_t
            if path.usable and path.t_per_min > 0:
                face.t_per_min += path.t_per_min
                face.priority = max(face.priority, pit.destinations[to].priority)
                face.may_exceed |= path.may_exceed
        for path in pit.paths[at]:
            path.usable &= path.t_per_min > 0 or face.t_per_min == 0
            face.open |= path.usable and face.shovels > 0
            face.behind_t += path.behind_t if path.usable else 0.0
        any_target |= face.open and face.t_per_min > 0
    for face in faces:
        face.open &= face.t_per_min > 0 or not any_target


@lean
def _count_trucks(pit: Pit) -> None:
    """Count trucks on each road and at each face, and take their loads off what each path and face is owed."""
    settings, first_dump = pit.settings[0], len(pit.faces)
    for row in pit.roads:
        for road in row:
            road.trucks = road.added = 0
    working, fleet_t = 0, 0.0
    for truck in pit.trucks:
        truck.face = truck.destination = truck.picked = NONE
        truck.planned, truck.hold, truck.free = False, 0.0, max(truck.ready, settings.now)
        if truck.state == DOWN:
            continue
        working, fleet_t = working + 1, fleet_t + truck.payload_t
        if truck.origin != NONE and truck.state in (TO_SHOVEL, TO_DUMP) and truck.ready >= settings.now:
            pit.roads[truck.origin, truck.place].trucks += 1
        if truck.state in (TO_SHOVEL, QUEUED, LOADING):
            pit.faces[truck.place].trucks += 1
        if truck.state in (LOADING, LOADED):
            pit.faces[truck.place].behind_t -= truck.load_t
        if truck.state == LOADING and truck.shovel != NONE:
            pit.shovels[truck.shovel].first_free = max(pit.shovels[truck.shovel].first_free, truck.free)
        if truck.state in (TO_DUMP, DUMPING) and NONE < truck.origin < first_dump:
            path = pit.paths[truck.origin, truck.place - first_dump]
            path.owed_t -= truck.load_t
            pit.faces[truck.origin].behind_t -= truck.load_t if path.usable else 0.0
    settings.load_t = fleet_t / working if working else 1.0
    for truck in pit.trucks:
        truck.weight = truck.payload_t / settings.load_t


@lean
def way_back_min(pit: Pit, kind: int, place: int) -> float:
    """To the nearest open face. A destination that is quick to reach may be slow to leave."""
    least = np.inf
    for at in range(len(pit.faces)):
        if pit.faces[at].open:
            least = min(least, trip_min(pit, kind, place, at))
    return least


@lean
def way_in_min(pit: Pit, face: int) -> float:
    """From the nearest destination, on clear roads."""
    least = np.inf
    for kind in range(len(pit.travel_min)):
        for to in range(len(pit.destinations)):
            least = min(least, pit.travel_min[kind, len(pit.faces) + to, face])
    return least


@lean
def _look_onward(pit: Pit) -> None:
    settings, first_dump = pit.settings[0], len(pit.faces)
    furthest_min = cycles_min = cycles = 0.0
    for kind in range(len(pit.onward)):
        for onward in pit.onward[kind]:
            onward.tipped_min = onward.cycle_min = np.inf
        for to in range(len(pit.destinations)):
            back_min = way_back_min(pit, kind, first_dump + to)
            for at in range(first_dump):
                if pit.paths[at, to].usable:
                    onward = pit.onward[kind, at]
                    tipped_min = trip_min(pit, kind, at, first_dump + to) + pit.destinations[to].dump_min
                    onward.tipped_min = min(onward.tipped_min, tipped_min)
                    onward.cycle_min = min(onward.cycle_min, tipped_min + back_min)
        for at in range(first_dump):
            if pit.faces[at].open and pit.onward[kind, at].cycle_min < np.inf:
                furthest_min = max(furthest_min, way_in_min(pit, at))
                cycles_min += pit.onward[kind, at].cycle_min + pit.load_min[pit.faces[at].first_shovel, kind]
                cycles += 1
    settings.horizon = settings.now + furthest_min + LOOK_AHEAD_MIN
    settings.lost_load_min = cycles_min / cycles if cycles else 0.0


@lean
def _pencil_in(pit: Pit) -> None:
    """Queue the trucks that have their orders, and see from where and when each of the others can take one."""
    first_dump, trucks = len(pit.faces), pit.trucks
    for index in range(len(trucks)):
        truck = trucks[index]
        truck.leaves_from = truck.place
        if truck.state in (TO_SHOVEL, QUEUED) and can_load(pit, truck.kind, truck.place):
            truck.arrival = truck.free
            join_face(pit, index, truck.place)
        elif truck.state in (TO_DUMP, DUMPING) and pit.destinations[truck.place - first_dump].open:
            truck.destination, truck.dump_arrival = truck.place - first_dump, truck.free
    for at in range(len(pit.faces)):
        pit.faces[at].cost = face_cost(pit, at)
    for to in range(len(pit.destinations)):
        pit.destinations[to].cost = dump_cost(pit, to)
    for truck in trucks:
        if truck.state == TO_DUMP and truck.destination != NONE:
            truck.free = truck.dump_start + pit.destinations[truck.destination].dump_min
        soon_free = truck.destination != NONE and truck.free <= pit.settings[0].horizon
        truck.planned = soon_free or truck.state in (EMPTY, LOADED)


@lean
def can_load(pit: Pit, kind: int, face: int) -> bool:
    return bool(pit.faces[face].shovels > 0 and pit.onward[kind, face].tipped_min < np.inf)


@lean
def may_go(pit: Pit, index: int, face: int) -> bool:
    truck = pit.trucks[index]
    reachable = pit.travel_min[truck.kind, truck.leaves_from, face] < np.inf
    return bool(pit.faces[face].open and reachable and can_load(pit, truck.kind, face))


@lean
def may_tip(pit: Pit, kind: int, face: int, destination: int) -> bool:
    return bool(
        pit.paths[face, destination].usable and pit.travel_min[kind, face, len(pit.faces) + destination] < np.inf
    )
