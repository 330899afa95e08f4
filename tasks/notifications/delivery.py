"""Queue notifications and deliver them. This needs no Prefect, whose server may have failed."""

import logging
import tomllib
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from ...inputs.destinations import Destination, Destinations
from ...inputs.settings import settings_text
from ...report.notification_text import Notification, notification_of
from ...schemas.errors import ZinsriskError
from ...warehouse.results.pending_messages import (
    PendingMessage,
    enqueue_message,
    pending_messages_of,
)
from .channel import Refused, Undelivered, send_message

_RETRY_SECONDS = 2.0

_log = logging.getLogger(__name__)


class Notifier(NamedTuple):
    """Queues and sends messages to the destinations of a workspace."""

    workspace: Path
    title: str
    destinations: dict[str, Destination]

    def post(self, pending: PendingMessage) -> list[str]:
        """Queue a message for each destination that wants it, and return notes on failures."""
        notes = []
        for name, destination in self.destinations.items():
            if (
                pending.failure
                or pending.troubles
                or (pending.dates and destination.when == "always")
            ):
                try:
                    enqueue_message(self.workspace, name, pending)
                except OSError:  # Such as a full disk, which the message may be about.
                    notes += self._send_unqueued(name, pending)
        return notes

    def deliver(self) -> list[str]:
        """Send each destination its queued messages, combined if possible, and return notes."""
        notes = []
        for name in self.destinations:
            try:
                with pending_messages_of(self.workspace, name) as queued:
                    notes += self._deliver_to(name, queued) if queued else []
            except OSError as error:
                notes.append(_not_sent(name, error))
        return list(dict.fromkeys(notes))

    def message(self, queued: list[PendingMessage]) -> Notification:
        """Combine queued messages into one notification."""
        return notification_of(self.title or self.workspace.resolve().name, queued)

    def send(self, name: str, message: Notification) -> str:
        """Send a message or raise `Undelivered`. Return a note that says what was left out."""
        destination = self.destinations[name]
        files = [self.workspace / path for path in message.files if destination.attach_report]
        omission = send_message(destination.url_env, message._replace(files=files), _RETRY_SECONDS)
        return f"Sent to {name}. {omission}".strip()

    def _deliver_to(self, name: str, queued: dict[Path, PendingMessage]) -> list[str]:
        """Send queued messages together, or in groups if that fails, so that none blocks the rest.

        After a refusal, the newest is tried alone and the others together. Those are split further
        only once the service has accepted something. Otherwise a server that is down would be
        called once for every message.
        """
        groups, notes, is_reachable = [list(queued)], [], False
        while groups:
            group = groups.pop()
            try:
                notes.append(self.send(name, self.message([queued[path] for path in group])))
            except Undelivered as error:
                is_all = len(group) == len(queued)
                if isinstance(error, Refused) and len(group) > 1 and (is_all or is_reachable):
                    middle = -1 if is_all else len(group) // 2
                    groups += [group[:middle], group[middle:]]
                elif is_reachable:
                    files = ", ".join(str(path.relative_to(self.workspace)) for path in group)
                    notes.append(_not_sent(name, f"{error} ({files})"))
                else:
                    notes.append(_not_sent(name, error))
            else:
                is_reachable = True
                for path in group:
                    path.unlink()
        return notes

    def _send_unqueued(self, name: str, pending: PendingMessage) -> list[str]:
        """Send a message that could not be queued, and return a note if that fails too."""
        try:
            self.send(name, self.message([pending]))
        except Undelivered as error:
            return [f"NOT sent to {name}: {error}. Nor could the message be kept for later."]
        return []


def _not_sent(name: str, cause: object) -> str:
    return f"NOT sent to {name}: {cause}. The next run tries again."


class _NotifySettings(BaseModel):
    title: object = ""
    notify: Destinations = {}


def notify_failure(workspace: Path, error: Exception) -> None:
    """Tell every destination that a night has failed.

    Only the title and the destinations are read from the settings, because another setting may be
    the cause of the failure.
    """
    try:
        settings = _NotifySettings.model_validate(tomllib.loads(settings_text(workspace)))
    except (ZinsriskError, OSError, tomllib.TOMLDecodeError, ValidationError):
        return
    is_expected = isinstance(error, ZinsriskError | OSError)
    cause = str(error) if is_expected else f"unexpected {type(error).__name__}: {error}"
    notifier = Notifier(workspace, str(settings.title), settings.notify)
    pending = PendingMessage(failure=f"The run of {datetime.now():%Y-%m-%d} failed: {cause}")
    for note in [*notifier.post(pending), *notifier.deliver()]:
        _log.warning("%s", note)
