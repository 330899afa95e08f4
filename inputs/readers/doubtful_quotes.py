"""Check whether the quotes and dates that were read from a file are plausible."""

import polars as pl

from ...schemas.messages.message import Message
from ..cells.dates import dates_in, with_year_first
from ..file_contents import FileRefused, Notes
from ..formats.grid import Grid
from ..layouts.table import LOWEST_PRICE

_MIN_DATES_TO_DETECT_PERIOD = 6
_VERY_HIGH_RATES_PCT = (40, 70)
_FAR_FROM_ZERO_PCT = 0.3
_LARGEST_FRACTION = 0.2


def warn_of_prices(rows: pl.DataFrame, notes: Notes) -> None:
    """Warn of quotes near 100, unless other quotes show a market with very high rates."""
    prices = rows.filter(pl.col("value") >= LOWEST_PRICE)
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


def warn_of_zero_dates(rows: pl.DataFrame, notes: Notes) -> None:
    """Warn of dates on which all quotes are zero, while those before and after are far from it.

    The nightly check for spikes sees only the last move, and not such a date within a history.
    """
    if not (rows["value"] == 0).any():
        return
    size = pl.col("size")
    quotes = rows.drop_nulls("value").group_by("date")
    days = quotes.agg(pl.min("line"), size=pl.col("value").abs().max()).sort("date")
    other = pl.when(size > 0).then(size)
    around = pl.min_horizontal(other.forward_fill(), other.backward_fill())
    if len(zeros := days.filter(size == 0, around >= _FAR_FROM_ZERO_PCT)):
        day, line = zeros["date"][0], zeros["line"][0]
        notes.warn(
            "assumption", Message("quotes_are_all_zero", count=len(zeros), day=day, line=line)
        )


def warn_of_missing_percent_signs(rows: pl.DataFrame, cells: pl.Series, notes: Notes) -> None:
    """Warn of a quote like 0.025 among ones like 2.4%, as a cell that has lost its format is."""
    has_sign = cells.str.contains("%", literal=True)
    if not has_sign.any():
        return
    value, signed = pl.col("value"), pl.col("value").filter("has_sign").median()
    usual = pl.coalesce(signed.over("date"), signed)
    fractions = rows.with_columns(has_sign=has_sign).filter(
        ~pl.col("has_sign"),
        value.abs() < _LARGEST_FRACTION,
        (100 * value - usual).abs() < (value - usual).abs(),
    )
    if len(fractions):
        line, quote = fractions["line"][0], fractions["value"][0]
        message = Message("quotes_lack_percent_sign", count=len(fractions), line=line, quote=quote)
        notes.warn("fractions", message)


def warn_of_year_first(grid: Grid, cells: pl.Series, dates: pl.Series) -> None:
    """Warn of dates like 25/03/12 that make more sense with the year first.

    They do if they then lie much closer together, or if only then one is in the file's name.
    """
    others = with_year_first(cells.filter(dates.is_not_null()))
    if others.is_empty() or others.has_nulls():
        return
    read, meant, named = set(dates.drop_nulls()), set(others), dates_in(grid.file_name)
    is_closer = 2 * (max(meant) - min(meant)) < max(read) - min(read)
    if named.isdisjoint(read) and (is_closer or not named.isdisjoint(meant)):
        cell, day = cells.filter(dates.is_not_null())[0], dates.drop_nulls()[0]
        message = Message("dates_may_have_year_first", cell=cell, day=day, other=others[0])
        grid.notes.warn("assumption", message)
