"""What the operations share in reading requests."""

from typing import Any, TypeVar

from headframe.openpit.v1 import plan_pb2

T = TypeVar("T")

DIESEL_CO2_KG_PER_L = 2.68


def given(message: Any, name: str, default: T) -> T:
    """Return an optional field's value, or the default if it is absent."""
    return getattr(message, name) if message.HasField(name) else default


def cash_moment(timing: int) -> float:
    """Return how far through a period its running costs are paid."""
    moments: dict[int, float] = {plan_pb2.CASH_TIMING_START: 0.0, plan_pb2.CASH_TIMING_MIDDLE: 0.5}
    return moments.get(timing, 1.0)
