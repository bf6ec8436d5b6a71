"""The rules for one drawpoint."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headframe_runtime.rules import Rule, Violation
from headframe_underground.cave.check.replay import Replay
from headframe_underground.cave.problem import Problem

RESERVE = Rule("reserve", "", "the rule that a column gives no more than it holds", unit="t")
CONTINUITY = Rule("continuity", "", "the rule that a drawpoint draws in one unbroken spell", unit="periods")
CURVE = Rule("rate_curve", "", "the rate curve", "draw", unit="t")


def check_drawpoint(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    for check in (_check_reserve, _check_spell, _check_rates, _check_single_peak, _check_whole_slices):
        for violation in check(problem, seen, d):
            yield replace(violation, where=f"at {problem.names[d]}")


def _check_reserve(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    draw = problem.draw
    left_t = problem.columns.total_t[d] - seen.so_far_t[d, -1]
    yield from RESERVE.check(-left_t, seen.tolerance_t[d])
    if draw.exhaust_all:
        yield from draw.exhaust_all.check(left_t, seen.tolerance_t[d])
    if draw.open_all:
        yield from draw.open_all.check(not seen.active[d].any(), 0)
    if draw.min_height and seen.active[d].any():
        with_slack_m = np.interp(
            seen.so_far_t[d, -1] + seen.tolerance_t[d], problem.columns.t[d], problem.columns.height_m[d]
        )
        yield from draw.min_height.check(seen.height_m[d, -1], max(with_slack_m - seen.height_m[d, -1], 0))


def _check_spell(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    if (periods := np.flatnonzero(seen.active[d])).size:
        life = periods[-1] - periods[0] + 1
        yield from CONTINUITY.check(life - len(periods), 0)
        for rule in filter(None, (problem.draw.min_life, problem.draw.max_life)):
            yield from rule.check(life, 0)


def _check_rates(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    draw = problem.draw
    column_t = problem.columns.total_t[d]
    tolerance_t = seen.tolerance_t[d]
    for period in np.flatnonzero(seen.active[d]).tolist():
        drawn_t = seen.t[d, period]
        may_be_short = draw.short_last_draw and seen.so_far_t[d, period] >= column_t - tolerance_t
        for rates in (draw.most,) if may_be_short else (draw.most, draw.least):
            yield from rates.rules[d].check(
                drawn_t / rates.t_per_unit[d], tolerance_t / rates.t_per_unit[d], period + 1
            )
        if seen.ceiling_t[d, period] < draw.most.t[d]:
            # Where the curve falls steeply, an error in the total drawn moves the ceiling by much more.
            steepness = draw.most.t[d] / ((1 - (draw.ramp_down_fraction or 0)) * column_t)
            yield from CURVE.check(drawn_t - seen.ceiling_t[d, period], tolerance_t * (1 + steepness), period + 1)


def _check_single_peak(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    if rule := problem.draw.single_peak:
        drawn_t = seen.t[d]
        dip_t = np.minimum(np.maximum.accumulate(drawn_t), np.maximum.accumulate(drawn_t[::-1])[::-1]) - drawn_t
        yield from rule.check(dip_t.max(), seen.tolerance_t[d], int(dip_t.argmax()) + 1)


def _check_whole_slices(problem: Problem, seen: Replay, d: int) -> Iterator[Violation]:
    if rule := problem.draw.whole_slices:
        for period in np.flatnonzero(seen.active[d]).tolist():
            yield from rule.check(
                np.abs(problem.columns.t[d] - seen.so_far_t[d, period]).min(), seen.tolerance_t[d], period + 1
            )
