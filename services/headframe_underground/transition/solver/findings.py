"""The best schedule and the bound so far, for each floor in each mode."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from headframe_underground.transition.problem import Mode, Plan
from headframe_underground.transition.solver.blocks import plan_of
from headframe_underground.transition.solver.units import Schedule, Units

NOISE = 1e-7
"""A schedule must be better by this share to replace another, so that the checker ranks them in the same way."""


class Case(NamedTuple):
    """With no pit, the only case is underground only."""

    floor: int
    mode: Mode


@dataclass(frozen=True, eq=False)
class Found:
    units: Units
    schedule: Schedule
    given: Plan | None = None
    """The user's own plan, if that is where the schedule is from."""

    @property
    def npv(self) -> float:
        return self.schedule.npv

    @property
    def floor(self) -> int:
        return self.units.design.floor

    def plan(self) -> Plan:
        return self.given or plan_of(self.units, self.schedule)

    def beats(self, other: "Found | None") -> bool:
        return other is None or self.npv > other.npv + NOISE * (1 + abs(other.npv))


@dataclass(frozen=True)
class Findings:
    """It is replaced and never changed, so that another thread can report on it."""

    best: Found
    found: Mapping[Case, Found]
    """A case that has not been tried is absent."""
    bounds: Mapping[Case, float]

    @property
    def bound(self) -> float:
        return max([self.best.npv, *self.bounds.values()])

    def best_of(self, cases: Iterable[Case]) -> Case | None:
        """Of equals, the first is taken."""
        chosen = None
        for case in filter(self.found.__contains__, cases):
            if chosen is None or self.found[case].beats(self.found[chosen]):
                chosen = case
        return chosen

    def in_mode(self, mode: Mode) -> list[Case]:
        """List a mode's cases from the top down, with no pit first if it allows that."""
        alone = Mode.UNDERGROUND_ONLY
        return [each for each in self.bounds if each.mode == mode or (each.mode == alone and mode.allows(alone))]

    def at_floor(self, floor: int) -> list[Case]:
        return [each for each in self.bounds if each.floor == floor]

    def with_schedule(self, new: Found) -> "Findings":
        """A schedule counts in every mode that it fits."""
        fitted = (Case(new.floor, mode) for mode in new.units.modes_of(new.schedule))
        better = {case: new for case in fitted if case in self.bounds and new.beats(self.found.get(case))}
        return replace(self, best=new if new.beats(self.best) else self.best, found={**self.found, **better})

    def with_bound(self, case: Case, bound: float) -> "Findings":
        """A bound holds for the narrower modes too."""
        narrower = (each for each in self.at_floor(case.floor) if case.mode.allows(each.mode))
        return replace(self, bounds={**self.bounds, **{each: min(bound, self.bounds[each]) for each in narrower}})
