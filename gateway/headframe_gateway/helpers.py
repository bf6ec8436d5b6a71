"""Reads uploads and draws results in child processes, so that neither can stall or sink the gateway."""

import asyncio
import os
import threading
import time
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import anyio
import psutil
from anyio import to_process
from google.rpc import status_pb2

from headframe.errors import Exhausted, HeadframeError, from_status

PROCESSES = 2
MOST_WAITING = 64
MOST_SECONDS = 120
MEMORY_MB = 4096

T = TypeVar("T")


class Helpers:
    """The processes start when they are first needed, and are kept. One that is killed is replaced."""

    def __init__(self) -> None:
        self._free = asyncio.Semaphore(PROCESSES)
        self._waiting = 0
        self._limiter = anyio.CapacityLimiter(PROCESSES)
        os.environ.setdefault("PYTHONSAFEPATH", "1")  # A child imports nothing from the folder that we were started in.

    async def run(self, function: Callable[..., T], *arguments: Any) -> T:
        """A caller that leaves gives up its place. Work that has begun runs on, which keeps its process warm."""
        if self._waiting >= MOST_WAITING:
            raise Exhausted("The gateway is busy reading and drawing.", "HELPERS_BUSY", 2.0)
        self._waiting += 1
        try:
            await self._free.acquire()
        finally:
            self._waiting -= 1
        work = asyncio.create_task(self._run(function, arguments))
        work.add_done_callback(lambda _: self._free.release())
        result: T | Exception = await asyncio.shield(work)
        if isinstance(result, Exception):
            raise result
        return result

    async def _run(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T | Exception:
        try:
            with anyio.fail_after(MOST_SECONDS):
                result = await to_process.run_sync(_call, function, arguments, cancellable=True, limiter=self._limiter)
        except (TimeoutError, anyio.BrokenWorkerProcess):
            message = f"That needed more than {MOST_SECONDS} s or {MEMORY_MB:,} MB. Use the command line for it."
            return Exhausted(message, "TOO_LARGE_FOR_GATEWAY")
        except Exception as error:
            return error
        return from_status(result) if isinstance(result, status_pb2.Status) else result


def _call(function: Callable[..., T], arguments: tuple[Any, ...]) -> T | status_pb2.Status:
    """Runs in the child. Pickling would lose our errors' details, and any other's traceback."""
    _watch_once()
    try:
        return function(*arguments)
    except HeadframeError as error:
        return error.to_status()
    except Exception:
        raise RuntimeError(traceback.format_exc()) from None


@cache
def _watch_once() -> None:
    """Leave the cores to the solvers, and die on passing the memory cap or losing the gateway."""
    os.nice(5)
    process = psutil.Process()
    gateway = os.getppid()

    def watch() -> None:
        while process.memory_info().rss <= MEMORY_MB << 20 and os.getppid() == gateway:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
