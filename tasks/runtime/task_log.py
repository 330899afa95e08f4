"""The task runs of the current flow run, in their order."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from prefect.client.schemas.objects import State


@dataclass
class TaskLog:
    """The final state of each task run so far."""

    states: list[State[Any]] = field(default_factory=list)

    def last_completed(self) -> list[State[Any]]:
        """Return the state of the last task that succeeded, if any, for the next to follow."""
        return [state for state in self.states if state.is_completed()][-1:]


TASK_LOG: ContextVar[TaskLog | None] = ContextVar("task_log", default=None)


@contextmanager
def logging_tasks() -> Iterator[TaskLog]:
    """Run the stages in this block as Prefect tasks, and keep a log of them."""
    token = TASK_LOG.set(log := TaskLog())
    try:
        yield log
    finally:
        TASK_LOG.reset(token)
