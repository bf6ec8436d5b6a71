"""Faults that need no block model. Those that do are found as it is read."""

from itertools import pairwise

from headframe.errors import Faults
from headframe.openpit.v1 import cutoff_pb2 as pb
from headframe.orebody.v1.orebody_pb2 import GRADE_UNIT_PERCENT
from headframe.text import number
from headframe_openpit.cutoff.request import DEFAULT_YEARS
from headframe_openpit.cuts.request import validate_phasing
from headframe_orebody.slopes import validate_slopes


def validate(request: pb.CutoffRequest, faults: Faults) -> None:
    _require_one_source(request, faults)
    _require_sound_bins(request, faults)
    _require_one_recovery(request, faults)
    if not (request.mine_t_per_year or request.plant_t_per_year or request.refinery_per_year):
        message = "Give at least one of mine_t_per_year, plant_t_per_year and refinery_per_year."
        faults.add("plant_t_per_year", message, "REQUIRED")
    if bool(request.grade_unit) != bool(request.price_unit):
        absent = "price_unit" if request.grade_unit else "grade_unit"
        faults.add(absent, "Give both grade_unit and price_unit, or neither.", "REQUIRED")
    if request.HasField("compulsory_grade") and request.min_grade > request.compulsory_grade:
        message = f"It is {number(request.min_grade)}, but compulsory_grade is only {number(request.compulsory_grade)}."
        faults.add("min_grade", message, "MIN_ABOVE_MAX")
    if (share := request.dykes.overburden_fraction + request.dykes.interburden_fraction) > 1 + 1e-9:
        message = f"With overburden_fraction it makes {number(share)}. Both are shares of all the rock that is not ore."
        faults.add("dykes.interburden_fraction", message, "OUT_OF_RANGE")
    for index, change in enumerate(request.changes):
        if change.year > (years := request.max_years or DEFAULT_YEARS):
            message = f"There is no year {change.year}: years count from 1, and max_years is {years}."
            faults.add(f"changes[{index}].year", message, "OUT_OF_RANGE")
    _require_a_sound_policy(request.audit, faults)


def _require_one_source(request: pb.CutoffRequest, faults: Faults) -> None:
    if not request.HasField("block_model"):
        if not request.bins:
            faults.add("bins", "Give a grade-tonnage table as bins, or a block_model.", "REQUIRED")
        for field, _ in request.ListFields():
            if field.name in ("grade_column", "missing_grade", "phasing", "slopes"):
                faults.add(field.name, "This applies only to a block_model.", "ONE_OF")
        return
    if request.bins:
        faults.add("bins", "Give bins or a block_model, not both.", "ONE_OF")
    if not request.grade_column.strip():
        faults.add("grade_column", "Name the block model's column of grades.", "REQUIRED")
    validate_phasing(request.phasing, faults)
    if request.HasField("slopes"):
        validate_slopes(request.slopes, faults)
    elif request.HasField("phasing") and not request.phasing.pushback_column.strip():
        faults.add("slopes", "Pushbacks are made from shells, which need slopes.", "REQUIRED")


def _require_sound_bins(request: pb.CutoffRequest, faults: Faults) -> None:
    spans = []
    for index, each in enumerate(request.bins):
        if each.HasField("to_grade") and each.from_grade > each.to_grade:
            message = f"It is {number(each.from_grade)}, but to_grade is only {number(each.to_grade)}."
            faults.add(f"bins[{index}].from_grade", message, "MIN_ABOVE_MAX")
        elif each.from_grade < each.to_grade:
            spans.append((each.pushback or 1, each.from_grade, each.to_grade, index))
    for (pushback, _, end, before), (same, start, _, index) in pairwise(sorted(spans)):
        if pushback == same and start < end * (1 - 1e-9):
            message = (
                f"It starts at {number(start)}, inside bins[{before}], which runs to {number(end)}. "
                "Give the tonnes in each range of each pushback, not those above each cut-off."
            )
            faults.add(f"bins[{index}].from_grade", message, "OVERLAP")


def _require_one_recovery(request: pb.CutoffRequest, faults: Faults) -> None:
    recovery = request.recovery
    forms = recovery.HasField("fraction") + bool(recovery.curve) + recovery.oil_sands_directive
    if request.HasField("recovery") and forms != 1:
        faults.add("recovery", "Give one of: a fraction, a curve, or oil_sands_directive.", "ONE_OF")
    if recovery.oil_sands_directive and request.grade_unit not in (0, GRADE_UNIT_PERCENT):
        faults.add("grade_unit", "The oil sands directive is for grades in percent.", "WRONG_UNIT")


def _require_a_sound_policy(plan: pb.CutoffPlan, faults: Faults) -> None:
    if plan.policy and all(each.period != 1 for each in plan.policy):
        faults.add("audit.policy", "It needs a row for period 1. Periods are years, counted from 1.", "REQUIRED")
    for index, each in enumerate(plan.policy):
        if each.stockpile_grade > each.cutoff_grade:
            message = f"It is {number(each.stockpile_grade)}, but cutoff_grade is only {number(each.cutoff_grade)}."
            faults.add(f"audit.policy[{index}].stockpile_grade", message, "MIN_ABOVE_MAX")
