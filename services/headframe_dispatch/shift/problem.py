"""An underground shift and its plan, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

METAL, COST, LOADERS, TRUCKS = range(4)
OBJECTIVES = (
    Objective("g", maximise=True, name="Metal"),
    Objective("money", maximise=False, name="Haul cost"),
    Objective("loaders", maximise=False, name="Loaders used"),
    Objective("trucks", maximise=False, name="Trucks used"),
)
SHORTFALL = Objective("% off target", maximise=False, name="Weighted shortfall")

Trips = Sequence[tuple[int, int]]
"""A truck and a level for each trip, in order."""


class Goal(NamedTuple):
    which: int
    target: float | None = None
    weight: float = 1.0
    tolerance: float = 0.0


class Level(NamedTuple):
    name: str
    supply_t: float
    grade_g_per_t: float
    closed: bool


class TruckType(NamedTuple):
    name: str
    payload_t: float
    load_min: float


class Truck(NamedTuple):
    name: str
    kind: int
    free_min: float
    """The end of the shift, if it is broken."""


class Haul(NamedTuple):
    cycle_min: float
    cost: float


@dataclass(frozen=True)
class Problem:
    goals: Sequence[Goal]
    shift_min: float
    elapsed_min: float
    loaders: int | None
    hoist_t: float | None
    levels: Sequence[Level]
    truck_types: Sequence[TruckType]
    trucks: Sequence[Truck]
    hauls: Mapping[tuple[int, int], Haul]
    """By level and truck type."""
    done: Trips

    def scale_of(self, goal: Goal) -> float:
        """What a shortfall is measured against: the target, or for a target of 0 the most that the goal could be."""
        dearest = max((each.cost / each.cycle_min for each in self.hauls.values()), default=0)
        loaders = min(len(self.levels), len(self.levels) if self.loaders is None else self.loaders)
        return (
            goal.target
            or (0, dearest * self.shift_min * len(self.trucks), loaders, len(self.trucks))[goal.which]
            or 1.0
        )

    def hoist_rule(self) -> Rule:
        return Rule("hoist_t", "", "the capacity of the hoist", "hoist_t", self.hoist_t, "t")

    def loaders_rule(self) -> Rule:
        return Rule("loaders", "", "the number of loaders", "loaders", self.loaders, "loaders")

    def supply_rule(self, index: int) -> Rule:
        level = self.levels[index]
        return Rule(
            "supply_t", level.name, f"the supply of {level.name}", f"levels[{index}].supply_t", level.supply_t, "t"
        )
