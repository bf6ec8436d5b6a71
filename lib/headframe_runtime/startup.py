"""Keeps the garbage collector out of the way while a process starts.

Importing and compiling make millions of objects that mostly live for ever. Left alone, Python walks them again and
again, and twice more on leaving, which takes a quarter of a short command's time.
"""

import atexit
import gc

STARTING_THRESHOLD = 200_000
"""New objects between collections."""
_USUAL_THRESHOLDS = gc.get_threshold()


def begin() -> None:
    """Collect seldom from now on, and not at all on leaving."""
    gc.set_threshold(STARTING_THRESHOLD)
    atexit.register(gc.freeze)


def finish() -> None:
    """Collect as usual again, but never walk what has been loaded: that would stall a call or a solve."""
    gc.freeze()
    gc.set_threshold(*_USUAL_THRESHOLDS)
