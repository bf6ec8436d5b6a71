"""The best-case and worst-case NPV of each nested pit, and the choice of pushbacks."""

import math
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array


@dataclass(frozen=True)
class Rates:
    mine_t_per_year: float
    plant_t_per_year: float
    discount_fraction: float
    first_year_delay: float
    """Years until the first year's cash arrives."""


@dataclass(frozen=True)
class Slices:
    """What each shell adds on each bench, by shell and then by bench from the top down."""

    tonnes: Array
    ore_t: Array
    value: Array


def best_case(slices: Slices, shells: int, rates: Rates) -> tuple[float, float]:
    """Mine the first shells one after another, each from the top down. Returns the NPV and the years."""
    return _npv(*(each[:shells].ravel() for each in (slices.tonnes, slices.ore_t, slices.value)), rates=rates)


def worst_case(slices: Slices, shells: int, rates: Rates) -> tuple[float, float]:
    """Mine the same pit one whole bench after another."""
    return _npv(*(each[:shells].sum(axis=0) for each in (slices.tonnes, slices.ore_t, slices.value)), rates=rates)


def _npv(tonnes: Array, ore_t: Array, value: Array, *, rates: Rates) -> tuple[float, float]:
    """Take the parcels in order, each evenly mixed, and end a year when either rate is used up."""
    positions = np.arange(len(value) + 1.0)
    years_by_limit = [
        np.append(0, t.cumsum() / rate)
        for t, rate in ((tonnes, rates.mine_t_per_year), (ore_t, rates.plant_t_per_year))
    ]
    cash = np.append(0, value.cumsum())
    npv, at, year = 0.0, 0.0, 0
    while True:
        used = [float(np.interp(at, positions, years)) for years in years_by_limit]
        end = min(_furthest(years, so_far + 1) for years, so_far in zip(years_by_limit, used, strict=True))
        earned = float(np.interp(end, positions, cash) - np.interp(at, positions, cash))
        npv += earned * math.exp(-(year + rates.first_year_delay) * math.log1p(rates.discount_fraction))
        if end >= len(value):
            return npv, year + max(years[-1] - so_far for years, so_far in zip(years_by_limit, used, strict=True))
        at = end
        year = year + 1


def _furthest(running: Array, allowed: float) -> float:
    """Return the last position, in parcels, at which a running total is still within what is allowed."""
    whole = int(np.searchsorted(running, allowed * (1 + 1e-12), side="right")) - 1
    if whole == len(running) - 1:
        return float(whole)
    return whole + max(0.0, float((allowed - running[whole]) / (running[whole + 1] - running[whole])))


def similar_pushbacks(size: Array, count: int) -> list[int]:
    """Return the last shell, from 1, of each pushback, so that the sum of their squared sizes is least."""
    ends = np.append(0.0, size.cumsum())
    squares = np.where(np.tri(len(ends), dtype=bool), np.inf, (ends - ends[:, None]) ** 2)  # From shell i to shell j.
    cost = squares[0]
    previous = []
    for _ in range(min(count, len(size)) - 1):
        through = cost[:, None] + squares
        cost = through.min(axis=0)
        previous.append(through.argmin(axis=0))
    lasts = [len(size)]
    for each in reversed(previous):
        lasts.append(int(each[lasts[-1]]))
    return lasts[::-1] if len(size) else []
