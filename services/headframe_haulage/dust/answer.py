"""The entry point: read, calculate, check, and say what the figures cannot tell."""

from collections.abc import Iterator

from headframe.haulage.v1 import dust_pb2 as pb
from headframe.text import listed, number
from headframe_haulage.dust import solver
from headframe_haulage.dust.bench import COOL, FROZEN, HOT, HOURS, ICY, STRENGTH_PERCENT
from headframe_haulage.dust.check import check, check_laboratory, daily_cost
from headframe_haulage.dust.problem import OBJECTIVE, Outcome, Problem, Treatment
from headframe_haulage.dust.request import read_problem
from headframe_runtime import report
from headframe_runtime.run import Run

LIMITS = (
    "This is a what-if on your own figures, not a prediction. Only a field trial can show how long an agent lasts.",
    "Laboratory times are for a tray of sand, with no traffic, rain, sun or humidity, and no measure of fine dust."
    " They are not intervals for a road, and no cost here uses them.",
)


def answer(request: pb.DustRequest, run: Run) -> pb.DustResponse:
    problem = read_problem(request)
    outcomes = {each: solver.outcome_of(problem, each) for each in problem.treatments}
    celsius = None if problem.celsius is None else solver.tested_temperature(problem.celsius)
    run.warnings += _warnings(problem, celsius)
    violations = [each for treatment, outcome in outcomes.items() for each in check(problem, treatment, outcome)]
    times = []
    for treatment in problem.treatments:
        if celsius is not None and (agent := treatment.laboratory_agent):
            hours = solver.laboratory_hours(agent, celsius, problem.retention_percent)
            violations += check_laboratory(agent, celsius, problem.retention_percent, hours)
            times.append(_time(problem, treatment, celsius, hours))
    water_cost = daily_cost(problem, problem.treatments[0], problem.water_interval_h)
    text = _summary(problem, outcomes, water_cost)
    return pb.DustResponse(
        report=report.computed(run, OBJECTIVE, summary=text, value=water_cost, violations=violations),
        treatments=(_option(problem, treatment, outcome, water_cost) for treatment, outcome in outcomes.items()),
        laboratory_times=times,
    )


def _summary(problem: Problem, outcomes: dict[Treatment, Outcome], water_cost: float) -> str:
    water = f"water every {number(problem.water_interval_h)} h"
    needs = [f"{each.name} must last {number(outcomes[each].break_even_h, 3)} h" for each in problem.treatments[1:]]
    if not needs:
        return f"Spraying {water} costs {number(water_cost, 4)} a day."
    return f"To cost no more than {water} ({number(water_cost, 4)} a day), {listed(needs, most=5)}."


def _option(problem: Problem, treatment: Treatment, outcome: Outcome, water_cost: float) -> pb.DustOption:
    option = pb.DustOption(
        name=treatment.name,
        break_even_interval_h=outcome.break_even_h,
        application_cost=outcome.application_cost,
        interval_h=treatment.interval_h,
    )
    if daily := outcome.daily:
        option.cost_per_day = daily.cost
        option.saving_per_day = round(water_cost - daily.cost, 6) + 0.0
        option.solution_m3_per_day = daily.solution_m3
        option.water_m3_per_day = daily.water_m3
        option.truck_h_per_day = daily.truck_h
        option.trucks = daily.truck_h / problem.treated_h
        if treatment.concentration:
            option.product_m3_per_day = daily.product_m3
        if treatment.dose_kg_per_m3:
            option.product_t_per_day = daily.product_t
    return option


def _time(problem: Problem, treatment: Treatment, celsius: float, hours: float | None) -> pb.LaboratoryTime:
    agent = treatment.laboratory_agent
    strength = f" at {STRENGTH_PERCENT[agent]:g}%" if agent in STRENGTH_PERCENT else ""
    lasted = f"over {HOURS[-1]} h" if hours is None else f"{number(hours, 3)} h"
    text = f"With no traffic, {agent}{strength} kept {problem.retention_percent:g}% of the sand for {lasted}."
    return pb.LaboratoryTime(name=treatment.name, temperature_celsius=celsius, no_traffic_h=hours, description=text)


def _warnings(problem: Problem, celsius: float | None) -> Iterator[str]:
    yield from LIMITS[: 1 + (celsius is not None)]
    if celsius == FROZEN:
        icy = listed([each.name for each in problem.treatments if each.laboratory_agent in ICY])
        yield f"At {FROZEN} °C, {icy} left a slippery crust of ice. High retention in frost is no recommendation."
    elif celsius is None and problem.celsius is not None:
        yield (
            f"There are no laboratory times for {problem.celsius:g} °C. The tests were at {FROZEN}, {COOL} and"
            f" {HOT} °C, and are neither extrapolated nor interpolated across freezing."
        )
