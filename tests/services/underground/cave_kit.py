import math

from headframe_examples.synthetic.caves import twin_of_301
from tests.conformance.kits import Kit
from tests.support.requests import edited


def slow():
    return edited(twin_of_301(), {"open_all": None, "limits": [{"max_t": 2.2e6, "max_active": 75}]})


def draw_too_fast(plan):
    plan.draws[0].t *= 5


KIT = Kit(
    "underground/cave",
    bad_inputs={
        "nan": ({"opening_cost": math.nan}, "opening_cost", "NOT_FINITE"),
        "negative": ({"limits[0].max_new": -1}, "limits[0].max_new", "OUT_OF_RANGE"),
        "duplicate": ({"advance.azimuths_degrees[1]": 0}, "advance.azimuths_degrees[1]", "DUPLICATE_NAME"),
        "unknown name": (
            {"economics.plants[0].recovery_fraction.ag": 0.5},
            "economics.plants[0].recovery_fraction.ag",
            "UNKNOWN_METAL",
        ),
    },
    infeasible={"limits[1].min_t": 200_000},
    clash={"limits[1].min_t", "limits[1].max_new", "draw.min_t_per_period"},
    slow=slow,
    broken_plan=draw_too_fast,
)
