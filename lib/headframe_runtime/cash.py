"""When cash counts as arriving."""

from headframe.common.v1 import cash_pb2


def cash_delay(timing: cash_pb2.CashTiming.ValueType) -> float:
    """Return how far into its period cash arrives, from 0 at the start to 1 at the end."""
    return {cash_pb2.CASH_TIMING_START: 0.0, cash_pb2.CASH_TIMING_MIDDLE: 0.5}.get(timing, 1.0)
