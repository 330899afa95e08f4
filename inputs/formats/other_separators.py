"""Detect a separator other than comma, semicolon, tab and bar, such as @, ~|~ or blanks."""

import re
from collections import Counter
from itertools import pairwise

from ...schemas.messages.message import Message
from ..file_contents import FileRefused

STAND_IN = "\x1f"
"""ASCII's unit separator. It replaces any other, as CSV parsers take only a single byte."""

_SIGNS = re.compile(r"""(?:[^\w\s.,;/()\[\]<>%'"+€£-]|[\x1c-\x1f])+""")
_BLANKS = (r" {2,}", r" +")
_IN_PROSE = (*_BLANKS, ":")
_QUOTED = r'"[^"\n]*"'
_DATE_OR_DECIMAL = re.compile(r"\d{8}|\d+[-./]\w+[-./]\d+|-?\d*[.,]\d+%?")
_LINES, _CANDIDATES = 250, 6


def other_separator(sample: str) -> tuple[str, str, list[list[str]]] | None:
    """Return the name and the pattern of the likeliest other separator, and the rows that it gives.

    It must split a header and nearly all lines below it into the same number of fields.
    """
    lines = [line for line in sample.split("\n")[:_LINES] if line.strip()]
    counts = Counter(sign for line in lines for sign in set(_SIGNS.findall(line)))
    patterns = {
        repr(sign): re.escape(sign) for sign, _ in counts.most_common(_CANDIDATES) if sign != "|"
    }
    found = [
        (name, pattern, rows)
        for name, pattern in (*patterns.items(), *(("blanks", blanks) for blanks in _BLANKS))
        if (rows := _table(lines, pattern))
    ]
    # Of ":" and "::", which split the same lines, the longer one is meant.
    return max(
        found, key=lambda one: (one[1] not in _BLANKS, len(one[2]), len(one[1])), default=None
    )


def with_stand_in(text: str, pattern: str, width: int) -> str:
    """Return a text in which `STAND_IN` replaces each separator outside quotes.

    Blanks and colons occur in titles and footers too, so those lines stay whole. Blanks cannot
    show which cell of a row is empty, so a short row refuses such a file.
    """
    if pattern not in _IN_PROSE:
        return _replaced(text, pattern)
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        row = _replaced(line.strip(" "), pattern).split(STAND_IN)
        if pattern in _BLANKS and 1 < len(row) < width and _has_value(row[:1]):
            raise FileRefused(Message("row_between_blanks_too_short", width=width), number)
        lines.append(STAND_IN.join(row) if len(row) == width or _has_value(row) else line)
    return "\n".join(lines)


def _replaced(text: str, pattern: str) -> str:
    if '"' not in text:
        return re.sub(pattern, STAND_IN, text)
    return re.sub(f"({_QUOTED})|{pattern}", lambda found: found[1] or STAND_IN, text)


def _has_value(row: list[str]) -> bool:
    return any(_DATE_OR_DECIMAL.fullmatch(field.strip(' "')) for field in row)


def _table(lines: list[str], pattern: str) -> list[list[str]]:
    """Return the header and the rows into which a separator splits the lines, or none."""
    rows = [_replaced(line.strip(" "), pattern).split(STAND_IN) for line in lines]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width = max(widths, key=lambda fields: (widths[fields], fields), default=0)
    # The header is the first of two such neighbours; a title may be as wide by chance.
    first = next((n for n, pair in enumerate(pairwise(rows)) if {*map(len, pair)} == {width}), None)
    if first is None:
        return []
    below = rows[first:]
    even = [row for row in below if len(row) == width]
    names = re.sub(_QUOTED, "", "".join(even[0]))
    has_header = not re.search(r"[;\t]|,(?! )", names) and not _has_value(even[0][:1])
    is_plain = pattern not in _IN_PROSE or sum(map(_has_value, even)) >= len(even) / 2
    return even if has_header and is_plain and len(even) >= 0.7 * len(below) - 2 else []
