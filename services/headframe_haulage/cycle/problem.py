"""Trucks, rules and hauls as plain data, in metres, seconds, kilograms and newtons unless a name says otherwise."""

from dataclasses import dataclass
from typing import NamedTuple

from headframe_haulage.cycle.network import Array, Network
from headframe_runtime.run import Objective

GRAVITY = 9.81
DESCENT = -0.04
"""Below this grade the downhill speed limit holds."""
JOULES_PER_KWH = 3.6e6
OBJECTIVE = Objective("min", maximise=False, name="Mean cycle time")


class Curve(NamedTuple):
    """Force against speed, in straight lines from rest to at least the top speed. It never rises."""

    speed: Array
    force: Array


@dataclass(frozen=True)
class Truck:
    name: str
    empty_kg: float
    payload_kg: float
    rotating_kg: float
    top_speed: float
    rimpull: Curve
    retarder: Curve
    trolley: Curve | None
    efficiency: float
    fuel_l_per_kwh: float
    idle_l_per_h: float
    battery: bool
    regeneration: float
    auxiliary_kw: float
    load_min: float
    dump_min: float


@dataclass(frozen=True)
class Driving:
    limit: float
    loaded_limit: float
    downhill_limit: float
    acceleration: float
    braking: float
    cornering: float
    traction: float
    step_m: float
    flat_rolling: float
    flat_limit: float
    """With `flat_rolling`, the level road against which every haul's EFH is measured."""


@dataclass(frozen=True)
class Site:
    name: str
    field: str
    node: int
    service_min: float | None = None
    other_min: float = 0.0


class Haul(NamedTuple):
    source: Site
    destination: Site
    truck: Truck

    def __str__(self) -> str:
        return f"{self.truck.name} from {self.source.name} to {self.destination.name}"


@dataclass(frozen=True)
class Problem:
    network: Network
    driving: Driving
    trucks: tuple[Truck, ...]
    pairs: tuple[tuple[Site, Site], ...]
    stops: tuple[Site, ...]
    node_limit: Array
    node_wait_s: Array
    fuel_co2_kg_per_l: float
    grid_co2_kg_per_kwh: float


class Leg(NamedTuple):
    """What one way of a haul adds up to. Work is at the wheels, in joules."""

    length_m: float
    rise_m: float
    seconds: float
    flat_seconds: float
    own_work: float
    trolley_work: float
    braking_work: float


class Trace(NamedTuple):
    """How a leg was driven: its arcs, cut into steps, with the speed at both ends of each."""

    arcs: Array
    step_m: Array
    speed: Array


class Cycle(NamedTuple):
    loaded: Leg
    empty: Leg
    fixed_min: float
    cycle_min: float
    fuel_l: float
    electricity_kwh: float
    regenerated_kwh: float
    co2_kg: float
