"""Perpetual bonds, against the sum of thousands of years of coupons."""

from datetime import date, timedelta

import markets
import numpy as np
import polars as pl
import pytest
from flat_market import Flat, figures
from markets import TODAY, bond
from pytest import approx
from zinsrisk.analytics.frames import measure_risk
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import Settings

NEVER = date(9999, 12, 31)
PERPETUAL = bond(NEVER, 5.0, frequency=1, day_count="30/360 BOND", start_date=date(2020, 6, 15))


def coupon_years(frequency=1):
    months = np.datetime64("2020-06") + 12 // frequency * np.arange(5000 * frequency)
    days = (months.astype("datetime64[D]") + 14 - np.datetime64(TODAY)).astype(int)
    return days[days > 0] / 365


def summed(rate_pct, frequency=1):
    """Value, DV01 and the second derivative."""
    years = coupon_years(frequency)
    values = 5e4 / frequency * np.exp(-rate_pct / 100 * years)
    return values.sum(), values @ years / 1e4, values @ years**2


def test_it_is_worth_all_its_coupons():
    found = figures(PERPETUAL, 3.0)
    assert found["pv"] == approx(1_677_534.16, abs=1)
    assert found["dv01"] == approx(5552.00, abs=0.1)
    assert found["maturity_date"] is None and found["accrued"] == approx(5e4 * 267 / 360)


@pytest.mark.parametrize("frequency", [1, 4])
@pytest.mark.parametrize(("rate_pct", "spread_bp"), [(1.0, 0), (2.0, 0), (-0.5, 400), (12.0, 0)])
def test_value_duration_and_convexity_hold_at_any_rate(rate_pct, spread_bp, frequency):
    row = PERPETUAL | {"frequency": frequency, "spread_bp": spread_bp, "notional": -1e6}
    tables = markets.measure([row], markets.quotes("UST", TODAY, rate_pct))
    value, dv01, curvature = (
        markets.figure(tables, n) for n in ("pv", "dv01", "effective_convexity")
    )
    expected = summed(rate_pct + spread_bp / 100, frequency)
    assert (-value, -dv01, -value * curvature) == approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("rate_pct", "shift_bp", "error"),
    [(3, 200, 0.001), (3, -100, 0.01), (3, -200, 0.13), (6, -200, 0.001), (1, 200, 0.11)],
)
def test_a_large_move_is_followed_roughly_and_the_run_says_so(rate_pct, shift_bp, error):
    stress, market = {"move": {"parallel_bp": shift_bp}}, markets.curve_history(level=rate_pct)
    tables = markets.measure([PERPETUAL], market, stress=stress)
    change = summed(rate_pct + shift_bp / 100)[0] - summed(rate_pct)[0]
    assert tables["stress"].filter(desk="TOTAL", scenario="move")["pnl"][0] == approx(change, error)
    assert "perpetual" in tables["model_gaps"]["kind"]
    assert tables["self_checks"]["failures"].sum() == 0


@pytest.mark.parametrize("price", [40.0, 100.0, 160.0])
def test_a_price_gives_the_yield_and_the_spread(price):
    found = figures(PERPETUAL | {"price": price}, 2.0)
    assert found["pv"] == approx(1e4 * price + found["accrued"])
    assert summed(2 + found["spread_bp"] / 100)[:2] == approx((found["pv"], found["dv01"]), 1e-4)
    growth = 1 + found["ytm_pct"] / 100
    assert 5e4 * growth ** (267 / 360) / (growth - 1) == approx(found["pv"], 1e-5)


def test_it_earns_its_rate_over_a_coupon_date():
    today = date(2025, 6, 2)
    flat = Flat([PERPETUAL], 3.0, today)
    grown = flat.rows[0]["pv"] * np.exp(0.03 * 28 / 365) - 5e4 * np.expm1(0.03 * 15 / 365)
    assert flat.value_after(28) == approx(grown, abs=0.01)


def test_periods_of_weeks_go_on_for_ever():
    row = PERPETUAL | {"frequency": 13, "day_count": "ACT/360", "start_date": TODAY}
    assert figures(row, 3.0)["pv"] == approx(5e4 * 28 / 360 / np.expm1(0.03 * 28 / 365))


@pytest.mark.parametrize("rate_pct", [-0.5, 3.0])
def test_a_floater_without_a_margin_is_at_par(rate_pct):
    row = PERPETUAL | {"type": "floater", "rate_pct": None, "start_date": TODAY}
    assert figures(row, rate_pct)["pv"] == approx(1e6)


def test_a_margin_after_a_fixed_period_is_paid_for_ever():
    row = PERPETUAL | {"fixed_until": date(2030, 6, 15), "index": "term", "margin_bp": 200.0}
    discount = np.exp(-0.03 * coupon_years())
    value = 5e4 * discount[:6].sum() + 1e6 * discount[5] + 2e4 * discount[6:].sum()
    assert figures(row, 3.0)["pv"] == approx(value, abs=1)
    without_index = figures(PERPETUAL | {"fixed_until": date(2030, 6, 15)}, 3.0)
    assert without_index["pv"] == approx(value - 2e4 * discount[6:].sum())


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
def test_a_call_is_certain_or_worthless_far_from_the_money(exercise):
    call = TODAY + timedelta(460)
    right = {"type": "callable_bond", "expiry_date": call, "volatility": "NORMAL"}
    row = PERPETUAL | right | {"exercise": exercise}
    ended = figures(PERPETUAL | {"maturity_date": call}, 2.0)
    assert figures(row, 2.0, bp=10.0)["pv"] == approx(ended["pv"], abs=100)
    assert figures(row, 12.0, bp=10.0)["pv"] == approx(summed(12.0)[0], abs=100)


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"type": "deposit"}, "non_maturity or cash"),
        ({"type": "swap"}, "non_maturity or cash"),
        ({"type": "bill"}, "non_maturity or cash"),
        ({"start_date": None}, "any past coupon date"),
        ({"frequency": 0}, "never pay"),
        ({"amortisation": "linear"}, "has no end"),
        ({"spread_bp": -290.0}, "below 0.25%"),
        ({"maturity_date": None}, "is needed"),
    ],
)
def test_what_has_no_value_is_refused(terms, reason):
    flat = Flat([PERPETUAL | terms, PERPETUAL], 3.0)
    assert [reason in text for text in flat.reasons] == [True] and len(flat.rows) == 1


def test_files_and_frames_may_write_it_in_several_ways(tmp_path):
    written = ["perpetual", "PERP", "9999-12-31", "31.12.9999", "31.12.2999", "2300-01-01"]
    header = "as_of,desk,type,currency,notional,start_date,rate_pct,frequency,day_count,maturity"
    lines = [f"{TODAY},D,bond,USD,1e6,2020-06-15,5,1,30/360 BOND,{text}" for text in written]
    (path := tmp_path / "book.csv").write_text("\n".join([header, *lines]))
    settings = Settings(reporting_currency="USD", curves={"UST": markets.ZERO_CURVE})
    loaded, market = read_file(path, "positions", "", settings), markets.quotes("UST", TODAY, 3.0)
    assert loaded.rejected["line"].to_list() == [7]
    frame = pl.read_csv(path).head(3).with_row_index("position_id")
    for rows in (loaded.rows, frame):
        values = measure_risk(rows, market, settings, TODAY)["positions"]["pv"]
        assert values.to_list() == approx([summed(3.0)[0]] * len(rows))
