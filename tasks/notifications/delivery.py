"""Keep and deliver letters. Needs no Prefect, whose server may be what has failed."""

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
    """The destinations of a workspace."""

    workspace: Path
    title: str
    destinations: dict[str, Destination]

    def post(self, letter: PendingMessage) -> list[str]:
        """Keep the letter for each destination that wants it; returns notes on what failed."""
        notes = []
        for name, destination in self.destinations.items():
            if letter.failure or letter.troubles or (letter.dates and destination.when == "always"):
                try:
                    enqueue_message(self.workspace, name, letter)
                except OSError:  # Such as a full disk, of which it may be telling.
                    notes += self._send_unkept(name, letter)
        return notes

    def deliver(self) -> list[str]:
        """Send each destination all that waits for it, as one message if it can; returns notes."""
        notes = []
        for name in self.destinations:
            try:
                with pending_messages_of(self.workspace, name) as letters:
                    notes += self._deliver_to(name, letters) if letters else []
            except OSError as error:
                notes.append(_not_sent(name, error))
        return list(dict.fromkeys(notes))

    def message(self, letters: list[PendingMessage]) -> Notification:
        return notification_of(self.title or self.workspace.resolve().name, letters)

    def send(self, name: str, message: Notification) -> str:
        """Send a message or raise `Undelivered`. Returns a note that says what was left out."""
        destination = self.destinations[name]
        files = [self.workspace / path for path in message.files if destination.attach_report]
        omission = send_message(destination.url_env, message._replace(files=files), _RETRY_SECONDS)
        return f"Sent to {name}. {omission}".strip()

    def _deliver_to(self, name: str, letters: dict[Path, PendingMessage]) -> list[str]:
        """Send letters together, and apart if that is refused, so that one cannot block the rest.

        The newest is tried alone, and the others together. Those are split further only once the
        service has taken something, or a server that is down would be called for every letter.
        """
        groups, notes, is_reachable = [list(letters)], [], False
        while groups:
            group = groups.pop()
            try:
                notes.append(self.send(name, self.message([letters[path] for path in group])))
            except Undelivered as error:
                is_all = len(group) == len(letters)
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

    def _send_unkept(self, name: str, letter: PendingMessage) -> list[str]:
        try:
            self.send(name, self.message([letter]))
        except Undelivered as error:
            return [f"NOT sent to {name}: {error}. Nor could the message be kept for later."]
        return []


def _not_sent(name: str, cause: object) -> str:
    return f"NOT sent to {name}: {cause}. The next run tries again."


class _NotifySettings(BaseModel):
    title: object = ""
    notify: Destinations = {}


def notify_failure(workspace: Path, error: Exception) -> None:
    """Reads only the destinations, as another setting may be what made the night fail."""
    try:
        settings = _NotifySettings.model_validate(tomllib.loads(settings_text(workspace)))
    except (ZinsriskError, OSError, tomllib.TOMLDecodeError, ValidationError):
        return
    is_expected = isinstance(error, ZinsriskError | OSError)
    cause = str(error) if is_expected else f"unexpected {type(error).__name__}: {error}"
    audience = Notifier(workspace, str(settings.title), settings.notify)
    letter = PendingMessage(failure=f"The run of {datetime.now():%Y-%m-%d} failed: {cause}")
    for note in [*audience.post(letter), *audience.deliver()]:
        _log.warning("%s", note)
