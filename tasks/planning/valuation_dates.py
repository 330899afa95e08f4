"""Find the dates that can be computed: business days, and if wanted, the other month ends."""

from ...analytics.market.history import MarketHistory
from ..run.batch import Batch
from .timetable import CurveTimetable, last_closed_day


def valuation_dates(batch: Batch, history: MarketHistory, wanted: int | None = None) -> list[int]:
    """Return the leading curve's dates, and with `calendar_month_ends` the other month ends.

    One after the curve's last date waits for the quotes of each business day before it. It also
    waits until it is over, unless it has positions of its own or is the `wanted` day.
    """
    days = history.days.tolist()
    if not batch.settings.calendar_month_ends:
        return days
    lead = CurveTimetable(batch, history, history.lead)

    def is_ready(day: int) -> bool:
        if day < days[-1]:
            return not lead.is_open(day)
        is_due = day <= last_closed_day(batch) or day in (wanted, *batch.feeds.dated_days)
        return is_due and not any(map(lead.is_open, range(days[-1] + 1, day + 1)))

    return sorted([*days, *filter(is_ready, history.unquoted_month_ends.tolist())])


def computable(batch: Batch, history: MarketHistory, days: list[int]) -> list[int]:
    """Return those of the days that have both a curve and positions."""
    dates = set(valuation_dates(batch, history, days[-1] if days else None))
    return [day for day in days if day in dates and batch.feeds.on(day)]
