"""Turns a request into a problem."""

import math
from dataclasses import replace

import numpy as np

from headframe.errors import InvalidInput
from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe_openpit.cutoff.blocks import bins_of_blocks
from headframe_openpit.cutoff.problem import STAGES, Bins, Order, Policy, Problem, Recovery, Stockpile
from headframe_orebody.economics import GRAMS, GRAMS_PER_T
from headframe_runtime.rules import Rule
from headframe_runtime.validation import optional

DEFAULT_YEARS = 100
MAX_PUSHBACKS = 50
_CAPACITIES = ("mine_t_per_year", "t"), ("plant_t_per_year", "t"), ("refinery_per_year", "units")


def read_problem(request: pb.CutoffRequest) -> Problem:
    terms = _terms(request)
    if request.bins:
        place = "bins"
        rows = [(each.pushback or 1, each.from_grade, each.to_grade, each.t) for each in request.bins]
        bins = Bins(*np.array(rows, float).T)
    else:
        place = "block_model"
        bins = bins_of_blocks(request, terms)
    bins = Bins(*(each[bins.t > 0] for each in bins))
    numbers, pushback = np.unique(bins.pushback.astype(int), return_inverse=True)
    if not len(numbers):
        raise InvalidInput.at(place, "There are no tonnes to mine.", "REQUIRED")
    if len(numbers) > MAX_PUSHBACKS:
        raise InvalidInput.at(
            place, f"There are {len(numbers)} pushbacks, and the limit is {MAX_PUSHBACKS}.", "TOO_MANY"
        )
    return replace(terms, bins=bins._replace(pushback=pushback), pushbacks=tuple(numbers.tolist()))


def read_policy(plan: pb.CutoffPlan) -> Policy:
    rows = {each.period: Order(each.cutoff_grade, optional(each, "stockpile_grade")) for each in plan.policy}
    slow = {each.period: each.max_mined_t for each in plan.slowdowns}
    policy = []
    order = rows[1]
    for period in range(1, max(*rows, *slow, 1) + 2):  # One more, so that a last slowdown does not hold for ever.
        order = rows.get(period, order)
        policy.append(order._replace(max_mined_t=slow.get(period, math.inf)))
    return policy


def _terms(request: pb.CutoffRequest) -> Problem:
    """Read all but the rock."""
    recovery = _recovery(request.recovery)
    dykes = request.dykes
    max_years = request.max_years or DEFAULT_YEARS
    years = max_years + request.stockpile.hold_years
    rules = [
        [
            None if value is None else Rule(name, stage, f"the {stage}'s yearly capacity{when}", field, value, unit)
            for value, field, when in _by_year(request, name, years)
        ]
        for stage, (name, unit) in zip(STAGES, _CAPACITIES, strict=True)
    ]
    return Problem(
        bins=Bins(*np.zeros((4, 0))),
        pushbacks=(),
        recovery=recovery,
        product_per_grade_t=GRAMS_PER_T[request.grade_unit] / GRAMS[request.price_unit] if request.price_unit else 1,
        net_price=np.array([price for price, _, _ in _by_year(request, "price", years)]) - request.selling_cost,
        capacity=np.array([[rule.limit if rule else math.inf for rule in stage] for stage in rules]),
        capacity_rules=rules,
        mining_cost_per_t=request.mining_cost_per_t,
        ore_cost_per_t=request.processing_cost_per_t + dykes.sand_cost_per_t * dykes.sand_fraction,
        reject_cost_per_t=dykes.overburden_cost_per_t * dykes.overburden_fraction
        + dykes.interburden_cost_per_t * dykes.interburden_fraction,
        fixed_cost_per_year=request.fixed_cost_per_year,
        discount_fraction=request.discount_fraction,
        true_end=request.discounting == pb.DISCOUNTING_TRUE_END,
        max_years=max_years,
        min_grade=request.min_grade,
        compulsory_grade=optional(request, "compulsory_grade", math.inf),
        stockpile=_stockpile(request.stockpile, recovery) if request.HasField("stockpile") else None,
    )


def _by_year(request: pb.CutoffRequest, name: str, years: int) -> list[tuple[float | None, str, str]]:
    """Return a term's value in each year, with the field that sets it and the words for when."""
    found = [(optional(request, name), name, "")] * years
    for index, change in sorted(enumerate(request.changes), key=lambda each: each[1].year):
        if (value := optional(change, name)) is not None:
            later = (value, f"changes[{index}].{name}", f" from year {change.year}")
            found[change.year - 1 :] = [later] * (years - change.year + 1)
    return found


def _recovery(given: pb.CutoffRecovery) -> Recovery:
    by_average = given.mode == pb.RECOVERY_MODE_AVERAGE
    if given.oil_sands_directive:
        return Recovery.of_oil_sands(by_average)
    points = [(each.grade, each.fraction) for each in given.curve] or [(0.0, given.fraction)]
    return Recovery.through(points, by_average and len(points) > 1)  # At a constant recovery the modes agree.


def _stockpile(given: pb.TimedStockpile, recovery: Recovery) -> Stockpile:
    if given.decay == pb.RECOVERY_DECAY_RELATIVE:
        decayed = recovery.lowered(0, (1 - given.recovery_loss_fraction) ** given.hold_years)
    else:
        decayed = recovery.lowered(given.recovery_loss_fraction * given.hold_years, 1)
    return Stockpile(given.hold_years, given.reclaim_cost_per_t, decayed)
