"""One thread's search: pick a window where value is being lost, shake it, anneal it, and keep it if it is better."""

import numpy as np

from headframe_openpit.schedule.solver import settling, shakes
from headframe_openpit.schedule.solver.annealing import Heat, anneal
from headframe_openpit.schedule.solver.guide import Guide
from headframe_openpit.schedule.solver.mine import Schedule
from headframe_openpit.schedule.solver.scoring import lenient, score, strict
from headframe_openpit.schedule.solver.shakes import log_uniform
from headframe_openpit.schedule.solver.window import Window

VISITS = 250_000
"""Blocks times sweeps in one anneal. Many short anneals do better than a few long ones."""
SWEEPS = (50, 300)
STRICT_SWEEPS = 80
REACH = 0, 0, 0, 1, 1, 2, 3
"""How many periods a window takes in on each side of the chosen one."""
STRICT_REACH = 0, 0, 0, 0, 1, 1, 2
"""Packing takes luck in each period, so a wide window would seldom win in all of them."""
NEARLY = 0.1
"""A result within this share of the window's loss gets a second, longer anneal."""
BETTER = 1e-7
REPIT_SHARE, CONE_SHARE = 0.4, 0.25
"""Of the steps. The rest are only reheated."""


class Walker:
    """It starts lenient, so that shapes compete without the luck of how well their blocks happen to fill a period."""

    def __init__(self, guide: Guide, schedule: Schedule, rng: np.random.Generator) -> None:
        self._guide = guide
        self._mine = guide.mine
        self._rng = rng
        self._judge = lenient(guide.price)
        self._adopt(schedule)

    @property
    def is_strict(self) -> bool:
        return not self._judge.band

    def turn_strict(self) -> None:
        """From now on, hold only packed schedules, and compare their true values."""
        packed = self.packed()
        self._judge = strict(self._guide.price)
        self._adopt(packed)

    def packed(self) -> Schedule:
        return (
            self.schedule
            if self.is_strict
            else settling.packed(self._mine, self.schedule, self._guide.price, self._rng)
        )

    def consider(self, schedule: Schedule) -> None:
        if score(self._mine, self._judge, schedule) > self.score + BETTER:
            self._adopt(schedule)

    def cross(self, other: Schedule) -> None:
        """Take another schedule's first periods, or its last ones, wherever that is better."""
        for cut in range(self._mine.periods + 1):
            self.consider(other.until(cut, self.schedule))
            self.consider(self.schedule.until(cut, other))

    def step(self) -> None:
        mine = self._mine
        rng = self._rng
        chance = self._loss**0.7
        self.idle_steps += 1
        t = int(rng.choice(mine.periods, p=chance / chance.sum()))
        before, after = rng.choice(STRICT_REACH if self.is_strict else REACH, 2)
        window = Window.of(mine, self.schedule, self._guide.price, max(t - before, 0), min(t + 1 + after, mine.periods))
        if not window.mine.blocks:
            return
        judge = self._judge._replace(price=window.price)
        present = score(window.mine, judge, window.schedule)
        found = self._repacked(window, t, present) if self.is_strict else self._reshaped(window, t, present)
        if found is not None and score(window.mine, judge, found) > present + BETTER:
            old = mine.used(self.schedule)
            whole = window.pasted(found)
            self.consider(settling.passed_on(mine, whole, old, self._judge, window.periods[-1], rng))

    def _adopt(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self.score = score(self._mine, self._judge, schedule)
        self._loss = self._guide.loss(schedule)
        self.idle_steps = 0

    def _reshaped(self, window: Window, t: int, present: float) -> Schedule:
        start, heat = self._shaken(window, t)
        judge = lenient(window.price)
        found, points = anneal(window.mine, start, judge, heat, self._rng)
        if abs(points - present) > BETTER and points > present - NEARLY * self._loss[window.periods[:-1]].sum():
            longer = Heat(log_uniform(self._rng, 0.1, 0.7), 3 * heat.sweeps)
            again, more = anneal(window.mine, found, judge, longer, self._rng)
            return again if more > points else found
        return found

    def _repacked(self, window: Window, t: int, present: float) -> Schedule | None:
        """Aim a little off the limits, which finds other numbers of blocks to pack from."""
        mine = window.mine
        start, heat = self._shaken(window, t)
        offset = self._rng.uniform(-0.6, 0.6, window.price.shape)
        aimed = mine._replace(lower=mine.lower + offset, upper=mine.upper + offset)
        found, _ = anneal(
            aimed, start, lenient(window.price), heat._replace(sweeps=min(heat.sweeps, STRICT_SWEEPS)), self._rng
        )
        if score(mine, lenient(window.price)._replace(band=1.2), found) < present:
            return None  # Not even free packing would save it.
        return settling.packed(mine, found, window.price, self._rng)

    def _shaken(self, window: Window, t: int) -> tuple[Schedule, Heat]:
        rng = self._rng
        draw = self._rng.random()
        centre = self._guide.doubtful_ore(window.blocks, t, rng)
        hottest = 1.5
        if draw < REPIT_SHARE:
            start = shakes.repit(window, centre, rng)
        elif draw < REPIT_SHARE + CONE_SHARE:
            start = shakes.force_cone(window, t - window.periods[0], centre)
        else:
            start = window.schedule
            hottest = 3.0
        return start, Heat(log_uniform(rng, 0.05, hottest), int(np.clip(VISITS / window.mine.blocks, *SWEEPS)))
