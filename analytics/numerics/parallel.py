"""Apply a function to the pieces of some work in threads, a few pieces at a time."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import chain, islice
from typing import Any

from threadpoolctl import ThreadpoolController

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""Any function that behaves like the built-in `map`, and keeps the order of its results."""

THREADS_VARIABLE = "ZINSRISK_THREADS"
"""The environment variable that limits how many cores a process uses."""
_MAX_CORES = 8


def usable_cores() -> int:
    """Return how many cores this process may use, within its CPU affinity and at most eight."""
    has_affinity = hasattr(os, "sched_getaffinity")  # Windows and macOS lack it.
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    limit = os.environ.get(THREADS_VARIABLE, "")
    return max(1, min(cores, int(limit) if limit.isdecimal() else _MAX_CORES, _MAX_CORES))


def map_ahead(
    submit: Callable[..., Callable[[], Any]],
    ahead: int,
    function: Callable[[Any], Any],
    pieces: Iterable[Any],
) -> Iterator[Any]:
    """Map a function over pieces, with at most `ahead` further ones under way to bound memory.

    `submit(function, piece)` starts a piece, and returns a function that waits for its result.
    """
    waiting: deque[Callable[[], Any]] = deque()
    for piece in pieces:
        waiting.append(submit(function, piece))
        if len(waiting) > ahead:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def in_threads(function: Callable[[Any], Any], pieces: Iterable[Any]) -> Iterator[Any]:
    """Map a function over pieces with one thread for each core, and keep their order."""
    pieces, cores = iter(pieces), usable_cores()
    first = list(islice(pieces, min(cores, 2)))
    if len(first) < 2:
        yield from map(function, chain(first, pieces))
        return
    with _thread_pools().limit(limits=1, user_api="blas"), ThreadPoolExecutor(cores) as pool:
        yield from map_ahead(
            lambda *job: pool.submit(*job).result, cores + 1, function, chain(first, pieces)
        )


@cache
def _thread_pools() -> ThreadpoolController:
    """Find the native libraries' thread pools, once, as that takes several milliseconds."""
    return ThreadpoolController()
