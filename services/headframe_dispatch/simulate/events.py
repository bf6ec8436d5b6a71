"""The event loop. The policy sees only the pit, where times are expected ones; the true ones are kept here."""

from typing import Any, NamedTuple

import numpy as np

from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe_dispatch.policy.decide import decide
from headframe_dispatch.policy.forecast import trip_min
from headframe_dispatch.policy.state import (
    DOWN,
    DUMPING,
    EMPTY,
    LOADED,
    LOADING,
    NONE,
    QUEUED,
    TO_DUMP,
    TO_SHOVEL,
    Pit,
    record,
)
from headframe_dispatch.simulate.chance import Dice, draw
from headframe_dispatch.simulate.problem import LOAD_TIMES
from headframe_runtime.backends.kernels import kernel, lean

SPOT, LOAD, PAYLOAD, DUMP = pb.ACTIVITY_SPOT, pb.ACTIVITY_LOAD, pb.ACTIVITY_PAYLOAD, pb.ACTIVITY_DUMP
LOADED_TRAVEL, EMPTY_TRAVEL = pb.ACTIVITY_LOADED_TRAVEL, pb.ACTIVITY_EMPTY_TRAVEL
MOST_PASSES = 2048
NEVER = np.inf

HAULER = record("row loads", "next since repair_min")
"""A truck's row in the log, its next event, when it began to wait, and the repair that it is due."""
LOAD_RECORD = record("truck shovel face destination", " ".join(["t", *LOAD_TIMES]))


class World(NamedTuple):
    haulers: Any
    serving: Any
    """By shovel, the truck under it."""
    spot_min: Any
    passes: Any
    """By shovel and truck type."""
    left_t: Any
    dug_t: Any
    tipping: Any
    """By destination, the bays in use."""
    tipped_t: Any
    log: Any
    """A record for each load."""
    rows: Any
    """One number: how much of the log is used."""


@kernel()
def advance(pit: Pit, world: World, dice: Dice, until: float) -> bool:
    """Run up to a time. Return True, and stop early, if a face is dug out or the log is full."""
    trucks, haulers = pit.trucks, world.haulers
    _wake(pit, world, dice)
    while world.rows[0] < len(world.log) and not _is_dug_out(pit, world):
        index = 0
        for other in range(len(haulers)):
            index = other if haulers[other].next < haulers[index].next else index
        _pass_time(pit, min(haulers[index].next, until))
        if haulers[index].next >= until:
            return False
        state = trucks[index].state
        if state in (EMPTY, LOADED):
            decide(pit)
            _set_out(pit, world, dice, index)
        elif state == TO_SHOVEL:
            _reach_face(pit, world, dice, index)
        elif state == LOADING:
            _finish_loading(pit, world, dice, index)
        elif state == TO_DUMP:
            world.log[haulers[index].row].at_dump = _wait(pit, world, index)
            _start_tipping(pit, world, dice, trucks[index].place - len(pit.faces))
        else:
            _become_free(pit, world, dice, index)
    return True


@lean
def _pass_time(pit: Pit, now: float) -> None:
    settings = pit.settings[0]
    for row in pit.paths:
        for path in row:
            path.behind_t += path.t_per_min * (now - settings.now)
    settings.now = now


@lean
def _is_dug_out(pit: Pit, world: World) -> bool:
    found = False
    for shovel in pit.shovels:
        found |= shovel.open and world.left_t[shovel.face] <= 0
    return found


@lean
def _wake(pit: Pit, world: World, dice: Dice) -> None:
    """Things may have opened or closed. Trucks without orders ask again, and a closed shovel's queue breaks up."""
    for index in range(len(pit.trucks)):
        truck = pit.trucks[index]
        if truck.state == QUEUED and not (
            pit.shovels[truck.shovel].open and pit.shovels[truck.shovel].face == truck.place
        ):
            truck.state, truck.origin, truck.shovel = TO_SHOVEL, NONE, NONE
            world.haulers[index].next = pit.settings[0].now
        elif truck.state in (EMPTY, LOADED):
            world.haulers[index].next = pit.settings[0].now
    for to in range(len(pit.destinations)):
        _start_tipping(pit, world, dice, to)


@lean
def _wait(pit: Pit, world: World, index: int) -> Any:
    """It is off the road, and has no next event until something comes free."""
    hauler = world.haulers[index]
    hauler.next, hauler.since = NEVER, pit.settings[0].now
    pit.trucks[index].ready = np.nextafter(hauler.since, -1.0)
    return hauler.since


@lean
def _set_out(pit: Pit, world: World, dice: Dice, index: int) -> None:
    truck, hauler, now = pit.trucks[index], world.haulers[index], pit.settings[0].now
    empty = truck.state == EMPTY
    if (truck.face if empty else truck.destination) == NONE:
        hauler.next = NEVER
        return
    end = truck.face if empty else len(pit.faces) + truck.destination
    clear_min, expected_min = pit.travel_min[truck.kind, truck.place, end], trip_min(pit, truck.kind, truck.place, end)
    factor = draw(dice, EMPTY_TRAVEL if empty else LOADED_TRAVEL, truck.kind, index, hauler.loads)
    truck.ready, hauler.next = (
        now + truck.hold + expected_min,
        now + truck.hold + expected_min + clear_min * (factor - 1),
    )
    truck.state, truck.origin, truck.place = TO_SHOVEL if empty else TO_DUMP, truck.place, end
    if hauler.row == NONE:
        hauler.row, world.rows[0] = world.rows[0], world.rows[0] + 1
    load = world.log[hauler.row]
    if empty:
        load.truck, load.face, load.sent, load.arrived = index, end, now + truck.hold, np.nan
    else:
        load.destination, load.left = truck.destination, now


@lean
def _reach_face(pit: Pit, world: World, dice: Dice, index: int) -> None:
    """Take the first shovel that is free, or else the shortest queue. With none open, ask again."""
    truck, best, fewest = pit.trucks[index], NONE, len(pit.trucks)
    for shovel in range(len(pit.shovels)):
        if pit.shovels[shovel].open and pit.shovels[shovel].face == truck.place:
            waiting = 0 if world.serving[shovel] != NONE else -1
            for other in pit.trucks:
                waiting += other.state == QUEUED and other.shovel == shovel
            if waiting < fewest:
                best, fewest = shovel, waiting
    if best == NONE:
        truck.state, truck.ready = EMPTY, pit.settings[0].now
        return
    truck.state, truck.shovel = QUEUED, best
    load, now = world.log[world.haulers[index].row], _wait(pit, world, index)
    load.arrived = now if np.isnan(load.arrived) else load.arrived
    _start_loading(pit, world, dice, best)


@lean
def _first_waiting(pit: Pit, world: World, state: int, place: int, shovel: int) -> int:
    first = NONE
    for index in range(len(pit.trucks)):
        truck, hauler = pit.trucks[index], world.haulers[index]
        here = truck.state == state and truck.place == place and truck.shovel == shovel and hauler.next == NEVER
        if here and (first == NONE or hauler.since < world.haulers[first].since):
            first = index
    return first


@lean
def _start_loading(pit: Pit, world: World, dice: Dice, shovel: int) -> None:
    face, now = pit.shovels[shovel].face, pit.settings[0].now
    index = _first_waiting(pit, world, QUEUED, face, shovel)
    if index == NONE or world.serving[shovel] != NONE or not pit.shovels[shovel].open or world.left_t[face] <= 0:
        return
    truck, hauler = pit.trucks[index], world.haulers[index]
    spot_min, passes = world.spot_min[shovel], world.passes[shovel, truck.kind]
    pass_min = (pit.load_min[shovel, truck.kind] - spot_min) / passes
    hauler.next = now + spot_min * draw(dice, SPOT, shovel, index, hauler.loads)
    for each in range(passes):
        hauler.next += pass_min * draw(dice, LOAD, shovel, index, hauler.loads * MOST_PASSES + each)
    truck.state, truck.ready, world.serving[shovel] = LOADING, now + pit.load_min[shovel, truck.kind], index
    truck.load_t = min(truck.payload_t * draw(dice, PAYLOAD, truck.kind, index, hauler.loads), world.left_t[face])
    world.left_t[face] -= truck.load_t
    world.dug_t[face] += truck.load_t
    load = world.log[hauler.row]
    load.shovel, load.t, load.loading = shovel, truck.load_t, now


@lean
def _finish_loading(pit: Pit, world: World, dice: Dice, index: int) -> None:
    truck, shovel = pit.trucks[index], pit.trucks[index].shovel
    truck.ready = world.log[world.haulers[index].row].loaded = pit.settings[0].now
    truck.state, truck.shovel, world.serving[shovel] = LOADED, NONE, NONE
    _start_loading(pit, world, dice, shovel)


@lean
def _start_tipping(pit: Pit, world: World, dice: Dice, to: int) -> None:
    destination, now = pit.destinations[to], pit.settings[0].now
    while destination.open and world.tipping[to] < destination.bays:
        index = _first_waiting(pit, world, TO_DUMP, len(pit.faces) + to, np.int64(NONE))  # type: ignore[arg-type]
        if index == NONE:
            return
        truck, hauler = pit.trucks[index], world.haulers[index]
        truck.state, truck.ready, world.log[hauler.row].dumping = DUMPING, now + destination.dump_min, now
        hauler.next = now + destination.dump_min * draw(dice, DUMP, to, index, hauler.loads)
        world.tipping[to] += 1


@lean
def _become_free(pit: Pit, world: World, dice: Dice, index: int) -> None:
    """After tipping or a repair. A truck that has broken down meanwhile stands now."""
    truck, hauler, now = pit.trucks[index], world.haulers[index], pit.settings[0].now
    tipped, to = truck.state == DUMPING, truck.place - len(pit.faces)
    truck.state, truck.ready = DOWN if hauler.repair_min else EMPTY, now
    hauler.next, hauler.repair_min = now + hauler.repair_min, 0.0
    if tipped:
        world.log[hauler.row].dumped = now
        world.tipped_t[to] += truck.load_t
        pit.paths[truck.origin, to].behind_t -= truck.load_t
        truck.load_t, hauler.row, hauler.loads = 0.0, NONE, hauler.loads + 1
        world.tipping[to] -= 1
        _start_tipping(pit, world, dice, to)
