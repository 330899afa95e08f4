"""Worker processes on this machine. Unlike multiprocessing's, they need no guard in a script."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

from ..analytics.numerics.allocation import keep_freed_memory
from ..analytics.numerics.parallel import CORES, IS_WORKER

_ONE_THREAD = dict.fromkeys(
    (IS_WORKER, "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POLARS_MAX_THREADS"), "1"
)
# By default loky takes 300 MB of growth for a leak, warns and restarts; a large chunk needs more.
_ENVIRONMENT = _ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


def process_pool() -> Any:
    """One process a core, the same until it is shut down. They load the engine as they start."""
    from loky import get_reusable_executor

    pool = get_reusable_executor(
        CORES, timeout=3600, env=_ENVIRONMENT, initializer=_begin, initargs=(os.getpid(),)
    )
    pool.submit(os.getpid)  # The first piece of work starts them all.
    return pool


def in_memory(function: Callable[[Any], Any], piece: Any) -> Any:
    """Call a function on polars' in-memory engine, which runs tiny queries a third faster.

    The setting holds for a whole process, so this is for workers only.
    """
    import polars as pl

    pl.Config.set_engine_affinity("in-memory")
    return function(piece)


def _begin(parent: int) -> None:
    _end_with_parent(parent)
    gc.set_threshold(100_000)
    keep_freed_memory()
    from . import many_days  # noqa: F401


def _end_with_parent(parent: int) -> None:
    """`parent` is told, not looked up, as it may be dead before this process has started."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
