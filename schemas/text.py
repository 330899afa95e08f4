"""Text operations on cells and names: trimming, missing values and conversions."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

import polars as pl

from .messages.message import Message

# An invisible suffix for a value that the file stores as a number rather than as text. It shows
# that the value's point is a decimal point.
STORED_NUMBER = "\u2060"
BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff" + STORED_NUMBER
MISSING = ("", ".", "-", "–", "—", "ND", "NA", "N/A", "#N/A", "N.A.", "#NV", "NULL", "NONE")
_IS_MISSING = f"(?i)^(?:{'|'.join(MISSING).replace('.', '[.]')})$"


def encodable(text: str) -> str:
    r"""Return text that holds a file's name, with each byte that is not UTF-8 written like \xe4."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def trimmed(cells: pl.Series) -> pl.Series:
    """Return the cells without leading and trailing blanks, and null where nothing is left."""
    cells = cells.str.strip_chars(BLANKS)
    return only_where(cells != "", cells)


def filled(cells: pl.Series, words: Collection[str] = ()) -> pl.Series:
    """Return the cells trimmed, and null where they hold a marker for missing, such as N/A.

    A marker that is one of `words` is kept.
    """
    cells = cells.str.strip_chars(BLANKS)
    has_content = ~cells.str.contains(_IS_MISSING)
    if valid_words := [word.upper() for word in words if word.upper() in MISSING]:
        has_content |= cells.str.to_uppercase().is_in(valid_words)
    return only_where(has_content, cells)


def only_where(keep: pl.Series, cells: pl.Series) -> pl.Series:
    """Return the cells, with null wherever `keep` is false or null."""
    if keep.all(ignore_nulls=False):
        return cells
    return pl.select(pl.when(keep).then(cells)).to_series().alias(cells.name)


def by_distinct(cells: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Convert a column by applying `convert` to its distinct values only."""
    distinct = cells.drop_nulls().unique()
    return replaced(cells, distinct, convert(distinct))


def replaced(cells: pl.Series, distinct: pl.Series, converted: pl.Series) -> pl.Series:
    """Replace each cell that equals `distinct[i]` with `converted[i]`."""
    if converted.dtype == cells.dtype and converted.equals(distinct):
        return cells
    if distinct.is_empty():
        return cells.cast(converted.dtype)
    return cells.replace_strict(distinct, converted, default=None, return_dtype=converted.dtype)


def map_distinct(cells: pl.Series, spell: Callable[[str], str | None]) -> pl.Series:
    """Convert a column by calling a Python function once for each distinct cell."""
    return by_distinct(cells, lambda texts: pl.Series(list(map(spell, texts)), dtype=pl.String))


def stored_numbers(numbers: pl.Series) -> pl.Series:
    """Return numbers as text that parses back to exactly the same values.

    Integers have no decimal point, so they can serve as ids or counts. Other numbers end in
    `STORED_NUMBER`.
    """
    text = pl.lit(numbers.fill_nan(None).cast(pl.String).str.strip_suffix(".0"))
    marked = pl.when(text.str.contains(".", literal=True)).then(text + STORED_NUMBER)
    return pl.select(marked.otherwise(text)).to_series()


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """Return a name without case, spaces and punctuation, so `Rate (%)` equals `rate_pct`."""
    return re.sub(r"[\W_]", "", name.casefold().replace("%", "pct"))


def first_few(names: Sequence[str], most: int = 6) -> str:
    """Join the first `most` names with commas, and say in English how many more there are."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def listed(names: Sequence[str], most: int = 8) -> str:
    """Return the first `most` names in quotes, and the number of the others, for a message."""
    quoted = ", ".join(f"'{' '.join(name.split())[:60]}'" for name in names[:most])
    if len(names) <= most:
        return quoted
    return Message("quoted_names_and_more", names=quoted, count=len(names) - most)
