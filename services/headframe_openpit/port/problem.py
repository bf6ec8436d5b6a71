"""Mines, a railway and a port's products, and a plan for them, as plain data. Periods are numbered from 0."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from headframe_openpit.uncertainty.orebody import Orebody
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

COST = Objective("money", maximise=False, name="Cost with penalties")
PORT = "port"
WASTE = 0
"""Destinations are the mine's dump, then the loading areas, then the stockpiles."""
NONE = -1


def ceiling(rule: Rule) -> float:
    """Return a limit that the user may have left out."""
    return math.inf if rule.value is None else rule.value


@dataclass(frozen=True)
class Site:
    """A loading area or a stockpile."""

    name: str
    mine: int
    area: int
    """Where its ore is loaded."""
    haul_cost_per_t: float
    reclaim_cost_per_t: float
    handling_cost_per_t: float
    """Loading at that area, and unloading at the port."""
    limit: Rule
    """On what an area loads in a period, or what a stockpile holds. Its value is None if there is none."""


@dataclass(frozen=True)
class Route:
    name: str
    cost_per_trip: float
    travel_h: float
    passages: Array
    """By segment."""
    areas: tuple[int, ...]


@dataclass(frozen=True)
class Train:
    name: str
    payload_t: float
    cost_per_period: float
    dwell_h: float
    loading_h_per_t: float
    hours: Rule
    fewest_trips: Rule


class Products(NamedTuple):
    names: tuple[str, ...]
    demand_t: Array
    """By period and product."""
    shortfall_penalty_per_t: Array
    excess_penalty_per_t: Array
    least: Array
    """By period, product and element, in per cent; infinite where there is no band."""
    most: Array
    miss_cost: Array
    """For a tonne that is one percentage point out."""


@dataclass(frozen=True)
class Problem:
    orebody: Orebody
    mining_cost_per_t: Array
    """By mine, as are the next two."""
    waste_cost_per_t: Array
    dumps: tuple[Rule, ...]
    mining: dict[tuple[int, int, str], Rule]
    """By period, mine and side."""
    areas: tuple[Site, ...]
    stockpiles: tuple[Site, ...]
    segments: tuple[Rule, ...]
    routes: tuple[Route, ...]
    trains: tuple[Train, ...]
    products: Products
    rank: Array
    """By block: its turn among those that reach a stockpile in the same period."""
    discount: Array
    risk_discount: Array

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def sites(self) -> tuple[Site, ...]:
        """Site i is destination i + 1."""
        return self.areas + self.stockpiles

    @property
    def destinations(self) -> tuple[str, ...]:
        return ("waste", *(each.name for each in self.sites))

    def delivery_cost_per_t(self, site: Site) -> float:
        """From the face to the ship by way of a site, without the trains."""
        at_site = site.haul_cost_per_t + site.reclaim_cost_per_t + site.handling_cost_per_t
        return float(self.mining_cost_per_t[site.mine] + at_site)


class Timetable(NamedTuple):
    trips: Array
    """By period, train and route."""
    loaded_t: Array
    """By loading area as well."""


@dataclass(frozen=True)
class Plan:
    """Arrays by block, with NONE where there is nothing to say."""

    period: Array
    destination: Array
    shipped: Array
    product: Array
    rail: Timetable
