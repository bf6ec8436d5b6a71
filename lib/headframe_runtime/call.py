"""One call on its way through the gateway or a service. The request stays serialised."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from headframe.catalog import Operation
from headframe.common.v1.solver_pb2 import Progress
from headframe_runtime.clock import Clock


@dataclass(frozen=True)
class Call:
    operation: Operation
    request: bytes
    request_id: str
    deadline: Clock | None = None
    on_progress: Callable[[Progress], None] | None = None
    on_plan: Callable[[bytes], None] | None = None
    """Takes the serialised response for each better plan on the way."""
    may_wait: bool = True
    """If not, it is refused unless a worker is free."""


class Solver(Protocol):
    """Whatever answers calls: a service's workers, or the gateway's router."""

    async def solve(self, call: Call) -> bytes:
        """Return the serialised response or raise HeadframeError. Cancelling the task ends the solve."""
