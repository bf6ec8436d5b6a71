"""What would happen at a face or a destination if the trucks went where they are pencilled in, and what it would cost.

Each keeps its trucks in a linked list, in order of arrival. Costs are in minutes of an average truck.
"""

from typing import Any

from headframe_dispatch.policy.state import DUMPING, EMPTY, NONE, QUEUED, Pit
from headframe_runtime.backends.kernels import lean

TIE_BREAK = 0.01


@lean
def trip_min(pit: Pit, kind: int, start: int, end: int) -> Any:
    road = pit.roads[start, end]
    return pit.travel_min[kind, start, end] + road.delay_min * road.trucks


@lean
def crowding(road: Any) -> Any:
    """What one more truck adds to the others on a road. Its own delay from those there now is in its trip."""
    return road.delay_min * (road.trucks + 2 * road.added)


@lean
def join_face(pit: Pit, index: int, face: int) -> None:
    trucks, truck = pit.trucks, pit.trucks[index]
    before, after = NONE, pit.faces[face].first_truck
    while after != NONE and (trucks[after].arrival, after) < (truck.arrival, index):
        before, after = after, trucks[after].next_at_face
    truck.face, truck.next_at_face = face, after
    if before == NONE:
        pit.faces[face].first_truck = index
    else:
        trucks[before].next_at_face = index


@lean
def leave_face(pit: Pit, index: int) -> None:
    trucks, face = pit.trucks, pit.faces[pit.trucks[index].face]
    if face.first_truck == index:
        face.first_truck = trucks[index].next_at_face
    else:
        before = face.first_truck
        while trucks[before].next_at_face != index:
            before = trucks[before].next_at_face
        trucks[before].next_at_face = trucks[index].next_at_face
    trucks[index].face = NONE


@lean
def _pick(pit: Pit, face: Any, index: int) -> Any:
    """A truck takes the first shovel that is free when it arrives, or else the one with the fewest trucks waiting."""
    truck, best, fewest = pit.trucks[index], face.first_shovel, len(pit.trucks) + 1
    if truck.state == QUEUED and truck.shovel != NONE and pit.shovels[truck.shovel].open:
        return truck.shovel
    shovel = face.first_shovel if face.shovels > 1 else NONE
    while shovel != NONE:
        if pit.shovels[shovel].free <= truck.arrival:
            return shovel
        waiting, other = 0, face.first_truck
        while other != index:
            waiting += pit.trucks[other].picked == shovel and pit.trucks[other].start > truck.arrival
            other = pit.trucks[other].next_at_face
        if waiting < fewest:
            best, fewest = shovel, waiting
        shovel = pit.shovels[shovel].next
    return best


@lean
def lateness(settings: Any, tipped: float) -> Any:
    """A load that misses the end of the shift costs a whole cycle. The further off, the less sure its time is."""
    if settings.end - tipped > 1e9:
        return 0.0
    doubt = 0.5 + 0.25 * (tipped - settings.now)
    return settings.lost_load_min * min(max(0.5 + (tipped - settings.end) / (2 * doubt), 0.0), 1.0)


@lean
def _off_target(face: Any, behind_t: float, minutes: float) -> Any:
    """Integrate the square of a face's shortfall over a time in which nothing is loaded there."""
    first, last = behind_t, behind_t + face.t_per_min * minutes
    if face.may_exceed:
        first, last = max(first, 0.0), max(last, 0.0)
    return minutes * (first * first + first * last + last * last) / 3


@lean
def ordered_before_t(pit: Pit, at: int, index: int) -> Any:
    """The payloads of the trucks that were given a face before this one, which is asking now."""
    ordered_t, other = 0.0, pit.faces[at].first_truck
    while other != NONE:
        truck = pit.trucks[other]
        ordered_t += truck.payload_t * (not truck.planned or (truck.state == EMPTY and other < index))
        other = truck.next_at_face
    return ordered_t


@lean
def early_min(pit: Pit, at: int, index: int, ordered_t: float) -> Any:
    """How long a truck would be held back, to keep a face that may not exceed its target within a load of it."""
    face, truck = pit.faces[at], pit.trucks[index]
    if face.may_exceed or not face.t_per_min:
        return 0.0
    return max(pit.settings[0].now + (ordered_t - face.behind_t - truck.payload_t) / face.t_per_min - truck.start, 0.0)


@lean
def face_cost(pit: Pit, at: int) -> Any:
    """Play out a face's queue, noting each truck's shovel and start, and weigh truck time, idle time and deviation."""
    settings, face = pit.settings[0], pit.faces[at]
    truck_min = idle_min = off_target = 0.0
    index = face.first_shovel
    while index != NONE:
        shovel = pit.shovels[index]
        shovel.free, index = shovel.first_free, shovel.next
        idle_min += shovel.weight * max(settings.horizon - shovel.free, 0.0)
    behind_t, counted_to, ordered_t = face.behind_t, settings.now, 0.0

    index = face.first_truck
    while index != NONE:
        truck = pit.trucks[index]
        truck.picked = _pick(pit, face, index)
        shovel, onward = pit.shovels[truck.picked], pit.onward[truck.kind, at]
        truck.start = max(truck.arrival, shovel.free)
        shovel.free = loaded = truck.start + pit.load_min[truck.picked, truck.kind]
        back = loaded + onward.cycle_min
        truck_min += truck.weight * (
            min(back, settings.end) - settings.now + lateness(settings, loaded + onward.tipped_min)
        )
        truck_min += TIE_BREAK * (loaded - settings.now) + truck.weight * early_min(pit, at, index, ordered_t)
        ordered_t += truck.payload_t
        idle_min -= shovel.weight * (min(loaded, settings.horizon) - min(truck.start, settings.horizon))
        minutes = min(max(truck.start, counted_to), settings.horizon) - counted_to
        off_target += _off_target(face, behind_t, minutes)
        behind_t, counted_to = behind_t + face.t_per_min * minutes - truck.payload_t, counted_to + minutes
        index = truck.next_at_face

    cost = settings.truck_time * truck_min + settings.shovel_idle * idle_min
    if face.t_per_min > 0:
        off_target += _off_target(face, behind_t, settings.horizon - counted_to)
        cost += settings.deviation * face.priority * off_target / (settings.horizon - settings.now) / settings.load_t**2
    return cost


@lean
def _first_free(bays: Any, count: int) -> int:
    first = 0
    for bay in range(1, count):
        first = bay if bays[bay] < bays[first] else first
    return first


@lean
def dump_cost(pit: Pit, at: int) -> Any:
    """Play out a destination's queue, noting each truck's start, and weigh the waiting and the loads that are late."""
    settings, destination, trucks = pit.settings[0], pit.destinations[at], pit.trucks
    bays, first, cost = pit.bays, NONE, 0.0
    for bay in range(destination.bays):
        bays[bay] = max(destination.back_at, settings.now)
    for index in range(len(trucks)):
        truck = trucks[index]
        if truck.destination == at and truck.state == DUMPING:
            bays[_first_free(bays, destination.bays)] = max(truck.ready, settings.now, destination.back_at)
        elif truck.destination == at:
            before, after = NONE, first
            while after != NONE and trucks[after].dump_arrival <= truck.dump_arrival:
                before, after = after, trucks[after].next_at_dump
            truck.next_at_dump = after
            if before == NONE:
                first = index
            else:
                trucks[before].next_at_dump = index
    while first != NONE:
        truck, bay = trucks[first], _first_free(bays, destination.bays)
        truck.dump_start = max(truck.dump_arrival, bays[bay])
        bays[bay] = tipped = truck.dump_start + destination.dump_min
        cost += truck.weight * (truck.dump_start - truck.dump_arrival + lateness(settings, tipped))
        cost += TIE_BREAK * (tipped - settings.now)
        first = truck.next_at_dump
    return settings.truck_time * cost


@lean
def path_cost(pit: Pit, face: int, destination: int, sent_t: float) -> Any:
    """What one more load on a path adds to the square of its shortfall."""
    settings, path = pit.settings[0], pit.paths[face, destination]
    before, after = path.owed_t, path.owed_t - sent_t
    if path.may_exceed:
        before, after = max(before, 0.0), max(after, 0.0)
    weight = settings.deviation * pit.destinations[destination].priority if path.t_per_min > 0 else 0.0
    return weight * (after * after - before * before) / settings.load_t**2
