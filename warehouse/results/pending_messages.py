"""Queue the notifications that have not yet reached their destination.

The queue is made of files, because a night that cannot even open its store must still report that.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Annotated

from filelock import FileLock
from pydantic import BaseModel, BeforeValidator, ValidationError

from ...schemas.errors import ESCAPE_BYTES
from ..store.durable_files import write_file
from ..store.layout import STORE_FOLDER

_WAIT_SECONDS = 300


def printable(text: str) -> str:
    """Return a text with escapes for what UTF-8 cannot hold, such as the bytes of a file's name."""
    return text.encode(errors=ESCAPE_BYTES).decode()


_Text = Annotated[str, BeforeValidator(lambda text: printable(str(text)))]


class Breach(BaseModel):
    """One limit in breach on one date."""

    as_of: date
    limit: _Text
    """A name for the limit that is the same on every date."""
    line: _Text
    """The sentence that describes the breach."""


class PendingMessage(BaseModel):
    """The content of one run's notification."""

    dates: list[date] = []
    troubles: list[_Text] = []
    breaches: list[Breach] = []
    """Those of the `troubles` that are limit breaches."""
    failure: _Text = ""
    summary: _Text = ""
    """The summary of the last date, as Markdown."""
    files: list[Path] = []
    """The last date's report, relative to the workspace."""


def enqueue_message(workspace: Path, destination: str, message: PendingMessage) -> None:
    """Keep a message on disk until it has been sent to its destination."""
    path = _outbox(workspace) / destination / f"{time.time_ns()}.json"
    write_file(path, message.model_dump_json().encode())


@contextmanager
def pending_messages_of(workspace: Path, destination: str) -> Iterator[dict[Path, PendingMessage]]:
    """Yield a destination's messages by their files, oldest first.

    Delete a file once its message is sent. No other run sends them until the block ends.
    """
    folder = _outbox(workspace) / destination
    if not folder.is_dir():
        yield {}
        return
    with FileLock(folder / "lock", timeout=_WAIT_SECONDS):
        yield {path: _read(path) for path in sorted(folder.glob("*.json")) if path.is_file()}


def _read(path: Path) -> PendingMessage:
    """Return the message in a file, or a notice in its place if the file is damaged."""
    try:
        return PendingMessage.model_validate_json(path.read_bytes())
    except (ValidationError, OSError):
        return PendingMessage(troubles=["The message of an earlier run is damaged, and left out."])


def _outbox(workspace: Path) -> Path:
    return workspace / STORE_FOLDER / "outbox"
