"""Basel's shocks, their aggregation and the outlier tests."""

from datetime import date

import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from banks import PRODUCTS, bank, cash, column, flat, floater, loan, standing, total
from markets import TODAY, ZERO_CURVE, figure, parameters, quotes
from pytest import approx
from zinsrisk.analytics.banking.shocks import BaselShocks
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market


def shocks(years, parallel=200, short=300, long=225):
    s, l = short * np.exp(-years / 4), long * (1 - np.exp(-years / 4))  # noqa: E741
    return np.array([parallel, -parallel, -0.65 * s + 0.9 * l, 0.8 * s - 0.6 * l, s, -s]) / 1e4


def in_two_currencies(rows, other="EUR", **irrbb):
    curves = {"UST": ZERO_CURVE, "X": ZERO_CURVE | {"currency": other}}
    market = [flat(), quotes("X", TODAY, 3.0), quotes("USD", TODAY, 1.25, ("1D",), "fx")]
    market += [quotes("NOK", TODAY, 10, ("1D",), "fx")]
    return bank(rows, pl.concat(market), curves=curves, irrbb=irrbb)


def test_basels_example():
    given = parameters(irrbb={"shocks_bp": {"USD": {"parallel": 100, "short": 100, "long": 100}}})
    market = Market.of(MarketHistory(given, flat()), to_day(TODAY))
    shifts = (
        BaselShocks(market, given.irrbb).shifts(np.array([0]), np.array([3.5 * 365]))[:, 0] * 1e4
    )
    assert shifts == approx([100, -100, 25.4, -1.6, 41.7, -41.7], abs=0.05)


@pytest.mark.parametrize(("calibration", "long"), [("d578", 225), ("d368", 150)])
def test_each_payment_is_shocked_at_its_own_date(calibration, long):
    rows = [cash(date(2031, 8, 5), 1000), cash("1Y", 77) | {"book": "trading"}]
    tables = bank([*rows, standing("equity", -500)], flat(), irrbb={"calibration": calibration})
    years = (date(2031, 8, 5) - TODAY).days / 365
    expected = 1000 * np.exp(-0.03 * years) * np.expm1(-shocks(years, long=long) * years)
    assert column(tables, "irrbb", "delta_eve") == approx(expected)
    assert column(tables, "irrbb", "delta_nii") == [0, 0, None, None, None, None]
    assert "outlier_tests" not in tables
    assert tables["findings"]["check_name"].to_list() == ["short_history"]


def test_a_floater_on_a_second_curve_is_revalued():
    curves = {"UST": ZERO_CURVE | {"default": True}, "IBOR": ZERO_CURVE}
    rows = [floater(forward_curve="IBOR", fixing_pct=4.0)]
    now, up = (
        bank(rows, pl.concat([flat(3.0 + move), quotes("IBOR", TODAY, 4.0 + move)]), curves=curves)
        for move in (0, 2)
    )
    assert column(now, "irrbb", "delta_eve")[0] == approx(figure(up, "pv") - figure(now, "pv"))


@pytest.mark.parametrize("rise_pct", [0, 25])
def test_options_are_revalued(rise_pct):
    market = pl.concat([flat(), quotes("V", TODAY, 80, kind="volatilities")])
    option = loan("3Y", None, type="swaption", expiry_date="2Y", strike_pct=3.0, volatility="V")
    tables = bank(
        [option | {"option_type": "payer"}],
        market,
        volatilities={"V": {"currency": "USD", "quote": "normal"}},
        irrbb={"volatility_rise_pct": rise_pct},
    )

    def value(first, second, volatility):
        start, end = np.exp(-2 * (0.03 + first)), np.exp(-1096 / 365 * (0.03 + second))
        deviation = volatility * np.sqrt(2)
        return 1e6 * ql.bachelierBlackFormula(ql.Option.Call, 0.03, start / end - 1, deviation, end)

    moves = zip(shocks(2), shocks(1096 / 365), strict=True)
    expected = [value(*move, 0.008 * (1 + rise_pct / 100)) - value(0, 0, 0.008) for move in moves]
    assert column(tables, "irrbb", "delta_eve") == approx(expected)


@pytest.mark.parametrize(
    ("product", "setting", "multipliers"),
    [
        ("mortgage", "prepayment_pct", (0.8, 1.2, 0.8, 1.2, 0.8, 1.2)),
        ("term", "early_withdrawal_pct", (1.2, 0.8, 0.8, 1.2, 1.2, 0.8)),
    ],
)
def test_behaviour_is_scaled_by_scenario(product, setting, multipliers):
    rows, years = [loan("3Y", 5.0, product=product)], np.array([1, 2, 1096 / 365])
    tables = bank(rows, flat())
    pillars, moves = ("1D", "1Y", "2Y", "3Y"), np.array([shocks(t) for t in (1 / 365, *years)])
    for number, multiplier in enumerate(multipliers):
        market = quotes("UST", TODAY, 3 + 100 * moves[:, number], pillars)
        shocked = bank(rows, market, products={product: {setting: 10 * multiplier}})
        change = figure(shocked, "pv") - figure(tables, "pv")
        assert column(tables, "irrbb", "delta_eve")[number] == approx(change)


def test_income_follows_the_scaled_behaviour():
    rows = [loan("3Y", "par", -1e6, product="term", day_count="ACT/ACT ICMA")]
    changes = column(bank(rows, flat(), products=PRODUCTS), "irrbb", "delta_nii")[:2]
    assert changes == approx(np.array([-0.12, 0.08]) * 2e4 * 364 / 365, 1e-3)


@pytest.mark.parametrize(("rules", "weight"), [("basel", 0), ("eu", 0.5)])
def test_gains_in_another_currency_count_half_or_not_at_all(rules, weight):
    rows = [cash("2Y", 1000), cash("2Y", -400) | {"currency": "EUR"}]
    tables = in_two_currencies(rows, rules=rules, tier1_capital=200)
    value = np.exp(-0.06)
    dollar = 1000 * value * np.expm1(-2 * shocks(2))
    sizes = (200, 250, 100) if rules == "eu" else (225, 350, 200)
    euro = -500 * value * np.expm1(-2 * shocks(2, *sizes))
    assert column(tables, "irrbb", "delta_eve", currency="EUR") == approx(euro)
    row = total(tables, "outlier_tests", test="eve")
    assert row["loss"] == approx(-dollar[0] - weight * euro[0])
    assert (row["scenario"], row["threshold_pct"]) == ("parallel_up", 15)
    assert row["loss_pct"] == approx(row["loss"] / 2)


def test_the_principal_of_an_fx_forward_is_no_closing_result():
    forward = {"type": "fx_forward", "currency": "EUR", "maturity_date": "6M", "strike_price": 1.2}
    tables = in_two_currencies([forward])
    assert column(tables, "mismatches", "closing_result") == [0, 0]
    assert column(tables, "mismatches", "mismatch") == [None, None]


def test_a_bond_future_keeps_both_sides_on_its_day_of_delivery():
    future = loan("10Y", 4.0) | {"type": "bond_future", "conversion_factor": 0.8}
    future |= {"delivery_date": TODAY, "maturity_date": TODAY.replace(year=2034)}
    tables = bank([future], flat())
    assert column(tables, "irrbb", "delta_nii")[0] == approx(-1.25e6 * 0.02 * 364 / 365, 0.02)


def test_an_fx_forward_is_shocked_in_both_its_currencies():
    forward = {"type": "fx_forward", "currency": "EUR", "maturity_date": "6M", "strike_price": 1.2}
    legs = [cash("6M", 1e6) | {"currency": "EUR"}, cash("6M", -1.2e6)]
    found, expected = (in_two_currencies(rows) for rows in ([forward], legs))
    for name in ("delta_eve", "delta_nii"):
        assert column(found, "irrbb", name) == approx(column(expected, "irrbb", name))


def test_an_fx_option_without_a_delta_is_shocked_in_both_its_currencies():
    option = {"type": "fx_option", "currency": "EUR", "expiry_date": "2Y", "strike_price": 1.3}
    option |= {"option_type": "call", "volatility": "V"}
    market = [flat(3.0), quotes("X", TODAY, 3.0), quotes("USD", TODAY, 1.25, ("1D",), "fx")]
    found = bank(
        [option],
        pl.concat([*market, quotes("V", TODAY, 0.01, ("1Y",), "volatilities")]),
        curves={"UST": ZERO_CURVE, "X": ZERO_CURVE | {"currency": "EUR"}},
        volatilities={"V": {"currency": "USD", "quote": "lognormal"}},
    )["irrbb"].filter(desk="TOTAL", currency="USD", scenario="parallel_up")
    gain = 1e6 * (1.25 * np.exp(-0.03 * 2) - 1.3 * np.exp(-0.05 * 2))
    assert found["delta_eve"].item() == approx(gain, rel=0.01)


@pytest.mark.parametrize(("rate_pct", "fall_pct"), [(3.0, 2.0), (0.0, 1.44), (-2.0, 0.0)])
def test_the_eu_floor(rate_pct, fall_pct):
    tables = bank([cash("2Y", 1000)], flat(rate_pct), irrbb={"rules": "eu"})
    expected = 1000 * np.exp(-rate_pct / 50) * np.expm1(fall_pct / 50)
    assert total(tables, "irrbb", scenario="parallel_down")["delta_eve"] == approx(expected)


def test_a_currency_without_sizes_is_named_and_leaves_no_total():
    rows = [cash("2Y", 1000), cash("2Y", 400) | {"currency": "NOK", "desk": "North"}]
    tables = in_two_currencies(rows, "NOK", tier1_capital=200)
    assert total(tables, "outlier_tests", test="eve")["loss"] is None
    assert tables["banking"].filter(desk="Desk")["eve_loss"][0] > 0
    assert tables["lacking"].select("position_id", "figure").rows() == [("P1", "irrbb")]
    assert (
        "[irrbb.shocks_bp.NOK]"
        in tables["findings"].filter(check_name="no_shock_sizes")["message"][0]
    )
    sizes = {"NOK": {"parallel": 200, "short": 300, "long": 150}}
    assert total(in_two_currencies(rows, "NOK", shocks_bp=sizes), "banking")["eve_loss"] > 0
