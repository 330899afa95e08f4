"""The run-off balance, its closing trades, result risk, capacity and strategies."""

import numpy as np
import polars as pl
import pytest
from banks import PRODUCTS, RISING, any_book, bank, cash, column, flat, floater, loan, total
from hypothesis import given
from markets import TODAY, ZERO_CURVE, figure, parameters, positions, quotes
from pytest import approx
from zinsrisk.analytics.banking.capacity import dominated
from zinsrisk.analytics.frames import measure_risk

PAR = {"UST": {"currency": "USD", "quote": "par", "compounding": "annual"}}
LADDER = [cash("1Y", 200), cash("3Y", -300)]


def closing_positions(run_off):
    """The closing trades in rows of the table `run_off`, as positions that the engine takes."""
    is_yearly = pl.col("period").str.ends_with("Y")
    return run_off.filter(pl.col("closing_notional") != 0).select(
        "as_of",
        "desk",
        "currency",
        "curve",
        position_id=pl.format("close-{}-{}", "currency", "period"),
        type=pl.when(is_yearly).then(pl.lit("bond")).otherwise(pl.lit("deposit")),
        notional="closing_notional",
        maturity_tenor="period",
        rate_pct="par_rate_pct",
        frequency=is_yearly.cast(pl.Int64),
        day_count=pl.when(is_yearly).then(pl.lit("ACT/ACT ICMA")).otherwise(pl.lit("ACT/365F")),
    )


def on_eight_percent(rows, **given):
    return bank(rows, quotes("UST", TODAY, 8.0, ("1Y", "2Y", "3Y")), curves=PAR, **given)


def test_benke_figure_2():
    tables = on_eight_percent(LADDER)
    mismatch = total(tables, "mismatches")
    assert mismatch["closing_value"] == approx(-52.9645, abs=5e-5)
    assert total(tables, "banking")["result_risk"] == approx(5.0090, abs=5e-5)
    assert mismatch["change_down"] == approx(-5.0090, abs=5e-5)
    third = 300 / 1.08
    second = -0.08 * third / 1.08
    first = -(200 + 0.08 * (third + second)) / 1.08
    assert column(tables, "run_off", "closing_notional") == approx([first, second, third])


def test_benke_figure_2_shows_fixed_and_assumed_apart():
    fixed = [cash(f"{year}Y", flow) for year, flow in ((1, 400), (2, 100), (3, -200))]
    assumed = {"type": "non_maturity", "product": "p", "notional": -400, "rate_pct": 0.0}
    profile = {"p": {"profile_pct": {"1Y": 50, "2Y": 25, "3Y": 25}}}
    tables = on_eight_percent([*fixed, assumed], products=profile)
    assert column(tables, "run_off", "contractual") == approx([400, 100, -200])
    assert column(tables, "run_off", "assumed") == approx([-200, -100, -100])
    assert column(tables, "run_off", "open_cash_flow") == approx([200, 0, -300])


def closed(rows, market, **given):
    given = parameters(products=PRODUCTS, **given)
    before = measure_risk(positions(*rows), market, given, TODAY)
    trades = closing_positions(before["run_off"].filter(desk="TOTAL"))
    both = pl.concat([positions(*rows), trades.with_columns(desk=pl.lit("Hedge"))], how="diagonal")
    return before, measure_risk(both, market, given, TODAY)


@given(any_book)
def test_a_closed_book_has_no_risk_and_no_open_cash_flow(rows):
    before, after = closed(rows, quotes("UST", TODAY, RISING), banking={"own_funds_in_value": True})
    assert "rejections" not in after
    assert total(after, "banking")["result_risk"] == approx(0, abs=1e-3)
    assert not any(column(after, "run_off", "open_cash_flow"))
    assert total(after, "mismatches")["mismatch"] == "closed"
    assert figure(after, "dv01") == approx(0, abs=1e-5)
    assert total(before, "mismatches")["closing_value"] == approx(figure(before, "pv"))


def test_two_currencies_two_curves_and_an_option_are_closed():
    curves = {"UST": ZERO_CURVE | {"default": True}, "IBOR": ZERO_CURVE}
    curves["BUND"] = ZERO_CURVE | {"currency": "EUR"}
    market = [quotes(name, TODAY, np.add(RISING, n / 2)) for n, name in enumerate(curves)]
    market += [
        quotes("USD", TODAY, 1.25, ("1D",), "fx"),
        quotes("V", TODAY, 90, kind="volatilities"),
    ]
    rows = [
        loan("7Y", 4.0, currency="EUR"),
        loan("9Y", 3.0, type="swap", forward_curve="IBOR", float_frequency=4),
        floater(floor_pct=2.5, volatility="V", notional=-2e6),
        loan("2Y", 3.0, type="fra", start_date="18M"),
    ]
    volatilities = {"V": {"currency": "USD", "quote": "normal"}}
    before, after = closed(rows, pl.concat(market), curves=curves, volatilities=volatilities)
    assert "rejections" not in after
    assert total(before, "banking")["result_risk"] > 1e5
    assert total(after, "banking")["result_risk"] == approx(0, abs=1e-3)
    assert figure(after, "dv01") == approx(0, abs=1e-5)


def test_run_off_shows_what_is_paid_whatever_the_spread_and_a_floater_at_its_reset():
    tables = bank([loan("2Y", 5.0, 100, spread_bp=300.0), loan("1Y", 1.0, book="trading")])
    assert column(tables, "run_off", "contractual") == approx([5, 105])
    tables = bank([floater(notional=100, fixing_pct=3.65, spread_bp=100.0)])
    flows = dict(tables["run_off"].filter(desk="TOTAL").select("period", "contractual").rows())
    assert flows.pop("3M") == approx(100.92)
    assert not any(flows.values())


@pytest.mark.parametrize(
    ("long_pct", "short_pct", "kind"),
    [
        (5.0, 3.0, "positive_with_closing_gain"),
        (2.0, 1.0, "positive_with_closing_loss"),
        (5.0, 6.0, "negative_with_closing_gain"),
        (2.0, 3.0, "negative_with_closing_loss"),
    ],
)
def test_the_class_of_a_mismatch_leaves_margins_out(long_pct, short_pct, kind):
    rows = [
        loan("10Y", long_pct + 4, market_rate_pct=long_pct),
        loan("1Y", short_pct, -1e6, market_rate_pct=short_pct),
    ]
    mismatch = total(bank(rows, flat()), "mismatches")
    assert mismatch["mismatch"] == kind
    assert mismatch["running_result"] == approx(1e4 * (long_pct - short_pct))
    at_market = [row | {"rate_pct": row["market_rate_pct"]} for row in rows]
    assert mismatch["closing_result"] == approx(figure(bank(at_market, flat()), "pv"))


def test_benke_figure_3():
    assert dominated(np.array([100, 200, 400]), np.array([50, 50, 600])).tolist() == [1, 0, 0]


def test_strategies_are_what_the_engine_gives_for_their_trades():
    stress = {"fall": {"parallel_bp": -50}, "twist": {"tenors_bp": {"2Y": 0, "10Y": 150}}}
    strategies = {"half": {"close_pct": 50}, "short": {"close_pct": 100, "trades": {"12Y": -1e6}}}
    strategies["more"] = {"trades": {"5Y": 2e6}}
    book = [loan("10Y", 4.0)]
    tables = bank(book, stress=stress, banking={"forecast": "fall", "strategies": strategies})
    more = bank([*book, loan("5Y", "par", 2e6, day_count="ACT/ACT ICMA")], stress=stress)
    for name, engine, share in (("keep_open", tables, 1), ("half", tables, 0.5), ("more", more, 1)):
        row = total(tables, "strategies", strategy=name)
        assert row["gain"] == approx(share * total(engine, "stress", scenario="fall")["pnl"])
        assert row["loss"] == approx(-share * total(engine, "stress", scenario="twist")["pnl"])
    assert total(tables, "strategies", strategy="close_all")["gain"] == 0
    assert not total(tables, "strategies", strategy="half")["is_dominated"]


def test_with_no_other_scenario_a_strategy_loses_its_result_risk():
    given = {"stress": {"fall": {"parallel_bp": -50}}, "banking": {"forecast": "fall"}}
    row = total(on_eight_percent(LADDER, **given), "strategies", strategy="keep_open")
    assert row["loss"] == approx(5.0090, abs=5e-5)
    assert row["is_dominated"]


def test_capacity_is_held_against_the_worst_scenario_or_else_result_risk():
    banking = {"required_result": 1}
    assert total(on_eight_percent(LADDER, banking=banking), "capacity")["loss"] == approx(
        5.009, 1e-4
    )
    stress = {"up": {"parallel_bp": 300}, "down": {"parallel_bp": -300}}
    tables = on_eight_percent(LADDER, banking=banking, stress=stress)
    row = total(tables, "capacity")
    assert (row["scenario"], row["loss"]) == ("down", approx(-min(column(tables, "stress", "pnl"))))
