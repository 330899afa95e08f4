"""Flush the logs and task records that Prefect sends in the background."""

from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

_TIMEOUT_SECONDS = 10


def flush_records() -> bool:
    """Wait a short while for the queued records to be sent, and return whether they were."""
    for worker in (APILogWorker, EventsWorker):
        waited = worker.drain_all(timeout=_TIMEOUT_SECONDS)
        if isinstance(waited, tuple) and waited[1]:
            return False
    return True
