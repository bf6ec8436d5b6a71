"""The rules between drawpoints: limits on the whole cave, precedence, clusters and even draw."""

from collections.abc import Iterator

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation
from headframe_underground.cave.check.replay import Replay
from headframe_underground.cave.problem import Direction, Limit, Problem

IN_STEP = Rule("cluster_spell", "", "the rule that a cluster opens and closes as one", "clustering", unit="periods")


def measured(problem: Problem, seen: Replay, limit: Limit) -> Array:
    """Return what a limit is on, by period. A period that draws nothing has no grade, and gets NaN."""
    if limit.measure == "grade":
        metal = seen.planned.metal[str(problem.grade_column)].mean(axis=0)
        return np.asarray(metal / np.where(seen.active.any(axis=0), seen.t.sum(axis=0), np.nan))
    return np.asarray({"t": seen.t, "active": seen.active, "new": seen.new}[limit.measure].sum(axis=0))


def check_limits(problem: Problem, seen: Replay) -> Iterator[Violation]:
    for limit in problem.limits:
        actual = measured(problem, seen, limit)
        tolerance = {"t": seen.tolerance_t.max(), "grade": 1e-5 * limit.rule.limit}.get(limit.measure, 0)
        for period in limit.periods.tolist():
            if not np.isnan(actual[period]):
                yield from limit.rule.check(actual[period], tolerance, period + 1)


def check_precedence(problem: Problem, seen: Replay, direction: Direction) -> Iterator[Violation]:
    first = seen.first_period
    for rule, arcs in direction.precedences:
        for before, after in arcs[first[arcs[:, 0]] > first[arcs[:, 1]]].tolist():
            where = f"at {problem.names[after]}, which opens before {problem.names[before]},"
            yield from rule.check(first[before] - first[after], 0, int(first[after]) + 1, where)


def check_cluster_spells(problem: Problem, seen: Replay) -> Iterator[Violation]:
    """Compare when each drawpoint draws with when the first of its cluster does."""
    if not problem.clusters:
        return
    label = problem.clusters[-1].label
    _, first = np.unique(label, return_index=True)
    leader = first[label]
    periods_apart = (seen.active != seen.active[leader]).sum(axis=1)
    for d in np.flatnonzero(periods_apart).tolist():
        where = f"between {problem.names[leader[d]]} and {problem.names[d]}"
        yield from IN_STEP.check(periods_apart[d], 0, where=where)


def check_neighbours(problem: Problem, seen: Replay, direction: Direction) -> Iterator[Violation]:
    pair, period = np.nonzero(seen.active[direction.pairs].all(axis=1))
    behind, ahead = direction.pairs[pair].T
    behind_t, ahead_t = seen.t[behind, period], seen.t[ahead, period]
    lead_t = behind_t - ahead_t
    slack_t = seen.tolerance_t[behind] + seen.tolerance_t[ahead]
    # A lead of this many tonnes makes a slope of 45° between the two columns.
    square_t = problem.columns.t_per_m[ahead] * np.hypot(*(problem.points_m[behind] - problem.points_m[ahead]).T)
    angle = np.degrees(np.arctan(lead_t / square_t))
    ratio = ahead_t / behind_t
    angle_slack = np.degrees(slack_t / square_t)
    ratio_slack = slack_t * (1 + ratio) / behind_t
    measures = {
        "max_angle_degrees": (np.abs(angle), angle_slack),
        "min_angle_degrees": (angle, angle_slack),
        "max_difference_t": (np.abs(lead_t), slack_t),
        "min_ratio": (ratio, ratio_slack),
        "max_ratio": (ratio, ratio_slack),
        "max_cumulative_difference_t": (np.abs(seen.so_far_t[behind, period] - seen.so_far_t[ahead, period]), slack_t),
    }
    for rule in problem.neighbour_rules:
        actual, slack = measures[rule.kind]
        for each in np.flatnonzero(actual > rule.limit if rule.side == "max" else actual < rule.limit):
            where = f"between {problem.names[behind[each]]} and {problem.names[ahead[each]]}"
            yield from rule.check(actual[each], slack[each], int(period[each]) + 1, where)
