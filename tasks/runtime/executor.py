"""The executor, which runs pieces of work on this machine or on a Dask cluster.

There are two units of work: a range of dates, and a part of one date's book.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...analytics.numerics.parallel import Mapper, in_threads, usable_cores
from .cluster import open_cluster
from .processes import open_processes

_PROCESSES_ABOVE_DATES = 50


class Executor(NamedTuple):
    """Maps a function over pieces of work, and keeps their order."""

    map: Mapper
    workers: int
    """How many pieces are worked on at once."""


@contextmanager
def open_executor(cluster: str | None, dates: int | None = None) -> Iterator[Executor]:
    """Open an executor for a total of `dates` dates, or for the parts of a book if that is None.

    `cluster` is the address of a Dask scheduler. Without one, many dates go to local processes,
    because most of their time is spent in Python. The parts of a book go to threads.
    """
    if cluster:
        with open_cluster(cluster) as (on_cluster, workers):
            yield Executor(on_cluster, workers)
    elif dates is None:
        yield Executor(in_threads, usable_cores())
    elif dates > _PROCESSES_ABOVE_DATES and (cores := usable_cores()) > 1:
        with open_processes(ahead=cores) as in_processes:
            yield Executor(in_processes, cores)
    else:
        yield Executor(map, 1)
