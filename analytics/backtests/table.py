"""Build the backtest table, which tests every series of forecasts against every kind of P&L."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from ...schemas.arrays import Days, Floats, Ints
from ...schemas.backtests import FORECASTS, OUTCOMES, checked
from ...schemas.results.pnl import BacktestRows
from .statistics import quantile_losses, series_statistics
from .supervisory import add_supervisory_cells
from .verdict import verdict

_STORE_ONLY = (
    *(BacktestRows.as_of, BacktestRows.is_rolling, BacktestRows.parent_desk, BacktestRows.is_leaf),
)
BACKTEST_COLUMNS = {n: c.dtype for n, c in BacktestRows.columns.items() if c not in _STORE_ONLY}
VERDICT_JSON = "verdict_json"
"""The internal column that holds each verdict's code and parameters."""
COLUMNS_WITH_CODES = BACKTEST_COLUMNS | {VERDICT_JSON: pl.String}
# Models are ranked against each other where these agree.
_RANKING_KEYS = ("desk", "measure", "horizon_days", "confidence")
_MOST_HOLIDAYS_SHARE = 0.1


@dataclass(frozen=True)
class _Series:
    """One series' figures [column, business day], NaN where missing, and its first and last day."""

    figures: Floats
    first: int
    last: int


def backtest(
    forecasts: pl.DataFrame, pnl: pl.DataFrame, business_days: Iterable[date] = ()
) -> pl.DataFrame:
    """Return a row of BACKTEST_COLUMNS for each series of forecasts and each matching kind of P&L.

    forecasts has as_of, desk, measure, model, horizon_days, confidence, value and es; pnl has
    as_of, desk, kind, horizon_days and pnl. Each holds a date once a series, in any order, and is
    already cut to the window. An exception is a day with -pnl > value.

    The kind `risk_theoretical` is not tested; the others are attributed to it. `business_days`
    lets the supervisor's count see the days that neither frame has.
    """
    days = _days(pl.Series(list(business_days), dtype=pl.Date))
    return backtest_with_codes(forecasts, pnl, days).drop(VERDICT_JSON)


def backtest_with_codes(
    forecasts: pl.DataFrame, pnl: pl.DataFrame, business_days: Days
) -> pl.DataFrame:
    """Return the table of `backtest` with the column `VERDICT_JSON`, for the store."""
    if forecasts.is_empty() or pnl.is_empty():
        return pl.DataFrame(schema=COLUMNS_WITH_CODES)
    forecasts, pnl = checked(forecasts, FORECASTS), checked(pnl, OUTCOMES)
    all_kinds, pnl = pnl, pnl.filter(pl.col("kind") != "risk_theoretical")
    dates = np.union1d(_days(forecasts["as_of"].unique()), _days(pnl["as_of"].unique()))
    outcomes: dict[tuple[str, int], dict[str, _Series]] = defaultdict(dict)
    for key, series in _series_in(pnl.drop_nulls("pnl"), ("desk", "kind"), ("pnl",), dates):
        outcomes[key["desk"], key["horizon_days"]][key["kind"]] = series
    comparisons: dict[tuple[Any, ...], dict[str, _Series]] = defaultdict(dict)
    names = ("desk", "measure", "model", "confidence")
    for key, series in _series_in(forecasts, names, ("value", "es"), dates):
        comparisons[tuple(key[name] for name in _RANKING_KEYS)][key["model"]] = series
    rows = []
    for comparison, models in comparisons.items():
        key = dict(zip(_RANKING_KEYS, comparison, strict=True))
        for kind, outcome in outcomes[key["desk"], key["horizon_days"]].items():
            tested = _test_models(models, outcome, key["horizon_days"], key["confidence"])
            rows += [key | {"kind": kind} | row for row in tested]
    add_supervisory_cells(rows, forecasts, all_kinds, np.union1d(dates, business_days))
    return pl.DataFrame(rows, COLUMNS_WITH_CODES).sort(*_RANKING_KEYS, "kind", "model")


def _days(dates: pl.Series) -> Days:
    return dates.cast(pl.Date).to_physical().to_numpy()


def _business_days(dates: Days, horizon_days: int) -> Ints:
    """Number the rising dates so that a weekday without figures leaves a gap.

    A lone weekday that no series has is a holiday or a missed night. Over one day it is a gap,
    which only costs a pair of days. Over longer horizons a gap would hide some overlap, so it is
    a holiday, unless such days are too many for that.
    """
    calendar = dates.astype("datetime64[D]")
    steps = np.maximum(np.busday_count(calendar[:-1], calendar[1:]), 1)
    lone = steps == 2
    if horizon_days > 1 and lone.sum() <= _MOST_HOLIDAYS_SHARE * len(dates):
        steps[lone] = 1
    return np.concatenate([[0], steps.cumsum()])


def _series_in(
    frame: pl.DataFrame, keys: tuple[str, ...], columns: tuple[str, ...], dates: Days
) -> Iterator[tuple[dict[str, Any], _Series]]:
    """Yield each series of the frame by business day, with its key, which includes the horizon."""
    days = _days(frame["as_of"])
    date_index = np.searchsorted(dates, days)
    figures = frame.select(pl.col(columns).cast(pl.Float64)).to_numpy().T
    numbers = {h: _business_days(dates, h) for h in frame["horizon_days"].unique()}
    groups = frame.with_row_index("row").group_by(*keys, "horizon_days").agg("row")
    for key, members in zip(groups.drop("row").to_dicts(), groups["row"], strict=True):
        rows, number = members.to_numpy(), numbers[key["horizon_days"]]
        laid = np.full((len(columns), number[-1] + 1), np.nan)
        laid[:, number[date_index[rows]]] = figures[:, rows]
        yield key, _Series(laid, int(days[rows].min()), int(days[rows].max()))


def _test_models(
    models: dict[str, _Series], outcome: _Series, horizon_days: int, confidence: float
) -> Iterator[dict[str, Any]]:
    """Yield a row of the table for each model, tested against the same P&L."""
    loss = -outcome.figures[0]
    values = np.array([series.figures[0] for series in models.values()])
    ranks = _ranks(quantile_losses(loss, values, confidence))
    for (model, series), rank in zip(models.items(), ranks, strict=True):
        value, es = series.figures
        found = series_statistics(loss, value, es, horizon_days, confidence)
        sentence = verdict(found)
        yield vars(found) | {
            "from_date": min(series.first, outcome.first),
            "to_date": max(series.last, outcome.last),
            "model": model,
            "model_rank": rank,
            "verdict": str(sentence),
            VERDICT_JSON: sentence.to_json(),
        }


def _ranks(scores: Floats) -> list[int | None]:
    """Rank models by their total score [model, day] on the days that all of them have.

    A model with no score on any day gets no rank.
    """
    known = ~np.isnan(scores)
    entered = known.sum(1) > 0
    common = known[entered].all(0)
    totals = scores[:, common].sum(1)
    return [
        1 + int(np.count_nonzero(totals < total)) if ranked and common.any() else None
        for total, ranked in zip(totals, entered, strict=True)
    ]
