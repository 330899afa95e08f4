"""Random rights with several dates, in random markets from -1% to 15%. All are synthetic."""

from dataclasses import replace
from datetime import date, timedelta
from random import Random
from typing import NamedTuple

import markets
import numpy as np
import option_market as euro
import polars as pl
from markets import TENORS, TODAY, ZERO_CURVE
from payments import months_after
from slow_rights import Contract
from zinsrisk.analytics.banking.shocks import BaselShocks
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pricers.bermudan.pooled import PooledRights
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.analytics.valuation import value_book

SETTINGS = euro.settings(ZERO_CURVE | {"currency": "EUR"})
FLAT_DAY = date(2023, 3, 1)
MORTGAGE_2051 = {
    "type": "loan",
    "frequency": 12,
    "day_count": "30E/360",
    "amortisation": "annuity",
    "start_date": date(2021, 3, 1),
    "maturity_date": date(2051, 3, 1),
    "expiry_date": date(2023, 4, 1),
}
_YEARS = np.array([*map(markets.tenor_years, TENORS)])


def random_curve(draw):
    """Zero rates in percent at `TENORS`: flat, steep or inverted, with long rates up to 15%."""
    long = draw.choice([draw.uniform(-1, 15), draw.uniform(0, 6)])
    short = np.clip(long + draw.choice([0, draw.uniform(-4, 4)]), -1, 15)
    return long + (short - long) * np.exp(-_YEARS / draw.uniform(2, 8))


def random_contract(draw, market_pct, most_periods=480):
    """It starts within the last month, and its coupon is near the market's or far from it."""
    frequency = draw.choice([1, 2, 4, 12])
    years = min(draw.choice([5, 15, 30, 40, 40]), most_periods // frequency)
    rate = round(max(market_pct + draw.gauss(0, draw.choice([0.5, 2, 6])), 0.1), 2)
    amortisation = draw.choice(["bullet", "linear", "annuity"])
    step = 0 if amortisation == "annuity" else draw.choice([0, 0, 0.1])
    count = years * frequency
    return Contract(
        start=date(2025, 2, draw.randint(13, 27)),
        frequency=frequency,
        rates_pct=tuple(round(rate + step * (n // frequency), 4) for n in range(count)),
        calls=range(draw.choice([1, draw.randint(1, count // 2)]), count),
        amortisation=amortisation,
        is_put=draw.random() < 0.4,
    )


def quotes(zero_pct, volatilities, today=TODAY, days=1):
    """With more `days`, rates and volatilities wander towards today's."""
    dates = markets.weekdays(days, today)
    volatilities = volatilities if isinstance(volatilities, dict) else {"1Y": volatilities}
    moves = np.exp(markets.random_walk(days, 0, 0.012, 1, ("1Y",)))
    values = moves * [*volatilities.values()]
    return pl.concat(
        [
            markets.quotes("EUR", dates, zero_pct + markets.random_walk(days, 0, 0.06)),
            markets.quotes("V", dates, values, tuple(volatilities), "volatilities"),
        ]
    )


def on_own_desks(rows, notional=1e6):
    usual = {"currency": "EUR", "volatility": "V", "notional": notional}
    return [usual | {"desk": f"D{number:04}"} | row for number, row in enumerate(rows)]


def valued(rows, market_quotes, today=TODAY, notional=1e6, **settings):
    """The valued book, with one group for each row, and the settings."""
    given = markets.parameters(**SETTINGS | settings)
    market = Market.of(MarketHistory(given, market_quotes), to_day(today))
    holdings = prepare(markets.positions(*on_own_desks(rows, notional), as_of=today), given)
    book = value_book(holdings.book, market, given)
    reasons = holdings.rejections(book.rejections)["reason"].to_list()
    assert not reasons, "; ".join(reasons)
    return book, given


def after(market, moves):
    """The market itself under one scenario, for full repricing."""
    rates, logs = (moves[of] for of in market.factors.series[:2])
    level = market.levels[1]
    shifted = market.with_rate_shifts([TermStructure(market.knots[0], rates)])
    return shifted.with_levels({1: replace(level, values=level.values * np.exp(logs))})


PRODUCTS = {
    "all": {},
    "some": {"exercised_pct": 60},
    "slow": {"prepayment_pct": 4},
    "fast": {"prepayment_pct": 15, "exercised_pct": 90},
    "fastest": {"prepayment_pct": 35},
}


def random_mortgage(draw, market_pct):
    """A loan or a deposit with a right to repay, of the kind that is pooled if it is small."""
    frequency, years = draw.choice([12, 12, 12, 4, 6]), draw.choice([3, 10, 15, 20, 30, 40])
    age_months = draw.randint(1, min(12 * years - 12, 150))
    start = months_after(TODAY.replace(day=draw.randint(1, 28)), -age_months)
    left_months = 12 * years - age_months
    wait_months = draw.choice([0, draw.randint(1, 12), *[draw.randint(1, left_months - 1)] * 2])
    first = months_after(start, age_months + min(wait_months, left_months - 1))
    rate = market_pct + draw.gauss(0.3, draw.choice([0.5, 1.5, 4]))
    row = {
        "type": draw.choice(["loan"] * 5 + ["deposit"]),
        "product": draw.choice(["all", "all", *PRODUCTS]),
        "rate_pct": round(max(rate, 0.1), 2),
        "frequency": frequency,
        "day_count": draw.choice(["30E/360", "30E/360", "ACT/360", "ACT/365F"]),
        "start_date": start,
        "maturity_date": months_after(start, 12 * years),
        "expiry_date": first + timedelta(draw.choice([0, 0, 0, 14])),
        "notice_days": draw.choice([0, 0, 30, 91, 182]),
    }
    repayments = [
        {"amortisation": "annuity"},
        {"amortisation": "annuity", "initial_repayment_pct": draw.uniform(1, 5)},
        {"amortisation": "annuity", "initial_repayment_pct": draw.uniform(1, 3)},
        {"amortisation": "linear"},
        {},
    ]
    extras = [
        {"spread_bp": draw.uniform(20, 250)},
        {"calendar": "TARGET", "roll": "modified_following"},
        {"capitalise_until": months_after(start, age_months + left_months // 4)},
        *[{}] * 6,
    ]
    return row | draw.choice(repayments) | draw.choice(extras)


FIGURES = ("pv", "dv01", "zp", "shocks")


def figures_of(rows, market_quotes, notional, scenarios=2000):
    """Per unit of each row: its value, DV01, ZP, and P&L [row, shock] in Basel's and two more."""
    book, given = valued(rows, market_quotes, notional=notional, products=PRODUCTS)
    market, revaluation = book.market, book.revaluation
    days = np.arange(0, 16_000, 30)
    shifts = [
        *BaselShocks(market, given.irrbb).shifts(0 * days, days),
        *([[-0.01], [0.04]] + 0 * days),
    ]
    shocked = (market.with_rate_shifts([TermStructure(days, of)]) for of in shifts)
    shocks = np.array([book.ladder.values(of) - revaluation.values for of in shocked]).T
    zp = -np.quantile(revaluation.pnl(monthly_moves(market, given, scenarios)), 0.05, axis=0)
    found = revaluation.values, revaluation.dv01, zp, shocks
    return {name: of / notional for name, of in zip(FIGURES, found, strict=True)}, book


def monthly_moves(market, given, count):
    """Normal moves of the factors over 21 days, as the history suggests them."""
    root = np.sqrt(21) * Estimates(market, given).root
    return np.random.default_rng(0).standard_normal((count, root.shape[1])) @ root.T


def random_volatilities(draw, lowest_bp=30):
    """Flat, or a cube with a smile."""
    level = draw.choice([lowest_bp, draw.uniform(lowest_bp, 120), draw.uniform(lowest_bp, 200)])
    cube = {label: of * max(level, 1.7 * lowest_bp) / 92 for label, of in euro.cube().items()}
    return draw.choice([{"1Y": level}, cube])


TOLERANCES = {"pv": (0, 1e-3), "dv01": (0.03, 5e-6), "zp": (0.03, 3e-4), "shocks": (0.03, 1.5e-3)}
"""As docs/methods/options.md states them: a share of the figure, or else of the balance."""


class Comparison(NamedTuple):
    rows: list[dict]
    is_pooled: np.ndarray
    pooled: dict[str, np.ndarray]
    alone: dict[str, np.ndarray]

    def misses(self, tolerances=TOLERANCES):
        """Each row's difference in each figure, in units of its tolerance."""
        found = {}
        for name, (relative, absolute) in tolerances.items():
            allowed = np.maximum(relative * np.abs(self.alone[name]), absolute)
            misses = np.abs(self.pooled[name] - self.alone[name]) / allowed
            found[name] = misses.reshape(len(self.rows), -1).max(axis=1)
        return found


def compare_pooling(seed, count):
    """Value random loans in a random market, once below the limit for pooling and once above."""
    draw = Random(seed)
    zero_pct, volatilities = random_curve(draw), random_volatilities(draw)
    rows = [random_mortgage(draw, zero_pct[-3]) for _ in range(count)]
    market_quotes = quotes(zero_pct, volatilities, days=320)
    (pooled, book), (alone, _) = (figures_of(rows, market_quotes, of) for of in (1e6, 1e7))
    owners = [of.owner for of in book.ladder.pricers if isinstance(of, PooledRights)]
    return Comparison(rows, np.isin(np.arange(count), owners), pooled, alone)
