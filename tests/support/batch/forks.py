"""Processes forked from one that has imported the libraries and used none, to start in a second."""

import multiprocessing
from multiprocessing import forkserver

_LIBRARIES = [
    *("prefect.flow_engine", "prefect.task_engine", "prefect.artifacts", "cyclopts", "pytest"),
    *("distributed", "duckdb", "holidays", "pandera.polars", "pyarrow", "scipy.special"),
]


def forks():
    """The context, with its server running: Dask would else have it import other libraries."""
    forkserver.set_forkserver_preload(_LIBRARIES)
    forkserver.ensure_running()
    return multiprocessing.get_context("forkserver")
