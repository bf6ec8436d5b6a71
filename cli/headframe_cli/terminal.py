"""Writing to a terminal safely."""

import re
import sys


def printable(text: str) -> str:
    """Replace control characters, so that a name from a file cannot drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text)


def note(text: str) -> None:
    """Say something beside the result, on standard error."""
    print(printable(text), file=sys.stderr, flush=True)
