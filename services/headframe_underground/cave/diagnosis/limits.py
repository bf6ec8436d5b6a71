"""Limits on the whole cave that its drawpoints cannot meet."""

import math
from collections.abc import Iterator

import numpy as np

from headframe.text import number, quantity
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_underground.cave.diagnosis.clash import SLACK, Clash, eased, tonnes
from headframe_underground.cave.diagnosis.drawpoints import why_shut
from headframe_underground.cave.problem import Measure, Problem
from headframe_underground.cave.solver.nearest import can_open


def first_clash(problem: Problem) -> Clash | None:
    opens = can_open(problem)
    if problem.draw.must_open and not opens.all():
        return why_shut(problem, np.flatnonzero(~opens))
    finders = (
        _all_must_fit,
        _floors_out_of_reach,
        _floors_add_up_too_far,
        _floors_against_ceilings,
        _grades_out_of_reach,
    )
    return next((clash for find in finders for clash in find(problem, opens)), None)


def _all_must_fit(problem: Problem, opens: Array) -> Iterator[Clash]:
    """Compare what opening or exhausting every column takes with what the ceilings allow in all."""
    draw = problem.draw
    if not draw.must_open:
        return
    fewest_t = draw.least.t * (problem.shortest_life - draw.short_last_draw)
    needs: dict[Measure, tuple[float, str]] = {
        "new": (len(problem), "There are {} to open"),
        "active": (len(problem) * problem.shortest_life, "Added up over the periods, {} must be active"),
        "t": (float((problem.columns.total_t if draw.exhaust_all else fewest_t).sum()), "At least {} must be drawn"),
    }
    for measure, (need, words) in needs.items():
        usable = problem.periods - (problem.shortest_life - 1) * (measure == "new")
        if need > (room := problem.by_period(measure, "max")[:usable].sum()) * SLACK:
            limits = [each for each in problem.limits if (each.measure, each.rule.side) == (measure, "max")]
            rule, _, periods = max(limits, key=lambda each: (each.periods < usable).sum())
            why = f"{words.format(quantity(need, rule.unit))}, and the ceilings add up to {quantity(room, rule.unit)}."
            change = eased(rule, rule.limit + (need - room) / (periods < usable).sum())
            yield Clash(why, (draw.must_open, *(each.rule for each in limits)), change)


def _floors_out_of_reach(problem: Problem, opens: Array) -> Iterator[Clash]:
    """Compare each period's floors with what as many drawpoints as it allows could give."""
    draw = problem.draw
    for rule, measure, periods in problem.limits:
        for period in periods.tolist() if rule.side == "min" and measure != "grade" else ():
            ceilings = [_rule_in(problem, "active", "max", period)]
            if measure == "new" or period == 0:
                ceilings.append(_rule_in(problem, "new", "max", period))
            ceiling = min(filter(None, ceilings), key=lambda each: each.limit, default=None)
            count = int(min(opens.sum(), ceiling.limit if ceiling else math.inf))
            why = f"In period {period + 1} at most {quantity(count, 'drawpoints')} can"
            if measure != "t":
                if rule.limit > count:
                    yield Clash(f"{why} {'open' if measure == 'new' else 'draw'}.", (rule, ceiling), eased(rule, count))
                continue
            is_ramping = period == 0 and draw.ramp_up_fraction is not None
            rates = draw.least if is_ramping else draw.most
            most_t = np.sort(np.minimum(rates.t, problem.columns.total_t)[opens])[::-1][:count].sum()
            if rule.limit > most_t * SLACK:
                since = ", since a ramp-up starts each at its least rate" * is_ramping
                why += f" draw, which gives {tonnes(most_t)}{since}."
                yield Clash(why, (rule, ceiling, rates.rules[0]), eased(rule, most_t))


def _floors_add_up_too_far(problem: Problem, opens: Array) -> Iterator[Clash]:
    totals: dict[Measure, tuple[float, str]] = {
        "t": (problem.columns.total_t[opens].sum(), "the columns hold {}"),
        "new": (opens.sum(), "only {} can open"),
    }
    for measure, (most, words) in totals.items():
        if (need := problem.by_period(measure, "min").sum()) > most * SLACK:
            limits = [each for each in problem.limits if (each.measure, each.rule.side) == (measure, "min")]
            rule, _, periods = max(limits, key=lambda each: each.rule.limit * len(each.periods))
            why = f"The floors add up to {quantity(need, rule.unit)}, and {words.format(quantity(most, rule.unit))}."
            change = eased(rule, max(rule.limit - (need - most) / len(periods), 0))
            yield Clash(why, tuple(each.rule for each in limits), change)


def _floors_against_ceilings(problem: Problem, opens: Array) -> Iterator[Clash]:
    """So many active or new drawpoints draw at least so much."""
    if problem.draw.short_last_draw:
        return
    least_t = np.append(0, np.sort(problem.draw.least.t[opens]).cumsum())
    for rule, measure, periods in problem.limits:
        for period in periods.tolist() if rule.side == "min" and measure in ("active", "new") else ():
            ceiling = _rule_in(problem, "t", "max", period)
            if ceiling and (drawn_t := least_t[int(rule.limit)]) > ceiling.limit * SLACK:
                drawpoints = quantity(rule.limit, "drawpoints")
                why = f"In period {period + 1}, {drawpoints} at the least rate would draw {tonnes(drawn_t)}."
                yield Clash(why, (rule, ceiling, problem.draw.least.rules[0]), eased(ceiling, drawn_t))


def _grades_out_of_reach(problem: Problem, opens: Array) -> Iterator[Clash]:
    """A window that no slice is in can be kept only by drawing nothing."""
    if problem.grade_column is None or not opens.any():
        return
    slice_t = np.diff(problem.columns.t[opens])
    grades = (
        np.diff(problem.columns.metal[problem.grade_column].mean(axis=0)[opens])[slice_t > 0] / slice_t[slice_t > 0]
    )
    for rule, measure, periods in problem.limits:
        nearest = grades.max() if rule.side == "min" else grades.min()
        if measure != "grade" or not list(rule.check(nearest, 1e-5 * rule.limit)):
            continue
        floors = (
            _rule_in(problem, each, "min", period) for each in ("t", "active", "new") for period in periods.tolist()
        )
        everywhere = problem.draw.must_open if len(periods) == problem.periods else None
        if floor := next((each for each in floors if each and each.limit), everywhere):
            why = f"The {'richest' if rule.side == 'min' else 'poorest'} slice has a grade of {number(nearest, 4)}."
            yield Clash(why, (rule, floor), eased(rule, nearest))


def _rule_in(problem: Problem, measure: Measure, side: str, period: int) -> Rule | None:
    found = (
        each for each in problem.limits if (each.measure, each.rule.side) == (measure, side) and period in each.periods
    )
    return next((each.rule for each in found), None)
