"""Rough bounds that need no design, for the cases whose LP there is no time for."""

from collections.abc import Sequence

import numpy as np

from headframe_orebody.table import Array
from headframe_underground.transition.problem import Activity, Mode, Problem
from headframe_underground.transition.solver.findings import Case
from headframe_underground.transition.values import pit_value, stoping_value


def first_bounds(problem: Problem, joins: Array, cases: Sequence[Case]) -> dict[Case, float]:
    """By no period can a plan have made more than its pit and all paying rock beneath, or than the plant could.

    `joins` is the highest floor whose pit holds each block.
    """
    dug = pit_value(problem)
    stoped = stoping_value(problem).clip(0)
    by_plant = _by_plant(problem, np.array([dug.clip(0), stoped]))
    if problem.given_pushback is not None:  # Part of such a pit may be worth more than all of it.
        dug = dug.clip(0)
    dug = np.bincount(joins[joins >= 0], dug[joins >= 0], problem.no_pit)
    stoped = np.bincount(problem.layer, stoped, problem.no_pit)
    weights = -np.diff(problem.discount, append=0)

    def bound(floor: int, mode: Mode) -> float:
        in_all = dug[floor:].sum() + stoped[:floor].sum() * (mode != Mode.PIT_ONLY)
        return float(weights @ np.minimum(by_plant, in_all))

    return {case: bound(*case) for case in cases}


def _by_plant(problem: Problem, value: Array) -> Array:
    """Given values by method and block, return the most that the richest feed makes by the end of each period."""
    pays = value.any(axis=0)
    feed_t = np.outer([each.feed_per_t for each in problem.methods], problem.tonnes[pays])
    per_t = (value[:, pays] / feed_t).max(axis=0)
    order = np.argsort(-per_t)
    most_t = feed_t.max(axis=0)[order]
    plants = [[rule.limit for rule in e.rules] for e in problem.capacities if e.activity == Activity.PROCESSING]
    room_t = np.reshape(plants, (-1, problem.periods)).min(axis=0, initial=np.inf).cumsum()
    return np.asarray(np.interp(room_t, np.append(0, most_t.cumsum()), np.append(0, (most_t * per_t[order]).cumsum())))
