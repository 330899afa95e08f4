"""The monthly projection of income, against closed forms and a plain loop over days."""

from datetime import date, timedelta

import numpy as np
import plain_income as plain
import polars as pl
import pytest
from banks import RISING, bank, flat, floater, loan, standing, total
from hypothesis import given
from hypothesis import strategies as st
from markets import TENORS, TODAY, measure, parameters, quotes
from plain_behaviour import PlainMarket
from pydantic import ValidationError
from pytest import approx
from scipy.optimize import brentq
from zinsrisk.schemas.tenors import tenor_parts

MARKET = PlainMarket.of(TODAY, {tenor_parts(t)[0]: r for t, r in zip(TENORS, RISING, strict=True)})
VOLATILITY = {"volatilities": {"V": {"currency": "USD", "quote": "normal"}}}
RAMP = {"parallel_bp": 240, "ramp_months": 12}


def with_volatility(curve, day=TODAY):
    return pl.concat([curve, quotes("V", day, 80, kind="volatilities")])


def monthly(tables, scenario="base", name="net", **chosen):
    rows = tables["income_forecast"].filter(desk="TOTAL", scenario=scenario, **chosen)
    rows = rows.with_columns(net=pl.col("interest_income") - pl.col("interest_expense"))
    return rows.group_by("month").agg(pl.sum(name)).sort("month")[name].to_numpy()


def yearly(tables, scenario="base", **chosen):
    return monthly(tables, scenario, **chosen).reshape(-1, 12).sum(axis=1)


def case(row, bp, **given):
    """Ten million from 2023-03-01 on a flat 3%: the years of the base, and those after a shock."""
    day = date(2023, 3, 1)
    tables = measure(
        [{"notional": 1e7, "start_date": day} | row],
        with_volatility(flat(3.0, day), day),
        day,
        **VOLATILITY | given,
        stress={"shock": {"parallel_bp": bp}},
        income={"months": 36},
    )
    history = tables["income"].filter(desk="TOTAL", scenario="shock").sort("end_date")
    assert history["income"].to_list() == approx(yearly(tables, "shock"), abs=1e-9)
    return yearly(tables), yearly(tables, "shock")


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
def test_a_bond_is_called_only_where_that_pays(exercise):
    row = loan(date(2033, 3, 1), 3.0, 1e7, type="callable_bond", exercise=exercise, volatility="V")
    row["expiry_date"] = date(2024, 3, 1)
    assert np.array(case(row, 400)) == approx(np.full((2, 3), 300_000))
    renewed = 1e7 * (np.expm1(0.03) - 0.01)
    assert case(row, -100)[1] == approx([300_000, renewed, renewed], 2e-3)


@pytest.mark.parametrize("volatility", [None, "V"])
@pytest.mark.parametrize(("years", "product"), [(1, {}), (7, {"pass_through_pct": 50})])
def test_a_floor_holds_on_renewal_and_under_a_pass_through(volatility, years, product):
    row = floater(date(2023 + years, 3, 1), margin_bp=100, floor_pct=5.0, product="p")
    base, shocked = case(row | {"volatility": volatility}, -300, products={"p": product})
    assert [base[1], shocked[1]] == approx([500_000] * 2)


def test_a_cap_holds_on_renewal_and_a_bought_cap_pays_what_it_takes():
    row = floater(date(2024, 3, 1), cap_pct=4.0)
    assert case(row, 300)[1][1] == approx(400_000)
    cap = floater(date(2026, 3, 1), type="cap", strike_pct=4.0, volatility="V", fixing_pct=5.0)
    base, shocked = case(cap, 300)
    assert base == approx([1e5 * 92 / 365, 0, 0], abs=1)
    assert shocked[1] == approx(1e7 * (0.06011 - 0.04), 1e-3)


def test_a_ramp_reaches_an_overnight_rate_day_by_day_and_value_at_once():
    products = {"p": {"profile_pct": {"1D": 100}, "pass_through_pct": 100}}
    move = plain.ramp(TODAY, 1e4, 12)
    stress = {"ramp": RAMP, "jump": {"parallel_bp": 240}}
    tables = bank([standing("p", 1e6, 0.0), loan("9Y", 0.0)], products=products, stress=stress)
    assert yearly(tables, "ramp") - yearly(tables) == approx(
        [24_000 * np.mean([move(TODAY + timedelta(n), 1) for n in range(364)]), 24_000], 5e-3
    )
    assert len({*tables["stress"].filter(desk="TOTAL")["pnl"]}) == 1
    assert total(tables, "income", scenario="ramp", period="1Y")["income"] == approx(
        yearly(tables, "ramp")[0]
    )


def test_a_forecast_of_rates_is_the_base_and_shocks_come_on_top():
    path = {"6M": {"3M": -100, "10Y": 0}, "18M": {"3M": 50, "10Y": 50}}
    stress = {"view": {"path_bp": path}, "base": {"parallel_bp": 100}}
    row = floater("5Y", frequency=4, day_count="30E/360")
    plain_tables = bank([row], flat(), stress=stress)
    tables = bank([row], flat(), stress=stress, income={"base_rates": "view"})
    moves_bp = np.repeat([0, -50, -100, -62.5, -25, 12.5, 50, 50], 3)
    change = monthly(tables) - monthly(plain_tables)
    assert change == approx(moves_bp * 100 / 12, abs=25)
    assert monthly(tables, "view") == approx(monthly(tables))
    assert (monthly(tables, "stress.base") - monthly(tables))[4:] == approx(1e4 / 12)
    assert tables["income"].equals(plain_tables["income"])
    final = bank([row], flat(), stress={"view": {"parallel_bp": 50}})
    assert total(tables, "stress", scenario="view")["pnl"] == approx(total(final, "stress")["pnl"])


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (
            {"stress": {"v": {"path_bp": {"6M": {"3M": 1, "5Y": 2}, "1Y": {"3M": 1}}}}},
            "1Y has a gap",
        ),
        ({"stress": {"v": {"path_bp": {"6M": {}}}}}, "path_bp.6M has a gap"),
        ({"stress": {"v": {"path_bp": {"2W": 5}}}}, "path_bp.2W"),
        ({"stress": {"v": {"path_bp": {"6M": 5}, "ramp_months": 3}}}, "path_bp or ramp_months"),
        ({"stress": {"v": {"ramp_months": 3}}}, "give parallel_bp"),
        ({"income": {"base_rates": "view"}}, "income.base_rates"),
        ({"stress": {"v": {"path_bp": {}}}}, "give parallel_bp"),
        ({"income": {"months": 61}}, "months"),
        ({"products": {"p": {"new_business": {}}}}, "give term, margin_bp or both"),
    ],
)
def test_bad_settings_are_refused_by_their_key(settings, named):
    with pytest.raises(ValidationError, match=named):
        parameters(**settings)


def test_a_plan_for_an_unknown_product_leaves_no_forecast_and_an_unused_one_warns():
    rows, products = [loan("5Y", 4.0, product="Mortgage")], {"morgage": {"growth_pct": 4}}
    tables = bank(rows, products=products, income={"balance_sheet": "plan"})
    [message] = tables["findings"].filter(check_name="income_plan")["message"]
    assert "products.morgage.growth_pct" in message and "Mortgage?" in message
    assert "income" in tables and not {"income_forecast", "income_risk"} & tables.keys()
    tables = bank(rows, products={"mortgage": {"growth_pct": 4}})
    assert (
        "growth_pct is not used" in tables["findings"].filter(check_name="assumption")["message"][0]
    )


def test_growth_is_funded_overnight_and_own_funds_do_not_run_off():
    products = {"p": {"growth_pct": 10}, "equity": {"own_funds": True}}
    rows = [loan("9Y", 5.0, product="p"), standing("equity", -4e5)]
    tables = bank(rows, flat(), products=products, income={"balance_sheet": "plan"})
    assert monthly(tables, name="balance", product="p")[[11, 23]] == approx([1.1e6, 1.21e6])
    assert monthly(tables, name="balance") == approx(6e5)
    mean_growth = 1e6 * (0.1 / np.log(1.1) - 1)
    assert yearly(tables)[0] == approx(5e4 + mean_growth * 0.02, 1e-3)
    assert yearly(tables, product="(overnight)")[0] == approx(-mean_growth * 0.03, 1e-2)
    tables = bank(rows, flat(), products=products, income={"balance_sheet": "run_off"})
    assert yearly(tables) == approx([5e4] * 2)


@pytest.mark.parametrize(
    ("row", "product"),
    [
        (standing("p", -1e6, 0.25), {"decay_pct": 10, "pass_through_pct": 50}),
        (standing("p", -1e6, 0.25), {"decay_pct": 10}),
        (loan("9Y", 6.0, product="p"), {}),
        (loan("9Y", 6.0, product="p", frequency=12, amortisation="linear"), {}),
    ],
)
def test_what_a_plan_takes_off_beyond_the_run_off_leaves_at_its_own_rate(row, product):
    product = product | {"growth_pct": -25, "new_business": {"margin_bp": -25}}
    tables = bank([row], flat(), products={"p": product}, income={"balance_sheet": "plan"})
    balances = row["notional"] * np.array([1, 0.75])
    mean_balances = balances * -0.25 / np.log(0.75)
    assert yearly(tables, product="p") == approx(mean_balances * row["rate_pct"] / 100, 1e-3)
    assert monthly(tables, name="balance", product="p")[[11, 23]] == approx(0.75 * balances)


@pytest.mark.parametrize("notional", [1e6, -1e6])
@pytest.mark.parametrize("frequency", [1, 12])
def test_capitalised_interest_is_not_offset_by_negative_new_business(frequency, notional):
    row = loan(plain.later(TODAY, 108), 5.0, notional, frequency=frequency, product="p")
    row |= {"start_date": TODAY, "capitalise_until": plain.later(TODAY, 36)}
    products = {"p": {"new_business": {"term": "1Y", "margin_bp": 0}}}
    tables = bank([row], flat(), products=products)
    for scenario in ("base", "parallel_up"):
        assert yearly(tables, scenario) == approx([0.05 * notional] * 2)
    assert monthly(tables, name="balance", product="p") == approx(notional)
    tables = bank([row], flat(), products=products, income={"balance_sheet": "run_off"})
    grown = notional * (1 + 0.05 / frequency) ** frequency
    assert monthly(tables, name="balance", product="p")[11] == approx(grown)


def test_a_plan_that_shrinks_writes_the_premium_off_once():
    row, products = loan("2Y", 6.0, product="p"), {"p": {"growth_pct": -40}}
    given = {"products": products, "income": {"balance_sheet": "plan"}}
    at_par, bought = (yearly(bank([row | {"book_value": v}], **given)) for v in (None, 1.05e6))
    assert (at_par - bought).sum() == approx(5e4, 1e-3)


def test_a_premium_is_amortised_at_a_constant_yield_and_written_off_when_prepaid():
    row = loan("3Y", 6.0, book_value=1.05e6, product="p")
    rate = brentq(lambda y: 6e4 * (1 - (1 + y) ** -3) / y + 1e6 / (1 + y) ** 3 - 1.05e6, 0.01, 1)
    carried = [1.05e6, 1.05e6 * (1 + rate) - 6e4]
    assert yearly(bank([row], products={})) == approx(np.multiply(carried, rate), 1e-3)
    owed = row | {"notional": -1e6}
    assert yearly(bank([owed], products={})) == approx(np.multiply(carried, -rate), 1e-3)
    at_par, without = (bank([row | {"book_value": value}]) for value in (1e6, None))
    assert monthly(at_par) == approx(monthly(without))
    run_off = {"months": 36, "balance_sheet": "run_off"}
    settings = {"products": {"p": {"prepayment_pct": 40}}, "income": run_off}
    with_premium, without = (bank([row | {"book_value": v}], **settings) for v in (1.05e6, None))
    lost = yearly(without) - yearly(with_premium)
    assert [lost[0], lost.sum()] == approx([5e4 - 0.6 * (carried[1] - 1e6), 5e4], 1e-3)


@pytest.mark.parametrize("book_value", [None, 9.5e5])
def test_a_redemption_above_par_is_earned_at_a_constant_yield(book_value):
    row = loan("3Y", 2.0, type="bond", redemption_price=112, book_value=book_value)
    paid = book_value or 1e6
    rate = brentq(lambda y: 2e4 * (1 - (1 + y) ** -3) / y + 1.12e6 / (1 + y) ** 3 - paid, 0.01, 1)
    carried = [paid := paid * (1 + rate) - 2e4 if year else paid for year in range(3)]
    found = yearly(bank([row], income={"months": 48}))
    assert found[:3] == approx(np.multiply(carried, rate), 2e-3)
    assert found[3] == approx(2e4 + 1.2e5 / 3, 2e-3)


def test_interest_that_compounds_does_so_after_a_renewal_too():
    row = loan("1Y", 12.0, compounding="12")
    assert yearly(bank([row])) == approx([1e6 * (1.01**12 - 1)] * 2, 1e-4)


@pytest.mark.parametrize("frequency", [13, 26, 52])
def test_a_loan_with_weekly_instalments_is_renewed_as_it_is_repaid(frequency):
    row = loan("3Y", 6.0, frequency=frequency, amortisation="annuity", day_count="ACT/365F")
    assert yearly(bank([row], flat())) == approx([6e4] * 2, 5e-3)


@pytest.mark.parametrize(("rate_pct", "book_value"), [(1.0, 980_200), (6.0, 1_028_700)])
def test_a_bond_issued_off_par_is_renewed_at_its_yield(rate_pct, book_value):
    row = loan("1Y", rate_pct, type="bond", book_value=book_value, start_date=TODAY)
    assert yearly(bank([row], flat()))[1] == approx(1e6 * np.expm1(0.03), 5e-3)


def test_a_bond_bought_later_off_par_is_renewed_at_the_margin_of_its_issue():
    row = loan("1Y", 1.0, type="bond", market_rate_pct=0.8, start_date=TODAY - timedelta(1461))
    at_par, bought = (yearly(bank([row | {"book_value": v}], flat())) for v in (None, 980_000))
    assert bought == approx([at_par[0] + 20_000, at_par[1]], 1e-3)


@pytest.mark.parametrize("balance_sheet", ["constant", "run_off"])
def test_cash_without_a_rate_earns_nothing(balance_sheet):
    row = {"type": "cash", "notional": 1e6}
    tables = bank([row], flat(), income={"balance_sheet": balance_sheet})
    assert [*yearly(tables), *yearly(tables, "parallel_down")] == [0] * 4
    assert yearly(bank([row | {"rate_pct": 1.0}], flat()), "parallel_up") == approx(3e4, 5e-3)


def test_a_swaption_pays_what_it_is_in_the_money_at_its_expiry():
    row = loan(date(2027, 3, 1), None, 1e7, type="swaption", option_type="payer", volatility="V")
    row |= {"expiry_date": date(2024, 3, 1), "start_date": date(2024, 3, 1), "strike_pct": 4.0}
    base, shocked = case(row, 400)
    assert base == approx([0, 0, 0])
    assert shocked == approx(np.array([0, 1, 1]) * 1e7 * (np.expm1(0.03) + 0.04 - 0.04), 5e-3, 1e3)


def test_a_bermudan_swaption_counts_by_its_delta_and_is_named():
    row = loan("5Y", None, type="swaption", option_type="payer", volatility="V", strike_pct=0.1)
    row |= {"expiry_date": "1Y", "start_date": None, "exercise": "bermudan"}
    tables = bank([row], with_volatility(flat()), **VOLATILITY)
    assert yearly(tables, "parallel_up")[1] == approx(20_000, 0.05)
    assert tables["lacking"]["figure"].to_list() == ["income"]


@pytest.mark.parametrize("kind", ["fra", "rate_future"])
def test_a_forward_rate_agreement_earns_its_rate_less_the_index(kind):
    period = {"start_date": date(2023, 9, 1), "maturity_date": date(2024, 3, 1)}
    base, shocked = case({"type": kind, "rate_pct": 6.0, "day_count": "ACT/365F"} | period, 100)
    earned = 1e7 * (0.06 * 182 / 365 - np.expm1(0.03 * 182 / 365))
    assert base == approx([earned, 0, 0], abs=1)
    assert shocked == approx([earned - 1e5 * 182 / 365, 0, 0], abs=300)


def test_an_fx_forward_earns_its_forward_points():
    curves = {
        name: {"currency": currency, "quote": "zero", "compounding": "continuous"}
        for name, currency in (("UST", "USD"), ("BUND", "EUR"))
    }
    market = pl.concat([flat(), quotes("BUND", TODAY, 1.0), quotes("USD", TODAY, 1, ("1D",), "fx")])
    row = {"type": "fx_forward", "currency": "EUR", "counter_currency": "USD", "notional": -1e6}
    row |= {"maturity_date": "1Y", "strike_price": np.exp(0.02)}
    assert yearly(bank([row], market, curves=curves)) == approx([1e6 * np.expm1(0.02)] * 2, 1e-3)


def test_a_base_that_cannot_be_built_is_an_error_that_names_its_key():
    stress = {"old": {"from_date": date(1994, 1, 3), "to_date": date(1994, 6, 1)}}
    tables = bank([loan("1Y", 3.0)], stress=stress, income={"base_rates": "old"})
    assert "income.base_rates" in tables["findings"].filter(check_name="income_plan")["message"][0]


@pytest.mark.parametrize(
    ("row", "product"),
    [
        (loan("1Y", 3.0, product="p", book="trading"), {"growth_pct": 5}),
        (standing("p", -1e6), {"own_funds": True, "new_business": {"margin_bp": 10}}),
        (
            standing("p", -1e6, 1.0),
            {"decay_pct": 10, "pass_through_pct": 40, "new_business": {"term": "2Y"}},
        ),
    ],
)
def test_a_plan_that_changes_nothing_is_named(row, product):
    tables = bank([row, loan("2Y", 3.0)], products={"p": product}, income={"balance_sheet": "plan"})
    [message] = tables["findings"].filter(check_name="assumption")["message"]
    assert message.startswith("products.p.")


def test_a_zero_bond_accretes_from_its_book_value():
    tables = bank([loan("10Y", 0.0, type="bond", frequency=0, book_value=6e5)])
    assert yearly(tables) == approx(np.diff(6e5 * (1 / 0.6) ** (np.arange(3) / 10)), 1e-3)


def test_a_book_value_that_is_a_price_is_named_and_not_amortised():
    tables = bank([loan("3Y", 6.0, book_value=101.5)])
    assert yearly(tables) == approx([6e4] * 2)
    assert "book_value" in tables["lacking"]["figure"]


@pytest.mark.parametrize(
    "row",
    [loan("6M", 4.0, book_value=9e5, product="mortgage"), floater(), standing("savings", 1e6, 7.0)],
)
def test_a_non_accrual_loan_earns_nothing_and_keeps_its_value(row):
    tables, accruing = bank([row | {"non_accrual": "yes"}]), bank([row])
    assert not monthly(tables, "parallel_up").any() and monthly(accruing, "parallel_up").all()
    assert monthly(tables, name="balance") == approx(1e6)
    assert total(tables, "banking")["net_interest_income"] == 0
    assert total(tables, "desks")["pv"] == total(accruing, "desks")["pv"]


def test_income_and_expense_add_up_over_desks_and_leave_out_the_trading_book():
    rows = [
        loan("5Y", 4.0, desk="A/X", product="Mortgage"),
        loan("5Y", 1.0, -5e5, desk="A", product="bond issue"),
        loan("5Y", 9.0, desk="B", book="trading"),
        loan("5Y", 5.0, type="swap", desk="B", float_frequency=1, fixing_pct=2.0),
    ]
    tables = bank(rows, products={"mortgage": {"lag": "1M"}})
    first = tables["income_forecast"].filter(pl.col("month") <= 12, scenario="base")
    sums = first.group_by("desk", "product").agg(
        pl.sum("interest_income", "interest_expense").round()
    )
    assert set(sums.rows()) == {
        *((desk, "mortgage", 4e4, 0) for desk in ("A/X", "A", "TOTAL")),
        *((desk, "bond issue", 0, 5e3) for desk in ("A", "TOTAL")),
        *((desk, None, 3e4, 0) for desk in ("B", "TOTAL")),
    }
    gaps = tables["gaps"].filter(desk="TOTAL")
    assert gaps["assets"].sum() - gaps["banking_assets"].sum() == approx(1e6)
    row, desks = total(tables, "banking"), tables["positions"].filter(pl.col("line") != 4)
    assets = desks.filter(pl.col("notional") > 0)["pv"].sum()
    assert row["eve_ratio_pct"] == approx(100 * desks["pv"].sum() / assets)


@st.composite
def contracts(draw):
    """A loan or deposit with any combination of terms, and its product."""
    frequency = draw(st.sampled_from([1, 4, 12]))
    start = plain.later(TODAY - timedelta(draw(st.integers(1, 11))), -draw(st.integers(0, 10)))
    maturity = plain.later(start, 12 * draw(st.sampled_from([1, 2, 5, 12])))
    rate = draw(st.integers(10, 70)) / 10
    row = loan(maturity, rate, start_date=start, frequency=frequency, product="p")
    row["day_count"] = draw(st.sampled_from(["30E/360", "ACT/360", "ACT/365F"]))
    row["amortisation"] = draw(st.sampled_from(["bullet", "linear", "annuity"]))
    row["notional"] = draw(st.sampled_from([1e6, -1e6]))
    incentive = {"prepayment_by_incentive": {"-100": 3, "150": 40}, "reference_tenor": "5Y"}
    behaviours = [{}, {"prepayment_pct": 15}, {"psa_pct": 300}]
    if draw(st.booleans()):
        row |= {"market_rate_pct": rate - 1}
        behaviours += [incentive | {"seasoning_months": 12}, {"early_withdrawal_pct": 20}]
        if draw(st.booleans()):
            row |= {"expiry_date": plain.later(start, 12), "volatility": "V", "frequency": 12}
            row["option_type"], behaviours = draw(st.sampled_from(["call", "put"])), behaviours[:2]
    else:
        row |= {"index": "term", "margin_bp": 100, "fixing_pct": rate - 1}
        row |= {"floor_pct": rate - draw(st.sampled_from([0.5, 5])), "cap_pct": rate + 1.5}
        row["periodic_cap_pct"] = draw(st.sampled_from([0.5, 50]))
    product = draw(st.sampled_from(behaviours)) | draw(
        st.sampled_from(
            [{}, {"pass_through_up_pct": 40, "lag": "2M"}, {"rate_floor_pct": rate - 0.3}]
        )
    )
    product |= draw(st.sampled_from([{}, {"new_business": {"term": "3Y", "margin_bp": 220}}]))
    return row, product | {"growth_pct": draw(st.sampled_from([-20, 8]))}


def plain_terms(row):
    if "index" not in row:
        return row
    months = 12 // row["frequency"]
    end = plain.later(TODAY, months)
    now = plain.par_rate(row, MARKET, (months, 0), 0)
    return row | {"index": (now, (end - TODAY).days), "reset_months": months}


@given(
    contracts(),
    st.sampled_from(["constant", "run_off", "plan"]),
    st.sampled_from(["constant", "forward"]),
    st.sampled_from([(0, -300), (0, 400), (9, -250), (18, 500)]),
)
def test_any_contract_agrees_with_a_plain_loop(contract, balance_sheet, base_rates, shock):
    (row, product), (months, bp) = contract, shock
    tables = measure(
        [row],
        with_volatility(quotes("UST", TODAY, RISING)),
        **VOLATILITY,
        products={"p": product},
        stress={"s": {"parallel_bp": bp, "ramp_months": months}},
        income={"balance_sheet": balance_sheet, "base_rates": base_rates},
    )
    moves = [plain.ramp(TODAY, bp, months), *[plain.forward(MARKET)] * (base_rates == "forward")]
    world = plain.World(MARKET, lambda *at: sum(move(*at) for move in moves))
    world.balance_sheet = balance_sheet
    expected = plain.contract_income(plain_terms(row), product, world)
    found = monthly(tables, "s", product="p")
    # The engine simplifies a shrinking plan, and the run says so.
    shrinks = balance_sheet == "plan" and product["growth_pct"] < 0
    assert any("the plan shrinks p" in text for text in tables["findings"]["message"]) == shrinks
    assert np.cumsum(found) == approx(np.cumsum(expected.interest), abs=700 if shrinks else 600)
    assert np.cumsum(monthly(tables, "s") - found) == approx(np.cumsum(expected.overnight), abs=600)


@pytest.mark.parametrize("balance_sheet", ["constant", "run_off"])
@pytest.mark.parametrize(
    "product",
    [
        {"profile_pct": {"1D": 30, "6M": 30, "5Y": 40}, "rate_floor_pct": 0},
        {"moving_average_pct": {"3M": 40, "2Y": 60}},
        {"decay_pct": 25, "max_years": 10},
        {"decay_pct": 25, "pass_through_up_pct": 40, "pass_through_down_pct": 70, "lag": "1M"},
    ],
)
def test_a_balance_without_maturity_agrees_with_a_plain_loop(product, balance_sheet):
    row, ends = standing("p", -1e6, 1.0), [365, 3652]
    stress = {"s": {"tenors_bp": {"1Y": -300, "10Y": 200}, "ramp_months": 9}}
    given = {"products": {"p": product}, "income": {"balance_sheet": balance_sheet}}
    world = plain.World(
        MARKET, plain.ramp(TODAY, lambda days: np.interp(days, ends, [-300, 200]), 9)
    )
    world.balance_sheet = balance_sheet
    expected, tables = (
        plain.standing_income(row, product, world),
        bank([row], stress=stress, **given),
    )
    assert monthly(tables, "s") == approx(expected.interest + expected.overnight, abs=15)
    assert monthly(tables, "s", "balance", product="p") == approx(expected.balance, abs=4000)


def test_pooling_changes_income_by_less_than_a_basis_point():
    generator, rows = np.random.default_rng(0), []
    for _ in range(400):
        start = TODAY - timedelta(int(generator.integers(1, 700)))
        due, rate = plain.later(start, 12 * int(generator.integers(2, 9))), generator.uniform(2, 7)
        fixed = loan(due, rate, start_date=start, frequency=12, market_rate_pct=3.0, product="p")
        floating = floater(due, start_date=start, fixing_pct=3.0, margin_bp=100, type="loan")
        rows.append(fixed if len(rows) % 2 else floating | {"floor_pct": rate - 2, "index": "term"})
    table = {"prepayment_by_incentive": {"0": 5, "200": 35}, "reference_tenor": "10Y"}
    given = {"products": {"p": table}, "stress": {"s": RAMP | {"parallel_bp": -200}}}
    pooled = bank(rows, **given)
    apart = bank([row | {"desk": f"D{n}"} for n, row in enumerate(rows)], **given)
    for scenario in ("base", "s", "parallel_up", "parallel_down"):
        assert yearly(pooled, scenario) == approx(yearly(apart, scenario), abs=1e-4 * 400e6)
    assert yearly(pooled, "s").tolist() != yearly(apart, "s").tolist()
