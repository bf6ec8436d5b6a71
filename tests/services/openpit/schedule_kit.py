import math

from headframe_examples.synthetic.deposit import porphyry
from tests.conformance.kits import Kit
from tests.services.openpit.pit_kit import BAD_INPUTS, leave_the_top_standing
from tests.support.requests import example


def slow():
    """With no floor on the mill, the usual practice is a first plan at once."""
    request = example("openpit/schedule")
    del request.capacity_changes[1]
    request.block_model.CopyFrom(porphyry((30, 30, 14), size_m=(16, 16, 10)))
    return request


KIT = Kit(
    "openpit/schedule",
    bad_inputs=BAD_INPUTS
    | {
        "endless": ({"capacities[0].max": math.inf}, "capacities[0].max", "NOT_FINITE"),
        "unknown destination": (
            {"capacities[1].destinations[0]": "mil"},
            "capacities[1].destinations[0]",
            "UNKNOWN_DESTINATION",
        ),
        "unknown capacity": (
            {"capacity_changes[0].capacity": "mil"},
            "capacity_changes[0].capacity",
            "UNKNOWN_CAPACITY",
        ),
        "floor above ceiling": ({"capacity_changes[1].min": 2e6}, "capacity_changes[1].min", "MIN_ABOVE_MAX"),
        "past the end": ({"capacity_changes[1].last_period": 11}, "capacity_changes[1].last_period", "OUT_OF_RANGE"),
    },
    infeasible={
        "periods": 2,
        "capacity_changes[1].last_period": 2,
        "capacities[0].min": 1e9,
        "capacities[0].max": None,
        "options.relative_gap": 0.5,
    },
    clash={"capacities[0].min"},
    slow=slow,
    broken_plan=leave_the_top_standing,
)
