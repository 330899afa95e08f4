"""Cash is worth its balance on every day, and has FX risk but no rate risk."""

from datetime import date, timedelta

import markets
import polars as pl
import pytest
from markets import TODAY, ZERO_CURVE, bond, figure
from payments import payments
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pricing.ladder import ladder_of
from zinsrisk.analytics.valuation import value_book

CASH = {"type": "cash"}
CURVES = {"UST": ZERO_CURVE, "EUR": ZERO_CURVE | {"currency": "EUR"}}
FX_RATES = markets.random_walk(400, level=1.1, daily=0.005, tenors=("1Y",))


def two_currencies():
    fx = markets.quotes("USD", markets.weekdays(400), FX_RATES, tenors=("1D",), kind="fx")
    return pl.concat([markets.curve_history(), markets.curve_history(name="EUR", seed=1), fx])


def test_it_adds_to_the_value_and_dilutes_the_duration():
    held = bond(date(2032, 5, 15))
    alone, both = (
        markets.measure(rows, markets.curve_history()) for rows in ([held], [held, CASH])
    )
    value = figure(alone, "pv")
    assert figure(both, "pv") == pytest.approx(value + 1e6, abs=1e-6)
    for name in ("dv01", "zp", "var"):
        assert figure(both, name) == pytest.approx(figure(alone, name))
    diluted = figure(alone, "modified_duration") * value / (value + 1e6)
    assert figure(both, "modified_duration") == pytest.approx(diluted)
    assert both["gaps"].filter(desk="TOTAL", bucket="1D")["assets"].item() == 1e6


def test_a_foreign_balance_moves_with_its_fx_rate_alone():
    tables = markets.measure([CASH | {"currency": "EUR"}], two_currencies(), curves=CURVES)
    assert figure(tables, "pv") == pytest.approx(1.1e6) and figure(tables, "dv01") == 0
    assert figure(tables, "zp_fx") == pytest.approx(figure(tables, "zp"))
    assert figure(tables, "zp") > 1e4


def test_a_foreign_balance_without_a_curve_is_told_that_any_overnight_rate_will_do():
    rows = markets.positions(CASH | {"currency": "EUR"})
    [reason] = prepare(rows, markets.parameters()).rejected["reason"]
    assert "One overnight rate for each date is enough" in reason
    overnight = markets.quotes("EUR", markets.weekdays(400), 0 * FX_RATES, tenors=("1D",))
    bare, whole = (
        markets.measure([CASH | {"currency": "EUR"}], quotes, curves=CURVES)
        for quotes in (
            pl.concat([two_currencies().remove(name="EUR"), overnight]),
            two_currencies(),
        )
    )
    for name in ("pv", "var"):
        assert figure(bare, name) == pytest.approx(figure(whole, name))
    assert figure(bare, "zp") == pytest.approx(figure(whole, "zp"), rel=0.05)


@pytest.mark.parametrize("days", [1, 7, 28])
def test_on_a_later_day_it_is_still_its_balance(days):
    given, start = markets.parameters(curves=CURVES), TODAY - timedelta(days)
    history = MarketHistory(given, two_currencies())
    rows = markets.positions(CASH | {"currency": "EUR", "rate_pct": 2.0}, as_of=start)
    valued = value_book(prepare(rows, given).book, Market.of(history, to_day(start)), given)
    end = Market.of(history, to_day(TODAY))
    assert ladder_of(valued.parts, end, []).values(end).sum() == pytest.approx(1.1e6)
    aged = value_book(prepare(rows, given).book, end, given)
    assert aged.figures.pv == pytest.approx([1.1e6])


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"maturity_date": date(2026, 1, 5)}, "is a deposit"),
        ({"maturity_date": "3M"}, "is a deposit"),
        ({"price": 98.0}, "worth its notional"),
        ({"spread_bp": 50.0}, "cash"),
        ({"price": 1.0, "maturity_date": TODAY, "roll": "following"}, None),
    ],
)
def test_terms_that_cash_cannot_have_are_refused(terms, reason):
    found, reasons = payments([CASH | terms], TODAY)
    assert [reason in text for text in reasons] == ([True] if reason else [])
    assert found["pv"].to_list() == ([] if reason else [1e6])
