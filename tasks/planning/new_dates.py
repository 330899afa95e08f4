"""Choose the dates that a night computes when the user names none."""

from bisect import bisect_left
from datetime import date

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.market.history import MarketHistory
from ...warehouse.results.runs import outdated_dates
from ..run.batch import Batch
from .catch_up_limit import skip_carried_days
from .timetable import CurveTimetable
from .valuation_dates import computable, valuation_dates


def extent(history: MarketHistory) -> str:
    """Return a phrase for messages that gives the first and the last date of the leading curve."""
    return f"the curve runs from {to_date(history.days[0])} to {to_date(history.days[-1])}"


class NewDates:
    """Chooses a night's dates, and tells the user which ones wait, are skipped or are late.

    `closed` is the last day whose business is over by the schedule's clock, or None if the run is
    not scheduled.
    """

    def __init__(self, batch: Batch, history: MarketHistory, closed: int | None) -> None:
        self._messages = batch.messages
        self._batch, self._history, self._is_scheduled = batch, history, closed is not None
        # Without a schedule, the leading curve's last day counts as the last closed day.
        self._closed = int(history.days[-1]) if closed is None else closed
        self._curves = [CurveTimetable(batch, history, n) for n in range(len(history.curves))]
        self._lead, self._dates = self._curves[history.lead], valuation_dates(batch, history)

    def first(self) -> list[int]:
        """Return the date of a workspace's first run, as a list of at most one day."""
        batch, history, days = self._batch, self._history, self._dates
        ready, waiting = self._split_off_waiting(days)
        first = self._latest_with_positions(ready)
        if not first and not self._is_scheduled:
            # A manual run does not wait for a slower curve; it gets a warning instead.
            first = self._latest_with_positions(days)
        postponed = [
            day for day in computable(batch, history, waiting) if not first or day > first[0]
        ]
        self._note_waiting(postponed)
        if first:
            later = computable(batch, history, [day for day in ready if day > first[0]])
            skip_carried_days(batch, history, later, self._is_scheduled)
        elif not postponed:
            ahead = self._positions_ahead()
            if ahead and self._lead.overdue(ahead[-1]) is None:
                self._note_ahead(ahead[0])
            else:
                self._messages.failures.append(
                    f"no date has both a curve and positions; {extent(history)}"
                )
        return first

    def since(self, last: date) -> list[int]:
        """Return the dates after `last`. If there are none, return `last` if it is outdated."""
        batch, history = self._batch, self._history
        new = computable(batch, history, [day for day in self._dates if day > to_day(last)])
        ready, waiting = self._split_off_waiting(new)
        skipped = skip_carried_days(batch, history, ready, self._is_scheduled)
        self._note_waiting(waiting)
        days = sorted(set(ready) - set(skipped))
        if not days and last in outdated_dates(batch.warehouse):
            days = computable(batch, history, [to_day(last)])
        self._messages.failures += [
            self._lead.missing(day)
            for day in history.curves[history.lead].series.failed_days.tolist()
            if day > to_day(last) and not (skipped and skipped[0] < day < skipped[-1])
        ]
        if not days and not new:
            self._messages.notes.append(
                f"Nothing new: no date after {last} has a curve and positions."
            )
        if not days and (ahead := self._positions_ahead()):
            if self._lead.overdue(ahead[-1]) is None:
                self._note_ahead(ahead[0])
            elif not self._is_scheduled:
                self._messages.failures.append(self._lead.missing(ahead[0]))
        return days

    def expect_curves(self) -> None:
        """In a scheduled run, record a failure for each curve that is overdue."""
        for curve in self._curves if self._is_scheduled else ():
            if (day := curve.overdue(self._closed)) is not None:
                self._messages.failures.append(curve.missing(day))

    def _latest_with_positions(self, days: list[int]) -> list[int]:
        """Return the latest day that has positions of its own date, as a list of at most one.

        If there is none, return the first day after the latest positions, or else the last day.
        """
        feeds = self._batch.feeds
        dated = feeds.dated_days
        with_both = sorted(set(days).intersection(dated))[-1:]
        just_after = [day for day in days if dated and day > dated[-1]][:1]
        return [day for day in (*with_both, *just_after, *days[-1:]) if feeds.on(day)][:1]

    def _split_off_waiting(self, days: list[int]) -> tuple[list[int], list[int]]:
        """Split days into those that are ready, and those that wait for a slower curve."""
        awaited = self._awaited(days[-1]) if days else {}
        count = bisect_left(days, min(awaited.values())) if awaited else len(days)
        return days[:count], days[count:]

    def _awaited(self, until: int) -> dict[str, int]:
        """Return, for each curve that is still expected, the first day whose quotes are to come."""
        days = {curve.name: curve.awaited(until, self._closed) for curve in self._curves}
        return {name: day for name, day in days.items() if day is not None}

    def _note_waiting(self, days: list[int]) -> None:
        if days:
            first, names = to_date(days[0]), ", ".join(self._awaited(days[0]))
            self._messages.notes.append(
                f"{first} waits for the quotes of {names}, which are not due yet. "
                f"`zinsrisk run --date {first}` computes it now, on older quotes."
            )

    def _positions_ahead(self) -> list[int]:
        """Return the business days after the end of the leading curve that have positions."""
        end = self._history.days[-1]
        return [
            day for day in self._batch.feeds.dated_days if day > end and self._lead.is_open(day)
        ]

    def _note_ahead(self, day: int) -> None:
        self._messages.notes.append(
            f"The positions of {to_date(day)} wait for curve {self._lead.name}, "
            f"whose quotes come {self._lead.delay()}."
        )
