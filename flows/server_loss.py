"""A flow that a command runs, and that must end with its summary even if the server dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..schemas.errors import ZinsriskError
from .outcome import Outcome


class ServerError(ZinsriskError):
    """Prefect's server cannot be used. `outcome` is the flow's, if it got as far as one."""

    def __init__(self, message: str, outcome: Outcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


@dataclass
class _Command:
    outcome: Outcome | None = None
    farewell: str = ""


_COMMAND: ContextVar[_Command | None] = ContextVar("command", default=None)


@contextmanager
def surviving_server_loss() -> Iterator[None]:
    """Raises `ServerError` if the flow in this block loses its server."""
    import httpx
    from prefect.exceptions import Abort
    from prefect.settings import get_current_settings

    from ..tasks.runtime.prefect_api import describe_server_error, with_retries

    command = _Command()
    token = _COMMAND.set(command)
    given = get_current_settings().client
    try:
        with with_retries(given.max_retries if "max_retries" in given.model_fields_set else 2):
            yield
    except Abort:
        if not command.farewell:
            raise
        raise ServerError(command.farewell, command.outcome) from None
    except (httpx.HTTPError, RuntimeError) as error:
        # From Prefect's engine, before or after the flow's own work.
        cause = error.__cause__ if isinstance(error, RuntimeError) else error
        if not isinstance(cause, httpx.HTTPError):
            raise
        raise ServerError(f"{describe_server_error(cause)}.", command.outcome) from None
    finally:
        _COMMAND.reset(token)


def keep_outcome(outcome: Outcome) -> Outcome:
    """Prefect hands a flow's result back only once the server has recorded its end."""
    if command := _COMMAND.get():
        command.outcome = outcome
    return outcome


def abort_if_command(farewell: str) -> None:
    """`Abort` is the one way out of a flow on which Prefect does not call its server again."""
    from prefect.exceptions import Abort

    if command := _COMMAND.get():
        command.farewell = farewell
        raise Abort(farewell)
