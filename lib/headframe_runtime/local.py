"""Solving with no server, through the same worker that a service uses."""

import asyncio
from collections.abc import Callable
from typing import Any

import psutil
from google.protobuf.message import Message

from headframe import catalog
from headframe.common.v1.solver_pb2 import Progress
from headframe_runtime.call import Call
from headframe_runtime.operation import module_of
from headframe_runtime.workers.pool import Pool, PoolSize

MEMORY_SHARE = 0.9
SLOW_START_SECONDS = 4.0


def solve(request: Message, on_progress: Callable[[Progress], None] | None = None) -> Any:
    """Answer a request in a child process, which is killed if it overruns the time limit or on Ctrl-C."""
    operation = catalog.operation_taking(request.DESCRIPTOR.full_name)
    call = Call(operation, request.SerializeToString(), "local", on_progress=on_progress)
    return operation.response_type.FromString(asyncio.run(_solve(call)))


async def _solve(call: Call) -> bytes:
    size = PoolSize(workers=1, queue=0, memory_mb=int(psutil.virtual_memory().total * MEMORY_SHARE) >> 20)
    pool = Pool(module_of(call.operation.service), [call.operation], size)
    pool.start()
    notice = asyncio.get_running_loop().call_later(SLOW_START_SECONDS, _explain_slow_start, call)
    try:
        return (await pool.solve(call, on_start=notice.cancel)).response
    finally:
        await pool.close()


def _explain_slow_start(call: Call) -> None:
    if call.on_progress:
        call.on_progress(
            Progress(stage="starting the solver, outside the time limit; after an install this also compiles it")
        )
