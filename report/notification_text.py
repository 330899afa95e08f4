"""Any number of letters as one message, for mail and for chat."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Literal, NamedTuple

from markdown_it import MarkdownIt

from ..warehouse.results.pending_messages import PendingMessage, printable

_MOST_TROUBLES = 30
_STYLE = "table {border-collapse: collapse} th, td {border: 1px solid #ccc; padding: 2px 8px}"


class Notification(NamedTuple):
    """What a mail or a chat gets. The fields from `breaches` on stand in the order of reading."""

    subject: str
    tone: Literal["success", "warning", "failure"]
    breaches: Sequence[str] = ()
    """The latest breach of each limit."""
    notices: Sequence[str] = ()
    """Other lines that must be read: why a run failed, and what the message lacks."""
    troubles: Sequence[str] = ()
    """All other troubles, the latest first, of which only the first are shown."""
    period: str = ""
    """A sentence on the dates that it covers, if they are several."""
    summary: str = ""
    """Of the last date, as Markdown."""
    files: Sequence[Path] = ()

    def with_notice(self, notice: str) -> "Notification":
        return self._replace(notices=[*self.notices, notice])

    @property
    def lines(self) -> list[str]:
        """All that stands above the summary."""
        more = len(self.troubles) - _MOST_TROUBLES
        ending = f"... and {more:,} more." if more > 0 else "", self.period
        shown = self.troubles[:_MOST_TROUBLES]
        return [*self.breaches, *self.notices, *shown, *filter(None, ending)]

    @property
    def headlines(self) -> list[str]:
        """The plain text above the summary's first section. No chat shows its tables well."""
        lines = []
        for token in _markdown().parse(self.summary):
            if token.tag == "h2":
                break
            if token.children:
                lines.append("".join(part.content for part in token.children))
        return lines

    @property
    def text(self) -> str:
        return "\n".join([*self.lines, *self.headlines]) or self.subject

    @property
    def html(self) -> str:
        if not (self.breaches or self.troubles or self.summary):
            return _as_html(self.text)
        items = "".join(f"<li>{_as_html(line)}</li>" for line in self.lines)
        body = (f"<ul>{items}</ul>" if items else "") + _markdown().render(self.summary)
        return f"<html><head><style>{_STYLE}</style></head><body>{body}</body></html>"


def notification_of(title: str, letters: list[PendingMessage]) -> Notification:
    """Join letters, given oldest first. The summary and the report are those of the last night."""
    dates = sorted({as_of for letter in letters for as_of in letter.dates})
    night = next((letter for letter in reversed(letters) if letter.dates), PendingMessage())
    breaches = _latest_breaches(letters)
    failures = dict.fromkeys(letter.failure for letter in reversed(letters) if letter.failure)
    said = dict.fromkeys(line for letter in reversed(letters) for line in letter.troubles)
    troubles = [line for line in said if line not in breaches]
    if letters[-1].failure:
        tone, verdict = "failure", "the night FAILED"
    elif breaches or failures or troubles:
        tone, verdict = "warning", "needs attention"
    else:
        tone, verdict = "success", "no trouble"
    subject = " ".join([*printable(title).split(), *map(str, dates[-1:])]) + f": {verdict}"
    period = ""
    if len(dates) > 1:
        period = f"This covers {len(dates):,} dates, from {dates[0]} to {dates[-1]}."
    return Notification(
        subject, tone, list(breaches), list(failures), troubles, period, night.summary, night.files
    )


def _latest_breaches(letters: list[PendingMessage]) -> dict[str, None]:
    """Return the lines of each limit's last date in breach, as an ordered set, latest first."""
    breaches = [breach for letter in reversed(letters) for breach in letter.breaches]
    breaches.sort(key=lambda breach: breach.as_of, reverse=True)
    last_date = {breach.limit: breach.as_of for breach in reversed(breaches)}
    return {breach.line: None for breach in breaches if breach.as_of == last_date[breach.limit]}


def _markdown() -> MarkdownIt:
    # CommonMark, as it honours the backslashes that keep users' text from being markup.
    return MarkdownIt("commonmark", {"html": False}).enable("table")


def _as_html(text: str) -> str:
    return escape(text).replace("\n", "<br>")
