"""Finds an allocation: period by period, then a few shovels or periods at a time, and for a small mine all at once."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from headframe_dispatch.allocate.problem import Problem
from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.hauls import reachable_faces
from headframe_dispatch.allocate.solver.outline import Outline
from headframe_dispatch.allocate.solver.retiming import retimed
from headframe_dispatch.allocate.solver.rolling import rolling
from headframe_dispatch.allocate.solver.solving import briefly, placements
from headframe_dispatch.allocate.solver.steadying import steadied
from headframe_dispatch.mine import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run

LOOKS_AHEAD = 2, 5
FRUITLESS_STEPS = 4
SPARE_FACES = 3
WORTH_ANOTHER_ROUND = 0.5
"""Points."""
SMALL = 1000
"""Choices of a shovel's face in a period. Branch and bound does nothing in minutes for a model with more."""


class Solution(NamedTuple):
    formulation: Formulation
    x: Array

    @property
    def attainment(self) -> float:
        return float(-self.formulation.model.cost @ self.x)

    @property
    def faces(self) -> Array:
        return self.formulation.plan_of(self.x).faces


def with_faces(problem: Problem, faces: Array, clock: Clock) -> Solution | None:
    """Find the best rates for shovels that are placed already, if they may be placed so."""
    mine = problem.mine
    if any(math.isinf(mine.move_min(s, each.face, f)) for s, each in enumerate(mine.shovels) for f in faces[s]):
        return None
    formulation = Formulation(
        problem, [sorted({each.face, *own}) for each, own in zip(mine.shovels, faces.tolist(), strict=True)]
    )
    columns, placed, _ = placements(formulation, faces)
    x = briefly(formulation.model.with_fixed(columns, placed), clock, gap=1e-6)
    return None if x is None else Solution(formulation, x)


def _as_start(formulation: Formulation, faces: Array) -> Array:
    columns, placed, _ = placements(formulation, faces)
    start = np.full(len(formulation.model.cost), np.nan)
    start[columns] = placed
    return start


class Search:
    """It leaves the attainment of `best`, and the bound, in the run."""

    def __init__(self, problem: Problem, run: Run, on_plan: Callable[[Solution], None]) -> None:
        self._problem = problem
        self._run = run
        self._on_plan = on_plan
        self._clock = run.clock.share(0.92)
        self._reachable = reachable_faces(problem)
        self.best: Solution | None = None
        self._searching = True

    def keep(self, found: Solution | None) -> bool:
        if found is None or (self.best is not None and found.attainment < self.best.attainment + 1e-7):
            return False
        self.best = found
        self._run.objective = found.attainment
        self._on_plan(found)
        return True

    def _bounded(self, cost: float | None) -> bool:
        if cost is not None and math.isfinite(cost):
            self._run.bound = -cost if self._run.bound is None else min(self._run.bound, -cost)
        return self._is_done()

    def _is_done(self) -> bool:
        return self._clock.expired or not self._searching or self._run.within_gap(self._run.objective, self._run.bound)

    def solve(self) -> None:
        given = -math.inf if self.best is None else self.best.attainment
        self._search()
        if any(len(each) > 1 for each in self._reachable):
            self._steady(given)

    def _search(self) -> None:
        run = self._run
        choices = sum(len(each) for each in self._reachable if len(each) > 1) * self._problem.periods
        if choices:
            self._roll(0, None)
            run.stage = "bounding"
            outline = (rough := Outline(self._problem)).model
            run.constraints, run.variables = outline.matrix.shape
            if self._bounded((relaxed := highs.Lp(outline).solve(self._clock.share(0.5))).bound):
                return
            if (allotted_t := None if relaxed.x is None else rough.dug_t(relaxed.x)) is not None:
                self._roll(0, allotted_t)
            with ThreadPoolExecutor(1) as beside:
                if run.settings.threads > 1:
                    beside.submit(
                        lambda: self._bounded(
                            highs.solve_mip(outline, self._clock, gap=0, on_bound=self._bounded).bound
                        )
                    )
                try:
                    if choices > SMALL:
                        self._retime()
                        self._roll(0, allotted_t, moves_back_free=True)
                        self._retime()
                    for ahead in LOOKS_AHEAD:
                        self._roll(ahead, None)
                    self._improve(FRUITLESS_STEPS if choices <= SMALL else math.inf)
                    self._branch_and_bound()
                finally:
                    self._searching = False
        else:
            self._branch_and_bound()

    def _steady(self, given: float) -> None:
        """Spend what is left of the asked gap on fewer moves, but never fall below a plan that was `given`."""
        if (best := self.best) is None:
            return
        run = self._run
        floor = best.attainment
        if run.bound is not None:
            floor = min(floor, run.bound - run.settings.relative_gap * abs(run.bound) + 1e-4)
        run.stage = "dropping needless moves"
        self.best = Solution(best.formulation, steadied(*best, max(floor, given - 1e-6), run.clock.share(0.6)))
        run.objective = self.best.attainment
        self._on_plan(self.best)

    def _roll(self, ahead: int, allotted_t: Array | None, moves_back_free: bool = False) -> None:
        """A step is too short-sighted to see that a move back may pay. Its plan is always judged at the true prices."""
        if not self._is_done() and (not ahead or self._problem.periods > 1):
            self._run.stage = "planning period by period" + f", looking {ahead} ahead" * bool(ahead)
            priced = self._problem.with_moves_dearer(1.0, 0.0 if moves_back_free else 1.0)
            if (faces := rolling(priced, ahead, allotted_t, self._clock, self._run.settings.seed)) is not None:
                self.keep(with_faces(self._problem, faces, self._run.clock))

    def _retime(self) -> None:
        while self.best is not None and not self._is_done():
            self._run.stage = "making moves earlier or later"
            before = self.best.attainment
            self.keep(with_faces(self._problem, retimed(*self.best, self._clock), self._run.clock))
            if self.best.attainment < before + WORTH_ANOTHER_ROUND:
                return

    def _improve(self, most_fruitless: float) -> None:
        """Free a part of the plan, offer its shovels a few more faces, and solve that again."""
        self._run.stage = "moving a few shovels at a time"
        fruitless = 0
        random = np.random.default_rng(self._run.settings.seed)
        for free in self._neighbourhoods(random):
            if self._is_done() or self.best is None or fruitless >= most_fruitless:
                return
            faces = self.best.faces
            formulation = Formulation(
                self._problem, [self._offered(s, faces, free[s], random) for s in range(len(faces))]
            )
            columns, placed, (shovel, _, period) = placements(formulation, faces)
            held = ~free[shovel, period]
            model = formulation.model.with_fixed(columns[held], placed[held])
            x = briefly(model, self._clock.share(1, at_most=3), 2e-4, _as_start(formulation, faces))
            fruitless = 0 if x is not None and self.keep(Solution(formulation, x)) else fruitless + 1

    def _neighbourhoods(self, random: np.random.Generator) -> Iterator[Array]:
        movers = [s for s, faces in enumerate(self._reachable) if len(faces) > 1]
        periods = self._problem.periods
        while True:
            for shovels, length in ((2, periods), (5, 3)):
                free = np.zeros((len(self._reachable), periods), bool)
                first = random.integers(max(periods - length, 0) + 1)
                free[random.choice(movers, min(shovels, len(movers)), replace=False), first : first + length] = True
                yield free

    def _offered(self, s: int, faces: Array, free: Array, random: np.random.Generator) -> list[int]:
        """Its own faces, and if it is free a few that the plan uncovers, those in its areas the likelier."""
        mine = self._problem.mine
        own = {self._problem.mine.shovels[s].face, *faces[s].tolist()}
        dug = set(faces.ravel().tolist())
        areas = {mine.faces[each].area for each in own}
        others = [
            f
            for f in self._reachable[s]
            if f not in own and all(each in dug or not mine.faces[each].left_t for each in mine.faces[f].predecessors)
        ]
        others.sort(key=lambda f: random.random() * (0.3 if mine.faces[f].area in areas else 1.0))
        return sorted([*own, *others[: SPARE_FACES * free.any()]])

    def _branch_and_bound(self) -> None:
        if self._is_done():
            return
        self._run.stage = "branch and bound"
        settings = self._run.settings
        formulation = Formulation(self._problem, self._reachable)
        self._run.constraints, self._run.variables = formulation.model.matrix.shape

        def keep(x: Array) -> None:
            self.keep(Solution(formulation, x))

        start = None if self.best is None else _as_start(formulation, self.best.faces)
        found = highs.solve_mip(
            formulation.model,
            self._clock,
            gap=settings.relative_gap,
            seed=settings.seed,
            start=start,
            on_plan=keep,
            on_bound=self._bounded,
        )
        if found.x is not None:
            keep(found.x)
        self._bounded(found.bound)
