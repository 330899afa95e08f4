"""The EU's sizes, cap and margins; moving averages; own funds outside the value."""

from datetime import date

import markets
import numpy as np
import polars as pl
import pytest
from markets import TODAY, bond
from payments import months_after, payments
from zinsrisk.analytics.banking.shock_sizes import SIZES_BP

QUICK = {"zp": {"scenarios": 200, "models": ["pca"]}, "var": {"models": ["delta_normal"]}}
EURO = {"reporting_currency": "EUR", "curves": {"UST": markets.ZERO_CURVE | {"currency": "EUR"}}}
DEPOSITS = {"type": "non_maturity", "product": "sight", "rate_pct": 0, "notional": -1e6}


def measured(*rows, quotes=None, **given):
    quotes = markets.quotes("UST", TODAY, 3.0) if quotes is None else quotes
    return markets.measure(rows, quotes, **QUICK | given)


@pytest.mark.parametrize(
    ("irrbb", "size_bp", "table"),
    [
        ({}, 225, "d578"),
        ({"rules": "eu"}, 200, "eu"),
        ({"rules": "eu", "calibration": "d578"}, 225, "d578"),
    ],
)
def test_the_eus_rules_take_its_sizes_and_say_so(irrbb, size_bp, table):
    bill = {"type": "bill", "currency": "EUR", "maturity_date": date(2035, 3, 10)}
    tables = measured(bill, **EURO, irrbb=irrbb | {"tier1_capital": 1e6})
    loss = 1e6 * np.exp(-0.3) * -np.expm1(-size_bp / 1000)
    assert tables["outlier_tests"].filter(test="eve")["loss"][0] == pytest.approx(loss)
    assert tables["irrbb_rules"].select("calibration", "parallel_bp").rows() == [(table, size_bp)]


def test_the_eus_table_has_27_currencies_and_basels_older_sizes():
    assert len(SIZES_BP["eu"]) == 27 and SIZES_BP["eu"]["PLN"] == (250, 350, 150)
    assert SIZES_BP["d368"].items() <= SIZES_BP["eu"].items()


@pytest.mark.parametrize(
    ("rules", "years", "is_beyond"), [("eu", 30, True), ("eu", 9, False), ("basel", 30, False)]
)
def test_deposits_beyond_the_cap_are_said_to_be(rules, years, is_beyond):
    tables = measured(DEPOSITS, products={"sight": {"core_years": years}}, irrbb={"rules": rules})
    columns = "mean_repricing_years", "longest_repricing_years", "is_beyond_cap"
    assert tables["irrbb_rules"].select(columns).row(0) == pytest.approx(
        ((years + 1) / 2, years, is_beyond)
    )
    assert (
        tables["findings"].filter(check_name="deposit_cap")["desk"].to_list()
        == ["Desk"] * is_beyond
    )


def test_a_moving_average_runs_off_in_equal_monthly_parts():
    products = {"sight": {"moving_average_pct": {"3M": 30, "2Y": 48}, "profile_pct": {"1D": 22}}}
    found, _ = payments([DEPOSITS], TODAY, products=products)
    assert found["date"].to_list()[1:] == [months_after(TODAY, month + 1) for month in range(24)]
    assert found["principal"].to_list() == pytest.approx([-2.2e5, *[-1.2e5] * 3, *[-2e4] * 21])


@pytest.mark.parametrize(
    ("rules", "product", "margin_pct"),
    [("basel", {}, 2), ("eu", {}, 0.5), ("eu", {"margin_bp": 80}, 0.8)],
)
def test_the_eu_renews_at_recent_margins(rules, product, margin_pct):
    loan = bond(
        months_after(TODAY, 12), type="loan", product="loans", frequency=1, market_rate_pct=1
    )
    old = loan | {"start_date": months_after(TODAY, -48), "rate_pct": 3, "desk": "Old"}
    new = loan | {
        "start_date": months_after(TODAY, -2),
        "rate_pct": 1.5,
        "maturity_date": date(2035, 1, 12),
    }
    tables = measured(old, new, products={"loans": product}, irrbb={"rules": rules})
    second_year = tables["income"].filter(desk="Old", period="2Y")["base_income"][0]
    assert second_year == pytest.approx(1e6 * (np.expm1(0.03) + margin_pct / 100), rel=1e-3)


def test_own_funds_run_off_and_earn_but_are_no_part_of_the_value():
    funds, given = DEPOSITS | {"product": "equity"}, {"products": {"equity": {"own_funds": True}}}
    given["quotes"] = markets.curve_history()
    alone, both = measured(bond("10Y"), **given), measured(bond("10Y"), funds, **given)
    asked = measured(bond("10Y"), funds, **given, banking={"own_funds_in_value": True})
    for table, columns in {"desks": ["pv", "dv01", "zp", "var"], "stress": ["pnl"]}.items():
        figures = [of[table].select(columns).to_numpy() for of in (alone, both, asked)]
        assert figures[1] == pytest.approx(figures[0]) and figures[2] != pytest.approx(figures[0])
    assert both["positions"]["pv"].sum() == pytest.approx(both["desks"]["pv"][0])
    for table in ("run_off", "banking", "gaps"):
        numbers = [
            of[table].select(pl.col(pl.Float64)).fill_null(0).to_numpy() for of in (both, asked)
        ]
        assert numbers[0] == pytest.approx(numbers[1])


def test_both_of_basels_tables_have_21_currencies():
    assert len(SIZES_BP["d578"]) == 21 and SIZES_BP["d578"].keys() == SIZES_BP["d368"].keys()
    curves = {"UST": markets.ZERO_CURVE | {"currency": "SEK"}}
    bill = {"type": "bill", "currency": "SEK", "maturity_date": date(2035, 3, 10)}
    tables = measured(bill, reporting_currency="SEK", curves=curves)
    assert tables["irrbb_rules"]["parallel_bp", "short_bp", "long_bp"].row(0) == (275, 425, 200)
    assert tables["banking"]["eve_loss"][0] == pytest.approx(-1e6 * np.exp(-0.3) * np.expm1(-0.275))


def with_other_deposits(product, years=8):
    """A million of retail deposits that reprice after so many years, and three of the product."""
    other = DEPOSITS | {"product": "other", "notional": -3e6, "desk": "Other"}
    products = {"sight": {"profile_pct": {f"{years}Y": 100}}, "other": product}
    tables = measured(DEPOSITS, other, products=products, irrbb={"rules": "eu"})
    warned = tables["findings"].filter(check_name="deposit_cap")["desk"].to_list()
    return tables["irrbb_rules"].row(0, named=True), warned


@pytest.mark.parametrize(
    ("product", "capped_years", "disclosed_years"),
    [
        ({}, 2, 2),
        ({"deposit_category": "wholesale"}, 2, 2),
        ({"deposit_category": "financial"}, 8, 8),
        ({"deposit_category": "financial", "five_year_cap": True}, 2, 8),
        ({"deposit_category": "none"}, 8, 8),
        ({"five_year_cap": False}, 8, 2),
        ({"own_funds": True, "perpetual": False}, 8, 8),
    ],
    ids=str,
)
def test_which_deposits_count_for_the_cap_and_the_disclosure(
    product, capped_years, disclosed_years
):
    row, warned = with_other_deposits(product | {"profile_pct": {"1D": 100}})
    years = row["capped_mean_repricing_years"], row["mean_repricing_years"]
    assert years == pytest.approx((capped_years, disclosed_years), abs=0.003)
    assert (row["is_beyond_cap"], warned) == (capped_years > 5, ["Desk"] * (capped_years > 5))


def test_an_exempt_product_is_not_blamed():
    row, warned = with_other_deposits({"core_years": 30, "five_year_cap": False}, years=4)
    assert (row["is_beyond_cap"], warned, row["longest_repricing_years"]) == (False, [], 30)


def test_financial_customers_deposits_with_a_core_are_doubted_unless_they_are_operational():
    financial = {"deposit_category": "financial", "core_years": 3}
    assert with_other_deposits(financial, years=4)[1] == ["Other"]
    assert with_other_deposits(financial | {"five_year_cap": True}, years=4)[1] == []


def test_the_core_and_the_full_amount_are_disclosed_apart():
    row, _ = with_other_deposits({"core_pct": 60, "core_years": 3, "lag": "3M"})
    core_years = 1e6 * 8 + 1.8e6 * 2
    assert (row["deposits"], row["core_deposits"]) == pytest.approx((4e6, 2.8e6))
    assert row["core_mean_repricing_years"] == pytest.approx(core_years / 2.8e6)
    assert row["mean_repricing_years"] == pytest.approx((core_years + 1.2e6 / 4) / 4e6)
    assert row["core_longest_repricing_years"] == row["longest_repricing_years"] == 8


@pytest.mark.parametrize(
    "product",
    [
        {"perpetual": True},
        {"five_year_cap": False},
        {"five_year_cap": True, "own_funds": True},
        {"five_year_cap": True, "core_years": 3, "deposit_category": "none"},
    ],
    ids=str,
)
def test_a_setting_that_would_change_nothing_is_refused(product):
    with pytest.raises(ValueError, match=next(iter(product))):
        markets.parameters(products={"odd": product})


TIER_2 = bond(date(2032, 6, 30), 6.0, start_date=date(2022, 6, 30), notional=-1e6, spread_bp=250.0)
FLOATING = TIER_2 | {"type": "floater", "rate_pct": None, "margin_bp": 250.0, "fixing_pct": 3.0}
CALLABLE_AT1 = TIER_2 | {"type": "callable_bond", "maturity_date": date(2065, 6, 30)}
CALLABLE_AT1 |= {"expiry_date": date(2028, 6, 30), "exercise": "bermudan", "volatility": "V"}


@pytest.mark.parametrize(
    ("row", "product", "rules", "counts"),
    [
        (TIER_2, {}, "eu", True),
        (FLOATING, {}, "eu", True),
        (CALLABLE_AT1, {}, "eu", True),
        (DEPOSITS, {"perpetual": False, "core_years": 4}, "eu", True),
        (DEPOSITS, {"core_years": 4}, "eu", False),
        (TIER_2, {"perpetual": True}, "eu", False),
        (TIER_2, {}, "basel", False),
    ],
)
def test_the_eu_leaves_out_only_perpetual_own_funds(row, product, rules, counts):
    quotes = [
        markets.quotes("UST", TODAY, 3.0),
        markets.quotes("V", TODAY, 80, kind="volatilities"),
    ]
    given = {"quotes": pl.concat(quotes), "irrbb": {"rules": rules}}
    given["volatilities"] = {"V": {"currency": "USD", "quote": "normal"}}
    asset, row = bond("10Y", notional=3e6), row | {"product": "funds"}
    found = measured(asset, row, products={"funds": product | {"own_funds": True}}, **given)
    as_debt = {"funds": {"core_years": 4} if row["type"] == "non_maturity" else {}}
    alone, with_debt = measured(asset, **given), measured(asset, row, products=as_debt, **given)
    figures = [
        of["irrbb"]["delta_eve", "delta_nii"].fill_null(0).to_numpy()
        for of in (found, alone, with_debt)
    ]
    assert figures[0] == pytest.approx(figures[1 + counts]) and figures[1] != pytest.approx(
        figures[2]
    )
    assert found["desks"]["dv01"][0] == pytest.approx(alone["desks"]["dv01"][0])
    bank, bank_alone = (of["banking"].row(0, named=True) for of in (found, alone))
    assert bank["equity_change_exact"] == pytest.approx(bank_alone["equity_change_exact"])
    assert (bank["equity"], bank["liability_margin"]) == pytest.approx((1e6, 0))


@pytest.mark.parametrize(("notional", "is_warned"), [(-1e6, True), (1e6, False)])
def test_the_larger_offset_for_the_danish_krone_is_said_to_be_left_out(notional, is_warned):
    curves = EURO["curves"] | {"CIBOR": markets.ZERO_CURVE | {"currency": "DKK"}}
    quotes = [markets.quotes(name, TODAY, 3.0) for name in curves]
    quotes.append(markets.quotes("DKK", TODAY, 7.46, ("1D",), "fx"))
    rows = bond("10Y", currency="EUR"), bond("10Y", currency="DKK", notional=notional)
    given = EURO | {"curves": curves, "irrbb": {"rules": "eu"}}
    tables = measured(*rows, quotes=pl.concat(quotes), **given)
    assert ("eu_rules" in tables["findings"]["check_name"]) == is_warned
