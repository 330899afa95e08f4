"""Compare the stored position rows of two dates."""

import hashlib
from functools import lru_cache, partial
from pathlib import Path

import polars as pl

from ...analytics.pnl.differences import (
    LATER_PLACE,
    PLACE,
    Differences,
    candidates,
    fingerprints,
    with_changed_terms,
)
from ...analytics.portfolio.desks import Desks
from ...analytics.portfolio.renames import Renames
from ...schemas import terms
from .positions import SliceKey, desks_of, read_blocks

Book = tuple[SliceKey, ...]


def book_digest(book: Book) -> str:
    """Return a hash of the deliveries that make up a book."""
    return hashlib.sha256(repr(book).encode()).hexdigest()[:16]


class BookComparison:
    """Compares books. It remembers the last two, so that a run of dates hashes each only once."""

    def __init__(self, workspace: Path, renames: Renames) -> None:
        self._blocks, self._renames = partial(read_blocks, workspace), renames
        self._fingerprints = lru_cache(2)(lambda book: fingerprints(self._blocks(book)))

    def differences(self, earlier: Book, since: int, later: Book, day: int) -> Differences:
        """Return how the book of `day` differs from that of the earlier day `since`."""
        old_desks, new_desks = (set(Desks(desks_of(book)).names) for book in (earlier, later))
        names = self._renames.names_among(old_desks, new_desks)
        successors = {old: new for old, new in names.items() if new not in old_desks and old != new}
        prints = self._fingerprints(earlier), self._fingerprints(later)
        pairs = candidates(*prints, successors, since, day)
        if pairs.is_empty():
            return Differences(since, book_digest(earlier), pairs, pl.DataFrame(), successors)
        trade = terms.TRADE_ID.name
        legs = prints[0].join(pairs.select(trade), trade, "semi").select(PLACE)
        old = self._rows(earlier, pl.concat([pairs.select(PLACE), legs]))
        later_places = pairs.select(LATER_PLACE).rename(dict(zip(LATER_PLACE, PLACE, strict=True)))
        pairs = with_changed_terms(pairs, old, self._rows(later, later_places), day)
        return Differences(since, book_digest(earlier), pairs, old, successors)

    def _rows(self, book: Book, places: pl.DataFrame) -> pl.DataFrame:
        """Return the rows of a book that lie in these places."""
        blocks = self._blocks(book if len(places.drop_nulls()) else ())
        parts = [block.join(places, PLACE, "semi") for block in blocks]
        return pl.concat(parts, how="diagonal_relaxed")
