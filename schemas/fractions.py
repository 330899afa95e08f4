"""Warnings about rates in the wrong unit, such as fractions (0.0425) instead of percent (4.25)."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from .messages.message import Message
from .tenors import tenor_years

# As fractions, rates from -1% to 20% lie in this range.
_LOWEST, _HIGHEST = -0.01, 0.2
# Short rates really were in that range in these years, and in these currencies at other times too.
_NEAR_ZERO_YEARS = date(2008, 9, 1), date(2022, 9, 30)
_NEAR_ZERO_CURRENCIES = ("JPY", "CHF")
_LONG_YEARS = 10
_WIDEST_BASIS_PCT = 3
_LOWEST_COUPONS_PCT = (0.01, 0.1, 0.125)
_ADVICE = Message("advice_on_fractions")


def _all_tiny(rate: pl.Expr) -> pl.Expr:
    """Return whether all rates are small enough to be fractions, and not all are zero."""
    return (rate.min() > _LOWEST) & (rate.max() < _HIGHEST) & (rate != 0).any()


def curve_fractions(rows: pl.DataFrame, currency: str | None) -> Iterator[str]:
    """Yield a warning if a curve's quotes look like fractions on any date.

    A date is suspect if its rates are tiny out to ten years, or if they are tiny at a time and in a
    currency in which real rates were not.
    """
    if not (rows["value"] < _HIGHEST).any():
        return
    tenors = rows["tenor"].drop_nulls().unique()
    long = [tenor for tenor in tenors if tenor_years(tenor) >= _LONG_YEARS]
    dates = (
        rows.drop_nulls("value")
        .group_by("date")
        .agg(
            is_tiny=_all_tiny(pl.col("value")),
            is_whole_curve=pl.col("tenor").is_in(long).any() & ~pl.col("tenor").is_in(long).all(),
        )
    )
    was_higher = ~pl.col("date").is_between(*_NEAR_ZERO_YEARS)
    is_conclusive = pl.col("is_whole_curve") | (
        was_higher & (currency not in _NEAR_ZERO_CURRENCIES)
    )
    suspect = dates.filter("is_tiny", is_conclusive)["date"]
    if len(suspect):
        yield Message(
            "curve_rates_look_like_fractions",
            count=len(suspect),
            total=dates.height,
            first_date=suspect.min(),
            bound=_HIGHEST,
            advice=_ADVICE,
        )


def position_fractions(rows: pl.DataFrame) -> Iterator[str]:
    """Yield a warning for each column of rates in which positions seem to have fractions.

    A desk is suspect if all its rates are tiny. In the years of near-zero rates, the test applies
    to the whole file instead.
    """
    was_near_zero = pl.col("as_of").is_between(*_NEAR_ZERO_YEARS)
    for name in ("rate_pct", "strike_pct", "fixing_pct"):
        rate = pl.col(name)
        if not (rows[name].abs() < _HIGHEST).any():
            continue
        # In those years, deposits and floating indices really paid almost nothing.
        may_be_tiny = pl.col("type").is_in(["deposit", "non_maturity"]) | (name != "rate_pct")
        informative = rows.lazy().filter(
            rate.is_not_null(),
            pl.col("type") != "non_maturity",
            ~pl.col("currency").is_in(_NEAR_ZERO_CURRENCIES),
            ~(was_near_zero & may_be_tiny),
        )
        desks = informative.group_by(pl.when(~was_near_zero).then("desk").alias("desk")).agg(
            is_suspect=_all_tiny(rate) & ~rate.is_in([0.0, *_LOWEST_COUPONS_PCT]).all()
        )
        suspect = desks.filter("is_suspect").collect()["desk"].sort()
        if len(suspect):
            where = (
                Message("fractions_in_whole_file")
                if suspect.has_nulls()
                else Message("fractions_in_desks", desks=suspect.head(5).to_list())
            )
            yield Message(
                "position_rates_look_like_fractions",
                column=name,
                scope=where,
                bound=_HIGHEST,
                advice=_ADVICE,
            )


def curve_units(rows: pl.DataFrame, quote: str | None, currency: str | None) -> Iterator[str]:
    """Yield warnings if a curve's quotes do not fit the kind of quote that its settings name."""
    value = pl.col("value")
    if quote == "fx_basis" and (rows["value"].abs() > _WIDEST_BASIS_PCT).any():
        yield Message("basis_looks_like_basis_points")
    elif quote == "fx_points":
        is_level = (value.count() > 1) & (value.min() > 0.8 * value.max()) & (value.min() > 0)
        if len(rows) and rows.group_by("date").agg(is_level)["value"].all():
            yield Message("forward_points_look_like_outrights")
    elif quote in (None, "par", "zero", "swap"):
        yield from curve_fractions(rows, currency)
        if _are_discount_factors(rows):
            yield Message("quotes_look_like_discount_factors")


def _are_discount_factors(rows: pl.DataFrame) -> bool:
    """Return whether on every date the quotes start near one and fall with the tenor."""
    if not rows["value"].is_between(0.9, 1.01).any():
        return False
    value, quotes = pl.col("value"), rows.drop_nulls(["tenor", "value"])
    years = {tenor: tenor_years(tenor) for tenor in quotes["tenor"].unique()}
    days = quotes.sort(pl.col("tenor").replace_strict(years)).group_by("date")
    falls = (value.diff().max() < 0) & value.first().is_between(0.9, 1.01) & (value.count() > 3)
    found = days.agg(falls & (value.last() > 0))["value"]
    return len(found) > 0 and found.fill_null(False).all()
