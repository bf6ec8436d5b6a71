"""Clocks drift and payload meters fail, and a truck still needs its order. Impossible readings are set aside here."""

from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.text import listed

LONGEST_MIN = 1440.0
MOST_PAYLOADS = 2.0
_TIMES = "elapsed_min", "shift_left_min", "age_min"


def plausible(request: pb.AssignRequest, warnings: list[str]) -> pb.AssignRequest:
    """Return the request itself, or a mended copy."""
    most_t = MOST_PAYLOADS * max(each.payload_t for each in request.mine.truck_types)
    negative = [name for name in _TIMES if getattr(request, name) < 0]
    wrong = [
        (index, name)
        for index, truck in enumerate(request.trucks)
        for name, is_wrong in (
            ("age_min", truck.age_min < 0),
            ("load_t", not 0 <= truck.load_t <= most_t),
            ("ready_min", truck.ready_min > LONGEST_MIN),
        )
        if is_wrong
    ]
    if not negative and not wrong:
        return request
    mended = pb.AssignRequest()
    mended.CopyFrom(request)
    for name in negative:
        setattr(mended, name, 0)
    for index, name in wrong:
        mended.trucks[index].ClearField(name)  # type: ignore[arg-type]
    if negative:
        warnings.append(f"These times are below 0, and were taken as 0: {listed(negative)}.")
    if wrong:
        names = [f"{name} of {request.trucks[index].name or f'row {index + 1}'}" for index, name in wrong]
        warnings.append(f"These readings cannot be right, and were left out: {listed(names, 5)}.")
    return mended
