"""A position that is rejected in a later or moved market never counts as worth zero."""

from datetime import date

import numpy as np
import polars as pl
from markets import TODAY, bond, measure, parameters, positions, quotes, random_walk, weekdays
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.revaluation_check import compare_revaluations
from zinsrisk.analytics.measures.stress import NO_VALUE_AT_SPREAD
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.schemas.results.pnl import PnlRows, PnlSourceRows
from zinsrisk.schemas.results.result_builder import Results

END = date(2025, 6, 11)
DATES = weekdays(400, END)
SETTINGS = {"volatilities": {"V": {"currency": "USD", "quote": "lognormal"}}}
QUICK = {"zp": {"models": ["delta_normal"]}, "var": {"models": ["delta_normal"]}}
PLAIN = bond("5Y", desk="Plain")
SWAPTION = {
    "type": "swaption",
    "desk": "Options",
    "expiry_date": date(2026, 3, 12),
    "maturity_date": date(2027, 3, 12),
    "strike_pct": 0.5,
    "option_type": "payer",
    "volatility": "V",
    "frequency": 1,
    "day_count": "30E/360",
}


def market_quotes(rates_pct):
    volatilities = 30 + random_walk(len(DATES), 0, 0.01)
    rates = rates_pct + random_walk(len(DATES), 0, 0.0001)
    return pl.concat(
        [quotes("UST", DATES, rates), quotes("V", DATES, volatilities, kind="volatilities")]
    )


def priced(rows, rates_pct):
    settings = parameters(**SETTINGS)
    market = Market.of(MarketHistory(settings, market_quotes(rates_pct)), to_day(TODAY))
    book = price(prepare(positions(*rows), settings).book, market)
    assert not book.rejections
    return book


def test_the_self_check_passes_over_an_option_that_a_moved_market_rejects():
    book = priced([PLAIN, SWAPTION | {"option_type": "receiver"}], 0.5)
    moves = np.zeros((1, book.market.factors.count))
    moves[:, book.market.factors.rates] = -0.01
    checked = compare_revaluations(book.parts, book.market, moves)
    assert checked.counts["revaluation"] == 1 and not checked.failures


def test_a_security_without_a_value_at_a_shifted_spread_leaves_its_desk_without_a_figure():
    call = {"type": "callable_bond", "expiry_date": date(2027, 3, 12), "volatility": "V"}
    rows = [PLAIN, bond(date(2030, 3, 12), 1.0, desk="Calls", spread_bp=10, **call)]
    stress = {"tighter": {"spread_bp": -100}}
    tables = measure(rows, market_quotes(0.5), **SETTINGS, **QUICK, stress=stress)
    assert dict(tables["stress"]["desk", "reason"].rows()) == {
        "TOTAL": NO_VALUE_AT_SPREAD,
        "Calls": NO_VALUE_AT_SPREAD,
        "Plain": None,
    }
    assert tables["stress"].drop_nulls("pnl")["desk"].to_list() == ["Plain"]


def test_pnl_has_no_sources_where_a_market_that_stood_still_rejects_a_position():
    """The forward from 1Y to 2Y is positive, but rolls down to below zero. Rates then rise."""
    rates = np.array([3.0, 3.0, *[0.1] * 8])
    rates = np.where((np.datetime64(TODAY) < DATES)[:, None], 2.0, rates)
    book, results = priced([PLAIN, SWAPTION], rates), Results()
    add_pnl(results, book, Estimates(book.market, parameters(**SETTINGS)), 63, to_day(END))
    tables = results.frames()
    assert tables[PnlRows].filter(kind="realised")["desk"].to_list() == [
        "TOTAL",
        "Options",
        "Plain",
    ]
    assert tables[PnlSourceRows]["desk"].to_list() == ["Plain"]


def test_a_loan_with_contradictory_repayments_is_still_rejected_after_its_fixed_rate_ends():
    loan = {"type": "loan", "rate_pct": 3.6, "frequency": 12, "day_count": "30E/360"}
    loan |= {"start_date": date(2015, 2, 10), "maturity_date": date(2045, 2, 10), "desk": "Loans"}
    loan |= {"as_of": date(2024, 6, 28), "fixed_until": date(2025, 2, 10)}
    loan |= {"instalment": 1400, "initial_repayment_pct": 20}
    tables = measure([PLAIN, loan], market_quotes(3.0), **SETTINGS, **QUICK)
    assert tables["positions"]["desk"].to_list() == ["Plain"]
    assert tables["rejections"]["reason"].str.contains("means an instalment of").to_list() == [True]
