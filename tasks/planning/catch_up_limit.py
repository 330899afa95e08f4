"""Limit how many dates without new positions a run catches up on by itself."""

from bisect import bisect_left

from ...analytics.conventions.dates import to_date
from ...analytics.market.history import MarketHistory
from ..run.batch import Batch

MAX_CARRIED_DATES = 30
"""The most dates in a row that a run computes on old positions; enough for a monthly book."""


def skip_carried_days(
    batch: Batch, history: MarketHistory, days: list[int], scheduled: bool
) -> list[int]:
    """Return the days to skip, and add a note that says how to compute them.

    Those are long runs of days that would only carry old positions forward.
    """
    periods = _carried_periods(batch, history, days)
    skipped = [day for period in periods if len(period) > MAX_CARRIED_DATES for day in period]
    # Keep the last day if the run is scheduled, or if its positions are not yet stale.
    if skipped and skipped[-1] == days[-1] and (scheduled or not _is_stale(batch, days[-1])):
        skipped.pop()
    if skipped:
        first, last = to_date(skipped[0]), to_date(skipped[-1])
        batch.messages.notes.append(
            f"{len(skipped):,} dates from {first} to {last} have no positions of their own, and "
            f"were left out. `zinsrisk backfill --from {first} --to {last}` computes them on the "
            "positions before them."
        )
    return skipped


def _carried_periods(batch: Batch, history: MarketHistory, days: list[int]) -> list[list[int]]:
    """Return the runs of consecutive days on which no new delivery of positions is first used."""
    dates = sorted({*history.days.tolist(), *days})
    periods: list[list[int]] = [[]]
    for day in days:
        newest = max(part.as_of for part in batch.feeds.on(day))
        if dates[bisect_left(dates, newest)] == day:
            periods.append([])
        else:
            periods[-1].append(day)
    return periods


def _is_stale(batch: Batch, day: int) -> bool:
    warnings = batch.feeds.warnings(day, batch.feeds.on(day))
    return any(warning.check == "stale_book" for warning in warnings)
