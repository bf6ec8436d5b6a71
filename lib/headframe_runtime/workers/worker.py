"""The server's handle on one worker process: gives it a task, and kills it if it overruns or outgrows its cap."""

import asyncio
import contextlib
import os
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any

import psutil
from google.rpc import status_pb2

from headframe.common.v1 import report_pb2
from headframe.common.v1.solver_pb2 import Progress
from headframe.errors import Exhausted, HeadframeError, from_status
from headframe_runtime import report
from headframe_runtime.call import Call
from headframe_runtime.clock import Clock
from headframe_runtime.run import Objective, Run, Settings
from headframe_runtime.workers import protocol

MEMORY_POLL_SECONDS = 0.05
GRACE_SECONDS = 0.5
OVERRUN_SECONDS, OVERRUN_FRACTION = 0.7, 0.07  # Inside the promised 1 s or 10%, with room to send the answer.
DEADLINE_MARGIN_SECONDS, DEADLINE_MARGIN_FRACTION = 0.5, 0.05


class WorkerLost(Exception):
    """The worker died before it accepted the task, so another may safely take it."""


class Worker:
    def __init__(self, process: asyncio.subprocess.Process, memory_cap_bytes: int) -> None:
        assert process.stdin is not None and process.stdout is not None
        self._process = process
        self._tasks = process.stdin
        self._events = protocol.EventReader(process.stdout)
        self._memory_cap_bytes = memory_cap_bytes
        self.killed_for: str | None = None
        self.abandoned_for: str | None = None
        """Set while it is still on a call that nobody waits for."""

    @classmethod
    async def spawn(cls, arguments: Sequence[str], memory_cap_bytes: int) -> "Worker":
        """Start a new interpreter: forking is unsafe once gRPC has started."""
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "headframe_runtime.workers.child", *arguments),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            limit=1 << 22,
            start_new_session=True,  # Ctrl-C is for the server, which decides what becomes of its workers.
            # Solvers choose their own threads; idle BLAS threads would only spin against them.
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        return cls(process, memory_cap_bytes)

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def alive(self) -> bool:
        return self.killed_for is None and self._process.returncode is None

    async def warmed_up(self) -> bool:
        try:
            return isinstance(await self._events.read(), protocol.Ready)
        except asyncio.IncompleteReadError:
            return False

    async def ended(self) -> int:
        return await self._process.wait()

    def kill(self, reason: str) -> None:
        if self.alive:
            self.killed_for = reason
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)

    async def solve(self, call: Call) -> protocol.Answer:
        """Run one call. Unless the worker itself answers, it is dead or abandoned afterwards."""
        search_seconds, give_up = _budget(call.deadline)
        attempt = _Attempt(call, give_up)
        watching = asyncio.create_task(self._watch_memory())
        try:
            task = protocol.Task(call.operation.key, call.request, call.request_id, search_seconds)
            for part in protocol.encode(task):
                self._tasks.write(part)
            return await attempt.follow(self._events)
        except asyncio.CancelledError:
            self.abandoned_for = "cancelled"
            raise
        except TimeoutError:
            self.abandoned_for = "overran"
            return attempt.cut_short(attempt.limit)
        except asyncio.IncompleteReadError:
            self.kill("crashed")
            if not attempt.accepted:
                raise WorkerLost from None
            if self.killed_for == "memory" and attempt.best is not None:
                return attempt.cut_short(report_pb2.LIMIT_MEMORY)
            raise await self._cause_of_death() from None
        finally:
            watching.cancel()

    async def recover(self) -> None:
        """Give an abandoned call a moment to end, then kill it. Or a few short deadlines would cost every worker."""
        try:
            async with asyncio.timeout(GRACE_SECONDS):
                event = None
                while not (isinstance(event, protocol.Failed) or (isinstance(event, protocol.Answer) and event.final)):
                    event = await self._events.read()
            self.abandoned_for = None
        except (TimeoutError, asyncio.IncompleteReadError):
            self.kill(self.abandoned_for or "crashed")

    async def _watch_memory(self) -> None:
        """Cap resident memory. An address-space limit would count threads' untouched stacks, and give no reason."""
        with contextlib.suppress(psutil.Error):
            await asyncio.sleep(MEMORY_POLL_SECONDS)
            process = psutil.Process(self.pid)
            while process.memory_info().rss <= self._memory_cap_bytes:
                await asyncio.sleep(MEMORY_POLL_SECONDS)
            self.kill("memory")

    async def _cause_of_death(self) -> HeadframeError:
        if self.killed_for == "memory":
            message = f"The solve needed more than the worker's {self._memory_cap_bytes >> 20:,} MB. Raise --memory-mb."
            return Exhausted(message, "MEMORY_CAP")
        code = await self.ended()
        how = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        return HeadframeError(f"The worker {how} during the solve. It is being replaced.", "WORKER_DIED")


class _Attempt:
    """What the server has heard from a worker about one call."""

    def __init__(self, call: Call, give_up: float | None) -> None:
        self._call, self._give_up = call, give_up
        self._run = Run.start(Settings())
        self.accepted = False
        self.best: protocol.Answer | None = None
        self.limit = report_pb2.LIMIT_DEADLINE

    async def follow(self, events: protocol.EventReader) -> protocol.Answer:
        async with asyncio.timeout(None if self._give_up is None else self._give_up - time.monotonic()) as timeout:
            while True:
                match await events.read():
                    case protocol.Accepted():
                        self.accepted = True
                    case protocol.Started(seconds_left, time_limit_seconds):
                        self._run.settings = Settings(time_limit_seconds)
                        if self._call.on_progress:  # A solver that holds the interpreter's lock may never send any.
                            begun = Progress(
                                elapsed_seconds=self._run.elapsed_seconds,
                                seconds_left=seconds_left,
                                stage=self._run.stage,
                            )
                            self._call.on_progress(begun)
                        allowed = seconds_left + max(OVERRUN_SECONDS, OVERRUN_FRACTION * time_limit_seconds)
                        if self._give_up is None or time.monotonic() + allowed < self._give_up:
                            self.limit = report_pb2.LIMIT_TIME
                            timeout.reschedule(asyncio.get_running_loop().time() + allowed)
                    case protocol.Progressed(progress) if self._call.on_progress:
                        self._call.on_progress(Progress.FromString(progress))
                    case protocol.Answer(final=False) as answer:
                        self.best = answer
                        if self._call.on_plan and answer.status in ("feasible", "optimal"):
                            self._call.on_plan(answer.response)
                    case protocol.Answer() as answer:
                        return answer
                    case protocol.Failed(status):
                        raise from_status(status_pb2.Status.FromString(status))

    def cut_short(self, limit: report_pb2.Limit.ValueType) -> protocol.Answer:
        """Answer for a killed worker, with the last checked plan that it sent."""
        response: Any = self._call.operation.response_type()
        if self.best is None:
            response.report.CopyFrom(report.no_plan(self._run, Objective("", maximise=False, name="")))
            for unknown_here in ("options", "sense"):
                response.report.ClearField(unknown_here)
        else:
            response.ParseFromString(self.best.response)
            response.report.warnings.append("The solver had to be stopped, so the explanation may be incomplete.")
        if response.report.status in (report_pb2.STATUS_FEASIBLE, report_pb2.STATUS_NO_PLAN):
            response.report.limit = limit
            response.report.solve_seconds = self._run.elapsed_seconds
        return protocol.Answer.of(response, final=True)


def _budget(deadline: Clock | None) -> tuple[float | None, float | None]:
    """Divide the time before a deadline: how long the search may take, and when to stop waiting for it."""
    if deadline is None:
        return None, None
    left = deadline.seconds_left
    margin = min(max(DEADLINE_MARGIN_SECONDS, DEADLINE_MARGIN_FRACTION * left), left / 2)
    return left - margin, deadline.end - margin / 3
