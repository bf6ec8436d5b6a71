import math

from tests.conformance.kits import Kit
from tests.support.requests import example


def leave_the_first_period_standing(plan):
    period = plan.blocks.columns[1].values
    period[:] = [each * (each > 1) for each in period]


KIT = Kit(
    "openpit/stochastic",
    bad_inputs={
        "nan": ({"metals[0].price": math.nan}, "metals[0].price", "NOT_FINITE"),
        "negative": ({"plants[0].cost_per_t": -1}, "plants[0].cost_per_t", "OUT_OF_RANGE"),
        "duplicate": ({"mines[1].name": "North"}, "mines[1].name", "DUPLICATE_NAME"),
        "unknown name": ({"stockpiles[0].plant": "mil"}, "stockpiles[0].plant", "UNKNOWN_PLANT"),
        "all held out": ({"held_out": 20}, "held_out", "OUT_OF_RANGE"),
    },
    slow=lambda: example("openpit/stochastic"),
    broken_plan=leave_the_first_period_standing,
)
