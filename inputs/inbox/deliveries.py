"""Which position rows are in force on a date, and how far they can be trusted."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import polars as pl

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.measures.coverage import LedgerTotal
from ...analytics.portfolio.desks import lineage
from ...schemas.data_warnings import DataWarning
from ...schemas.messages.message import Message
from ...schemas.schedules import ANY_DATE
from ..settings import Settings

UNKNOWN_DESK = ""
SCHEDULE_DESK = "/"
"""No desk has this name, so it marks a delivery of schedules among those of positions."""
_ANY_DAY, _FEWER_SCHEDULES = to_day(ANY_DATE), 0.9


class Slice(NamedTuple):
    """The rows of one file for one desk and date."""

    file_id: int
    source: str
    desk: str
    as_of: int
    positions: int
    rejected: int
    is_constant: bool
    gross_notional: float


class Closure(NamedTuple):
    """From this day, earlier rows of the desk and those below it no longer count."""

    desk: str
    source: str | None
    from_day: int


def slices_of(rows: pl.DataFrame, rejected: pl.DataFrame) -> pl.DataFrame:
    """Sum up a position file. A rejected row with no date counts against each of its dates."""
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
    """Sum up a file of schedules. `rejected` counts the rows that name no position."""
    slices = rows.group_by("as_of").agg(positions=pl.col("position_id").n_unique())
    slices = slices if len(slices) else pl.DataFrame({"as_of": [ANY_DATE], "positions": 0})
    return slices.with_columns(rejected=rejected["position_id"].null_count())


def _joined(first: str, second: str) -> str:
    return Message("desk_spellings_joined", first=first, second=second)


def _spelt_twice(parts: Iterable[Slice]) -> dict[str, str]:
    """Desks whose name, or a parent's, also comes in another letter case, and how."""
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
    """What each source has delivered for each desk, by date."""

    def __init__(
        self,
        slices: Iterable[Slice],
        closures: Iterable[Closure],
        settings: Settings,
        ledger: Iterable[LedgerTotal] = (),
        schedules: Iterable[Slice] = (),
    ) -> None:
        self._schedules: dict[str, dict[int, list[Slice]]] = {}
        for part in schedules:
            self._schedules.setdefault(part.source, {}).setdefault(part.as_of, []).append(part)
        self._ledger: dict[str, dict[int, list[LedgerTotal]]] = {}
        for total in ledger:
            self._ledger.setdefault(total.desk, {}).setdefault(total.as_of, []).append(total)
        self._settings, self._closures = settings, list(closures)
        self._deliveries: dict[tuple[str, str], dict[int, list[Slice]]] = {}
        for part in slices:
            by_day = self._deliveries.setdefault((part.source, part.desk), {})
            by_day.setdefault(part.as_of, []).append(part)
        self._days = {feed: sorted(by_day) for feed, by_day in self._deliveries.items()}

    @property
    def desks(self) -> list[str]:
        """Every desk that was ever delivered, and those above them."""
        delivered = {desk for _, desk in self._days if desk != UNKNOWN_DESK}
        return sorted({name for desk in delivered for name in lineage(desk)})

    @property
    def dated_days(self) -> list[int]:
        """The dates of rows that go stale."""
        return sorted(
            {
                day
                for by_day in self._deliveries.values()
                for day, parts in by_day.items()
                if not all(part.is_constant for part in parts)
            }
        )

    def on(self, day: int) -> tuple[Slice, ...]:
        """Each source's latest rows for each desk that is open."""
        parts = [
            part
            for feed, days in self._days.items()
            if (count := bisect_right(days, day))
            and not self._is_closed(feed, days[count - 1], day)
            for part in self._deliveries[feed][days[count - 1]]
        ]
        # Rows whose desk is unreadable matter for as long as their delivery is in use.
        oldest: dict[str, int] = {}
        for part in parts:
            if part.desk != UNKNOWN_DESK:
                oldest[part.source] = min(part.as_of, oldest.get(part.source, day))
        return tuple(sorted(p for p in parts if p.as_of >= oldest.get(p.source, p.as_of)))

    def schedules(self, day: int) -> list[Slice]:
        """Those without a date, and each source's latest delivery with one."""
        return [
            part
            for by_day in self._schedules.values()
            for on in {_ANY_DAY, max((on for on in by_day if on <= day), default=_ANY_DAY)}
            for part in by_day.get(on, ())
        ]

    def _lost_schedules(self, day: int) -> Iterator[DataWarning]:
        for source, by_day in self._schedules.items():
            days = sorted(on for on in by_day if _ANY_DAY < on <= day)[-2:]
            counts = [sum(part.positions for part in by_day[on]) for on in days]
            if days[1:] and day - days[1] < 3 and counts[1] < _FEWER_SCHEDULES * counts[0]:
                message = Message(
                    "schedule_delivery_shrank",
                    folder=f"inbox/schedules/{source}".rstrip("/"),
                    count=counts[1],
                    day=to_date(days[1]),
                    before=counts[0],
                )
                yield DataWarning("size_jump", message)

    def incompleteness(self, day: int, parts: tuple[Slice, ...]) -> dict[str | None, str]:
        """Why each desk is incomplete; under None, why all are."""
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
        return {**_spelt_twice(parts), **reasons}

    def ledger(self, day: int, parts: tuple[Slice, ...]) -> tuple[LedgerTotal, ...]:
        """The ledger's totals for the date of each desk's latest positions, or else for the day."""
        dates = self._ledger_dates(day, parts)
        return tuple(
            sorted(t for desk, on in dates.items() for t in self._ledger[desk].get(on, ()))
        )

    def _ledger_dates(self, day: int, parts: tuple[Slice, ...]) -> dict[str, int]:
        dated = [(part.as_of, lineage(part.desk)) for part in parts if self._ledger and part.desk]
        return {
            desk: max((on for on, above in dated if desk in above), default=day)
            for desk in self._ledger
        }

    def earlier(self, day: int, parts: tuple[Slice, ...]) -> dict[Slice, list[Slice]]:
        """For each slice that is new on a day, those of the delivery before it."""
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
        """About the slices in use on a day: stale, vanished, misspelt or much changed in size."""
        newest = {part.source: part.as_of for part in sorted(parts, key=lambda part: part.as_of)}
        for message in dict.fromkeys(_spelt_twice(parts).values()):
            yield DataWarning("desk_spelling", message)
        held = {name for part in parts if self._ledger and part.desk for name in lineage(part.desk)}
        for desk, on in self._ledger_dates(day, parts).items():
            if desk in held and on not in self._ledger[desk] and min(self._ledger[desk]) < on:
                message = Message("ledger_has_no_totals_of_desk", desk=desk, day=to_date(on))
                yield DataWarning("not_reconciled", message, desk)
        yield from self._lost_schedules(day)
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
        return not part.is_constant and day - part.as_of > allowed

    def _size_jump(self, part: Slice, day: int) -> float | None:
        """Against the delivery before, in the first days of a new one."""
        if not (earlier := self.earlier(day, (part,))):
            return None
        own = self._deliveries[part.source, part.desk][part.as_of]
        before, now = (sum(of.gross_notional for of in parts) for parts in (earlier[part], own))
        change = now / before - 1 if before else 0.0
        return change if 100 * abs(change) > self._settings.checks.size_jump_pct else None
