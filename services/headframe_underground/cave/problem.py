"""A cave and its rules. A plan is an array of tonnes, by drawpoint and by period from 0."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective
from headframe_underground.caving.columns import Columns

NPV = Objective("money", maximise=True, name="NPV")
IDLE = 1e-6
"""A draw below this share of the least rate is none."""
Measure = Literal["t", "grade", "active", "new"]


class Rates(NamedTuple):
    """The least or the most that each drawpoint draws in a period."""

    rules: tuple[Rule, ...]
    t_per_unit: Array
    """Of each rule's own unit, which is tonnes or metres."""
    t: Array


@dataclass(frozen=True)
class DrawRules:
    """What holds for one drawpoint, whatever the others do."""

    least: Rates
    most: Rates
    min_life: Rule | None
    max_life: Rule | None
    min_height: Rule | None
    ramp_up_fraction: float | None
    ramp_down_fraction: float | None
    single_peak: Rule | None
    whole_slices: Rule | None
    short_last_draw: bool
    open_all: Rule | None
    exhaust_all: Rule | None

    @property
    def must_open(self) -> Rule | None:
        return self.exhaust_all or self.open_all


class Limit(NamedTuple):
    """A floor or ceiling on the whole cave."""

    rule: Rule
    measure: Measure
    periods: Array
    """Those in which no later row has replaced it."""


class Precedence(NamedTuple):
    rule: Rule
    arcs: Array
    """A row for each predecessor and drawpoint."""


@dataclass(frozen=True, eq=False)
class Direction:
    """One way that the front may travel. Without a front there is one, with no azimuth."""

    azimuth_degrees: float | None
    travelled_m: Array
    """How far the front has gone when it reaches each drawpoint."""
    precedences: tuple[Precedence, ...]
    pairs: Array
    """For the neighbour rules: a row for each drawpoint behind and neighbour ahead."""

    @property
    def arcs(self) -> Array:
        return np.concatenate([np.zeros((0, 2), int), *(each.arcs for each in self.precedences)])


class GradeTarget(NamedTuple):
    grade: float
    shortfall_penalty: float
    """Money for a unit of grade times a tonne."""
    excess_penalty: float


class Clusters(NamedTuple):
    """One pass of the clustering."""

    label: Array
    """By drawpoint, from 0."""
    size: Rule | None


class Source(NamedTuple):
    """All that the block model holds, which the columns cannot exceed."""

    t: float
    metal: Mapping[str, float]


@dataclass(frozen=True)
class Problem:
    names: tuple[str, ...]
    points_m: Array
    columns: Columns
    """In the planning realisations."""
    held_out: Columns | None
    source: Source | None
    grade_column: str | None
    opening_cost: Array
    discount: Array
    """By period."""
    draw: DrawRules
    limits: tuple[Limit, ...]
    directions: tuple[Direction, ...]
    neighbour_rules: tuple[Rule, ...]
    """Each has the name of its field as its kind."""
    target: GradeTarget | None
    clusters: tuple[Clusters, ...]
    adjacent: Array
    """A row for each two drawpoints that are neighbours to the front."""
    radius_m: float
    """How far apart those may be."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def shortest_life(self) -> int:
        return int(self.draw.min_life.limit) if self.draw.min_life else 1

    @property
    def longest_life(self) -> int:
        """No spell can be longer."""
        at_least_rate = np.ceil(self.columns.total_t / self.draw.least.t).max()
        return max(int(min(self.periods, at_least_rate, self.draw.max_life.limit if self.draw.max_life else np.inf)), 1)

    @property
    def shared_rules(self) -> list[Rule]:
        """Those between drawpoints that are numbers, and so can be eased."""
        return [*(each.rule for each in self.limits), *self.neighbour_rules]

    def for_feasibility(self, kept: Container[Rule]) -> "Problem":
        """Return a problem in which nothing is earned, and only some of the shared rules hold."""
        return replace(
            self,
            discount=np.zeros(self.periods),
            target=None,
            limits=tuple(each for each in self.limits if each.rule in kept),
            neighbour_rules=tuple(each for each in self.neighbour_rules if each in kept),
        )

    def by_period(self, measure: Measure, side: str) -> Array:
        """Return a limit in each period; 0 or infinity where there is none."""
        limits = np.full(self.periods, 0.0 if side == "min" else np.inf)
        for each in self.limits:
            if (each.measure, each.rule.side) == (measure, side):
                limits[each.periods] = each.rule.limit
        return limits
