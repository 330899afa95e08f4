"""Loops that numba compiles. Loading it takes half a second, so this is imported late."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit

from ...schemas.arrays import Floats
from .kernel_cache import CheckedCache

F = TypeVar("F", bound=Callable[..., Any])
_SERIES = tuple(1 / math.factorial(power) for power in range(15, 0, -1))
_SERIES_UP_TO = 0.6


def compiled(**options: Any) -> Callable[[F], F]:
    """Return a decorator that compiles a function with these options of numba's.

    The function releases the GIL, and its code is cached on disk until its own file changes.
    """

    def compile_(function: F) -> F:
        flags = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        kernel: Any = njit(**flags)(function)
        # This fails if neither the install folder nor the user's cache can be written.
        with suppress(RuntimeError):
            kernel._cache = CheckedCache(function)
        return kernel

    return compile_


@compiled(fastmath={"contract"})
def expm1(x: Floats, out: Floats) -> Floats:
    """exp(x) - 1 into another matrix, by the power series where that is exact: it runs on vectors,
    as numpy's does on few processors.
    """
    for row in range(len(x)):
        given, found, beyond = x[row], out[row], 0
        for n in range(len(given)):
            total = 0.0
            for coefficient in _SERIES:
                total = total * given[n] + coefficient
            found[n] = total * given[n]
            beyond += abs(given[n]) > _SERIES_UP_TO
        for n in range(len(given) if beyond else 0):
            if abs(given[n]) > _SERIES_UP_TO:
                found[n] = math.expm1(given[n])
    return out
