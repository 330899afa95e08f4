"""Matching of unknown column names to the known names that they resemble."""

import difflib
from collections.abc import Collection, Iterable

from .messages.message import Message
from .text import name_key


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Return the known name that is most similar to `name`, or None if none is close."""
    keys = {name_key(other): other for other in known}
    found = difflib.get_close_matches(name_key(name), keys, n=1)
    return keys[found[0]] if found else None


def intended_name(name: str, known: Iterable[str]) -> str | None:
    """Return the known column that differs from `name` only by a typo or a missing suffix.

    The suffixes are `pct`, `bp` and `date`. Return None if there is no such column.
    """
    key = name_key(name)
    for other in known:
        similarity = difflib.SequenceMatcher(None, key, name_key(other)).ratio()
        is_typo = similarity >= (0.8 if len(key) == len(name_key(other)) else 0.85)
        if is_typo or name_key(other) in (f"{key}pct", f"{key}bp", f"{key}date"):
            return other
    return None


def ignored_columns(unknown: list[str], absent: Collection[str]) -> list[str]:
    """Return a warning that lists the unknown columns, or an empty list if there are none.

    Each is shown with the most similar of the known columns that the file lacks (`absent`).
    """
    similar = (intended_name(name, absent) or nearest(name, absent) for name in unknown)
    names = [_with_known(name, known) for name, known in zip(unknown, similar, strict=True)]
    return [Message("unknown_columns_ignored", names=names)] if names else []


def _with_known(name: str, known: str | None) -> str:
    """Return an ignored column's name, with the known column that it resembles or is named as."""
    if known == name:
        return Message("column_with_other_meaning", name=name)
    return Message("column_with_nearest_known", name=name, known=known) if known else f"'{name}'"
