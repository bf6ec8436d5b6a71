import math

from tests.conformance.kits import Kit

KIT = Kit(
    "haulage/cycle",
    bad_inputs={
        "nan": ({"sources[0].spot_min": math.nan}, "sources[0].spot_min", "NOT_FINITE"),
        "negative": ({"truck_types[0].payload_t": -5}, "truck_types[0].payload_t", "OUT_OF_RANGE"),
        "duplicate": ({"destinations[1].name": "crusher"}, "destinations[1].name", "DUPLICATE_NAME"),
        "unknown name": (
            {"pairs": [{"source": "Pit flor", "destination": "Crusher"}]},
            "pairs[0].source",
            "UNKNOWN_SOURCE",
        ),
    },
    explains=set(),
)
