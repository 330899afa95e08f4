"""Limit how many dates without new positions a run catches up on by itself."""

from bisect import bisect_left

from ...analytics.conventions.dates import to_date
from ...analytics.market.history import MarketHistory
from ..run.batch import Batch
from ..run.run_messages import RunMessages

MAX_CARRIED_DATES = 30
"""The most dates in a row that a run computes on old positions; enough for a monthly book."""


def days_to_skip(
    batch: Batch, history: MarketHistory, days: list[int], scheduled: bool
) -> list[int]:
    """Return the days to skip: long runs of days that would only carry old positions forward."""
    if len(days) <= MAX_CARRIED_DATES:
        return []
    periods = _carried_periods(batch, history, days)
    skipped = [day for period in periods if len(period) > MAX_CARRIED_DATES for day in period]
    # Keep the last day if the run is scheduled, or if its positions are not yet stale.
    if skipped[-1:] == days[-1:] and (scheduled or not _is_stale(batch, days[-1])):
        skipped.pop()
    return skipped


def note_skipped_days(messages: RunMessages, days: list[int]) -> None:
    """Tell the user which days were skipped, and how to compute them."""
    if days:
        first, last = to_date(days[0]), to_date(days[-1])
        messages.notes.append(
            f"{len(days):,} dates from {first} to {last} have no positions of their own, and were "
            f"left out. `zinsrisk backfill --from {first} --to {last}` computes them on the "
            "positions before them."
        )


def _carried_periods(batch: Batch, history: MarketHistory, days: list[int]) -> list[list[int]]:
    """Return the runs of consecutive days on which no new delivery of positions is first used."""
    business_days = history.days.tolist()
    periods: list[list[int]] = [[]]
    for day in days:
        newest = max(part.as_of for part in batch.feeds.on(day))
        if business_days[bisect_left(business_days, newest)] == day:
            periods.append([])
        else:
            periods[-1].append(day)
    return periods


def _is_stale(batch: Batch, day: int) -> bool:
    warnings = batch.feeds.warnings(day, batch.feeds.on(day))
    return any(warning.check == "stale_book" for warning in warnings)
