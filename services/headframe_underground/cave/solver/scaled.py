"""The cave in the solver's units, in which a usual drawpoint draws about 1 a period and makes about 1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.problem import Problem

TONNES, MONEY, METAL, FIRST_REALISED = range(4)
"""What is drawn: then comes the metal in each realisation, if there is a grade target."""
ACTIVE, NEW = -2, -1
"""The two counts that follow those amounts, in the totals of a period."""
SHORTEST = 1e-4
"""A short last draw is at least this share of the least rate, so that it counts as a draw."""


class Draws(NamedTuple):
    """The rules for one drawpoint, as the kernels take them. Arrays are by drawpoint."""

    faces: Array
    """Tonnes below each face between slices. A short column repeats its top."""
    slices: Array
    least: Array
    first_most: Array
    """The most that the first draw may be."""
    slope: Array
    intercept: Array
    """With Q drawn so far, one more period reaches at most the least of three lines, slope * Q + intercept."""
    needed: Array
    """The least that it draws in all, if it opens."""
    short_last: bool
    whole_slices: bool

    @property
    def reserve(self) -> Array:
        return self.faces[:, -1]

    def reach(self, d: Array | int, drawn: Array | float) -> Array:
        """Return the most that can have been drawn after one more period, if the column does not end first."""
        lines = self.slope[d] * np.asarray(drawn)[..., None] + self.intercept[d]
        return np.where(np.asarray(drawn) > 0, lines.min(axis=-1), self.first_most[d])


@dataclass(frozen=True)
class Cave:
    problem: Problem
    draws: Draws
    amounts: Array
    """Running totals, by drawpoint, face and amount."""
    t_unit: float
    money_unit: float
    grade_unit: float
    lives: range
    """How many periods a spell may last."""

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def periods(self) -> int:
        return self.problem.periods

    @property
    def is_sliced(self) -> bool:
        return bool(self.amounts.shape[1] > 2)

    def slice_at(self, d: Array, drawn: Array) -> Array:
        """A point at a face is in the slice above it."""
        above = (self.draws.faces[d] <= drawn[:, None]).sum(axis=1)
        return np.asarray(np.clip(above - 1, 0, self.draws.slices[d] - 1))

    def totals(self, plan: Array) -> Array:
        """Add a plan up, by period: the amounts, and then the two counts."""
        _, period, added = self.additions(plan)
        return np.column_stack([np.bincount(period, each, self.periods) for each in added.T])

    def additions(self, plan: Array) -> tuple[Array, Array, Array]:
        """Return the drawpoint and period of each draw, and what it adds to that period's totals."""
        d, period = np.nonzero(plan)
        drawn = plan.cumsum(axis=1)[d, period]
        k = self.slice_at(d, drawn)
        below, above = self.amounts[d, k], self.amounts[d, k + 1]
        so_far = below + (above - below) * ((drawn - below[:, TONNES]) / (above - below)[:, TONNES])[:, None]
        is_new = np.diff(d, prepend=-1) != 0
        taken = so_far - np.where(is_new[:, None], 0, np.roll(so_far, 1, axis=0))
        taken[:, MONEY] -= is_new * self.problem.opening_cost[d] / self.money_unit
        return d, period, np.column_stack([taken, np.ones(len(d)), is_new])


def scaled(problem: Problem, t_unit: float | None = None) -> Cave:
    columns = problem.columns
    none = np.zeros((1, *problem.columns.t.shape))
    metal = columns.metal[problem.grade_column] if problem.grade_column else none
    t_unit = t_unit or float(np.median(np.minimum(problem.draw.most.t, columns.total_t)))
    money_per_t = (
        np.abs(np.diff(columns.mean_value)).sum() + problem.opening_cost.sum()
    ) / columns.total_t.sum() or 1.0
    grade_unit = metal[..., -1].mean(axis=0).sum() / columns.total_t.sum() or 1.0
    realised = metal if problem.target else none[:0]
    amounts = [columns.t, columns.mean_value / money_per_t, metal.mean(axis=0) / grade_unit, *(realised / grade_unit)]

    # Faces with no rock below them are moved to the top, so that every slice has a thickness.
    is_face = np.diff(columns.t, prepend=-1) > 0
    faces = np.sort(np.where(is_face, np.arange(columns.slices + 1), columns.slices), axis=1)
    stacked = np.stack(amounts, axis=-1)[np.arange(len(columns))[:, None], faces] / t_unit
    draws = _draws(problem, np.ascontiguousarray(stacked[..., TONNES]), is_face.sum(axis=1) - 1, t_unit)
    lives = range(problem.shortest_life, max(problem.longest_life, problem.shortest_life) + 1)
    return Cave(problem, draws, stacked, t_unit, t_unit * money_per_t, grade_unit, lives)


def _draws(problem: Problem, faces: Array, slices: Array, t_unit: float) -> Draws:
    """Solve each part of the rate curve for Q', the total after the period, given Q before it.

    steady     Q' - Q <= most
    ramp-up    Q' - Q <= least + Q * (most - least) / (M * W - most),   if M * W > most
    ramp-down  Q' - Q <= least + (W - Q') * (most - least) / ((1 - F) * W)
    """
    draw = problem.draw
    reserve = faces[:, -1]
    least, most = draw.least.t / t_unit, draw.most.t / t_unit
    slope = np.ones((len(faces), 3))
    intercept = np.repeat(most[:, None], 3, axis=1)
    if draw.ramp_up_fraction is not None:
        rises = draw.ramp_up_fraction * reserve > most * (1 + 1e-6)
        slope[rises, 1] += (most - least)[rises] / (draw.ramp_up_fraction * reserve - most)[rises]
        intercept[rises, 1] = least[rises]
    if draw.ramp_down_fraction is not None:
        fall = (most - least) / ((1 - draw.ramp_down_fraction) * reserve)
        slope[:, 2], intercept[:, 2] = 1 / (1 + fall), (least + fall * reserve) / (1 + fall)
    first_most = intercept.min(axis=1) if draw.ramp_up_fraction is None else least

    needed = reserve.copy() if draw.exhaust_all else np.zeros(len(faces))
    if draw.min_height:
        lowest = problem.columns.at_height(np.full(len(faces), draw.min_height.limit)).of(problem.columns.t)
        is_short = problem.columns.height_m[:, -1] < draw.min_height.limit * (1 - 1e-9)
        needed = np.where(is_short, 2 * reserve, np.maximum(needed, lowest / t_unit))
    return Draws(
        faces, slices, least, first_most, slope, intercept, needed, draw.short_last_draw, bool(draw.whole_slices)
    )
