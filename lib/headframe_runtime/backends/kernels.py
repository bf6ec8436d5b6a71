"""Hot loops, compiled by numba on first use and cached on disk."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(**options: object) -> Callable[[F], F]:
    """Compile a function that lets other threads run, so progress is still sent. Division by zero does not raise."""
    return cast("Callable[[F], F]", numba.njit(cache=True, nogil=True, error_model="numpy", **options))
