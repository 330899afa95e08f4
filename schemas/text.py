"""What surrounds the content of a cell, and what stands for no content."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

import polars as pl

from .messages.message import Message

# Ends a number that its file stores as one, so that its point is beyond doubt. It is invisible.
STORED_NUMBER = "\u2060"
BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff" + STORED_NUMBER
MISSING = ("", ".", "-", "–", "—", "ND", "NA", "N/A", "#N/A", "N.A.", "#NV", "NULL", "NONE")
_IS_MISSING = f"(?i)^(?:{'|'.join(MISSING).replace('.', '[.]')})$"


def encodable(text: str) -> str:
    r"""Return text that holds a file's name, with each byte that is not UTF-8 written like \xe4."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")


def trimmed(cells: pl.Series) -> pl.Series:
    """Without blanks at either end; null where nothing is left."""
    cells = cells.str.strip_chars(BLANKS)
    return only_where(cells != "", cells)


def filled(cells: pl.Series, words: Collection[str] = ()) -> pl.Series:
    """Trimmed, and null where the cell says that it is missing and is none of the `words`."""
    cells = cells.str.strip_chars(BLANKS)
    has_content = ~cells.str.contains(_IS_MISSING)
    if own := [word.upper() for word in words if word.upper() in MISSING]:
        has_content |= cells.str.to_uppercase().is_in(own)
    return only_where(has_content, cells)


def only_where(keep: pl.Series, cells: pl.Series) -> pl.Series:
    """The cells, null where `keep` is false or null."""
    if keep.all(ignore_nulls=False):
        return cells
    return pl.select(pl.when(keep).then(cells)).to_series().alias(cells.name)


def by_distinct(cells: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Convert each distinct cell once."""
    distinct = cells.drop_nulls().unique()
    return replaced(cells, distinct, convert(distinct))


def replaced(cells: pl.Series, distinct: pl.Series, converted: pl.Series) -> pl.Series:
    """Each cell by what stands in its place among the distinct ones."""
    if converted.dtype == cells.dtype and converted.equals(distinct):
        return cells
    if distinct.is_empty():
        return cells.cast(converted.dtype)
    return cells.replace_strict(distinct, converted, default=None, return_dtype=converted.dtype)


def respelt(cells: pl.Series, spell: Callable[[str], str | None]) -> pl.Series:
    """Apply a plain function to each distinct cell."""
    return by_distinct(cells, lambda texts: pl.Series(list(map(spell, texts)), dtype=pl.String))


def stored_numbers(numbers: pl.Series) -> pl.Series:
    """Numbers as text that reads back exactly; whole ones look as an id or a count would."""
    text = pl.lit(numbers.fill_nan(None).cast(pl.String).str.strip_suffix(".0"))
    marked = pl.when(text.str.contains(".", literal=True)).then(text + STORED_NUMBER)
    return pl.select(marked.otherwise(text)).to_series()


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, spaces and punctuation: `Rate (%)` and `rate_pct` are the same."""
    return re.sub(r"[\W_]", "", name.casefold().replace("%", "pct"))


def listed(names: Sequence[str], most: int = 8) -> str:
    """Names in quotes, for a message."""
    quoted = ", ".join(f"'{' '.join(name.split())[:60]}'" for name in names[:most])
    if len(names) <= most:
        return quoted
    return Message("quoted_names_and_more", names=quoted, count=len(names) - most)
