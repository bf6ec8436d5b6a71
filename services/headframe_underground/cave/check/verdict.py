"""The checker's entry point."""

from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Violation
from headframe_underground.cave.check.drawpoints import check_drawpoint
from headframe_underground.cave.check.ground import check_clusters, check_source
from headframe_underground.cave.check.replay import Replay, Yield, replay
from headframe_underground.cave.check.together import check_limits, check_neighbours, check_precedence
from headframe_underground.cave.problem import Direction, Problem


@dataclass(frozen=True)
class Verdict:
    seen: Replay
    direction: Direction
    """The one that the plan fits best."""
    npv: float
    penalty: float
    violations: list[Violation]

    @property
    def objective(self) -> float:
        return self.npv - self.penalty


def check(problem: Problem, drawn_t: Array, along: Direction | None = None) -> Verdict:
    """A plan may follow any of the problem's directions, unless one is given."""
    seen = replay(problem, drawn_t)
    violations = [*check_source(problem), *check_clusters(problem), *check_limits(problem, seen)]
    for d in range(len(problem)):
        violations += check_drawpoint(problem, seen, d)
    first = seen.first_period
    out_of_order = {each: (np.diff(first[each.arcs]) < 0).sum() for each in ([along] if along else problem.directions)}
    in_order = [each for each, count in out_of_order.items() if count == min(out_of_order.values())]
    fits = {each: [*check_precedence(problem, seen, each), *check_neighbours(problem, seen, each)] for each in in_order}
    direction = min(fits, key=lambda each: len(fits[each]))
    npv = float(npvs(problem, seen.planned).mean())
    return Verdict(seen, direction, npv, penalty(problem, seen, seen.planned), violations + fits[direction])


def npvs(problem: Problem, got: Yield) -> Array:
    return np.asarray(got.cash @ problem.discount)


def penalty(problem: Problem, seen: Replay, got: Yield) -> float:
    """Return the discounted charge for missing the grade target, as a mean over realisations."""
    if (target := problem.target) is None:
        return 0.0
    over = got.metal[str(problem.grade_column)] - target.grade * seen.t.sum(axis=0)
    charges = np.where(over > 0, target.excess_penalty * over, -target.shortfall_penalty * over)
    return float((charges @ problem.discount).mean())
