"""One service's workers, with the metrics and log line of each call."""

import asyncio
import logging
import time
from dataclasses import replace

from headframe.catalog import Service
from headframe.errors import HeadframeError, Unavailable
from headframe_runtime.call import Call
from headframe_runtime.logs import log
from headframe_runtime.report import CHECK_FAILED
from headframe_runtime.serving.metrics import Metrics, status_of
from headframe_runtime.workers.pool import Pool, PoolSize
from headframe_runtime.workers.protocol import Answer

REALTIME_WORKERS = 1


class Host:
    """Runs real-time operations in a lane of their own, so that they never wait behind a long solve."""

    def __init__(self, service: Service, module: str, size: PoolSize) -> None:
        self.service = service
        self.metrics = Metrics(service)
        self._draining = self._has_been_warm = False
        self._lanes: dict[bool, Pool] = {}
        for realtime, lane_size in ((False, size), (True, replace(size, workers=REALTIME_WORKERS))):
            if operations := [each for each in service.operations if each.realtime == realtime]:
                self._lanes[realtime] = Pool(module, operations, lane_size, self._count_restart)
        self.metrics.workers.labels(service.name).set_function(
            lambda: sum(pool.warm_workers for pool in self._lanes.values())
        )

    @property
    def serving(self) -> bool:
        """True from the first warm workers on. A worker being replaced is a short wait, not an outage."""
        pools = self._lanes.values()
        self._has_been_warm |= all(pool.warm_workers for pool in pools)
        return self._has_been_warm and not self._draining and not any(pool.broken for pool in pools)

    def start(self) -> None:
        for pool in self._lanes.values():
            pool.start()

    def refuse_new_calls(self) -> None:
        self._draining = True

    async def close(self) -> None:
        await asyncio.gather(*(pool.close() for pool in self._lanes.values()))

    async def solve(self, call: Call) -> bytes:
        tally = _Tally(self.metrics, self.service.name, call.operation.name)
        try:
            if self._draining:
                raise Unavailable(f"The {self.service.name} service is shutting down.", "DRAINING")
            answer = await self._lanes[call.operation.realtime].solve(call, tally.started)
        except asyncio.CancelledError:
            tally.ended("cancelled")
            raise
        except HeadframeError as error:
            tally.failed(error)
            raise
        tally.answered(answer)
        return answer.response

    def _count_restart(self, reason: str) -> None:
        self.metrics.restarts.labels(self.service.name, reason).inc()


class _Tally:
    """Follows one call through the metrics: queued, then on a worker, then ended."""

    def __init__(self, metrics: Metrics, service: str, operation: str) -> None:
        self._metrics = metrics
        self._labels = (service, operation)
        self._arrived = time.monotonic()
        self._started: float | None = None
        metrics.queued.labels(*self._labels).inc()

    def started(self) -> None:
        if self._started is None:
            self._started = time.monotonic()
            self._metrics.queued.labels(*self._labels).dec()
            self._metrics.in_flight.labels(*self._labels).inc()
            self._metrics.queue_seconds.labels(*self._labels).observe(self._started - self._arrived)

    def answered(self, answer: Answer) -> None:
        metrics, labels = self._metrics, self._labels
        metrics.solve_seconds.labels(*labels).observe(time.monotonic() - (self._started or self._arrived))
        if answer.gap is not None:
            metrics.gap.labels(*labels).observe(answer.gap)
        if answer.variables:
            metrics.variables.labels(*labels).observe(answer.variables)
            metrics.constraints.labels(*labels).observe(answer.constraints)
        self.ended(answer.status, gap=answer.gap)

    def failed(self, error: HeadframeError) -> None:
        if error.reason == "NO_FREE_WORKER":  # It only asked, and will go elsewhere or come back.
            self._metrics.queued.labels(*self._labels).dec()
            return
        if error.reason == CHECK_FAILED:
            self._metrics.failed_checks.labels(*self._labels).inc()
        self.ended(status_of(error), reason=error.reason, message=str(error))

    def ended(self, status: str, **fields: object) -> None:
        metrics, labels = self._metrics, self._labels
        (metrics.queued if self._started is None else metrics.in_flight).labels(*labels).dec()
        metrics.solves.labels(*labels, status).inc()
        seconds = round(time.monotonic() - self._arrived, 4)
        level = logging.ERROR if status == "error" else logging.INFO
        log(level, "solve ended", operation="/".join(labels), status=status, seconds=seconds, **fields)
