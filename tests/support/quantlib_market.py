"""A synthetic market of two currencies, for the engine as quotes and for QuantLib as curves."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache

import markets
import numpy as np
import polars as pl
import QuantLib as ql
from markets import TENORS, TODAY, ZERO_CURVE
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.positions import position_rows
from zinsrisk.analytics.valuation import value_book

CURVES = {
    "UST": ZERO_CURVE | {"default": True},
    "BANK": ZERO_CURVE,
    "EUR": ZERO_CURVE | {"currency": "EUR"},
}
VOLATILITIES = {
    "NORMAL": {"currency": "USD", "quote": "normal"},
    "SHIFTED": {"currency": "USD", "quote": "lognormal", "shift_pct": 3},
    "PRICE": {"currency": "USD", "quote": "lognormal"},
    "EUR_NORMAL": {"currency": "EUR", "quote": "normal"},
    "EUR_SHIFTED": {"currency": "EUR", "quote": "lognormal", "shift_pct": 3},
}
SETTINGS = {"curves": CURVES, "volatilities": VOLATILITIES}
DATES = markets.weekdays(330, TODAY + timedelta(70)).tolist()

_SLOPE = np.linspace(0, 1, len(TENORS)) ** 2
_LEVELS = {"UST": 3.5, "BANK": 4.0, "EUR": -0.8, "NORMAL": 90, "SHIFTED": 15, "PRICE": 8}
_LEVELS |= {"EUR_NORMAL": 60, "EUR_SHIFTED": 25, "USD": 1.1}


def _path(seed, name, level):
    walk = markets.random_walk(len(DATES), 0, 0.03, seed)
    walk -= walk[DATES.index(TODAY)]
    return level + _SLOPE + walk if name in CURVES else level * np.exp((walk - _SLOPE) / 5)


_PATHS = {name: _path(seed, name, _LEVELS[name]) for seed, name in enumerate(_LEVELS)}


def fixing_pct(curve, months, day):
    """The published index; `months` is 0 for the overnight rate."""
    return _LEVELS[curve] + 0.01 * months + 0.3 * np.sin(day.toordinal() / 9)


@cache
def all_quotes():
    frames = [markets.quotes(name, DATES, _PATHS[name]) for name in CURVES]
    frames += [markets.quotes(n, DATES, _PATHS[n], kind="volatilities") for n in VOLATILITIES]
    frames.append(markets.quotes("USD", DATES, _PATHS["USD"][:, :1], ("1D",), "fx"))
    every_day = [DATES[-1] - timedelta(back) for back in range(900)]
    for name in CURVES:
        terms = [[fixing_pct(name, months, day) for months in (1, 3, 6, 12)] for day in every_day]
        frames.append(markets.quotes(name, every_day, terms, ("1M", "3M", "6M", "1Y"), "fixings"))
        open_days = [day for day in every_day if day.weekday() < 5]
        nights = [[fixing_pct(name, 0, day)] for day in open_days]
        frames.append(markets.quotes(name, open_days, nights, ("1D",), "fixings"))
    return pl.concat(frames)


@cache
def history():
    return MarketHistory(markets.parameters(**SETTINGS), all_quotes())


def engine(rows, today=TODAY, as_of=None):
    """The valued book, and its table of positions. None may be rejected."""
    settings = markets.parameters(**SETTINGS)
    holdings = prepare(markets.positions(*rows, as_of=as_of or today), settings)
    valued = value_book(holdings.book, Market.of(history(), to_day(today)), settings)
    rejected = holdings.rejections(valued.rejections)
    assert rejected.is_empty(), rejected.rows()
    return valued, position_rows(holdings, valued, None).sort("line")


def ql_date(day):
    return ql.Date(day.day, day.month, day.year)


@dataclass(frozen=True)
class World:
    """Quotes by series at `TENORS`, as QuantLib sees them on `today`."""

    today: date
    quotes: dict
    quoted_on: date
    """The pillars lie as many days ahead as they did on this date."""
    log_volatility_moves: dict

    @classmethod
    def on(cls, day):
        row = np.searchsorted(DATES, day, side="right") - 1
        return cls(day, {name: path[row] for name, path in _PATHS.items()}, DATES[row], {})

    def rolled(self, day):
        return replace(self, today=day)

    def moved(self, moves):
        """After one scenario: rate moves by curve, then log moves of volatilities, then of FX."""
        *blocks, fx = np.split(moves, np.arange(len(TENORS), len(moves), len(TENORS)))
        quotes = {n: self.quotes[n] + 100 * move for n, move in zip(CURVES, blocks, strict=False)}
        quotes["USD"] = self.quotes["USD"] * np.exp(fx)
        logs = dict(zip(VOLATILITIES, blocks[len(CURVES) :], strict=True))
        return replace(self, quotes=self.quotes | quotes, log_volatility_moves=logs)

    def parallel(self, shift):
        quotes = {name: self.quotes[name] + 100 * shift for name in CURVES}
        return replace(self, quotes=self.quotes | quotes)

    def curve(self, name, spread=0.0):
        days, rates = [0, *_offsets(self.quoted_on), 40_000], self.quotes[name] / 100 + spread
        dates = [ql_date(self.today) + day for day in days]
        curve = ql.ZeroCurve(dates, [rates[0], *rates, rates[-1]], ql.Actual365Fixed())
        return ql.YieldTermStructureHandle(curve)

    def volatility(self, name, expiry):
        days = expiry - ql_date(self.today)
        quote = np.interp(days, _offsets(self.quoted_on), self.quotes[name])
        if name in self.log_volatility_moves:
            quote *= np.exp(np.interp(days, _offsets(self.today), self.log_volatility_moves[name]))
        return float(quote) / (1e4 if VOLATILITIES[name]["quote"] == "normal" else 100)

    def fx(self, currency):
        return 1.0 if currency == "USD" else float(self.quotes["USD"][0])


@cache
def _offsets(day):
    return [ql_date(day) + ql.Period(tenor) - ql_date(day) for tenor in TENORS]
