import math

from tests.conformance.kits import Kit
from tests.support.requests import example


def cancel_the_trips(plan):
    plan.trips[0].trips = 0


KIT = Kit(
    "openpit/port",
    bad_inputs={
        "nan": ({"trains[0].payload_t": math.nan}, "trains[0].payload_t", "NOT_FINITE"),
        "negative": ({"demands[0].t": -1}, "demands[0].t", "OUT_OF_RANGE"),
        "duplicate": ({"routes[1].name": "East"}, "routes[1].name", "DUPLICATE_NAME"),
        "unknown name": ({"bands[0].product": "premum"}, "bands[0].product", "UNKNOWN_PRODUCT"),
        "no track": ({"routes[0].stops[1]": "west loop"}, "routes[0].stops", "NO_TRACK"),
    },
    slow=lambda: example("openpit/port"),
    broken_plan=cancel_the_trips,
)
