"""Work out when the quotes of each curve are due."""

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
"""How many recent dates are searched for a publisher's file, as the last may be typed in."""
_LONGEST_SEARCH_DAYS = 366


def last_closed_day(batch: Batch) -> int:
    """Return the last day whose business is over, by the clock and the schedule's settings."""
    schedule = batch.settings.schedule
    return to_day(datetime.now(ZoneInfo(schedule.timezone)).date()) - schedule.lag_days


class CurveTimetable:
    """The business days of one curve, and the delay with which its quotes are published.

    It depends on the files that are in the inbox now, so no stored result may depend on it. In all
    methods, `closed` is the last day whose business is over.
    """

    def __init__(self, batch: Batch, history: MarketHistory, number: int) -> None:
        self._batch, self._is_lead = batch, number == history.lead
        self.name = history.factors.curves[number]
        self._spec, self._series = batch.settings.curves[self.name], history.curves[number].series

    @property
    def lag_days(self) -> int:
        return self._publisher.lag_days if self._spec.lag_days is None else self._spec.lag_days

    def is_open(self, day: int) -> bool:
        """Return whether the curve must have quotes for this day, sooner or later."""
        irregular = None if self._spec.calendar else self._publisher.irregular
        return self._may_be_open(day) and (
            irregular is None or is_trading_day(day, self._spec.currency, irregular)
        )

    def overdue(self, closed: int) -> int | None:
        """Return the latest day whose quotes should have arrived, if the curve ends before it."""
        if not self._ends_before(closed):
            return None
        since = max(self._series.days[-1], closed - _LONGEST_SEARCH_DAYS)
        missing_days = filter(self.is_open, range(closed, since, -1))
        return next(islice(missing_days, self.lag_days, None), None)

    def awaited(self, until: int, closed: int) -> int | None:
        """Return the first day up to `until` whose quotes are expected, unless any are overdue."""
        if not self._ends_before(until) or self.overdue(closed) is not None:
            return None
        days = range(self._series.days[-1] + 1, until + 1)
        # If a curve has no delay, a closed day that still has no quotes will not get any.
        to_come = (day for day in days if self.lag_days or day > closed)
        return next(filter(self._may_be_open, to_come), None)

    def delay(self) -> str:
        """Return the curve's delay as a phrase, such as "1 business day later"."""
        return f"{self.lag_days} business day{'s' * (self.lag_days != 1)} later"

    def missing(self, day: int) -> str:
        """Return a message that says why the curve is missing on this day, and what to do."""
        name, series = self.name, self._series
        if day in series.failed_days:
            return f"no zero curve fits the quotes of {name} on {to_date(day)}; check them"
        lag = f", and a day's quotes are due {self.delay()}" if self.lag_days else ""
        return (
            f"curve {name} has no quotes for {to_date(day)}; add them to inbox/curves/{name} "
            f"(it runs from {to_date(series.days[0])} to {to_date(series.days[-1])}{lag})"
        )

    def _ends_before(self, day: int) -> bool:
        """Return whether the curve has quotes, and they end before this day.

        A curve with no quotes at all is not late. Instead, the desks that need it are incomplete.
        """
        return len(self._series.days) > 0 and self._series.days[-1] < day

    def _may_be_open(self, day: int) -> bool:
        return is_trading_day(day, self._spec.currency, self._calendar) and day not in self._marked

    @cached_property
    def _calendar(self) -> str | None:
        scheduled = self._batch.settings.schedule.calendar if self._is_lead else None
        return self._spec.calendar or "+".join(filter(None, (scheduled, self._publisher.calendar)))

    @cached_property
    def _marked(self) -> set[int]:
        """The days that the curve's files mark as holidays."""
        return set(map(to_day, marked_holidays(self._batch.warehouse, self.name)))

    @cached_property
    def _publisher(self) -> Timetable:
        """The timetable of the publisher of the newest quotes, or else one without a delay.

        Each file is looked for under every name that it has or had.
        """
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
