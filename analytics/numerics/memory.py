"""Hand the memory that large arrays have freed back to the operating system."""

import ctypes
import sys


def return_freed_memory() -> None:
    """Return freed memory to the operating system, to lower the next stage's peak."""
    # Only glibc has this function.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
