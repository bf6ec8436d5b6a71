"""The problem again, with one input scaled."""

from collections.abc import Callable
from dataclasses import replace

from headframe_haulage.compare.problem import Equipment, Problem

Scenario = Callable[[Problem, float], Problem]


def _on_equipment(change: Callable[[Equipment, float], Equipment]) -> Scenario:
    return lambda problem, by: replace(problem, equipment=tuple(change(each, by) for each in problem.equipment))


def _further(row: Equipment, by: float) -> Equipment:
    """More trucks, or one longer belt with the same lift."""
    by = 1 + row.distance_share * (by - 1)
    if row.conveyor is None:
        return replace(row, count=row.count * by, working=row.working * by, cost_per_t=row.cost_per_t * by)
    belt = replace(row.conveyor, length_m=max(row.conveyor.length_m * by, abs(row.conveyor.lift_m)))
    return replace(_dearer_to_run(row, by), price=row.price * by, conveyor=belt)


def _dearer_to_run(row: Equipment, by: float) -> Equipment:
    return replace(
        row, cost_per_h=row.cost_per_h * by, cost_per_year=row.cost_per_year * by, cost_per_t=row.cost_per_t * by
    )


SCENARIOS: dict[str, Scenario] = {
    "fuel price": lambda problem, by: replace(problem, fuel_price=problem.fuel_price * by),
    "power price": lambda problem, by: replace(problem, power_price=problem.power_price * by),
    "haul distance": _on_equipment(_further),
    "equipment life": _on_equipment(
        lambda row, by: replace(row, life_h=row.life_h * by, life_years=row.life_years * by)
    ),
    "discount rate": lambda problem, by: replace(problem, discount=problem.discount * by),
    "equipment prices": _on_equipment(lambda row, by: replace(row, price=row.price * by)),
    "running costs": _on_equipment(_dearer_to_run),
}
