"""The ZP of income, from whole years of a synthetic history of month ends."""

import numpy as np
import polars as pl
import pytest
from banks import bank, loan, standing, total
from markets import TODAY, ZERO_CURVE, quotes
from pytest import approx

PRODUCTS = {"p": {"profile_pct": {"1D": 100}, "pass_through_pct": 100}}
PRODUCTS["floored"] = PRODUCTS["p"] | {"rate_floor_pct": 2.9}


def history(years, name="UST", seed=0):
    """Flat curves that move in cycles, at the month ends before today's month, and 3% today."""
    ends = np.arange(-12 * years + 1, 1) + np.datetime64(TODAY, "M")
    days = np.busday_offset(ends.astype("datetime64[D]") - 1, 0, roll="backward")
    rates = 5 + 3 * np.sin(np.arange(len(days)) / 9 + seed) - np.arange(len(days)) / 100
    return pl.concat([quotes(name, days, rates[:, None]), quotes(name, TODAY, 3.0)]), rates / 100


def mean_moves(rates, lowest=-1.0):
    """Each year's mean change from its first month end, on a line between month ends."""
    days = np.arange(364) + 0.5
    ends = (np.arange(13) + np.datetime64(TODAY, "M")).astype("datetime64[D]")
    paths = (rates[n : n + 13] - rates[n] for n in range(len(rates) - 12))
    moves = [np.interp(days, (ends - ends[0]).astype(int), path) for path in paths]
    return np.maximum(moves, lowest).sum(axis=1) / 365


def warnings(tables):
    return tables["findings"].filter(check_name="short_income_history").select("desk", "message")


def test_each_desk_has_the_quantile_of_its_own_paths():
    market, rates = history(35)
    rows = [standing("p", 1e6, 3.0, desk="Lender"), standing("p", -4e5, 3.0, desk="Borrower")]
    rows += [standing("floored", 1e6, 3.0, desk="Floor/A"), loan("5Y", 4.0, desk="Fixed")]
    tables = bank(rows, market, products=PRODUCTS, zp={"confidence": 0.9})
    moves, floored = mean_moves(rates[-360:]), mean_moves(rates[-360:], -0.001)
    gains = {"Lender": 1e6 * moves, "Borrower": -4e5 * moves, "Floor": 1e6 * floored}
    gains |= {"TOTAL": sum(gains.values()), "Fixed": 0 * moves}
    for desk, gain in gains.items():
        row = tables["income_risk"].filter(desk=desk).row(named=True)
        assert row["income_zp"] == approx(np.quantile(-gain, 0.9, method="weibull"), 0.01, abs=15)
        assert (row["paths"], row["history_years"], row["confidence"]) == (348, 30, 0.9)
    assert total(tables, "income_risk")["base_income"] == approx(88_000)
    assert warnings(tables).is_empty()


@pytest.mark.parametrize(
    ("years", "has_zp", "is_warned"), [(4, 0, 0), (5, 1, 1), (19, 1, 1), (20, 1, 0)]
)
def test_a_short_history_gives_a_warning_or_no_figure(years, has_zp, is_warned):
    tables = bank([standing("p", 1e6, 3.0)], history(years)[0], products=PRODUCTS)
    row = total(tables, "income_risk")
    assert (row["income_zp"] is not None, row["history_years"]) == (has_zp, years)
    assert warnings(tables)["desk"].to_list() == ["TOTAL"] * is_warned


def test_the_shortfall_is_from_the_base_and_later_quotes_are_not_read():
    market, rows = history(20)[0], [standing("p", 1e6, 3.0)]
    usual = total(bank(rows, market, products=PRODUCTS), "income_risk")
    later = quotes("UST", [np.datetime64(TODAY) + 19, np.datetime64(TODAY) + 49], 19.0)
    given = {
        "stress": {"view": {"parallel_bp": 100}},
        "income": {"base_rates": "view", "months": 3},
    }
    row = total(bank(rows, pl.concat([market, later]), products=PRODUCTS, **given), "income_risk")
    assert row["income_zp"] - usual["income_zp"] == approx(1e4 * 364 / 365)


def test_a_curve_with_a_short_history_moves_like_its_reference_and_another_currency_has_no_figure():
    curves = {"UST": ZERO_CURVE | {"default": True}, "IBOR": ZERO_CURVE}
    curves["BUND"] = ZERO_CURVE | {"currency": "EUR"}
    market = [history(20)[0], quotes("IBOR", TODAY, 3.0), history(2, "BUND")[0]]
    market.append(quotes("USD", TODAY, 1.25, ("1D",), "fx"))
    rows = [standing("p", 1e6, 3.0, desk=name, curve=name) for name in curves]
    rows[-1]["currency"] = "EUR"
    tables = bank(rows, pl.concat(market), products=PRODUCTS, curves=curves)
    zp = dict(tables["income_risk"].select("desk", "income_zp").rows())
    assert zp["IBOR"] == approx(zp["UST"]) and zp["BUND"] is zp["TOTAL"] is None
    messages = dict(warnings(tables).rows())
    assert messages.keys() == {"IBOR", "BUND"} and "moves like UST" in messages["IBOR"]
    assert "because BUND has too little history" in messages["BUND"]


def test_a_base_below_nearly_all_of_history_is_named():
    given = {"stress": {"view": {"parallel_bp": -500}}, "income": {"base_rates": "view"}}
    tables = bank([standing("p", 1e6, 3.0)], history(20)[0], products=PRODUCTS, **given)
    assert total(tables, "income_risk")["income_zp"] < 0
    named = tables["findings"].filter(check_name="zero_forecast", desk="TOTAL")["message"]
    assert named.str.contains("ZP of income is negative").any()
