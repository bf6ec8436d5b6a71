import math

from tests.conformance.kits import Kit


def stop_mining(plan):
    for period in range(3, 31):
        plan.slowdowns.add(period=period, max_mined_t=0)


KIT = Kit(
    "openpit/cutoff",
    bad_inputs={
        "nan": ({"price": math.nan}, "price", "NOT_FINITE"),
        "negative": ({"bins[1].t": -1}, "bins[1].t", "OUT_OF_RANGE"),
        "duplicate": ({"recovery.curve[1].grade": 0.3}, "recovery.curve[1].grade", "DUPLICATE_NAME"),
        "unknown name": ({"changes[1].year": 2031}, "changes[1].year", "OUT_OF_RANGE"),
    },
    broken_plan=stop_mining,
)
