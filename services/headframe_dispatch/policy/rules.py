"""The usual rules, as baselines. They see all that the look-ahead sees, trucks on their way included."""

from typing import Any

import numpy as np

from headframe.dispatch.v1.assign_pb2 import POLICY_EARLIEST_LOADING, POLICY_FIXED
from headframe_dispatch.policy.forecast import early_min, ordered_before_t, trip_min
from headframe_dispatch.policy.orders import price_of_face, send_to_face
from headframe_dispatch.policy.state import EMPTY, LOADED, NONE, Pit
from headframe_dispatch.policy.survey import may_go, may_tip, way_back_min, way_in_min
from headframe_runtime.backends.kernels import lean

AHEAD = 1e3
"""A face that is ahead of its target comes after any that is not."""


@lean
def usual_dump(pit: Pit, kind: int, face: int) -> int:
    """The path that is the most minutes behind its target, or with no targets the quickest there and onward."""
    best, least = NONE, np.inf
    for to in range(len(pit.destinations)):
        if may_tip(pit, kind, face, to):
            path, place = pit.paths[face, to], len(pit.faces) + to
            if path.t_per_min > 0:
                score = -path.owed_t / path.t_per_min
            else:
                score = trip_min(pit, kind, face, place) + way_back_min(pit, kind, place)
            if best == NONE or score < least:
                best, least = to, score
    return best


@lean
def one_truck_rule(pit: Pit, index: int) -> None:
    """Fixed assignment, the shortest queue or the earliest loading."""
    truck, policy = pit.trucks[index], pit.settings[0].policy
    best, least = NONE, np.inf
    for at in range(len(pit.faces)):
        if may_go(pit, index, at):
            price_of_face(pit, index, at)
            held_min = early_min(pit, at, index, ordered_before_t(pit, at, index))
            if policy == POLICY_EARLIEST_LOADING:
                score = truck.start + held_min
            elif policy == POLICY_FIXED and at == truck.home:
                score = -1.0
            else:
                score = pit.faces[at].trucks / pit.faces[at].shovels + 1e-6 * trip_min(pit, truck.kind, truck.place, at)
                score += AHEAD * held_min
            if score < least:
                best, least = at, score
    if best != NONE:
        send_to_face(pit, index, best)
        pit.faces[best].trucks += 1


@lean
def white_olson(pit: Pit, turns: Any) -> None:
    """The neediest face takes the truck that loses the fewest tonnes, until every truck that is asking has a face."""
    while True:
        asking = False
        for index in turns:
            asking |= pit.trucks[index].state == EMPTY and pit.trucks[index].face == NONE
        neediest, best, soonest = NONE, NONE, np.inf
        for at in range(len(pit.faces) if asking else 0):
            if pit.faces[at].open and _need_min(pit, at) < soonest:
                found = _best_truck(pit, at, turns)
                if found != NONE:
                    neediest, best, soonest = at, found, _need_min(pit, at)
        if best == NONE:
            return
        send_to_face(pit, best, neediest)


@lean
def _need_min(pit: Pit, at: int) -> Any:
    """How soon another truck must leave for a face to keep up with its rate.

    So that it is a fair rival, it too puts plants first when trucks are short, and spare trucks where more is welcome.
    """
    face = pit.faces[at]
    behind_t, index = face.behind_t, face.first_truck
    while index != NONE:
        behind_t, index = behind_t - pit.trucks[index].payload_t, pit.trucks[index].next_at_face
    need_min = -behind_t / max(face.t_per_min, 1e-9) - way_in_min(pit, at)
    return need_min * (face.priority if need_min < 0 else 1e-3 if face.may_exceed else 1.0)


@lean
def _best_truck(pit: Pit, at: int, turns: Any) -> int:
    """Lost tonnes are those of the truck's wait and its detour, and of the shovel's wait for the truck."""
    settings, face, best, least = pit.settings[0], pit.faces[at], NONE, np.inf
    truck_t_per_min = settings.load_t / settings.lost_load_min
    for index in turns:
        truck = pit.trucks[index]
        if truck.face == NONE and truck.state != LOADED and may_go(pit, index, at):
            price_of_face(pit, index, at)
            detour_min = truck.arrival - truck.free - way_back_min(pit, truck.kind, truck.leaves_from)
            lost_t = truck.weight * truck_t_per_min * (truck.start - truck.arrival + detour_min)
            lost_t += face.t_per_min * (
                truck.start - settings.now
            )  # What the shovel waits, and the same for all before it.
            if lost_t < least:
                best, least = index, lost_t
    return best
