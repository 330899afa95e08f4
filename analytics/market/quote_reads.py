"""A record of the quotes that a computation has read, so that a correction finds its figures."""

from collections.abc import Iterable

import numpy as np

from ...schemas.arrays import Bools, Days
from ...schemas.results.inputs import QuoteReadRows
from ...schemas.results.result_builder import Results
from ...schemas.results.table import texts

SeriesKey = tuple[str, str]
"""The `kind` and `name` of a series' quotes."""

FIRST_DAY, _LAST_DAY = -25_567, 84_006
"""1900 and 2200, between which all quotes lie."""
_LEAST_REACH_DAYS = 7


class QuoteReads:
    """For each series, the days for which it was asked, whether or not it had a quote."""

    def __init__(self, max_age_days: int) -> None:
        # A day is served by the latest quote before it, so it reads those days too.
        self._reach_days = max(max_age_days, _LEAST_REACH_DAYS)
        self._asked: dict[SeriesKey, Bools] = {}

    def note(self, keys: Iterable[SeriesKey], days: Days) -> None:
        for key in keys:
            self._of(key)[np.clip(days, FIRST_DAY, _LAST_DAY) - FIRST_DAY] = True

    def note_span(self, keys: Iterable[SeriesKey], first_day: int, last_day: int) -> None:
        for key in keys:
            self._of(key)[max(first_day - FIRST_DAY, 0) : max(last_day - FIRST_DAY + 1, 0)] = True

    def merge(self, other: "QuoteReads") -> None:
        """Take in what a copy has read in another process."""
        if other is not self:
            for key, asked in other._asked.items():
                self._of(key)[asked] = True

    def spans(self) -> list[tuple[str, str, int, int]]:
        """Kind, name, first and last day of each stretch in which a quote could matter."""
        spans = []
        for key, asked in sorted(self._asked.items()):
            edges = np.flatnonzero(np.diff(asked, prepend=False, append=False)) + FIRST_DAY
            first, last = edges[::2] - self._reach_days, edges[1::2] - 1
            is_gap = first[1:] > last[:-1] + 1
            first, last = np.append(first[:1], first[1:][is_gap]), [*last[:-1][is_gap], *last[-1:]]
            spans += [(*key, int(a), int(b)) for a, b in zip(first, last, strict=True)]
        return spans

    def _of(self, key: SeriesKey) -> Bools:
        if key not in self._asked:
            self._asked.setdefault(key, np.zeros(_LAST_DAY - FIRST_DAY + 1, dtype=bool))
        return self._asked[key]


def add_reads(results: Results, as_of: int, reads: QuoteReads) -> None:
    """Record with a date's results what has been read so far."""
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
