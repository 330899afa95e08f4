"""Rights with several dates, against QuantLib's Hull-White engines and against full repricing."""

from datetime import date, timedelta
from random import Random

import front_office
import markets
import numpy as np
import option_market as euro
import polars as pl
import pytest
import QuantLib as ql
from markets import TODAY
from option_market import swaption, valued
from payments import months_after
from quantlib_market import ql_date
from rights import after
from zinsrisk.analytics.banking.shocks import BaselShocks
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.cash_flows import cash_flows
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.results.pnl import PnlSourceRows
from zinsrisk.schemas.results.result_builder import Results

BERMUDAN = {"exercise": "bermudan"}
BOND = {
    "type": "callable_bond",
    "rate_pct": 3.6,
    "frequency": 1,
    "day_count": "30E/360",
    "maturity_date": date(2035, 6, 15),
    "expiry_date": date(2027, 6, 15),
} | BERMUDAN
MORTGAGE = {
    "type": "loan",
    "rate_pct": 3.9,
    "frequency": 12,
    "day_count": "30E/360",
    "amortisation": "annuity",
    "initial_repayment_pct": 2.5,
    "start_date": date(2020, 6, 1),
    "maturity_date": date(2040, 6, 1),
    "expiry_date": date(2030, 12, 1),
    "notice_days": 182,
}


def in_euros(rows, notional=1e6):
    usual = {"currency": "EUR", "volatility": "V", "notional": notional}
    return [usual | {"desk": f"D{number:02}"} | row for number, row in enumerate(rows)]


def co_terminal_quotes(row, curve, model):
    """The normal volatility that the model gives each of the Bermudan's Europeans."""
    quotes = {}
    for decided, start in euro.exercises(row, curve):
        swap = euro.swap_of(row, curve, start)
        option = ql.Swaption(swap, ql.EuropeanExercise(ql_date(decided)))
        option.setPricingEngine(ql.JamshidianSwaptionEngine(model, curve))
        implied = option.impliedVolatility(
            option.NPV(), curve, 0.01, 1e-10, 200, 1e-5, 1, ql.Normal
        )
        quotes[f"{(decided - TODAY).days}D"] = 1e4 * implied
    return quotes


@pytest.mark.parametrize(
    ("row", "reversion", "sigma"),
    [
        (swaption(1, 9, 3.0), 0.03, 0.009),
        (swaption(1, 9, 3.0, "receiver"), 0.001, 0.007),
        (swaption(5, 25, 4.5), 0.03, 0.011),
        (swaption(2, 28, 2.6, "receiver"), 0.1, 0.014),
        (swaption(1, 45, 3.2), 0.03, 0.009),
        (swaption(1, 19, 3.0), 0.3, 0.025),
        (swaption(0.25, 4, 2.4), 0.05, 0.008),
    ],
)
def test_a_swaption_agrees_with_hull_white_on_the_same_parameters(row, reversion, sigma):
    curve = valued([row], {"1Y": 80})[2]
    model = ql.HullWhite(curve, reversion, sigma)
    quotes = co_terminal_quotes(row, curve, model)
    pv = valued([row | BERMUDAN], quotes, mean_reversion_pct=100 * reversion)[1]["pv"][0]
    option = euro.bermudan_of(row, curve)
    option.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 300, 200))
    assert pv == pytest.approx(option.NPV(), abs=1e-4)


@pytest.mark.parametrize("option_type", ["call", "put"])
def test_a_bond_agrees_with_quantlibs_tree(option_type):
    days = [date(year, 6, 15) for year in range(2027, 2035)]
    like = {"strike_pct": 3.6, "option_type": "receiver", "maturity_date": BOND["maturity_date"]}
    like |= {"start_date": days[0], "expiry_date": days[0] - timedelta(2)}
    curve = valued([BOND], {"1Y": 80})[2]
    model = ql.HullWhite(curve, 0.03, 0.009)
    row = BOND | {"option_type": option_type, "roll": "unadjusted"}
    pv = valued([row], co_terminal_quotes(like, curve, model))[1]["pv"][0]
    ends = ql.Date(15, 6, 2024), ql_date(BOND["maturity_date"])
    dates = ql.MakeSchedule(*ends, ql.Period("1Y"), convention=ql.Unadjusted)
    side = ql.Callability.Call if option_type == "call" else ql.Callability.Put
    calls = [ql.Callability(ql.BondPrice(100, ql.BondPrice.Clean), side, ql_date(d)) for d in days]
    terms = [0.036], front_office.THIRTY, ql.Unadjusted, 100, ends[0], calls
    bond = ql.CallableFixedRateBond(0, 100, dates, *terms)
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, 600))
    assert pv == pytest.approx(bond.NPV() / 100, abs=2e-4)


def test_none_is_worth_less_than_its_best_european():
    draw = Random(2)
    for _ in range(6):
        side = draw.choice(["payer", "receiver"])
        row = swaption(draw.randint(1, 60) / 12, draw.randint(2, 12), draw.uniform(0, 7), side)
        quotes = {label: of * draw.uniform(0.5, 1.5) for label, of in euro.cube().items()}
        europeans = [
            row | {"expiry_date": decided, "start_date": start}
            for decided, start in euro.exercises(row, valued([row], quotes)[2])
        ]
        bermudan, *others = valued([row | BERMUDAN, *europeans], quotes)[1]["pv"]
        assert max(others) * (1 - 1e-6) <= bermudan <= sum(others) * (1 + 1e-6)


def test_a_bond_past_its_first_call_date_is_short_if_it_can_still_be_called():
    row = BOND | {"rate_pct": 5.5, "expiry_date": date(2024, 6, 15)}
    rows = in_euros([row, row | {"exercise": None}], 1e8)
    tables = markets.measure(rows, pl.concat(euro.quotes({"1Y": 90})), **euro.settings())
    callable_, plain = tables["positions"].sort("line")["dv01"]
    assert 0 < callable_ < plain / 6
    assert tables["findings"].filter(check_name="call_passed")["desk"].to_list() == ["D01"]


def figures(rows, notional, **terms):
    """[position, (pv, dv01, parallel up, parallel down)] for one unit of notional."""
    given = euro.settings() | {"products": {"quick": {"prepayment_pct": 5}}}
    held = in_euros([row | terms for row in rows], notional)
    tables = markets.measure(held, pl.concat(euro.quotes(euro.cube())), **given)
    shocks = tables["irrbb"].pivot("scenario", index="desk", values="delta_eve")
    rows = tables["positions"].join(shocks, on="desk").sort("line")
    return rows.select("pv", "dv01", "parallel_up", "parallel_down").to_numpy() / notional


def test_prepayment_shrinks_the_right():
    rows = [MORTGAGE, MORTGAGE | {"product": "quick"}]
    whole, less = (figures(rows, 1e7) - figures(rows, 1e7, volatility=None))[:, 0]
    assert 0.95**15 < less / whole < 0.95**5.7


@pytest.mark.parametrize("price", [95, 100])
def test_a_price_is_met_also_shortly_before_a_call(price):
    call = {"expiry_date": TODAY + timedelta(2), "maturity_date": date(2035, 3, 14), "rate_pct": 6}
    found = valued([BOND | call | {"price": price}, MORTGAGE | {"price": price}], {"1Y": 90})[1]
    assert (found["pv"] - found["accrued"]).to_list() == pytest.approx([price / 100] * 2)


@pytest.mark.parametrize("side", ["payer", "receiver"])
@pytest.mark.parametrize("start", [date(2026, 4, 10), date(2023, 1, 10)])
@pytest.mark.parametrize("terms", [{}, {"amortisation": "linear"}, {"roll": "unadjusted"}])
def test_an_exercise_within_a_floating_period_starts_with_a_short_coupon(side, start, terms):
    """On one curve, a floating leg is worth the same however often it pays."""
    row = {"type": "swaption", "strike_pct": 3.0, "option_type": side, "expiry_date": start}
    row |= {"maturity_date": date(2033, 1, 10), "frequency": 4, "day_count": "30/360 BOND"}
    rows = [row | terms | BERMUDAN | {"float_frequency": frequency} for frequency in (4, 2, 1)]
    found = valued(rows, {"1Y": 90})[1]
    for figure, tolerance in (("pv", 1e-4), ("dv01", 2e-6)):
        aligned, *others = found[figure]
        assert others == pytest.approx([aligned] * 2, abs=tolerance)


def test_a_seasoned_swaption_needs_no_fixing():
    row = swaption(1, 9, 3, index="ESTR", expiry_date=date(2022, 6, 13)) | BERMUDAN
    row |= {"start_date": date(2022, 6, 15), "maturity_date": date(2032, 6, 15)}
    assert valued([row], {"1Y": 90}, curve=euro.CURVE | {"index": "ESTR"})[1]["pv"][0] > 0


def test_a_product_says_what_share_is_exercised():
    rows = [MORTGAGE, MORTGAGE | {"product": "slow"}, MORTGAGE | {"volatility": None}]
    given = euro.settings() | {"products": {"slow": {"exercised_pct": 40}}}
    tables = markets.measure(in_euros(rows), pl.concat(euro.quotes({"1Y": 90})), **given)
    whole, part, none = tables["positions"].sort("line")["pv"]
    assert whole < none and part - none == pytest.approx(0.4 * (whole - none))


BOOK = [
    swaption(1, 9, 3.0) | BERMUDAN,
    swaption(1, 9, 3.0, "receiver", notional=-1e6) | BERMUDAN,
    swaption(5, 25, 4.5, amortisation="linear") | BERMUDAN,
    swaption(1 / 12, 4, 2.7) | BERMUDAN,
    BOND,
    BOND | {"expiry_date": date(2024, 6, 15), "frequency": 2, "notice_days": 30},
    BOND | {"option_type": "put", "rate_pct": 2.5},
    MORTGAGE,
    MORTGAGE | {"expiry_date": date(2024, 6, 1), "rate_pct": 3.1},
    MORTGAGE | {"notional": 2e7},
]


def priced(rows, quotes, today=TODAY):
    given = markets.parameters(**euro.settings())
    market = Market.of(MarketHistory(given, pl.concat(quotes)), to_day(today))
    holdings = prepare(markets.positions(*in_euros(rows), as_of=today), given)
    book = value_book(holdings.book, market, given)
    assert holdings.rejections(book.rejections).is_empty()
    return book, holdings, given


def test_the_table_is_within_two_percent_of_zp_and_of_each_basel_shock():
    book, _, given = priced(BOOK, euro.history(euro.cube()))
    market, revaluation = book.market, book.revaluation
    root = np.sqrt(21) * Estimates(market, given).root
    moves = np.random.default_rng(0).standard_normal((1500, root.shape[1])) @ root.T
    full = np.array([book.ladder.values(after(market, of)) for of in moves]) - revaluation.values
    zp, from_table = (np.quantile(of, 0.05, axis=0) for of in (full, revaluation.pnl(moves)))
    assert from_table == pytest.approx(zp, rel=0.02)

    tables = markets.measure(in_euros(BOOK), pl.concat(euro.quotes(euro.cube())), **euro.settings())
    days = np.arange(0, 15_000, 5)
    shifts = BaselShocks(market, given.irrbb).shifts(0 * days, days)
    shocked = [market.with_rate_shifts([TermStructure(days, of)]) for of in shifts]
    full = np.array([book.ladder.values(of) for of in shocked]) - revaluation.values
    rows = tables["irrbb"].filter(pl.col("desk") != "TOTAL")
    shown = rows.pivot("desk", index="scenario", values="delta_eve").drop("scenario").to_numpy()
    assert shown == pytest.approx(full, rel=0.02)


def test_dv01_vega_and_cash_flows_are_those_of_the_value():
    book, holdings, _ = priced(BOOK, euro.quotes(euro.cube([0])))
    market, count = book.market, book.market.factors.count
    step = np.zeros(count)
    step[market.factors.rates] = 1e-4
    down, up = (book.ladder.values(after(market, sign * step)) for sign in (-1, 1))
    assert book.revaluation.dv01 == pytest.approx((down - up) / 2, rel=2e-3)
    higher = priced(BOOK, euro.quotes({k: of + 0.1 for k, of in euro.cube([0]).items()}))[0]
    bumped = 10 * (higher.revaluation.values - book.revaluation.values)
    assert book.revaluation.vega().sum(axis=1) == pytest.approx(bumped, rel=0.03)
    flows = cash_flows(holdings, market)[0].group_by("position_id").agg(pl.sum("pv"))
    assert flows.sort("position_id")["pv"].to_numpy() == pytest.approx(book.revaluation.values)


@pytest.mark.parametrize("rate_pct", [1.0, 3.0, 6.0])
def test_pnl_has_no_jump_across_an_exercise_date(rate_pct):
    call = TODAY + timedelta(2)
    dates = {"expiry_date": call, "maturity_date": months_after(call, 96)}
    rows = [
        BOND | dates | {"rate_pct": rate_pct},
        BOND | dates | {"rate_pct": rate_pct, "option_type": "put"},
        swaption(1, 8, rate_pct) | dates | {"start_date": call + timedelta(4)} | BERMUDAN,
        BOND | dates | {"rate_pct": rate_pct, "type": "loan", "amortisation": "annuity"},
    ]
    days = markets.weekdays(330, TODAY + timedelta(14))
    still = [
        markets.quotes("EUR", days, euro.ZERO_PCT + 1e-4 * markets.random_walk(330, 0)),
        markets.quotes("V", days, 90.0, kind="volatilities"),
    ]
    book, _, given = priced(rows, still)
    results = Results()
    add_pnl(results, book, Estimates(book.market, given), 5, to_day(TODAY) + 7)
    sources = results.frames()[PnlSourceRows].filter(pl.col("desk") != "TOTAL")
    assert len(sources) == 4 and sources["unexplained"].abs().max() < 20
    assert sources["carry"].abs().max() < 1500
