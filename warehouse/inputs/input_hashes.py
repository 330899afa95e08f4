"""Hash a date's input other than quotes and position rows, so that later changes are noticed."""

import hashlib
from bisect import bisect_right
from datetime import date, timedelta
from typing import Any

from ...analytics.conventions.dates import to_date
from ...inputs.inbox.deliveries import Feeds
from ...schemas.messages.message import Message
from ..store.database import Database

DELIVERIES, LIMITS = "deliveries", "limits"
CHANGES = {
    "rejected_quotes": Message("outdated_rejected_quotes"),
    "dated_limits": Message("outdated_dated_limits"),
    LIMITS: Message("outdated_limits"),
}
"""The reason why a run is outdated, for each hash that does not depend on the settings."""


def delivery_digest(feeds: Feeds, day: int) -> str:
    """Return a hash of a date's incomplete desks, delivery warnings and ledger totals."""
    parts = feeds.on(day)
    ledger = [total[:-2] for total in feeds.ledger(day, parts)]
    return _digest(
        [*feeds.incompleteness(day, parts).items(), *feeds.warnings(day, parts), *ledger]
    )


class DatedInput:
    """The limits and the rejected quotes that apply to each date."""

    def __init__(self, database: Database) -> None:
        self._rejected: dict[date, list[tuple[str, str]]] = dict(
            database.rows(
                """SELECT as_of, list(DISTINCT (kind, name)) FROM store.open_rejections
                WHERE kind NOT IN ('positions', 'limits', 'pnl', 'income', 'balances', 'schedules')
                GROUP BY as_of""",
            )
        )
        # A limit without the columns that format 11 lacks must keep the hash that it had then.
        self._limits = database.rows(
            """SELECT valid_from, valid_to,
                CASE WHEN coalesce(slice, period, percent_of) IS NULL THEN unknown_columns
                    ELSE [unknown_columns, slice, period, percent_of]::VARCHAR END,
                * EXCLUDE (
                    valid_from, valid_to, unknown_columns, slice, period, percent_of, file_id, line)
            FROM store.current_limits ORDER BY valid_from, file_id, line"""
        )
        starts = (first for first, *_ in self._limits if first)
        ends = (last + timedelta(1) for _, last, *_ in self._limits if last and last < date.max)
        self._changes = sorted({*starts, *ends})
        self._by_period: dict[int, dict[str, str]] = {}

    def digests(self, day: int) -> dict[str, str]:
        """Return the hashes of a day's rejected quotes and limits, by the names in `CHANGES`."""
        as_of = to_date(day)
        period = bisect_right(self._changes, as_of)
        if period not in self._by_period:
            self._by_period[period] = self._limit_digests(as_of)
        return {"rejected_quotes": _digest(self._rejected.get(as_of, []))} | self._by_period[period]

    def _limit_digests(self, as_of: date) -> dict[str, str]:
        """Return one hash of the dated limits that apply on a date, and one of the undated.

        A row without `valid_from` applies from the day on which it arrives.
        """
        dated, undated = [], []
        for first, last, further, *terms in self._limits:
            has_ended = last is not None and last < as_of
            if first is None:
                (dated if has_ended else undated).append((has_ended, terms, further))
            elif first <= as_of and not has_ended:
                dated.append((first, terms, further))
        return {"dated_limits": _digest(dated), LIMITS: _digest(undated)}


def _digest(items: list[Any]) -> str:
    """Return a hash of the items' values that ignores the items' order and their class names."""
    lines = sorted(repr([value for value in item if value is not None]) for item in items)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:16]
