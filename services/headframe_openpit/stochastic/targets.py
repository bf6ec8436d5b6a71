"""Reads targets into a table by period and row."""

from collections.abc import Sequence

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe_openpit.schedule.request.names import during
from headframe_openpit.stochastic.problem import FEED_T, HEAD_GRADE, MILL_H, Plant, Targets
from headframe_openpit.uncertainty.request import span
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule
from headframe_runtime.validation import names_in, optional, position


def read_targets(
    request: pb.StochasticRequest,
    plants: Sequence[Plant],
    allowed: Array,
    materials: Sequence[str],
    units: Sequence[str],
) -> Targets:
    shape = request.periods, len(request.mines) + 1 + len(plants) * (HEAD_GRADE + len(units))
    limit = {"min": np.full(shape, -np.inf), "max": np.full(shape, np.inf)}
    cost = {side: np.zeros(shape) for side in limit}
    owner = {side: np.full(shape, -1) for side in limit}
    rules: list[Rule] = []
    for index, target in enumerate(request.targets):
        row, what, unit = _row(request, target, units)
        if target.measure == pb.TARGET_MEASURE_MILL_H:
            p = position(names_in(request.plants), target.at)
            for k in np.flatnonzero(allowed[0, :, 1 + p] & (plants[p].h_per_t == 0))[:1]:
                message = f"Plant {plants[p].name} has no t_per_h for {materials[k]}, so its hours cannot be counted."
                raise InvalidInput.at(f"targets[{index}].measure", message, "REQUIRED")
        cells = (span(target), row)
        kind = pb.TargetMeasure.Name(target.measure).removeprefix("TARGET_MEASURE_").lower()
        for side, word, price in (
            ("min", "floor", target.shortfall_penalty),
            ("max", "ceiling", target.excess_penalty),
        ):
            if (value := optional(target, side)) is not None:
                limit[side][cells] = value
                cost[side][cells] = price
                owner[side][cells] = len(rules)
                field = f"targets[{index}].{side}"
                rules.append(Rule(kind, target.at, f"the {word} on {what}", field, value, unit, side))  # type: ignore[arg-type]
    for t, row in np.argwhere(limit["min"] > limit["max"])[:1]:
        floor, ceiling = rules[owner["min"][t, row]], rules[owner["max"][t, row]]
        raise InvalidInput.at(floor.field, f"In period {t + 1} it is above {ceiling.field}.", "MIN_ABOVE_MAX")
    holds = {rule: owner[rule.side] == index for index, rule in enumerate(rules)}
    return Targets(limit["min"], limit["max"], cost["min"], cost["max"], holds)


def _row(request: pb.StochasticRequest, target: pb.ComplexTarget, units: Sequence[str]) -> tuple[int, str, str]:
    """Return a target's row, what it limits, and its unit."""
    mines = names_in(request.mines)
    plants = names_in(request.plants)
    metals = [each.column for each in request.metals]
    first, last = target.first_period or 1, target.last_period or request.periods
    when = "" if (first, last) == (1, request.periods) else during(range(first - 1, last))
    if target.measure == pb.TARGET_MEASURE_MINED_T:
        m = position(mines, target.at) if target.at.strip() else len(mines)
        return m, f"mining{f' at {mines[m]}' if m < len(mines) else ''}{when}", "t"
    p = position(plants, target.at)
    e = position(metals, target.metal) if target.measure == pb.TARGET_MEASURE_HEAD_GRADE else 0
    offset, what, unit = {
        pb.TARGET_MEASURE_FEED_T: (FEED_T, "feed", "t"),
        pb.TARGET_MEASURE_MILL_H: (MILL_H, "hours", "h"),
        pb.TARGET_MEASURE_HEAD_GRADE: (HEAD_GRADE + e, f"the {metals[e]} grade", units[e]),
    }[target.measure]
    return len(mines) + 1 + p * (HEAD_GRADE + len(metals)) + offset, f"{what} at {plants[p]}{when}", unit
