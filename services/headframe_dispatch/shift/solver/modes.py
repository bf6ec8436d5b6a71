"""The three ways of weighing goals. Each ends by breaking ties, so that no plan it returns is dominated."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from headframe_dispatch.shift.problem import LOADERS, METAL, TRUCKS, Goal
from headframe_dispatch.shift.solver.stages import WEIGHTED, Found, Stage, Stages
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run


@dataclass
class Result:
    """It is kept current, so that it can be reported at any moment."""

    found: Found
    bound: float | None = None
    """On the reported objective, as a cost."""
    proven: bool = True
    """Every stage so far was solved to within the gap."""
    best: dict[int, float] = field(default_factory=dict)
    """What each goal could reach at its turn, as a cost."""
    curve: list[Found] = field(default_factory=list)


class Modes:
    def __init__(self, stages: Stages, run: Run, starts: Sequence[Found], on_change: Callable[[], None]) -> None:
        self._stages = stages
        self._run = run
        self._starts = starts
        self._on_change = on_change
        self._clock = run.clock.share(0.95)
        self._goals = list(stages.problem.goals)
        self._order = [each.which for each in self._goals]
        self._order += [each for each in range(4) if each not in self._order]
        self.result = Result(starts[0])

    def _best_start(self, goal: int) -> Found:
        return min(self._starts, key=lambda each: each.costs[goal])

    def _step(self, goal: int, ceilings: dict[int, float], start: Found, clock: Clock) -> Stage:
        stage = self._stages.minimise(goal, ceilings, start, clock)
        self.result.proven &= stage.proven
        return stage

    def _take(self, stage: Stage) -> Stage:
        self.result.found = stage.found
        self._on_change()
        return stage

    def by_priority(self) -> None:
        """Each goal in turn. Then whatever tolerance was not needed goes back to the earlier goals, the first first."""
        result = self.result
        ceilings: dict[int, float] = {}
        result.found = self._best_start(self._order[0])
        self._on_change()
        for turn, goal in enumerate(self._goals):
            self._run.stage = f"goal {turn + 1} of {len(self._goals)}"
            stage = self._take(self._step(goal.which, ceilings, result.found, self._clock.share(0.5)))
            result.best[goal.which] = best = float(stage.found.costs[goal.which])
            ceilings[goal.which] = _allowed(goal, best)
            result.bound = result.bound if turn else stage.bound
        self._run.stage = "breaking ties"
        for which in self._order:
            if result.found.costs[which] > result.best.get(which, -np.inf) + 1e-9:
                stage = self._take(
                    self._step(
                        which,
                        _held(result.found, self._order[: len(self._goals)], self._order, which),
                        result.found,
                        self._clock.share(0.5),
                    )
                )
                if which == self._order[0] and result.proven:
                    result.bound = stage.bound

    def weighted(self) -> None:
        self._run.stage = "weighing the goals"
        stage = self._take(self._step(WEIGHTED, {}, self._best_start(WEIGHTED), self._clock.share(0.6)))
        self.result.bound = stage.bound
        self._run.stage = "breaking ties"
        for which in self._order:
            held = _held(self.result.found, self._order[: len(self._goals)], self._order, which)
            self._take(self._step(which, held, self.result.found, self._clock.share(0.5)))

    def curve(self, points: int) -> None:
        """Find the two ends, and then the best of the first goal under evenly spaced ceilings on the second."""
        first, second, *rest = self._order
        self._run.stage = "finding the ends of the curve"
        top, self.result.bound = self._in_turn(
            [first, second, *rest], {}, self._best_start(first), self._clock.share(0.3)
        )
        self._take(Stage(top, None, True))
        bottom, _ = self._in_turn([second, first, *rest], {}, self._best_start(second), self._clock.share(0.3))
        ceilings = np.linspace(top.costs[second], bottom.costs[second], points)[1:-1]
        if second in (LOADERS, TRUCKS):
            ceilings = np.setdiff1d(ceilings.round(), [top.costs[second], bottom.costs[second]])[::-1]
        threads = self._run.settings.threads
        found = [top, bottom]

        def point(index: int) -> Found:
            if self._clock.expired:
                self.result.proven = False
                return bottom
            share = min(2 * threads / (len(ceilings) - index), 1.0)
            return self._in_turn([first, second, *rest], {second: ceilings[index]}, bottom, self._clock.share(share))[0]

        with ThreadPoolExecutor(threads) as pool:
            for each in pool.map(point, range(len(ceilings))):
                found.append(each)
                self._run.stage = f"point {len(found)} of {points}"
                self.result.curve = _undominated(found, first, second)
                self._on_change()
        self.result.curve = _undominated(found, first, second)
        self.result.found = self.result.curve[0]

    def _in_turn(
        self, order: list[int], ceilings: dict[int, float], found: Found, clock: Clock
    ) -> tuple[Found, float | None]:
        """Return the best plan in strict order, and the bound on its first goal."""
        bounds = []
        for which in order:
            stage = self._step(which, ceilings, found, clock.share(0.6))
            found = stage.found
            ceilings = ceilings | {which: stage.found.costs[which]}
            bounds.append(stage.bound)
        return found, bounds[0]


def _allowed(goal: Goal, best: float) -> float:
    """A goal may slip by its tolerance, or as far as its target."""
    target = -np.inf if goal.target is None else -goal.target if goal.which == METAL else goal.target
    return max(best + goal.tolerance * abs(best), target)


def _held(found: Found, goals: list[int], order: list[int], improved: int) -> dict[int, float]:
    """Hold the user's other goals, and the tie-breakers that have had their turn."""
    return {each: found.costs[each] for each in {*goals, *order[: order.index(improved)]} - {improved}}


def _undominated(found: list[Found], first: int, second: int) -> list[Found]:
    kept: list[Found] = []
    for each in sorted(
        found, key=lambda each: (round(each.costs[first], 6), round(each.costs[second], 6), *each.costs)
    ):
        if not kept or each.costs[second] < kept[-1].costs[second] - 1e-6:
            kept.append(each)
    return kept
