"""Replicating profiles, prepayment and early withdrawal, against sums written out."""

from datetime import date

import numpy as np
import pytest
from banks import PRODUCTS, bank, column, flat, floater, loan, standing
from markets import TODAY, figure, parameters, positions
from pydantic import ValidationError
from pytest import approx
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.parameters.products import Product
from zinsrisk.analytics.pricing.ladder import ladder_of
from zinsrisk.analytics.valuation import value_book


def discount(day, rate=0.03):
    return np.exp(-rate * (day - TODAY).days / 365)


def test_equity_runs_off_in_tenths():
    tables = bank([standing("equity", -1000)], flat())
    assert column(tables, "run_off", "period") == [f"{n}Y" for n in range(1, 11)]
    assert column(tables, "run_off", "assumed") == approx([-100] * 10)
    assert column(tables, "run_off", "contractual") == [0] * 10
    expected = -100 * sum(discount(date(2025 + n, 3, 12)) for n in range(1, 11))
    assert figure(tables, "pv") == 0
    valued = bank([standing("equity", -1000)], flat(), banking={"own_funds_in_value": True})
    assert figure(valued, "pv") == approx(expected)


def test_a_product_is_found_in_any_letter_case():
    def value(product):
        products = {"home": {"prepayment_pct": 10}, "HOME": {}, "Car": {"prepayment_pct": 10}}
        return figure(bank([loan("10Y", 6.0, product=product)], flat(), products=products), "pv")

    assert value("CAR") == value("home") < value("HOME") == value("other") == value(None)


def test_deposits_are_core_and_overnight_and_a_lag_is_a_fixed_period():
    core = {"core_pct": 60, "core_years": 2}
    assert Product(**core).profile() == approx({"1D": 0.4, "1Y": 0.3, "2Y": 0.3})
    assert Product(**core, lag="3M").profile() == approx({"3M": 0.4, "1Y": 0.3, "2Y": 0.3})
    tables = bank([standing("p", 100, "par")], products={"p": {"lag": "6M"}})
    assert figure(tables, "pv") == approx(100)
    assert figure(tables, "macaulay_duration") == approx(184 / 365)


def test_a_profile_starts_anew_while_its_file_ages():
    rows = [standing("savings", -1e6, 1.0)]
    old = bank([row | {"as_of": date(2025, 1, 31)} for row in rows])
    assert figure(old, "pv") == approx(figure(bank(rows), "pv"))


@pytest.mark.parametrize(
    ("row", "column_name"),
    [
        (standing("unknown", 1, 1.0), "product"),
        (standing("mortgage", 1, 1.0), "product"),
        (standing("savings", 1), "rate_pct"),
        (standing("savings", 1, 1.0, maturity_date="5Y"), "maturity_date"),
    ],
)
def test_a_position_that_cannot_run_off_is_rejected(row, column_name):
    tables = bank([row, standing("equity", -1)])
    assert tables["rejections"].select("position_id", "column").rows() == [("P0", column_name)]


@pytest.mark.parametrize(
    ("category", "share", "years"),
    [("retail_transactional", 90, 9), ("retail_other", 70, 8), ("wholesale", 50, 7)],
)
def test_core_deposits_keep_to_basels_caps(category, share, years):
    Product(deposit_category=category, core_pct=share, core_years=years)
    for beyond in ((share + 1, years), (share, years + 1)):
        with pytest.raises(ValidationError, match="Basel allows"):
            Product(deposit_category=category, core_pct=beyond[0], core_years=beyond[1])


@pytest.mark.parametrize(
    "given",
    [
        {"profile_pct": {"1Y": 60}},
        {"profile_pct": {"1Y": 100, "12M": 100}},
        {"profile_pct": {"1Y": 100}, "core_years": 2},
        {"core_pct": 50},
        {"prepayment_pct": 5, "early_withdrawal_pct": 5},
    ],
)
def test_assumptions_that_contradict_are_refused(given):
    with pytest.raises(ValidationError):
        Product(**given)


def test_prepayment_against_a_loop():
    tables = bank([loan("4Y", 5.0, 100, amortisation="linear", product="mortgage")], flat())
    balance, last, flows = 100.0, TODAY, []
    for year in range(1, 5):
        day, repaid = date(2025 + year, 3, 12), balance / (5 - year)
        repaid += (balance - repaid) * (1 - 0.9 ** ((day - last).days / 365))
        flows.append((day, repaid + balance * 0.05))
        balance, last = balance - repaid, day
    assert figure(tables, "pv") == approx(sum(c * discount(day) for day, c in flows))
    contractual = [30, 28.75, 27.5, 26.25]
    assert column(tables, "run_off", "contractual") == approx(contractual)
    assumed = np.array([c for _, c in flows]) - contractual
    assert column(tables, "run_off", "assumed") == approx(assumed)


def test_a_prepaid_floater_stays_at_par():
    assert figure(bank([floater(product="mortgage")]), "pv") == approx(1e6)


def test_early_withdrawal_takes_its_interest_along():
    deposit = loan(date(2026, 1, 1), 3.65, type="deposit", frequency=0, day_count="ACT/365F")
    deposit |= {"start_date": date(2025, 1, 1)}
    tables = bank([deposit | {"product": "term"}, deposit], flat())
    withdrawn = 1e5 * (1 + 71e-4) * discount(date(2025, 3, 13))
    kept = 0.9 * 1.0365e6 * discount(date(2026, 1, 1))
    rows = tables["positions"].sort("position_id")
    assert rows["pv"][0] == approx(withdrawn + kept)
    assert rows["macaulay_duration"][0] == approx((withdrawn + kept * 295) / rows["pv"][0] / 365)
    alone = bank([deposit], flat())["positions"]
    for name in ("pv", "accrued", "ytm_pct", "modified_duration"):
        assert rows[name][1] == approx(alone[name][0])


@pytest.mark.parametrize("days", [1, 40, 400])
def test_a_resolved_book_pays_the_same_on_a_later_day(days):
    """At a rate of zero a book is worth all that it pays, whenever it is looked at."""
    given = parameters(products=PRODUCTS)
    rows = [loan("5Y", 4.0, frequency=12, product=name, desk=name) for name in ("mortgage", "term")]
    book = prepare(positions(*rows, standing("savings", 1e6, 2.0)), given).book
    market = Market.of(MarketHistory(given, flat(0.0)), to_day(TODAY))
    valued, later = value_book(book, market, given), market.rolled(market.today + days)
    assert ladder_of(valued.parts, later, []).values(later) == approx(valued.ladder.values(market))


def test_a_position_that_its_products_behaviour_does_not_fit_is_named():
    rows = [
        loan("2Y", 3.0, type="swap", product="term"),
        loan("2Y", 3.0, frequency=0, product="mortgage"),
    ]
    named = bank([*rows, loan("2Y", 3.0, product="mortgage")])["lacking"]
    assert named.select("position_id", "figure").rows() == [
        ("P0", "behaviour"),
        ("P1", "behaviour"),
    ]
