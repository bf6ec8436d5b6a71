"""News of a solve, held for a caller who may read slowly and must never hold the solve up."""

import asyncio
from collections.abc import AsyncIterator

from headframe.common.v1.solver_pb2 import Progress


class Outbox:
    """Keeps all progress, but only the latest plan: plans are large, and each outdates the last."""

    def __init__(self) -> None:
        self._queue: asyncio.Queue[Progress | list[bytes] | None] = asyncio.Queue()
        self._unsent_plan: list[bytes] = []

    def progressed(self, progress: Progress) -> None:
        self._queue.put_nowait(progress)

    def planned(self, response: bytes) -> None:
        if not self._unsent_plan:
            self._queue.put_nowait(self._unsent_plan)
        self._unsent_plan[:] = [response]

    def close(self) -> None:
        self._queue.put_nowait(None)

    async def __aiter__(self) -> AsyncIterator[Progress | bytes]:
        while (news := await self._queue.get()) is not None:
            yield news.pop() if isinstance(news, list) else news
