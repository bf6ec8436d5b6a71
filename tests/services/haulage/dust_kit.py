import math

from tests.conformance.kits import Kit

KIT = Kit(
    "haulage/dust",
    bad_inputs={
        "nan": ({"road_area_m2": math.nan}, "road_area_m2", "NOT_FINITE"),
        "negative": ({"agents[0].price_per_t": -5}, "agents[0].price_per_t", "OUT_OF_RANGE"),
        "duplicate": ({"agents[1].name": "salt"}, "agents[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"agents[2].laboratory_agent": "polymr"},
            "agents[2].laboratory_agent",
            "UNKNOWN_LABORATORY_AGENT",
        ),
    },
    explains={"warnings"},
)
