"""Seeded random positions of every type against QuantLib."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from markets import TODAY, bond
from quantlib_legs import day_counter, fixed_coupons, floating_coupons, schedule
from quantlib_market import World, engine, ql_date
from quantlib_values import begin, cash_flows, value
from random_positions import DERIVATIVES, LINEAR, months_after, random_rows

NOW = World.on(TODAY)
EXPIRING = [kind for kind in DERIVATIVES if kind not in ("cap", "floor", "bounded_floater")]


def assert_per_notional(rows, ours, theirs, tolerance=1e-10):
    errors = np.abs(np.array(ours) - theirs) / [abs(row.get("notional", 1e6)) for row in rows]
    assert errors.max() < tolerance, rows[errors.argmax()]


def in_dollars(row, amount):
    return row["notional"] * amount * NOW.fx(row["currency"])


@pytest.mark.parametrize("kind", LINEAR + DERIVATIVES)
def test_values(kind):
    rows = random_rows(kind, 120 if kind in LINEAR else 40)
    assert_per_notional(rows, engine(rows)[1]["pv"], [value(row, NOW) for row in rows])


@pytest.mark.parametrize("kind", ["bond", "loan", "swap"])
def test_values_of_a_file_that_is_two_months_old(kind):
    rows, as_of = random_rows(kind, 40, years=40), TODAY - timedelta(61)
    ours = engine(rows, as_of=as_of)[1]["pv"]
    assert_per_notional(rows, ours, [value(row, NOW, as_of) for row in rows])


@pytest.mark.parametrize("kind", EXPIRING)
def test_values_on_the_day_of_expiry(kind):
    rows = random_rows(kind, 15, expiry_days=0)
    assert_per_notional(rows, engine(rows)[1]["pv"], [value(row, NOW) for row in rows])


@pytest.mark.parametrize("kind", EXPIRING)
def test_after_expiry_nothing_is_left_but_a_bond_that_was_not_called(kind):
    rows = random_rows(kind, 10, expiry_days=-1)
    left = [value(row | {"type": "bond"}, NOW) if kind == "callable_bond" else 0 for row in rows]
    assert_per_notional(rows, engine(rows)[1]["pv"], left)


def test_what_has_matured_is_worth_nothing_and_needs_no_market():
    rows = [row for kind in LINEAR + DERIVATIVES for row in random_rows(kind, 3)]
    for table in (engine(rows, date(2040, 1, 4), as_of)[1] for as_of in (TODAY, None)):
        assert table["pv"].to_list() == table["dv01"].to_list() == [0] * len(rows)


@pytest.mark.parametrize("kind", LINEAR + DERIVATIVES)
def test_dv01(kind):
    rows = random_rows(kind, 10, seed=1)
    down, up = NOW.parallel(-1e-7), NOW.parallel(1e-7)
    expected = [(value(row, down) - value(row, up)) * 500 for row in rows]
    assert_per_notional(rows, engine(rows)[1]["dv01"], expected)


@pytest.mark.parametrize("kind", ["bond", "loan", "deposit", "floater", "swap", "overnight_swap"])
def test_accrued(kind):
    rows, expected = random_rows(kind, 60, seed=2), []
    for row in rows:
        begin(NOW)
        fixed = [] if kind == "floater" else fixed_coupons(row, TODAY)
        floats = floating_coupons(row, NOW, TODAY) if "swap" in kind or kind == "floater" else []
        legs = [ql.CashFlows.accruedAmount(leg, False) if leg else 0 for leg in (fixed, floats)]
        expected.append(in_dollars(row, legs[0] + legs[1] * (1 if kind == "floater" else -1)))
    assert_per_notional(rows, engine(rows)[1]["accrued"], expected)


@pytest.mark.parametrize("kind", ["bond", "loan", "deposit", "bill", "floater"])
def test_yield_durations_and_convexity(kind):
    # In 30E/360 ISDA, QuantLib puts a redemption at the end of February before the last coupon.
    rows = [row for row in random_rows(kind, 60, seed=3) if row["maturity_date"].month != 2]
    begin(NOW)
    for row, ours in zip(rows, engine(rows)[1].iter_rows(named=True), strict=True):
        # A bond's yield counts time to its coupon dates, wherever the payments roll.
        plain = row | {"roll": "unadjusted"} if kind == "bond" else row
        flows = sorted(cash_flows(plain, NOW, TODAY), key=lambda flow: flow.date())
        counter = day_counter(row["day_count"], flows[-1].date())
        if "first_coupon_date" in row:
            counter = ql.as_coupon(flows[0]).dayCounter()
        quoted = counter, ql.Compounded, row.get("frequency") or 1
        today, price = ql_date(TODAY), ours["pv"] / in_dollars(row, 1)
        rate = ql.CashFlows.yieldRate(flows, price, *quoted, False, today, today, 1e-13)
        expected = [
            100 * rate,
            ql.CashFlows.duration(flows, rate, *quoted, ql.Duration.Macaulay, False),
            ql.CashFlows.duration(flows, rate, *quoted, ql.Duration.Modified, False),
            ql.CashFlows.convexity(flows, rate, *quoted, False),
        ]
        names = ("ytm_pct", "macaulay_duration", "modified_duration", "convexity")
        if kind == "floater":
            reset = min(day for day in schedule(row, row["frequency"], TODAY) if day > today)
            names, expected = names[:2], [100 * rate, counter.yearFraction(today, reset)]
        assert [ours[name] for name in names] == pytest.approx(expected, abs=1e-8), row


@pytest.mark.parametrize("kind", ["bond", "loan", "bill", "floater", "callable_bond"])
def test_a_price_gives_the_spread_at_which_quantlib_finds_that_price(kind):
    rows = [row | {"spread_bp": 85.0} for row in random_rows(kind, 25, seed=4)]
    priced = []
    for row, accrued in zip(rows, engine(rows)[1]["accrued"], strict=True):
        clean = 100 * (value(row, NOW) - accrued) / in_dollars(row, 1)
        priced.append(row | {"spread_bp": None, "price": clean})
    assert engine(priced)[1]["spread_bp"].to_list() == pytest.approx([85] * len(rows), abs=1e-5)


@pytest.mark.parametrize("kind", ["bond", "loan", "swap", "overnight_swap", "fra", "callable_bond"])
def test_par_is_the_rate_at_which_quantlib_finds_par(kind):
    rows = random_rows(kind, 25, seed=5)
    valued, table = engine([row | {"rate_pct": "par"} for row in rows])
    solved = [
        r | {"rate_pct": 100 * x} for r, x in zip(rows, valued.parts[0].fixed.rate, strict=True)
    ]
    assert_per_notional(rows, table["pv"], [value(row, NOW) for row in solved])
    is_cash = kind in ("bond", "loan", "callable_bond")
    par = [in_dollars(row, is_cash) for row in rows]
    assert_per_notional(rows, table["pv"] - table["accrued"] * is_cash, par)


def test_a_floater_at_par_solves_for_its_margin_or_else_its_spread():
    floater = bond(date(2031, 5, 20), "par", type="floater", day_count="ACT/360")
    _, table = engine([floater | {"spread_bp": 60}, floater | {"margin_bp": 60}])
    assert (table["pv"] - table["accrued"]).to_list() == pytest.approx([1e6, 1e6])
    assert table["spread_bp"].to_list() == pytest.approx([60, 60], abs=2)


@pytest.mark.parametrize("today", [TODAY, date(2025, 1, 31), date(2025, 2, 28), date(2025, 4, 30)])
def test_a_tenor_is_resolved_on_each_valuation_date(today):
    swap = {"type": "swap", "day_count": "30/360 BOND", "float_frequency": 4}
    rows = [bond("10Y"), bond("18M", amortisation="annuity"), bond("5Y", **swap)]
    expected = []
    for row in rows:
        maturity = (ql_date(today) + ql.Period(row["maturity_date"])).to_date()
        dated = {"start_date": today, "maturity_date": maturity, "counts_from_start": True}
        expected.append(value(row | dated, World.on(today)))
    assert_per_notional(rows, engine(rows, today, date(2020, 1, 2))[1]["pv"], expected)


def test_par_on_an_option_is_at_the_money():
    start = date(2026, 3, 12)
    terms = bond(months_after(start, 60), "par", day_count="ACT/360", volatility="NORMAL")
    rows = [terms | {"type": name, "start_date": start} for name in ("cap", "floor")]
    for side in ("payer", "receiver"):
        rows.append(terms | {"type": "swaption", "expiry_date": start, "option_type": side})
    cap, floor, payer, receiver = engine(rows)[1]["pv"]
    assert cap == pytest.approx(floor) and payer == pytest.approx(receiver)
    assert cap > payer > 0
