"""Select the position rows that are in force on a date, and check that they are complete."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import polars as pl

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.conventions.trading_days import is_trading_day
from ...analytics.measures.coverage import LedgerTotal
from ...analytics.portfolio.desks import lineage
from ...analytics.portfolio.renames import Rename, Renames
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.schedules import ANY_DATE
from ..settings import Settings

UNKNOWN_DESK = ""
SCHEDULE_DESK = "/"
"""No desk has this name, so it marks a delivery of schedules among those of positions."""
_ANY_DAY, _MIN_SCHEDULE_SHARE = to_day(ANY_DATE), 0.9


class Slice(NamedTuple):
    """A summary of the rows that one file has for one desk and date.

    `positions` and `rejected` count the good and the bad rows. `is_constant` means that every
    maturity is a tenor, so that the rows never become stale.
    """

    file_id: int
    source: str
    desk: str
    as_of: int
    positions: int
    rejected: int
    is_constant: bool
    gross_notional: float


class Closure(NamedTuple):
    """The closing of a desk, for one source or for all.

    From `from_day` on, rows delivered for earlier dates no longer count, for the desk and all desks
    below it.
    """

    desk: str
    source: str | None
    from_day: int


def slices_of(rows: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    """Summarise a position file by desk and date.

    A rejected row without a date counts against every date in the file.
    """
    rows = rows.select("desk", "as_of", "maturity_tenor", "notional")
    good = rows.group_by("desk", "as_of").agg(
        positions=pl.len(),
        is_constant=pl.col("maturity_tenor").is_not_null().all(),
        gross_notional=pl.col("notional").abs().sum(),
    )
    bad = rejected.unique("line").select(pl.col("desk").fill_null(UNKNOWN_DESK), "as_of")
    dates = pl.concat([good["as_of"], bad["as_of"].drop_nulls()]).unique().to_frame()
    undated = bad.filter(pl.col("as_of").is_null()).select("desk").join(dates, how="cross")
    bad = pl.concat([bad.drop_nulls(), undated]).group_by("desk", "as_of").agg(rejected=pl.len())
    return good.join(bad, on=["desk", "as_of"], how="full", coalesce=True).with_columns(
        pl.col("positions", "rejected", "gross_notional").fill_null(0),
        pl.col("is_constant").fill_null(False),
    )


def schedule_slices_of(rows: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    """Summarise a file of schedules by date. `rejected` counts the rows that name no position."""
    slices = rows.group_by("as_of").agg(positions=pl.col("position_id").n_unique())
    slices = slices if len(slices) else pl.DataFrame({"as_of": [ANY_DATE], "positions": 0})
    return slices.with_columns(rejected=rejected["position_id"].null_count())


def _joined(first: str, second: str) -> str:
    return Message("desk_spellings_joined", first=first, second=second)


def _spelling_conflicts(parts: Iterable[Slice]) -> dict[str, str]:
    """Return a warning for each desk whose name, or a parent's, also occurs in another case."""
    desks = sorted({part.desk for part in parts} - {UNKNOWN_DESK})
    spellings: dict[str, set[str]] = {}
    for desk in desks:
        for name in lineage(desk):
            spellings.setdefault(name.casefold(), set()).add(name)
    return {
        desk: Message("desks_spelt_differently", desks=reduce(_joined, sorted(names)))
        for desk in desks
        for name in lineage(desk)
        if len(names := spellings[name.casefold()]) > 1
    }


class Feeds:
    """An index of what each source has delivered for each desk and date."""

    def __init__(
        self,
        slices: Iterable[Slice],
        closures: Iterable[Closure],
        settings: Settings,
        ledger: Iterable[LedgerTotal] = (),
        schedules: Iterable[Slice] = (),
        renames: Iterable[Rename] = (),
        quoted_days: Collection[int] = (),
    ) -> None:
        """Index the deliveries. Weekdays in `quoted_days` are business days, even on holidays."""
        self.renames = Renames(renames)
        # Supervisors date their curves on the month's last day, even if that is a Sunday.
        self._quoted_days = {day for day in quoted_days if to_date(day).weekday() < 5}
        self._schedules: dict[str, dict[int, list[Slice]]] = {}
        for part in schedules:
            self._schedules.setdefault(part.source, {}).setdefault(part.as_of, []).append(part)
        self._ledger: dict[str, dict[int, list[LedgerTotal]]] = {}
        for total in ledger:
            by_date = self._ledger.setdefault(self.renames.latest(total.desk), {})
            by_date.setdefault(total.as_of, []).append(total)
        self._settings, self._closures = settings, list(closures)
        self._deliveries: dict[tuple[str, str], dict[int, list[Slice]]] = {}
        for part in slices:
            by_day = self._deliveries.setdefault((part.source, part.desk), {})
            by_day.setdefault(part.as_of, []).append(part)
        self._days = {feed: sorted(by_day) for feed, by_day in self._deliveries.items()}

    @property
    def desks(self) -> list[str]:
        """The names of all desks that were ever delivered, and of their parents."""
        delivered = {desk for _, desk in self._days if desk != UNKNOWN_DESK}
        return sorted({name for desk in delivered for name in lineage(desk)})

    @property
    def first_days(self) -> dict[str, int]:
        """The day of the first delivery for each of the `desks`."""
        firsts = sorted(((days[0], desk) for (_, desk), days in self._days.items()), reverse=True)
        return {name: day for day, desk in firsts if desk != UNKNOWN_DESK for name in lineage(desk)}

    @property
    def dated_days(self) -> list[int]:
        """The dates of all deliveries that can become stale, because they have fixed maturities."""
        return sorted(
            {
                day
                for by_day in self._deliveries.values()
                for day, parts in by_day.items()
                if not all(part.is_constant for part in parts)
            }
        )

    def on(self, day: int) -> tuple[Slice, ...]:
        """Return the slices in force on a day: each source's latest for each open desk."""
        parts = [
            part
            for feed, days in self._days.items()
            if (count := bisect_right(days, day))
            and not self._is_closed(feed, days[count - 1], day)
            for part in self._deliveries[feed][days[count - 1]]
        ]
        parts = self._without_former_names(parts) if self.renames else parts
        # A slice with an unreadable desk counts while its source still uses rows of that age.
        oldest: dict[str, int] = {}
        for part in parts:
            if part.desk != UNKNOWN_DESK:
                oldest[part.source] = min(part.as_of, oldest.get(part.source, day))
        return tuple(sorted(p for p in parts if p.as_of >= oldest.get(p.source, p.as_of)))

    def _without_former_names(self, parts: list[Slice]) -> list[Slice]:
        """Drop the rows of a renamed desk once their source has newer ones under another name."""
        desks = [(part.source, self.renames.latest(part.desk)) for part in parts]
        by_date = sorted(zip(parts, desks, strict=True), key=lambda pair: pair[0].as_of)
        newest = {desk: part.as_of for part, desk in by_date}
        return [part for part, desk in by_date if part.as_of == newest[desk]]

    def schedules(self, day: int) -> list[Slice]:
        """Return the schedules in force: all undated ones, and each source's latest dated one."""
        return [
            part
            for by_day in self._schedules.values()
            for as_of in {
                _ANY_DAY,
                max((as_of for as_of in by_day if as_of <= day), default=_ANY_DAY),
            }
            for part in by_day.get(as_of, ())
        ]

    def _shrunk_schedule_warnings(self, day: int) -> Iterator[DataWarning]:
        """Warn if a new delivery of schedules covers far fewer positions than the last."""
        for source, by_day in self._schedules.items():
            days = sorted(as_of for as_of in by_day if _ANY_DAY < as_of <= day)[-2:]
            counts = [sum(part.positions for part in by_day[as_of]) for as_of in days]
            if days[1:] and day - days[1] < 3 and counts[1] < _MIN_SCHEDULE_SHARE * counts[0]:
                message = Message(
                    "schedule_delivery_shrank",
                    folder=f"inbox/schedules/{source}".rstrip("/"),
                    count=counts[1],
                    day=to_date(days[1]),
                    before=counts[0],
                )
                yield DataWarning("size_jump", message)

    def incompleteness(self, day: int, parts: tuple[Slice, ...]) -> dict[str | None, str]:
        """Return why each incomplete desk is so. A reason under None applies to all desks."""
        reasons: dict[str | None, str] = {}
        for part in parts:
            if part.desk == UNKNOWN_DESK:
                reasons[None] = Message("rejected_row_has_no_desk")
            elif part.rejected:
                reasons[part.desk] = Message("desk_has_rejected_rows", count=part.rejected)
            elif self._is_stale(part, day):
                reason = Message("desk_has_stale_positions", day=to_date(part.as_of))
                reasons.setdefault(part.desk, reason)
        if any(part.rejected for part in self.schedules(day)):
            reasons[None] = Message("rejected_schedule_row_has_no_position")
        return {**_spelling_conflicts(parts), **reasons}

    def booked_until(self, day: int, parts: tuple[Slice, ...]) -> int | None:
        """Return the date of the newest positions, if the payments since are to be checked.

        That is so for insurers and funds, whose assets include their cash. A bank's payments mostly
        go to its customers' accounts, and are checked only on `calendar_month_ends`.
        """
        newest = max((part.as_of for part in parts if not part.is_constant), default=day)
        is_checked = not self._settings.is_bank or self._is_calendar_month_end(day)
        return newest if is_checked and newest < day else None

    def ledger(self, day: int, parts: tuple[Slice, ...]) -> tuple[LedgerTotal, ...]:
        """Return the ledger totals that each desk's positions are reconciled with.

        They are those of the date of the desk's latest positions, or of `day` if it has none.
        """
        totals = [
            total
            for desk, as_of in self._ledger_dates(day, parts).items()
            for total in self._ledger[desk].get(as_of, ())
        ]
        names = self.renames.names_among((total.desk for total in totals), self._delivered(parts))
        return tuple(sorted(total._replace(desk=names[total.desk]) for total in totals))

    def _delivered(self, parts: tuple[Slice, ...]) -> set[str]:
        """Return the desks of the slices and those above them, if there is a ledger."""
        return {name for part in parts if self._ledger and part.desk for name in lineage(part.desk)}

    def _ledger_dates(self, day: int, parts: tuple[Slice, ...]) -> dict[str, int]:
        """Return the date of the totals that each desk needs, by the desk's latest name."""
        benchmarks = self._settings.benchmark_desks
        dated = [
            (part.as_of, {*map(self.renames.latest, lineage(part.desk, benchmarks))})
            for part in parts
            if self._ledger and part.desk
        ]
        return {
            desk: max((as_of for as_of, above in dated if desk in above), default=day)
            for desk in self._ledger
        }

    def earlier(self, day: int, parts: tuple[Slice, ...]) -> dict[Slice, list[Slice]]:
        """Map each slice that is new on a day to the slices of the previous delivery."""
        found = {}
        for part in parts:
            feed = part.source, part.desk
            place = bisect_right(self._days[feed], part.as_of) - 1
            is_new = day == part.as_of or (
                to_date(part.as_of).weekday() > 4 and day - part.as_of < 3
            )
            if place > 0 and is_new:
                found[part] = self._deliveries[feed][self._days[feed][place - 1]]
        return found

    def warnings(self, day: int, parts: tuple[Slice, ...]) -> Iterator[DataWarning]:
        """Warn of deliveries that are stale, missing, misspelt or much changed in size."""
        newest = {part.source: part.as_of for part in sorted(parts, key=lambda part: part.as_of)}
        for message in dict.fromkeys(_spelling_conflicts(parts).values()):
            yield DataWarning("desk_spelling", message)
        delivered = {self.renames.latest(name): name for name in sorted(self._delivered(parts))}
        for desk, as_of in self._ledger_dates(day, parts).items():
            if (
                desk in delivered
                and as_of not in self._ledger[desk]
                and min(self._ledger[desk]) < as_of
            ):
                name = delivered[desk]
                message = Message("ledger_has_no_totals_of_desk", desk=name, day=to_date(as_of))
                yield DataWarning("not_reconciled", message, name)
        yield from self._shrunk_schedule_warnings(day)
        for part in parts if self.renames else ():
            if (new := self.renames.name_on(part.desk, part.as_of)) != part.desk:
                message = Message("desk_delivered_under_old_name", old=part.desk, new=new)
                yield DataWarning("renamed_desk", message, part.desk)
        stale_sources = set()
        for part in {(p.source, p.desk): p for p in parts if p.desk != UNKNOWN_DESK}.values():
            source = f"inbox/positions/{part.source}".rstrip("/")
            if part.as_of < newest[part.source] and self._is_stale(part, day):
                message = Message(
                    "desk_missing_from_source",
                    desk=part.desk,
                    folder=source,
                    day=to_date(part.as_of),
                )
                yield DataWarning("vanished_desk", message, part.desk)
            elif self._is_stale(part, day) and source not in stale_sources:
                stale_sources.add(source)
                message = Message("source_has_stale_rows", folder=source, day=to_date(part.as_of))
                yield DataWarning("stale_book", message)
            elif not part.rejected and (change := self._size_jump(part, day)):
                message = Message(
                    "gross_notional_jumped", desk=part.desk, folder=source, change_pct=100 * change
                )
                yield DataWarning("size_jump", message, part.desk)

    def _is_closed(self, feed: tuple[str, str], as_of: int, day: int) -> bool:
        source, desk = feed
        return any(
            as_of < closure.from_day <= day
            and closure.source in (None, source)
            and closure.desk in lineage(desk)
            for closure in self._closures
        )

    def _is_stale(self, part: Slice, day: int) -> bool:
        source = self._settings.sources.get(part.source or "default")
        allowed = source.max_age_days if source else 0
        is_old = not part.is_constant and day - part.as_of > allowed
        return is_old and self._due_day(part.source, day) - part.as_of > allowed

    def _is_calendar_month_end(self, day: int) -> bool:
        return self._settings.calendar_month_ends and to_date(day + 1).day == 1

    def _due_day(self, source: str, day: int) -> int:
        """Return the day for which a source's positions are expected on a valuation date.

        On a month end that is no business day, it is the last business day before, unless the
        source has delivered since then.
        """
        if not self._is_calendar_month_end(day):
            return day
        settings = self._settings
        currency = settings.reporting_currency
        curve = settings.curves.get(settings.reference_curve(currency) or "")
        calendar = curve.calendar if curve else None
        delivered = {d for (name, _), days in self._days.items() if name == source for d in days}
        while not (
            day in delivered or day in self._quoted_days or is_trading_day(day, currency, calendar)
        ):
            day -= 1
        return day

    def _size_jump(self, part: Slice, day: int) -> float | None:
        """Return the relative change in gross notional of a new delivery, if it is large."""
        if not (earlier := self.earlier(day, (part,))):
            return None
        current = self._deliveries[part.source, part.desk][part.as_of]
        before, now = (
            sum(piece.gross_notional for piece in parts) for parts in (earlier[part], current)
        )
        change = now / before - 1 if before else 0.0
        return change if 100 * abs(change) > self._settings.checks.size_jump_pct else None
