"""A truck-and-shovel mine as plain data. Things refer to each other by their positions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headframe_runtime.validation import fold

Array = NDArray[Any]


@dataclass(frozen=True)
class TruckType:
    name: str
    payload_t: float
    count: int
    efficiency: float


@dataclass(frozen=True)
class Shovel:
    name: str
    face: int
    spot_min: float
    passes: tuple[int, ...]
    """By truck type; 1 if it has no bucket."""
    load_min: tuple[float, ...]
    """By truck type, with spotting."""
    efficiency: float
    materials: frozenset[str]
    move_min: float | None
    relocate_min: float | None


@dataclass(frozen=True)
class Face:
    name: str
    material: str
    grade: Mapping[str, float]
    left_t: float
    predecessors: tuple[int, ...]
    area: str
    max_shovels: int


@dataclass(frozen=True)
class Destination:
    name: str
    materials: frozenset[str]
    bays: int
    dump_min: float
    target_t_per_h: float | None
    max_t_per_h: float | None
    target_grade: Mapping[str, float]
    min_grade: Mapping[str, float]
    max_grade: Mapping[str, float]

    @property
    def elements(self) -> list[str]:
        return sorted({*self.target_grade, *self.min_grade, *self.max_grade})


class Outage(NamedTuple):
    equipment: str
    start_min: float
    end_min: float


@dataclass(frozen=True, eq=False)
class Mine:
    """Places are the faces, then the destinations, then the parks."""

    truck_types: tuple[TruckType, ...]
    shovels: tuple[Shovel, ...]
    faces: tuple[Face, ...]
    destinations: tuple[Destination, ...]
    places: tuple[str, ...]
    travel_min: Array
    """By truck type, from and to: empty towards a face, and loaded away from one. Infinite where there is no way."""
    delay_min: Array
    """By from and to, for each truck that is already on that road."""

    def at(self, faces: Array, left_t: Array) -> "Mine":
        """Return the same mine later on, with its shovels at these faces and so much left of each face."""
        return replace(
            self,
            shovels=tuple(replace(each, face=face) for each, face in zip(self.shovels, faces.tolist(), strict=True)),
            faces=tuple(replace(each, left_t=t) for each, t in zip(self.faces, left_t.tolist(), strict=True)),
        )

    def place_of(self, destination: int) -> int:
        return len(self.faces) + destination

    def takes(self, face: int, destination: int) -> bool:
        return self.faces[face].material in self.destinations[destination].materials

    def may_dig(self, shovel: int, face: int) -> bool:
        locked_to = self.shovels[shovel].materials
        return not locked_to or self.faces[face].material in locked_to

    def move_min(self, shovel: int, start: int, end: int) -> float:
        """Infinite for a move that the shovel cannot make."""
        machine = self.shovels[shovel]
        near = self.faces[start].area == self.faces[end].area
        minutes = machine.move_min if near or machine.move_min is None else machine.relocate_min
        return 0.0 if start == end else math.inf if minutes is None else minutes

    def away_min(self, truck_type: int, face: int, destination: int) -> float:
        """From leaving a face loaded to being back there."""
        place = self.place_of(destination)
        there = self.travel_min[truck_type, face, place]
        back = self.travel_min[truck_type, place, face]
        return float(there + back + self.destinations[destination].dump_min)

    @cached_property
    def shovel_t_per_h(self) -> list[float]:
        """What each shovel loads when it always has a truck, with the fleet's mix of types."""
        counts = np.array([each.count for each in self.truck_types], float)
        counts = counts if counts.any() else counts + 1
        payload_t = counts @ [each.payload_t for each in self.truck_types]
        return [float(60 * payload_t / (counts @ each.load_min)) for each in self.shovels]

    @cached_property
    def positions(self) -> dict[str, tuple[str, int]]:
        """The kind and the position of everything, by its folded name."""
        kinds = {"truck type": self.truck_types, "shovel": self.shovels}
        found = {fold(each.name): (kind, i) for kind, things in kinds.items() for i, each in enumerate(things)}  # type: ignore[attr-defined]
        return found | {fold(name): ("place", index) for index, name in enumerate(self.places)}

    def find(self, kind: str, name: str) -> int | None:
        """Look up a truck type, shovel, place, face or destination."""
        found, index = self.positions.get(fold(name), ("", 0))
        if found == "place" and kind == "face":
            return index if index < len(self.faces) else None
        if found == "place" and kind == "destination":
            return index - len(self.faces) if 0 <= index - len(self.faces) < len(self.destinations) else None
        return index if found == kind else None

    def position(self, kind: str, name: str) -> int:
        """For a name that has been validated."""
        found = self.find(kind, name)
        assert found is not None
        return found
