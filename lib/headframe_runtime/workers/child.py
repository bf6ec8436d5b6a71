"""The worker process: `python -m headframe_runtime.workers.child SERVICE MODULE OPERATION...`."""

import contextlib
import fcntl
import os
import select
import signal
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from google.protobuf.message import DecodeError

from headframe import catalog
from headframe.common.v1.solver_pb2 import Progress
from headframe.errors import HeadframeError, InvalidInput
from headframe_runtime import logs, startup
from headframe_runtime.clock import Clock
from headframe_runtime.operation import Implementation, begin, implementations
from headframe_runtime.run import Run, relative_gap
from headframe_runtime.workers import protocol

TICK_SECONDS = 0.2
HEARTBEAT_SECONDS = 1.0
FALLBACK_TIME_SHARE = 0.1


class Reporter:
    """Sends events to the server. While a solve runs, a thread also sends its progress and its best answer so far."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.RLock()
        self._run: Run | None = None
        self._last_state: object = None
        self._next_heartbeat = self._next_fallback = 0.0
        threading.Thread(target=self._tick_for_ever, daemon=True).start()

    def send(self, event: protocol.Event) -> None:
        with self._lock:
            self._pipe.writelines(protocol.encode(event))
            self._pipe.flush()

    def follow(self, run: Run | None) -> None:
        with self._lock:
            self._run, self._next_fallback = run, 0.0

    def _tick_for_ever(self) -> None:
        while True:
            time.sleep(TICK_SECONDS)
            if (run := self._run) and run.elapsed_seconds >= TICK_SECONDS / 2:
                self._send_progress(run)
                self._send_fallback(run)

    def _send_while_current(self, run: Run, event: protocol.Event) -> None:
        with self._lock:
            if self._run is run:
                self.send(event)

    def _send_progress(self, run: Run) -> None:
        state = stage, objective, bound = run.stage, run.objective, run.bound
        if state == self._last_state and time.monotonic() < self._next_heartbeat:
            return
        self._last_state, self._next_heartbeat = state, time.monotonic() + HEARTBEAT_SECONDS
        progress = Progress(
            elapsed_seconds=run.elapsed_seconds,
            seconds_left=run.clock.seconds_left,
            stage=stage,
            objective=objective,
            bound=bound,
            objective_unit=run.objective_unit,
            gap=None if objective is None or bound is None else relative_gap(objective, bound),
        )
        self._send_while_current(run, protocol.Progressed(progress.SerializeToString()))

    def _send_fallback(self, run: Run) -> None:
        """Check and send the best plan so far, taking only a small share of the time until the clock runs out."""
        started = time.monotonic()
        if run.fallback is None or (started < self._next_fallback and not run.clock.expired):
            return
        build, run.fallback = run.fallback, None
        try:
            self._send_while_current(run, protocol.Answer.of(build(), final=False))
        except Exception:
            logs.log_exception("a plan found on the way could not be kept")
        self._next_fallback = started + (time.monotonic() - started) / FALLBACK_TIME_SHARE


def answer(task: protocol.Task, implementation: Implementation[Any], reporter: Reporter) -> protocol.Event:
    deadline = None if task.search_seconds is None else Clock.after(task.search_seconds)
    try:
        request = _parsed(task)
        run = begin(implementation, request, deadline)
        reporter.send(protocol.Started(run.clock.seconds_left, run.settings.time_limit_seconds))
        reporter.follow(run)
        return protocol.Answer.of(implementation.answer(request, run), final=True)
    except HeadframeError as error:
        return protocol.Failed(error.to_status().SerializeToString())
    except Exception as error:
        logs.log_exception("the solver raised an exception")
        message = f"The solver failed with {type(error).__name__}. The log has it under request {task.request_id}."
        return protocol.Failed(HeadframeError(message, "SOLVER_FAILED").to_status().SerializeToString())
    finally:
        reporter.follow(None)


def _parsed(task: protocol.Task) -> Any:
    kind = catalog.operations()[task.operation].request_type
    data, task.request = task.request, b""  # A large request is not held twice for the whole solve.
    try:
        return kind.FromString(data)
    except DecodeError:
        raise InvalidInput.at("", f"The request is not a valid {kind.DESCRIPTOR.full_name}.", "MALFORMED") from None


def _die_with_server(pipe: IO[bytes]) -> None:
    """Wait until the pipe closes, which means that the server is dead, and then die too, even in mid-solve."""
    hang_up = select.poll()
    hang_up.register(pipe, select.POLLHUP)
    hang_up.poll()
    if os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # The group holds any outside solver that we started.
    os._exit(0)


def main(service: str, module: str, *operations: str) -> None:
    startup.begin()
    # Solvers print and may read; keep the real pipes to ourselves.
    from_server, to_server = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    logs.configure(f"{service} worker")
    threading.Thread(target=_die_with_server, args=(from_server,), daemon=True).start()

    offered = {key: implementations(module)[catalog.operations()[key].name] for key in operations}
    with Path(str(import_module(module).__file__)).open("rb") as turn:
        with contextlib.suppress(OSError):  # After an install one worker compiles, and the others load its work.
            fcntl.flock(turn, fcntl.LOCK_EX)
        for implementation in offered.values():
            implementation.warm_up()
    startup.finish()
    reporter = Reporter(to_server)
    reporter.send(protocol.Ready())
    while task := protocol.read_task(from_server):
        logs.request_id.set(task.request_id)
        reporter.send(protocol.Accepted())
        reporter.send(answer(task, offered[task.operation], reporter))


if __name__ == "__main__":
    main(*sys.argv[1:])
