"""Combine pending messages into one notification, as text for a chat and as HTML for a mail."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Literal, NamedTuple

from markdown_it import MarkdownIt

from ..warehouse.results.pending_messages import PendingMessage, printable

_MAX_ALERTS = 30
_STYLE = "table {border-collapse: collapse} th, td {border: 1px solid #ccc; padding: 2px 8px}"


class Notification(NamedTuple):
    """The content of one mail or chat message.

    The fields from `breaches` on are in the order in which they are shown.
    """

    subject: str
    tone: Literal["success", "warning", "failure"]
    breaches: Sequence[str] = ()
    """The latest breach of each limit."""
    notices: Sequence[str] = ()
    """Other lines that must be read: why a run failed, and what the notification leaves out."""
    troubles: Sequence[str] = ()
    """All other alerts, the latest first. Only the first `_MAX_ALERTS` are shown."""
    period: str = ""
    """A sentence that names the dates covered, if there are several."""
    summary: str = ""
    """The summary of the last date's report, as Markdown."""
    files: Sequence[Path] = ()

    def with_notice(self, notice: str) -> "Notification":
        """Return a copy with one more notice."""
        return self._replace(notices=[*self.notices, notice])

    @property
    def lines(self) -> list[str]:
        """Return the lines that are shown above the summary."""
        more = len(self.troubles) - _MAX_ALERTS
        ending = f"... and {more:,} more." if more > 0 else "", self.period
        shown = self.troubles[:_MAX_ALERTS]
        return [*self.breaches, *self.notices, *shown, *filter(None, ending)]

    @property
    def headlines(self) -> list[str]:
        """Return the summary up to its first section, as plain text.

        The sections are left out because chats do not show tables well.
        """
        lines = []
        for token in _markdown().parse(self.summary):
            if token.tag == "h2":
                break
            if token.children:
                lines.append("".join(part.content for part in token.children))
        return lines

    @property
    def text(self) -> str:
        """Return the notification as plain text, for a chat."""
        return "\n".join([*self.lines, *self.headlines]) or self.subject

    @property
    def html(self) -> str:
        """Return the notification as HTML, for a mail."""
        if not (self.breaches or self.troubles or self.summary):
            return _as_html(self.text)
        items = "".join(f"<li>{_as_html(line)}</li>" for line in self.lines)
        body = (f"<ul>{items}</ul>" if items else "") + _markdown().render(self.summary)
        return f"<html><head><style>{_STYLE}</style></head><body>{body}</body></html>"


def notification_of(title: str, messages: list[PendingMessage]) -> Notification:
    """Combine pending messages, oldest first, into one notification.

    The summary and the attached report are those of the last night.
    """
    dates = sorted({as_of for message in messages for as_of in message.dates})
    night = next((message for message in reversed(messages) if message.dates), PendingMessage())
    breaches = _latest_breaches(messages)
    failures = dict.fromkeys(message.failure for message in reversed(messages) if message.failure)
    alert_lines = dict.fromkeys(line for message in reversed(messages) for line in message.troubles)
    other_alerts = [line for line in alert_lines if line not in breaches]
    if messages[-1].failure:
        tone, verdict = "failure", "the night FAILED"
    elif breaches or failures or other_alerts:
        tone, verdict = "warning", "needs attention"
    else:
        tone, verdict = "success", "no trouble"
    subject = " ".join([*printable(title).split(), *map(str, dates[-1:])]) + f": {verdict}"
    period = ""
    if len(dates) > 1:
        period = f"This covers {len(dates):,} dates, from {dates[0]} to {dates[-1]}."
    return Notification(
        subject,
        tone,
        list(breaches),
        list(failures),
        other_alerts,
        period,
        night.summary,
        night.files,
    )


def _latest_breaches(messages: list[PendingMessage]) -> dict[str, None]:
    """Return the lines of each limit's last date in breach, as an ordered set, latest first."""
    breaches = [breach for message in reversed(messages) for breach in message.breaches]
    breaches.sort(key=lambda breach: breach.as_of, reverse=True)
    last_date = {breach.limit: breach.as_of for breach in reversed(breaches)}
    return {breach.line: None for breach in breaches if breach.as_of == last_date[breach.limit]}


def _markdown() -> MarkdownIt:
    # CommonMark, as it honours the backslashes that keep users' text from being markup.
    return MarkdownIt("commonmark", {"html": False}).enable("table")


def _as_html(text: str) -> str:
    return escape(text).replace("\n", "<br>")
