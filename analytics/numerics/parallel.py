"""Apply a function to each piece of some work, a few pieces at a time."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import chain, islice
from typing import Any

from threadpoolctl import ThreadpoolController

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
"""As `map`, here or on other machines."""

IS_WORKER = "ZINSRISK_IS_WORKER"
"""An environment variable of the processes of which each core has one."""
CORES = 1 if IS_WORKER in os.environ else min(os.cpu_count() or 1, 8)


def in_order(
    start: Callable[..., Callable[[], Any]],
    ahead: int,
    function: Callable[[Any], Any],
    pieces: Iterable[Any],
) -> Iterator[Any]:
    """As `map`, with only a few pieces under way, so that memory stays bounded.

    `start` sends a piece off, and returns a function that waits for its result.
    """
    waiting: deque[Callable[[], Any]] = deque()
    for piece in pieces:
        waiting.append(start(function, piece))
        if len(waiting) > ahead:
            yield waiting.popleft()()
    while waiting:
        yield waiting.popleft()()


def in_threads(function: Callable[[Any], Any], pieces: Iterable[Any]) -> Iterator[Any]:
    """Like `map`, on all cores, and in the same order."""
    pieces = iter(pieces)
    first = list(islice(pieces, min(CORES, 2)))
    if len(first) < 2:
        yield from map(function, chain(first, pieces))
        return
    with _libraries().limit(limits=1, user_api="blas"), ThreadPoolExecutor(CORES) as pool:
        yield from in_order(
            lambda *job: pool.submit(*job).result, CORES + 1, function, chain(first, pieces)
        )


def is_remote(mapper: Mapper) -> bool:
    """Whether it sends the pieces to other processes, which share no memory with this one."""
    return mapper not in (map, in_threads)


@cache
def _libraries() -> ThreadpoolController:
    """Looking for them takes several milliseconds."""
    return ThreadpoolController()
