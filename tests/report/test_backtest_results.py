"""A backtest's result in one word agrees with its verdict."""

from datetime import date, timedelta

import duckdb
import polars as pl
import pytest
from zinsrisk.analytics.backtests.table import backtest
from zinsrisk.report.contents.backtest_results import RESULT


@pytest.mark.parametrize(
    ("exceptions", "days", "horizon_days", "result", "verdict"),
    [
        (1, 1, 1, "too_few_days", "Too few observations"),
        (1, 5, 1, "too_few_days", "Too few observations"),
        (5, 20, 1, "red", "Too many exceptions"),
        (2, 50, 1, "amber", "More exceptions than usual"),
        (2, 250, 1, "green", "Too little data"),
        (3, 3, 21, "too_few_days", "Too few observations"),
        (12, 250, 21, "too_few_days", "Too few observations"),
        (40, 250, 21, "amber", "Risk may be understated"),
    ],
)
def test_the_result_agrees_with_the_verdict(exceptions, days, horizon_days, result, verdict):
    dates = pl.date_range(date(2024, 1, 1), date(2024, 1, 1) + timedelta(2 * days), eager=True)
    keys = pl.DataFrame({"as_of": dates.filter(dates.dt.weekday() < 6).head(days)}).with_columns(
        desk=pl.lit("Desk"), horizon_days=horizon_days
    )
    forecasts = keys.with_columns(
        measure=pl.lit("var"),
        model=pl.lit("filtered"),
        confidence=0.99 if horizon_days == 1 else 0.95,
        value=1.0,
        es=3.0,
    )
    step = days // exceptions
    is_hit = pl.int_range(days).is_in(range(0, step * exceptions, step))
    pnl = keys.with_columns(kind=pl.lit("hypothetical"), pnl=pl.when(is_hit).then(-2).otherwise(0))
    with duckdb.connect() as connection:
        connection.register("tested", backtest(forecasts, pnl))
        [found] = connection.sql(f"SELECT exceptions, {RESULT}, verdict FROM tested").fetchall()
    assert found[:2] == (exceptions, result) and found[2].startswith(verdict)
