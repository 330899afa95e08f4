"""Which known name an unknown one was meant to be."""

import difflib
from collections.abc import Collection, Iterable

from .messages.message import Message
from .text import name_key


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name most like `name`, if any is."""
    keys = {name_key(other): other for other in known}
    found = difflib.get_close_matches(name_key(name), keys, n=1)
    return keys[found[0]] if found else None


def meant(name: str, known: Iterable[str]) -> str | None:
    """The known column that `name` is, but for a slip of the hand or the unit at its end."""
    key = name_key(name)
    for other in known:
        likeness = difflib.SequenceMatcher(None, key, name_key(other)).ratio()
        is_slip = likeness >= (0.8 if len(key) == len(name_key(other)) else 0.85)
        if is_slip or name_key(other) in (f"{key}pct", f"{key}bp", f"{key}date"):
            return other
    return None


def ignored_columns(unknown: list[str], absent: Collection[str]) -> list[str]:
    """A warning that names the unknown columns, if any, each with the absent one most like it."""
    similar = (meant(name, absent) or nearest(name, absent) for name in unknown)
    names = [
        Message("column_with_nearest_known", name=name, known=known) if known else f"'{name}'"
        for name, known in zip(unknown, similar, strict=True)
    ]
    return [Message("unknown_columns_ignored", names=names)] if names else []
