"""Check stop-loss limits against the P&L that a desk has earned in a day, a month or a year."""

from collections.abc import Container

import numpy as np
import polars as pl

from ...schemas.arrays import Days
from ...schemas.messages.message import Message
from ..portfolio.desks import Desks
from .status import in_percent, with_reason, with_status

_STARTS = {"day": "1d", "month": "1mo", "year": "1y"}


def earned_by_day(pnl: pl.DataFrame, benchmarks: Container[str] = ()) -> pl.DataFrame:
    """Turn rows `desk, date, reported, realised, is_complete` into `desk, date, pnl, is_partial`.

    A desk counts with its reported P&L, and else with its realised one. In a parent's realised
    P&L, each child's part is replaced by what that child counts with. On a date that is not
    computed, a parent's figure is partial if a child has figures before and after, but none then.
    A figure is partial too if it rests on the realised P&L of a book that was not complete.
    """
    desks, dates = Desks(pnl["desk"].unique(), benchmarks), pnl["date"].unique().sort()
    row = dates.search_sorted(pnl["date"]).to_numpy()
    column = pnl["desk"].cast(pl.Enum(list(desks.names))).to_physical().to_numpy()
    reported, realised = np.full((2, len(dates), len(desks)), np.nan)
    reported[row, column], realised[row, column] = pnl["reported"], pnl["realised"]
    earned = np.where(np.isnan(reported), realised, reported)
    is_partial, is_incomplete = np.zeros((2, *earned.shape), dtype=bool)
    is_incomplete[row, column] = ~pnl["is_complete"]
    lacks_positions = is_incomplete & np.isnan(reported)
    for parent in np.flatnonzero(~desks.is_leaf)[::-1]:
        children = desks.parents == desks.names[parent]
        is_known = ~np.isnan(earned[:, children])
        is_summed = np.isnan(reported[:, parent]) & is_known.any(axis=1)
        differences = earned[:, children] - np.nan_to_num(realised[:, children])
        summed = np.nan_to_num(realised[:, parent]) + np.nansum(differences, axis=1)
        earned[is_summed, parent] = summed[is_summed]
        has_begun = np.maximum.accumulate(is_known)
        goes_on = np.maximum.accumulate(is_known[::-1])[::-1]
        lacks_child = (has_begun & goes_on & ~is_known | is_partial[:, children]).any(axis=1)
        is_partial[:, parent] = is_summed & lacks_child & np.isnan(realised[:, parent])
        # The parent is incomplete through its children, if any is, and those may be reported.
        by_children = is_summed & is_incomplete[:, children].any(axis=1)
        lacks_positions[by_children, parent] = lacks_positions[by_children][:, children].any(axis=1)
    row, column = np.nonzero(~np.isnan(earned))
    return pl.DataFrame(
        {
            "desk": pl.Series(desks.names[column].tolist(), dtype=pl.String),
            "date": dates.gather(row),
            "pnl": earned[row, column],
            "is_partial": (is_partial | lacks_positions)[row, column],
        }
    )


def check_stop_losses(limits: pl.DataFrame, daily: pl.DataFrame, days: Days) -> pl.DataFrame:
    """Return stop-loss limits with their `value`, which is the loss in the period up to `as_of`.

    `limits` are rows of `LimitRows` with the desk's `latest_name`. `daily` has `latest_name, date,
    pnl, is_partial` for each business day with a figure, and `days` are all business days. A period
    counts from the desk's first P&L; a later business day without a whole one leaves the limit
    incomplete. A month end that is no business day has the figures of the business day before.
    """
    calendar = pl.DataFrame({"date": days}).cast(pl.Int32).cast(pl.Date)
    series = (
        daily.group_by("latest_name")
        .agg(first=pl.min("date"))
        .join(calendar, how="cross")
        .filter(pl.col("date") >= pl.col("first"))
        .join(daily, ["latest_name", "date"], "left")
        .sort("latest_name", "date")
    )
    pnl = pl.col("pnl")
    to_date = pl.concat(
        series.select(
            "latest_name",
            "date",
            period=pl.lit(period),
            loss=-pnl.fill_null(0).cum_sum().over(within) + 0.0,
            known_days=pnl.is_not_null().cum_sum().over(within),
            missing_days=pl.col("is_partial").fill_null(True).cum_sum().over(within),
        )
        for period, every in _STARTS.items()
        for within in [["latest_name", pl.col("date").dt.truncate(every)]]
    )
    place = np.searchsorted(days, limits["as_of"].cast(pl.Int64).to_numpy(), side="right") - 1
    dated = limits.with_columns(date=calendar["date"].extend_constant(None, 1).gather(place))
    rows = dated.join(to_date, ["latest_name", "date", "period"], "left").drop("date")
    rows = with_reason(
        rows.with_columns(value=pl.when(pl.col("known_days") > 0).then("loss")),
        (pl.col("value").is_null(), Message("stop_loss_without_pnl")),
        (pl.col("missing_days") > 0, Message("stop_loss_lacks_days")),
    )
    return with_status(in_percent(rows), is_loss=True, scales=pl.lit(False))
