"""Designs to choose from, and how each is valued."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.run import Objective
from headframe_underground.caving.columns import Columns, Heights

VALUE = Objective("money", maximise=True, name="Discounted value")
MAX_PERIODS = 200
"""Rock that is not drawn by then is left."""


class Design(NamedTuple):
    level_m: float
    spacing: str
    opening_cost: float
    depth_cost: float


@dataclass(frozen=True)
class Site:
    """The columns of one design that might pay, in the order in which the front reaches them."""

    names: list[str]
    points_m: Array
    columns: Columns


class Draws(NamedTuple):
    """A row for each draw of a schedule, by period. Periods count from 0."""

    column: Array
    period: Array
    t: Array


class Plan(NamedTuple):
    height_m: Array
    """By column; 0 for one that is left."""
    draws: Draws | None
    """Only with drawpoints."""


@dataclass(frozen=True)
class Problem:
    designs: tuple[Design, ...]
    """The most promising first."""
    site: Callable[[Design], Site]
    """Gathers a design's columns. They are too large to keep for every design."""
    has_drawpoints: bool
    has_tonnes: bool
    heights: Heights
    draw_m_per_period: float
    max_t_per_period: float
    discount_fraction: float
    cash_delay: float
    measure: Literal["mean", "p10", "fixed_plan"]

    def objective(self, adapted: Array, fixed: Array) -> float:
        """Both are a design's values by realisation."""
        return float(
            {"mean": adapted.mean(), "p10": np.quantile(adapted, 0.1), "fixed_plan": fixed.mean()}[self.measure]
        )
