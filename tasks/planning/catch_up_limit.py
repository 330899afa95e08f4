"""How many dates a run computes without being asked for them."""

from bisect import bisect_left

from ...analytics.conventions.dates import to_date
from ...analytics.market.history import MarketHistory
from ..run.batch import Batch
from ..run.run_messages import RunMessages

MOST_CARRIED_DATES = 30
"""More dates in a row than a monthly book leaves without positions of their own."""


def left_out(batch: Batch, history: MarketHistory, days: list[int], scheduled: bool) -> list[int]:
    """The dates that would only carry old positions forward, if they are too many to catch up."""
    if len(days) <= MOST_CARRIED_DATES:
        return []
    spells = _carried_spells(batch, history, days)
    skipped = [day for spell in spells if len(spell) > MOST_CARRIED_DATES for day in spell]
    # A schedule must not fall silent, and a book that is still valid is wanted for today.
    if skipped[-1:] == days[-1:] and (scheduled or not _is_stale(batch, days[-1])):
        skipped.pop()
    return skipped


def note_left_out(messages: RunMessages, days: list[int]) -> None:
    if days:
        first, last = to_date(days[0]), to_date(days[-1])
        messages.notes.append(
            f"{len(days):,} dates from {first} to {last} have no positions of their own, and were "
            f"left out. `zinsrisk backfill --from {first} --to {last}` computes them on the "
            "positions before them."
        )


def _carried_spells(batch: Batch, history: MarketHistory, days: list[int]) -> list[list[int]]:
    """The runs of dates between those on which a delivery of positions is first used."""
    business_days = history.days.tolist()
    spells: list[list[int]] = [[]]
    for day in days:
        newest = max(part.as_of for part in batch.feeds.on(day))
        if business_days[bisect_left(business_days, newest)] == day:
            spells.append([])
        else:
            spells[-1].append(day)
    return spells


def _is_stale(batch: Batch, day: int) -> bool:
    warnings = batch.feeds.warnings(day, batch.feeds.on(day))
    return any(warning.check == "stale_book" for warning in warnings)
