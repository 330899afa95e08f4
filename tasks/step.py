"""How every task is declared."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.utilities.annotations import quote

from ..schemas.errors import ZinsriskError
from . import trail
from .batch import Batch
from .passing_faults import MAY_PASS, is_passing

P = ParamSpec("P")
R = TypeVar("R")

_RETRY_DELAYS_SECONDS = [1.0, 4.0]
_PARTLY_STORED = "The task is not tried again, as it has stored a run already."


class Step(Task[P, R]):
    """Follows the task before it: most hand on their work in the store, unseen by Prefect."""

    def __call__(self, *arguments: P.args, **named: P.kwargs) -> R:  # pyright: ignore[reportIncompatibleMethodOverride]
        call: Callable[..., R] = super().__call__
        # Prefect would search every array and setting in them for the results of other tasks.
        return call(*map(quote, arguments), **{"wait_for": trail.last_task(), **named})

    def outcome(self, *arguments: P.args, **named: P.kwargs) -> R | Exception:
        """Its result, or else what it failed with; the flow goes on either way."""
        call: Callable[..., State[Any]] = self  # pyright: ignore[reportAssignmentType]
        return call(*arguments, return_state=True, **named).result(raise_on_failure=False)


def step(function: Callable[P, R]) -> Step[P, R]:
    """A Prefect task whose arguments and result, being large, are neither hashed nor stored."""
    return _declare(function)


def retried_step(function: Callable[P, R]) -> Step[P, R]:
    """A step on files or the network, tried again after a passing fault.

    It must be safe to repeat. Only storing runs need not be: after that, there is no retry.
    """

    @wraps(function)
    def attempt(*arguments: P.args, **named: P.kwargs) -> R:
        runs_before = _stored_runs(arguments)
        try:
            return function(*arguments, **named)
        except (*MAY_PASS, ZinsriskError) as error:
            if is_passing(error) and _stored_runs(arguments) != runs_before:
                error.add_note(_PARTLY_STORED)
            raise

    return _declare(
        attempt,
        retries=len(_RETRY_DELAYS_SECONDS),
        retry_delay_seconds=_RETRY_DELAYS_SECONDS,
        retry_condition_fn=_is_worth_retrying,
    )


def _declare(function: Callable[P, R], **options: Any) -> Step[P, R]:
    @wraps(function)
    def run(*arguments: P.args, **named: P.kwargs) -> R:
        trail.note_running_task()
        return function(*arguments, **named)

    name = function.__name__.replace("_", " ")
    return Step(run, name=name, cache_policy=NO_CACHE, persist_result=False, **options)


def _stored_runs(arguments: tuple[object, ...]) -> list[int]:
    batches = (given for given in arguments if isinstance(given, Batch))
    return [batch.warehouse.value("SELECT count(*) FROM store.runs") for batch in batches]


def _is_worth_retrying(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    error = state.data
    return (
        isinstance(error, Exception)
        and is_passing(error)
        and _PARTLY_STORED not in getattr(error, "__notes__", ())
    )
