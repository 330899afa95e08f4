"""When the quotes of each curve are due."""

from datetime import datetime
from functools import cached_property
from itertools import islice
from zoneinfo import ZoneInfo

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.conventions.trading_days import is_trading_day
from ...analytics.market.history import MarketHistory
from ...inputs.fetch.publishers import timetable_of
from ...inputs.layouts.timetables import Timetable
from ...warehouse.inputs.quotes import marked_holidays
from ..run.batch import Batch

_RECENT_DATES = 5
"""A publisher is looked for behind so many of the last dates, as one may be typed in by hand."""
_LONGEST_SEARCH_DAYS = 366


def last_closed_day(batch: Batch) -> int:
    """Return the last day whose business is over, by the clock and the schedule's settings."""
    schedule = batch.settings.schedule
    return to_day(datetime.now(ZoneInfo(schedule.timezone)).date()) - schedule.lag_days


class CurveTimetable:
    """One curve's business days and delay. It looks into the inbox, so no run may store it.

    `closed` is everywhere the last day whose business is over.
    """

    def __init__(self, batch: Batch, history: MarketHistory, number: int) -> None:
        self._batch, self._is_lead = batch, number == history.lead
        self.name = history.factors.curves[number]
        self._spec, self._series = batch.settings.curves[self.name], history.curves[number].series

    @property
    def lag_days(self) -> int:
        return self._publisher.lag_days if self._spec.lag_days is None else self._spec.lag_days

    def is_open(self, day: int) -> bool:
        """Whether the curve must have quotes of this day, sooner or later."""
        irregular = None if self._spec.calendar else self._publisher.irregular
        return self._may_be_open(day) and (
            irregular is None or is_trading_day(day, self._spec.currency, irregular)
        )

    def overdue(self, closed: int) -> int | None:
        """The latest day whose quotes should be there, if the curve ends before it."""
        if not self._ends_before(closed):
            return None
        since = max(self._series.days[-1], closed - _LONGEST_SEARCH_DAYS)
        lacking = filter(self.is_open, range(closed, since, -1))
        return next(islice(lacking, self.lag_days, None), None)

    def awaited(self, until: int, closed: int) -> int | None:
        """The first day up to `until` whose quotes are still to come, and not overdue."""
        if not self._ends_before(until) or self.overdue(closed) is not None:
            return None
        days = range(self._series.days[-1] + 1, until + 1)
        # A day that is over, and whose quotes would have come at once, has none.
        to_come = (day for day in days if self.lag_days or day > closed)
        return next(filter(self._may_be_open, to_come), None)

    def delay(self) -> str:
        return f"{self.lag_days} business day{'s' * (self.lag_days != 1)} later"

    def missing(self, day: int) -> str:
        """Why there is no curve of this day, and what to do."""
        name, series = self.name, self._series
        if day in series.failed_days:
            return f"no zero curve fits the quotes of {name} on {to_date(day)}; check them"
        lag = f", and a day's quotes are due {self.delay()}" if self.lag_days else ""
        return (
            f"curve {name} has no quotes for {to_date(day)}; add them to inbox/curves/{name} "
            f"(it runs from {to_date(series.days[0])} to {to_date(series.days[-1])}{lag})"
        )

    def _ends_before(self, day: int) -> bool:
        """A curve with no quote at all is not late: the desks that need it are incomplete."""
        return len(self._series.days) > 0 and self._series.days[-1] < day

    def _may_be_open(self, day: int) -> bool:
        return is_trading_day(day, self._spec.currency, self._calendar) and day not in self._marked

    @cached_property
    def _calendar(self) -> str | None:
        scheduled = self._batch.settings.schedule.calendar if self._is_lead else None
        return self._spec.calendar or "+".join(filter(None, (scheduled, self._publisher.calendar)))

    @cached_property
    def _marked(self) -> set[int]:
        return set(map(to_day, marked_holidays(self._batch.warehouse, self.name)))

    @cached_property
    def _publisher(self) -> Timetable:
        """That of the file with the newest quotes, under any name that it has or had."""
        batch = self._batch
        files = batch.warehouse.rows(
            """SELECT files.path, list(DISTINCT copy.path) FILTER (copy.path <> files.path)
            FROM store.quotes AS quote JOIN store.files AS files USING (file_id)
            LEFT JOIN store.signatures AS copy USING (sha256)
            WHERE quote.kind = 'curves' AND quote.name = ? AND is_current AND value IS NOT NULL
                AND date IN (SELECT unnest(?::DATE[]))
            GROUP BY files.path ORDER BY max(date) DESC, max(file_id) DESC""",
            self.name,
            list(map(to_date, self._series.days[-_RECENT_DATES:])),
        )
        paths = (path for loaded, copies in files for path in (loaded, *(copies or ())))
        found = (timetable_of(batch.workspace / path, batch.settings) for path in paths)
        return next(filter(None, found), Timetable())
