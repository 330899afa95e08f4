"""The stage `backtest`: test the stored forecasts against the P&L and the income that followed."""

from datetime import date

import polars as pl

from ..analytics.backtests.table import COLUMNS_WITH_CODES, VERDICT_JSON, backtest_with_codes
from ..analytics.market.history import MarketHistory
from ..analytics.parameters.risk_measures import pnl_horizons
from ..analytics.portfolio.desks import Desks
from ..inputs.settings import parse_settings
from ..warehouse.inputs.benchmarks import stored_benchmarks
from ..warehouse.results import backtests
from ..warehouse.results.outbox import mark_done, queued_dates
from ..warehouse.results.runs import last_date_reached
from .history.income_backtest import backtest_income
from .run.batch import Batch
from .runtime.stage import stage

ROLLING_DAYS = 250


@stage("backtest", retried=True)
def backtest(batch: Batch, history: MarketHistory) -> None:
    """Compute each new night's rolling backtest, and those that a correction has outdated."""
    warehouse = batch.warehouse
    for as_of in sorted(
        {*queued_dates(warehouse, "backtest"), *backtests.outdated_nights(warehouse)}
    ):
        _roll_backtest(batch, history, as_of)
    _renew_ranges(batch, history)
    backtest_income(batch)


def _roll_backtest(batch: Batch, history: MarketHistory, as_of: date) -> None:
    """Test the last 250 forecasts whose horizon had ended by a date, under that date's settings."""
    warehouse = batch.warehouse
    text = warehouse.value("SELECT settings FROM runs WHERE is_current AND as_of = ?", as_of)
    windows = {
        horizon_days: backtests.ended_forecast_dates(warehouse, horizon_days, as_of)[-ROLLING_DAYS:]
        for horizon_days in (pnl_horizons(parse_settings(text)) if text else ())
    }
    backtests.store_rolling(
        warehouse, _backtest_rows(batch, history, windows, as_of, is_rolling=True), as_of
    )
    mark_done(warehouse, "backtest", as_of)


def _renew_ranges(batch: Batch, history: MarketHistory) -> None:
    """Repeat the backtest of each stored range in which a forecast or a P&L has changed."""
    for window in backtests.outdated_ranges(batch.warehouse):
        as_of, horizon_days, *ends = window
        rows = _backtest_rows(batch, history, {horizon_days: ends}, as_of, is_rolling=False)
        backtests.store_renewed(batch.warehouse, rows, window)


@stage("backtest", retried=True)
def backtest_range(
    batch: Batch, history: MarketHistory, first: date | None, last: date | None, as_reported: bool
) -> pl.DataFrame:
    """Test and store all forecasts of a range, of any horizon, whose P&L is known.

    The tests of the forecasts as reported are not stored, as the views show the current runs.
    """
    windows = {
        horizon_days: [
            as_of
            for as_of in backtests.ended_forecast_dates(batch.warehouse, horizon_days, date.max)
            if (first or as_of) <= as_of <= (last or as_of)
        ]
        for horizon_days in batch.warehouse.column(
            "SELECT DISTINCT horizon_days FROM store.horizons"
        )
    }
    backtest_income(batch)
    as_of = last_date_reached(batch.warehouse)
    sources = backtests.AS_REPORTED if as_reported else backtests.CURRENT
    tested = _backtest_rows(batch, history, windows, as_of, is_rolling=False, sources=sources)
    if not as_reported:
        backtests.store_range(batch.warehouse, tested)
    return tested.drop(VERDICT_JSON)


def _backtest_rows(
    batch: Batch,
    history: MarketHistory,
    windows: dict[int, list[date]],
    as_of: date | None,
    is_rolling: bool,
    sources: backtests.Sources = backtests.CURRENT,
) -> pl.DataFrame:
    """Return the backtest rows of each horizon, over its forecast dates in `windows`."""
    parts = [
        backtest_with_codes(
            *backtests.forecasts_and_pnl(
                batch.warehouse, horizon_days, dates[0], dates[-1], sources, as_of or date.max
            ),
            history.days,
        )
        for horizon_days, dates in windows.items()
        if dates
    ]
    rows = pl.concat([pl.DataFrame(schema=COLUMNS_WITH_CODES), *parts])
    desks = Desks(rows["desk"].unique(), stored_benchmarks(batch.warehouse))
    tree = pl.DataFrame(
        {"desk": list(desks.names), "parent_desk": list(desks.parents), "is_leaf": desks.is_leaf},
        schema_overrides={"parent_desk": pl.String},
    )
    return rows.join(tree, on="desk", maintain_order="left").with_columns(
        as_of=pl.lit(as_of, pl.Date), is_rolling=is_rolling
    )
