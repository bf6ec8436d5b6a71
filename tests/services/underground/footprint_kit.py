import math

from tests.conformance.kits import Kit

KIT = Kit(
    "underground/footprint",
    bad_inputs={
        "nan": ({"draw_m_per_period": math.nan}, "draw_m_per_period", "NOT_FINITE"),
        "negative": ({"spacings[0].opening_cost": -1}, "spacings[0].opening_cost", "OUT_OF_RANGE"),
        "duplicate": ({"spacings[1].name": "20 X 10"}, "spacings[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"economics.plants[0].recovery_fraction.ag": 0.5},
            "economics.plants[0].recovery_fraction.ag",
            "UNKNOWN_METAL",
        ),
    },
    explains={"baselines"},
)
