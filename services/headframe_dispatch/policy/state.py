"""A mine at one moment, as arrays of records. A policy reads the facts and fills in the rest of each record."""

from typing import Any, NamedTuple

import numpy as np

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe_dispatch.mine import Mine

NONE = -1
EMPTY = pb.TRUCK_STATE_EMPTY
TO_SHOVEL = pb.TRUCK_STATE_TO_SHOVEL
QUEUED = pb.TRUCK_STATE_QUEUED
LOADING = pb.TRUCK_STATE_LOADING
LOADED = pb.TRUCK_STATE_LOADED
TO_DUMP = pb.TRUCK_STATE_TO_DUMP
DUMPING = pb.TRUCK_STATE_DUMPING
DOWN = pb.TRUCK_STATE_DOWN
FEED_PRIORITY = 4.0
"""How much more a load counts on a path to a destination that has a target."""


def record(integers: str = "", numbers: str = "", flags: str = "") -> Any:
    """Make a record type from lists of field names."""
    kinds = (integers, np.int64), (numbers, np.float64), (flags, np.bool_)
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# In each list of names, the facts come first, and after a wide space what a policy works out.
TRUCK = record(
    "kind state place origin shovel home    face destination next_destination leaves_from picked"
    " next_at_face next_at_dump",
    "payload_t load_t ready    weight free hold arrival start dump_arrival dump_start",
    "planned",
)
SHOVEL = record("face    next", "t_per_min back_at    weight first_free free", "open")
FACE = record("first_truck first_shovel shovels trucks", "t_per_min behind_t priority cost", "open may_exceed")
DESTINATION = record("bays", "dump_min back_at priority    cost", "open")
PATH = record("", "t_per_min behind_t    owed_t", "allowed may_exceed    usable")
ROAD = record("trucks added", "delay_min")
ONWARD = record("", "tipped_min cycle_min")
SETTINGS = record("policy effort", "now end truck_time shovel_idle deviation    horizon load_t lost_load_min")


class Pit(NamedTuple):
    settings: Any
    """One record. `effort` is how many forecasts of a face the search may spend on improving its first choices."""
    trucks: Any
    shovels: Any
    faces: Any
    destinations: Any
    paths: Any
    """By face and destination. `behind_t` is what was due by now, less what has been tipped."""
    roads: Any
    """By from and to."""
    travel_min: Any
    """By truck type, from and to."""
    load_min: Any
    """By shovel and truck type."""
    onward: Any
    """By truck type and face: from being loaded there to having tipped, and to being back at some face."""
    bays: Any
    """Room to work out one destination's queue."""


def pit_of(mine: Mine, trucks: int, policy: int, weights: pb.PolicyWeights) -> Pit:
    """Lay a mine out, with everything open, no targets, and trucks that are yet to be described."""
    faces, destinations = len(mine.faces), len(mine.destinations)
    pit = Pit(
        np.zeros(1, SETTINGS),
        np.zeros(trucks, TRUCK),
        np.zeros(len(mine.shovels), SHOVEL),
        np.zeros(faces, FACE),
        np.zeros(destinations, DESTINATION),
        np.zeros((faces, destinations), PATH),
        np.zeros(mine.delay_min.shape, ROAD),
        mine.travel_min,
        np.array([each.load_min for each in mine.shovels]),
        np.zeros((len(mine.truck_types), faces), ONWARD),
        np.zeros(max(each.bays for each in mine.destinations)),
    )
    pit.settings["policy"] = policy
    pit.settings["end"] = np.inf
    for name in ("truck_time", "shovel_idle", "deviation"):
        pit.settings[name] = getattr(weights, name) if weights.HasField(name) else 1.0
    pit.shovels["face"] = [each.face for each in mine.shovels]
    pit.shovels["open"] = True
    pit.shovels["t_per_min"] = np.array(mine.shovel_t_per_h) / 60
    pit.destinations["bays"] = [each.bays for each in mine.destinations]
    pit.destinations["open"] = True
    pit.destinations["dump_min"] = [each.dump_min for each in mine.destinations]
    pit.destinations["priority"] = [FEED_PRIORITY if each.target_t_per_h else 1.0 for each in mine.destinations]
    pit.paths["allowed"] = [[face.material in each.materials for each in mine.destinations] for face in mine.faces]
    pit.roads["delay_min"] = mine.delay_min
    return pit
