import math

from tests.conformance.kits import Kit

KIT = Kit(
    "haulage/compare",
    bad_inputs={
        "nan": ({"equipment[0].price": math.nan}, "equipment[0].price", "NOT_FINITE"),
        "negative": ({"discount_fraction": -0.1}, "discount_fraction", "OUT_OF_RANGE"),
        "duplicate": ({"equipment[3].name": "crusher"}, "equipment[3].name", "DUPLICATE_NAME"),
        "unknown name": ({"equipment[5].system": "IPC"}, "equipment[5].system", "UNKNOWN_SYSTEM"),
    },
    explains=set(),
)
