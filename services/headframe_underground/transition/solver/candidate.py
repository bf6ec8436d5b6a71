"""What can be done for one floor in one mode: a first schedule, a bound, and better schedules."""

from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from typing import Any

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule
from headframe_underground.transition.problem import UNDERGROUND, Mode
from headframe_underground.transition.solver.model import Model
from headframe_underground.transition.solver.rounding import Guide, follow, guide_from, plain_guide, zone_by_zone
from headframe_underground.transition.solver.timing import Gates, openings
from headframe_underground.transition.solver.units import Schedule, Units

SMALL_GAIN = 1e-6
"""A share of the NPV that is not worth another round."""


class Candidate:
    def __init__(self, units: Units, mode: Mode, clock: Clock, eased: Mapping[Rule, float] | None = None) -> None:
        self._units = units
        self._mode = mode
        self._clock = clock
        self._eased = eased
        self._lp: highs.Lp | None = None

    @cached_property
    def model(self) -> Model:
        return Model(self._units, self._mode, self._eased)

    def first(self) -> Schedule | None:
        """Schedule without the help of the relaxation."""
        return self._retimed(follow(self.model, plain_guide(self.model)), early=True)

    def relaxed(self, tight: bool) -> tuple[float, Array] | None:
        """Return the LP's bound and its solution. A tight model has the same columns."""
        model = Model(self._units, self._mode, tight=True) if tight else self.model
        found = highs.Lp(model.linear).solve(self._clock)
        return None if found.x is None or found.bound is None else (-found.bound * self.model.money, found.x)

    def rounded(self, x: Array) -> Iterator[Schedule]:
        """Follow a solution of the LP, then move the underground mine's start and the handover while that gains."""
        guide = guide_from(self.model, x)
        if self._units.problem.stoping.overhand and self._mode != Mode.PIT_ONLY and len(guide.sills):
            guide = self._with_best_zones(guide)
        best = -np.inf
        for step in (0, 1, -1):
            moved: Guide | None = _moved(self._units, guide, step)
            while moved and (schedule := self.polished(follow(self.model, moved))) and schedule.npv > best:
                yield schedule
                guide = moved
                best = schedule.npv
                moved = _moved(self._units, guide, step) if step and self._mode != Mode.PIT_ONLY else None

    def polished(self, schedule: Schedule) -> Schedule | None:
        """Solve the LP with the gates as early as the last schedule allows, then as late, until neither gains.

        The last schedule is feasible either way, and each round lets work slide across the end of a period.
        """
        best = None
        early = True
        idle_rounds = 0
        while idle_rounds < 2 and (found := self._retimed(best or schedule, early)):
            gained = best is None or found.npv - best.npv > SMALL_GAIN * abs(best.npv) + 1e-9
            best = found
            early = not early
            idle_rounds = 0 if gained else idle_rounds + 1
        return best

    def nearby(self, schedule: Schedule, gap: float, seed: int) -> Schedule | None:
        """Solve the MILP in which each gate opens within a period of where it could now."""
        model = self.model
        early, late = (openings(self._units, self._mode, schedule, each) for each in (True, False))
        soonest = Gates(*(np.minimum(*each) - 1 for each in zip(early, late, strict=True)))
        latest = Gates(*(np.maximum(*each) + 1 for each in zip(early, late, strict=True)))
        columns, lower = model.decided(latest, np.zeros_like(schedule.sills))
        _, upper = model.decided(soonest, np.ones_like(schedule.sills))
        near = model.linear.with_fixed(columns[lower == upper], lower[lower == upper])
        start = model.point(schedule, late)
        found = highs.solve_mip(near, self._clock.share(0.8), gap=gap, seed=seed, start=start, **highs.QUICKLY)
        return None if found.x is None else self._cleaned(found.x)

    def branched(self, schedule: Schedule, to_beat: float, gap: float, seed: int) -> tuple[Schedule | None, float]:
        """Solve the whole MILP, passing over all that is worth no more than `to_beat`. Returns a bound too."""
        model = Model(self._units, self._mode, tight=True)
        clock = self._clock.share(0.9)
        start = model.point(schedule, openings(self._units, self._mode, schedule, early=False))
        options: dict[str, Any] = highs.QUICKLY | {"objective_bound": -to_beat / model.money}
        found = highs.solve_mip(model.linear, clock, gap=gap, seed=seed, start=start, **options)
        bound = -np.inf if found.infeasible else np.inf if found.bound is None else -found.bound * model.money
        return None if found.x is None else self._cleaned(found.x), max(bound, to_beat)

    def _with_best_zones(self, guide: Guide) -> Guide:
        """The LP says little of where overhand stoping should start, so try each bottom level and each sill in turn."""
        units = self._units
        levels = np.arange(len(guide.sills))

        def npv_of(tried: Guide) -> float:
            found = None if self._clock.expired else self._retimed(follow(self.model, tried), early=False)
            return found.npv if found else -np.inf

        @cache
        def score(sills: frozenset[int], bottom: int) -> float:
            return npv_of(zone_by_zone(units, guide, np.isin(levels, list(sills)), bottom))

        def best_bottom(sills: frozenset[int]) -> int:
            return max(range(len(levels)), key=lambda each: score(sills, each))

        # Each sill is tried with all levels too, since it can make a deeper bottom pay.
        sills = frozenset[int]()
        bottom = best_bottom(sills)
        for _ in range(int(units.problem.stoping.sills.limit)):
            options = [(sills | {each}, last) for last in (bottom, len(levels) - 1) for each in range(1, last)]
            more, _ = max(options, key=lambda each: score(*each), default=(sills, bottom))
            if score(more, best_bottom(more)) <= score(sills, bottom):
                break
            sills = more
            bottom = best_bottom(sills)
        if score(sills, bottom) <= npv_of(guide):
            return guide
        return zone_by_zone(units, guide, np.isin(levels, list(sills)), bottom)

    def _cleaned(self, x: Array) -> Schedule | None:
        """A MILP's solution is whole only to a tolerance, so solve the LP again with its gates exactly so."""
        columns = np.flatnonzero(self.model.linear.integer)  # type: ignore[arg-type]
        exact = self._with_fixed(columns, x[columns].round())
        return exact and (self.polished(exact) or exact)

    def _retimed(self, schedule: Schedule, early: bool) -> Schedule | None:
        opens = openings(self._units, self._mode, schedule, early)
        return self._with_fixed(*self.model.decided(opens, schedule.sills))

    def _with_fixed(self, columns: Array, values: Array) -> Schedule | None:
        if self._clock.expired:
            return None
        self._lp = self._lp or highs.Lp(self.model.linear)
        self._lp.set_bounds(columns, values, values)
        x = self._lp.solve(self._clock).x
        return None if x is None else self.model.schedule(x)


def _moved(units: Units, guide: Guide, step: int) -> Guide:
    """Put the underground mine and the handover off by some periods, or bring them forward."""
    lead = units.problem.methods[UNDERGROUND].lead_periods
    release = np.where(units.method == UNDERGROUND, np.maximum(guide.release + step, lead), guide.release)
    return guide._replace(release=release, handover=None if guide.handover is None else guide.handover + step)
