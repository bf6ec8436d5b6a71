import math

from tests.conformance.kits import Kit
from tests.support.requests import edited, example


def slow():
    """Short periods and more pushbacks, which make many more gates to branch on."""
    request = example("underground/transition")
    for capacity in request.capacities:
        capacity.max /= 3
    return edited(request, {"periods": 22, "discount_fraction": 0.05, "pit.pushbacks": 5, "floors_m": None})


def mine_everything_twice(plan):
    for column in plan.blocks.columns:
        column.values.extend(list(column.values))


KIT = Kit(
    "underground/transition",
    bad_inputs={
        "nan": ({"crown_pillar_m": math.nan}, "crown_pillar_m", "NOT_FINITE"),
        "negative": ({"underground.capital_cost": -1}, "underground.capital_cost", "OUT_OF_RANGE"),
        "duplicate": ({"capacities[1].name": "Fleet"}, "capacities[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"economics.plants[0].recovery_fraction.ag": 0.5},
            "economics.plants[0].recovery_fraction.ag",
            "UNKNOWN_METAL",
        ),
    },
    slow=slow,
    broken_plan=mine_everything_twice,
)
