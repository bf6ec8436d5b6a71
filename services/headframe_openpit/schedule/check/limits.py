"""The rules on totals: capacities, grade windows, dumps and by-products. A goal is a rule that costs money to miss."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headframe_openpit.schedule.check.mining import worked_in
from headframe_openpit.schedule.check.replay import PIT, Moves
from headframe_openpit.schedule.problem import ByProduct, Capacity, Dump, Plan, Problem, Window
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation


class Measured(NamedTuple):
    """By period."""

    amount: Array
    penalty: Array
    violations: list[Violation]
    t: Array | None = None
    """For a grade, the tonnes that it is the mean of; for a dump, its room."""


def _judge(
    problem: Problem, found: Measured, rule: Rule | None, period: int, actual: float, slack: float, t: float = 1
) -> None:
    """Charge for a goal that is missed, on `t` tonnes; or record a rule that is broken."""
    if rule is None:
        return
    if rule in problem.goals:
        missed = rule.limit - actual if rule.side == "min" else actual - rule.limit
        found.penalty[period] += problem.goals[rule] * t * max(missed, 0)
    else:
        found.violations.extend(rule.check(actual, slack, period + 1))


def _by_period(problem: Problem, period: Array, amounts: Array) -> Array:
    return np.bincount(period, amounts, problem.periods).astype(float)


def check_capacity(problem: Problem, capacity: Capacity, plan: Plan, moves: Moves) -> Measured:
    """Each period's total is within its limits, or out by no more than rounding in its own sum."""
    whole = np.zeros(len(moves.row))
    for origin, use in {PIT: capacity.use, **capacity.reclaimed}.items():
        own = moves.origin == origin
        whole[own] = use[moves.row[own], moves.destination[own]]
    used = _by_period(problem, moves.period, moves.share * whole)
    largest = np.zeros(problem.periods)
    np.maximum.at(largest, moves.period, np.abs(whole) * (moves.share > 0))
    for each in plan.placements:
        used[each.period] += each.t * capacity.placed[each.by_product, each.destination]
    found = Measured(used, np.zeros(problem.periods), [])
    for period, total in enumerate(used):
        for rule in (capacity.floors[period], capacity.ceilings[period]):
            _judge(problem, found, rule, period, total, 1e-8 * largest[period])
        _judge(problem, found, capacity.changes[period], period, abs(total - used[period - 1]), 1e-6 * abs(total))
    return found


def check_window(problem: Problem, window: Window, moves: Moves) -> Measured:
    """A grade is metal over tonnes. A period with a trickle of feed may be out by the rounding of a full one."""
    own = np.flatnonzero((moves.destination == window.destination) & ((moves.origin == PIT) | (not window.direct_only)))
    rows = moves.row[own]
    weight_t = moves.share[own] * window.tonnes[moves.row[own]]
    t = _by_period(problem, moves.period[own], weight_t)
    metal = _by_period(problem, moves.period[own], weight_t * window.grade[rows])
    found = Measured(metal / np.where(t > 0, t, np.inf), np.zeros(problem.periods), [], t)
    for period in (each for each in window.periods if t[each] > 0):
        for rule in (window.floor, window.ceiling):
            _judge(problem, found, rule, period, found.amount[period], 1e-7 * metal.max() / t[period], t[period])
    return found


def check_dump(problem: Problem, dump: Dump, plan: Plan, moves: Moves) -> Measured:
    """Return the tonnes so far and the room. In a pit there is none until the period after its last is mined."""
    own = moves.destination == dump.destination
    t = _by_period(problem, moves.period[own], moves.share[own] * problem.weights_t[moves.row[own]])
    for each in plan.placements:
        t[each.period] += each.t * (each.destination == dump.destination)
    held_t = t.cumsum()
    room_t = np.full(problem.periods, dump.capacity.limit if dump.capacity else np.inf)
    overfull = list(dump.capacity.check(held_t[-1], 1e-3)) if dump.capacity else []
    found = Measured(held_t, np.zeros(problem.periods), overfull, room_t)
    if dump.void and dump.room:
        void_t = float(plan.fraction @ (problem.weights_t[plan.block] * dump.void.blocks[plan.block])) / dump.swell
        open_t = np.where(np.arange(problem.periods) >= worked_in(dump.void, plan).max(initial=0), void_t, 0)
        worst = int((held_t - open_t).argmax())
        found.violations.extend(dump.room.check(held_t[worst] - open_t[worst], 1e-6 * open_t[worst], worst + 1))
        np.minimum(room_t, open_t, out=room_t)
    return found


def check_by_product(problem: Problem, index: int, product: ByProduct, plan: Plan, moves: Moves) -> Iterator[Violation]:
    """No more is placed in a period than the plant makes in it."""
    fed = moves.destination == product.plant
    made_t = _by_period(problem, moves.period[fed], moves.share[fed] * product.made_t[moves.row[fed]])
    rule = Rule("by_product", product.name, f"the rule that {product.name} is placed only as it is made", unit="t")
    for period, made in enumerate(made_t):
        placed_t = sum(each.t for each in plan.placements if (each.period, each.by_product) == (period, index))
        yield from rule.check(placed_t - made, 1e-6 * made_t.max(), period + 1)
