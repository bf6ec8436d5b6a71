"""Columns of rock, as running totals from the bottom up. Rock within a slice is uniform."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from headframe.errors import InvalidInput
from headframe_orebody.table import Array

MAX_NUMBERS = 60_000_000
"""Columns, times the slices of the tallest, times realisations."""
ROUNDING = 1e-9


class Heights(NamedTuple):
    """The range of the height of draw."""

    min_m: float = 0.0
    max_m: float = np.inf


class Place(NamedTuple):
    """Points in some columns: the slice that each is in, and how far up it, from 0 to 1."""

    column: Array
    slice: Array
    share: Array

    def of(self, totals: Array) -> Array:
        """Interpolate running totals, whose last two axes are by column and face."""
        below = totals[..., self.column, self.slice]
        above = totals[..., self.column, self.slice + 1]
        return np.asarray(below + self.share * (above - below))


@dataclass(frozen=True)
class Columns:
    """Arrays end in axes by column and face. Face 0 is the floor, and a short column repeats its top."""

    t: Array
    height_m: Array
    value: Array
    """Money, by realisation."""
    metal: Mapping[str, Array]
    """Grade times tonnes, by realisation. A grade that is the same in all has only one."""

    @classmethod
    def of_slices(cls, t: Array, height_m: Array, value: Array, metal: Mapping[str, Array]) -> "Columns":
        return cls(t, height_m, value, metal).mapped(running_total)

    def __len__(self) -> int:
        return len(self.t)

    @property
    def slices(self) -> int:
        return int(self.t.shape[1] - 1)

    @property
    def total_t(self) -> Array:
        return self.t[:, -1]

    @cached_property
    def mean_value(self) -> Array:
        return np.asarray(self.value.mean(axis=0))

    @cached_property
    def t_per_m(self) -> Array:
        return np.asarray(self.total_t / np.maximum(self.height_m[:, -1], ROUNDING))

    def mapped(self, change: Callable[[Array], Array]) -> "Columns":
        metal = {name: change(each) for name, each in self.metal.items()}
        return Columns(change(self.t), change(self.height_m), change(self.value), metal)

    def only(self, columns: Array) -> "Columns":
        return self.mapped(lambda totals: totals[..., columns, :])

    def in_realisations(self, some: slice) -> "Columns":
        metal = {name: each[some] if len(each) > 1 else each for name, each in self.metal.items()}
        return replace(self, value=self.value[some], metal=metal)

    def at_t(self, column: Array, drawn_t: Array) -> Place:
        return _find(self.t, column, drawn_t)

    def at_height(self, height_m: Array) -> Place:
        """Find a height in each column, or its top."""
        return _find(self.height_m, np.arange(len(self)), np.minimum(height_m, self.height_m[:, -1]))

    def cut(self, height_m: Array | float) -> "Columns":
        """Drop the rock above a height in each column."""
        top = self.at_height(np.broadcast_to(height_m, len(self)))
        is_kept = np.arange(top.slice.max(initial=0) + 2) <= top.slice[:, None]
        return self.mapped(lambda totals: np.where(is_kept, totals[..., : is_kept.shape[1]], top.of(totals)[..., None]))

    def merged(self, slices: int) -> "Columns":
        """Make one slice of every so many."""
        faces = np.append(np.arange(0, self.slices, slices), self.slices)
        return self.mapped(lambda totals: totals[..., faces])

    def best_height(self, value: Array, min_m: float) -> tuple[Array, Array]:
        """Return where each column pays best, the lowest on a tie, and what it pays there.

        `value` holds running totals. A column too short for `min_m` pays minus infinity.
        """
        lowest = self.at_height(np.full(len(self), min_m))
        is_low = self.height_m <= min_m
        heights_m = np.where(is_low, min_m, self.height_m)
        worth = np.where(is_low, lowest.of(value)[..., None], value)
        face = worth.argmax(axis=-1)
        pays = np.where(self.height_m[:, -1] >= min_m * (1 - ROUNDING), worth.max(axis=-1), -np.inf)
        return np.minimum(heights_m[np.arange(len(self)), face], self.height_m[:, -1]), pays


def running_total(by_slice: Array) -> Array:
    totals = np.zeros((*by_slice.shape[:-1], by_slice.shape[-1] + 1))
    np.cumsum(by_slice, axis=-1, out=totals[..., 1:])
    return totals


def require_room(columns: int, slices: int, realisations: int, path: str) -> None:
    if columns * slices * realisations > MAX_NUMBERS:
        size = f"{columns:,} columns of {slices:,} slices in {realisations:,} realisations"
        raise InvalidInput.at(path, f"There are {size}, and their product may be {MAX_NUMBERS:,} at most.", "TOO_MANY")


def _find(faces: Array, column: Array, amount: Array) -> Place:
    """An amount at a face is the top of the slice below it. One search serves all, with columns laid end to end."""
    top = np.maximum(faces[:, -1], ROUNDING)
    keys = 2 * np.arange(len(faces))[:, None] + faces / top[:, None]
    wanted = 2 * column + np.clip(amount / top[column], 0, keys[column, -1] - 2 * column)
    above = np.searchsorted(keys.ravel(), wanted) - column * faces.shape[1]
    below = np.clip(above - 1, 0, faces.shape[1] - 2)
    thickness = faces[column, below + 1] - faces[column, below]
    share = (amount - faces[column, below]) / np.where(thickness > 0, thickness, np.inf)
    return Place(column, below, np.clip(share, 0, 1))
