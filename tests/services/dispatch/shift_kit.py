import math

from tests.conformance.kits import Kit


def overwork_a_truck(plan):
    for trip in plan.trips:
        trip.truck = plan.trips[0].truck


KIT = Kit(
    "dispatch/shift",
    bad_inputs={
        "nan": ({"hoist_t": math.nan}, "hoist_t", "NOT_FINITE"),
        "negative": ({"levels[2].supply_t": -5}, "levels[2].supply_t", "OUT_OF_RANGE"),
        "duplicate": ({"goals[3].goal": 1}, "goals[3].goal", "DUPLICATE_NAME"),
        "unknown name": ({"hauls[0].level": "Level 3"}, "hauls[0].level", "UNKNOWN_LEVEL"),
    },
    broken_plan=overwork_a_truck,
)
