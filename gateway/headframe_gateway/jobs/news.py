"""Wakes whoever on this gateway waits for a job. Changes made by other gateways are found by looking again."""

import asyncio
import contextlib
from collections import defaultdict
from collections.abc import Iterator

LOOK_AGAIN_SECONDS = 0.25


class Listener:
    def __init__(self) -> None:
        self.told = asyncio.Event()

    async def wait(self, at_most: float = LOOK_AGAIN_SECONDS) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(at_most):
                await self.told.wait()
        self.told.clear()


class News:
    def __init__(self) -> None:
        self._listeners: dict[str, set[Listener]] = defaultdict(set)

    def tell(self, job_id: str) -> None:
        for listener in self._listeners.get(job_id, ()):
            listener.told.set()

    @contextlib.contextmanager
    def of(self, job_id: str) -> Iterator[Listener]:
        """Listen from now, so that nothing is missed between a read and the wait that follows it."""
        self._listeners[job_id].add(listener := Listener())
        try:
            yield listener
        finally:
            self._listeners[job_id].remove(listener)
            if not self._listeners[job_id]:
                del self._listeners[job_id]
