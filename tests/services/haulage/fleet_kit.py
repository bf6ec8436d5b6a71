import math

from tests.conformance.kits import Kit


def sell_a_truck(plan):
    plan.batches[-1].count -= 1


KIT = Kit(
    "haulage/fleet",
    bad_inputs={
        "nan": ({"loaders[0].price": math.nan}, "loaders[0].price", "NOT_FINITE"),
        "negative": ({"trucks[0].payload_t": -5}, "trucks[0].payload_t", "OUT_OF_RANGE"),
        "duplicate": ({"trucks[0].name": "shovel"}, "trucks[0].name", "DUPLICATE_NAME"),
        "unknown name": ({"movements[0].haul": "Out of pit"}, "movements[0].haul", "UNKNOWN_HAUL"),
    },
    explains={"baselines"},
    infeasible={"trucks[0].max_units": 40},
    clash={"trucks[0].max_units"},
    broken_plan=sell_a_truck,
)
