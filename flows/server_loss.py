"""Let a command print its flow's summary even if the Prefect server dies during the run."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..schemas.errors import ZinsriskError
from .outcome import Outcome


class ServerError(ZinsriskError):
    """Prefect's server cannot be used. `outcome` is set if the flow had finished its work."""

    def __init__(self, message: str, outcome: Outcome | None = None) -> None:
        super().__init__(message)
        self.outcome = outcome


@dataclass
class _Command:
    """What a flow leaves for its command, in case Prefect cannot return it."""

    outcome: Outcome | None = None
    farewell: str = ""
    """The error message with which the flow was aborted."""


_COMMAND: ContextVar[_Command | None] = ContextVar("command", default=None)


@contextmanager
def surviving_server_loss() -> Iterator[None]:
    """Raise `ServerError` if the flow in this block loses its server."""
    import httpx
    from prefect.exceptions import Abort

    from ..tasks.runtime.prefect_api import describe_server_error

    command = _Command()
    token = _COMMAND.set(command)
    try:
        yield
    except Abort:
        if not command.farewell:
            raise
        raise ServerError(command.farewell, command.outcome) from None
    except (httpx.HTTPError, RuntimeError) as error:
        # These come from Prefect's engine, before or after the flow's own work.
        cause = error.__cause__ if isinstance(error, RuntimeError) else error
        if not isinstance(cause, httpx.HTTPError):
            raise
        raise ServerError(f"{describe_server_error(cause)}.", command.outcome) from None
    finally:
        _COMMAND.reset(token)


def keep_outcome(outcome: Outcome) -> Outcome:
    """Save a flow's outcome for the command that runs it, and return it.

    Prefect returns a flow's result only once the server has recorded its end, which may fail.
    """
    if command := _COMMAND.get():
        command.outcome = outcome
    return outcome


def abort_if_command(farewell: str) -> None:
    """End the flow with this message if a command is running it, and otherwise do nothing.

    Raising `Abort` is the only way to leave a flow without Prefect calling its server again.
    """
    from prefect.exceptions import Abort

    if command := _COMMAND.get():
        command.farewell = farewell
        raise Abort(farewell)
