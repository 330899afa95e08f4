"""QuantLib as a front office sets it up: its own indices, helpers, lags and calendars."""

from dataclasses import dataclass
from datetime import timedelta

import markets
import numpy as np
import polars as pl
import QuantLib as ql
from quantlib_market import ql_date
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.positions import position_rows
from zinsrisk.analytics.valuation import value_book

TENORS = ("1W", "1M", "3M", "6M", "9M", "1Y", "18M", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "30Y")
THIRTY = ql.Thirty360(ql.Thirty360.European)


@dataclass(frozen=True)
class Desk:
    """An index, with the terms of its standard swap."""

    index: type
    currency: str
    spot_lag: int
    payment_lag: int = 0
    months: int = 0
    fixed_frequency: int = 1


DESKS = {
    "SOFR": Desk(ql.Sofr, "USD", 2, 2),
    "EFFR": Desk(ql.FedFunds, "USD", 2, 2),
    "ESTR": Desk(ql.Estr, "EUR", 2, 1),
    "SONIA": Desk(ql.Sonia, "GBP", 0),
    "SARON": Desk(ql.Saron, "CHF", 2, 2),
    "TONA": Desk(ql.Tonar, "JPY", 2, 2),
    "CORRA": Desk(ql.Corra, "CAD", 1, 1, fixed_frequency=2),
    "EURIBOR-1M": Desk(ql.Euribor1M, "EUR", 2, months=1),
    "EURIBOR-3M": Desk(ql.Euribor3M, "EUR", 2, months=3),
    "EURIBOR-6M": Desk(ql.Euribor6M, "EUR", 2, months=6),
    "EURIBOR-12M": Desk(ql.Euribor1Y, "EUR", 2, months=12),
}


def begin(today):
    ql.Settings.instance().evaluationDate = ql_date(today)
    ql.IndexManager.instance().clearHistories()


def swap_curve(name, **more):
    return {"currency": DESKS[name].currency, "quote": "swap", "index": name} | more


def helpers(name, quotes_pct, discount=None):
    """`quotes_pct` maps tenors to quotes."""
    desk, found = DESKS[name], []
    index, discount = desk.index(), discount or ql.YieldTermStructureHandle()
    for tenor, quote in quotes_pct.items():
        period, rate = ql.Period(tenor), ql.makeQuoteHandle(quote / 100)
        calendar, is_short = index.fixingCalendar(), tenor[-1] == "W"
        if not desk.months:
            is_long = not is_short and period > ql.Period("1Y")
            frequency = desk.fixed_frequency if is_long else ql.Annual
            terms = discount, True, desk.payment_lag, ql.Following, frequency
            found.append(ql.OISRateHelper(desk.spot_lag, period, rate, index, *terms))
        elif is_short or period <= index.tenor():
            roll = ql.Following if is_short else ql.ModifiedFollowing
            terms = 2, calendar, roll, not is_short, ql.Actual360()
            found.append(ql.DepositRateHelper(rate, period, *terms))
        else:
            terms = calendar, ql.Annual, ql.ModifiedFollowing, THIRTY, index
            more = ql.QuoteHandle(), ql.Period("0D"), discount
            found.append(ql.SwapRateHelper(rate, period, *terms, *more))
    return found


def bootstrapped(today, rate_helpers):
    curve = ql.PiecewiseLinearZero(ql_date(today), rate_helpers, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def same_curve(market, name):
    """One of the engine's curves."""
    zero = market.curves[market.factors.curves.index(name)]
    today = ql.Date(1, 1, 1970) + market.today
    dates = [today + day for day in (0, *zero.offsets_days.tolist(), 40_000)]
    rates = [zero.values[0], *zero.values, zero.values[-1]]
    return ql.YieldTermStructureHandle(ql.ZeroCurve(dates, rates, ql.Actual365Fixed()))


def quotes_of(name, days, quotes_pct, kind="curves"):
    return markets.quotes(name, days, list(quotes_pct.values()), tuple(quotes_pct), kind)


def sloped(level, tenors=TENORS, hump=0.6):
    years = np.array([markets.tenor_years(tenor) for tenor in tenors])
    quotes = level + 0.9 * -np.expm1(-years / 7) - hump * years * np.exp(-years / 1.5)
    return dict(zip(tenors, quotes.round(4), strict=True))


def fixings(name, index, last, days=800):
    """Published on the index's business days up to `last`, to QuantLib and as quotes."""
    dates = [last - timedelta(back) for back in range(days)]
    dates = [day for day in dates if index.isValidFixingDate(ql_date(day))]
    rates = [3 + 0.4 * np.sin(day.toordinal() / 5) for day in dates]
    index.addFixings([*map(ql_date, dates)], [rate / 100 for rate in rates], True)
    return markets.quotes(name, dates, np.array(rates)[:, None], (None,), "fixings")


def engine(rows, quotes, today, **given):
    """The valued book, its positions and its warnings. None may be rejected."""
    settings = markets.parameters(**given)
    holdings = prepare(markets.positions(*rows, as_of=today), settings, warns=True)
    market = Market.of(MarketHistory(settings, pl.concat(quotes)), to_day(today))
    valued = value_book(holdings.book, market, settings)
    rejected = holdings.rejections(valued.rejections)
    assert rejected.is_empty(), rejected.rows()
    return valued, position_rows(holdings, valued, None).sort("line"), holdings.warnings


def schedule(index, start, maturity, months, rule=ql.DateGeneration.Backward, **stubs):
    """On month ends if both dates are such."""
    start, maturity = ql_date(start), ql_date(maturity)
    month_ends = ql.Date.isEndOfMonth(start) and ql.Date.isEndOfMonth(maturity)
    dates = (ql_date(stubs[n]) if n in stubs else ql.Date() for n in ("first", "last"))
    terms = index.fixingCalendar(), *[ql.ModifiedFollowing] * 2, rule, month_ends
    return ql.Schedule(start, maturity, ql.Period(months, ql.Months), *terms, *dates)


def floating_leg(index, dates, row, payment_lag):
    margin, calendar = [row.get("margin_bp", 0) / 1e4], index.fixingCalendar()
    if index.tenor() != ql.Period("1D"):
        lag = {"paymentCalendar": calendar, "paymentLag": payment_lag}
        return ql.IborLeg([1.0], dates, index, spreads=margin, **lag)
    is_simple = row.get("averaging") == "simple"
    return ql.OvernightLeg(
        [1.0],
        dates,
        index,
        index.dayCounter(),
        spreads=margin,
        averagingMethod=ql.RateAveraging.Simple if is_simple else ql.RateAveraging.Compound,
        paymentCalendar=calendar,
        paymentLag=payment_lag,
        applyObservationShift=row.get("observation_shift") == "yes",
        **({"lookbackDays": row["lookback_days"]} if "lookback_days" in row else {}),
    )


def fixed_leg(index, dates, rate_pct, counter, payment_lag):
    lag = {"paymentCalendar": index.fixingCalendar(), "paymentLag": payment_lag}
    return ql.FixedRateLeg(dates, counter, [1.0], [rate_pct / 100], **lag)


def npv(flows, curve):
    return ql.CashFlows.npv(flows, curve, False)
