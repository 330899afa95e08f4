"""Japanese and South African bonds and Australian futures, against their markets' formulas."""

from datetime import date, timedelta

import pytest
import QuantLib as ql
from flat_market import Flat, figures
from markets import TODAY, ZERO_CURVE, bond
from payments import held
from pytest import approx
from quantlib_market import ql_date

USUAL = {"frequency": None, "day_count": None, "notional": 100}
JGB = bond(date(2044, 12, 20), 0.8, convention="JGB", price=80.0) | USUAL
SAGB = bond(date(2040, 1, 31), 9.0, convention="SAGB") | USUAL
FUTURE = bond(date(2035, 6, 16), 6.0, type="bond_future", convention="ASX", notional=1e5)
FUTURE |= {"delivery_date": date(2025, 6, 16), "price": 95.5}


@pytest.mark.parametrize("day_count", [None, "ACT/365F"])
def test_a_japanese_bond_has_a_simple_yield(day_count):
    found = figures(JGB | {"day_count": day_count}, 2.0)
    assert (found["ytm_pct"], found["accrued"]) == approx((2.264376, 0.181918), abs=5e-7)


@pytest.mark.parametrize("redemption", [100.0, 102.0])
@pytest.mark.parametrize("maturity", [date(2025, 6, 20), date(2028, 3, 20), date(2064, 9, 20)])
def test_the_simple_yield_counts_no_leap_days(maturity, redemption):
    row = JGB | {"maturity_date": maturity, "price": 99.0, "redemption_price": redemption}
    counter = ql.Actual365Fixed(ql.Actual365Fixed.NoLeap)
    years = counter.yearFraction(ql_date(TODAY) + 1, ql_date(maturity))
    assert figures(row, 2.0)["ytm_pct"] == approx((0.8 + (redemption - 99) / years) / 0.99)


def test_a_south_african_bond_is_ex_coupon_ten_days_before_it_pays():
    found = figures(SAGB | {"price": 92.42742}, 9.5, date(2025, 7, 17))
    assert found["accrued"] == approx(-0.221918, abs=5e-7)
    assert found["ytm_pct"] == approx(10, abs=5e-6)


def exchange_formula(day, coupons, rate):
    """The all-in price and the accrued interest."""
    last, later = max(c for c in coupons if c <= day), [c for c in coupons if c > day]
    is_cum, v, days = day < later[0] - timedelta(10), 1 / (1 + rate / 2), (later[0] - day).days
    accrued = 9 * ((day - last).days if is_cum else -days) / 365
    count = len(later) - 1
    at_next = 4.5 * is_cum + 4.5 * v * (1 - v**count) / (1 - v) + 100 * v**count
    broken = v ** (days / (later[0] - last).days) if count else 1 / (1 + rate * days / 365)
    return at_next * broken, accrued


@pytest.mark.parametrize("last_year", [2026, 2040])
@pytest.mark.parametrize("today", [date(2025, 7, day) for day in (1, 15, 16, 25, 28, 29)])
def test_prices_follow_the_johannesburg_formula_around_a_coupon(today, last_year):
    coupons = [date(year, month, 31) for year in range(2025, last_year + 1) for month in (1, 7)]
    day = ql.SouthAfrica().advance(ql_date(today), 3, ql.Days).to_date()
    full, accrued = exchange_formula(day, coupons[:-1], 0.1)
    found = figures(SAGB | {"maturity_date": coupons[-2], "price": full - accrued}, 9.5, today)
    assert (found["ytm_pct"], found["accrued"]) == approx((10, accrued), abs=1e-8)


def test_going_ex_coupon_is_no_loss():
    flat = Flat([SAGB | {"spread_bp": 0.0}], 0.0, date(2025, 7, 14))
    assert [flat.value_after(days) for days in (3, 21)] == approx([flat.rows[0]["pv"]] * 2)


def contract_value(quote, periods=20):
    step = (100 - quote) / 200
    v = 1 / (1 + step)
    return 1000 * (3 * (1 - v**periods) / step + 100 * v**periods)


@pytest.mark.parametrize(
    "terms", [{"conversion_factor": 1.0}, {"frequency": None, "day_count": None}]
)
def test_an_australian_future_is_quoted_as_100_less_a_yield(terms):
    assert contract_value(95.5) == approx(111_972.78, abs=0.005)
    assert figures(FUTURE | terms, 4.25)["pv"] == approx(1743.91, abs=0.005)
    assert figures(FUTURE | terms | {"price": 95.702}, 4.25)["pv"] == approx(0, abs=4.5)


@pytest.mark.parametrize("rate_pct", [-0.2, 4.25, 15.0])
def test_without_a_quote_it_is_at_its_fair_one(rate_pct):
    row = FUTURE | {"maturity_date": date(2028, 6, 16)}
    quoted, fair = Flat([row, row | {"price": None}], rate_pct).rows
    assert fair["pv"] == approx(0, abs=1e-6) and fair["dv01"] == approx(quoted["dv01"])
    as_price = row | {"convention": None, "conversion_factor": 1.0}
    as_price["price"] = contract_value(95.5, periods=6) / 1000
    assert quoted["pv"] == approx(figures(as_price, rate_pct)["pv"])


def test_an_option_on_it_is_struck_at_a_quote():
    option = FUTURE | {"type": "future_option", "underlying": "bond_future", "price": None}
    option |= {"expiry_date": date(2025, 6, 13), "option_type": "call", "volatility": "NORMAL"}
    as_price = {"convention": None, "conversion_factor": 1.0}
    rows = [option | {"strike_price": 95.5}]
    rows.append(option | as_price | {"strike_price": contract_value(95.5) / 1000})
    by_quote, by_price = Flat(rows, 4.25).rows
    assert by_quote["pv"] == approx(by_price["pv"]) and 1743 < by_quote["pv"] < 3500


@pytest.mark.parametrize(
    ("terms", "reason"),
    [({"price": 111.97}, "100 less a yield"), ({"conversion_factor": 0.9}, "be 1")],
)
def test_terms_of_another_exchange_are_refused(terms, reason):
    [found] = Flat([FUTURE | terms], 4.25).reasons
    assert reason in found


def test_an_australian_future_without_the_convention_is_a_warning():
    row = FUTURE | {"currency": "AUD", "convention": None, "conversion_factor": 1.0}
    given = {"reporting_currency": "AUD", "curves": {"UST": ZERO_CURVE | {"currency": "AUD"}}}
    [found] = held([row], TODAY, **given).warnings
    assert "set convention to ASX" in found.message
