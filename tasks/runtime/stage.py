"""Declare a function as a stage of a flow, which Prefect runs and shows as a task."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from ..run.batch import Batch
from .task_log import TASK_LOG
from .transient_errors import is_transient

P = ParamSpec("P")
R = TypeVar("R")

RETRY_DELAYS_SECONDS = [1.0, 4.0]
_PARTLY_STORED = "The task is not tried again, as it has stored a run already."


def stage(name: str, retried: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Return a decorator that runs a function as a Prefect task of this name.

    A `retried` stage is tried again after a transient error of disk or network, so it must be safe
    to repeat. The one exception is storing a run: after that, there is no retry.
    """

    def declare(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def run(*arguments: P.args, **named: P.kwargs) -> R:
            if (log := TASK_LOG.get()) is None:  # Called outside a flow.
                return function(*arguments, **named)
            call = _Call(partial(function, *arguments, **named))
            task = Task(
                call.as_task_function(),
                name=name,
                description=function.__doc__,
                cache_policy=NO_CACHE,
                persist_result=False,
                # Always stated, so that the user's default retry settings do not apply.
                retries=len(RETRY_DELAYS_SECONDS) if retried else 0,
                retry_delay_seconds=RETRY_DELAYS_SECONDS,
                retry_condition_fn=_is_worth_retrying,
            )
            # Most stages pass their work on through the store, where Prefect cannot see it.
            completed = [state for state in log if state.is_completed()]
            state = task(wait_for=completed[-1:], return_state=True)
            log.append(state)
            return call.finish(state)

        return run

    return declare


class _Call:
    """One call of a stage.

    It hides the arguments and the result from Prefect, which would search through their large
    arrays.
    """

    def __init__(self, function: partial[Any]) -> None:
        self._function, self._result = function, None

    def as_task_function(self) -> Callable[[], bool]:
        def run_stage() -> bool:
            runs_before = self._stored_runs()
            try:
                self._result = self._function()
            except Exception as error:
                if is_transient(error) and self._stored_runs() != runs_before:
                    error.add_note(_PARTLY_STORED)
                raise
            return True

        return run_stage

    def finish(self, state: State[Any]) -> Any:
        """Return the result or raise the error, and release the arguments and the result."""
        result = self._result
        del self._function, self._result
        state.result()
        return result

    def _stored_runs(self) -> list[int]:
        batches = (argument for argument in self._function.args if isinstance(argument, Batch))
        return [batch.warehouse.value("SELECT count(*) FROM store.runs") for batch in batches]


def _is_worth_retrying(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    error = state.data
    return (
        isinstance(error, Exception)
        and is_transient(error)
        and _PARTLY_STORED not in getattr(error, "__notes__", ())
    )
