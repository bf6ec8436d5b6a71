"""Headframe's contracts, and what both ends of a call must agree on."""

from functools import cache


@cache
def version() -> str:
    """Return the installed release."""
    from importlib import metadata  # Slow to import, and rarely needed.

    return metadata.version("headframe")
