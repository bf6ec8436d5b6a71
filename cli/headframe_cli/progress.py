"""Live progress on standard error: one line rewritten on a terminal, a line now and then in a log."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from headframe.common.v1.solver_pb2 import Progress
from headframe.text import quantity, sentence
from headframe_cli.terminal import note

QUIET_SECONDS = 1.0
LOG_EVERY_SECONDS = 5.0
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None]]:
    live = sys.stderr.isatty()
    due = QUIET_SECONDS

    def show(progress: Progress) -> None:
        nonlocal due
        if 0 < progress.elapsed_seconds < due:
            return
        if live:
            width = shutil.get_terminal_size().columns - 1
            print(_CLEAR_LINE + describe(progress)[:width], end="", file=sys.stderr, flush=True)
        else:
            note(describe(progress))
            due = progress.elapsed_seconds + LOG_EVERY_SECONDS

    try:
        yield show
    finally:
        if live:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


def describe(progress: Progress) -> str:
    if not progress.elapsed_seconds:  # The clock has not started.
        return sentence(progress.stage)
    parts = [f"{progress.elapsed_seconds:.0f} s, {progress.seconds_left:.0f} s left", progress.stage]
    if progress.HasField("objective"):
        parts.append(f"best {quantity(progress.objective, progress.objective_unit)}")
    if progress.HasField("bound"):
        parts.append(f"bound {quantity(progress.bound, progress.objective_unit)}")
    if progress.HasField("gap"):
        parts.append(f"gap {progress.gap:.2%}")
    return " | ".join(parts)
