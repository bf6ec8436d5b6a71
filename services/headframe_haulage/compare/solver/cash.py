"""Yearly cash flows from unit costs, lives and hours."""

import numpy as np

from headframe_haulage.compare.problem import Costing, Equipment, Floats, Flows, Problem
from headframe_haulage.compare.solver.conveyor import resistances

ROUNDING = 1 + 1e-9


def cost(problem: Problem) -> Costing:
    by_equipment = [_flows(problem, each) for each in problem.equipment]
    table = np.array(by_equipment)
    system_of = np.array([each.system for each in problem.equipment])
    by_system = {name: Flows(*table[system_of == name].sum(axis=0)) for name in problem.systems}
    base = by_system[problem.systems[0]].present
    return Costing(
        by_equipment, by_system, {name: _break_even(base - each.present) for name, each in by_system.items()}
    )


def _flows(problem: Problem, row: Equipment) -> Flows:
    year = np.arange(1, len(problem.tonnes) + 1)
    active = (year >= row.first) & (year <= row.last)
    tonnes = active * np.array(problem.tonnes)
    hours = row.h_per_year * tonnes / problem.rate_t
    fuel_l = row.working * hours * row.fuel_l_per_h
    kwh = row.working * hours * (row.power_kw + (resistances(row.conveyor).power_kw if row.conveyor else 0))
    co2_t = (fuel_l * problem.fuel_co2_kg_per_l + kwh * problem.grid_co2_kg_per_kwh) / 1e3
    energy = fuel_l * problem.fuel_price + kwh * problem.power_price + co2_t * problem.co2_price_per_t
    operating = (
        row.working * hours * row.cost_per_h + active * row.count * row.cost_per_year + tonnes * row.cost_per_t + energy
    )

    outlay = row.count * row.price
    renewed = _renewals(row, hours)
    capital = outlay * ((year == row.first) & (not row.already_owned))
    salvage = outlay * row.salvage * (np.append(renewed[1:], 0) + (year == row.last))
    moved = 1.0 * (active & (year > row.first) & ((year - row.first) % (row.relocate_every or len(year)) == 0))
    relocation = moved * row.relocation_cost
    replacement = renewed * outlay
    growth = 1 + problem.discount
    at_start = capital + replacement + relocation + operating / growth**problem.cash_delay - salvage / growth
    present = at_start / growth ** (year - 1)
    return Flows(capital, replacement, operating, relocation, salvage, present, fuel_l, kwh, co2_t, renewed, moved)


def _renewals(row: Equipment, hours: Floats) -> Floats:
    """Mark the years that start with new machines: each set serves as many whole years as its life allows."""
    renewed = np.zeros(len(hours))
    run_h = np.r_[0, np.cumsum(hours)]
    start = row.first - 1
    while True:
        by_hours = int(np.searchsorted(run_h, run_h[start] + row.life_h * ROUNDING, "right")) - 1
        start = max(start + 1, int(min(by_hours, start + row.life_years * ROUNDING)))
        if start >= row.last:
            return renewed
        renewed[start] = 1


def _break_even(savings: Floats) -> int | None:
    behind = np.flatnonzero(np.cumsum(savings) <= 0)
    year = int(behind[-1]) + 2 if behind.size else 1
    return year if year <= len(savings) else None
