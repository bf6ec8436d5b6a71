"""From the request to the problem."""

import math

from headframe.haulage.v1 import compare_pb2 as pb
from headframe_haulage.compare.problem import Conveyor, Equipment, Problem
from headframe_haulage.diesel import DIESEL_CO2_KG_PER_L
from headframe_runtime.cash import cash_delay
from headframe_runtime.validation import Names, fold, optional


def read_problem(request: pb.CompareRequest) -> Problem:
    systems = Names("system", (each.name for each in request.systems))
    conveyors = {fold(each.name): _conveyor(each) for each in request.conveyors}
    tonnes = {each.year: each.t for each in request.production}
    return Problem(
        systems=systems.all(),
        equipment=tuple(
            _equipment(row, systems[row.system], conveyors.get(fold(row.conveyor)), request.years)
            for row in request.equipment
        ),
        conveyors=tuple(conveyors.values()),
        tonnes=tuple(tonnes.get(year, request.rate_t_per_year) for year in range(1, request.years + 1)),
        rate_t=request.rate_t_per_year,
        discount=request.discount_fraction,
        cash_delay=cash_delay(request.cash_timing),
        fuel_price=request.fuel_price_per_l,
        power_price=request.power_price_per_kwh,
        co2_price_per_t=request.co2_price_per_t,
        fuel_co2_kg_per_l=optional(request, "fuel_co2_kg_per_l", DIESEL_CO2_KG_PER_L),
        grid_co2_kg_per_kwh=request.grid_co2_kg_per_kwh,
    )


def _equipment(row: pb.Equipment, system: str, conveyor: Conveyor | None, years: int) -> Equipment:
    count = optional(row, "count", 1.0)
    return Equipment(
        system=system,
        name=row.name.strip(),
        count=count,
        working=optional(row, "working_count", count),
        price=row.price,
        life_h=optional(row, "life_h", math.inf),
        life_years=optional(row, "life_years", math.inf),
        h_per_year=row.operating_h_per_year,
        cost_per_h=row.cost_per_h,
        cost_per_year=row.cost_per_year,
        cost_per_t=row.cost_per_t,
        fuel_l_per_h=row.fuel_l_per_h,
        power_kw=row.power_kw,
        conveyor=conveyor,
        first=optional(row, "first_year", 1),
        last=optional(row, "last_year", years),
        salvage=row.salvage_fraction,
        relocation_cost=row.relocation_cost,
        relocate_every=optional(row, "relocate_every_years"),
        distance_share=row.distance_fraction,
        already_owned=row.already_owned,
    )


def _conveyor(row: pb.Conveyor) -> Conveyor:
    return Conveyor(
        name=row.name.strip(),
        length_m=row.length_m,
        lift_m=row.lift_m,
        kg_per_s=row.load_t_per_h / 3.6,
        speed=row.speed_m_per_s,
        feed_speed=row.feed_speed_m_per_s,
        belt_kg_per_m=row.belt_kg_per_m,
        idlers_kg_per_m=row.idlers_kg_per_m,
        kg_per_m3=1e3 * row.density_t_per_m3,
        friction=optional(row, "friction_factor", 0.02),
        skirt_width_m=optional(row, "skirt_width_m", row.belt_width_m * 2 / 3),
        skirt_length_m=row.skirt_length_m,
        belt_friction=optional(row, "belt_friction_factor", 0.6),
        skirt_friction=optional(row, "skirt_friction_factor", 0.6),
        cleaner_n=1e3 * row.cleaner_area_m2 * optional(row, "cleaner_pressure_kn_per_m2", 30.0),
        pulleys_n=1e3 * optional(row, "pulley_resistance_kn", 0.6 * row.belt_width_m),
        efficiency=optional(row, "efficiency_fraction", 0.92),
        regenerative=row.regenerative,
    )
