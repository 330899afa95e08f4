"""Books whose risk a model can miss: each gets a figure, or a word on what is left out."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from markets import (
    TENORS,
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
from pytest import approx
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.measures.forecasts import Forecaster
from zinsrisk.analytics.measures.stress import stress_pnl
from zinsrisk.analytics.parameters.risk_measures import headline
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets

PAR = {"currency": "USD", "quote": "par", "compounding": "semiannual", "default": True}
BAA = {"currency": "USD", "quote": "spread", "base": "UST"}
TWO_CURVES = {"UST": ZERO_CURVE | {"default": True}, "BANK": ZERO_CURVE}
PAST = {"zp": {"models": ["filtered", "historical"]}, "var": {"models": ["filtered", "historical"]}}
DAYS = weekdays(1200)


def zero(maturity, notional, **terms):
    return {"type": "cashflow", "maturity_date": maturity, "notional": notional} | terms


def gaps(tables, desk="Desk"):
    rows = tables.get("model_gaps", pl.DataFrame({"desk": [""]})).filter(desk=desk)
    return {row["kind"]: row for row in rows.to_dicts()}


def warned(tables, desk="Desk"):
    return (
        set(tables["findings"].filter(desk=desk)["check_name"]) if "findings" in tables else set()
    )


def exception_rate(rows, market, given, days):
    """The mean VaR, and the share of days on which the next day's move loses more."""
    history, forecasts, losses = MarketHistory(given, market), [], []
    book = prepare(positions(*rows, as_of=days[0]), given).book
    for today, tomorrow in pairwise(map(to_day, days)):
        scenarios = ScenarioSets.on(history, given, today)
        priced = price(book, scenarios.market)
        tail = Forecaster(priced, scenarios).tail(headline(given, "var"), priced.groups.to_desks)
        forecasts.append(tail.quantile[0])
        losses.append(-stress_pnl(priced, scenarios.market.moved(today, tomorrow)).sum())
    return np.mean(forecasts), np.mean(np.array(losses) > forecasts)


def test_one_month_bills_against_three_month_bills_in_2023(real_data):
    given = parameters(curves={"UST": PAR})
    market = published_quotes([real_data / "us/yield-curve-rates-1990-2024.csv"], given)
    days = market["date"].unique().sort()
    days = days.filter(days.is_between(date(2023, 1, 1), date(2023, 12, 31))).to_list()
    rows = [zero("1M", 1e9, book="trading"), zero("3M", -1e9 / 3, book="trading")]
    mean_var, exceeded = exception_rate(rows, market, given, days)
    assert 100_000 < mean_var < 600_000
    assert exceeded < 0.035


def test_a_butterfly_of_bunds_around_15_years(real_data):
    bund = {"currency": "EUR", "quote": "svensson", "compounding": "annual"}
    given = parameters(reporting_currency="EUR", curves={"UST": bund})
    market = published_quotes(sorted((real_data / "euro/bundesbank-svensson").iterdir()), given)
    days = market["date"].unique().sort()
    days = days.filter(days.is_between(date(2019, 1, 1), date(2019, 12, 31))).to_list()
    legs = {"10Y": -0.5 / 10, "15Y": 1 / 15, "20Y": -0.5 / 20}
    rows = [zero(tenor, 1e9 * size, currency="EUR", book="trading") for tenor, size in legs.items()]
    assert exception_rate(rows, market, given, days)[1] < 0.035


@pytest.mark.parametrize("model", ["filtered", "historical", "pca", "delta_gamma", "stressed"])
def test_a_pillar_that_is_no_key_rate_is_a_factor_in_every_model(model):
    """Only the 15Y rate moves, by 5 bp a day; key rates stay the grid of the sensitivities."""
    tenors, rates = ("10Y", "15Y", "20Y"), np.full((1200, 3), 3.0)
    rates[:, 1] += np.cumsum(0.05 * np.random.default_rng(0).standard_normal(1200))
    tables = measure(
        [zero("15Y", 1e6)], quotes("UST", DAYS, rates, tenors), var={"models": [model]}
    )
    assert figure(tables, "var") == approx(2.33 * 5 * figure(tables, "dv01"), rel=0.3)
    by_tenor = dict(
        tables["key_rates"].filter(pl.col("dv01") != 0, desk="Desk")["tenor", "dv01"].rows()
    )
    assert by_tenor == approx(dict.fromkeys(("10Y", "20Y"), figure(tables, "dv01") / 2), rel=1e-3)
    factors = tables["contributions"].filter(kind="key_rate", measure="var")
    assert set(factors["tenor"]) == {"15Y"}


def test_a_hedged_corporate_bond_in_february_2020(real_data):
    day, curves = date(2020, 2, 21), {"UST": PAR, "BAA": BAA}
    market = pl.concat(
        published_quotes([real_data / path], parameters(curves=curves), name)
        for name, path in (("UST", "us/FRB_H15.csv"), ("BAA", "more/BAA10Y.csv"))
    )
    corporate = bond(date(2030, 2, 15), 3.6, notional=1e8, price=100.0)
    hedge = bond(date(2030, 2, 15), 1.5, notional=-9e7)
    unseen, seen = (
        measure([corporate | {"curve": name}, hedge], market, day, curves=curves)
        for name in ("UST", "BAA")
    )
    assert figure(unseen, "zp") < 200_000
    assert warned(unseen) == {"credit_spread"}
    assert gaps(unseen)["credit_spread"]["pv"] == approx(1e8, rel=0.01)
    assert figure(seen, "zp") == approx(1.75e6, rel=0.15)
    assert (warned(seen), gaps(seen)) == (set(), {})
    assert figure(seen, "pv") == approx(figure(unseen, "pv"))
    assert figure(seen, "cs01") == approx(84_000, rel=0.02)


@pytest.mark.parametrize("name", ["UST", "BANK"])
@pytest.mark.parametrize("tie", [0, 1])
def test_a_hole_of_690_days_is_filled_and_marked(name, tie):
    """In the lead curve or another, which moves with it or by itself."""
    base = random_walk(1200, seed=1)
    rates = {"UST": base, "BANK": tie * base + random_walk(1200, 1, 0.05 - 0.04 * tie, seed=2)}
    whole = pl.concat(quotes(curve, DAYS, of) for curve, of in rates.items())
    is_lost = (pl.col("name") == name) & pl.col("date").is_between(
        DAYS[500].item(), DAYS[1189].item()
    )
    full, holed = (
        measure([bond("10Y", curve=name)], market, curves=TWO_CURVES, **PAST)
        for market in (whole, whole.filter(~is_lost))
    )
    for of, model in (("zp", "filtered"), ("var", "filtered"), ("var", "historical")):
        assert figure(holed, of, model=model) == approx(figure(full, of, model=model), rel=0.3)
    assert (warned(full), warned(holed)) == (set(), {"filled_history"})
    window = holed["windows"].filter(name=name).row(0, named=True)
    assert (window["days"], window["filled_pct"]) == (1121, approx(60, abs=2))


@pytest.mark.parametrize(("days", "has_figure"), [(100, True), (30, False)])
def test_a_short_spread_history_is_filled_unless_it_is_too_short(days, has_figure):
    spread = random_walk(1200, 2, 0.03, seed=3, tenors=("10Y",))
    market = pl.concat([curve_history(1200), quotes("BAA", DAYS[-days:], spread[-days:], ("10Y",))])
    rows = [zero("10Y", 1e6 * np.exp(0.2), curve="BAA"), zero("10Y", -1e6)]
    tables = measure(rows, market, curves={"UST": TWO_CURVES["UST"], "BAA": BAA}, **PAST)
    var = tables["desks"]["var"][0]
    assert var == (approx(2.33 * 3 * 741, rel=0.35) if has_figure else None)
    assert ("filled_history" in warned(tables)) == has_figure


def test_a_tenor_that_is_new_has_the_noise_that_it_has_shown():
    tenors, random = ("1Y", "2Y", "3Y"), np.random.default_rng(4)
    rates = random_walk(1200, tenors=("2Y",)) + np.zeros(3)
    rates[:, 1] += np.cumsum(0.02 * random.standard_normal(1200))
    rates[:-100, 1] = np.nan
    fly = [
        zero("1Y", -1e6 * np.exp(0.03)),
        zero("2Y", 1e6 * np.exp(0.06)),
        zero("3Y", -1e6 / 3 * np.exp(0.09)),
    ]
    tables = measure(fly, quotes("UST", DAYS, rates, tenors), **PAST)
    seen = np.diff(rates[-100:, 1] - rates[-100:, 0]) * 100 * 200
    assert 2 * seen.std() < figure(tables, "var", model="historical") < np.abs(seen).max()
    assert warned(tables) == {"filled_history"}


def test_a_curve_that_nobody_holds_changes_nothing():
    market = curve_history(1200)
    alone = measure([bond("10Y")], market, **PAST)
    short = pl.concat([market, curve_history(255, "BANK", seed=5)])
    beside = measure([bond("10Y")], short, curves=TWO_CURVES, **PAST)
    assert beside["desks"].equals(alone["desks"])


def test_a_short_lead_curve_leaves_the_window_of_another():
    euro = ZERO_CURVE | {"currency": "EUR"}
    fx = quotes("USD", DAYS, np.exp(random_walk(1200, 0, 0.005, tenors=("1D",))), ("1D",), "fx")
    market = pl.concat([curve_history(1200), fx, curve_history(260, "BUND", seed=6)])
    rows = [bond("10Y"), bond("10Y", desk="Euro", currency="EUR")]
    given = {"reporting_currency": "EUR", "curves": {"UST": ZERO_CURVE, "BUND": euro}} | PAST
    tables = measure(rows, market, **given)
    assert dict(tables["windows"]["name", "days"].rows()) == {"UST": 1121, "BUND": 259, "USD": 1121}
    shares = tables["positions"].group_by("desk").agg(pl.sum("zp_contribution"))
    assert dict(shares.rows()) == approx({d: figure(tables, "zp", d) for d in ("Desk", "Euro")})
    alone = measure(rows[1:], market.filter(name="BUND"), **given | {"curves": {"BUND": euro}})
    assert figure(tables, "zp", "Euro") == approx(figure(alone, "zp", "Euro"), rel=1e-12)


def test_a_liability_beyond_the_last_quote_is_flagged():
    tables = measure([zero("50Y", -1e8), bond("10Y", desk="Plain")], curve_history())
    gap = gaps(tables)["beyond_last_pillar"]
    assert (gap["pv"], gap["dv01"]) == approx([figure(tables, n, "Desk") for n in ("pv", "dv01")])
    assert (warned(tables), gaps(tables, "Plain")) == ({"beyond_last_pillar"}, {})


def test_a_small_gap_is_listed_and_no_warning():
    tables = measure([zero("50Y", -1e4), bond("10Y", notional=1e8)], curve_history())
    assert (gaps(tables)["beyond_last_pillar"]["is_material"], warned(tables)) == (False, set())


@pytest.mark.parametrize("step", [0, 0.25])
def test_a_pinned_rate_is_flagged_and_the_stressed_model_gives_a_figure(step):
    rates = np.zeros((2000, len(TENORS)))
    rates[:400] = random_walk(400, 0)
    rates[-3:] = step
    tables = measure(
        [bond("2Y", notional=-1e6)],
        quotes("UST", weekdays(2000), rates),
        var={"models": ["historical", "filtered", "stressed"]},
    )
    assert figure(tables, "var", model="historical") == approx(0, abs=1e-6)
    assert warned(tables) == {"zero_forecast"}
    assert figure(tables, "var", model="stressed") > 2 * 5 * -figure(tables, "dv01")
    assert tables["stressed_windows"]["to_date"][0] <= weekdays(2000)[650].item()


def test_positions_that_cancel_are_no_open_risk():
    assert warned(measure([bond("5Y"), bond("5Y", notional=-1e6)], curve_history())) == set()


def test_the_stressed_figure_is_that_of_the_worst_window_for_the_whole_book():
    rates = random_walk(900, tenors=("10Y",))
    rows = [zero("10Y", 3e6), zero("10Y", -1e6, desk="Other")]
    tables = measure(
        rows, quotes("UST", DAYS[-900:], rates, ("10Y",)), var={"models": ["stressed"]}
    )
    losses = -np.expm1(-np.diff(rates[:, 0]) / 100 * (date(2035, 3, 12) - TODAY).days / 365)
    windows = [losses[first : first + 250] for first in range(len(losses) - 249)]
    worst = max(np.quantile(window, 0.99, method="weibull") for window in windows)
    assert figure(tables, "var") == approx(worst * figure(tables, "pv"))
    span = tables["stressed_windows"].row(0, named=True)
    first = DAYS[-900:].tolist().index(span["from_date"])
    other = np.quantile(-windows[first], 0.99, method="weibull")
    assert figure(tables, "var", "Other") == approx(other * -figure(tables, "pv", "Other"))


def test_an_option_away_from_the_money_has_no_smile():
    levels = 90 * np.exp(random_walk(400, 0, 0.02))
    market = pl.concat([curve_history(), quotes("VOL", DAYS[-400:], levels, kind="volatilities")])
    swaption = {"type": "swaption", "expiry_date": "1Y", "maturity_date": "6Y", "frequency": 1}
    swaption |= {"day_count": "ACT/360", "volatility": "VOL", "option_type": "payer"}
    rows = [swaption | {"strike_pct": 4.5}, swaption | {"strike_pct": 3.0, "desk": "Near"}]
    tables = measure(rows, market, volatilities={"VOL": {"currency": "USD", "quote": "normal"}})
    assert (warned(tables), gaps(tables, "Near")) == ({"no_smile"}, {})
    assert gaps(tables)["no_smile"]["dv01"] == approx(figure(tables, "dv01", "Desk"))


@pytest.mark.parametrize("day", [date(2022, 2, 16), date(2022, 10, 20), date(2023, 6, 1)])
def test_a_plain_treasury_book_has_no_gap(real_data, day):
    given = parameters(curves={"UST": PAR})
    market = published_quotes([real_data / "us/yield-curve-rates-1990-2024.csv"], given)
    rows = [bond(f"{months}M", "par", desk=f"D{months}") for months in (2, 4, 9, 60, 361)]
    tables = measure(rows, market, day, curves={"UST": PAR})
    assert not len(tables.get("model_gaps", []))
    assert "findings" not in tables


def test_the_rounded_price_of_a_bill_that_is_about_to_mature_is_no_credit_spread():
    bill = {"type": "bill", "maturity_date": TODAY + timedelta(3), "price": 99.96}
    tables = measure([bill], curve_history())
    assert (tables["positions"]["spread_bp"][0] > 100, gaps(tables)) == (True, {})


@pytest.mark.parametrize("place", [0, 1])
def test_a_tenor_that_lacks_its_quote_today_stays_a_factor(place):
    tenors, rates = ("1Y", "2Y", "3Y"), random_walk(400, tenors=("1Y", "2Y", "3Y"))
    rows = [zero("1Y", -1e6), zero("2Y", 1e6), zero("3Y", -1e6 / 3)]
    whole = measure(rows, quotes("UST", DAYS[-400:], rates, tenors), **PAST)
    rates[-1, place] = np.nan
    blank = measure(rows, quotes("UST", DAYS[-400:], rates, tenors), **PAST)
    assert figure(blank, "var") == approx(figure(whole, "var"), rel=0.1)


def test_offsetting_payments_outside_the_quotes_are_flagged():
    rows = [zero("40Y", 1e8), zero("50Y", -1.08e8), zero("1M", 1e9, desk="Bills")]
    rows += [zero("3M", -1e9 / 3, desk="Bills"), zero("1M", 1e9, desk="Plain")]
    tables = measure(rows, curve_history())
    assert "beyond_last_pillar" in warned(tables)
    assert ("before_first_pillar" in warned(tables, "Bills"), gaps(tables, "Plain")) == (True, {})


def test_a_gap_that_matters_only_beside_the_hedge_warns_on_the_parent():
    rows = [bond("10Y", desk="Desk/A"), bond("10Y", desk="Desk/A", notional=1e4, spread_bp=99.0)]
    tables = measure([*rows, bond("10Y", desk="Desk/B", notional=-1.01e6)], curve_history())
    assert (warned(tables), warned(tables, "Desk/A")) == ({"credit_spread"}, set())


def test_a_stressed_window_that_is_filled_in_is_named():
    rates = random_walk(2000)
    rates[:300] *= 5
    spread = quotes("BAA", DAYS, random_walk(1200, 2, 0.01, tenors=("10Y",)), ("10Y",))
    market = pl.concat([quotes("UST", weekdays(2000), rates), spread])
    given = {"curves": {"UST": TWO_CURVES["UST"], "BAA": BAA}, "var": {"models": ["stressed"]}}
    assert warned(measure([bond("10Y", curve="BAA")], market, **given), "TOTAL") == {
        "short_history",
        "short_income_history",
    }
