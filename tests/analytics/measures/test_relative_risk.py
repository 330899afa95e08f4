"""Risk against a benchmark. The oracle is a desk that is long the fund and short the benchmark."""

import polars as pl
import pytest
from markets import TODAY, bond, curve_history, figure, measure, parameters, quotes
from pydantic import ValidationError
from zinsrisk.analytics.parameters.parameters import MODEL_NAMES

MARKET = curve_history()
FUND = [
    bond("12Y", 5, desk="Fund", notional=4e6),
    bond("3Y", 2, desk="Fund", notional=2e6),
    bond("7Y", 3, desk="Fund", type="swap", day_count="30E/360", notional=-3e6),
    {"type": "cash", "desk": "Fund", "notional": 5e5},
]
INDEX = [
    bond("5Y", 3, desk="Index/Short", notional=60.0),
    bond("20Y", 4, desk="Index", notional=40.0),
]
FIGURES = ("active_dv01", "active_duration", "tracking_error_pct", "active_var", "var_ratio")


def against(rows, market=MARKET, benchmarks=None, **given):
    given = {"zp": {"models": ["historical"]}, "var": {"confidence": 0.95}} | given
    return measure(rows, market, benchmarks=benchmarks or {"Fund": "Index"}, **given)


def relative(tables, desk="Fund"):
    return tables["relative_figures"].filter(desk=desk).row(0, named=True)


def scaled(rows, factor, desk):
    return [row | {"notional": factor * row["notional"], "desk": desk} for row in rows]


@pytest.mark.parametrize("model", [name for name in MODEL_NAMES if name != "stressed"])
def test_each_forecast_is_that_of_the_fund_less_the_scaled_benchmark(model):
    var = {"models": [model], "confidence": 0.95, "further_horizons_days": [5]}
    tables = against(FUND + INDEX, var=var)
    scale = figure(tables, "pv", "Fund") / figure(tables, "pv", "Index")
    rows = [*scaled(FUND, 1, "Active/Fund"), *scaled(INDEX, -scale, "Active/Index")]
    plain = measure([*rows, *scaled(INDEX, scale, "Scaled")], MARKET, var=var)

    def by_horizon(tables, name, desk):
        return tables["risk"].filter(measure=name, desk=desk).sort("horizon_days")["value"]

    active_var = by_horizon(plain, "var", "Active").to_list()
    ratios = (
        by_horizon(plain, "var", "Active/Fund") / by_horizon(plain, "var", "Scaled")
    ).to_list()
    assert len(active_var) == 2
    assert by_horizon(tables, "active_var", "Fund").to_list() == pytest.approx(active_var)
    assert by_horizon(tables, "var_ratio", "Fund").to_list() == pytest.approx(ratios)
    row = relative(tables)
    assert (row["active_var"], row["var_ratio"]) == pytest.approx((active_var[0], ratios[0]))
    assert row["active_dv01"] == pytest.approx(figure(plain, "dv01", "Active"))
    fund, index = (figure(tables, "effective_duration", desk) for desk in ("Fund", "Index"))
    assert row["active_duration"] == pytest.approx(fund - index)


def test_tracking_error_is_the_yearly_deviation_whatever_the_horizon_of_var():
    var, zp = {"models": ["delta_normal"], "confidence": 0.95}, {"scenarios": 50_000}
    daily, monthly = (
        relative(against(FUND + INDEX, zp=zp, var=var | {"horizon_days": n})) for n in (1, 20)
    )
    value = figure(against(FUND + INDEX), "pv", "Fund")
    closed_form = 100 * daily["active_var"] / 1.644854 * 250**0.5 / value
    assert daily["tracking_error_pct"] == pytest.approx(closed_form, rel=0.01)
    assert monthly["tracking_error_pct"] == daily["tracking_error_pct"]


def test_a_fund_that_is_its_benchmark_has_no_active_risk():
    row = relative(against(scaled(INDEX, 1e5, "Fund") + INDEX))
    assert [row[name] for name in FIGURES] == pytest.approx([0, 0, 0, 0, 1], abs=1e-6)


def test_total_may_have_a_benchmark_and_one_benchmark_may_lie_in_another():
    tables = against(FUND + INDEX, benchmarks={"TOTAL": "Index", "Fund": " Index / Short "})
    whole = relative(against(FUND + INDEX))
    assert relative(tables, "TOTAL") == pytest.approx(whole | {"desk": "TOTAL"})
    assert relative(tables)["benchmark"] == "Index/Short"
    assert relative(tables)["active_duration"] > whole["active_duration"] + 3


@pytest.mark.parametrize(
    ("index", "reason", "incomplete"),
    [
        ([], "no position file names that desk", {"TOTAL", "Fund"}),
        ([bond(TODAY.replace(year=2024), desk="Index")], "holds nothing", {"TOTAL", "Fund"}),
        (scaled(INDEX, -1, "Index"), "not above zero", {"TOTAL", "Fund"}),
        ([*INDEX, bond("5Y", desk="Index", curve="UNKNOWN")], "Index is incomplete", {"Index"}),
    ],
    ids=["absent", "matured", "short", "rejected row"],
)
def test_a_benchmark_that_is_empty_or_incomplete_gives_no_number(index, reason, incomplete):
    tables = against(FUND + index)
    row = relative(tables)
    assert [row[name] for name in FIGURES] == [None] * 5
    assert reason in row["reason"]
    assert set(tables["desks"].filter(~pl.col("is_complete"))["desk"]) == incomplete
    assert tables["risk"].filter(pl.col("measure").is_in(FIGURES)).is_empty()


@pytest.mark.parametrize(
    ("rows", "market", "missing", "reason"),
    [
        (scaled(FUND, -1, "Fund") + INDEX, MARKET, FIGURES, "cannot be scaled"),
        (FUND + INDEX, quotes("UST", TODAY, 3), FIGURES[2:], "history is too short"),
        ([*FUND, {"type": "cash", "desk": "Index"}], MARKET, FIGURES[4:], "no VaR above zero"),
    ],
    ids=["negative value", "no history", "cash benchmark"],
)
def test_a_figure_that_cannot_be_given_has_a_reason(rows, market, missing, reason):
    row = relative(against(rows, market))
    assert tuple(name for name in FIGURES if row[name] is None) == missing
    assert reason in row["reason"]


@pytest.mark.parametrize(
    ("table", "error"),
    [
        ({"Fund": "total"}, "TOTAL cannot be a benchmark"),
        ({"Fund": ""}, "name each desk once"),
        ({"Fund/Core": "Fund"}, "cannot be part of the benchmark Fund"),
        ({"A": "B", "B": "C"}, "B has a benchmark"),
    ],
)
def test_a_table_that_would_hide_a_fund_is_refused(table, error):
    with pytest.raises(ValidationError, match=error):
        parameters(benchmarks=table)


def test_only_a_bank_has_a_banking_book():
    fund, bank = {"benchmarks": {"Fund": "Index"}}, {"irrbb": {"tier1_capital": 1e6}}
    for given in ({}, bank, fund | bank, fund | {"institution": "bank"}):
        assert parameters(**given).is_bank
    for given in (fund, {"solvency": {"rules": "2015"}}, {"institution": "insurer"}):
        assert not parameters(**given).is_bank
    assert "irrbb" in against(FUND + INDEX, **bank) and "irrbb" not in against(FUND + INDEX)
    with pytest.raises(ValidationError, match="has no banking book"):
        parameters(institution="fund", **bank)
