"""What a tonne of rock is worth in each year once capacity has a price, and the bound that follows from that.

Charge any prices for the use of the stages, and pay the mine back for all the capacity that it has. No policy that
keeps the capacities is worse off. But the years no longer compete, so each tonne simply goes where it pays best, and
each pushback to its best year. That is a Lagrangian bound, and it is valid whatever the prices are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headframe_openpit.cutoff.solver.curves import ORE, PILE_PRODUCT, PRODUCT, Curves
from headframe_orebody.table import Array


class Windows(NamedTuple):
    """The earliest and latest year in which each pushback ends. The last pushback's is the end of the mine's life."""

    first: Array
    last: Array

    def split(self, pushback: int, year: int) -> tuple["Windows", "Windows"]:
        """It ends by this year, and so do all before it; or after this year, and so do all that follow."""
        first, last = self.first.copy(), self.last.copy()
        last[: pushback + 1] = np.minimum(last[: pushback + 1], year)
        first[pushback:] = np.maximum(first[pushback:], year + 1)
        return Windows(self.first, last), Windows(first, self.last)

    def starts(self) -> Array:
        return np.append(0, self.first[:-1])


class Modes(NamedTuple):
    """Ways to work a pushback in a year. Cut-offs are positions in the table; with no pile the two are equal."""

    pushback: Array
    year: Array
    cutoff: Array
    lowest: Array


@dataclass(frozen=True)
class Prices:
    """Present values by year of mining, net of what capacity costs, and over what dumping the tonne would cost."""

    curves: Curves
    rock: Array
    """Of mining a tonne and dumping it."""
    feed: Array
    """Two rows: of a tonne fed, and of a unit of product from it."""
    pile: Array
    """The same for a tonne stocked. It is 0 in years from which a pile would come back too late."""
    may_stock: Array
    open_year: Array
    """Of all the capacity of a whole year, less the fixed cost."""

    @classmethod
    def at(cls, curves: Curves, stage_price: Array) -> "Prices":
        """`stage_price` is by stage and then by year: a present value for each unit used, and 0 without a limit."""
        terms = curves.problem
        pile = curves.problem.stockpile
        years = curves.problem.max_years
        discount = (1 + terms.discount_fraction) ** -np.arange(1.0, years + 1)
        dumping = discount * terms.reject_cost_per_t
        feed = np.array([-discount * terms.ore_cost_per_t, discount * terms.net_price[:years]]) - stage_price[1:]
        may_stock = np.arange(years) < (years - pile.hold_years if pile else 0)
        stocked = np.zeros_like(feed)
        if pile:
            stocked[:, may_stock] = feed[:, pile.hold_years :]
            stocked[0, may_stock] += dumping[may_stock] - discount[pile.hold_years :] * pile.reclaim_cost_per_t
        feed[0] += dumping
        rent = (stage_price * np.nan_to_num(terms.capacity[:, :years], posinf=0)).sum(axis=0)
        rock = -discount * terms.mining_cost_per_t - dumping - stage_price[0]
        return cls(curves, rock, feed, stocked, may_stock, rent - discount * terms.fixed_cost_per_year)

    def worth(self, modes: Modes) -> Array:
        """Of a tonne of rock in each mode."""
        direct, kept = (self.curves.above[:, modes.pushback, each] for each in (modes.cutoff, modes.lowest))
        fed = (self.feed[:, modes.year] * direct[[ORE, PRODUCT]]).sum(axis=0)
        stocked = (self.pile[:, modes.year] * (kept - direct)[[ORE, PILE_PRODUCT]]).sum(axis=0)
        return np.asarray(self.rock[modes.year] + fed + stocked)

    def best_modes(self, windows: Windows) -> Modes:
        """Return the best mode of each pushback in each year that it may be worked."""
        found = []
        allowed = self.curves.may_dump_below
        for pushback, years in enumerate(_open_years(windows)):
            above = self.curves.above[:, pushback]
            fed = self.feed[:, years].T @ above[[ORE, PRODUCT]]
            stocking = self.may_stock[years]
            cutoff = fed[:, :allowed].argmax(axis=1)
            lowest = cutoff.copy()
            if stocking.any():
                # A pile is what lies above the lowest grade less what lies above the cut-off, so the two separate.
                kept = self.pile[:, years[stocking]].T @ above[[ORE, PILE_PRODUCT]]
                total = fed[stocking] - kept
                kept[:, allowed:] = -np.inf
                cutoff[stocking] = (total + np.maximum.accumulate(kept, axis=1)).argmax(axis=1)
                lowest[stocking] = np.where(np.arange(kept.shape[1]) <= cutoff[stocking, None], kept, -np.inf).argmax(
                    axis=1
                )
            found.append([np.full(len(years), pushback), years, cutoff, lowest])
        return Modes(*np.hstack(found))

    def ceilings(self, windows: Windows, best: Modes) -> Array:
        """Bound what the `best_modes` could be worth if cut-offs were not confined to the table.

        Within one step of the table, a destination's worth exceeds its own mean by at most a quarter of its range, on
        average over the rock. There are two cut-offs, so they can gain at most twice that.
        """
        slopes = np.abs([self.feed[1, best.year], self.pile[1, best.year]])
        slack = (slopes * self.curves.coarseness[:, best.pushback]).sum(axis=0) / 2
        return np.asarray(np.minimum(self.worth(best) + slack, self._sorted_freely(windows)))

    def _sorted_freely(self, windows: Windows) -> Array:
        """Send each grade wherever it pays best. This is the tighter bound, unless that would stock the richest ore.

        Over a slice, the trapezium rule overstates a convex function, as the best of several destinations is at a
        constant recovery. The midpoint rule overstates a concave one, which a curve can make it.
        """
        terms = self.curves.problem
        found = []
        for slices, years in zip(self.curves.slices, _open_years(windows), strict=True):
            feed, pile = self.feed[:, years, None, None], self.pile[:, years, None, None]
            best = feed[0] + feed[1] * slices.product
            if terms.stockpile:
                np.maximum(
                    best, pile[0] + pile[1] * slices.pile_product, out=best, where=self.may_stock[years, None, None]
                )
            np.maximum(best, 0, out=best, where=slices.grade[0] < terms.compulsory_grade)
            mean = np.maximum((best[:, 0] + best[:, 2]) / 2, best[:, 1])
            found.append(self.rock[years] + mean @ (slices.share * (slices.grade[0] >= terms.min_grade)))
        return np.concatenate(found)

    def bound(self, windows: Windows, modes: Modes, worth: Array) -> float:
        """Give each pushback its best year, keeping their order, and open each year that must be or that pays."""
        so_far = np.zeros(len(self.rock))
        for pushback, tonnes in enumerate(self.curves.tonnes):
            own = modes.pushback == pushback
            then = np.full(len(so_far), -np.inf)
            then[modes.year[own]] = so_far[modes.year[own]] + tonnes * worth[own]
            so_far = np.maximum.accumulate(then)
        certain, possible = np.split(self.open_year[: windows.last[-1] + 1], [windows.first[-1]])
        return float(so_far[-1] + certain.sum() + np.maximum(possible, 0).sum())


def _open_years(windows: Windows) -> list[Array]:
    return [np.arange(start, end + 1) for start, end in zip(windows.starts(), windows.last, strict=True)]
