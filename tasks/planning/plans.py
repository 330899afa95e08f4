"""Tasks that decide which dates a flow computes."""

from datetime import date

from ...analytics.conventions.dates import to_date, to_day
from ...analytics.market.history import MarketHistory
from ...warehouse.results.runs import last_computed, supersede, up_to_date
from ...warehouse.results.sign_offs import signed_dates
from ...warehouse.store.stored_run import current_runs
from ..run.batch import Batch
from ..runtime.stage import stage
from .new_dates import NewDates, extent
from .recompute_settings import settings_for
from .timetable import CurveTimetable, last_closed_day
from .valuation_dates import computable, valuation_dates


@stage("plan dates", retried=True)
def plan_night(
    batch: Batch, history: MarketHistory, wanted: date | None, scheduled: bool
) -> list[int]:
    """Return the date that was asked for, or else each new date since the last run."""
    if missing := _missing_input(batch, history):
        batch.messages.failures += missing
        return []
    if wanted is not None:
        days = _one_date(batch, history, to_day(wanted))
        return _without_signed_off(batch, days, is_error=True)
    night = NewDates(batch, history, last_closed_day(batch) if scheduled else None)
    last = last_computed(batch.warehouse)
    days = night.first() if last is None else night.since(last)
    night.expect_curves()
    return _without_signed_off(batch, days)


@stage("plan dates", retried=True)
def plan_range(
    batch: Batch, history: MarketHistory, first: date, last: date, force: bool
) -> list[int]:
    """Return the dates of a range that have positions and no up-to-date results."""
    if missing := _missing_input(batch, history):
        batch.messages.failures += missing
        return []
    dates = valuation_dates(batch, history)
    in_range = [day for day in dates if to_day(first) <= day <= to_day(last)]
    days = computable(batch, history, in_range)
    if not days:
        batch.messages.failures.append(
            f"no date from {first} to {last} has both a curve and positions; {extent(history)}"
        )
    elif len(days) < len(in_range):
        batch.messages.notes.append(
            f"{len(in_range) - len(days)} dates have no positions and were left out."
        )
    done = set() if force else set(map(to_day, up_to_date(batch.warehouse, batch.provenance)))
    if skipped := len(done.intersection(days)):
        batch.messages.notes.append(f"{skipped} dates were up to date already.")
    return _without_signed_off(batch, [day for day in days if day not in done])


@stage("plan dates", retried=True)
def plan_outdated(
    batch: Batch, history: MarketHistory, keep_settings: bool
) -> dict[str, list[int]]:
    """Return the outdated days that can be computed, by the text of the settings that apply.

    The results of days that no longer have a curve or positions are removed from the views.
    """
    runs = {to_day(run.as_of): run for run in current_runs(batch.warehouse) if run.outdated_reason}
    days = _without_signed_off(batch, list(runs))
    possible = computable(batch, history, days)
    if gone := set(days) - set(possible):
        with batch.warehouse.transaction():
            supersede(batch.warehouse, list(map(to_date, gone)))
        batch.messages.notes.append(
            f"{len(gone)} dates have no curve or no positions any more, and no result."
        )
    return settings_for(batch, [runs[day] for day in possible], keep_settings)


def _missing_input(batch: Batch, history: MarketHistory) -> list[str]:
    missing = []
    if not len(history.days):
        name = history.factors.curves[history.lead]
        missing.append(f"there is no usable curve; put its files in inbox/curves/{name}")
    if not batch.feeds.desks:
        missing.append("there are no positions; put a position file in inbox/positions")
    return missing


def _one_date(batch: Batch, history: MarketHistory, day: int) -> list[int]:
    """Return a requested day if it can be computed, or else tell the user why not."""
    lead = CurveTimetable(batch, history, history.lead)
    is_valued, is_month_end = day in valuation_dates(batch, history, day), to_date(day + 1).day == 1
    if is_valued and batch.feeds.on(day):
        return [day]
    if is_valued:
        batch.messages.failures.append(f"no position file has rows of {to_date(day)} or earlier")
    elif lead.is_open(day) or not history.days[0] < day < history.days[-1] + 7:
        batch.messages.failures.append(lead.missing(day))
    elif is_month_end and batch.settings.calendar_month_ends:
        last_open = next(filter(lead.is_open, range(day, day - 31, -1)), day)
        batch.messages.failures.append(
            f"the quotes before {to_date(day)} are older than max_quote_age_days allows"
            if last_open in history.days
            else lead.missing(last_open)
        )
    else:
        advice = " With calendar_month_ends = true, it is computed on the last quotes."
        batch.messages.notes.append(
            f"{to_date(day)} is no business day; there is nothing to compute."
            + advice * is_month_end
        )
    return []


def _without_signed_off(batch: Batch, days: list[int], is_error: bool = False) -> list[int]:
    """Return the days that are not signed off, or all of them if the flow restates."""
    signed = {} if batch.restates else signed_dates(batch.warehouse)
    if spared := [as_of for as_of in map(to_date, days) if as_of in signed]:
        which = (
            f"{spared[0]} is signed off by {signed[spared[0]]}, and stays as it is"
            if len(spared) == 1
            else f"{len(spared):,} dates from {spared[0]} are signed off, and stay as they are"
        )
        (batch.messages.failures if is_error else batch.messages.notes).append(
            f"{which}. With --restate a new run replaces a signed one, and both stay on record."
        )
    return [day for day in days if to_date(day) not in signed]
