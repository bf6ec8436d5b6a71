"""The checker's entry point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Violation
from headframe_underground.cave.check.drawpoints import check_drawpoint
from headframe_underground.cave.check.ground import check_clusters, check_source
from headframe_underground.cave.check.replay import Replay, Yield, replay
from headframe_underground.cave.check.together import (
    check_cluster_spells,
    check_limits,
    check_neighbours,
    check_precedence,
)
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
    violations += check_cluster_spells(problem, seen)
    for d in range(len(problem)):
        violations += check_drawpoint(problem, seen, d)
    direction, against_it = _best_fit(problem, seen, [along] if along else problem.directions)
    npv = float(npvs(problem, seen.planned).mean())
    return Verdict(seen, direction, npv, penalty(problem, seen, seen.planned), violations + against_it)


def _best_fit(problem: Problem, seen: Replay, directions: Sequence[Direction]) -> tuple[Direction, list[Violation]]:
    """Of the directions with the fewest arcs out of order, return the one that the plan breaks least, and how."""
    first = seen.first_period
    out_of_order = {each: (np.diff(first[each.arcs]) < 0).sum() for each in directions}
    fewest = min(out_of_order.values())
    broken = {
        each: [*check_precedence(problem, seen, each), *check_neighbours(problem, seen, each)]
        for each in directions
        if out_of_order[each] == fewest
    }
    return min(broken.items(), key=lambda each: len(each[1]))


def npvs(problem: Problem, got: Yield) -> Array:
    return np.asarray(got.cash @ problem.discount)


def penalty(problem: Problem, seen: Replay, got: Yield) -> float:
    """Return the discounted charge for missing the grade target, as a mean over realisations."""
    if (target := problem.target) is None:
        return 0.0
    over = got.metal[str(problem.grade_column)] - target.grade * seen.t.sum(axis=0)
    charges = np.where(over > 0, target.excess_penalty * over, -target.shortfall_penalty * over)
    return float((charges @ problem.discount).mean())
