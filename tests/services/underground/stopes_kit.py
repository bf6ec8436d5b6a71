import math

from headframe_examples.synthetic.lode import lode
from tests.conformance.kits import Kit
from tests.support.requests import edited, example


def slow():
    request = edited(example("underground/stopes"), {"levels_m": None, "exclusions": None})
    request.block_model.CopyFrom(lode((60, 24, 30)))
    return request


def mine_a_stope_twice(plan):
    plan.stopes.append(plan.stopes[0])


KIT = Kit(
    "underground/stopes",
    bad_inputs={
        "nan": ({"cost_per_stope": math.nan}, "cost_per_stope", "NOT_FINITE"),
        "negative": ({"sizes[0].x_blocks": -1}, "sizes[0].x_blocks", "OUT_OF_RANGE"),
        "duplicate": ({"exclusions[1].name": "Crown Pillar"}, "exclusions[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"economics.plants[0].recovery_fraction.ag": 0.5},
            "economics.plants[0].recovery_fraction.ag",
            "UNKNOWN_METAL",
        ),
    },
    explains={"baselines"},
    slow=slow,
    broken_plan=mine_a_stope_twice,
)
