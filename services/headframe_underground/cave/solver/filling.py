"""The usual practice: open drawpoints as the front reaches them, fill each period, and stop each at its best height."""

from collections.abc import Sequence

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.cave.solver.evenness import Evenness
from headframe_underground.cave.solver.scaled import MONEY, SHORTEST, Cave
from headframe_underground.cave.solver.units import Units

NEAR = 1e-9


class Filling:
    """It keeps the ceilings on tonnes and counts, and tries for the floors. It is blind to head grade."""

    def __init__(self, cave: Cave, units: Units, evenness: Sequence[Evenness]) -> None:
        self._cave = cave
        self._units = units
        self._evenness = evenness
        draws, problem = cave.draws, cave.problem
        money = np.where(draws.faces >= draws.needed[:, None], cave.amounts[..., MONEY], -np.inf)
        best = draws.faces[np.arange(len(cave)), money.argmax(axis=1)]
        self._goal = np.minimum(np.maximum(best, draws.needed), draws.reserve)
        self._drawn = np.zeros(len(cave))
        self._age = np.zeros(len(cave), int)
        self._queue = self._batches(np.maximum(money.max(axis=1), -1e9) - problem.opening_cost / cave.money_unit)

    def plan(self) -> Array:
        cave, problem = self._cave, self._cave.problem
        plan, active = np.zeros((len(cave), cave.periods)), np.zeros(len(cave), bool)
        most_t = problem.by_period("t", "max") / cave.t_unit
        most_active = problem.by_period("active", "max")
        for period in range(cave.periods):
            active = self._going_on(active, most_active[period], most_t[period])
            self._open(active, period, most_t[period])
            plan[:, period] = self._draws(active, most_t[period])
            self._drawn += plan[:, period]
            self._age += active
        return plan

    def _batches(self, pays: Array) -> list[Array]:
        """List what opens together, last first.

        Skip what cannot open and all behind it, and stop where it stops paying.
        """
        draws = self._cave.draws
        units = self._units
        shortest = self._cave.lives[0]
        smallest = draws.least * (shortest - 1 + (SHORTEST if draws.short_last else 1))
        is_stuck = units.any(np.maximum(smallest, draws.needed) > draws.reserve * (1 + NEAR))
        d = np.flatnonzero(~units.put_off(is_stuck)[units.label])
        d = d[np.argsort(units.rank[units.label[d]], kind="stable")]
        batches = np.split(d, np.flatnonzero(np.diff(units.rank[units.label[d]])) + 1) if len(d) else []
        if not self._cave.problem.draw.must_open:
            batches = batches[: np.cumsum([0, *(pays[each].sum() for each in batches)]).argmax()]
        return batches[::-1]

    def _range(self) -> tuple[Array, Array]:
        """Return the least that each drawpoint could draw next, and what it would like to."""
        draws, drawn = self._cave.draws, self._drawn
        left = draws.reserve - drawn
        least = np.minimum(draws.least, left) if draws.short_last else draws.least
        most = np.minimum(draws.reach(np.arange(len(drawn)), drawn), self._goal) - drawn
        # Leave enough for the periods that must follow, and never less than can be drawn.
        following = np.maximum(self._cave.lives[0] - self._age - 1, drawn + most < draws.needed - NEAR)
        kept = (
            np.maximum(following - draws.short_last, 0) * draws.least
            + (following > 0) * 2 * SHORTEST * draws.least * draws.short_last
        )
        return least, np.maximum(np.minimum(most, left - kept), least)

    def _going_on(self, active: Array, most_active: float, most_t: float) -> Array:
        """Close what is done. If a ceiling has come down, close more, the oldest first."""
        cave = self._cave
        draws = self._cave.draws
        drawn = self._drawn
        units = self._units
        least, wanted = self._range()
        can = (self._age < cave.lives[-1]) & (drawn + least <= draws.reserve + NEAR) & (least > SHORTEST * draws.least)
        if draws.whole_slices:
            can &= self._in_whole_slices(least, wanted) <= draws.reach(np.arange(len(drawn)), drawn) - drawn + NEAR
        must = units.any((self._age < cave.lives[0]) | (drawn < draws.needed - NEAR))
        wants = 2 * units.total((self._goal - drawn > least / 2).astype(int)) >= units.sizes
        going = np.flatnonzero(~units.any(~(active & can)) & (wants | must))
        going = going[np.lexsort((units.total(self._age)[going] / units.sizes[going], ~must[going]))]
        fits = (units.sizes[going].cumsum() <= most_active) & (units.total(least)[going].cumsum() <= most_t + NEAR)
        return np.isin(units.label, going[fits | must[going]])

    def _open(self, active: Array, period: int, most_t: float) -> None:
        """Open what keeps the plant full, and what the floors and the rule that all must open need."""
        problem = self._cave.problem
        least, wanted = self._range()
        starts_left = self._cave.periods - self._cave.lives[0] + 1 - period
        waiting = sum(map(len, self._queue))
        fewest_new = problem.by_period("new", "min")
        fewest = max(fewest_new[period], problem.by_period("active", "min")[period] - active.sum())
        if problem.draw.must_open:
            fewest = max(fewest, waiting / max(starts_left, 1))
        coming = problem.by_period("active", "max")[period : period + self._cave.lives[-1]]
        # Leave room for the drawpoints that later periods must open.
        room = min(
            problem.by_period("new", "max")[period],
            max(
                coming.min() - fewest_new[period + 1 : period + len(coming)].sum(),
                min(active.sum() + fewest, coming[0]),
            )
            - active.sum(),
            max(waiting - fewest_new[period + 1 :].sum(), fewest),
        )
        new = 0
        floor_t = least[active].sum()
        wanted_t = self._evened(active, least, wanted)[active].sum()
        while self._queue and starts_left > 0 and (wanted_t < most_t or new < fewest):
            batch = self._queue[-1]
            if new + len(batch) > room or floor_t + least[batch].sum() > most_t + NEAR:
                break
            active[self._queue.pop()] = True
            new += len(batch)
            floor_t += least[batch].sum()
            wanted_t += wanted[batch].sum()

    def _draws(self, active: Array, most_t: float) -> Array:
        """Share any shortage of capacity in proportion to what each wants above its least."""
        least, wanted = self._range()
        extra = (self._evened(active, least, wanted) - least) * active
        drawn = least + extra * np.clip((most_t - least[active].sum()) / (extra.sum() or 1), 0, 1)
        return np.where(active, self._in_whole_slices(least, drawn) if self._cave.draws.whole_slices else drawn, 0)

    def _evened(self, active: Array, least: Array, wanted: Array) -> Array:
        """Hold draws back until no pair of neighbours is too uneven, as far as the least rates allow."""
        for _ in range(len(wanted) if self._evenness else 0):
            allowed = wanted.copy()
            for _, one, other, factor, limit, is_cumulative in self._evenness:
                so_far, both = self._drawn * is_cumulative, active[one] & active[other]
                np.minimum.at(allowed, one[both], (limit + factor * (so_far + wanted)[other] - so_far[one])[both])
            if np.array_equal(allowed := np.maximum(allowed, least), wanted):
                break
            wanted = allowed
        return wanted

    def _in_whole_slices(self, least: Array, wanted: Array) -> Array:
        """Round down to a face, or up to the first that gives the least draw."""
        to_face = self._cave.draws.faces - self._drawn[:, None]
        lowest = np.where(to_face >= least[:, None] - NEAR, to_face, np.inf).min(axis=1)
        return np.asarray(np.maximum(np.where(to_face <= wanted[:, None] + NEAR, to_face, 0).max(axis=1), lowest))
