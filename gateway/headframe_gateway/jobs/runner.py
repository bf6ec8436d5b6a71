"""Sees one job through to its end: calls its service, records progress, and tries again when that may help."""

import asyncio
import contextlib
import logging
import random
import time
from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import sqlalchemy as sa

from headframe import catalog
from headframe.common.v1.solver_pb2 import Progress
from headframe.errors import Exhausted, HeadframeError, NotFound, Unavailable
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.jobs import messages, records
from headframe_gateway.jobs.news import LOOK_AGAIN_SECONDS, Listener, News
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.store import payloads
from headframe_gateway.store.database import Store
from headframe_runtime import logs, tracing
from headframe_runtime.call import Call, Solver
from headframe_runtime.serving.lifecycle import off_loop_if_large
from headframe_sdk.cases.scalars import short_name

MOST_WORKER_DEATHS, MOST_ATTEMPTS = 3, 20
FIRST_DELAY_SECONDS, LONGEST_DELAY_SECONDS = 0.05, 5.0
SENT_BYTES_PER_SECOND = 10e6
"""A large request is offered to a busy service, and a large plan is stored, no oftener than this rate allows."""
HEARTBEAT_SECONDS, PLAN_SECONDS = 10.0, 2.0
INTERRUPTIONS = "WORKER_DIED", "SERVICE_LOST"

T = TypeVar("T")


@dataclass
class Runner:
    store: Store
    solver: Solver
    news: News
    metrics: GatewayMetrics
    gateway: str
    draining: bool = False
    running: int = 0
    """How many jobs are with a service, or have a result that is still being stored."""

    def require_staying_up(self, advice: str = "") -> None:
        """Refuse to start or wait for anything once the gateway is draining."""
        if self.draining:
            raise Unavailable(f"The gateway is shutting down. {advice}".strip(), "DRAINING")

    @contextlib.contextmanager
    def busy(self) -> Iterator[None]:
        self.running += 1
        try:
            yield
        finally:
            self.running -= 1

    async def run(self, job_id: str) -> None:
        """Return once the job has ended, here or anywhere. It is safe to call again after a crash at any point."""
        logs.request_id.set(job_id)
        try:
            with contextlib.suppress(NotFound), self.news.of(job_id) as listener:
                job, request, best, trace = await patiently(lambda: self.store.read(_load, job_id))
                with tracing.span(f"job {job.operation}", parent=trace, job=job_id):
                    await _Run(self, listener, job, request, best).to_the_end()
        except Exception:
            logs.log_exception("a job could not be run")
            error = HeadframeError(f"The gateway could not run the job. The log has it under {job_id}.", "INTERNAL")
            self.ended(await patiently(lambda: self.store.write(records.fail, job_id, error)))

    def ended(self, job: pb.Job | None) -> None:
        """Announce a job that this gateway has just ended. None means that something else had ended it first."""
        if job is not None:
            self.metrics.record_job(job)
            self.news.tell(job.id)
            state = short_name(pb.JobState.DESCRIPTOR, job.state)
            logs.log(logging.INFO, "job ended", job=job.id, operation=job.operation, state=state, attempts=job.attempts)


async def patiently(work: Callable[[], Awaitable[T]]) -> T:
    """Wait out a store that is down, full or busy."""
    delay = FIRST_DELAY_SECONDS
    while True:
        try:
            return await work()
        except (Unavailable, Exhausted):
            await asyncio.sleep(delay := min(2 * delay, LONGEST_DELAY_SECONDS))


def _load(connection: sa.Connection, job_id: str) -> tuple[pb.Job, bytes, bytes | None, str]:
    job = records.get(connection, job_id)
    request = payloads.get(connection, job_id, "request") if job.state in records.ACTIVE else None
    return job, request or b"", payloads.get(connection, job_id, "best"), records.trace_of(connection, job_id)


class _Run:
    def __init__(self, runner: Runner, listener: Listener, job: pb.Job, request: bytes, best: bytes | None) -> None:
        self._runner = runner
        self._store = runner.store
        self._listener = listener
        self._job = job
        self._operation = catalog.operations()[job.operation]
        self._request = request
        self._best = self._stored_best = best
        self._latest: bytes | None = None
        self._progress: Progress | None = None
        self._started = 0
        self._start_is_stored = False
        self._next_plan = 0.0

    @property
    def _wanted(self) -> bool:
        return self._job.state in records.ACTIVE and not self._job.stop_requested

    async def to_the_end(self) -> None:
        delay = FIRST_DELAY_SECONDS
        while self._wanted:
            try:
                self._runner.require_staying_up()
                if self._job.attempts >= MOST_ATTEMPTS:
                    doubt = "It may be what brings a service or gateway down."
                    raise HeadframeError(f"It was interrupted {MOST_ATTEMPTS} times. {doubt}", "TOO_MANY_ATTEMPTS")
                with self._runner.busy():
                    if (response := await self._attempt()) is not None:
                        return await self._finish(response, reached_worker=True)
            except HeadframeError as error:
                if not await self._will_retry(error):
                    return None
                await self._pause(random.uniform(0.5, 1) * delay + len(self._request) / SENT_BYTES_PER_SECOND)
                delay = min(2 * delay, LONGEST_DELAY_SECONDS)
        if self._job.state in records.ACTIVE:
            await self._take_latest_if_better()
            response = await off_loop_if_large(len(self._best or b""), messages.stopped, self._operation, self._best)
            await self._finish(response, reached_worker=False)
        return None

    async def _attempt(self) -> bytes | None:
        """Return the response, or None if the job is cancelled or stopped first."""
        self._started = time.time_ns()
        self._start_is_stored = False
        self._progress = None
        call = Call(
            self._operation,
            self._request,
            self._job.id,
            on_progress=self._on_progress,
            on_plan=self._on_plan,
            may_wait=False,
        )
        solving = asyncio.create_task(self._runner.solver.solve(call))
        solving.add_done_callback(lambda _: self._listener.told.set())
        try:
            while self._wanted:
                await self._listener.wait()
                if solving.done():
                    return solving.result()
                with contextlib.suppress(Unavailable, Exhausted):  # The solve goes on without the store.
                    await self._keep_up()
            return None
        finally:
            solving.cancel()

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress

    def _on_plan(self, response: bytes) -> None:
        self._latest = response

    async def _keep_up(self) -> None:
        """Store what is new, and learn whether the job has been cancelled or stopped."""
        await self._take_latest_if_better()
        self._job = await self._store.read(records.get, self._job.id)
        progress, best = self._progress, self._best
        if progress is not None and self._is_news(progress):

            def edit(job: pb.Job) -> None:
                self._start(job)
                job.progress.CopyFrom(progress)

            await self._change(edit)
            self._start_is_stored = True
        if best is not None and best is not self._stored_best and time.monotonic() > self._next_plan:
            await self._store.write(records.keep_best, self._job.id, best)
            self._stored_best = best
            self._next_plan = time.monotonic() + PLAN_SECONDS + len(best) / SENT_BYTES_PER_SECOND

    async def _take_latest_if_better(self) -> None:
        """A new attempt starts from nothing, and its first plans must not replace an earlier attempt's best."""
        latest = self._latest
        self._latest = None
        if latest is not None:
            self._best = await off_loop_if_large(len(latest), messages.better, self._operation, self._best, latest)

    async def _change(self, edit: Callable[[pb.Job], None]) -> None:
        changed = await self._store.write(records.change, self._job.id, edit)
        self._job = changed or self._job
        self._runner.news.tell(self._job.id)

    def _is_news(self, now: Progress) -> bool:
        was = self._job.progress
        changed = (now.stage, now.objective, now.bound) != (was.stage, was.objective, was.bound)
        return changed or not self._start_is_stored or now.elapsed_seconds - was.elapsed_seconds >= HEARTBEAT_SECONDS

    def _start(self, job: pb.Job) -> None:
        """Mark the attempt as begun. That waits for a sign of life, so a quick job is written only once."""
        if not self._start_is_stored:
            job.state = pb.JOB_STATE_RUNNING
            job.note = ""
            job.gateway = self._runner.gateway
            job.attempts += 1
            job.start_time.FromNanoseconds(self._started)
            job.ClearField("progress")

    async def _finish(self, response: bytes, reached_worker: bool) -> None:
        outcome = await off_loop_if_large(len(response), messages.outcome_of, self._operation, response)
        await self._end(lambda connection: records.finish(connection, self._job.id, response, outcome), reached_worker)

    async def _end(self, last: Callable[[sa.Connection], pb.Job | None], reached_worker: bool) -> None:
        def write(connection: sa.Connection) -> pb.Job | None:
            if reached_worker and not self._start_is_stored:
                records.change(connection, self._job.id, self._start)
            return last(connection)

        self._runner.ended(await patiently(lambda: self._store.write(write)))

    async def _will_retry(self, error: HeadframeError) -> bool:
        """Put the job back to wait, or else fail it."""
        interrupted = error.reason in INTERRUPTIONS
        if not (interrupted or isinstance(error, Unavailable) or getattr(error, "retry_seconds", None)):
            reached_worker = error.reason != "TOO_MANY_ATTEMPTS"
            await self._end(lambda connection: records.fail(connection, self._job.id, error), reached_worker)
            return False
        self._runner.metrics.job_retries.labels(self._operation.service, error.reason).inc()

        def edit(job: pb.Job) -> None:
            if interrupted:
                self._start(job)
            job.state = pb.JOB_STATE_QUEUED
            job.note = str(error)
            job.worker_deaths += error.reason == "WORKER_DIED"

        if interrupted or (self._job.state, self._job.note) != (pb.JOB_STATE_QUEUED, str(error)):
            await patiently(lambda: self._change(edit))
        if self._job.worker_deaths >= MOST_WORKER_DEATHS:
            fatal = HeadframeError(
                f"Its worker died {MOST_WORKER_DEATHS} times. The last time: {error}", "KILLS_WORKER"
            )
            await self._end(lambda connection: records.fail(connection, self._job.id, fatal), reached_worker=False)
        return self._job.worker_deaths < MOST_WORKER_DEATHS

    async def _pause(self, seconds: float) -> None:
        until = time.monotonic() + seconds
        while self._wanted and (left := until - time.monotonic()) > 0:
            await self._listener.wait(min(left, LOOK_AGAIN_SECONDS))
            self._job = await patiently(lambda: self._store.read(records.get, self._job.id))
