"""No quantile is given that its scenarios cannot hold, and a thin sample is a warning."""

import numpy as np
import polars as pl
import pytest
from markets import TODAY, ZERO_CURVE, bond, curve_history, figure, measure, quotes, weekdays
from zinsrisk.analytics.numerics.quantiles import scenarios_needed
from zinsrisk.analytics.scenarios.models.filtered import _variance_of_mean

HISTORY = curve_history(1300)
BOOK = [bond("10Y")]


def measured(rows=BOOK, market=HISTORY, **given):
    return measure(rows, market, **{"zp": {"models": ["filtered"]}} | given)


def warnings(tables):
    """All but the one on the ZP of income, whose sample is counted in years."""
    rows = tables["findings"].rows(named=True) if "findings" in tables else []
    return [
        (row["check_name"], row["desk"], row["message"])
        for row in rows
        if row["check_name"] != "short_income_history"
    ]


def forecasts(tables, name, **chosen):
    return tables["risk"].filter(measure=name, desk="TOTAL", **chosen)


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.975, 0.99, 0.995, 0.9997, 0.9999])
def test_the_scenarios_needed_are_counted_without_rounding_error(confidence):
    per_million = round((1 - confidence) * 1e6)
    for beyond in (1, 5):
        assert scenarios_needed(confidence, beyond) == -(-beyond * 10**6 // per_million)


@pytest.mark.parametrize("days", [501, 1300])
def test_the_default_settings_are_quiet(days):
    assert warnings(measure(BOOK, curve_history(days))) == []


def test_500_scenarios_give_no_var_at_99_99_percent():
    tables = measured(var={"models": ["historical"], "confidence": 0.9999})
    assert tables["desks"]["var", "es"].unique().rows() == [(None, None)]
    assert tables["risk"].filter(model="historical").is_empty()
    assert tables["currencies"]["var"].count() == 0
    assert set(tables["contributions"]["measure"]) == {"zp"}
    assert tables["positions"]["var_contribution", "es_contribution"].rows() == [(None, None)]
    assert tables["desks"]["zp"].min() > 0 and tables["desks"]["is_complete"].all()
    [(check, desk, message)] = warnings(tables)
    assert (check, desk) == ("few_scenarios", None)
    assert message.startswith("there is no 1-day VaR at 99.99% from historical")
    assert "at least 10,000 scenarios, and there are 500" in message


@pytest.mark.parametrize(
    ("model", "confidence", "has_figure", "is_warned"),
    [
        ("historical", 0.99, True, False),
        ("historical", 0.9901, True, True),
        ("historical", 0.998, True, True),
        ("historical", 0.9981, False, True),
        ("filtered", 0.995, True, False),
        ("filtered", 0.9991, False, True),
        ("pca", 0.9995, True, False),
        ("pca", 0.9999, True, True),
        ("oberman", 0.99991, False, True),
        ("stressed", 0.99, True, False),
        ("stressed", 0.997, False, True),
        ("delta_normal", 0.99999, True, False),
        ("delta_gamma", 0.99999, True, False),
    ],
)
def test_each_model_and_further_confidence_has_its_own_sample(
    model, confidence, has_figure, is_warned
):
    var = {"models": [model], "confidence": 0.9, "further_confidences": [confidence]}
    tables = measured(var=var)
    for name in ("var", "es"):
        assert len(forecasts(tables, name, confidence=confidence)) == has_figure
        assert len(forecasts(tables, name, confidence=0.9)) == 1
    assert [check for check, *_ in warnings(tables)] == ["few_scenarios"] * is_warned


def test_without_zp_there_is_none_by_class_and_no_distribution():
    curves = {"UST": ZERO_CURVE, "BAA": {"currency": "USD", "quote": "spread", "base": "UST"}}
    market = pl.concat([HISTORY, curve_history(1300, "BAA", level=1.0, seed=1)])
    given = {"rows": [bond("10Y", curve="BAA")], "market": market, "curves": curves}
    usual, tables = measured(**given), measured(**given, zp={"confidence": 0.9999})
    assert {"zp", "zp_rates", "zp_spread"} <= set(usual["risk"].filter(model="filtered")["measure"])
    assert tables["risk"].filter(model="filtered", horizon_days=21).is_empty()
    assert len(usual["distributions"]) and "distributions" not in tables
    assert (tables["desks"]["zp"].count(), tables["currencies"]["zp"].count()) == (0, 0)
    assert [message.split(":")[0] for *_, message in warnings(tables)] == [
        "there is no 21-day ZP at 99.99% from filtered",
        "the 21-day ZP at 99.99% from pca, oberman is uncertain",
    ]


def test_a_formula_keeps_its_figure_but_has_no_contributions():
    tables = measured(var={"models": ["delta_normal"], "confidence": 0.99999})
    assert figure(tables, "var") > 0 and set(tables["contributions"]["measure"]) == {"zp"}
    assert tables["positions"]["var_contribution"].count() == 0
    assert ["has no contributions" in message for *_, message in warnings(tables)] == [True]


def test_a_desk_is_judged_by_its_own_window():
    curves = {"UST": ZERO_CURVE, "EURO": ZERO_CURVE | {"currency": "EUR"}}
    rate = quotes("USD", weekdays(1300), 1.1 + np.arange(1300)[:, None] % 2 / 100, ("1D",), "fx")
    market = pl.concat([curve_history(301), curve_history(1300, "EURO", seed=1), rate])
    rows = [bond("10Y", desk="Dollar"), bond("10Y", desk="Euro", currency="EUR")]
    rows += [bond(TODAY, desk="Matured")]
    var = {"models": ["historical"], "confidence": 0.998}
    tables = measured(rows, market, curves=curves, var=var)
    has_var = {desk: var is not None for desk, var in tables["desks"]["desk", "var"].rows()}
    assert has_var == {"TOTAL": False, "Dollar": False, "Euro": True, "Matured": True}
    found = {desk: text[:11] for check, desk, text in warnings(tables) if check == "few_scenarios"}
    assert found == {"TOTAL": "there is no", "Dollar": "there is no", "Euro": "the 1-day V"}


@pytest.mark.parametrize(
    ("days", "horizon_days", "is_warned"),
    [(1300, 111, False), (1300, 112, True), (301, 30, False), (301, 31, True), (301, 250, True)],
)
def test_a_long_horizon_is_a_warning_and_removes_no_figure(days, horizon_days, is_warned):
    zp = {"models": ["filtered", "pca"], "further_horizons_days": [horizon_days]}
    tables = measured(market=curve_history(days), zp=zp)
    assert len(forecasts(tables, "zp", horizon_days=horizon_days)) == 2
    assert figure(tables, "var") > 0
    found = [message for check, _, message in warnings(tables) if check == "long_horizon"]
    assert [text.split(":")[0] for text in found] == is_warned * [
        f"the {horizon_days}-day ZP from filtered is uncertain"
    ]


def test_a_horizon_as_long_as_the_history_leaves_the_other_figures():
    zp = {"models": ["filtered", "historical", "stressed", "pca"], "horizon_days": 260}
    tables = measured(market=curve_history(261), zp=zp)
    assert forecasts(tables, "zp")["model"].to_list() == ["pca"] and figure(tables, "var") > 0


@pytest.mark.parametrize(("count", "horizon_days"), [(20, 250), (100, 100), (120, 100)])
def test_filtered_puts_back_the_variance_of_the_mean_in_a_short_window(count, horizon_days):
    weights = np.convolve(np.ones(horizon_days), np.full(count, 1 / count))
    assert _variance_of_mean(count, horizon_days) == pytest.approx(weights @ weights / horizon_days)
