"""Our policy: every truck that is or will soon be free gets the order that costs least in the forecast.

Trucks choose in the order in which they come free. That is the heuristic. Then each chooses again, knowing the
others' choices, and those that are asking try swapping faces with the rest, until nothing gains or the effort is spent.
"""

from typing import Any

import numpy as np

from headframe_dispatch.policy.orders import (
    price_of_face,
    recall_from_dump,
    recall_from_face,
    send_to_dump,
    send_to_face,
)
from headframe_dispatch.policy.state import EMPTY, LOADED, NONE, Pit
from headframe_dispatch.policy.survey import may_go, may_tip
from headframe_runtime.backends.kernels import lean

GAIN = 1e-6
STRANDED_MIN = 1e6
"""The cost of tipping at a destination from which no open face can be reached."""


@lean
def look_ahead(pit: Pit, turns: Any) -> None:
    """`turns` lists the planned trucks, the first to be free first."""
    for index in turns:
        _choose(pit, index)
    effort, changed = pit.settings[0].effort, True
    while changed and effort > 0:
        changed = False
        for index in turns:
            if effort > 0:
                changed |= _choose(pit, index)
                effort -= len(pit.faces) * (len(pit.destinations) if pit.trucks[index].state == LOADED else 1)
        for index in turns:
            for other in turns:
                if effort > 0 and pit.trucks[index].state == EMPTY and _may_swap(pit, index, other):
                    changed |= _swap_if_better(pit, index, other)
                    effort -= 8


@lean
def _best_face(pit: Pit, index: int, present: int) -> tuple[int, float]:
    best, least = NONE, STRANDED_MIN
    for at in range(len(pit.faces)):
        if may_go(pit, index, at):
            price = price_of_face(pit, index, at) - GAIN * (at == present)
            if best == NONE or price < least:
                best, least = at, price
    return best, least


@lean
def _choose(pit: Pit, index: int) -> bool:
    """Give a truck its best order, keeping the one it has on a tie. Return whether that changed anything."""
    truck = pit.trucks[index]
    face, destination = truck.face, truck.destination
    recall_from_face(pit, index)
    if truck.state == LOADED:
        recall_from_dump(pit, index)
        best, least = NONE, np.inf
        for to in range(len(pit.destinations)):
            if may_tip(pit, truck.kind, truck.place, to):
                price = send_to_dump(pit, index, to) + _best_face(pit, index, face)[1] - GAIN * (to == destination)
                recall_from_dump(pit, index)
                if price < least:
                    best, least = to, price
        if best == NONE:
            return False
        send_to_dump(pit, index, best)
    best = _best_face(pit, index, face)[0]
    if best != NONE:
        send_to_face(pit, index, best)
    return bool(truck.face != face or truck.destination != destination)


@lean
def _may_swap(pit: Pit, one: int, other: int) -> bool:
    first, second = pit.trucks[one].face, pit.trucks[other].face
    return bool(
        first != second and min(first, second) != NONE and may_go(pit, one, second) and may_go(pit, other, first)
    )


@lean
def _swap_if_better(pit: Pit, one: int, other: int) -> bool:
    if _swap(pit, one, other) < -GAIN:
        return True
    _swap(pit, one, other)
    return False


@lean
def _swap(pit: Pit, one: int, other: int) -> Any:
    first, second = pit.trucks[one].face, pit.trucks[other].face
    saved = recall_from_face(pit, one) + recall_from_face(pit, other)
    return send_to_face(pit, one, second) + send_to_face(pit, other, first) - saved
