"""A scheduling problem and a plan for it, in the user's units. Periods and destinations are numbered from 0."""

from dataclasses import dataclass

from headframe_openpit.deposit import Deposit
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective

NPV = Objective("money", maximise=True)


@dataclass(frozen=True)
class Capacity:
    name: str
    unit: str
    use: Array
    """By block and destination."""
    floors: tuple[Rule | None, ...]
    """By period."""
    ceilings: tuple[Rule | None, ...]


@dataclass(frozen=True)
class Problem:
    deposit: Deposit
    destinations: tuple[str, ...]
    value: Array
    """By block and destination, undiscounted. NaN where the block may not go."""
    is_ore: Array
    """By block and destination."""
    discount: Array
    """By period, what its money is worth now. It never rises."""
    capacities: tuple[Capacity, ...]
    split_blocks: bool

    @property
    def periods(self) -> int:
        return len(self.discount)

    @property
    def rules(self) -> list[Rule]:
        limits = (rule for each in self.capacities for rule in (*each.floors, *each.ceilings))
        return list(dict.fromkeys(rule for rule in limits if rule))


@dataclass(frozen=True)
class Plan:
    """Parcels: a fraction of a block, sent somewhere in some period. A block with none is not mined."""

    block: Array
    period: Array
    destination: Array
    fraction: Array
