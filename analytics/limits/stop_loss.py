"""Check stop-loss limits against the P&L that a desk has earned in a day, a month or a year."""

import polars as pl

from ...schemas.arrays import Days
from ...schemas.messages.message import Message
from .status import in_percent, with_reason, with_status

_STARTS = {"day": "1d", "month": "1mo", "year": "1y"}


def check_stop_losses(limits: pl.DataFrame, daily: pl.DataFrame, days: Days) -> pl.DataFrame:
    """Return stop-loss limits with their `value`, which is the loss in the period up to `as_of`.

    `limits` are rows of `LimitRows` with the desk's `latest_name`. `daily` has `latest_name, date,
    pnl` for each business day with a figure, and `days` are all business days. A period counts from
    the desk's first P&L; a business day that lacks one after that leaves the limit incomplete.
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
            as_of="date",
            period=pl.lit(period),
            loss=-pnl.fill_null(0).cum_sum().over(within) + 0.0,
            known_days=pnl.is_not_null().cum_sum().over(within),
            missing_days=pnl.is_null().cum_sum().over(within),
        )
        for period, every in _STARTS.items()
        for within in [["latest_name", pl.col("date").dt.truncate(every)]]
    )
    rows = limits.join(to_date, ["latest_name", "as_of", "period"], "left")
    rows = with_reason(
        rows.with_columns(value=pl.when(pl.col("known_days") > 0).then("loss")),
        (pl.col("value").is_null(), Message("stop_loss_without_pnl")),
        (pl.col("missing_days") > 0, Message("stop_loss_lacks_days")),
    )
    return with_status(in_percent(rows), is_loss=True, scales=pl.lit(False))
