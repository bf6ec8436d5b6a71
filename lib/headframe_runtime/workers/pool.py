"""A fixed number of warm workers behind a bounded queue."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from headframe.catalog import Operation
from headframe.errors import Exhausted, Unavailable
from headframe_runtime.call import Call
from headframe_runtime.logs import log, log_exception
from headframe_runtime.workers.protocol import Answer
from headframe_runtime.workers.worker import Worker, WorkerLost

FAILED_STARTS_BEFORE_REFUSING = 3
MAX_RESTART_SECONDS = 10.0


@dataclass(frozen=True)
class PoolSize:
    workers: int = 2
    queue: int = 16
    """Calls that may wait for a worker. Further ones are refused."""
    memory_mb: int = 4096


class Pool:
    """Keeps its workers alive from `start` to `close`, and hands each call to the next idle one."""

    def __init__(
        self,
        module: str,
        operations: Sequence[Operation],
        size: PoolSize,
        on_restart: Callable[[str], None] = lambda reason: None,
    ) -> None:
        self._service = operations[0].service
        self._arguments = [self._service, module, *(each.key for each in operations)]
        self._size, self._on_restart = size, on_restart
        # The worker used last has the warmest caches. None tells a waiting call that workers cannot start.
        self._idle: asyncio.LifoQueue[Worker | None] = asyncio.LifoQueue()
        self._keepers: list[asyncio.Task[None]] = []
        self._recoveries: set[asyncio.Task[None]] = set()
        self._failed_starts = 0
        self._typical_seconds = 1.0
        self.warm_workers = 0
        self.admitted = 0

    @property
    def broken(self) -> bool:
        return self.warm_workers == 0 and self._failed_starts >= FAILED_STARTS_BEFORE_REFUSING

    def start(self) -> None:
        self._keepers = [asyncio.create_task(self._keep_one_worker()) for _ in range(self._size.workers)]

    async def close(self) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)

    async def solve(self, call: Call, on_start: Callable[[], None] = lambda: None) -> Answer:
        retry_seconds = min(max(self._typical_seconds / self._size.workers, 0.1), 60.0)
        if not call.may_wait and self.admitted >= self._size.workers:
            raise Exhausted(f"Every {self._service} worker is busy.", "NO_FREE_WORKER", retry_seconds)
        if self.admitted >= self._size.workers + self._size.queue:
            message = f"The {self._service} service is full: {self.admitted} calls are running or waiting."
            raise Exhausted(message, "SERVICE_FULL", retry_seconds)
        self.admitted += 1
        try:
            while True:
                worker = await self._next_worker()
                on_start()
                try:
                    return await self._solve_on(worker, call)
                except WorkerLost:
                    continue
        finally:
            self.admitted -= 1

    async def _next_worker(self) -> Worker:
        while not self.broken:
            worker = await self._idle.get()
            if worker is not None and worker.alive:  # The dead are dropped here.
                return worker
        raise Unavailable(f"The {self._service} workers fail as they start; the log says why.", "WORKERS_FAIL")

    async def _solve_on(self, worker: Worker, call: Call) -> Answer:
        started = time.monotonic()
        try:
            return await worker.solve(call)
        finally:
            self._typical_seconds += 0.2 * (time.monotonic() - started - self._typical_seconds)
            if worker.abandoned_for:
                self._recoveries.add(recovery := asyncio.create_task(self._recover(worker)))
                recovery.add_done_callback(self._recoveries.discard)
            else:
                self._idle.put_nowait(worker)

    async def _recover(self, worker: Worker) -> None:
        await worker.recover()
        self._idle.put_nowait(worker)

    async def _keep_one_worker(self) -> None:
        while True:
            try:
                started = await self._live_one_life()
            except OSError:
                log_exception("a worker could not be spawned")
                started = False
            if not started:
                self._failed_starts += 1
                for _ in range(self.admitted if self.broken else 0):
                    self._idle.put_nowait(None)
                await asyncio.sleep(min(0.1 * self._failed_starts**2, MAX_RESTART_SECONDS))

    async def _live_one_life(self) -> bool:
        """See one worker from start to death, and return whether it ever became ready."""
        worker = await Worker.spawn(self._arguments, self._size.memory_mb << 20)
        warm = False
        try:
            if warm := await worker.warmed_up():
                log(logging.DEBUG, "worker ready", worker_pid=worker.pid)
                self.warm_workers += 1
                self._failed_starts = 0
                self._idle.put_nowait(worker)
            code = await worker.ended()
        finally:
            self.warm_workers -= warm
            worker.kill("closed")
            await worker.ended()
        reason = (worker.killed_for or "crashed") if warm else "failed_start"
        level = logging.INFO if reason == "cancelled" else logging.WARNING
        log(level, "worker ended", reason=reason, worker_pid=worker.pid, exit_code=code)
        self._on_restart(reason)
        return warm
