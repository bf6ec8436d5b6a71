"""Turns the limits of a request into rules."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.text import quantity
from headframe.underground.v1 import cave_pb2 as pb
from headframe.underground.v1.caving_pb2 import Drawpoint
from headframe_runtime.rules import Rule
from headframe_runtime.validation import optional
from headframe_underground.cave.problem import DrawRules, Limit, Measure, Rates
from headframe_underground.caving.columns import Columns

SMALLEST_SHARE = 1e-6
"""Of the greatest draw, for the least. A smaller one is lost in rounding error."""
Side = Literal["min", "max"]
SIDES: dict[Side, str] = {"min": "floor", "max": "ceiling"}
MEASURES: dict[Measure, tuple[str, str]] = {
    "t": ("tonnes drawn", "t"),
    "grade": ("head grade", ""),
    "active": ("active drawpoints", "drawpoints"),
    "new": ("new drawpoints", "drawpoints"),
}
NEIGHBOUR_RULES = {
    "max_angle_degrees": ("the steepest slope of draw between neighbours", "degrees"),
    "min_angle_degrees": ("the least slope of draw between neighbours", "degrees"),
    "max_difference_t": ("the greatest difference in draw between neighbours", "t"),
    "min_ratio": ("the least ratio of the draw ahead to that behind", ""),
    "max_ratio": ("the greatest ratio of the draw ahead to that behind", ""),
    "max_cumulative_difference_t": ("the greatest difference in total draw between neighbours", "t"),
}


def read_draw_rules(request: pb.CaveRequest, drawpoints: Sequence[Drawpoint], columns: Columns) -> DrawRules:
    draw = request.draw
    least, most = (_rates(draw, side, drawpoints, columns) for side in SIDES)
    for index in np.flatnonzero(least.t > most.t)[:1]:
        rates = f"{quantity(least.t[index], 't')}, and at most {quantity(most.t[index], 't')}"
        message = f"Drawpoint {drawpoints[index].name} would have to draw at least {rates}."
        raise InvalidInput.at(least.rules[index].field, message, "MIN_ABOVE_MAX")
    for index in np.flatnonzero(least.t < SMALLEST_SHARE * np.minimum(most.t, columns.total_t))[:1]:
        message = f"It is under a millionth of what {drawpoints[index].name} can draw, and too small to tell from none."
        raise InvalidInput.at(least.rules[index].field, message, "OUT_OF_RANGE")

    def amount(field: str, value: float, description: str, unit: str, side: Side) -> Rule | None:
        return Rule(field.partition(".")[2], "", description, field, value, unit, side) if value else None

    def flag(field: str, is_set: bool, that: str, unit: str) -> Rule | None:
        return Rule(field.rpartition(".")[2], "", f"the rule that {that}", field, unit=unit) if is_set else None

    return DrawRules(
        least,
        most,
        amount("draw.min_life_periods", draw.min_life_periods, "the shortest life of a drawpoint", "periods", "min"),
        amount("draw.max_life_periods", draw.max_life_periods, "the longest life of a drawpoint", "periods", "max"),
        amount("height_of_draw.min_m", request.height_of_draw.min_m, "the least height of draw", "m", "min"),
        optional(draw, "ramp_up_fraction"),
        optional(draw, "ramp_down_fraction"),
        flag("draw.single_peak", draw.single_peak, "a rate that has fallen does not rise", "t"),
        flag("draw.whole_slices", draw.whole_slices, "slices are drawn whole", "t"),
        draw.short_last_draw,
        flag("open_all", request.open_all, "every drawpoint opens", "drawpoints"),
        flag("exhaust_all", request.exhaust_all, "every column is drawn to its top", "t"),
    )


def _rates(draw: pb.DrawRules, side: Side, drawpoints: Sequence[Drawpoint], columns: Columns) -> Rates:
    in_t = f"{side}_t_per_period"
    words = f"the {'least' if side == 'min' else 'greatest'} draw rate"
    unit = "m" if optional(draw, f"{side}_m_per_period") else "t"
    field = f"{side}_{unit}_per_period"
    usual = Rule(f"{side}_rate", "", words, f"draw.{field}", getattr(draw, field), unit, side)
    rules = tuple(
        Rule(f"{side}_rate", each.name, f"{words} of {each.name}", f"drawpoints[{index}].{in_t}", own, "t", side)
        if (own := getattr(each, in_t))
        else usual
        for index, each in enumerate(drawpoints)
    )
    t_per_unit = np.where([each.unit == "m" for each in rules], columns.t_per_m, 1.0)
    return Rates(rules, t_per_unit, t_per_unit * [each.limit for each in rules])


def read_limits(request: pb.CaveRequest) -> tuple[Limit, ...]:
    limits = list[Limit]()
    faults = Faults()
    for measure in MEASURES:
        floors, ceilings = (list(_limits_on(request, measure, side)) for side in SIDES)
        ceiling_in = {period: each.rule for each in ceilings for period in each.periods.tolist()}
        for floor in floors:
            for period in floor.periods.tolist():
                if period in ceiling_in and floor.rule.limit > ceiling_in[period].limit:
                    message = f"In period {period + 1} it is above {ceiling_in[period].field}."
                    faults.add(floor.rule.field, message, "MIN_ABOVE_MAX")
                    break
        limits += floors + ceilings
    faults.raise_if_any()
    return tuple(limits)


def _limits_on(request: pb.CaveRequest, measure: Measure, side: Side) -> Iterator[Limit]:
    field = f"{side}_{measure}"
    words, unit = MEASURES[measure]
    row_in = np.full(request.periods, -1)
    for index, row in enumerate(request.limits):
        if optional(row, field) is not None:
            row_in[(row.first_period or 1) - 1 : row.last_period or request.periods] = index
    for index in np.unique(row_in[row_in >= 0]).tolist():
        periods = np.flatnonzero(row_in == index)
        first, last = periods[0] + 1, periods[-1] + 1
        when = f" in period {first}" if first == last else f" in periods {first} to {last}"
        description = f"the {SIDES[side]} on {words}{when * (len(periods) < request.periods)}"
        value = getattr(request.limits[index], field)
        yield Limit(Rule(field, "", description, f"limits[{index}].{field}", value, unit, side), measure, periods)


def read_neighbour_rules(neighbours: pb.NeighbourRules) -> Iterator[Rule]:
    for field, (description, unit) in NEIGHBOUR_RULES.items():
        if (value := optional(neighbours, field)) is not None:
            side: Side = "min" if field.startswith("min") else "max"
            yield Rule(field, "", description, f"neighbours.{field}", value, unit, side)
