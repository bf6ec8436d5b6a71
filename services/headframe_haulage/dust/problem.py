"""A site's figures and the results, as plain data."""

from dataclasses import dataclass
from typing import NamedTuple

from headframe_runtime.run import Objective

OBJECTIVE = Objective("money/day", maximise=False, name="Cost of plain water")


@dataclass(frozen=True)
class Treatment:
    name: str
    l_per_m2: float
    interval_h: float | None
    laboratory_agent: str
    concentration: float = 0.0
    price_per_m3: float = 0.0
    dose_kg_per_m3: float = 0.0
    price_per_t: float = 0.0


@dataclass(frozen=True)
class Problem:
    area_m2: float
    treated_h: float
    water_interval_h: float
    water_price: float
    truck_m3: float
    truck_cycle_min: float
    truck_cost_per_h: float
    treatments: tuple[Treatment, ...]
    """Water is the first."""
    celsius: float | None
    retention_percent: float


class Amounts(NamedTuple):
    solution_m3: float
    water_m3: float
    product_m3: float
    product_t: float
    truck_h: float
    cost: float


class Outcome(NamedTuple):
    application_cost: float
    break_even_h: float
    daily: Amounts | None
