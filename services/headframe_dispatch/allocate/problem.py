"""An allocation problem and its plan, as plain data. Periods count from 0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from headframe_dispatch.mine import Array, Mine, Outage
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective
from headframe_runtime.validation import fold

ATTAINMENT = Objective("points", maximise=True, name="Attainment")
FULL_MARKS = 100.0
MOVE_BACK_MIN = 10.0


class Weights(NamedTuple):
    production: float = 1.0
    feed: float = 2.0
    grade: float = 1.0
    move: float = 0.01
    move_back: float | None = None


class Path(NamedTuple):
    period: int
    shovel: int
    face: int
    destination: int
    truck_type: int


@dataclass(frozen=True)
class Plan:
    faces: Array
    """By shovel and period."""
    t: Mapping[Path, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    mine: Mine
    periods: int
    period_min: float
    production_t_per_h: float | None
    weights: Weights
    outages: Sequence[Outage]
    left_faces: frozenset[tuple[int, int]] = frozenset()
    """Each shovel and face that it left before the first period."""

    @property
    def period_h(self) -> float:
        return self.period_min / 60

    @property
    def points_per_shovel_min(self) -> float:
        return FULL_MARKS / (len(self.mine.shovels) * self.periods * self.period_min)

    @property
    def move_back_points(self) -> float:
        given = self.weights.move_back
        return MOVE_BACK_MIN * self.points_per_shovel_min if given is None else given

    def with_moves_dearer(self, move: float, move_back: float) -> "Problem":
        """Multiply the two prices by these factors."""
        weights = self.weights._replace(move=move * self.weights.move, move_back=move_back * self.move_back_points)
        return replace(self, weights=weights)

    @cached_property
    def wanted_t(self) -> float:
        """In a period: the target, or else what the shovels could load."""
        shovels = zip(self.mine.shovels, self.mine.shovel_t_per_h, strict=True)
        return self.period_h * (self.production_t_per_h or sum(each.efficiency * rate for each, rate in shovels))

    @cached_property
    def shovel_up_min(self) -> Array:
        """By shovel and period."""
        return np.array([self._up_min(each.name) for each in self.mine.shovels])

    @cached_property
    def destination_up_min(self) -> Array:
        return np.array([self._up_min(each.name) for each in self.mine.destinations])

    def _up_min(self, name: str) -> Array:
        edges = self.period_min * np.arange(self.periods + 1)
        up_min = np.full(self.periods, self.period_min)
        counted_to = 0.0
        for start_min, end_min in sorted(
            (each.start_min, each.end_min) for each in self.outages if each.equipment == fold(name)
        ):
            if end_min > counted_to:
                up_min -= np.diff(np.clip(edges, max(start_min, counted_to), end_min))
                counted_to = end_min
        return np.where(up_min > 1e-9, up_min, 0.0)

    def fleet_rule(self, index: int) -> Rule:
        kind = self.mine.truck_types[index]
        return Rule(
            "trucks",
            kind.name,
            f"the number of {kind.name} trucks",
            f"mine.truck_types[{index}].count",
            kind.count,
            "trucks",
        )

    def intake_rule(self, index: int) -> Rule:
        place = self.mine.destinations[index]
        field = f"mine.destinations[{index}].max_t_per_h"
        return Rule("max_t_per_h", place.name, f"the most that {place.name} takes", field, place.max_t_per_h, "t/h")

    def bays_rule(self, index: int) -> Rule:
        place = self.mine.destinations[index]
        return Rule(
            "bays",
            place.name,
            f"the number of bays at {place.name}",
            f"mine.destinations[{index}].bays",
            place.bays,
            "bays",
        )

    def shovel_rule(self, index: int) -> Rule:
        shovel = self.mine.shovels[index]
        field = f"mine.shovels[{index}].efficiency_fraction"
        return Rule("shovel_time", shovel.name, f"the working share of {shovel.name}'s time", field, shovel.efficiency)
