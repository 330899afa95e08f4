"""Where pieces of work run: on this machine's cores, or on a Dask cluster."""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain, islice
from operator import length_hint
from typing import Any, NamedTuple
from uuid import uuid4

from prefect.context import serialize_context
from prefect.settings import PREFECT_API_URL
from prefect.task_engine import run_task_sync

from ..analytics.numerics.parallel import CORES, Mapper, in_order, in_threads
from ..schemas.errors import ZinsriskError
from .backlog import send_backlog
from .parcels import Parcel
from .prefect_api import TEMPORARY_URL
from .processes import process_pool
from .step import step
from .trail import last_task, note_task

_WORTH_PROCESSES_DATES = 50
_MOST_TOGETHER = 5
_CONNECT_SECONDS = 20
_RESTART_SECONDS = 120


class Workers(NamedTuple):
    """Where pieces are sent, and how many are worked on at once."""

    mapper: Mapper
    size: int
    for_large_pieces: Mapper = map
    """For those of which one at a time is enough for a machine's cores and memory."""


@contextmanager
def open_workers(cluster: str | None, dates: int | None = None) -> Iterator[Workers]:
    """For that many dates, or else for the parts of one book.

    Processes suit many small dates, whose time goes to Python; threads suit the parts of a book.
    """
    if cluster:
        with _on_cluster(cluster) as workers:
            yield workers
    elif dates and dates > _WORTH_PROCESSES_DATES and CORES > 1:
        pool = process_pool()
        try:
            yield Workers(partial(in_order, lambda *job: pool.submit(*job).result, CORES), CORES)
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield Workers(in_threads if dates is None else map, 1)


@step
def work_on_cluster(piece: Parcel) -> Parcel:
    return piece.answer(lambda job: [*map(*job)])


@contextmanager
def _on_cluster(address: str) -> Iterator[Workers]:
    try:
        import dask.config
        from prefect_dask.task_runners import DaskTaskRunner, PrefectDaskFuture
    except ImportError:
        raise ZinsriskError("--cluster needs the extra `dask`: pip install '.[dask]'") from None

    @contextmanager
    def reaching(*faults: type[Exception]) -> Iterator[None]:
        """A fault of the network must not pass for one of the file that is being read."""
        try:
            yield
        except (OSError, *faults) as error:
            raise ZinsriskError(f"no Dask scheduler with a worker at {address}: {error}") from None

    def result_of(piece: Parcel, future: Any) -> Any:
        """Dask itself would wait for ever for a new worker, with the workspace locked."""
        future.wait(_CONNECT_SECONDS)
        while not future.wrapped_future.done():
            with reaching(ValueError):
                runner.client.wait_for_workers(1, timeout=_RESTART_SECONDS)
            future.wait(_CONNECT_SECONDS)
        if future.wrapped_future.cancelled():
            raise ZinsriskError(f"the Dask scheduler at {address} is gone; run again to go on")
        note_task(future.task_run_id)
        with reaching():
            return piece.open_answer(future.result())

    def start(function: Callable[[Any], Any], pieces: list[Any]) -> Callable[[], Any]:
        """The runner's own `submit` would hash the flow and dump its settings for each piece."""
        task_run_id, piece = uuid4(), Parcel((function, pieces))
        given = {"task_run_id": task_run_id, "wait_for": last_task()}
        with reaching():
            sent = runner.client.submit(in_flow, parameters={"piece": piece}, **given, pure=False)
        return partial(result_of, piece, PrefectDaskFuture(task_run_id, sent))

    def mapper(function: Callable[[Any], Any], pieces: Iterable[Any]) -> Iterator[Any]:
        """Each sending takes its time, so those of a long list travel a few together."""
        together, left = min(length_hint(pieces) // (2 * size), _MOST_TOGETHER) or 1, iter(pieces)
        bundles = iter(lambda: list(islice(left, together)), [])
        return chain.from_iterable(in_order(start, size, function, bundles))

    with ExitStack() as stack:
        # A piece goes through the scheduler on purpose, so that it outlives a worker.
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"})
        )
        with reaching(ValueError):
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS})
            stack.enter_context(runner)
            runner.client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        # From within a task, Prefect would send that task's arguments along with each piece.
        in_flow = partial(
            run_task_sync, work_on_cluster, context=serialize_context(), return_type="state"
        )
        size = sum(runner.client.nthreads().values())  # pyright: ignore[reportAttributeAccessIssue]
        yield Workers(mapper, size, mapper)
        if PREFECT_API_URL.value() == TEMPORARY_URL.get():
            with suppress(OSError):
                runner.client.run(_hang_up, on_error="ignore")


async def _hang_up() -> None:
    """On a worker, whose last logs would else go to a server that has ended."""
    await asyncio.to_thread(send_backlog)
