"""Provide a Prefect server while a command runs: the user's, or else a temporary one."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..schemas.errors import ZinsriskError
from .server_loss import ServerError

_HARMLESS_SETTINGS = ("PREFECT_LOGGING_", "PREFECT_SERVER_SERVICES_", "PREFECT_SERVER_ANALYTICS_")
_SERVER_SETTINGS = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    # A night waits until its events are written, by default up to five seconds.
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "0.2",
}


class _TemporaryServer:
    """A Prefect server in a child process, which stops when `stack` is closed."""

    def __init__(self, stack: ExitStack, keeps_records: bool) -> None:
        """Launch the process. Without `keeps_records`, it gets a database that is thrown away."""
        environment = dict(os.environ)
        if not keeps_records:
            folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            # Drop the user's Prefect settings, which could point to their database.
            environment = {
                name: value
                for name, value in environment.items()
                if not name.startswith("PREFECT_") or name.startswith(_HARMLESS_SETTINGS)
            } | {
                "PREFECT_HOME": folder,
                "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{folder}/runs.db",
                "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",  # It has no automations.
            }
        self._log = stack.enter_context(tempfile.TemporaryFile("w+"))  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.server_process"],
            env=environment | _SERVER_SETTINGS,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            text=True,
            start_new_session=True,
        )
        self._is_started = False
        stack.callback(self.stop)

    def start(self) -> None:
        """Tell the process to start serving, without waiting for it."""
        assert self._process.stdin
        self._is_started = True
        with suppress(OSError):
            self._process.stdin.write("start\n")
            self._process.stdin.flush()

    def url(self) -> str | None:
        """Wait until the server is ready and return its URL, or None if it failed to start."""
        assert self._process.stdout
        port = next((line.strip() for line in self._process.stdout if line.strip().isdigit()), None)
        return port and f"http://127.0.0.1:{port}/api"

    def last_error_line(self) -> str:
        """Return the last line that the server wrote to standard error."""
        self._log.seek(0)
        return "".join(self._log.read().strip().splitlines()[-1:])

    def stop(self) -> None:
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):
            self._process.communicate(timeout=10 if self._is_started else 0)
        self._process.kill()
        self._process.wait()


class _Records:
    are_unsent = False


def has_unsent_records() -> bool:
    """Return whether Prefect still holds records for a server that is gone.

    Python's normal exit would then wait for minutes, while each of them is tried.
    """
    return _Records.are_unsent


@contextmanager
def prefect_server(temporary_allowed: bool = True, is_private: bool = False) -> Iterator[None]:
    """Run the flows in this block against a Prefect server, without logs on the console.

    That is the user's server if one is set, and otherwise a temporary one. With `is_private` it is
    always a temporary one, whose records are thrown away.
    """
    _silence_prefect()
    proxied = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, [proxied, "127.0.0.1"]))
    with ExitStack() as stack:
        is_needed = is_private or (temporary_allowed and not os.environ.get("PREFECT_API_URL"))
        server = _TemporaryServer(stack, keeps_records=not is_private) if is_needed else None
        from prefect.settings import PREFECT_API_URL, temporary_settings

        if PREFECT_API_URL.value() and not is_private:
            _check_users_server()
        elif server:
            server.start()
            from ..tasks.runtime.prefect_api import TEMPORARY_URL
            from . import night  # noqa: F401  Loaded while the server starts.

            url = server.url() or _with_fresh_database(stack)
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            stack.callback(TEMPORARY_URL.set, TEMPORARY_URL.get())
            TEMPORARY_URL.set(url)
        else:
            raise ZinsriskError(
                "a schedule needs a Prefect server that keeps running. Start one with "
                "`prefect server start`, and set PREFECT_API_URL=http://127.0.0.1:4200/api"
            )
        from ..tasks.runtime.flush import flush_records

        is_lost = False
        try:
            yield
        except ServerError:
            is_lost = True
            raise
        finally:
            _Records.are_unsent = is_lost or not flush_records()


def _with_fresh_database(stack: ExitStack) -> str:
    """Start a temporary server with an empty database, and return its URL.

    This is the fallback if Prefect's own database is damaged or inaccessible, which must not stop
    the night.
    """
    server = _TemporaryServer(stack, keeps_records=False)
    server.start()
    if url := server.url():
        return url
    raise ServerError(f"Prefect's temporary server did not start: {server.last_error_line()}")


def _check_users_server() -> None:
    """Raise `ServerError` if the user's server does not answer, or refuses the login."""
    from ..tasks.runtime.prefect_api import (
        describe_server_error,
        health_error,
        server_error,
        wants_login,
    )

    if error := health_error() or server_error():
        advice = " Start it, or unset PREFECT_API_URL to use a temporary one."
        raise ServerError(f"{describe_server_error(error)}.{'' if wants_login(error) else advice}")


def _silence_prefect() -> None:
    """Turn off Prefect's console logs, which print an error for each record that is not sent."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    if not os.environ.get("ZINSRISK_DEBUG"):
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_DEBUG_LEVEL", "CRITICAL")
        logging.raiseExceptions = False
