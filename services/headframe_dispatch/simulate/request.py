"""Validates a request, and turns it into a problem."""

import numpy as np

from headframe.dispatch.v1 import assign_pb2
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe.errors import Faults, InvalidInput
from headframe_dispatch.allocate.request import read_weights
from headframe_dispatch.mine import Mine
from headframe_dispatch.mine_request import read_mine, read_outages
from headframe_dispatch.mine_validate import validate_mine, validate_outages
from headframe_dispatch.simulate.problem import Breakdown, Calendar, Problem, Spread
from headframe_runtime.validation import Names, fold, names_in, optional

POLICIES = assign_pb2.POLICY_LOOK_AHEAD, assign_pb2.POLICY_WHITE_OLSON
VARIES_BY = {pb.ACTIVITY_SPOT: "shovel", pb.ACTIVITY_LOAD: "shovel", pb.ACTIVITY_DUMP: "destination"}
"""Any other activity varies by truck type."""
WIDEST = {pb.SHAPE_UNIFORM: 0.5774, pb.SHAPE_TRIANGULAR: 0.4083}
MOST_LOADS = 2_000_000
MOST_BREAKDOWNS = 200_000


def validate(request: pb.SimulateRequest, faults: Faults) -> None:
    mine = request.mine
    validate_mine(mine, faults)
    validate_outages(request.outages, mine, faults)
    tables = {"shovel": mine.shovels, "destination": mine.destinations, "truck type": mine.truck_types}
    names = {kind: Names(kind, (each.name for each in rows)) for kind, rows in tables.items()}  # type: ignore[attr-defined]
    for index, each in enumerate(request.variations):
        names[VARIES_BY.get(each.activity, "truck type")].require(
            each.equipment, f"variations[{index}].equipment", faults
        )
        if each.spread_fraction > (widest := WIDEST.get(each.shape, np.inf)):
            message = f"This shape would go below 0. Its spread may be up to {widest - 0.005:.2f}."
            faults.add(f"variations[{index}].spread_fraction", message, "OUT_OF_RANGE")
    equipment = Names("equipment", (name for each in names.values() for name in each.all()))
    for index, breakdown in enumerate(request.breakdowns):
        equipment.require(breakdown.equipment, f"breakdowns[{index}].equipment", faults)
    Names("place", [*names_in(mine.faces, mine.destinations), *mine.parks]).require(
        request.start_place, "start_place", faults
    )
    Names("material", (name for each in mine.destinations for name in each.materials)).require(
        request.waste, "waste", faults
    )
    for index, policy in enumerate(request.policies):
        if not policy:
            faults.add(f"policies[{index}]", "Name a policy.", "REQUIRED")
    if mine.truck_types and not sum(each.count for each in mine.truck_types):
        faults.add("mine.truck_types", "There are no trucks to simulate.", "REQUIRED")


def read_problem(request: pb.SimulateRequest) -> Problem:
    mine = read_mine(request.mine)
    first_park = len(mine.faces) + len(mine.destinations)
    start = mine.find("place", request.start_place)
    problem = Problem(
        mine,
        list(request.policies or POLICIES),
        _calendar(request),
        60 * (request.shift_h or 8.0),
        request.replications or 10,
        start if start is not None else first_park if request.mine.parks else len(mine.faces),
        optional(request, "production_t_per_h"),
        request.reallocate_min or 30.0,
        _spreads(request, mine),
        [_breakdown(each, mine) for each in request.breakdowns],
        read_outages(request.outages),
        read_weights(request.allocation_weights),
        request.policy_weights,
        fold(request.waste or "waste"),
    )
    _require_workable(problem)
    return problem


def _require_workable(problem: Problem) -> None:
    mine = problem.mine
    if problem.end_min < 1:
        raise InvalidInput.at("breaks", "The breaks leave no time to work.", "OUT_OF_RANGE")
    for index, kind in enumerate(mine.truck_types):
        if kind.count and np.isinf(mine.travel_min[index, problem.start, : len(mine.faces)]).all():
            message = f"No route leads from {mine.places[problem.start]} to any face, for {kind.name} trucks."
            raise InvalidInput.at("start_place", message, "NO_ROUTE")
    if (loads := sum(problem.end_min / min(each.load_min) for each in mine.shovels)) > MOST_LOADS:
        message = f"The shovels could load {loads:,.0f} trucks in one run, and the limit is {MOST_LOADS:,}."
        raise InvalidInput.at("length_h", message, "TOO_MANY")
    breakdowns = sum(
        (mine.truck_types[each.position].count if each.kind == "truck type" else 1)
        * problem.end_min
        / (each.mean_up_min + each.mean_repair_min)
        for each in problem.breakdowns
    )
    if breakdowns > MOST_BREAKDOWNS:
        message = f"One run would have about {breakdowns:,.0f} breakdowns, and the limit is {MOST_BREAKDOWNS:,}."
        raise InvalidInput.at("breakdowns", message, "TOO_MANY")


def _calendar(request: pb.SimulateRequest) -> Calendar:
    end_min = 60 * request.length_h
    breaks = sorted(
        (start, min(start + each.length_min, end_min))
        for each in request.breaks
        for start in np.arange(each.start_min, end_min, 60 * each.every_h or end_min).tolist()
    )
    times = [(0.0, 0.0)]
    for start, end in [*breaks, (end_min, end_min)]:
        clock_min, working_min = times[-1]
        if start > clock_min:
            times.append((start, working_min := working_min + start - clock_min))
        if end > times[-1][0]:
            times.append((end, working_min))
    return Calendar(*np.array(times).T)


def _spreads(request: pb.SimulateRequest, mine: Mine) -> dict[tuple[int, int], Spread]:
    counts = {"shovel": len(mine.shovels), "destination": len(mine.destinations), "truck type": len(mine.truck_types)}
    found: dict[tuple[int, int], Spread] = {}
    for each in request.variations:
        kind = VARIES_BY.get(each.activity, "truck type")
        for position in [mine.position(kind, each.equipment)] if each.equipment.strip() else range(counts[kind]):
            found[each.activity, position] = Spread(each.shape or pb.SHAPE_LOGNORMAL, each.spread_fraction)
    return found


def _breakdown(given: pb.Breakdown, mine: Mine) -> Breakdown:
    kind = next(
        each for each in ("shovel", "destination", "truck type") if mine.find(each, given.equipment) is not None
    )
    position = mine.position(kind, given.equipment)
    return Breakdown(kind, position, 60 * given.mean_up_h, given.mean_repair_min, given.repair_spread_fraction)
