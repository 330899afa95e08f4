"""Payments that depend on rates, against plain loops and against projecting them in full."""

import pickle
from datetime import date
from functools import partial
from random import Random
from types import SimpleNamespace

import markets
import numpy as np
import plain_behaviour as plain
import polars as pl
import pytest
from markets import TENORS, TODAY
from payments import months_after
from pydantic import ValidationError
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.decisions.immunisation.available_bonds import offer_of
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.parameters.products import Product
from zinsrisk.analytics.parameters.risk_measures import headline
from zinsrisk.analytics.pricing.chunks import expand
from zinsrisk.analytics.pricing.ladder import ladder_of
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.analytics.pricing.revaluation import Revaluation
from zinsrisk.analytics.scenarios.scenario_sets import ScenarioSets
from zinsrisk.schemas.tenors import tenor_parts

INCENTIVE = {
    "prepayment_by_incentive": {"-200": 4, "0": 8, "100": 20, "200": 35},
    "reference_tenor": "10Y",
    "reference_spread_bp": 170,
}
SAVINGS = {
    **{"decay_pct": 15, "max_years": 15, "rate_floor_pct": 0, "pass_through_in_value": True},
    **{"pass_through_up_pct": 40, "pass_through_down_pct": 70},
}
PRODUCTS = {
    "incentive": INCENTIVE,
    "seasoning": INCENTIVE | {"seasoning_months": 30},
    "psa": {"psa_pct": 150},
    "constant": {"prepayment_pct": 7, "seasoning_months": 48},
    "savings": SAVINGS,
}
INDICES = {
    "PRIME": {"currency": "USD", "tenor": "1D", "follows": "UST", "spread_bp": 300},
    "CMT1Y": {"currency": "USD", "tenor": "1Y", "follows": "UST", "spread_bp": 0},
    "CMT5Y": {"currency": "USD", "tenor": "5Y", "follows": "UST", "spread_bp": 10},
}
SETTINGS = {"products": PRODUCTS, "indices": INDICES, "zp": {"scenarios": 200, "models": ["pca"]}}
RATES_PCT = np.linspace(3, 4.5, len(TENORS))
BASE = plain.PlainMarket.of(
    TODAY, {tenor_parts(t)[0]: r for t, r in zip(TENORS, RATES_PCT, strict=True)}
)
HISTORY = markets.quotes("UST", markets.weekdays(400), markets.random_walk(400, level=RATES_PCT))
KINDS = ("mortgage", "pass-through", "adjustable", "prime", "savings")


def drawn(kind, seed):
    draw = Random(f"{kind} {seed}")
    row = {"notional": draw.choice((-1, 1)) * 1e6, "rate_pct": draw.randint(16, 64) / 8}
    if kind == "savings":
        rate = draw.choice((0, 0.1, 0.25, 0.4, 2))
        return row | {"type": "non_maturity", "product": "savings", "rate_pct": rate}
    start = months_after(date(2025, 2, draw.randint(1, 28)), -draw.randint(0, 50))
    row |= {"type": "loan", "frequency": 12, "day_count": "30E/360", "amortisation": "annuity"}
    row |= {"start_date": start, "maturity_date": months_after(start, draw.choice((180, 360)))}
    row["product"] = draw.choice(("incentive", "seasoning", "psa", "constant"))
    if kind == "pass-through":
        row |= {"type": "bond", "pool_factor": draw.uniform(0.2, 1), "price": draw.uniform(88, 104)}
        row |= {
            "gross_rate_pct": row["rate_pct"] + 0.6,
            "payment_delay_days": draw.choice((14, 44)),
        }
    elif kind == "adjustable":
        months = draw.choice((12, 60))
        row |= {"index": f"CMT{months // 12}Y", "reset_months": months, "margin_bp": 250}
        row |= {"fixed_until": months_after(start, draw.choice((36, 60, 84))), "floor_pct": 2.5}
        row |= {"first_cap_pct": draw.choice((2, 5)), "periodic_cap_pct": draw.choice((1, 2))}
        row["cap_pct"] = row["rate_pct"] + 5
    elif kind == "prime":
        row |= {"index": "PRIME", "margin_bp": 50, "rate_pct": 6.5, "day_count": "ACT/360"}
        row |= {"floor_pct": draw.choice((4, 6, 6.5)), "amortisation": "bullet"}
        row["maturity_date"] = months_after(start, 72)
    return row


def plain_value(row, market, spread=0):
    product = PRODUCTS[row["product"]]
    if row["type"] == "non_maturity":
        return market.value(plain.decaying_payments(row, product, market, BASE))
    index = {
        "PRIME": lambda day: market.overnight(day) + 0.03,
        "CMT1Y": lambda day: market.treasury_yield(day, 12),
        "CMT5Y": lambda day: market.treasury_yield(day, 60) + 0.001,
    }.get(row.get("index"))
    return market.value(plain.loan_payments(row, product, market, index), spread)


def measured(rows, quotes=HISTORY, **settings):
    rows = [row | {"desk": f"D{n}"} for n, row in enumerate(rows)]
    tables = markets.measure(rows, quotes, **SETTINGS | settings)
    assert "rejections" not in tables, tables["rejections"].rows()
    return tables


def priced(rows):
    given = markets.parameters(**SETTINGS)
    scenarios = ScenarioSets.on(MarketHistory(given, HISTORY), given, to_day(TODAY))
    book = price(prepare(markets.positions(*rows), given).book, scenarios.market)
    return book, scenarios.of(headline(given, "zp")).moves


def in_full(book, market, moves):
    values = [ladder_of(book.parts, m, []).values(m) for m in (market, *map(market.after, moves))]
    return np.array(values[1:]) - values[0]


@pytest.mark.parametrize("kind", KINDS)
def test_value_dv01_key_rates_and_stress_are_those_of_a_plain_loop(kind):
    rows, knots = [drawn(kind, seed) for seed in range(5)], [1826, 2557, 3652]
    stress = {str(bp): {"parallel_bp": bp} for bp in (-300, -40, 150, 400)}
    tables = measured(rows, stress=stress)
    # The engine bounds each month's mean of Prime, and the loop each day.
    tolerance = 40 if kind == "prime" else 0.01
    for number, row in enumerate(rows):
        spread = plain.solved_spread(row, TODAY, partial(plain_value, row, BASE))

        def gain(bp, row=row, spread=spread):
            return plain_value(row, BASE.shifted(bp), spread) - plain_value(row, BASE, spread)

        def tent(sign, days):
            return sign * np.interp(days, knots, [0, 1, 0])

        [found] = tables["positions"].filter(desk=f"D{number}").rows(named=True)
        assert found["pv"] == pytest.approx(plain_value(row, BASE, spread), abs=tolerance)
        for name, pnl in (
            tables["stress"].filter(desk=f"D{number}").select("scenario", "pnl").rows()
        ):
            assert pnl == pytest.approx(gain(int(name)), abs=tolerance)
        dv01 = pytest.approx((gain(-1) - gain(1)) / 2, abs=0.02 + tolerance / 8)
        assert [found["dv01"], markets.figure(tables, "dv01", f"D{number}")] == [dv01, dv01]
        key_rate = tables["key_rates"].filter(desk=f"D{number}", tenor="7Y")["dv01"].item()
        sides = gain(partial(tent, -1)), -gain(partial(tent, 1))
        assert min(sides) - 0.5 - tolerance / 8 <= key_rate <= max(sides) + 0.5 + tolerance / 8


def test_convexity_is_that_of_25_bp_and_the_same_for_desk_and_position():
    row = drawn("mortgage", 0) | {"product": "incentive", "rate_pct": 6.25, "notional": 1e6}
    tables = measured([row])
    down, now, up = (plain_value(row, BASE.shifted(bp)) for bp in (-25, 0, 25))
    expected = pytest.approx((up + down - 2 * now) / 25e-4**2 / now, rel=1e-3)
    assert tables["positions"]["convexity"].item() == expected and up + down < 2 * now
    assert markets.figure(tables, "effective_convexity") == expected


def test_basels_multipliers_scale_psa_but_not_an_incentive():
    rows = [drawn("mortgage", 1) | {"product": name} for name in ("seasoning", "psa")]
    shocks = measured(rows)["irrbb"].filter(scenario="parallel_down")
    down, faster = BASE.shifted(-200), {"psa_pct": 1.2 * 150}
    values = plain_value(rows[0], down), down.value(plain.loan_payments(rows[1], faster, down))
    for number, (row, value) in enumerate(zip(rows, values, strict=True)):
        found = shocks.filter(desk=f"D{number}")["delta_eve"].item()
        assert found == pytest.approx(value - plain_value(row, BASE))


def test_the_eus_test_discounts_risk_free_but_takes_the_incentive_from_the_own_curve():
    curves = {"UST": markets.ZERO_CURVE | {"default": True}, "BANK": markets.ZERO_CURVE}
    quotes = HISTORY.vstack(markets.quotes("BANK", markets.weekdays(400), RATES_PCT + 1))
    row = drawn("mortgage", 2) | {"product": "incentive", "rate_pct": 7.0, "curve": "BANK"}
    tables = measured([row], quotes, curves=curves, irrbb={"rules": "eu"})
    now, up = (
        BASE.shifted(bp).value(plain.loan_payments(row, INCENTIVE, BASE.shifted(bp + 100)))
        for bp in (0, 200)
    )
    found = tables["irrbb"].filter(desk="TOTAL", scenario="parallel_up")["delta_eve"].item()
    assert found == pytest.approx(up - now)


@pytest.mark.parametrize(
    ("kind", "allowed"),
    [
        ("mortgage", 0.005),
        ("pass-through", 0.005),
        ("savings", 0.005),
        ("adjustable", 0.05),
        ("prime", 0.1),
    ],
)
def test_interpolated_scenarios_are_close_to_projecting_each_in_full(kind, allowed):
    book, moves = priced([drawn(kind, seed) | {"notional": 1e6} for seed in range(8)])
    fast, full = book.revaluation.pnl(moves[:60]), in_full(book, book.market, moves[:60])
    assert np.abs(fast - full).max() < allowed * np.abs(full).max()


def test_a_position_has_the_same_figures_however_positions_are_grouped(monkeypatch):
    book, moves = priced([drawn(kind, seed) for kind in KINDS for seed in range(3)])
    [pricer] = book.ladder.pricers
    monkeypatch.setattr("zinsrisk.analytics.pricing.chunks._CHUNK_CELLS", 500)
    [apart] = ladder_of([book.parts[0].ungrouped()], book.market, []).pricers
    together, apart = (pickle.loads(pickle.dumps(p)).priced(book.market) for p in (pricer, apart))
    apart.pnl(moves[:2] / 10, 15)  # Its ladders are then extended, and not built at once.
    assert apart.pnl(moves, 15).sum(axis=1) == pytest.approx(together.pnl(moves, 1)[:, 0], abs=1e-6)
    deltas = (
        prices.delta(count).sum(axis=0) + (values @ claims.loadings(book.market)).sum(axis=0)
        for prices, count in ((apart, 15), (together, 1))
        for claims, values in [prices.replication()]
    )
    assert next(deltas) == pytest.approx(next(deltas), rel=1e-7, abs=0.01)


@pytest.mark.parametrize("ageing", [False, True])
def test_the_positions_contributions_add_up_to_zp(ageing):
    rows = [drawn(kind, 0) | {"notional": 1e6} for kind in KINDS]
    tables = markets.measure(
        rows, HISTORY, **SETTINGS | {"zp": SETTINGS["zp"] | {"ageing": ageing}}
    )
    assert tables["positions"]["zp_contribution"].sum() == pytest.approx(
        markets.figure(tables, "zp")
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_ladder_in_another_market_is_as_good_as_one_that_is_built_there(kind):
    book, moves = priced([drawn(kind, 3)])
    later = book.market.rolled(book.market.today + 100)
    moved = later.with_rate_shifts([TermStructure.flat(-0.0123)])
    carried, anew = (Revaluation(ladder_of(book.parts, m, []), moved) for m in (later, moved))
    assert carried.values == pytest.approx(anew.values, abs=1e-6)
    assert carried.dv01 == pytest.approx(anew.dv01, rel=0.01, abs=0.1)
    error = np.abs(carried.pnl(moves) - anew.pnl(moves)).max()
    assert error < 0.02 * np.abs(anew.pnl(moves)).max()


@pytest.mark.parametrize("kind", KINDS)
def test_what_has_been_paid_does_not_depend_on_later_rates(kind):
    book, _ = priced(
        [drawn(kind, 4) | {"product": "savings" if kind == "savings" else "incentive"}]
    )
    later = book.market.rolled(book.market.today + 400)
    paid = []
    for shift in (0, -0.03):
        [chunk] = expand(book.parts[0], later.with_rate_shifts([TermStructure.flat(shift)]), [])
        paid.append(chunk.flows[0].cash[~chunk.flows[0].is_due].sum())
    assert abs(paid[0]) > 5e4 and paid[0] == pytest.approx(paid[1], rel=1e-12)


def test_a_deposit_without_pass_through_in_value_keeps_its_rate_and_its_floor_is_a_gap():
    row = {"type": "non_maturity", "product": "savings", "rate_pct": 0.5, "notional": -1e6}
    unmoved = SAVINGS | {"pass_through_in_value": False}
    tables = measured([row], products={"savings": unmoved}, irrbb={"rules": "eu"})
    payments = plain.decaying_payments(row, SAVINGS, BASE, BASE)
    expected = BASE.shifted(100).value(payments) - BASE.value(payments)
    assert tables["stress"].filter(desk="D0", scenario="up_100bp")["pnl"].item() == pytest.approx(
        expected
    )
    assert "deposit_floor" in tables["findings"]["check_name"]
    for product, rate in ((SAVINGS, 0.5), (unmoved, 2.5)):
        quiet = measured(
            [row | {"rate_pct": rate}], products={"savings": product}, irrbb={"rules": "eu"}
        )
        assert "deposit_floor" not in quiet["findings"]["check_name"]


def test_a_deposits_income_has_one_pass_through_up_and_another_down():
    row = {"type": "non_maturity", "product": "savings", "rate_pct": 2.0, "notional": -1e6}
    income = measured([row])["income"].filter(desk="TOTAL", period="1Y")
    changes = dict(income.select("scenario", pl.col("income") - pl.col("base_income")).rows())
    assert changes == pytest.approx({"parallel_up": -8_000, "parallel_down": 14_000})


def test_the_pass_through_in_value_waits_for_the_lag():
    row = {"type": "non_maturity", "product": "savings", "rate_pct": 2.0, "notional": -1e6}
    product = {"profile_pct": {"1Y": 100}, "lag": "3M", "pass_through_pct": 50}
    tables = measured([row], products={"savings": product | {"pass_through_in_value": True}})
    day, more = date(2026, 3, 12), 0.005 * (date(2026, 3, 12) - date(2025, 6, 12)).days / 365
    expected = -1e6 * ((1.02 + more) * BASE.shifted(100).discount(day) - 1.02 * BASE.discount(day))
    assert tables["stress"].filter(desk="D0", scenario="up_100bp")["pnl"].item() == pytest.approx(
        expected
    )


def test_a_right_that_is_valued_takes_the_place_of_the_incentive_with_a_warning():
    row = drawn("mortgage", 0) | {
        "expiry_date": date(2027, 1, 1),
        "volatility": "V",
        "exercise": "european",
    }
    quotes = HISTORY.vstack(markets.quotes("V", markets.weekdays(400), 90, ("1Y",), "volatilities"))
    tables = measured(
        [row | {"product": "incentive"}, row | {"product": None}],
        quotes,
        volatilities={"V": {"currency": "USD", "quote": "normal"}},
    )
    assert tables["positions"]["pv"].n_unique() == 1
    assert (
        tables["findings"]
        .filter(desk="D0")["message"]
        .str.contains("prepayment_by_incentive")
        .any()
    )


@pytest.mark.parametrize(
    ("settings", "keys"),
    [
        ({"decay_pct": 15, "profile_pct": {"1Y": 100}}, "profile_pct or decay_pct"),
        ({"decay_pct": 15, "moving_average_pct": {"1Y": 100}}, "moving_average_pct or decay_pct"),
        ({"decay_pct": 15, "core_years": 5}, "core_years or decay_pct"),
        ({"psa_pct": 100, "prepayment_pct": 5}, "prepayment_pct or psa_pct"),
        ({"psa_pct": 100, "seasoning_months": 5}, "psa_pct or seasoning_months"),
        (INCENTIVE | {"prepayment_pct": 5}, "prepayment_pct or prepayment_by_incentive"),
        (
            INCENTIVE | {"early_withdrawal_pct": 5},
            "prepayment_by_incentive or early_withdrawal_pct",
        ),
        (INCENTIVE | {"reference_tenor": None}, "prepayment_by_incentive needs reference_tenor"),
        (INCENTIVE | {"prepayment_by_incentive": {"1%": 5, "0": 2}}, "whole basis points"),
        ({"reference_spread_bp": 100}, "reference_spread_bp needs prepayment_by_incentive"),
        ({"max_years": 10}, "max_years needs decay_pct"),
        ({"seasoning_months": 10}, "seasoning_months needs prepayment_pct"),
        ({"own_funds": True, "pass_through_in_value": True}, "own_funds or pass_through_in_value"),
    ],
)
def test_settings_that_contradict_each_other_are_refused_with_both_keys(settings, keys):
    with pytest.raises(ValidationError, match=keys):
        Product(**settings)


@pytest.mark.parametrize("kind", KINDS)
def test_in_another_currency_the_change_in_payments_moves_with_the_fx_rate(kind):
    row, days = drawn(kind, 1) | {"currency": "USD"}, markets.weekdays(400)
    dollars = 1.25 * np.exp(markets.random_walk(400, 0, 0.02, seed=1)[:, :1])
    quotes = HISTORY.vstack(markets.quotes("USD", days, dollars, ("1D",), "fx"))
    home, abroad = (measured([row], quotes, reporting_currency=name) for name in ("USD", "EUR"))
    for name in ("pv", "dv01"):
        assert markets.figure(abroad, name) == pytest.approx(markets.figure(home, name) / 1.25)
    assert abroad["stress"]["pnl"].to_list() == pytest.approx(home["stress"]["pnl"] / 1.25)
    given = markets.parameters(**SETTINGS, reporting_currency="EUR")
    market = ScenarioSets.on(MarketHistory(given, quotes), given, to_day(TODAY)).market
    book = price(prepare(markets.positions(row), given).book, market)
    moves = np.where(market.factors.is_relative, 0.2, np.array([[0.0144], [-0.0144]]))
    full = in_full(book, market, moves)
    assert book.revaluation.pnl(moves) == pytest.approx(full, abs=500 if "index" in row else 20)


def test_immunisation_rejects_a_bond_whose_payments_depend_on_rates():
    book, _ = priced([drawn("adjustable", 0) | {"type": "bond"}, markets.bond(date(2030, 1, 1))])
    offer = offer_of(book.parts[0], SimpleNamespace(market=book.market), rejections := [])
    assert len(offer.rows) == 1 and "depend on rates" in rejections[0].reasons
