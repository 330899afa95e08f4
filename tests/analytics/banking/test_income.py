"""Net interest income: its sources, its projection, and the change in equity."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from banks import RISING, any_book, bank, cash, column, flat, floater, loan, standing, total
from hypothesis import given
from markets import TODAY, figure, measure, quotes
from polars.testing import assert_frame_equal
from pytest import approx

SOURCES = (
    *("asset_margin", "liability_margin", "own_funds_and_fixed_assets"),
    *("transformation_result", "unassigned"),
)

BENKE = [
    loan("5Y", 8.0, 1000, market_rate_pct=6.0),
    loan("5Y", 7.0, 300, market_rate_pct=7.0),
    standing("premises", 50, 12.0, market_rate_pct=7.5),
    standing("premises", 20, market_rate_pct=7.5),
    loan("1Y", 4.8, -470, market_rate_pct=5.0),
    loan("2Y", 5.0, -800, market_rate_pct=5.5),
    standing("equity", -100, market_rate_pct=7.5),
]


def test_benke_figure_1():
    row = total(bank(BENKE), "banking")
    assert [row[name] for name in SOURCES] == approx([20, 4.94, 8.25, 11.25, 0])
    assert row["net_interest_income"] == approx(44.44)


def test_benke_figure_4():
    plan = {"fee_income": 5.06, "operating_costs": 20.25, "required_result": 16}
    row = total(bank(BENKE, banking=plan | {"planned_transformation_result": 13}), "capacity")
    assert row["structural_result"] == approx(31)
    assert row["structural_result"] - row["required_result"] == approx(15)


@given(any_book)
def test_the_sources_add_up_to_the_interest_of_any_book(rows):
    def interest(row):
        rate = row.get("rate_pct") or row["fixing_pct"] + row["margin_bp"] / 100
        return (
            row["notional"] * rate / 100 * (365 / 360 if row.get("day_count") == "ACT/360" else 1)
        )

    for desk in bank(rows)["banking"].iter_rows(named=True):
        held = [
            row for row in rows if desk["desk"] == "TOTAL" or row["desk"].startswith(desk["desk"])
        ]
        assert sum(desk[name] for name in SOURCES) == approx(sum(map(interest, held)), abs=1e-4)


@pytest.mark.parametrize(
    ("terms", "within_bp"),
    [
        ({"frequency": 2, "day_count": "ACT/ACT ICMA"}, 1e-6),
        ({"frequency": 12, "amortisation": "annuity"}, 1e-4),
        ({"frequency": 4, "amortisation": "linear"}, 1e-6),
        ({"frequency": 0, "day_count": "ACT/360"}, 1e-6),
        ({"frequency": 4, "day_count": "ACT/360"}, 0.1),
        ({"maturity_date": date(2031, 1, 20)}, 0.5),
    ],
)
def test_the_market_rate_is_the_par_rate_of_the_start_date(terms, within_bp):
    start = date(2022, 6, 15)
    market = pl.concat([quotes("UST", start, RISING), flat(6.0)])
    row = loan(date(2032, 6, 15), 0.0, start_date=start) | terms
    low, high = 0.0, 10.0
    gaps = [
        figure(measure([row | {"rate_pct": r}], market, start), "pv") - 1e6 for r in (low, high)
    ]
    for _ in range(4):
        low, high = high, high - gaps[-1] * (high - low) / (gaps[-1] - gaps[-2])
        gaps.append(figure(measure([row | {"rate_pct": high}], market, start), "pv") - 1e6)
        if abs(gaps[-1]) < 1e-6:
            break
    sources = total(bank([row | {"rate_pct": high + 1}], market), "banking")
    a_year = 365 / 360 if row["day_count"] == "ACT/360" else 1
    assert sources["asset_margin"] / a_year / 100 == approx(100, abs=within_bp)


def test_positions_without_a_market_rate_are_named(monkeypatch):
    monkeypatch.setattr("zinsrisk.analytics.banking.missing_data.MAX_NAMED", 2)
    due = date(2030, 1, 1)
    rows = [loan(due, 4.0, size) for size in (100, 300, 200)]
    rows += [loan(due, 4.0, 50, start_date=date(2001, 1, 1)), loan(due, 4.0, book="trading")]
    rows += [loan(due, 4.0, 1000, market_rate_pct=3.0), loan(date(2020, 1, 1), 4.0)]
    tables = bank(rows)
    named = tables["lacking"].select("position_id", "positions_alike").rows()
    assert named == [("P1", 3), ("P2", 3), ("P3", 1)]
    row = total(tables, "banking")
    assert [row[name] for name in SOURCES] == approx([10, 0, 0, 30, 26])
    assert row["positions_without_market_rate"] == 4
    assert total(tables, "mismatches")["mismatch"] is None
    assert tables["desks"]["is_complete"].all()


def test_unlike_pass_through_shows_no_duration_gap_and_a_clear_income_risk():
    products = {"a": {"lag": "3M", "pass_through_pct": 60}, "l": {"lag": "3M"}}
    tables = bank([standing("a", 1000, 3.0), standing("l", -1000, 3.0)], products=products)
    assert figure(tables, "duration_gap") == approx(0, abs=1e-12)
    assert column(tables, "irrbb", "delta_eve") == [0] * 6
    change = -1000 * 0.4 * 0.02
    assert total(tables, "banking")["nii_loss"] == approx(-change * 273 / 365)
    found = column(tables, "income", "variable_rate_change", scenario="parallel_up")
    assert found == approx([change * 273 / 365, change, change])


def test_wondrak_equations_11_to_15():
    products = {"a": {"profile_pct": {"1D": 100}, "pass_through_pct": 200 / 3}, "l": {"lag": "1D"}}
    rows = [standing("a", 1000, 8.0), standing("l", -900, 7.0)]
    tables = bank(rows, products=products, stress={"rise": {"parallel_bp": 300}})
    assert total(tables, "banking")["return_on_equity_pct"] == approx(17)
    changes = (1000 * 0.02 - 900 * 0.03) * np.array([364 / 365, 1, 1])
    assert column(tables, "income", "roe_change_pct", scenario="rise") == approx(changes)
    discounted = changes / 1.17 ** np.arange(1, 4)
    assert column(tables, "income", "variable_rate_pv", scenario="rise") == approx(discounted)


def test_what_matures_is_renewed_at_todays_rate_with_its_margin():
    today_pct = 100 * np.expm1(0.03)
    old = loan(date(2026, 3, 12), 2.0, 100, market_rate_pct=1.0)
    tables = bank([old], flat(), banking={"income_periods": ["6M", "1Y", "2Y"]})
    base = column(tables, "income", "base_income", scenario="parallel_up")
    assert base == approx([1, 1, today_pct + 1])
    assert column(tables, "income", "income", scenario="parallel_up")[2] == approx(today_pct + 3)


def test_a_swap_moves_income_and_a_floor_holds_it():
    swap = loan("5Y", "par", -1e6, type="swap", float_frequency=4, float_day_count="ACT/365F")
    up = {"scenario": "parallel_up"}
    assert total(bank([swap]), "irrbb", **up)["delta_nii"] == approx(2e4 * 273 / 365)
    market = pl.concat([flat(1.0), quotes("V", TODAY, 50, kind="volatilities")])
    volatilities = {"V": {"currency": "USD", "quote": "normal"}}
    tables = bank([floater(floor_pct=0.0, volatility="V")], market, volatilities=volatilities)
    assert column(tables, "irrbb", "delta_nii")[:2] == approx(
        [2e4 * 273 / 365, -1e4 * 273 / 365], 2e-3
    )
    assert column(tables, "income", "income", scenario="parallel_down")[1] == approx(0, abs=1)


def test_discounted_paper_earns_its_yield():
    row = total(bank([cash("1Y", 1000)], flat()), "banking")
    assert row["transformation_result"] == approx(1000 * -np.expm1(-0.03))


def test_wondraks_estimate_stands_beside_the_exact_change():
    rows = [
        loan("4Y", 8.0, 400),
        loan("8Y", 10.0, 600, amortisation="linear"),
        loan("1Y", 6.0, -500),
        loan("6Y", 9.0, -300),
    ]
    rows = [row | {"price": 100.0} for row in rows]
    row = total(bank([*rows, standing("equity", -200)]), "banking")
    assert row["equity_change_estimate"] == approx(-30.12, abs=5e-3)
    assert 200 + row["equity_change_exact"] == approx(171.38, abs=5e-3)


def test_a_swap_has_no_yield_and_is_revalued_on_the_shifted_curve():
    tables = bank([loan("10Y", 3.0, type="swap")], stress={"up": {"parallel_bp": 200}})
    assert total(tables, "banking")["equity_change_exact"] == approx(total(tables, "stress")["pnl"])


def test_a_book_in_parts_gives_the_same(monkeypatch):
    rows = [
        *BENKE,
        floater(),
        loan("9Y", 4.0, product="mortgage"),
        loan(TODAY + timedelta(99), 1.0),
    ]
    whole = bank(rows)
    monkeypatch.setattr("zinsrisk.analytics.portfolio.parts.PART_POSITIONS", 3)
    parts = bank(rows)
    for name in ("banking", "income", "irrbb", "run_off", "lacking"):
        assert_frame_equal(whole[name], parts[name], abs_tol=1e-6)


def test_a_products_floor_stops_a_fall_from_being_passed_on():
    products = {"p": {"core_years": 4, "pass_through_pct": 50, "rate_floor_pct": 0}}
    tables = bank([standing("p", -1000, 0.3)], products=products)
    assert column(tables, "irrbb", "delta_nii")[:2] == approx([-10, 3])


def test_a_loss_making_period_behind_a_gain_in_value_is_flagged():
    """Variable deposits cost more at once, while the long bond that was issued loses value."""
    products = {"p": {"lag": "1D"}}
    rows = [loan("1Y", 4.0, 1000), standing("p", -700, 3.5), loan("20Y", 4.0, -300)]
    tables = bank(rows, products=products)
    up = {"scenario": "parallel_up"}
    assert column(tables, "income", "income", **up)[0] == approx(3.5 - 14 * 364 / 365)
    assert column(tables, "income", "is_loss_behind_gain", **up) == [True, False, False]
    assert not any(column(tables, "income", "is_loss_behind_gain", scenario="parallel_down"))
