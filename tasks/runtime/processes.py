"""Run pieces of work in local processes. They need no `__main__` guard in a user's script."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ...analytics.numerics.parallel import THREADS_VARIABLE, Mapper, map_ahead, usable_cores

_ONE_THREAD = dict.fromkeys(
    (THREADS_VARIABLE, "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)
# By default loky treats 300 MB of growth as a leak and restarts the worker. Large chunks need more.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


@contextmanager
def open_processes(ahead: int) -> Iterator[Mapper]:
    """Start one process for each core, and yield a `map` that keeps `ahead` pieces queued there."""
    from loky import get_reusable_executor

    pool = get_reusable_executor(
        usable_cores(),
        timeout=3600,
        env=_ENVIRONMENT,
        initializer=_end_with_parent,
        initargs=(os.getpid(),),
    )

    def submit(function: Callable[[Any], Any], piece: Any) -> Callable[[], Any]:
        return pool.submit(function, piece).result

    try:
        yield partial(map_ahead, submit, ahead)
    finally:
        pool.shutdown(kill_workers=True)


def _end_with_parent(parent_pid: int) -> None:
    """Exit when the parent process ends. Its id is passed in, as it may have ended already."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent handles Ctrl-C.

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
