"""Send one message to one Apprise URL, in a form that the service accepts."""

import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from ...report.chat_posts import MOST_POSTS, chat_posts
from ...report.notification_text import Notification
from ...schemas.errors import ZinsriskError

_TRIES = 3
_MAIL_CHARACTERS = 32_000
"""A service that accepts fewer characters is treated as a chat, whose HTML has no tables."""
_SHORT_CHARACTERS = 1_000
"""The length of a post for a service that refuses the length that Apprise states for it."""
_TITLE_MARKUP_CHARACTERS = 20
"""Room for what Apprise puts around a title that it moves into the text."""
_TOO_LARGE = "refused by the service and probably too large"


class Undelivered(ZinsriskError):
    """A message was not sent. The error says why, without any part of the URL."""


class Refused(Undelivered):
    """The service refused a message, though it might accept a different one."""


class _Version(NamedTuple):
    """One form of a message: its posts and attachments, which may be shortened."""

    posts: list[str]
    is_html: bool
    files: dict[Path, bytes]
    omission: str
    """A sentence that says what was left out, and is also in the posts. Empty if nothing was."""


def send_message(variable: str, message: Notification, retry_seconds: float) -> str:
    """Send a message to the URL in an environment variable, or raise `Undelivered`.

    Returns a sentence on what had to be left out, which is empty if nothing was.
    """
    with _logging_off():
        try:
            return _Channel(variable, retry_seconds).send(message)
        except Undelivered:
            raise
        except Exception as error:  # noqa: BLE001
            # An error must not stop the other messages. Omit its text, which may quote the URL.
            raise Refused(f"sending failed with an unexpected {type(error).__name__}") from None


class _Channel:
    """The service behind one URL."""

    def __init__(self, variable: str, retry_seconds: float) -> None:
        from apprise import Apprise, OverflowMode

        if not (url := os.environ.get(variable, "").strip()):
            raise Undelivered(f"the environment variable {variable} is not set")
        self._variable, self._retry_seconds, self._sender = variable, retry_seconds, Apprise()
        if not self._sender.add(url) or len(self._sender) != 1:
            raise Undelivered(f"{variable} must hold one URL that Apprise knows")
        [service] = self._sender
        self._service: Any = service
        self._service.overflow_mode = OverflowMode.UPSTREAM  # Or Apprise may truncate silently.

    def send(self, message: Notification) -> str:
        """Send a message, and return a sentence on what had to be left out.

        Apprise does not say why a service refuses a message, so ever smaller versions are tried.
        """
        reached: set[str] = set()
        for number, version in enumerate(self._versions(message)):
            reached_before = frozenset(reached)
            took_first = self._post(message, version, 0, reached, 1 if number else _TRIES)
            if not took_first and reached == reached_before:
                continue
            later = range(1, len(version.posts))
            took_later = [
                self._post(message, version, n, set(reached_before), _TRIES) for n in later
            ]
            if not all(took_later):
                raise Refused(f"the service in {self._variable} took only a part of the message")
            if took_first:
                if reached_before and len(self._service) == 1:
                    # The service accepted an earlier version's text, which lacked this notice.
                    self._post(message, _Version([version.omission], False, {}, ""), 0, set(), 1)
                return version.omission
        if reached:
            raise Undelivered(f"only some of the recipients in {self._variable} were reached")
        raise Refused(f"the service in {self._variable} cannot be reached, or refused the message")

    def _versions(self, message: Notification) -> Iterator[_Version]:
        """Yield the whole message, then drop files from the largest on, then shorten the text."""
        paths = message.files if self._service.attachment_support else ()
        files = _contents(paths)
        unread = _omission_notice(
            [path for path in paths if path not in files], "missing or unreadable"
        )
        refused: list[Path] = []
        while True:
            omission = " ".join(filter(None, (unread, _omission_notice(refused, _TOO_LARGE))))
            yield (version := self._version(message, dict(files), omission))
            if not files:
                break
            refused.append(max(files, key=lambda path: len(files[path])))
            del files[refused[-1]]
        if max(map(len, version.posts)) > _SHORT_CHARACTERS:
            omission = f"The service refused the full message; this is a short one. {omission}"
            yield self._version(message, {}, omission.strip(), _SHORT_CHARACTERS)

    def _version(
        self,
        message: Notification,
        files: dict[Path, bytes],
        omission: str,
        most: int | None = None,
    ) -> _Version:
        """Lay out a message as one mail, or as posts of at most `most` characters."""
        from apprise import NotifyFormat

        message, service = message.with_notice(omission) if omission else message, self._service
        takes_html = service.resolve_format(NotifyFormat.HTML) == NotifyFormat.HTML
        if most is None and takes_html and service.body_maxlen > _MAIL_CHARACTERS:
            return _Version([message.html], True, files, omission)
        room = min(service.body_maxlen, most or service.body_maxlen) - service.overflow_buffer
        lines = service.body_max_line_count or float("inf")
        if service.title_maxlen <= 0 or service.overflow_amalgamate_title:
            title = _title(message, MOST_POSTS - 1, MOST_POSTS)
            room, lines = room - self._length(title) - _TITLE_MARKUP_CHARACTERS, lines - 1
        posts = chat_posts(
            message, lambda text: self._length(text) <= room and text.count("\n") < lines
        )
        return _Version(posts, False, files, omission)

    def _length(self, text: str) -> int:
        """Return the length of a text once it is escaped for the service's markup."""
        from apprise import NotifyFormat
        from apprise.conversion import convert_between

        markup = self._service.resolve_format(NotifyFormat.TEXT)
        escaped = convert_between(NotifyFormat.TEXT, markup, text)
        return len(self._service.dialect_convert(escaped, markup))

    def _post(
        self, message: Notification, version: _Version, number: int, reached: set[str], tries: int
    ) -> bool:
        """Send one post to the recipients not yet `reached`, and return whether all accepted it.

        After a failed attempt, those who did accept it are added to `reached`.
        """
        from apprise import NotifyFormat
        from apprise.attachment.memory import AttachMemory

        # Apprise remembers who has received a post only within one call, but each smaller version
        # is a new call. So replace the two methods through which its plugins keep track.
        marked = set(reached)
        self._service.is_delivered = lambda key, per_message=False: repr(key) in marked
        self._service.mark_delivered = lambda key, per_message=False: marked.add(repr(key))
        files = {} if number else version.files
        for attempt in range(tries):
            time.sleep(self._retry_seconds if attempt else 0)
            if self._sender.notify(
                version.posts[number],
                _title(message, number, len(version.posts)),
                message.tone,
                NotifyFormat.HTML if version.is_html else NotifyFormat.TEXT,
                attach=[AttachMemory(data, path.name) for path, data in files.items()] or None,
            ):
                return True
            reached |= marked
        return False


def _title(message: Notification, number: int, count: int) -> str:
    return message.subject + (f" ({number + 1}/{count})" if count > 1 else "")


def _contents(paths: Sequence[Path]) -> dict[Path, bytes]:
    """Return the content of each file that is readable and not empty.

    Apprise would refuse the whole message because of one empty attachment.
    """
    contents = {}
    for path in paths:
        with suppress(OSError):
            contents[path] = path.read_bytes()
    return {path: data for path, data in contents.items() if data}


def _omission_notice(paths: Sequence[Path], cause: str) -> str:
    names = " and ".join(f"{path.parent.name}/{path.name}" for path in paths)
    return f"Left out as an attachment: {names} ({cause})." if paths else ""


@contextmanager
def _logging_off() -> Iterator[None]:
    """Disable all logging within this block.

    Apprise and its dependencies log parts of the secret URL, and logs may be sent to Prefect.
    """
    before = logging.root.manager.disable
    logging.disable()
    try:
        yield
    finally:
        logging.disable(before)
