import math

from tests.conformance.kits import Kit

KIT = Kit(
    "haulage/forecast",
    bad_inputs={
        "nan": ({"planned[0].efh_m": math.nan}, "planned[0].efh_m", "NOT_FINITE"),
        "negative": ({"planned[0].t": -5}, "planned[0].t", "OUT_OF_RANGE"),
        "duplicate": ({"planned[1].name": "cutback 3 to MILL"}, "planned[1].name", "DUPLICATE_NAME"),
        "unknown name": ({"planned[1].season": "wintr"}, "planned[1].season", "UNKNOWN_SEASON"),
    },
    explains=set(),
)
