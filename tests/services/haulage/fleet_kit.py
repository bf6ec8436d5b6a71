import math

from tests.conformance.kits import Kit


def sell_a_truck(plan):
    plan.batches[-1].count -= 1


KIT = Kit(
    "haulage/fleet",
    bad_inputs={
        "nan": ({"loader_types[0].price": math.nan}, "loader_types[0].price", "NOT_FINITE"),
        "negative": ({"truck_types[0].payload_t": -5}, "truck_types[0].payload_t", "OUT_OF_RANGE"),
        "duplicate": ({"truck_types[0].name": "shovel"}, "truck_types[0].name", "DUPLICATE_NAME"),
        "unknown name": ({"movements[0].haul": "Out of pit"}, "movements[0].haul", "UNKNOWN_HAUL"),
    },
    explains={"baselines"},
    infeasible={"truck_types[0].max_count": 40},
    clash={"truck_types[0].max_count"},
    broken_plan=sell_a_truck,
)
