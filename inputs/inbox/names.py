"""Convert file names to text and back. A name on disk is bytes, which need not be UTF-8."""

import re

from ...schemas.text import encodable

_LIKE_AN_ESCAPE = re.compile(r"\\(?=x(?:[89a-f][0-9a-f]|5c))")
_ESCAPE = re.compile(rb"\\x([89a-f][0-9a-f]|5c)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def stored_path(path: str) -> str:
    r"""Return the text under which a path is stored and shown.

    A byte that is not UTF-8 is written like `\xe4`. So is a backslash that would look like the
    start of such an escape, so that two files never share a text.
    """
    return encodable(_LIKE_AN_ESCAPE.sub(r"\\x5c", path))


def path_on_disk(stored: str) -> str:
    """Return the path that `stored_path` wrote as this text."""
    raw = _ESCAPE.sub(lambda found: bytes.fromhex(found[1].decode()), stored.encode())
    return raw.decode("utf-8", "surrogateescape")


def series_name(folder: str) -> str:
    """Return the series that a folder names. A name that is not UTF-8 is read as Windows-1252."""
    raw = folder.encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "backslashreplace")


def printable(text: str) -> str:
    """Return the text with line breaks and other control characters written as escapes."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
