"""Machines, work and plans as plain data. Periods are numbered from 1."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

OBJECTIVE = Objective("money", maximise=False, name="Present cost")


@dataclass(frozen=True, eq=False)
class Machine:
    name: str
    price: float
    life_h: float
    cost_per_h: float
    cost_per_year: float
    salvage: float
    resale: float
    period_h: float
    """The operating hours that one gives in a period, and ages by."""
    max_count: Rule | None


@dataclass(frozen=True, eq=False)
class Loader(Machine):
    bucket_m3: float
    """As filled."""
    pass_min: float


@dataclass(frozen=True, eq=False)
class Truck(Machine):
    payload_t: float
    body_m3: float
    exchange_min: float
    dump_min: float


class Way(NamedTuple):
    """A loader and a truck that can work a haul."""

    loader: Loader
    truck: Truck
    loose_t_per_m3: float
    travel_min: float
    fuel_l: float
    passes: int | None
    load_min: float | None
    """This and `passes` are the user's, where given."""


@dataclass(frozen=True, eq=False)
class Job:
    """One haul in one period."""

    period: int
    haul: str
    t: float
    ways: tuple[Way, ...]


class Owned(NamedTuple):
    name: str
    machine: Machine
    units: int
    age_h: float
    field: str


@dataclass(frozen=True)
class Problem:
    periods: int
    period_years: float
    loaders: tuple[Loader, ...]
    trucks: tuple[Truck, ...]
    jobs: Mapping[tuple[int, str], Job]
    owned: tuple[Owned, ...]
    bunching: float
    min_pass: float
    fuel_price: float
    discount: float
    cash_delay: float
    shift_h: float
    year_h: float
    """Both are productive hours."""

    @property
    def machines(self) -> tuple[Machine, ...]:
        return *self.loaders, *self.trucks


class Batch(NamedTuple):
    machine: Machine
    units: int
    first: int
    last: int
    owned: Owned | None = None


class Assignment(NamedTuple):
    period: int
    haul: str
    loader: Loader
    truck: Truck
    t: float
    loader_h: float
    truck_h: float


class Plan(NamedTuple):
    batches: tuple[Batch, ...]
    assignments: tuple[Assignment, ...]


class Match(NamedTuple):
    """How a loader fills a truck on one haul."""

    way: Way
    bucket_t: float
    passes: int
    payload_t: float
    load_min: float
    cycle_min: float


class Sizing(NamedTuple):
    """One loader with some trucks. Outputs are tonnes an hour."""

    haul: str
    match: Match
    trucks: int
    match_factor: float
    queue_min: float
    output: float
    clockwork: float
    random: float
    owning_per_t: float
    operating_per_t: float
