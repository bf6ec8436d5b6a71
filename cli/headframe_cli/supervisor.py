"""Keeps one `headframe serve` process running."""

import asyncio
import contextlib
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Mapping, Sequence

from headframe_runtime.logs import log
from headframe_runtime.serving.lifecycle import LIFELINE_VARIABLE

STEADY_SECONDS = 10.0
"""A process that dies younger than this is restarted more slowly each time."""
FIRST_DELAY_SECONDS, MAX_DELAY_SECONDS = 0.1, 5.0
EXIT_SECONDS = 3.0


class Supervised:
    def __init__(
        self, name: str, flags: Sequence[str], settings: Mapping[str, str], on_start: Callable[[], None]
    ) -> None:
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("HEADFRAME_")}
        self._environment = {**inherited, **settings, LIFELINE_VARIABLE: "1"}
        self.name = name
        self._flags = flags
        self._on_start = on_start
        self._process: asyncio.subprocess.Process | None = None
        self._keeper = asyncio.create_task(self._keep_running())
        self.early_deaths = 0

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def _keep_running(self) -> None:
        while True:
            born = time.monotonic()
            self._process = await asyncio.create_subprocess_exec(
                *(sys.executable, "-P", "-m", "headframe_cli", "serve", self.name, *self._flags),
                stdin=asyncio.subprocess.PIPE,  # The lifeline: it closes however we die, and the child then exits.
                env=self._environment,
                start_new_session=True,  # Ctrl-C reaches us alone, and we stop the children.
            )
            self._on_start()
            code = await self._process.wait()
            self.early_deaths = self.early_deaths + 1 if time.monotonic() - born < STEADY_SECONDS else 0
            delay = min(FIRST_DELAY_SECONDS * 2 ** min(self.early_deaths, 10), MAX_DELAY_SECONDS)
            log(logging.WARNING, "process died", name=self.name, exit_code=code, restart_in_seconds=delay)
            await asyncio.sleep(delay)

    async def stop(self, drain_seconds: float, promptly: bool) -> None:
        self._keeper.cancel()
        await asyncio.wait([self._keeper])
        if (process := self._process) is None:
            return
        with contextlib.suppress(ProcessLookupError, TimeoutError):
            process.send_signal(signal.SIGINT if promptly else signal.SIGTERM)
            await asyncio.wait_for(process.wait(), drain_seconds + EXIT_SECONDS)
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
