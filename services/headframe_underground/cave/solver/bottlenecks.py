"""What the limits cost, estimated from the relaxation's prices."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from headframe.text import three_figures
from headframe_orebody.table import Array
from headframe_runtime.clock import Clock
from headframe_runtime.rules import STEP_FRACTION, Bottleneck
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.pricing import priced
from headframe_underground.cave.solver.relaxation import Relaxation
from headframe_underground.cave.solver.scaled import TONNES, scaled

BINDING = 2e-3
"""A limit binds when the plan is within this share of it."""


def limit_bottlenecks(setting: Setting, prices: Array, plan: Array) -> Iterator[Bottleneck]:
    """Ease each limit in all its periods: a count by one, and an amount by a hundredth."""
    cave, ledger, _, _ = setting
    totals = cave.totals(plan)
    excess = ledger.excess(totals)
    for rule, measure, _ in cave.problem.limits:
        rows = np.flatnonzero([each == rule for each in ledger.rules])
        tonnes = totals[ledger.period[rows], TONNES]
        row_per_unit = {"t": 1 / cave.t_unit, "grade": tonnes / cave.grade_unit}.get(measure, 1.0)
        step = 1.0 if measure in ("active", "new") else STEP_FRACTION * rule.limit
        if step and ((tonnes > 0) & (excess[rows] >= -BINDING * rule.limit * row_per_unit)).any():
            gain = (prices[rows] * row_per_unit).sum() * step * cave.money_unit
            yield Bottleneck(rule, step, three_figures(gain), estimated=True)


def rate_bottleneck(setting: Setting, relaxation: Relaxation, plan: Array, clock: Clock) -> Iterator[Bottleneck]:
    """Price the columns again with the commonest greatest rate a hundredth higher."""
    cave, ledger, _, _ = setting
    most = cave.problem.draw.most
    at = relaxation.best
    rule = max(set(most.rules), key=most.rules.count) if len(set(most.rules)) < len(cave) else most.rules[0]
    is_ruled = np.array([each == rule for each in most.rules])
    if at is None or not (plan.max(axis=1) * cave.t_unit >= (1 - BINDING) * most.t)[is_ruled].any():
        return
    faster = replace(cave.problem.draw, most=most._replace(t=most.t * (1 + STEP_FRACTION * is_ruled)))
    eased = scaled(replace(cave.problem, draw=faster), cave.t_unit)
    if (again := priced(eased, ledger, at.prices, at.starts, clock=clock)) is not None:
        gain = max(relaxation.evaluate(again)[0] - relaxation.bound, 0) * cave.money_unit
        yield Bottleneck(rule, STEP_FRACTION * rule.limit, three_figures(gain), estimated=True)
