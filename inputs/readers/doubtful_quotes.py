"""Check whether the quotes and dates that were read from a file are plausible."""

import polars as pl

from ...schemas.messages.message import Message
from ..file_contents import FileRefused, Notes
from ..formats.grid import Grid

_MIN_DATES_TO_DETECT_PERIOD = 6
_LOWEST_PRICE, _VERY_HIGH_RATES_PCT = 75, (40, 70)


def warn_of_prices(rows: pl.DataFrame, notes: Notes) -> None:
    """Warn of quotes near 100, unless other quotes show a market with very high rates."""
    prices = rows.filter(pl.col("value") >= _LOWEST_PRICE)
    if len(prices) and not rows["value"].is_between(*_VERY_HIGH_RATES_PCT).any():
        line, price = prices["line"][0], prices["value"][0]
        message = Message("quotes_look_like_prices", count=len(prices), line=line, price=price)
        notes.warn("fractions", message)


def check_daily(dates: pl.Series) -> None:
    """Refuse a file whose dates are evenly spaced at five days or more."""
    gaps = dates.unique().sort().diff().drop_nulls().dt.total_days().sort()
    if len(gaps) + 1 >= _MIN_DATES_TO_DETECT_PERIOD and gaps[0] >= 5 and gaps[-1] - gaps[0] <= 7:
        period = (
            Message("data_is_weekly")
            if gaps[-1] < 14
            else Message("data_is_monthly")
            if gaps[-1] < 40
            else Message("data_is_periodic")
        )
        raise FileRefused(
            Message("quotes_not_daily", period=period, shortest_days=gaps[0], longest_days=gaps[-1])
        )


def warn_of_odd_bids_and_asks(
    grid: Grid, lines: pl.Series, bids: pl.Series, asks: pl.Series
) -> None:
    """Warn where bid and ask are far apart, or where one of them is missing."""
    for is_odd, detail in (
        ((asks - bids).abs() > 1 + (asks + bids).abs() / 4, Message("bid_and_ask_far_apart")),
        (asks.is_null() != bids.is_null(), Message("bid_or_ask_missing")),
    ):
        if len(odd := lines.filter(is_odd)):
            grid.notes.warn(
                "assumption",
                Message("odd_bid_and_ask_quotes", count=len(odd), line=odd[0], detail=detail),
            )
