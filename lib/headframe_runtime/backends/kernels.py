"""Hot loops, compiled by numba on first use and cached on disk."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., object])

signed = cast("Callable[[object], int]", np.int64)
"""Widens an integer inside a kernel. There `int` keeps a narrow type, and mixing signed with unsigned makes a float."""
_UNWRAPPED = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(**options: object) -> Callable[[F], F]:
    """Compile a function that lets other threads run, so progress is still sent. Division by zero does not raise."""
    return cast("Callable[[F], F]", numba.njit(cache=True, nogil=True, error_model="numpy", **options))


def lean(function: F) -> F:
    """Compile a helper that only kernels call. It may not allocate, and it has no wrapper for Python, which for
    arrays of records takes longer to compile than the helper itself.
    """
    return cast("F", numba.njit(error_model="numpy", **_UNWRAPPED)(function))


def lean_inlined(function: F) -> F:
    """Compile a lean helper into each kernel that calls it."""
    return cast("F", numba.njit(error_model="numpy", forceinline=True, **_UNWRAPPED)(function))


def inlined(function: F) -> F:
    """Compile a helper into each kernel that calls it. It may not allocate: without numba's reference counting,
    passing tuples of arrays costs nothing.
    """
    return kernel(forceinline=True, _nrt=False)(function)
