"""A snapshot as plain data. Whatever is stale, missing or unknown in it gets a defined meaning and a warning."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.text import listed, number
from headframe_dispatch.mine import Array, Mine
from headframe_dispatch.mine_request import read_mine, read_outages
from headframe_runtime.validation import fold, names_in

NONE = -1
STALE_MIN = 10.0
SOON_MIN = 15.0
WORTH_WAITING_MIN = 30.0
"""Equipment that is out for longer than this from now counts as closed."""
ASKING = pb.TRUCK_STATE_EMPTY, pb.TRUCK_STATE_LOADED
_PLACES = {pb.TRUCK_STATE_EMPTY: "place", pb.TRUCK_STATE_TO_DUMP: "destination", pb.TRUCK_STATE_DUMPING: "destination"}


class Truck(NamedTuple):
    name: str
    kind: int
    state: int
    place: int
    origin: int
    shovel: int
    home: int
    load_t: float
    ready_min: float


@dataclass
class Snapshot:
    mine: Mine
    trucks: list[Truck] = field(default_factory=list)
    asking: list[str] = field(default_factory=list)
    """Every truck that needs an answer."""
    unplaced: dict[str, str] = field(default_factory=dict)
    """Why each truck that is left out of `trucks` is."""
    back_min: dict[str, float] = field(default_factory=dict)
    """When each shovel or destination that is out will be back, by its own name; infinite if it is closed."""
    t_per_h: Array = field(default_factory=lambda: np.zeros(0))
    """This and the next two are by face and destination."""
    behind_t: Array = field(default_factory=lambda: np.zeros(0))
    may_exceed: Array = field(default_factory=lambda: np.zeros(0))
    warnings: list[str] = field(default_factory=list)


def read_snapshot(request: pb.AssignRequest) -> Snapshot:
    snapshot = Snapshot(read_mine(request.mine))
    doubts: dict[str, list[str]] = defaultdict(list)
    _read_outages(request, snapshot, doubts)
    _read_trucks(request, snapshot, doubts)
    _read_targets(request, snapshot, doubts)
    if request.age_min > (request.stale_min or STALE_MIN):
        snapshot.warnings.append(
            f"The snapshot is {number(request.age_min, 3)} min old, so the forecast may be far off."
        )
    if (missing := sum(each.count for each in snapshot.mine.truck_types) - len(request.trucks)) > 0:
        snapshot.warnings.append(f"The snapshot lacks {missing:,} of the fleet's trucks, so queues may be longer.")
    snapshot.warnings += (f"{what}: {listed(list(dict.fromkeys(names)), 5)}." for what, names in doubts.items())
    return snapshot


def _read_outages(request: pb.AssignRequest, snapshot: Snapshot, doubts: dict[str, list[str]]) -> None:
    """A shovel that cannot dig its face counts as closed, and so does a destination that takes 0 t/h."""
    mine = snapshot.mine
    snapshot.back_min |= {each.name: math.inf for each in mine.destinations if each.max_t_per_h == 0}
    for index, shovel in enumerate(mine.shovels):
        face = mine.faces[shovel.face]
        if (
            not face.left_t
            or any(mine.faces[each].left_t for each in face.predecessors)
            or not mine.may_dig(index, shovel.face)
        ):
            snapshot.back_min[shovel.name] = math.inf
    names = {fold(each): each for each in names_in(mine.shovels, mine.destinations)} if request.outages else {}
    for given, outage in zip(request.outages, read_outages(request.outages), strict=True):
        if (name := names.get(outage.equipment)) is None:
            doubts["Outages of unknown equipment were left out"].append(given.equipment)
        elif outage.start_min - request.age_min <= SOON_MIN:
            back_min = max(snapshot.back_min.get(name, 0), outage.end_min - request.age_min)
            snapshot.back_min[name] = back_min if back_min <= WORTH_WAITING_MIN else math.inf


def _read_trucks(request: pb.AssignRequest, snapshot: Snapshot, doubts: dict[str, list[str]]) -> None:
    reports: dict[str, tuple[str, pb.TruckReport]] = {}
    for row, report in enumerate(request.trucks, start=1):
        if (key := fold(name := report.name or f"row {row}")) in reports:
            doubts["These trucks are listed twice, and the later row was used"].append(name)
        reports[key] = name, report
    stale_min = request.stale_min or STALE_MIN
    loading = set[int]()
    for name, report in reports.values():
        state = report.state
        if state in ASKING:
            snapshot.asking.append(name)
        if report.age_min > stale_min:
            doubts[
                f"These trucks' reports are stale, and {'were used' if state in ASKING else 'were left out'}"
            ].append(name)
        if state == pb.TRUCK_STATE_DOWN or (report.age_min > stale_min and state not in ASKING):
            continue
        truck = _truck(snapshot.mine, name, report, request.age_min, loading)
        if isinstance(truck, str):
            snapshot.unplaced[name] = f"Its {truck} is missing or unknown."
            doubts[f"These trucks were left out, because their {truck} is missing or unknown"].append(name)
            continue
        if not report.HasField("ready_min") and state not in (*ASKING, pb.TRUCK_STATE_QUEUED):
            doubts["These trucks have no ready_min, so they were taken to be half way"].append(name)
        snapshot.trucks.append(truck)


def _truck(mine: Mine, name: str, report: pb.TruckReport, age_min: float, loading: set[int]) -> Truck | str:
    """Return the truck, or what it cannot be placed without."""
    state = report.state
    needed = _PLACES.get(report.state, "face")
    kind = mine.find("truck type", report.truck_type) if report.truck_type or len(mine.truck_types) > 1 else 0
    if not state or kind is None or (place := mine.find(needed, report.place)) is None:
        return "state" if not state else "type" if kind is None else needed
    place = mine.place_of(place) if needed == "destination" else place

    def found(what: str, given: str) -> int:
        return NONE if not given or (index := mine.find(what, given)) is None else index

    origin, shovel = found("place", report.from_place), found("shovel", report.shovel)
    shovel = shovel if shovel != NONE and mine.shovels[shovel].face == place else NONE
    if state == pb.TRUCK_STATE_LOADING:
        if shovel == NONE:
            shovel = next((i for i, each in enumerate(mine.shovels) if each.face == place and i not in loading), NONE)
        loading.add(shovel)
    payload_t = mine.truck_types[kind].payload_t
    ready_min = (
        report.ready_min if report.HasField("ready_min") else _usual_min(mine, state, kind, place, origin, shovel) / 2
    )
    ready_min = 0.0 if state == pb.TRUCK_STATE_QUEUED else max(ready_min - report.age_min - age_min, 0.0)
    return Truck(
        name, kind, state, place, origin, shovel, found("face", report.home_face), report.load_t or payload_t, ready_min
    )


def _usual_min(mine: Mine, state: int, kind: int, place: int, origin: int, shovel: int) -> float:
    if state == pb.TRUCK_STATE_LOADING and shovel != NONE:
        return mine.shovels[shovel].load_min[kind]
    if state == pb.TRUCK_STATE_DUMPING:
        return mine.destinations[place - len(mine.faces)].dump_min
    if state in (pb.TRUCK_STATE_TO_SHOVEL, pb.TRUCK_STATE_TO_DUMP):
        trips_min = mine.travel_min[kind, :, place] if origin == NONE else mine.travel_min[kind, [origin], place]
        return float(min(trips_min[np.isfinite(trips_min) & (trips_min > 0)], default=0))
    return 0.0


def _read_targets(request: pb.AssignRequest, snapshot: Snapshot, doubts: dict[str, list[str]]) -> None:
    """The rates are those that hold now. Past the allocation's end, its last ones go on."""
    mine = snapshot.mine
    elapsed_min = request.elapsed_min + request.age_min
    paths = request.allocation.paths
    shape = len(mine.faces), len(mine.destinations)
    snapshot.t_per_h = np.zeros(shape)
    snapshot.behind_t = np.zeros(shape)
    snapshot.may_exceed = np.zeros(shape, bool)
    last_min = max((each.end_min for each in paths), default=0)

    def path_of(row: pb.PathProgress) -> tuple[int, int] | None:
        face = mine.find("face", row.face)
        destination = mine.find("destination", row.destination)
        if face is None or destination is None or not mine.takes(face, destination):
            doubts["These paths are unknown, or of the wrong material, and were left out"].append(
                f"{row.face} to {row.destination}"
            )
            return None
        return face, destination

    first_period = min((each.period for each in paths), default=0)
    for row in paths:
        if row.period > first_period and not row.HasField("start_min"):
            doubts["These periods of the allocation have no start_min, and were left out"].append(str(row.period))
            continue
        ends_min = row.end_min if row.HasField("end_min") and row.end_min < last_min else math.inf
        if row.start_min <= elapsed_min and (path := path_of(row)):  # type: ignore[arg-type]
            snapshot.behind_t[path] += row.t_per_h * (min(elapsed_min, ends_min) - row.start_min) / 60
            if elapsed_min < ends_min:
                snapshot.t_per_h[path] += row.t_per_h
                snapshot.may_exceed[path] |= row.may_exceed
    if 0 < last_min < elapsed_min:
        snapshot.warnings.append("The allocation has run out, so its last rates were used. Allocate again.")
    for progress in request.progress:
        if path := path_of(progress):
            snapshot.behind_t[path] += progress.carried_t - progress.t
    if paths and elapsed_min > SOON_MIN and not request.progress:
        snapshot.behind_t[:] = 0
        snapshot.warnings.append("There is no progress, so every path was taken to be on its target.")
