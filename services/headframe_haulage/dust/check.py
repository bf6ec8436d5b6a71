"""Costs each treatment by the truckload, and reads the laboratory's curves forwards."""

from collections.abc import Iterator

import numpy as np

from headframe_haulage.agreement import agrees
from headframe_haulage.dust.bench import COOL, FROZEN, HOT, HOURS, RETENTION_PERCENT
from headframe_haulage.dust.problem import Outcome, Problem, Treatment
from headframe_runtime.rules import Violation


def daily_cost(problem: Problem, treatment: Treatment, interval_h: float) -> float:
    mix_per_m3 = problem.water_price + treatment.concentration * (treatment.price_per_m3 - problem.water_price)
    mix_per_m3 += treatment.dose_kg_per_m3 * treatment.price_per_t / 1000
    per_load = problem.truck_m3 * mix_per_m3 + problem.truck_cost_per_h * problem.truck_cycle_min / 60
    return _loads_per_day(problem, treatment, interval_h) * per_load


def check(problem: Problem, treatment: Treatment, outcome: Outcome) -> Iterator[Violation]:
    name = treatment.name
    water_cost = daily_cost(problem, problem.treatments[0], problem.water_interval_h)
    yield from agrees("cost_at_break_even", name, daily_cost(problem, treatment, outcome.break_even_h), water_cost)
    yield from agrees(
        "application_cost", name, outcome.application_cost, daily_cost(problem, treatment, problem.treated_h)
    )
    if treatment.interval_h and (daily := outcome.daily):
        loads = _loads_per_day(problem, treatment, treatment.interval_h)
        yield from agrees("daily_cost", name, daily.cost, daily_cost(problem, treatment, treatment.interval_h))
        yield from agrees("solution", name, daily.solution_m3, loads * problem.truck_m3, "m³")
        yield from agrees("water", name, daily.water_m3, loads * problem.truck_m3 * (1 - treatment.concentration), "m³")
        yield from agrees("volume_balance", name, daily.water_m3 + daily.product_m3, daily.solution_m3, "m³")
        yield from agrees("solids", name, daily.product_t * 1000, daily.solution_m3 * treatment.dose_kg_per_m3, "kg")
        yield from agrees("truck_time", name, daily.truck_h * 60, loads * problem.truck_cycle_min, "min")


def check_laboratory(agent: str, celsius: float, percent: float, hours: float | None) -> Iterator[Violation]:
    """Retention must be at the level at the time given, and never below it before."""

    def retention(at_h: float) -> float:
        read = {each: np.interp(at_h, (0, *HOURS), (100, *series)) for each, series in RETENTION_PERCENT[agent].items()}
        return float(read[FROZEN] if celsius < 0 else np.interp(celsius, (COOL, HOT), (read[COOL], read[HOT])))

    earlier = sum(retention(each) < percent - 1e-9 for each in HOURS if hours is None or each < hours)
    yield from agrees("earlier_crossings", agent, earlier, 0)
    if hours is not None:
        yield from agrees("retention", agent, retention(hours), percent, "%")


def _loads_per_day(problem: Problem, treatment: Treatment, interval_h: float) -> float:
    m2_per_load = 1000 * problem.truck_m3 / treatment.l_per_m2
    return problem.area_m2 / m2_per_load * problem.treated_h / interval_h
