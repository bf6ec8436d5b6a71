"""The one entry to every policy."""

from typing import Any

import numpy as np

from headframe.dispatch.v1.assign_pb2 import POLICY_LOOK_AHEAD, POLICY_WHITE_OLSON
from headframe_dispatch.policy.forecast import dump_cost, early_min, face_cost, ordered_before_t
from headframe_dispatch.policy.look_ahead import look_ahead
from headframe_dispatch.policy.orders import recall_from_face, send_to_dump, send_to_face
from headframe_dispatch.policy.rules import one_truck_rule, usual_dump, white_olson
from headframe_dispatch.policy.state import EMPTY, LOADED, NONE, Pit
from headframe_dispatch.policy.survey import survey
from headframe_runtime.backends.kernels import kernel, lean

EFFORT = 3000
LONGEST_HOLD_MIN = 20.0


@kernel()
def decide(pit: Pit) -> None:
    """Set the `face` of each empty truck and the `destination` of each loaded one, or NONE where nothing is open."""
    survey(pit)
    trucks, policy = pit.trucks, pit.settings[0].policy
    turns: Any = np.empty(len(trucks), np.int64)
    count = 0
    for index in range(len(trucks)):  # An insertion sort: NumPy's own take seconds to compile.
        if trucks[index].planned:
            place = count
            while place and trucks[turns[place - 1]].free > trucks[index].free:
                turns[place], place = turns[place - 1], place - 1
            turns[place], count = index, count + 1
    turns = turns[:count]

    if policy == POLICY_LOOK_AHEAD:
        look_ahead(pit, turns)
    else:
        _by_rule(pit, turns)
    for index in turns:
        truck = trucks[index]
        if truck.state == EMPTY and truck.face != NONE:
            _hold_if_ahead(pit, index)
            truck.next_destination = usual_dump(pit, truck.kind, truck.face)
            pit.paths[truck.face, truck.next_destination].owed_t -= truck.payload_t
    for at in range(len(pit.faces)):
        face_cost(pit, at)
    for to in range(len(pit.destinations)):
        dump_cost(pit, to)


@lean
def _by_rule(pit: Pit, turns: Any) -> None:
    for index in turns:
        truck = pit.trucks[index]
        if truck.state == LOADED and usual_dump(pit, truck.kind, truck.place) != NONE:
            send_to_dump(pit, index, usual_dump(pit, truck.kind, truck.place))
        elif truck.state == EMPTY and pit.settings[0].policy != POLICY_WHITE_OLSON:
            one_truck_rule(pit, index)
    if pit.settings[0].policy == POLICY_WHITE_OLSON:
        white_olson(pit, turns)


@lean
def _hold_if_ahead(pit: Pit, index: int) -> None:
    """With trucks to spare, one waits where it is until its face is nearly due another load."""
    truck, at = pit.trucks[index], pit.trucks[index].face
    face_cost(pit, at)
    too_early_min = early_min(pit, at, index, ordered_before_t(pit, at, index))
    if too_early_min > 0:
        hold_min = min(too_early_min + truck.start - truck.arrival, LONGEST_HOLD_MIN)
        recall_from_face(pit, index)
        truck.hold = hold_min
        send_to_face(pit, index, at)
