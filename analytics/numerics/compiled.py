"""Compile loops with numba. Import this module late, as loading numba takes half a second."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from numba import njit

from .kernel_cache import CheckedCache

F = TypeVar("F", bound=Callable[..., Any])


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
