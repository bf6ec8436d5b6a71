import math

from tests.conformance.kits import Kit


def stop_mining(plan):
    for period in range(3, 26):
        plan.slowdowns.add(period=period, max_mined_t=0)


KIT = Kit(
    "openpit/cutoff",
    bad_inputs={
        "nan": ({"price": math.nan}, "price", "NOT_FINITE"),
        "negative": ({"bins[0].t": -1}, "bins[0].t", "OUT_OF_RANGE"),
        "duplicate": ({"audit.policy": [{"period": 1}, {"period": 1}]}, "audit.policy[1].period", "DUPLICATE_NAME"),
        "unknown name": ({"changes": [{"year": 2031}]}, "changes[0].year", "OUT_OF_RANGE"),
    },
    broken_plan=stop_mining,
)
