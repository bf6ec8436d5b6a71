"""Systems, their equipment and the results, as plain data. Years are numbered from 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headframe_runtime.run import Objective

Floats = NDArray[np.float64]

OBJECTIVE = Objective("money", maximise=False, name="Lowest present cost")
GRAVITY = 9.81
CLEANER_FRICTION = 0.6


@dataclass(frozen=True)
class Conveyor:
    name: str
    length_m: float
    lift_m: float
    kg_per_s: float
    speed: float
    feed_speed: float
    belt_kg_per_m: float
    idlers_kg_per_m: float
    kg_per_m3: float
    friction: float
    skirt_width_m: float
    skirt_length_m: float
    belt_friction: float
    skirt_friction: float
    cleaner_n: float
    """The scrapers' force against the belt."""
    pulleys_n: float
    efficiency: float
    regenerative: bool


@dataclass(frozen=True)
class Equipment:
    system: str
    name: str
    count: float
    working: float
    price: float
    life_h: float
    life_years: float
    """Either life is infinite if it was not given."""
    h_per_year: float
    cost_per_h: float
    cost_per_year: float
    cost_per_t: float
    fuel_l_per_h: float
    power_kw: float
    conveyor: Conveyor | None
    first: int
    last: int
    salvage: float
    relocation_cost: float
    relocate_every: int | None
    distance_share: float
    already_owned: bool


@dataclass(frozen=True)
class Problem:
    systems: tuple[str, ...]
    equipment: tuple[Equipment, ...]
    conveyors: tuple[Conveyor, ...]
    tonnes: tuple[float, ...]
    rate_t: float
    discount: float
    cash_delay: float
    fuel_price: float
    power_price: float
    co2_price_per_t: float
    fuel_co2_kg_per_l: float
    grid_co2_kg_per_kwh: float


class Resistances(NamedTuple):
    """Newtons, but for the power."""

    main: float
    secondary: float
    special: float
    slope: float
    power_kw: float


class Flows(NamedTuple):
    """Amounts by year."""

    capital: Floats
    replacement: Floats
    operating: Floats
    relocation: Floats
    salvage: Floats
    present: Floats
    fuel_l: Floats
    kwh: Floats
    co2_t: Floats
    replacements: Floats
    relocations: Floats

    @property
    def cost(self) -> Floats:
        return self.capital + self.replacement + self.operating + self.relocation - self.salvage


class Costing(NamedTuple):
    by_equipment: list[Flows]
    by_system: Mapping[str, Flows]
    break_even_year: Mapping[str, int | None]
