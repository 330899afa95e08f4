"""Tasks that decide which dates a flow computes."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from ..analytics.conventions.dates import to_date, to_day
from ..analytics.market.history import MarketHistory
from ..warehouse.runs import (
    current_runs,
    last_computed,
    supersede,
    up_to_date,
)
from .batch import Batch
from .choosing_settings import settings_for
from .new_dates import NewDates, computable, extent
from .remarks import Remarks
from .signing import unsigned
from .step import retried_step
from .timetable import CurveTimetable

Plan = tuple[list[int], Remarks]
"""The days to compute, in order."""


@retried_step
def plan_night(batch: Batch, history: MarketHistory, wanted: date | None, scheduled: bool) -> Plan:
    """The date that was asked for, or each since the last run."""
    remarks = Remarks(failures=_lacking_input(batch, history))
    if remarks.failures:
        return [], remarks
    if wanted is not None:
        return unsigned(
            batch, remarks, _one_date(batch, history, remarks, to_day(wanted)), is_error=True
        ), remarks
    night = NewDates(batch, history, remarks, _last_closed_day(batch) if scheduled else None)
    last = last_computed(batch.warehouse)
    days = night.first() if last is None else night.since(last)
    night.expect_curves()
    return unsigned(batch, remarks, days), remarks


@retried_step
def plan_range(batch: Batch, history: MarketHistory, first: date, last: date, force: bool) -> Plan:
    """The business days of a range that have positions, and no up-to-date results yet."""
    remarks = Remarks(failures=_lacking_input(batch, history))
    if remarks.failures:
        return [], remarks
    in_range = history.days[
        (history.days >= to_day(first)) & (history.days <= to_day(last))
    ].tolist()
    days = computable(batch, history, in_range)
    if not days:
        remarks.failures.append(
            f"no date from {first} to {last} has both a curve and positions; {extent(history)}"
        )
    elif len(days) < len(in_range):
        remarks.notes.append(
            f"{len(in_range) - len(days)} dates have no positions and were left out."
        )
    done = set() if force else set(map(to_day, up_to_date(batch.warehouse, batch.provenance)))
    if skipped := len(done.intersection(days)):
        remarks.notes.append(f"{skipped} dates were up to date already.")
    return unsigned(batch, remarks, [day for day in days if day not in done]), remarks


@retried_step
def plan_outdated(
    batch: Batch, history: MarketHistory, keep_settings: bool
) -> tuple[dict[str, list[int]], Remarks]:
    """The outdated days that can be computed, by the text of the settings that apply to them.

    The results of the others leave the views.
    """
    runs = {to_day(run.as_of): run for run in current_runs(batch.warehouse) if run.outdated_reason}
    remarks = Remarks()
    days = unsigned(batch, remarks, list(runs))
    possible = computable(batch, history, days)
    if gone := set(days) - set(possible):
        with batch.warehouse.transaction():
            supersede(batch.warehouse, list(map(to_date, gone)))
        remarks.notes.append(
            f"{len(gone)} dates have no curve or no positions any more, and no result."
        )
    chosen = settings_for(batch, remarks, [runs[day] for day in possible], keep_settings)
    return chosen, remarks


def _lacking_input(batch: Batch, history: MarketHistory) -> list[str]:
    lacking = []
    if not len(history.days):
        name = history.factors.curves[history.lead]
        lacking.append(f"there is no usable curve; put its files in inbox/curves/{name}")
    if not batch.feeds.desks:
        lacking.append("there are no positions; put a position file in inbox/positions")
    return lacking


def _one_date(batch: Batch, history: MarketHistory, remarks: Remarks, day: int) -> list[int]:
    lead = CurveTimetable(batch, history, history.lead)
    if day in history.days and batch.feeds.on(day):
        return [day]
    if day in history.days:
        remarks.failures.append(f"no position file has rows of {to_date(day)} or earlier")
    elif lead.is_open(day) or not history.days[0] < day < history.days[-1] + 7:
        remarks.failures.append(lead.missing(day))
    else:
        remarks.notes.append(f"{to_date(day)} is no business day; there is nothing to compute.")
    return []


def _last_closed_day(batch: Batch) -> int:
    schedule = batch.settings.schedule
    return to_day(datetime.now(ZoneInfo(schedule.timezone)).date()) - schedule.lag_days
