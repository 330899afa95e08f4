"""The logs and task records that Prefect sends in the background, when a command ends."""

import asyncio

from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

_SEND_SECONDS = 10


def send_backlog() -> None:
    """Wait a short while for it to be sent, and drop what is left then."""
    for worker in (APILogWorker, EventsWorker):
        waited = worker.drain_all(timeout=_SEND_SECONDS)
        if isinstance(waited, tuple) and waited[1]:
            drop_backlog()
            return


def drop_backlog() -> None:
    """Python's exit would wait while each item tries a dead server, for minutes in all."""
    # Prefect has no public way to stop its workers. The test of a dying server needs this name.
    from prefect._internal.concurrency.threads import get_global_loop

    async def cancel_workers() -> None:
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            if getattr(task.get_coro(), "__qualname__", "").endswith("QueueServiceBase._run"):
                task.cancel()

    loop = get_global_loop().loop
    assert loop
    asyncio.run_coroutine_threadsafe(cancel_workers(), loop).result()
