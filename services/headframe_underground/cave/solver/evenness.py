"""The neighbour rules, all in one linear form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.cave.solver.ledger import TOLERANCE
from headframe_underground.cave.solver.scaled import Cave


class Evenness(NamedTuple):
    """For some pairs, while both draw: x[one] - factor * x[other] <= limit, where x is the draw or the total so far."""

    rule: Rule
    one: Array
    other: Array
    factor: float
    limit: Array
    is_cumulative: bool

    def excess(self, plan: Array) -> Array:
        """By pair and period."""
        x = plan.cumsum(axis=1) if self.is_cumulative else plan
        excess = x[self.one] - self.factor * x[self.other] - self.limit[:, None]
        return np.where((plan[self.one] > 0) & (plan[self.other] > 0) & (excess > TOLERANCE), excess, 0.0)


def evenness_of(cave: Cave, pairs: Array) -> Iterator[Evenness]:
    problem = cave.problem
    behind, ahead = pairs.T
    apart_m = np.linalg.norm(problem.points_m[behind] - problem.points_m[ahead], axis=1)
    at_45_degrees = apart_m * problem.columns.t_per_m[ahead] / cave.t_unit
    nothing = np.zeros(len(pairs))
    for rule in problem.neighbour_rules:
        if rule.kind == "min_ratio":
            if rule.limit > 0:
                yield Evenness(rule, behind, ahead, 1 / rule.limit, nothing, False)
        elif rule.kind == "max_ratio":
            yield Evenness(rule, ahead, behind, rule.limit, nothing, False)
        elif rule.kind == "min_angle_degrees":
            yield Evenness(rule, ahead, behind, 1.0, -at_45_degrees * math.tan(math.radians(rule.limit)), False)
        else:
            is_angle = rule.kind == "max_angle_degrees"
            limit = (
                at_45_degrees * math.tan(math.radians(rule.limit)) if is_angle else nothing + rule.limit / cave.t_unit
            )
            both_ways = np.append(behind, ahead), np.append(ahead, behind)
            yield Evenness(rule, *both_ways, 1.0, np.tile(limit, 2), "cumulative" in rule.kind)
