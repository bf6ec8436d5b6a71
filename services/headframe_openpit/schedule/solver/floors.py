"""Limits that mining nothing does not meet. They may make a schedule impossible, and the LP can prove that."""

from collections.abc import Mapping

import numpy as np

from headframe_openpit.schedule.solver import relaxation
from headframe_openpit.schedule.solver.formulation import Elastic
from headframe_openpit.schedule.solver.mine import Mine
from headframe_openpit.schedule.solver.relaxation import Relaxed
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule

TOLERANCE = 1e-6
FLOOR_COST = 3.0
"""Users would sooner raise a ceiling than cut a floor by the same share."""


def elastic(mine: Mine, limits: Mapping[Rule, Array]) -> Elastic:
    """Let each rule be eased, at a cost for each share of its limit. The cheapest costs 1 a block."""
    is_floor = np.array([rule.side == "min" for rule in limits], bool)
    groups = list(limits.values())
    size = np.array(
        [(mine.lower if floor else mine.upper).flat[rows[0]] for floor, rows in zip(is_floor, groups, strict=True)]
    )
    cost = np.where(is_floor, FLOOR_COST, 1.0) / np.maximum(np.abs(size), 1.0)
    return Elastic(groups, is_floor, np.minimum(cost / cost.min(initial=np.inf), 1e4))


def without_value(mine: Mine) -> Mine:
    return mine._replace(value=np.zeros_like(mine.value))


def nearest(mine: Mine, limits: Mapping[Rule, Array], cell: Array, clock: Clock, least: bool = False) -> Relaxed | None:
    """Minimise the easing that a fractional schedule needs. A bound below 0 proves that there is no sound one.

    It stops at that proof, unless the `least` easing is wanted.
    """
    relaxed = None
    for relaxed in relaxation.iterate(without_value(mine), cell, elastic(mine, limits), clock):
        if relaxed.value > -TOLERANCE / 1000 or (relaxed.bound < -TOLERANCE and not least):
            break
    return relaxed
