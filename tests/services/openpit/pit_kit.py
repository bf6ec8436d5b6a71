import math

from tests.conformance.kits import Kit

BAD_INPUTS = {
    "nan": ({"economics.metals[0].price": math.nan}, "economics.metals[0].price", "NOT_FINITE"),
    "negative": ({"economics.mining_cost_per_t": -1}, "economics.mining_cost_per_t", "OUT_OF_RANGE"),
    "duplicate": ({"economics.plants[1].name": "Mill"}, "economics.plants[1].name", "DUPLICATE_NAME"),
    "unknown name": (
        {"economics.plants[0].recovery_fraction.ag": 0.5},
        "economics.plants[0].recovery_fraction.ag",
        "UNKNOWN_METAL",
    ),
}


def leave_the_top_standing(plan):
    period = plan.blocks.columns[1].values
    period[max(row for row, each in enumerate(period) if each)] = 0


KIT = Kit("openpit/pit", BAD_INPUTS, explains={"baselines"}, broken_plan=leave_the_top_standing)
