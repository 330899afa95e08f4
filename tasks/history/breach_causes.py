"""Find what took a figure beyond its limit: a change of the limit, model, market or trades."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from ...analytics.conventions.dates import to_day
from ...analytics.holdings.preparation import Holdings, prepare
from ...analytics.limits.measures import DIMENSIONS
from ...analytics.limits.status import crossing_step
from ...analytics.market.history import MarketHistory
from ...analytics.pipeline import compute_date
from ...analytics.pnl.position_changes import position_changes, rows_before_trades
from ...analytics.scenarios.scenario_sets import Timeline
from ...schemas.results.result_builder import Results
from ...warehouse.incidents.new_breaches import new_breaches
from ...warehouse.inputs.positions import keys_on, read_positions, slices_used
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.store.stored_run import current_run
from ..run.batch import Batch
from ..run.date_input import DateInput, date_input, read_holdings
from .model_changes import input_of

_MOST_RECOMPUTED_DATES = 50
"""For how many dates, the latest first, one command computes steps that are not stored."""
Row = dict[str, Any]


def breach_causes(batch: Batch) -> dict[int, str]:
    """Return the cause of each breach that needs one, by its incident, if it can be told."""
    causes: dict[int, str] = {}
    unknown: dict[tuple[date, date], list[Row]] = {}
    for breach in new_breaches(batch.warehouse):
        if breach["evident_cause"]:
            causes[breach["incident_id"]] = breach["evident_cause"]
        elif breach["earlier"] is None:
            continue
        elif None in (breach["restated"], breach["before_trades"]):
            unknown.setdefault((breach["as_of"], breach["previous_as_of"]), []).append(breach)
        else:
            causes[breach["incident_id"]] = _cause(breach)
    for dates in sorted(unknown, reverse=True)[:_MOST_RECOMPUTED_DATES]:
        causes |= {
            row["incident_id"]: _cause(row) for row in _with_steps(batch, *dates, unknown[dates])
        }
    return causes


def _cause(breach: Row) -> str:
    steps = breach["earlier"], breach["restated"], breach["before_trades"]
    return crossing_step(*steps, breach["value"], breach["lower_limit"], breach["limit_value"])


def _with_steps(batch: Batch, as_of: date, previous: date, breaches: list[Row]) -> Iterator[Row]:
    """Yield the breaches of a date with the steps that they lack, which are computed now."""
    run, day, since = current_run(batch.warehouse, as_of), to_day(as_of), to_day(previous)
    has_book_changed = (
        keys_on(batch.feeds, day) != slices_used(batch.warehouse, [run.run_id])[run.run_id]
    )
    checks: dict[str, pl.DataFrame] = {}
    with input_of(batch.warehouse, run, has_book_changed) as (stored, history):
        has_date = history.has_date(since, batch.settings.calendar_month_ends)
        if not has_date or not stored.feeds.on(since):
            return
        if any(breach["restated"] is None for breach in breaches):
            selected = date_input(stored, history, since)
            holdings = read_holdings(stored.workspace, selected.slices, stored.settings)
            checks["restated"] = _limit_checks(stored, history, selected, holdings)
        if any(breach["before_trades"] is None for breach in breaches):
            selected = date_input(stored, history, day, since)
            holdings = _before_trades(stored, history, selected)
            checks["before_trades"] = _limit_checks(stored, history, selected, holdings)
    for breach in breaches:
        steps = {
            name: _value_in(rows, breach) for name, rows in checks.items() if breach[name] is None
        }
        if None not in steps.values():
            yield breach | steps


def _before_trades(stored: StoredInput, history: MarketHistory, selected: DateInput) -> Holdings:
    assert selected.differences
    rows, settings = read_positions(stored.workspace, selected.slices), stored.settings
    market = Timeline(history, settings).on(selected.day).market
    changes = position_changes(prepare(rows, settings), selected.differences, market, settings)
    return prepare(rows_before_trades(rows, changes), settings)


def _limit_checks(
    stored: StoredInput, history: MarketHistory, selected: DateInput, holdings: Holdings
) -> pl.DataFrame:
    """Return the limits of a date with the figures of another book and the latest desk names."""
    results, desks = Results(), holdings.parts[0].groups.desks.index
    positions = selected.positions(holdings)._replace(
        differences=None, slicing=stored.slicing(selected.day, desks)
    )
    compute_date(results, positions, Timeline(history, stored.settings), in_detail=False)
    checks = stored.limits.check(results.frames()).filter(pl.col("desk").is_in([*desks]))
    return checks.with_columns(
        pl.col("desk").replace({desk: stored.feeds.renames.latest(desk) for desk in desks})
    )


def _value_in(checks: pl.DataFrame, breach: Row) -> float | None:
    """Return a limit's figure among other checks. It is zero if its desk or slice is not there."""
    is_same = [pl.col(name).eq_missing(pl.lit(breach[name])) for name in ("measure", *DIMENSIONS)]
    return next(iter(checks.filter(*is_same, desk=breach["latest_name"])["value"]), 0.0)
