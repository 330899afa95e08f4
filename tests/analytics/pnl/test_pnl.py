"""Hypothetical and realised P&L against QuantLib, its sources, and ageing."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from markets import TENORS, TODAY, bond, figure, measure, parameters, positions, quotes, weekdays
from quantlib_legs import adjusted
from quantlib_market import DATES, SETTINGS, World, all_quotes, history, ql_date
from quantlib_values import begin, call_value, futures_rate, paid, settlement_date, value
from random_positions import DERIVATIVES, LINEAR, random_rows
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.scenarios.estimation import FACTOR_NAMES, Estimates
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.results.pnl import PnlRows, PnlSourceRows
from zinsrisk.schemas.results.result_builder import Results

NOW, END = World.on(TODAY), date(2025, 5, 14)
TOMORROW = TODAY + timedelta(1)


def pnl_tables(rows, market_history, end, given=SETTINGS):
    """With each row on a desk of its own; TOTAL comes last."""
    rows = [row | {"desk": f"D{number:03}"} for number, row in enumerate(rows)]
    market = Market.of(market_history, to_day(TODAY))
    settings = parameters(**given)
    valued = value_book(prepare(positions(*rows), settings).book, market, settings)
    results = Results()
    add_pnl(results, valued, Estimates(market, settings), 1, to_day(end))
    tables = {name: table.sort("desk") for name, table in results.frames().items()}
    kinds = (tables[PnlRows].filter(kind=kind)["pnl"] for kind in ("hypothetical", "realised"))
    return *(kind.to_numpy() for kind in kinds), tables[PnlSourceRows].select(pl.selectors.float())


def cash(row, end):
    """In USD at the end: what the row was paid from today until then."""
    kind, day = row["type"], settlement_date(row)
    to_dollars = row["notional"] * end.fx(row["currency"])
    if kind == "fx_forward":
        is_delivered = TODAY < adjusted(row, ql_date(row["maturity_date"])).to_date() <= end.today
        return is_delivered * (to_dollars - row["notional"] * row["strike_price"])
    if day is None:
        return to_dollars * paid(row, end, TODAY)
    if kind == "fra":
        if not TODAY < day <= end.today:
            return 0
        begin(end)
        rate, _ = futures_rate(row, end)
        years = (adjusted(row, ql_date(row["maturity_date"])) - ql_date(day)) / 360
        return to_dollars * years * (row["rate_pct"] / 100 - rate) / (1 + rate * years)
    coupons = to_dollars * paid(row, end, TODAY) if kind == "callable_bond" else 0
    if not TODAY <= day < end.today:
        return coupons
    then = World.on(day)
    if kind == "callable_bond":
        begin(then)
        if call_value(row, then, TODAY) == 0:
            return coupons
        redeemed = value(row, then, TODAY) / then.fx(row["currency"]) * end.fx(row["currency"])
        return to_dollars * paid(row, then, TODAY) + redeemed - value(row, end, TODAY)
    currency = "USD" if kind == "fx_option" else row["currency"]
    return value(row, then, TODAY) / then.fx(currency) * end.fx(currency)


@pytest.mark.parametrize("kind", LINEAR + DERIVATIVES)
def test_pnl_through_coupons_resets_expiries_and_maturities(kind):
    rows = random_rows(kind, 8, years=4)
    if kind in LINEAR:
        rows += [row | {"maturity_date": date(2025, 4, 20)} for row in rows[:2]]
        rows[8:] = [{n: t for n, t in r.items() if n != "first_coupon_date"} for r in rows[8:]]
        rows[8:] = [row | {"start_date": date(2024, 7, 1)} for row in rows[8:]]
    else:
        days = (0, 1, 24, 40, (END - TODAY).days)
        rows += [row for n in days for row in random_rows(kind, 2, n, 4, expiry_days=n)]
    end, now = World.on(END), np.array([value(row, NOW) for row in rows])
    hypothetical, realised, sources = pnl_tables(rows, history(), END)
    moved = [value(row, end.rolled(TODAY)) for row in rows]
    assert hypothetical[:-1] == pytest.approx(moved - now, abs=1e-5)
    held = [value(row, end, TODAY) + cash(row, end) for row in rows]
    assert realised[:-1] == pytest.approx(held - now, abs=1e-5)
    assert realised[-1] == pytest.approx(realised[:-1].sum())
    assert sources.sum_horizontal().to_numpy() == pytest.approx(realised, abs=1e-5)


def overnight_move(change):
    """The market, in which tomorrow differs from today only by `change` of each series."""
    known = all_quotes().filter(pl.col("date") <= TODAY)
    moved = known.filter(date=TODAY).with_columns(
        date=pl.lit(TOMORROW),
        value=pl.col("value")
        + pl.col("name").replace_strict(change, default=0.0) * (pl.col("kind") != "fixings"),
    )
    return MarketHistory(parameters(**SETTINGS), pl.concat([known, moved]))


RATE_SOURCES = {*FACTOR_NAMES, "rest_of_curve", "convexity"}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, set()),
        ({"UST": 0.2, "BANK": 0.2}, RATE_SOURCES),
        ({"BANK": 0.2}, {"spread"}),
        ({"NORMAL": 20.0}, {"volatility"}),
        ({"USD": 0.05}, {"fx"}),
    ],
)
def test_a_move_lands_in_its_own_source(change, expected):
    option = {"type": "swaption", "expiry_date": date(2026, 6, 1), "option_type": "payer"}
    swaption = bond(date(2031, 6, 1), day_count="30E/360", volatility="NORMAL", **option)
    swaption |= {"strike_pct": 4.0, "float_frequency": 2, "float_day_count": "ACT/360"}
    rows = [bond(date(2032, 8, 1), curve="BANK"), bond(date(2029, 8, 1), currency="EUR"), swaption]
    total = pnl_tables(rows, overnight_move(change), TOMORROW)[2].row(-1, named=True)
    carry = sum(value(row, NOW.rolled(TOMORROW)) - value(row, NOW) for row in rows)
    assert total.pop("carry") == pytest.approx(carry)
    assert {name for name, amount in total.items() if abs(amount) > 1e-3} == expected


def test_a_parallel_move_is_level_and_convexity():
    row = {"type": "cashflow", "maturity_date": TOMORROW + timedelta(3650)}
    total = pnl_tables([row], overnight_move({"UST": 0.5}), TOMORROW)[2].row(-1, named=True)
    aged = value(row, NOW.rolled(TOMORROW))
    assert total["convexity"] == pytest.approx(aged * (np.exp(-0.05) - 1 + 0.05))
    assert total["level"] == pytest.approx(-0.05 * aged, rel=0.15)
    assert sum(total[name] for name in RATE_SOURCES) == pytest.approx(aged * np.expm1(-0.05))


def test_only_the_path_stays_unexplained():
    floater = bond(date(2030, 4, 1), type="floater", day_count="ACT/360")
    rows = [bond(date(2030, 4, 1)), floater | {"maturity_date": date(2030, 7, 1)}, floater]
    fixed, not_reset, reset, _ = pnl_tables(rows, history(), END)[2]["unexplained"].abs()
    assert max(fixed, not_reset) < 1e-6 < 10 < reset


def test_a_desk_whose_curve_has_ended_has_no_pnl_and_the_others_keep_theirs():
    has_ended = (pl.col("name") == "EUR") & (pl.col("date") > TODAY)
    market = MarketHistory(parameters(**SETTINGS), all_quotes().filter(~has_ended))
    rows = [bond("5Y"), *random_rows("fx_option", 1), bond("5Y", currency="EUR")]
    hypothetical, realised, sources = pnl_tables(rows, market, END)
    alone = pnl_tables(rows[:1], history(), END)
    assert (*hypothetical, *realised) == pytest.approx((alone[0][0], alone[1][0]))
    assert len(sources) == 1


@pytest.mark.parametrize("kind", ["bond", "swaption", "fx_option"])
def test_ageing_in_a_market_that_never_moves_gives_the_carry(kind):
    rows, horizon = random_rows(kind, 6), date(2025, 4, 10)
    rows += random_rows(kind, 3, expiry_days=9)
    days = pl.DataFrame({"date": [day for day in DATES if day <= TODAY]})
    still = all_quotes().filter(date=TODAY).drop("date").join(days, how="cross")
    gain = -sum(value(row, NOW) for row in rows)
    for row in rows:
        day = min(row.get("expiry_date", horizon), horizon)
        gain += value(row, NOW.rolled(day), TODAY)
        gain += cash(row, NOW.rolled(day)) if kind == "bond" else 0
    zp = {"models": ["pca"], "scenarios": 100}
    aged = measure(rows, still, **SETTINGS, zp=zp | {"ageing": True})
    assert figure(aged, "zp") == pytest.approx(-gain)
    assert figure(aged, "var") == pytest.approx(0, abs=1e-6)
    assert figure(measure(rows, still, **SETTINGS, zp=zp), "zp") == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("index", ["term", "overnight"])
def test_an_aged_floater_resets_at_todays_curve(index):
    row = {"type": "floater", "maturity_date": "2Y", "frequency": 12, "day_count": "ACT/360"}
    flat = quotes("UST", weekdays(300), [3.0] * len(TENORS))
    zp = {"models": ["pca"], "scenarios": 100, "ageing": True, "horizon_days": 30}
    tables = measure([row | {"index": index}], flat, zp=zp)
    # The first coupon, after 31 of the 42 days, is held as cash.
    earned = np.expm1(0.03 * 31 / 365) + np.expm1(0.03 * 11 / 365)
    assert figure(tables, "zp") == pytest.approx(-1e6 * earned)
