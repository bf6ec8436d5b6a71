"""Validates the request, and reads it into the problem."""

from headframe.errors import Faults
from headframe.haulage.v1 import dust_pb2 as pb
from headframe_haulage.dust.bench import RETENTION_PERCENT
from headframe_haulage.dust.problem import Problem, Treatment
from headframe_runtime.validation import Names, fold, optional

WATER = "water"


def validate(request: pb.DustRequest, faults: Faults) -> None:
    tested = Names("laboratory agent", (each for each in RETENTION_PERCENT if each != WATER))
    for index, agent in enumerate(request.agents):
        place = f"agents[{index}]"
        liquid = agent.HasField("concentration_fraction")
        solid = agent.HasField("dose_kg_per_m3")
        tested.require(agent.laboratory_agent, f"{place}.laboratory_agent", faults)
        if fold(agent.name) == WATER:
            faults.add(f"{place}.name", "Plain water is always there. Give this another name.", "DUPLICATE_NAME")
        if liquid == solid:
            message = "Give concentration_fraction for a liquid, or dose_kg_per_m3 for a solid."
            faults.add(place, message, "CONFLICTING_FIELDS" if liquid else "REQUIRED")
        elif liquid and fold(agent.laboratory_agent) == "salt":
            message = "A share of salt by volume is ambiguous. Give its mass, as dose_kg_per_m3."
            faults.add(f"{place}.concentration_fraction", message, "CONFLICTING_FIELDS")
        elif not (agent.HasField("price_per_m3") if liquid else agent.HasField("price_per_t")):
            faults.add(f"{place}.{'price_per_m3' if liquid else 'price_per_t'}", "This is required.", "REQUIRED")


def read_problem(request: pb.DustRequest) -> Problem:
    agents = (
        Treatment(
            name=row.name.strip(),
            l_per_m2=optional(row, "application_l_per_m2", request.application_l_per_m2),
            interval_h=optional(row, "interval_h"),
            laboratory_agent=fold(row.laboratory_agent),
            concentration=row.concentration_fraction,
            price_per_m3=row.price_per_m3,
            dose_kg_per_m3=row.dose_kg_per_m3,
            price_per_t=row.price_per_t,
        )
        for row in request.agents
    )
    return Problem(
        area_m2=request.road_area_m2,
        treated_h=optional(request, "treated_h_per_day", 24.0),
        water_interval_h=request.water_interval_h,
        water_price=request.water_price_per_m3,
        truck_m3=request.truck_m3,
        truck_cycle_min=request.truck_cycle_min,
        truck_cost_per_h=request.truck_cost_per_h,
        treatments=(Treatment(WATER, request.application_l_per_m2, request.water_interval_h, WATER), *agents),
        celsius=optional(request, "temperature_celsius"),
        retention_percent=100 * optional(request, "retention_fraction", 0.9),
    )
