"""The entry point: read, cost every system in every scenario, check, respond."""

from collections.abc import Iterator

from headframe.haulage.v1 import compare_pb2 as pb
from headframe.text import listed
from headframe_haulage.compare.check import check, check_conveyor
from headframe_haulage.compare.problem import OBJECTIVE, Problem
from headframe_haulage.compare.request import read_problem
from headframe_haulage.compare.response import response, summary
from headframe_haulage.compare.scenarios import SCENARIOS
from headframe_haulage.compare.solver.cash import cost
from headframe_haulage.compare.solver.conveyor import resistances
from headframe_runtime import report
from headframe_runtime.run import Run
from headframe_runtime.validation import optional

HOURS_IN_A_YEAR = 8784


def answer(request: pb.CompareRequest, run: Run) -> pb.CompareResponse:
    problem = read_problem(request)
    swing = optional(request, "sensitivity_fraction", 0.2)
    run.warnings += _warnings(problem)
    costing = cost(problem)
    belts = {each.name: resistances(each) for each in problem.conveyors}
    scenarios = {name: [change(problem, 1 - swing), change(problem, 1 + swing)] for name, change in SCENARIOS.items()}
    swings = {name: list(map(cost, pair)) for name, pair in scenarios.items()}
    run.end_search(out_of_time=False)

    least, violations = check(problem, costing)
    violations += [each for belt in problem.conveyors for each in check_conveyor(belt, belts[belt.name].power_kw)]
    for name, pair in scenarios.items():
        for changed, costed in zip(pair, swings[name], strict=True):
            violations += check(changed, costed, f", with another {name}")[1]
    message = response(problem, costing, belts, swings)
    text = summary(list(message.system_costs))
    message.report.CopyFrom(report.computed(run, OBJECTIVE, summary=text, value=least, violations=violations))
    return message


def _warnings(problem: Problem) -> Iterator[str]:
    rows = problem.equipment
    running = [e.cost_per_h + e.cost_per_year + e.cost_per_t + e.fuel_l_per_h + e.power_kw or e.conveyor for e in rows]
    if free := [each.name for each, costs in zip(rows, running, strict=True) if not costs]:
        yield f"Nothing is charged for running {listed(free)}, which flatters any system that has them."
    if not problem.fuel_price and any(each.fuel_l_per_h for each in rows):
        yield "Fuel is burnt, but there is no fuel_price_per_l."
    if not problem.power_price and any(each.power_kw or each.conveyor for each in rows):
        yield "Power is drawn, but there is no power_price_per_kwh."
    if not any(each.fuel_l_per_h or each.power_kw or each.conveyor for each in rows):
        yield "No fuel or power is itemised, so there is no CO2, and no sensitivity to their prices."
    if not any(each.distance_share for each in rows):
        yield "No equipment has a distance_fraction, so there is no sensitivity to haul distance."
    if overworked := [e.name for e in rows if e.h_per_year * max(problem.tonnes) / problem.rate_t > HOURS_IN_A_YEAR]:
        yield f"In the peak year {listed(overworked)} would work more hours than a year has. Add equipment for it."
