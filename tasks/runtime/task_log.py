"""The task runs of the current flow run, in their order."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from prefect.client.schemas.objects import State

TaskLog = list[State[Any]]
"""The final state of each task run so far."""

TASK_LOG: ContextVar[TaskLog | None] = ContextVar("task_log", default=None)


@contextmanager
def logging_tasks() -> Iterator[TaskLog]:
    """Run the stages in this block as Prefect tasks, and keep a log of them."""
    log: TaskLog = []
    token = TASK_LOG.set(log)
    try:
        yield log
    finally:
        TASK_LOG.reset(token)
