"""Split a notification into chat posts, whose length is limited."""

import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .notification_text import Notification

MOST_POSTS = 20
_MOST_CHARACTERS_OF_A_LINE = 600

Fits = Callable[[str], bool]
"""A function that tells whether a text fits into one post."""


class _Piece(NamedTuple):
    """A line of the notification, or a part of a line that is too long for one post."""

    line_number: int
    text: str


def chat_posts(message: Notification, fits: Fits) -> list[str]:
    """Return as many posts as the message's breaches and notices need, up to `MOST_POSTS`.

    The other lines fill the last of those posts. If any line is left out, that post says so.
    """
    if fits(message.text):
        return [message.text]
    lines = [*message.lines, *message.headlines] or [message.subject]
    pieces = [
        _Piece(number, text)
        for number, line in enumerate(lines)
        for text in _split_line(line, fits)
    ]
    needed = len(message.breaches) + len(message.notices)
    posts = _pack_posts(pieces, fits)
    closing = _Piece(len(lines), _cut_notice(message, needed))
    count = min(len(_pack_posts([*_before(pieces, needed), closing], fits)), MOST_POSTS)
    kept = len(lines)
    while len(posts) > count and kept:
        kept = min(kept - 1, posts[count][0].line_number)
        closing = closing._replace(text=_cut_notice(message, kept))
        posts = _pack_posts([*_before(pieces, kept), closing], fits)
    return list(map(_joined, posts))


def _split_line(line: str, fits: Fits) -> list[str]:
    """Split a line into parts that each fit. A very long one, such as an error, is shortened."""
    if len(line) > _MOST_CHARACTERS_OF_A_LINE:
        line = line[:_MOST_CHARACTERS_OF_A_LINE] + " [... cut]"
    parts, width = [line], len(line)
    while width > 1 and not all(map(fits, parts)):
        width = width * 3 // 4
        parts = textwrap.wrap(line, width)
    return parts


def _pack_posts(pieces: Sequence[_Piece], fits: Fits) -> list[list[_Piece]]:
    """Fill posts with the pieces in order, and stop after `MOST_POSTS` + 1 posts."""
    posts: list[list[_Piece]] = []
    for piece in pieces:
        if posts and fits(_joined([*posts[-1], piece])):
            posts[-1].append(piece)
        elif len(posts) > MOST_POSTS:
            break
        else:
            posts.append([piece])
    return posts


def _cut_notice(message: Notification, kept: int) -> str:
    """Return a sentence that says what is left out if only the first `kept` lines are sent."""
    breaches = max(len(message.breaches) - kept, 0)
    sent = set(message.lines[:kept])
    others = sum(line not in sent for line in (*message.notices, *message.troubles))
    counts = (breaches, "more breach(es)"), (others, "other alert(s)")
    omitted = " and ".join(f"{count:,} {what}" for count, what in counts if count)
    return f"... cut to fit: {omitted or 'the rest'} left out. See the report."


def _before(pieces: Sequence[_Piece], line_number: int) -> list[_Piece]:
    return [piece for piece in pieces if piece.line_number < line_number]


def _joined(pieces: Sequence[_Piece]) -> str:
    return "\n".join(piece.text for piece in pieces)
