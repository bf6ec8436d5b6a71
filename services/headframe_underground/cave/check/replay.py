"""What a plan draws, found by taking each column's slices from the bottom up."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.problem import IDLE, Problem
from headframe_underground.caving.columns import Columns

TOLERANCE = 1e-5
"""Of the greatest rate."""


@dataclass(frozen=True)
class Yield:
    """By realisation and period."""

    cash: Array
    metal: Mapping[str, Array]


@dataclass(frozen=True)
class Replay:
    """Arrays are by drawpoint and period."""

    t: Array
    so_far_t: Array
    height_m: Array
    active: Array
    new: Array
    ceiling_t: Array
    grade: Array | None
    tolerance_t: Array
    """By drawpoint."""
    planned: Yield
    held_out: Yield | None

    @property
    def first_period(self) -> Array:
        """By drawpoint, from 0; the number of periods if it never opens."""
        return np.asarray(np.where(self.new.any(axis=1), self.new.argmax(axis=1), self.t.shape[1]))


def replay(problem: Problem, drawn_t: Array) -> Replay:
    columns = problem.columns
    so_far_t = drawn_t.cumsum(axis=1)
    active = drawn_t > IDLE * problem.draw.least.t[:, None]
    new = active & (active.cumsum(axis=1) == 1)
    sets = [each for each in (columns, problem.held_out) if each is not None]
    yields = [_nothing(each, problem.periods) for each in sets]
    height_m, ceiling_t, metal = np.zeros((3, *drawn_t.shape))
    for d in np.flatnonzero(so_far_t[:, -1] > 0).tolist():
        gone = _gone(columns.t[d], so_far_t[d])
        taken = np.diff(gone, axis=1, prepend=0)  # The share of each slice, in each period.
        for held, got in zip(sets, yields, strict=True):
            got.cash[:] += np.diff(held.value[:, d]) @ taken - problem.opening_cost[d] * new[d]
            for name, totals in held.metal.items():
                got.metal[name][:] += np.diff(totals[:, d]) @ taken
        height_m[d] = np.diff(columns.height_m[d]) @ gone
        ceiling_t[d] = _ceilings_t(problem, d, so_far_t[d], new[d])
        if problem.grade_column:
            metal[d] = np.diff(columns.metal[problem.grade_column][:, d].mean(axis=0)) @ taken
    grade = metal / np.where(active, drawn_t, np.inf) if problem.grade_column else None
    tolerance_t = TOLERANCE * np.minimum(problem.draw.most.t, columns.total_t)
    held_out = None if problem.held_out is None else yields[1]
    return Replay(drawn_t, so_far_t, height_m, active, new, ceiling_t, grade, tolerance_t, yields[0], held_out)


def _gone(faces_t: Array, so_far_t: Array) -> Array:
    """Return the share of each slice that has gone by each period. One with no rock goes once the draw is past it."""
    above_floor_t = so_far_t - faces_t[:-1, None]
    slice_t = np.diff(faces_t)[:, None]
    return np.where(slice_t > 0, np.clip(above_floor_t / np.where(slice_t > 0, slice_t, 1), 0, 1), above_floor_t > 0)


def _nothing(columns: Columns, periods: int) -> Yield:
    metal = {name: np.zeros((len(each), periods)) for name, each in columns.metal.items()}
    return Yield(np.zeros((len(columns.value), periods)), metal)


def _ceilings_t(problem: Problem, d: int, so_far_t: Array, new: Array) -> Array:
    """Interpolate the knots of the rate curve, at what has been drawn by the end of each period."""
    draw = problem.draw
    column_t = problem.columns.total_t[d]
    least_t, most_t = draw.least.t[d], draw.most.t[d]
    ceiling_t = np.full(len(so_far_t), most_t)
    if draw.ramp_down_fraction is not None:
        ceiling_t = np.interp(so_far_t, [draw.ramp_down_fraction * column_t, column_t], [most_t, least_t])
    if draw.ramp_up_fraction is not None:
        if (full_t := draw.ramp_up_fraction * column_t) > most_t:
            ceiling_t = np.minimum(ceiling_t, np.interp(so_far_t, [least_t, full_t], [least_t, most_t]))
        ceiling_t[new] = least_t
    return ceiling_t
