"""Call Prefect's server with short timeouts, and confirm that it has received the data."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import httpx
from prefect import get_client
from prefect.client.base import ServerType
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import SettingsContext, get_settings_context
from prefect.events import Event, RelatedResource
from prefect.events.related import related_resources_from_run_context
from prefect.settings import PREFECT_API_URL
from prefect.utilities.asyncutils import run_coro_as_sync

TEMPORARY_URL: ContextVar[str | None] = ContextVar("temporary_url", default=None)
"""The address of the temporary server that ends with this command, if there is one."""

_TIMEOUT_SECONDS = 10.0
_EVENTS_PER_REQUEST = 50
_PROBES = 2
_PROBE_PAUSE_SECONDS = 2.0
_WRITE_SECONDS = 20.0


def _without_retries() -> SettingsContext:
    """Return a context in which Prefect's clients do not retry a failed call."""
    # Not `temporary_settings`, which reads all of Prefect's sources of settings again.
    context = get_settings_context()
    client = context.settings.client.model_copy(update={"max_retries": 0})
    settings = context.settings.model_copy(update={"client": client})
    return SettingsContext(profile=context.profile, settings=settings)


@contextmanager
def impatient_client() -> Iterator[SyncPrefectClient]:
    """Yield a Prefect client with a short timeout and no retries.

    With Prefect's default retries, each call to a dead server would take a minute.
    """
    with _without_retries(), _client() as client:
        yield client


def _client() -> SyncPrefectClient:
    return get_client({"timeout": _TIMEOUT_SECONDS}, sync_client=True)


def health_error() -> Exception | None:
    """Return the error of the server's health check, or None if it passes.

    Prefect's retries give a busy server about a minute. With no server, the check fails at once.
    """
    with _client() as client:
        return client.api_healthcheck()


def server_error() -> httpx.HTTPError | None:
    """Return the error that makes the server unusable, or None if it works.

    This does not use the server's health check, which passes even without a valid login.
    """
    last_error = None
    for _ in range(_PROBES):
        time.sleep(_PROBE_PAUSE_SECONDS if last_error else 0)
        try:
            with impatient_client() as client:
                client.hello()
        except httpx.HTTPStatusError as error:
            if not error.response.is_server_error:
                return error if wants_login(error) else None
            last_error = error
        except httpx.TransportError as error:
            last_error = error
        else:
            return None
    return last_error


def wants_login(error: Exception) -> bool:
    """Return whether the server refused a request because it had no valid login."""
    return isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403)


def describe_server_error(error: Exception) -> str:
    """Describe a server error for the user.

    The text of a status error and the login in the address are left out, as they may hold secrets.
    """
    url = PREFECT_API_URL.value()
    server = "the Prefect server" + (f" at {httpx.URL(url).copy_with(userinfo=b'')}" if url else "")
    if not isinstance(error, httpx.HTTPStatusError):
        return f"{server} does not answer ({str(error) or type(error).__name__})"
    status = f"HTTP {error.response.status_code}"
    if wants_login(error):
        return (
            f"{server} wants a login, or refuses the one given ({status}). Set "
            "PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY for Prefect Cloud"
        )
    return f"{server} does not answer properly ({status})"


def post_events(client: SyncPrefectClient, events: list[Event]) -> None:
    """Send events, and return once the server has received them.

    Prefect's `emit_event` only queues an event, and does not report if it is lost.
    """
    related = (run_coro_as_sync(_related_to_this_run()) or []) if events else []
    for first in range(0, len(events), _EVENTS_PER_REQUEST):
        part = events[first : first + _EVENTS_PER_REQUEST]
        sent = (event.model_copy(update={"related": related}) for event in part)
        client.request(
            "POST",
            "/events",
            content=f"[{','.join(event.model_dump_json() for event in sent)}]",
            headers={"Content-Type": "application/json"},
        )
        if _is_temporary(client):
            _await_written(client, part)


async def _related_to_this_run() -> list[RelatedResource]:
    async with get_client(httpx_settings={"timeout": _TIMEOUT_SECONDS}) as client:
        return await related_resources_from_run_context(client)


def _is_temporary(client: SyncPrefectClient) -> bool:
    url = PREFECT_API_URL.value()
    return client.server_type == ServerType.EPHEMERAL or url == TEMPORARY_URL.get()


def _await_written(client: SyncPrefectClient, events: list[Event]) -> None:
    """Wait until the server has written these events to its database.

    A server holds events in memory at first, so a temporary one would lose them when it stops.
    """
    wanted = {"filter": {"id": {"id": [str(event.id) for event in events]}}, "limit": 1}
    deadline = time.monotonic() + _WRITE_SECONDS
    while client.request("POST", "/events/filter", json=wanted).json()["total"] < len(events):
        if time.monotonic() > deadline:
            raise TimeoutError("it has not written the events to its database")
        time.sleep(0.1)
