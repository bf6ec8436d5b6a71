"""What is to be cut, and how. Arrays are by block, in the model's row order."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from headframe_orebody.grid import Grid
from headframe_orebody.table import Array

MAX_BLOCKS = 2_000_000
MAX_PUSHBACK = 1000
MAX_ROCK_TYPES = 50


@dataclass(frozen=True)
class Phasing:
    pushbacks: int = 4
    revenue_factors: tuple[float, ...] = ()
    """Empty for those of `openpit shells`."""
    given: Array | None = None
    """The user's own pushbacks, 0 outside the pit. They override the rest."""


@dataclass(frozen=True)
class Cutting:
    min_blocks: int = 10
    target_blocks: int = 20
    max_blocks: int = 30
    distance_weight: float = 1.0
    grade_weight: float = 1.0
    rock_weight: float = 1.0
    destination_weight: float = 1.0
    outline_weight: float = 0.4


@dataclass(frozen=True)
class Ground:
    """The blocks as the clustering sees them. Codes are any whole numbers."""

    grid: Grid
    pushback: Array
    """From 1 in each pit, and 0 outside the pits."""
    grades: Mapping[str, Array] = field(default_factory=dict)
    rock: Array | None = None
    destination: Array | None = None
    """Where each block pays best on its own."""
    pit: Array | None = None


class Cuts(NamedTuple):
    """Each block's numbers, from 1, or 0 outside the pits.

    Ours run without gaps: bench-phases by pit, then by pushback, then from the top down, and cuts by bench-phase.
    """

    bench_phase: Array
    cut: Array
