"""Record which quotes a computation reads, so that a correction can invalidate its results."""

from collections.abc import Iterable

import numpy as np

from ...schemas.arrays import Bools, Days
from ...schemas.results.inputs import QuoteReadRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts

SeriesKey = tuple[str, str]
"""The `kind` and `name` of a series' quotes."""

FIRST_DAY, _LAST_DAY = -25_567, 84_006
"""The first days of 1900 and 2200, between which all quotes lie."""
_MIN_LOOKBACK_DAYS = 7


class QuoteReads:
    """The days that were requested from each series, whether or not they had a quote."""

    def __init__(self, max_age_days: int) -> None:
        # A day uses the latest quote before it, so it depends on those earlier days too.
        self._lookback_days = max(max_age_days, _MIN_LOOKBACK_DAYS)
        self._asked: dict[SeriesKey, Bools] = {}

    def note(self, keys: Iterable[SeriesKey], days: Days) -> None:
        """Record that these series were read on these days."""
        for key in keys:
            self._flags(key)[np.clip(days, FIRST_DAY, _LAST_DAY) - FIRST_DAY] = True

    def note_span(self, keys: Iterable[SeriesKey], first_day: int, last_day: int) -> None:
        """Record that these series were read on a range of days, including both ends."""
        span = slice(max(first_day - FIRST_DAY, 0), max(last_day - FIRST_DAY + 1, 0))
        for key in keys:
            self._flags(key)[span] = True

    def merge(self, other: "QuoteReads") -> None:
        """Add the reads that a copy has recorded in another process."""
        if other is not self:
            for key, asked in other._asked.items():
                self._flags(key)[asked] = True

    def spans(self) -> list[tuple[str, str, int, int]]:
        """Return kind, name, first and last day of each range in which a quote could matter."""
        spans = []
        for key, asked in sorted(self._asked.items()):
            edges = np.flatnonzero(np.diff(asked, prepend=False, append=False)) + FIRST_DAY
            first, last = edges[::2] - self._lookback_days, edges[1::2] - 1
            is_gap = first[1:] > last[:-1] + 1
            first, last = np.append(first[:1], first[1:][is_gap]), [*last[:-1][is_gap], *last[-1:]]
            spans += [(*key, int(a), int(b)) for a, b in zip(first, last, strict=True)]
        return spans

    def _flags(self, key: SeriesKey) -> Bools:
        """Return the flags, one for each day, that mark where a series was read."""
        if key not in self._asked:
            self._asked.setdefault(key, np.zeros(_LAST_DAY - FIRST_DAY + 1, dtype=bool))
        return self._asked[key]


def add_reads(results: Results, as_of: int, reads: QuoteReads) -> None:
    """Add the ranges of quotes that were read so far to a date's results."""
    if spans := reads.spans():
        kind, name, first, last = zip(*spans, strict=True)
        results.add(
            QuoteReadRows(
                as_of=as_of,
                kind=texts(kind),
                name=texts(name),
                from_date=np.array(first),
                to_date=np.array(last),
            )
        )
