"""Fill in the terms that a row leaves empty, from its market convention, index and settings."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from ...schemas import terms
from ...schemas.tenors import tenor_years
from ...schemas.term import Term
from ...schemas.text import map_distinct
from ...schemas.vocabulary import speller
from ..conventions.bond_markets import BOND_MARKETS
from ..conventions.calendars import settlement_calendar
from ..conventions.rate_indices import RateIndex
from ..instruments.definition import IS_OVERNIGHT, Instrument, first_given
from ..instruments.perpetuals import HAS_NO_END, LAST_LISTED
from ..instruments.registry import position_table
from ..market.calibration.foreign_exchange import CROSS_CURRENCY_FREQUENCY
from ..parameters.parameters import Parameters

COUNTER_CURVE = pl.col("counter_curve")
"""The discount curve of `counter_currency`."""
IS_INDEX_ASSUMED = pl.col("is_index_assumed")
"""Whether the row names no index, and the index that is assumed for it may be the wrong one."""
_PERIOD_DAYS = (terms.MATURITY.value - first_given(terms.START, terms.EXPIRY)).dt.total_days()


def lookup(names: pl.Expr, mapping: Mapping[Any, Any], dtype: Any = pl.String) -> pl.Expr:
    """Return an expression that maps each name to its value in `mapping`, or to null."""
    known = {name: value for name, value in mapping.items() if value is not None}
    if not known:
        return pl.lit(None, dtype)
    return names.replace_strict(known, default=None, return_dtype=dtype)


def period_months(frequency: pl.Expr) -> pl.Expr:
    """Return the months in one period of a leg with `frequency` payments a year.

    A frequency of zero means a single period, from the start or expiry to the maturity.
    """
    one_period = (_PERIOD_DAYS / 30.4).round().cast(pl.Int64)
    return pl.when(frequency > 0).then((12 // frequency).clip(1)).otherwise(one_period)


def with_defaults(
    rows: pl.DataFrame, instrument: Instrument, parameters: Parameters
) -> pl.DataFrame:
    """Return rows of one type with their defaults filled in.

    This adds the columns `COUNTER_CURVE`, `HAS_NO_END`, `IS_INDEX_ASSUMED` and `IS_OVERNIGHT`, and
    clears the terms that the type ignores.
    """
    taken = instrument.takes
    unused = (term for term in position_table().terms if term.is_passed_over and term not in taken)
    if terms.VOLATILITY not in taken:
        unused = (*unused, terms.VOLATILITY)
    dtypes = rows.schema
    rows = rows.with_columns(pl.lit(None, dtypes[term.name]).alias(term.name) for term in unused)
    rows = _with_last_listed_coupon(rows, instrument)
    if rows[terms.CONVENTION.name].count():
        if instrument.has_convention is not None:
            rows = rows.with_columns(
                pl.when(instrument.has_convention).then(terms.CONVENTION.value)
            )
        rows = _with_convention(
            rows, has_coupons=terms.FREQUENCY in taken, settles=terms.SETTLEMENT in taken
        )
    rows = _with_curves(rows, instrument, parameters)
    if terms.INDEX in taken:
        rows = _with_index(rows, instrument, parameters)
    else:
        rows = rows.with_columns(
            terms.CURVE.value.alias(terms.FORWARD_CURVE.name), is_index_assumed=False
        )
    overnight = [name for name, index in parameters.rate_indices.items() if index.is_overnight]
    rows = rows.with_columns(is_overnight=terms.INDEX.value.is_in(overnight).fill_null(False))
    if terms.INDEX in taken:
        rows = _with_terms_of_index(rows, instrument, parameters)
    rows = _with_business_days(rows, parameters)
    return rows.with_columns(
        value.cast(dtypes[column.name]).alias(column.name)
        for column, value in instrument.defaults.items()
    )


def _fill_null(term: Term[Any], *otherwise: pl.Expr) -> pl.Expr:
    return pl.coalesce(term.value, *otherwise).alias(term.name)


def _with_last_listed_coupon(rows: pl.DataFrame, instrument: Instrument) -> pl.DataFrame:
    """Add the column `HAS_NO_END`, and give each perpetual its last listed coupon as maturity."""
    rows = rows.with_columns(
        has_no_end=terms.IS_PERPETUAL.fill_null(False) & instrument.may_be_perpetual
    )
    if not rows["has_no_end"].any():
        return rows
    listed = pl.when(HAS_NO_END).then(LAST_LISTED)
    return rows.with_columns(pl.coalesce(listed, terms.MATURITY.value).alias(terms.MATURITY.name))


def _with_business_days(rows: pl.DataFrame, parameters: Parameters) -> pl.DataFrame:
    """Give a row that counts business days and names no calendar that of its currency."""
    counts = pl.any_horizontal(
        term.value == "BUS/252" for term in (terms.DAY_COUNT, terms.FLOAT_DAY_COUNT)
    )
    if not rows.select(counts.any()).item():
        return rows
    calendars = {currency: settlement_calendar(currency) for currency in parameters.currencies}
    usual = pl.when(counts).then(lookup(terms.CURRENCY.value, calendars))
    return rows.with_columns(_fill_null(terms.CALENDAR, usual))


def _with_convention(rows: pl.DataFrame, has_coupons: bool, settles: bool) -> pl.DataFrame:
    """Fill in the calendar, coupon terms and settlement terms of each row's bond market."""

    def usual(field: str, dtype: Any) -> pl.Expr:
        values = {name: getattr(market, field) for name, market in BOND_MARKETS.items()}
        return lookup(terms.CONVENTION.value, values, dtype)

    rows = rows.with_columns(_fill_null(terms.CALENDAR, usual("calendar", pl.String)))
    if has_coupons:
        # There, ACT/365 tells how interest accrues, and the coupons are equal all the same.
        is_accrual = usual("accrues_by_365", pl.Boolean) & (terms.DAY_COUNT.value == "ACT/365F")
        day_count = pl.when(~is_accrual.fill_null(False)).then(terms.DAY_COUNT.value)
        rows = rows.with_columns(
            _fill_null(terms.FREQUENCY, usual("frequency", pl.Int64)),
            day_count.fill_null(usual("day_count", pl.String)),
        )
    if not settles:
        return rows
    lags = (
        pl.when(terms.CONVENTION.value == name, terms.AS_OF.value >= since).then(days)
        for name, market in BOND_MARKETS.items()
        for since, days in reversed(market.settlement_days.items())
    )
    return rows.with_columns(
        _fill_null(terms.SETTLEMENT, *lags),
        _fill_null(terms.EX_COUPON, usual("ex_coupon_days", pl.Int64)),
    )


def _with_curves(
    rows: pl.DataFrame, instrument: Instrument, parameters: Parameters
) -> pl.DataFrame:
    """Fill in the discount curve, the counter currency and the counter currency's curve."""
    base_currency = terms.CURRENCY.value
    counter = terms.COUNTER_CURRENCY.value
    currencies = parameters.currencies
    if terms.COUNTER_CURRENCY in instrument.requires:
        rows = rows.with_columns(counter.fill_null(parameters.reporting_currency))
    if terms.TRADE_ID in instrument.takes:
        low, high = (
            extreme.over(terms.TRADE_ID.value)
            for extreme in (base_currency.min(), base_currency.max())
        )
        other = pl.when(terms.TRADE_ID.is_given).then(
            pl.when(base_currency == low).then(high).otherwise(low)
        )
        other = counter.fill_null(other)
        rows = rows.with_columns(
            pl.when(other != base_currency).then(other).alias(terms.COUNTER_CURRENCY.name)
        )
    curve_of = parameters.real_curve if instrument.is_real else parameters.default_curve
    default = lookup(base_currency, {currency: curve_of(currency) for currency in currencies})
    curves = {a + b: parameters.exchange_curve(a, b) for a in currencies for b in currencies}
    return rows.with_columns(
        _fill_null(terms.CURVE, lookup(base_currency + counter, curves), default),
        counter_curve=lookup(counter + base_currency, curves),
    )


def _with_index(rows: pl.DataFrame, instrument: Instrument, parameters: Parameters) -> pl.DataFrame:
    """Fill in the forward curve from the index, and the index from the forward curve.

    A row that names neither gets the curve whose tenor matches its frequency, if there is one, and
    otherwise the currency's default curve.
    """
    indices, index, named = parameters.rate_indices, terms.INDEX.value, terms.FORWARD_CURVE.value
    if parameters.indices:
        spelt = map_distinct(rows[terms.INDEX.name], speller(dict.fromkeys(indices, ())))
        rows = rows.with_columns(spelt.alias(terms.INDEX.name))
    curves = {
        name: parameters.index_curve(name)
        for name, rate_index in indices.items()
        if rate_index.is_named and not rate_index.follows
    }
    followed = {name: spec.follows for name, spec in parameters.following_indices.items()}
    by_tenor = {
        f"{indices[n].currency}{indices[n].months}": curve for n, curve in curves.items() if curve
    }
    currency = terms.CURRENCY.value
    frequency = first_given(terms.RESET_FREQUENCY, terms.FLOAT_FREQUENCY, terms.FREQUENCY)
    months = period_months(frequency)
    # A leg that pays once a year is more likely to pay an overnight rate.
    is_term = (index == "term") | (index.is_null() & (months < 12))
    tenor = pl.when(index == "overnight").then(0).when(is_term & (months > 0)).then(months)
    tenor_curve = lookup(currency + tenor.cast(pl.String), by_tenor)
    default = lookup(
        currency, {name: parameters.default_curve(name) for name in parameters.currencies}
    )
    floats = pl.lit(True) if instrument.floats is None else instrument.floats
    is_open = index.is_null() & named.is_null()
    curve = pl.coalesce(
        named, lookup(index, curves | followed), tenor_curve, default, terms.CURVE.value
    )
    named_overnight = [curve for name, curve in curves.items() if indices[name].is_overnight]
    is_in_doubt = (tenor_curve != default) | (
        is_term & curve.is_in([*filter(None, named_overnight)])
    )
    rows = rows.with_columns(
        pl.when(floats).then(curve).otherwise(terms.CURVE.value).alias(terms.FORWARD_CURVE.name),
        is_index_assumed=(floats & is_open & is_in_doubt).fill_null(False),
    )
    curve_index = lookup(named, {name: spec.index for name, spec in parameters.curves.items()})
    return rows.with_columns(_fill_null(terms.INDEX, pl.when(floats).then(curve_index)))


def _with_terms_of_index(
    rows: pl.DataFrame, instrument: Instrument, parameters: Parameters
) -> pl.DataFrame:
    """Fill in the frequencies, day counts, calendar, roll and payment lag of a named index."""
    used = rows[terms.INDEX.name].unique()
    indices = [spec for n, spec in parameters.rate_indices.items() if spec.is_named and n in used]
    if not indices:
        return rows

    def usual(convention: Callable[[RateIndex], Any], dtype: Any = pl.String) -> pl.Expr:
        return lookup(
            terms.INDEX.value, {index.name: convention(index) for index in indices}, dtype
        )

    calendar = usual(lambda spec: spec.calendar)
    lag = usual(lambda spec: spec.payment_lag_days, pl.Int64)
    frequency = usual(lambda spec: spec.float_frequency, pl.Int64)
    day_count = usual(lambda spec: spec.day_count)
    if rows[terms.COUNTER_CURRENCY.name].count():
        currency, counter = terms.CURRENCY.value, terms.COUNTER_CURRENCY.value
        pairs = rows.select(currency, counter).drop_nulls().unique().rows()
        joint = lookup(
            currency + counter, {"".join(pair): settlement_calendar(*pair) for pair in pairs}
        )
        calendar, lag = joint.fill_null(calendar), pl.when(counter.is_null()).then(lag)
        is_quarterly = IS_OVERNIGHT & counter.is_not_null()
        frequency = pl.when(is_quarterly).then(CROSS_CURRENCY_FREQUENCY).otherwise(frequency)
    if instrument.is_swap:
        tenors = rows[terms.MATURITY_TENOR.name].drop_nulls().unique()
        is_short = terms.MATURITY_TENOR.value.is_in(
            [tenor for tenor in tenors if tenor_years(tenor) <= 1]
        )
        once = pl.when(IS_OVERNIGHT & (is_short | (_PERIOD_DAYS < 372))).then(1)
        frequency = pl.coalesce(pl.when(IS_OVERNIGHT).then(terms.FREQUENCY.value), once, frequency)
        changes = [
            _fill_null(terms.FREQUENCY, once, usual(lambda spec: spec.fixed_frequency, pl.Int64)),
            _fill_null(terms.DAY_COUNT, usual(lambda spec: spec.fixed_day_count)),
        ]
    else:
        frequency, changes = terms.FREQUENCY.value.fill_null(frequency), []
        day_count = terms.DAY_COUNT.value.fill_null(day_count)
    changes += [
        _fill_null(terms.FLOAT_FREQUENCY, frequency),
        _fill_null(terms.FLOAT_DAY_COUNT, day_count),
    ]
    if not instrument.is_listed:
        changes += [
            _fill_null(terms.CALENDAR, calendar),
            _fill_null(terms.ROLL, usual(lambda spec: spec.roll)),
        ]
    if instrument.is_derivative and terms.PAYMENT_LAG in instrument.takes:
        changes.append(_fill_null(terms.PAYMENT_LAG, lag))
    return rows.with_columns(changes)
