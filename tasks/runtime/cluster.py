"""Run pieces of work on a Dask cluster. Its workers need neither Prefect nor the workspace."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from operator import call
from typing import Any

from ...analytics.numerics.parallel import Mapper, map_ahead
from ...schemas.errors import ZinsriskError

_CONNECT_SECONDS = 20
_RESTART_SECONDS = 120


@contextmanager
def open_cluster(address: str) -> Iterator[tuple[Mapper, int]]:
    """Connect to a Dask scheduler. Yield a `map` that runs there, and the number of its threads."""
    try:
        import dask.config
        from distributed import Client
    except ImportError:
        raise ZinsriskError("--cluster needs the extra `dask`: pip install '.[dask]'") from None

    @contextmanager
    def as_cluster_error() -> Iterator[None]:
        try:
            yield
        except CancelledError:
            raise ZinsriskError(
                f"the Dask scheduler at {address} is gone; run the command again to continue"
            ) from None
        except (OSError, ValueError) as error:
            raise ZinsriskError(f"no Dask scheduler with a worker at {address}: {error}") from None

    def result_of(future: Any) -> Any:
        """Wait for a result, and raise an error if the cluster has no worker for too long.

        Dask by itself would wait forever, while the store stays locked.
        """
        with as_cluster_error():
            while not future.done():
                with suppress(TimeoutError):
                    future.exception(timeout=_CONNECT_SECONDS)
                if not future.done():
                    client.wait_for_workers(1, timeout=_RESTART_SECONDS)
            if future.status != "error":
                return future.result()
        raise future.exception()

    def submit(function: Callable[[Any], Any], piece: Any) -> Callable[[], Any]:
        with as_cluster_error():
            # Inside a partial, Dask does not search the piece for references to other tasks.
            return partial(result_of, client.submit(call, partial(function, piece), pure=False))

    with ExitStack() as stack:
        # A piece goes through the scheduler on purpose, so that it outlives a worker.
        stack.enter_context(
            dask.config.set({"distributed.admin.large-graph-warning-threshold": "4GB"})
        )
        with as_cluster_error():
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)  # pyright: ignore[reportArgumentType]
            stack.enter_context(client)
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        threads = sum(client.nthreads().values())  # pyright: ignore[reportAttributeAccessIssue]
        yield partial(map_ahead, submit, threads), threads
