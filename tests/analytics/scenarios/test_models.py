"""Volatilities, factors and the scenario models, against closed forms and plain twins."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markets import (
    TODAY,
    ZERO_CURVE,
    bond,
    curve_history,
    figure,
    measure,
    parameters,
    positions,
    quotes,
    random_walk,
    weekdays,
)
from published import published_quotes
from scipy.stats import norm
from zinsrisk.analytics import valuation as valued_book
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.numerics.covariance import principal_components, weighted_variances
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.analytics.scenarios.models.filtered import MEAN_SHARE, PERSISTENCE
from zinsrisk.analytics.scenarios.models.oberman import unit_moves
from zinsrisk.analytics.scenarios.models.registry import MODELS

RATES = random_walk(1300)
MARKET = quotes("UST", weekdays(1300), RATES)
MOVES = np.diff(RATES, axis=0) / 100
FIVE_YEARS = {"type": "cashflow", "maturity_date": "5Y"}
YEARS = (date(2030, 3, 12) - TODAY).days / 365
VALUE = 1e6 * np.exp(-0.03 * YEARS)
BOOK = [
    bond("2Y", desk="Rates/Short", notional=4e6),
    bond("10Y", desk="Rates/Long", notional=-1e6),
    bond("7Y", desk="Rates/Long", notional=3e5),
    bond("3Y", desk="Rates"),
    bond("30Y", desk="Treasury"),
]


def loss(move):
    """Of the five-year payment."""
    return -VALUE * np.expm1(-move * YEARS)


@pytest.fixture(scope="module")
def payment():
    return measure([FIVE_YEARS], MARKET)


@pytest.fixture(scope="module")
def book():
    return measure(BOOK, MARKET)


def plain_variances(moves, decay):
    variances = [np.mean(moves[:30] ** 2, axis=0)]
    for move in moves:
        variances.append(decay * variances[-1] + (1 - decay) * move**2)
    return np.array(variances)


@given(st.floats(0.51, 0.999), st.integers(1, 1299))
def test_weighted_variances_follow_their_recursion(decay, days):
    assert weighted_variances(MOVES[:days], decay) == pytest.approx(
        plain_variances(MOVES[:days], decay), rel=1e-9
    )


def test_stored_volatilities(payment):
    stored = payment["volatilities"]
    assert stored["rolling_volatility"].to_numpy() == pytest.approx(
        1e4 * MOVES[-250:].std(axis=0, ddof=1)
    )
    weighted = 1e4 * np.sqrt(plain_variances(MOVES, 0.95)[-1])
    assert stored["weighted_volatility"].to_numpy() == pytest.approx(weighted)


def test_components_are_the_singular_vectors_of_the_window(payment):
    window = MOVES[-250:] - MOVES[-250:].mean(axis=0)
    _, singular, vectors = np.linalg.svd(window)
    for number, name in enumerate(("level", "steepness", "curvature")):
        rows = payment["factors"].filter(factor=name)
        assert abs(rows["loading"].to_numpy() @ vectors[number]) == pytest.approx(1)
        share = 100 * singular[number] ** 2 / (singular**2).sum()
        assert rows["share_explained_pct"][0] == pytest.approx(share)


def test_signs_of_the_components_stay_put_from_day_to_day():
    for end in range(250, 1299, 7):
        level, steepness, curvature = principal_components(
            np.cov(MOVES[end - 250 : end].T), 3
        ).loadings
        assert level.min() > 0
        assert steepness[-1] > 0 > steepness[0]
        assert curvature[4] > 0 > max(curvature[0], curvature[-1])


def test_factor_durations_are_key_rate_durations_times_loadings(book):
    durations = book["key_rates"].filter(desk="TOTAL")["duration"].to_numpy()
    loadings = book["factors"]["loading"].to_numpy().reshape(3, -1)
    stored = book["factor_durations"].filter(desk="TOTAL")["duration"].to_numpy()
    assert stored == pytest.approx(loadings @ durations)


def test_delta_normal_is_the_closed_form(payment):
    deviation = VALUE * YEARS * MOVES[-250:, 5].std(ddof=1)
    assert figure(payment, "var", model="delta_normal") == pytest.approx(norm.ppf(0.99) * deviation)
    assert figure(payment, "es", model="delta_normal") == pytest.approx(
        norm.pdf(norm.ppf(0.99)) / 0.01 * deviation
    )


def test_delta_gamma_is_the_second_order_loss_at_the_normal_quantile(payment):
    exponent = YEARS * norm.ppf(0.99) * MOVES[-250:, 5].std(ddof=1)
    assert figure(payment, "var", model="delta_gamma") == pytest.approx(
        VALUE * (exponent - exponent**2 / 2)
    )


def test_historical_takes_the_last_500_moves(payment):
    expected = np.quantile(loss(MOVES[-500:, 5]), 0.99, method="weibull")
    assert figure(payment, "var", model="historical") == pytest.approx(expected)


@pytest.mark.parametrize(("name", "days", "confidence"), [("var", 1, 0.99), ("zp", 21, 0.95)])
def test_filtered_equals_its_plain_twin(payment, name, days, confidence):
    moves = MOVES[-1121:, 5]
    weight = (1 - MEAN_SHARE) * np.mean(PERSISTENCE ** np.arange(days))
    scale = np.sqrt(
        weight * plain_variances(moves, 0.95) + (1 - weight) * np.mean(moves[-1000:] ** 2)
    )
    starts = range(len(moves) - days + 1)[-1000:]
    scenarios = np.array([moves[t : t + days].sum() * scale[-1] / scale[t] for t in starts])
    scenarios = (scenarios - scenarios.mean()) * np.sqrt(1000 / (1000 - days))
    expected = np.quantile(loss(scenarios), confidence, method="weibull")
    assert figure(payment, name, model="filtered") == pytest.approx(expected)


def test_pca_is_the_loss_at_the_normal_quantile_within_its_standard_error(payment):
    row = payment["risk"].filter(measure="zp", model="pca", desk="TOTAL").row(0, named=True)
    expected = loss(norm.ppf(0.95) * np.sqrt(21) * MOVES[-250:, 5].std(ddof=1))
    assert abs(row["value"] - expected) < 3 * row["standard_error"] < 0.05 * expected


def test_three_factors_without_their_residual_cannot_see_a_butterfly():
    wings = [
        bond(tenor, notional=size)
        for tenor, size in (("3Y", -1e6), ("5Y", 1.27e6), ("7Y", -0.48e6))
    ]
    whole, leading = (
        figure(measure(wings, MARKET, estimation={"keep_residual": keep}), "zp", model="pca")
        for keep in (True, False)
    )
    assert leading < 0.4 * whole


def oberman_check(row, market, as_of, **given):
    """The simulated ZP, its standard error, the loss at e = 1.6449, and the two volatilities."""
    tables = measure([row], market, as_of=as_of, **given)
    zp = tables["risk"].filter(measure="zp", model="oberman", desk="TOTAL").row(0, named=True)
    history = MarketHistory(settings := parameters(**given), market)
    today = Market.of(history, to_day(as_of))
    short, long = (
        history.recent_moves(today.today, 21, history.factors)[1]
        .moves[:, [0, 7]]
        .std(axis=0, ddof=1)
    )
    anchors = today.key_offsets[[0, 7]]
    shift = type(today.curves[0])(anchors, 1.6449 * np.sqrt(21) * np.array([short, long]))
    held = prepare(positions(row, as_of=as_of), settings).book
    value, shocked = (
        valued_book.value_book(held, m, settings).revaluation.values[0]
        for m in (today, today.with_rate_shifts([shift]))
    )
    assert abs(zp["value"] - (value - shocked)) < 3 * zp["standard_error"]
    return (
        value,
        zp["value"],
        unit_moves(Estimates(today, settings))[0][
            0, [*map(today.factors.axes[0].index, ("3M", "10Y"))]
        ],
    )


def test_oberman_is_the_loss_at_one_draw():
    _, _, volatilities = oberman_check(bond(date(2035, 3, 12), 6.0), MARKET, TODAY)
    assert volatilities == pytest.approx(MOVES[-21:, [0, 7]].std(axis=0, ddof=1))


def test_obermans_own_bond(real_data):
    curves = {"UST": {"currency": "USD", "quote": "par", "compounding": "semiannual"}}
    files = [real_data / "us/FRB_H15.csv", real_data / "us/DTB3.csv"]
    market = published_quotes(files, parameters(curves=curves)).filter(
        pl.col("date").dt.year() < 1982
    )
    value, zp, _ = oberman_check(
        bond(date(1990, 10, 10), 6.0), market, date(1980, 10, 10), curves=curves
    )
    assert value == pytest.approx(681_691, abs=1)
    # With the volatilities of par yields instead of zero rates it would be near 52,000.
    assert zp == pytest.approx(52_000, rel=0.1)


def test_contributions_add_up_in_every_way(book):
    for name in ("zp", "var", "es"):
        figures = dict(book["desks"]["desk", name].rows())
        rows = book["contributions"].filter(measure=name)
        by_factor = rows.filter(pl.col("kind").is_in(["key_rate", "non_linear"]))
        for of, desks in ((by_factor, figures), (rows.filter(kind="desk"), ("TOTAL", "Rates"))):
            sums = dict(of.group_by("desk").agg(pl.sum("contribution")).rows())
            assert sums == pytest.approx({desk: figures[desk] for desk in desks})
        own = dict(book["positions"].group_by("desk").agg(pl.sum(f"{name}_contribution")).rows())
        held_by_parent = rows.filter(desk="Rates", name="Rates")["contribution"][0]
        assert own == pytest.approx(
            {desk: figures[desk] for desk in own} | {"Rates": held_by_parent}
        )
        rest = rows.filter(kind="non_linear", desk="Treasury")["contribution"][0]
        assert -0.1 * figures["Treasury"] < rest < 0


def test_a_headline_with_a_formula_has_contributions_too():
    tables = measure(BOOK[1:3], MARKET, var={"models": ["delta_normal"]})
    assert tables["positions"]["var_contribution"].sum() == pytest.approx(tables["desks"]["var"][0])


def test_a_desks_figures_do_not_depend_on_other_desks_or_later_quotes(book):
    later = quotes("UST", date(2025, 3, 13), 9.0)
    alone = measure(BOOK[-1:], pl.concat([MARKET, later]))["risk"].filter(desk="Treasury")
    assert alone["value"].to_list() == pytest.approx(
        book["risk"].filter(desk="Treasury")["value"].to_list()
    )


def test_splitting_the_book_changes_no_figure(book, monkeypatch):
    monkeypatch.setattr("zinsrisk.analytics.portfolio.parts.PART_POSITIONS", 2)
    split = measure(BOOK, MARKET)
    assert split["risk"]["value"].drop_nulls().to_list() == pytest.approx(
        book["risk"]["value"].drop_nulls().to_list(), rel=1e-9
    )
    assert split["positions"]["zp_contribution"].to_list() == pytest.approx(
        book["positions"]["zp_contribution"].to_list()
    )


def test_the_seed_decides_the_draws(payment):
    assert figure(measure([FIVE_YEARS], MARKET), "zp", model="pca") == figure(
        payment, "zp", model="pca"
    )
    assert figure(measure([FIVE_YEARS], MARKET, zp={"seed": 1}), "zp", model="pca") != figure(
        payment, "zp", model="pca"
    )


def test_every_model_serves_every_horizon_and_confidence_from_250_days():
    wanted = {"models": list(MODELS), "further_horizons_days": [10], "further_confidences": [0.975]}
    rows = measure([FIVE_YEARS], curve_history(250), zp=wanted, var=wanted)["risk"].filter(
        desk="TOTAL"
    )
    assert rows.filter(pl.col("value") > 0, measure="zp").height == 4 * len(MODELS)
    assert rows.filter(measure="es").height == 7 * len(MODELS)


def test_with_too_little_history_there_is_no_figure_and_it_says_how_much_is_needed():
    tables = measure([FIVE_YEARS], curve_history(249))
    assert tables["desks"]["zp", "var", "es"].row(0) == (None, None, None)
    assert tables["desks"]["pv"][0] == pytest.approx(VALUE)
    assert re.search("need 250 days of history, and .* has 249", tables["findings"]["message"][0])


def test_a_short_series_costs_only_the_desks_that_use_it(payment):
    curves = {name: ZERO_CURVE | {"default": name == "UST"} for name in ("UST", "NEW")}
    rows = [FIVE_YEARS, FIVE_YEARS | {"desk": "New", "curve": "NEW"}]
    tables = measure(rows, pl.concat([MARKET, curve_history(20, "NEW")]), curves=curves)
    expected = {"TOTAL": None, "New": None, "Desk": pytest.approx(payment["desks"]["zp"][0])}
    assert dict(tables["desks"]["desk", "zp"].rows()) == expected


def test_a_market_that_never_moved_has_no_risk():
    rows = measure(BOOK, quotes("UST", weekdays(300), 3.0))["risk"]
    assert rows.filter(pl.col("model").is_not_null())["value"].abs().max() == pytest.approx(
        0, abs=1e-6
    )


@pytest.mark.parametrize(("forward_curve", "warns"), [(None, True), ("SWAP", False)])
def test_a_swap_that_names_only_its_discount_curve_gets_a_warning(forward_curve, warns):
    curves = {"UST": ZERO_CURVE | {"default": True}, "SWAP": ZERO_CURVE}
    swap = bond("5Y", type="swap", curve="SWAP", forward_curve=forward_curve)
    tables = measure(
        [swap], pl.concat([curve_history(501), curve_history(501, "SWAP")]), curves=curves
    )
    assert ("findings" in tables) == warns


@pytest.mark.parametrize(
    ("product", "warns"), [("mortage", True), ("Mortgage", False), ("car", False)]
)
def test_a_product_that_is_nearly_one_of_the_settings_gets_a_warning(product, warns):
    products = {"mortgage": {"prepayment_pct": 5}}
    tables = measure([bond("5Y", product=product)], curve_history(501), products=products)
    assert ("findings" in tables) == warns
