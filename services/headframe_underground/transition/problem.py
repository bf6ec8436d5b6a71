"""A deposit, two ways to mine it, a design for one pit floor, and a plan.

Heights are in layers of blocks, from 0 at the bottom of the model, and periods are from 0. A pit's floor is the lowest
layer that it may take, so the number of layers stands for no pit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from headframe_orebody.blocks import Blocks
from headframe_orebody.grid import Grid
from headframe_orebody.kinds import Kinds
from headframe_orebody.slopes import Precedence
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

NPV = Objective("money", maximise=True, name="NPV")
PIT = 0
UNDERGROUND = 1
METHOD_NAMES = "pit", "underground"
NO_BIN = -1
"""The grade bin of a pit block that does not pay to treat."""


class Mode(IntEnum):
    """Numbered as in the contract, with the narrowest first."""

    PIT_ONLY = 1
    UNDERGROUND_ONLY = 2
    PIT_FIRST = 3
    UNDERGROUND_FIRST = 4
    SIMULTANEOUS = 5

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")

    def allows(self, other: "Mode") -> bool:
        """Whether every plan of another mode is also a plan of this one."""
        return self in (other, Mode.SIMULTANEOUS) or other <= Mode.UNDERGROUND_ONLY < self


class Activity(IntEnum):
    """Numbered as in the contract."""

    PIT_MINING = 1
    STOPING = 2
    DEVELOPMENT = 3
    PROCESSING = 4


class Method(NamedTuple):
    capital: float
    lead: Rule
    dilution: float
    recovery: float
    cost: Array
    """Money to mine each block, without treating it."""

    @property
    def lead_periods(self) -> int:
        return int(self.lead.limit)

    @property
    def feed_per_t(self) -> float:
        """Tonnes at the plant for each tonne of ore in place."""
        return self.recovery * (1 + self.dilution)


class Stoping(NamedTuple):
    """How the underground mine is laid out and worked."""

    cells: tuple[int, int, int]
    """Of a stope, along z, y and x."""
    portal_m: float
    gradient: float | None
    drive_m_per_stope: float
    cost_per_m: float
    districts: Kinds
    overhand: bool
    sills: Rule


class Capacity(NamedTuple):
    name: str
    activity: Activity
    district: int | None
    rules: tuple[Rule, ...]
    """The ceiling that holds in each period."""


class Window(NamedTuple):
    column: str
    realised: Array
    """Grades, by realisation and block. One that is not simulated has a single row."""
    grade: Array
    """Their mean."""
    rules: tuple[Rule, ...]


@dataclass(frozen=True)
class Problem:
    blocks: Blocks
    grid: Grid
    precedence: Precedence
    tonnes: Array
    realised: Array
    """What the plant would get for all of each block's metal, by realisation and block."""
    grades: Mapping[str, Array]
    plant: str
    plant_cost_per_t: float
    discount: Array
    """What one unit of each period's cash is worth today."""
    methods: tuple[Method, Method]
    stoping: Stoping
    pillar: Rule
    pillar_layers: int
    modes: tuple[Mode, ...]
    given_floors: tuple[int, ...]
    pushbacks: int
    given_pushback: Array | None
    """By block, from 1, and 0 outside the pit."""
    bins: int
    capacities: tuple[Capacity, ...]
    windows: tuple[Window, ...]

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def no_pit(self) -> int:
        return self.grid.shape[0]

    @cached_property
    def layer(self) -> Array:
        return self.grid.bench()

    @cached_property
    def revenue(self) -> Array:
        return self.realised.mean(axis=0)  # type: ignore[no-any-return]

    def base_m(self, layer: int) -> float:
        """Return the elevation of the bottom of a layer."""
        return round(self.grid.origin_m[2] + self.grid.size_m[2] * (float(layer) - 0.5), 6)

    def depth_m(self, floor: int) -> float:
        return self.grid.size_m[2] * float(self.no_pit - floor)


class Pit(NamedTuple):
    """By block of the pit. A bench of one pushback is a bench-phase."""

    block: Array
    pushback: Array
    """From 0."""
    bin: Array


class Stopes(NamedTuple):
    """By stope, but for the last two. Those of one level, district and bin are a group."""

    corner: Array
    """Its first cell, along z, y and x."""
    level: Array
    district: Array
    bin: Array
    block: Array
    """All the blocks in stopes."""
    stope: Array
    """That each of those is in."""


class Level(NamedTuple):
    """The layers from `floor` up to, but not with, `top`."""

    floor: int
    top: int


class Heading(NamedTuple):
    """The decline down to the level with this floor or, given a district, its drives there."""

    floor: int
    district: int | None


@dataclass(frozen=True)
class Design:
    """All that may be mined with one pit floor. It is part of the problem: bounds are for plans that follow one."""

    floor: int
    pit: Pit
    stopes: Stopes
    levels: tuple[Level, ...]
    """Those with stopes, from the top down."""
    headings: Mapping[Heading, float]
    """Their lengths in metres, from the top down with the decline first. None is of no length."""


class Advance(NamedTuple):
    heading: Heading
    period: int
    length_m: float


class Moves(NamedTuple):
    """By row: a share of one block, mined one way in one period, and treated or not."""

    block: Array
    period: Array
    method: Array
    treated: Array
    fraction: Array


class Plan(NamedTuple):
    floor: int
    moves: Moves
    advances: tuple[Advance, ...]
    starts: tuple[int | None, ...]
    """By method: when its capital is paid, if ever."""
    sills: tuple[int, ...]
    """The floors of the levels that are left as sill pillars."""
