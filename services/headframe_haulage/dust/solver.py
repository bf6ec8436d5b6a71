"""The cost of one application, the interval at which it breaks even, and the laboratory's time to a retention."""

from itertools import pairwise

from headframe_haulage.dust.bench import COOL, FROZEN, HOT, HOURS, RETENTION_PERCENT
from headframe_haulage.dust.problem import Amounts, Outcome, Problem, Treatment


def outcome_of(problem: Problem, treatment: Treatment) -> Outcome:
    once = _application(problem, treatment)
    water = _application(problem, problem.treatments[0])
    daily = None
    if treatment.interval_h:
        daily = Amounts(*(each * problem.treated_h / treatment.interval_h for each in once))
    return Outcome(once.cost, problem.water_interval_h * once.cost / water.cost, daily)


def _application(problem: Problem, treatment: Treatment) -> Amounts:
    solution_m3 = problem.area_m2 * treatment.l_per_m2 / 1000
    product_m3 = solution_m3 * treatment.concentration
    product_t = solution_m3 * treatment.dose_kg_per_m3 / 1000
    truck_h = solution_m3 / problem.truck_m3 * problem.truck_cycle_min / 60
    cost = (solution_m3 - product_m3) * problem.water_price + truck_h * problem.truck_cost_per_h
    cost += product_m3 * treatment.price_per_m3 + product_t * treatment.price_per_t
    return Amounts(solution_m3, solution_m3 - product_m3, product_m3, product_t, truck_h, cost)


def tested_temperature(celsius: float) -> float | None:
    """Return the temperature that the tests can speak for. Nothing is extrapolated, or interpolated across freezing."""
    return FROZEN if celsius < 0 else celsius if COOL <= celsius <= HOT else None


def laboratory_hours(agent: str, celsius: float, percent: float) -> float | None:
    """Return when retention first falls below a level, or None if it had not when the tests ended."""
    series = RETENTION_PERCENT[agent]
    warmth = (celsius - COOL) / (HOT - COOL)
    blend = [cool + warmth * (hot - cool) for cool, hot in zip(series[COOL], series[HOT], strict=True)]
    points = zip((0, *HOURS), (100, *(series[FROZEN] if celsius == FROZEN else blend)), strict=True)
    for (before_h, before), (after_h, after) in pairwise(points):
        if after < percent:
            return before_h + (after_h - before_h) * (before - percent) / (before - after)
    return None
