"""Realised P&L over a horizon in which a right ends a contract."""

from datetime import date

import markets
import numpy as np
import polars as pl
import pytest
import rights
from markets import TODAY
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.schemas.results.pnl import PnlRows
from zinsrisk.schemas.results.result_builder import Results

CALL, END = date(2025, 3, 17), date(2025, 3, 26)
BOND = {
    "type": "callable_bond",
    "rate_pct": 8,
    "frequency": 4,
    "day_count": "30E/360",
    "start_date": date(2020, 3, 17),
    "expiry_date": CALL,
    "maturity_date": date(2040, 3, 17),
}
LOAN = BOND | {"type": "loan"}


def realised(rows, later_pct, **settings):
    """Each row's value today and P&L; rates stay at 3% until the call, and then jump."""
    days = markets.weekdays(330, END)
    rates = np.where(days > np.datetime64(CALL), later_pct, 3.0)[:, None]
    quotes = [
        markets.quotes("EUR", days, rates + 1e-6 * markets.random_walk(330, 0)),
        markets.quotes("V", days, 90.0, kind="volatilities"),
    ]
    book, given = rights.valued(rows, pl.concat(quotes), **settings)
    results = Results()
    add_pnl(results, book, Estimates(book.market, given), 10, to_day(END))
    found = results.frames()[PnlRows].filter(pl.col("desk") != "TOTAL", kind="realised")
    return book.revaluation.values, found.sort("desk")["pnl"].to_numpy()


@pytest.mark.parametrize(
    ("row", "cash"),
    [
        (BOND, 1_020_000),
        (BOND | {"strike_price": 102}, 1_040_000),
        (BOND | {"exercise": "bermudan"}, 1_020_000),
        (BOND | {"exercise": "bermudan", "notice_days": 3}, 1_020_000),
        (BOND | {"exercise": "bermudan", "notice_days": 5, "notional": -1e6}, -1_020_000),
        (BOND | {"exercise": "bermudan", "price": 100, "settlement_days": 2}, 1_020_000),
        (BOND | {"option_type": "put", "rate_pct": 1}, 1_002_500),
        (BOND | {"maturity_date": date(2040, 4, 17), "start_date": None}, 1e6 + 80_000 / 6),
        (LOAN, 1_020_000),
        (LOAN | {"amortisation": "annuity", "notional": 1e7}, 10_200_000),
        (LOAN | {"type": "deposit", "rate_pct": 0.4, "notional": -1e6}, -1_001_000),
    ],
)
@pytest.mark.parametrize("later_pct", [1, 12])
def test_after_a_call_or_a_put_a_position_is_cash(row, cash, later_pct):
    value, pnl = realised([row], later_pct)
    assert value + pnl == pytest.approx([cash], abs=1e-4)


def test_a_call_on_the_forecast_date_is_cash_too():
    row = BOND | {"expiry_date": TODAY, "maturity_date": date(2040, 3, 12), "start_date": None}
    value, pnl = realised([row, row | {"exercise": "bermudan"}, row | {"type": "loan"}], 12)
    assert value == pytest.approx([1e6] * 3, abs=20) and value + pnl == pytest.approx([1e6] * 3)


def test_an_exercised_swaption_is_cash():
    terms = {"type": "swaption", "option_type": "receiver", "strike_pct": 8, "rate_pct": None}
    rows = [BOND | terms | {"start_date": CALL, "exercise": of} for of in ("european", "bermudan")]
    (_, low), (value, high) = realised(rows, 1), realised(rows, 12)
    assert low == pytest.approx(high, abs=1e-6) and (np.abs(high) < 1e-3 * value).all()


def test_a_bond_that_is_not_called_keeps_its_risk():
    row = BOND | {"rate_pct": 1}
    plain = row | {"type": "bond", "expiry_date": None, "volatility": None}
    _, (pnl, of_plain) = realised([row, plain], 5)
    assert pnl == pytest.approx(of_plain) and pnl < -100_000


def test_a_call_that_is_announced_but_not_yet_paid_is_a_short_bond():
    dates = {"expiry_date": date(2025, 6, 17), "notice_days": 92}
    plain = {"type": "bond", "expiry_date": None, "volatility": None}
    value, pnl = realised([BOND | dates, BOND | plain | {"maturity_date": date(2025, 6, 17)}], 12)
    assert (value + pnl)[0] == pytest.approx((value + pnl)[1], abs=1e-4)


def test_only_the_share_that_a_product_exercises_is_repaid():
    plain = LOAN | {"expiry_date": None, "volatility": None}
    value, pnl = realised([LOAN | {"product": "some"}, plain], 12, products=rights.PRODUCTS)
    assert (value + pnl)[0] == pytest.approx(0.6 * 1_020_000 + 0.4 * (value + pnl)[1])
