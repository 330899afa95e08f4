"""The EU's outlier test discounts what each position pays on its currency's risk-free curve."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from banks import YEARLY
from markets import ZERO_CURVE, bond, figure, measure, quotes
from payments import months_after
from pydantic import ValidationError
from pytest import approx
from scipy import optimize, stats

TODAY = date(2023, 3, 1)
QUICK = {"zp": {"scenarios": 200, "models": ["pca"]}, "var": {"models": ["delta_normal"]}}
EURO = ZERO_CURVE | {"currency": "EUR"}
CURVES = {
    "UST": ZERO_CURVE | {"default": True},
    "BAA": {"currency": "USD", "quote": "spread", "base": "UST"},
    "JUNK": ZERO_CURVE | {"credit": True},
    "IBOR": ZERO_CURVE,
    "TIPS": ZERO_CURVE | {"real": True},
}
RATES_PCT = {"UST": 3.0, "BAA": 2.0, "JUNK": 5.0, "IBOR": 3.5, "TIPS": 1.0}
BOND = bond(date(2033, 3, 1), 5.0, notional=1e8) | YEARLY
CALLABLE = BOND | {"type": "callable_bond", "expiry_date": date(2026, 3, 1), "volatility": "V"}
MORTGAGE = BOND | {"type": "loan", "frequency": 12, "amortisation": "annuity", "notional": 1e6}
MORTGAGE |= {"maturity_date": date(2043, 3, 1), "expiry_date": date(2026, 3, 1), "volatility": "V"}
YEARS = np.array([(date(2024 + n, 3, 1) - TODAY).days / 365 for n in range(10)])
PAYMENTS = 1e8 * np.array([0.05] * 9 + [1.05])
POOLING_ERROR = 0.002
"""Of the balance, in a shock."""
WAYS_TO_200_BP = [{"spread_bp": 200.0}, {"curve": "BAA"}, {"curve": "JUNK"}]


def tables(rows, rates_pct=RATES_PCT, volatility_bp=90.0, more=(), curves=CURVES, **given):
    market = [quotes(name, TODAY, rate) for name, rate in rates_pct.items()]
    market.append(quotes("V", TODAY, volatility_bp, kind="volatilities"))
    usual = {"curves": curves, "irrbb": {"rules": "eu"}}
    usual["volatilities"] = {"V": {"currency": "USD", "quote": "normal"}}
    found = measure(rows, pl.concat([*market, *more]), TODAY, **QUICK | usual | given)
    assert "rejections" not in found
    return found


def changes(row, **given):
    return tables([row], **given)["irrbb"].filter(desk="TOTAL")["delta_eve"].to_numpy()


def value(payments, rate):
    return payments @ np.exp(-rate * YEARS[: len(payments)])


def warnings(found):
    return found["findings"].filter(check_name="eu_rules").select("desk", "message").rows()


@pytest.mark.parametrize("spread", [*WAYS_TO_200_BP, {"price": 99.0}, {"curve": "IBOR"}], ids=str)
def test_a_bond_is_discounted_without_its_spread(spread):
    expected = [value(PAYMENTS, 0.03 + move) - value(PAYMENTS, 0.03) for move in (0.02, -0.02)]
    assert changes(BOND | spread)[:2] == approx(expected)
    assert expected[0] == approx(-17.62e6, abs=5e3)


def test_basels_rules_keep_the_spread_and_no_other_figure_loses_it():
    row = BOND | {"spread_bp": 200.0}
    basel, eu = tables([row], irrbb={}), tables([row])
    assert basel["irrbb"]["delta_eve"][0] == approx(-14.66e6, abs=5e3)
    assert eu["desks"].select("pv", "dv01").equals(basel["desks"].select("pv", "dv01"))
    assert [of["irrbb_rules"]["discount_curve"][0] for of in (basel, eu)] == [None, "UST"]
    assert warnings(eu) == []


FLOATER = {"type": "floater", "maturity_date": date(2031, 3, 1), "frequency": 4, "margin_bp": 250.0}
FLOATER |= {"day_count": "ACT/360", "fixing_pct": 3.4, "forward_curve": "IBOR"}
SWAPTION = {"type": "swaption", "expiry_date": date(2025, 3, 1), "strike_pct": 3.5}
SWAPTION |= {"option_type": "payer", "volatility": "V", "forward_curve": "IBOR", "rate_pct": None}


@pytest.mark.parametrize(
    ("row", "spread"),
    [
        (FLOATER, {"price": 90.0}),
        (FLOATER, {"curve": "IBOR"}),
        (FLOATER | {"cap_pct": 6.0, "volatility": "V"}, {"curve": "IBOR", "spread_bp": 300.0}),
        (BOND | {"type": "swap", "fixing_pct": 3.0, "forward_curve": "IBOR"}, {"curve": "JUNK"}),
        (BOND | SWAPTION, {"curve": "JUNK"}),
        (BOND | SWAPTION | {"exercise": "bermudan"}, {"curve": "JUNK"}),
        (BOND | {"type": "loan", "product": "prepaid"}, {"curve": "BAA", "spread_bp": 100.0}),
        (BOND | {"type": "deposit", "product": "withdrawn"}, {"spread_bp": -100.0}),
        (BOND | {"type": "inflation_bond", "index_ratio": 1.2}, {"price": 110.0}),
        (BOND | {"convention": "BUND"}, {"price": 80.0}),
    ],
    ids=lambda terms: terms.get("type", ""),
)
def test_a_spread_changes_nothing_where_it_changes_no_payment(row, spread):
    products = {"prepaid": {"prepayment_pct": 10}, "withdrawn": {"early_withdrawal_pct": 10}}
    without = changes(row, products=products, irrbb={"calibration": "eu"})
    assert changes(row | spread, products=products) == approx(without)
    with_spread = changes(row | spread, products=products, irrbb={"calibration": "eu"})
    assert with_spread != approx(without, rel=1e-3)


def test_a_par_coupon_keeps_the_spread_that_it_was_set_with():
    row = BOND | {"rate_pct": "par", "spread_bp": 200.0}
    rate_pct = tables([row])["positions"]["rate_pct"][0]
    assert rate_pct > 5 and changes(row) == approx(changes(BOND | {"rate_pct": rate_pct}))


def test_a_bond_future_follows_its_deliverables_own_curve():
    future = BOND | {"type": "bond_future", "conversion_factor": 0.9, "curve": "IBOR"}
    future |= {"delivery_date": date(2023, 6, 12)}
    assert changes(future) == approx(changes(future, irrbb={"calibration": "eu"}))


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
@pytest.mark.parametrize("spread", [{"spread_bp": 250.0}, {"curve": "BAA", "spread_bp": 50.0}])
def test_the_issuer_calls_at_its_own_spread(exercise, spread):
    """At 5.5% the bond is not called, although it would be at the risk-free 3%."""
    today, called = value(PAYMENTS, 0.03), 1e8 * np.array([0.05, 0.05, 1.05])
    expected = [value(PAYMENTS, 0.05) - today, value(called, 0.01) - today]
    row = CALLABLE | spread | {"exercise": exercise}
    assert changes(row, volatility_bp=1.0)[:2] == approx(expected, rel=1e-4)


def callable_value(rate, spread, volatility):
    """The risk-free value, if all rates move alike and the issuer calls at its own spread."""
    later, deviation = YEARS[3:] - YEARS[2], volatility * np.sqrt(YEARS[2])

    def remainder(move, rate):
        return PAYMENTS[3:] @ np.exp(-(rate + move) * later - (deviation * later) ** 2 / 2)

    boundary = optimize.brentq(lambda move: remainder(move, rate + spread) - 1e8, -1, 1)
    kept = PAYMENTS[3:] * stats.norm.sf(boundary / deviation + deviation * later)
    at_call = 1e8 * stats.norm.cdf(boundary / deviation)
    return value(np.concatenate([PAYMENTS[:3] + np.array([0, 0, at_call]), kept]), rate)


@pytest.mark.parametrize("notice", [{}, {"notice_days": 1}], ids=["formula", "lattice"])
@pytest.mark.parametrize("spread", WAYS_TO_200_BP, ids=str)
def test_a_call_at_the_money_agrees_with_a_closed_form(spread, notice):
    # The quoted volatility is that of a yearly rate near 5%.
    today, *shocked = (callable_value(rate, 0.02, 0.009 / 1.05) for rate in (0.03, 0.05, 0.01))
    found = changes(CALLABLE | spread | notice)[:2]
    assert found == approx(np.array(shocked) - today, rel=0.015)


def mortgage_value(rate, spread, coupon, volatility=0.009, months=240, first_month=36):
    """The risk-free value of one unit, by backward induction on a grid in Ho and Lee's model.

    `own` is the value at the borrower's spread, which decides; `free` follows that decision.
    """
    moves, monthly = np.linspace(-0.2, 0.2, 2001), coupon / 12
    kernel = stats.norm.pdf(moves[:, None], moves, volatility / np.sqrt(12))
    kernel /= kernel.sum(axis=1, keepdims=True)
    instalment = monthly / (1 - (1 + monthly) ** -months)
    own = free = np.zeros(len(moves))
    for month in reversed(range(months)):
        half = np.exp(-(rate + moves + (volatility * (month + 0.5) / 12) ** 2 / 2) / 24)
        own, free = (half * (kernel @ (half * (later + instalment))) for later in (own, free))
        own *= np.exp(-spread / 12)
        if month >= first_month:
            balance = instalment * (1 - (1 + monthly) ** (month - months)) / monthly
            repaid = np.clip(0.5 + (own - balance) / np.abs(np.gradient(own)).clip(1e-12), 0, 1)
            own, free = np.minimum(own, balance), free + repaid * (balance - free)
    return free[len(moves) // 2]


@pytest.mark.parametrize(
    ("coupon_pct", "spread_bp", "notional"),
    [(5.0, 200.0, 1e6), (5.0, 200.0, 1e7), (7.0, 500.0, 1e6), (7.0, 500.0, 1e7)],
)
def test_a_right_to_repay_agrees_with_backward_induction(coupon_pct, spread_bp, notional):
    row = MORTGAGE | {"rate_pct": coupon_pct, "spread_bp": spread_bp, "notional": notional}
    series = {"V": {"currency": "USD", "quote": "normal", "mean_reversion_pct": 0}}
    today, *shocked = (
        mortgage_value(rate, spread_bp / 1e4, coupon_pct / 100) for rate in (0.03, 0.05, 0.01)
    )
    found = changes(row, volatilities=series)[:2] / notional
    assert found == approx(np.array(shocked) - today, abs=POOLING_ERROR if notional < 5e6 else 3e-3)


@pytest.mark.parametrize("notional", [1e6, 1e7], ids=["pooled", "alone"])
@pytest.mark.parametrize("rules", ["basel", "eu"])
def test_basels_multipliers_apply_to_the_right_to_repay_too(notional, rules):
    row = MORTGAGE | {"notional": notional, "product": "prepaid", "rate_pct": 6.0}
    row["expiry_date"] = months_after(TODAY, 12)

    def run(rate_pct, prepayment_pct):
        products = {"prepaid": {"prepayment_pct": prepayment_pct}}
        return tables(
            [row], RATES_PCT | {"UST": rate_pct}, products=products, irrbb={"rules": rules}
        )

    today = run(3.0, 10)
    expected = [figure(run(*moved), "pv") - figure(today, "pv") for moved in ((5.0, 8), (1.0, 12))]
    assert today["irrbb"]["delta_eve"][:2].to_list() == approx(
        expected, abs=POOLING_ERROR * notional if notional < 5e6 else 1
    )


def test_a_pooled_loans_figure_does_not_depend_on_its_neighbours():
    row, given = (
        MORTGAGE | {"product": "prepaid"},
        {"products": {"prepaid": {"prepayment_pct": 10}}},
    )
    both = tables([row, row | {"desk": "Other", "spread_bp": 200.0}], **given)["irrbb"]
    assert both.filter(desk="Desk")["delta_eve"].to_numpy() == approx(changes(row, **given))


def test_an_fx_forward_is_discounted_without_the_cross_currency_basis():
    curves = {"UST": ZERO_CURVE, "ESTR": EURO}
    points = {"currency": "EUR", "quote": "fx_points", "pair": "EURUSD", "discount": "UST"}
    market = {"more": [quotes("USD", TODAY, 1.25, ("1D",), "fx")]}
    forward = {"type": "fx_forward", "currency": "EUR", "maturity_date": date(2028, 3, 1)}
    forward |= {"strike_price": 1.3}
    without = changes(forward, rates_pct={"UST": 3.0, "ESTR": 2.0}, curves=curves, **market)
    market["more"] += [quotes("FX", TODAY, [250, 1300], ("1Y", "5Y"))]
    market |= {"rates_pct": {"UST": 3.0, "ESTR": 2.0}, "curves": curves | {"FX": points}}
    assert changes(forward, **market) == approx(without)
    assert changes(forward, **market, irrbb={"calibration": "eu"}) != approx(without, rel=1e-3)


def test_the_settings_can_name_the_curve_and_the_floor_follows_it():
    irrbb = {"rules": "eu", "risk_free_curves": {"USD": "IBOR"}}
    found = changes(BOND, rates_pct=RATES_PCT | {"IBOR": -2.0}, irrbb=irrbb)
    assert found[:2] == approx([value(PAYMENTS, 0) - value(PAYMENTS, -0.02), 0])


@pytest.mark.parametrize(
    ("rules", "name"), [("eu", "BAA"), ("eu", "TIPS"), ("eu", "Nothing"), ("basel", "IBOR")]
)
def test_a_curve_that_cannot_serve_is_refused(rules, name):
    with pytest.raises(ValidationError, match="risk_free_curves"):
        tables([BOND], irrbb={"rules": rules, "risk_free_curves": {"USD": name}})


def test_a_credit_curve_is_not_taken_for_being_the_default():
    curves = {"JUNK": CURVES["JUNK"] | {"default": True}, "UST": ZERO_CURVE}
    assert changes(BOND, rates_pct={"JUNK": 5.0, "UST": 3.0}, curves=curves) == approx(
        changes(BOND)
    )


@pytest.mark.parametrize("curves", [{"JUNK": CURVES["JUNK"]}, CURVES], ids=["none", "unquoted"])
def test_with_no_risk_free_curve_the_desk_is_warned(curves):
    row = BOND | {"curve": "JUNK", "spread_bp": 100.0}
    found = tables(
        [row, row | {"desk": "Dealers", "book": "trading"}], {"JUNK": 5.0}, curves=curves
    )
    [(desk, message)] = warnings(found)
    assert desk == "Desk" and "stay on JUNK" in message
    assert found["irrbb"]["delta_eve"][0] == approx(value(PAYMENTS, 0.07) - value(PAYMENTS, 0.05))
