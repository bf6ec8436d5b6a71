"""Mines with simulated grades, and the charges for an awkward sequence."""

from dataclasses import dataclass, replace

import numpy as np

from headframe_orebody.blocks import Blocks
from headframe_orebody.slopes import Precedence
from headframe_orebody.table import Array


@dataclass(frozen=True)
class Smoothness:
    radius_m: float = 0.0
    penalty_per_neighbour: float = 0.0
    sink_benches: int = 0
    """A block this many benches above another should go in an earlier period. 0 is no limit."""
    sink_penalty_per_block: float = 0.0


@dataclass(frozen=True)
class Orebody:
    blocks: Blocks
    precedence: Precedence
    tonnes: Array
    mines: tuple[str, ...]
    mine: Array
    """By block."""
    attributes: tuple[str, ...]
    grade: Array
    """By attribute, realisation and block."""
    numbers: tuple[int, ...]
    """What the user calls each realisation."""
    planned: int
    """So many realisations are planned on, and those after them are held out."""
    smoothness: Smoothness

    @property
    def held_out(self) -> int:
        return len(self.numbers) - self.planned

    @property
    def judged(self) -> Array:
        """The realisations that the headline figures come from."""
        return np.arange(self.planned, len(self.numbers)) if self.held_out else np.arange(self.planned)

    def on_the_mean(self) -> "Orebody":
        """Return the single model that usual practice plans on: the mean of the planning realisations."""
        grade = self.grade[:, : self.planned].mean(axis=1, keepdims=True)
        return replace(self, grade=grade, numbers=(1,), planned=1)
