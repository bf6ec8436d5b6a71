"""Turns a valid Mine message into plain data."""

import math
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from headframe.dispatch.v1 import mine_pb2 as pb
from headframe_dispatch.mine import Array, Destination, Face, Mine, Outage, Shovel, TruckType
from headframe_runtime.validation import Names, fold, names_in, optional

LEAST_LAST_PASS = 0.1


def read_mine(mine: pb.Mine) -> Mine:
    return _read(mine.SerializeToString(deterministic=True))


def read_outages(outages: Iterable[pb.Outage]) -> list[Outage]:
    return [
        Outage(
            fold(each.equipment),
            each.start_min,
            each.start_min + (optional(each, "length_min", math.inf)),
        )
        for each in outages
    ]


@lru_cache(maxsize=4)
def _read(data: bytes) -> Mine:
    """Kept, because a control system sends the same mine with every snapshot."""
    mine = pb.Mine.FromString(data)
    names = names_in(mine.faces, mine.destinations) + list(mine.parks)
    place = {fold(name): index for index, name in enumerate(names)}
    graded = [*(each.grade for each in mine.faces)]
    graded += [grades for each in mine.destinations for grades in (each.target_grade, each.min_grade, each.max_grade)]
    elements = Names("element", (key for each in graded for key in sorted(each)))
    shovels_at = Counter(fold(each.face) for each in mine.shovels)
    return Mine(
        tuple(
            TruckType(each.name.strip(), each.payload_t, each.count, each.efficiency_fraction or 1.0)
            for each in mine.truck_types
        ),
        tuple(
            _shovel(each, place[fold(each.face)], [kind.payload_t for kind in mine.truck_types])
            for each in mine.shovels
        ),
        tuple(
            Face(
                each.name.strip(),
                fold(each.material),
                elements.respell(each.grade),
                optional(each, "reserve_t", math.inf),
                tuple(place[fold(name)] for name in each.predecessors),
                fold(each.area),
                each.max_shovels or max(shovels_at[fold(each.name)], 1),
            )
            for each in mine.faces
        ),
        tuple(
            Destination(
                each.name.strip(),
                frozenset(map(fold, each.materials)),
                each.bays or 1,
                each.dump_min or 1.0,
                optional(each, "target_t_per_h"),
                optional(each, "max_t_per_h"),
                *map(elements.respell, (each.target_grade, each.min_grade, each.max_grade)),
            )
            for each in mine.destinations
        ),
        tuple(name.strip() for name in names),
        *_roads(mine, place),
    )


def _shovel(shovel: pb.Shovel, face: int, payloads_t: list[float]) -> Shovel:
    if shovel.HasField("bucket_t"):
        passes = [max(math.ceil(each / shovel.bucket_t - LEAST_LAST_PASS), 1) for each in payloads_t]
        digging_min = [each * shovel.pass_s / 60 for each in passes]
    else:
        passes = [1] * len(payloads_t)
        digging_min = [60 * each / shovel.t_per_h for each in payloads_t]
    return Shovel(
        shovel.name.strip(),
        face,
        shovel.spot_min,
        tuple(passes),
        tuple(shovel.spot_min + each for each in digging_min),
        shovel.efficiency_fraction or 1.0,
        frozenset(map(fold, shovel.materials)),
        optional(shovel, "move_min"),
        optional(shovel, "relocate_min"),
    )


def _roads(mine: pb.Mine, place: dict[str, int]) -> tuple[Array, Array]:
    faces = len(mine.faces)
    tips = range(len(mine.faces), len(mine.faces) + len(mine.destinations))
    kinds = {fold(each.name): index for index, each in enumerate(mine.truck_types)}
    travel_min = np.full((len(kinds), len(place), len(place)), np.inf)
    delay_min = np.zeros((len(place), len(place)))
    for cycle in mine.cycles:
        kind = kinds.get(fold(cycle.truck_type))
        face = place.get(fold(cycle.source), faces)
        end = place.get(fold(cycle.destination))
        if kind is not None and face < faces and end is not None:
            travel_min[kind, end, face] = cycle.empty_min
            if end in tips:
                travel_min[kind, face, end] = cycle.loaded_min
    for route in mine.routes:
        face, end = place[fold(route.source)], place[fold(route.destination)]
        delay_min[face, end] = delay_min[end, face] = route.delay_min_per_truck
        for kind in [kinds[fold(route.truck_type)]] if route.truck_type.strip() else kinds.values():
            loaded_min, travel_min[kind, end, face] = _legs(route, mine.truck_types[kind])
            if end in tips:
                travel_min[kind, face, end] = loaded_min
    for empty_min in travel_min[:, :, :faces]:
        # A truck that is turned away from one face reaches another by way of a place that has a road to both.
        by_way_of = (empty_min[faces:, :, None] + empty_min[faces:, None, :]).min(axis=0)
        empty_min[:faces] = np.where(np.isinf(empty_min[:faces]), by_way_of, empty_min[:faces])
        np.fill_diagonal(empty_min, 0)
    return travel_min, delay_min


def _legs(route: pb.Route, kind: pb.TruckType) -> tuple[float, float]:
    def leg(minutes: float | None, km: float | None, km_per_h: float) -> float:
        return minutes if minutes is not None else math.inf if km is None else 60 * km / km_per_h

    loaded_km = optional(route, "loaded_km")
    empty_km = optional(route, "empty_km", loaded_km)
    return (
        leg(optional(route, "loaded_min"), loaded_km, kind.loaded_km_per_h),
        leg(optional(route, "empty_min"), empty_km, kind.empty_km_per_h or kind.loaded_km_per_h),
    )
