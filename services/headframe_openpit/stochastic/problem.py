"""A mining complex and a plan for it, as plain data. Periods are numbered from 0."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headframe_openpit.uncertainty.orebody import Orebody
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

VALUE = Objective("money", maximise=True, name="NPV less penalties")
WASTE = 0
"""Destinations are the dump, then the plants, then the stockpiles."""
FEED_T, MILL_H, HEAD_GRADE = range(3)
"""A plant's rows of targets. There is a head grade for each metal."""
EMPTY_T = 1e-6


@dataclass(frozen=True)
class Plant:
    """Its arrays are by material."""

    name: str
    cost_per_t: Array
    h_per_t: Array
    recovery: Array
    """By material and metal."""
    curves: tuple[Array, ...]
    """By metal: head grades, and the factors on recovery there. With no curve there is one point, at 1."""


@dataclass(frozen=True)
class Stockpile:
    name: str
    plant: int
    reclaim_cost_per_t: float
    capacity_t: float
    opening_t: float
    opening_grade: Array
    opening_material: int
    capacity: Rule


@dataclass(frozen=True)
class Targets:
    """By period and row. The rows are each mine, all mines, and then each plant's. Costs are not discounted."""

    least: Array
    most: Array
    shortfall_penalty: Array
    excess_penalty: Array
    cells: dict[Rule, Array]
    """Flags where each of the user's limits holds."""


class Sample(NamedTuple):
    """One scenario. Grades are by metal and block."""

    grade: Array
    seen: Array
    """What grade control takes the grade to be."""
    material: Array


@dataclass(frozen=True)
class Problem:
    orebody: Orebody
    seen: Array
    material: Array
    """By realisation and block."""
    materials: tuple[str, ...]
    grade_units: tuple[str, ...]
    worth: Array
    """By metal: money for one tonne at a grade of 1, all recovered."""
    mining_cost_per_t: Array
    """By block, before its material's."""
    material_cost_per_t: Array
    haul_cost_per_t: Array
    """By mine and destination."""
    allowed: Array
    """By mine, material and destination."""
    plants: tuple[Plant, ...]
    stockpiles: tuple[Stockpile, ...]
    targets: Targets
    discount: Array
    risk_discount: Array
    planning: Array
    """The realisation of each mine in each scenario."""
    most_clusters: int

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def destinations(self) -> tuple[str, ...]:
        return ("waste", *(each.name for each in self.plants), *(each.name for each in self.stockpiles))

    @property
    def tier(self) -> Array:
        """By destination. With one metal, a higher grade never goes to a lower tier."""
        return np.array([0] + [2] * len(self.plants) + [1] * len(self.stockpiles))

    @property
    def judging(self) -> Array:
        """The scenarios of the headline figures. Mines are not crossed in these, so that they stay independent."""
        return np.repeat(self.orebody.judged[:, None], len(self.orebody.mines), axis=1)

    def row(self, plant: int, measure: int) -> int:
        return len(self.orebody.mines) + 1 + plant * (HEAD_GRADE + len(self.worth)) + measure

    def sample(self, scenario: Array, blocks: Array) -> Sample:
        at = scenario[self.orebody.mine[blocks]] * len(self.orebody.blocks) + blocks
        grade = self.orebody.grade.reshape(len(self.worth), -1).take(at, axis=1)
        seen = grade if self.seen is self.orebody.grade else self.seen.reshape(len(self.worth), -1).take(at, axis=1)
        return Sample(grade, seen, self.material.ravel()[at].astype(np.intp))


class Clusters(NamedTuple):
    """Arrays by cluster; the last two are by metal as well."""

    mine: Array
    material: Array
    centre: Array
    scale: Array


class Policy(NamedTuple):
    clusters: Clusters
    route: Array
    """The destination by period and cluster, or -1 where a user's plan gives none."""


@dataclass(frozen=True)
class Plan:
    """The first four are by parcel: a block, or in a user's schedule a part of one."""

    block: Array
    period: Array
    fraction: Array
    destination: Array | None
    policy: Policy | None
    """With neither this nor destinations, a block goes straight to where its grade pays best."""
    floor: Array
    """By period and stockpile: the margin a tonne under which it is not reclaimed."""

    @property
    def routed(self) -> bool:
        return self.policy is not None or self.destination is not None
