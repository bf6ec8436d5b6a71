"""A scheduling problem and a plan for it, in the user's units. Periods and destinations are numbered from 0.

Arrays "by row" have an entry for each block, and then one for each stockpile's opening stock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from headframe_openpit.deposit import Deposit
from headframe_orebody.kinds import Kinds
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

NPV = Objective("money", maximise=True, name="NPV less any penalties")
ByPeriod = tuple[Rule | None, ...]


@dataclass(frozen=True)
class Capacity:
    name: str
    unit: str
    use: Array
    """By row and destination, of rock that comes straight from the pits."""
    floors: ByPeriod
    ceilings: ByPeriod
    changes: ByPeriod
    """On the difference from the period before."""
    reclaimed: Mapping[int, Array]
    """Like `use`, for each stockpile whose reclaim counts."""
    placed: Array
    """By by-product and destination, 1 if its tonnes count."""


@dataclass(frozen=True)
class Window:
    destination: int
    column: str
    counted: str
    """In words; empty if all rock is."""
    tonnes: Array
    """By row; 0 for rock that does not count."""
    grade: Array
    periods: range
    direct_only: bool
    floor: Rule | None
    ceiling: Rule | None


@dataclass(frozen=True)
class Stockpile:
    destination: int
    feeds: tuple[int, ...]
    opening: int
    """Its row."""
    capacity: Rule | None
    reclaim_cost_per_t: Array
    """By destination, with the haul."""
    bins: int
    wait: int
    """The fewest periods that rock stays."""
    hold: int | None
    """The most, if it is timed."""
    emptied: Rule | None
    recovery_loss: float


@dataclass(frozen=True)
class Ground:
    """A pit or a pushback, on whose end something waits."""

    name: str
    blocks: Array
    """A flag for each."""


@dataclass(frozen=True)
class Dump:
    destination: int
    capacity: Rule | None
    void: Ground | None
    swell: float
    room: Rule | None
    """That it holds no more than its void, once that is finished."""


@dataclass(frozen=True)
class Pit:
    ground: Ground
    first: Rule | None
    last: Rule | None
    predecessors: tuple[tuple[Ground, Rule], ...]


@dataclass(frozen=True)
class ByProduct:
    name: str
    plant: int
    made_t: Array
    """By row."""
    dumps: tuple[int, ...]
    cost_per_t: float


@dataclass(frozen=True)
class Market:
    """Prices and recoveries by period, which correct the values that the request's own give."""

    metal: Array
    """By row and metal, tonnes times grade."""
    price: Array
    """By period and metal, net, for a unit of `metal`."""
    recovery: Array
    """By period, destination and metal."""
    base: Array
    """By destination and metal, the price times the recovery that the values assume."""


@dataclass(frozen=True)
class Phases:
    """By block. Numbers are from 1, and 0 outside the pushbacks."""

    pushback: Array
    """Within its pit."""
    chain: Array
    """The same, but numbered over all pits."""
    bench_phase: Array
    cut: Array
    parcel: Array
    """The part of a cut that is of one rock type and source, and so travels together."""
    selective: bool


@dataclass(frozen=True)
class Shape:
    benches: Rule | None = None
    width: Rule | None = None
    width_cells: tuple[int, int] = (1, 1)
    """Along y and x."""
    pushbacks: Rule | None = None


class Policy(NamedTuple):
    """By period. Rock goes straight to a plant from `cutoff`, and to a stockpile from `stocked` up to that."""

    cutoff: Array
    stocked: Array


class FixedCosts(NamedTuple):
    per_period: float = 0.0
    capital: float = 0.0
    closure: float = 0.0


class Variance(NamedTuple):
    penalty: Array
    """By row, for treating it."""
    discount: Array


class Trial(NamedTuple):
    model: Literal["bins", "l_bound", "l_average"]
    bins: int


@dataclass(frozen=True)
class Problem:
    deposit: Deposit
    destinations: tuple[str, ...]
    value: Array
    """By row and destination: for mining a block and sending it there, undiscounted. NaN where it may not go."""
    earned: Array
    """The same without the haul, and wherever it could be reclaimed to. Reclaim earns the difference of two."""
    is_ore: Array
    is_plant: Array
    """By destination."""
    tonnes: Array | None
    grades: Mapping[str, Array]
    """By row: the metals, and the windows' columns."""
    discount: Array
    """By period, what its money is worth now. It never rises."""
    capacities: tuple[Capacity, ...]
    split_blocks: bool
    pit: Kinds
    source: Kinds
    stockpiles: tuple[Stockpile, ...] = ()
    windows: tuple[Window, ...] = ()
    dumps: tuple[Dump, ...] = ()
    pits: tuple[Pit, ...] = ()
    by_products: tuple[ByProduct, ...] = ()
    goals: Mapping[Rule, float] = field(default_factory=dict)
    """The rules that may be broken, each with its penalty for a unit."""
    market: Market | None = None
    phases: Phases | None = None
    shape: Shape = Shape()
    mine_all: Rule | None = None
    grade_column: str = ""
    sorting_grade: Array | None = None
    """By block, in `grade_column`: its own, or its parcel's mean."""
    policy: Policy | None = None
    fixed: FixedCosts = field(default_factory=FixedCosts)
    variance: Variance | None = None
    trials: tuple[Trial, ...] = ()
    cash_delay: float = 1.0
    """How far into its period cash arrives."""

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def blocks(self) -> int:
        return len(self.deposit.blocks)

    @property
    def stockpile_names(self) -> list[str]:
        return [self.destinations[each.destination] for each in self.stockpiles]

    @property
    def weights_t(self) -> Array:
        """The tonnes, for options that cannot be had without them."""
        assert self.tonnes is not None
        return self.tonnes

    @property
    def has_only_capacities(self) -> bool:
        """Whether each block's value and use of capacities tell all, whatever happens to the others."""
        timed = [each for pit in self.pits for each in (pit.first, pit.last, *pit.predecessors)]
        filling = [each for dump in self.dumps for each in (dump.capacity, dump.void)]
        steady = [each for capacity in self.capacities for each in capacity.changes]
        site = self.stockpiles, self.windows, self.by_products, self.goals, self.phases, self.mine_all, self.policy
        money = self.market, self.variance, *self.fixed
        return not any([*timed, *filling, *steady, *site, *money]) and self.shape == Shape()

    @property
    def rules(self) -> list[Rule]:
        limits = (rule for each in self.capacities for rule in (*each.floors, *each.ceilings))
        return list(dict.fromkeys(rule for rule in limits if rule))


class Reclaim(NamedTuple):
    period: int
    stockpile: int
    bin: int
    """From 1. In a timed stockpile, the period from 1 in which its rock came. Opening stock is then in bin 0."""
    destination: int
    t: float


class Placement(NamedTuple):
    period: int
    by_product: int
    destination: int
    t: float


@dataclass(frozen=True)
class Plan:
    """Parcels: a fraction of a block, sent somewhere in some period. A block with none is not mined."""

    block: Array
    period: Array
    destination: Array
    fraction: Array
    bin: Array | None = None
    """Where it goes to a stockpile that is not timed. None: the first."""
    reclaims: Sequence[Reclaim] = ()
    placements: Sequence[Placement] = ()

    def bins(self) -> Array:
        return np.ones(len(self.block), np.intp) if self.bin is None else self.bin

    def until(self, period: int) -> "Plan":
        """Leave out a period and all after it."""
        kept = self.period < period
        return Plan(
            self.block[kept],
            self.period[kept],
            self.destination[kept],
            self.fraction[kept],
            self.bins()[kept],
            [each for each in self.reclaims if each.period < period],
            [each for each in self.placements if each.period < period],
        )
