"""Swaps, floaters and bonds under the market's conventions, against QuantLib's."""

from datetime import date, timedelta
from random import Random

import front_office as fo
import markets
import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from quantlib_market import ql_date
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.pricers.compression import compress
from zinsrisk.analytics.pricing.ladder import ladder_of

TODAY = markets.TODAY


def flat(name, rate_pct, today):
    return fo.quotes_of(name, today, {"1Y": rate_pct, "30Y": rate_pct})


def two_curves(name, today):
    zero = {"currency": fo.DESKS[name].currency, "quote": "zero", "compounding": "continuous"}
    curves = {"DISCOUNT": zero | {"default": True}, "OWN": zero | {"index": name}}
    quotes = [
        fo.quotes_of("DISCOUNT", today, fo.sloped(2.5)),
        fo.quotes_of("OWN", today, fo.sloped(3)),
    ]
    return {"curves": curves, "reporting_currency": zero["currency"]}, quotes


def random_row(draw, name, today):
    """With a period that ends within days of today."""
    desk = fo.DESKS[name]
    months = desk.months or draw.choice((3, 6, 12))
    near = ql_date(today) + draw.randint(-7, 7)
    start, end = (
        near + ql.Period(12 * n, ql.Months) for n in (-draw.randint(0, 1), draw.randint(0, 6))
    )
    if end == start:
        end += ql.Period("2Y")
    row = {"type": draw.choice(("swap", "floater")), "currency": desk.currency, "index": name}
    row |= {"start_date": start.to_date(), "maturity_date": end.to_date(), "notional": 1.0}
    row |= {"float_frequency": 12 // months, "margin_bp": draw.uniform(-20, 90)}
    if draw.random() < 0.5:
        row["payment_lag_days"] = draw.randint(0, 5)
    if not desk.months:
        lookback = {"lookback_days": draw.randint(1, 5)}
        shifted = lookback | {"observation_shift": "yes"}
        row |= draw.choice(({}, lookback, shifted, {"averaging": "simple"}))
    return row | ({"rate_pct": draw.uniform(1, 5), "frequency": 1} if row["type"] == "swap" else {})


def quantlib_value(row, index, discount):
    desk, is_swap = fo.DESKS[row["index"]], row["type"] == "swap"
    lag = row.get("payment_lag_days", desk.payment_lag * is_swap)
    ends = row["start_date"], row["maturity_date"]
    floating = fo.floating_leg(
        index, fo.schedule(index, *ends, 12 // row["float_frequency"]), row, lag
    )
    if not is_swap:
        return fo.npv([*floating, ql.SimpleCashFlow(1, floating[-1].date())], discount)
    counter = fo.THIRTY if desk.months else index.dayCounter()
    fixed = fo.fixed_leg(index, fo.schedule(index, *ends, 12), row["rate_pct"], counter, lag)
    return fo.npv(fixed, discount) - fo.npv(floating, discount)


@pytest.mark.parametrize("name", fo.DESKS)
@pytest.mark.parametrize("today", [TODAY, date(2025, 4, 22), date(2024, 7, 31)])
def test_seasoned_swaps_and_floaters_around_a_periods_end(name, today):
    fo.begin(today)
    draw, (given, quotes) = Random(f"{name}{today}"), two_curves(name, today)
    last = today - timedelta(draw.randint(not fo.DESKS[name].months, 1))
    quotes.append(fo.fixings("OWN", fo.DESKS[name].index(), last, 400))
    rows = [random_row(draw, name, today) for _ in range(40)]
    valued, positions, _ = fo.engine(rows, quotes, today, **given)
    assert not positions["is_fixing_estimated"].any()
    discount, own = (fo.same_curve(valued.market, curve) for curve in given["curves"])
    index = fo.DESKS[name].index(own)
    for row, pv in zip(rows, positions["pv"], strict=True):
        assert pv == pytest.approx(quantlib_value(row, index, discount), abs=1e-8), row


@pytest.mark.parametrize(
    ("terms", "tolerance"),
    [({}, 1e-12), ({"averaging": "simple"}, 3e-5), ({"lookback_days": 5}, 3e-4)],
)
def test_a_ladder_follows_a_shock_as_a_fresh_valuation_does(terms, tolerance):
    given, quotes = two_curves("SOFR", TODAY)
    row = {"type": "floater", "index": "SOFR", "start_date": date(2025, 4, 1), "notional": 1.0}
    rows = [row | {"maturity_date": date(2030, 4, 1), "frequency": 2} | terms]
    valued, positions, _ = fo.engine(rows, quotes, TODAY, **given)
    quotes[1] = fo.quotes_of("OWN", TODAY, fo.sloped(5))
    shocked, later, _ = fo.engine(rows, quotes, TODAY, **given)
    assert valued.ladder.values(shocked.market)[0] == pytest.approx(later["pv"][0], abs=tolerance)
    assert positions["dv01"][0] == pytest.approx(valued.revaluation.dv01[0], abs=1e-15)


def test_lagged_coupons_stay_compressed():
    given, quotes = two_curves("SOFR", TODAY)
    given["curves"] = {"OWN": given["curves"]["OWN"]}
    starts = [TODAY + timedelta(2 + n) for n in range(365)]
    row = {"type": "swap", "index": "SOFR", "rate_pct": 4.0}
    rows = [
        row | {"start_date": day, "maturity_date": day.replace(year=day.year + 29)}
        for day in starts
    ]
    valued, _, _ = fo.engine(rows, quotes, TODAY, **given)
    claims, market = valued.ladder.claims, valued.market
    values = (valued.ladder.amounts * claims.unit_values(market)[:, None]).tocsr()
    few, moved = compress(claims, values, market)
    assert len(few) < len(claims) / 5
    moves = np.random.default_rng(0).uniform(-0.01, 0.01, (market.factors.count, 20))
    exact, fast = (
        v.T @ np.expm1(c.loadings(market) @ moves) for c, v in ((claims, values), (few, moved))
    )
    assert np.abs(fast - exact).max() < 1e-10 * np.abs(values).sum()


MARKETS = {
    "UST": (2, ql.UnitedStates(ql.UnitedStates.GovernmentBond), 1, 0, ql.SimpleThenCompounded),
    "US_CORPORATE": (2, ql.UnitedStates(ql.UnitedStates.GovernmentBond), 1, 0, ql.Compounded),
    "BUND": (1, ql.TARGET(), 2, 0, ql.Compounded),
    "GILT": (2, ql.UnitedKingdom(), 1, 6, ql.Compounded),
}


@pytest.mark.parametrize("convention", MARKETS)
@pytest.mark.parametrize("today", [TODAY, date(2025, 4, 17), date(2025, 5, 23)])
def test_bonds_around_their_coupon_dates(convention, today):
    fo.begin(today)
    frequency, calendar, lag, ex_days, _ = MARKETS[convention]
    draw, ends = Random(convention), [today + timedelta(n) for n in range(-3, 16)]
    rows = [
        {
            "type": "bond",
            "convention": convention,
            "notional": 100.0,
            "rate_pct": draw.uniform(1, 7),
        }
        | {"maturity_date": end.replace(year=end.year + draw.randint(2, 25))}
        | draw.choice(({}, {"price": draw.uniform(80, 115)}))
        for end in ends
        if end.day < 30
    ]
    valued, positions, _ = fo.engine(rows, [fo.quotes_of("UST", today, fo.sloped(4))], today)
    curve = fo.same_curve(valued.market, "UST")
    for row, found in zip(rows, positions.rows(named=True), strict=True):
        end, period = ql_date(row["maturity_date"]), ql.Period(12 // frequency, ql.Months)
        terms = calendar, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
        dates = ql.Schedule(end - ql.Period("30Y"), end, period, *terms)
        is_thirty = convention == "US_CORPORATE"
        counter = (
            ql.Thirty360(ql.Thirty360.USA) if is_thirty else ql.ActualActual(ql.ActualActual.ISMA)
        )
        ex = {"exCouponPeriod": ql.Period(ex_days, ql.Days), "exCouponCalendar": calendar}
        bond = ql.FixedRateBond(
            lag,
            100,
            dates,
            [row["rate_pct"] / 100],
            counter,
            ql.Unadjusted,
            **ex if ex_days else {},
        )
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
        clean = row.get("price") or bond.cleanPrice()
        invoice = (clean + bond.accruedAmount()) * curve.discount(bond.settlementDate())
        assert found["accrued"] == pytest.approx(bond.accruedAmount(), abs=1e-9), row
        assert found["pv"] == pytest.approx(invoice, abs=1e-7), row
        rule = counter, ql.Compounded, frequency
        rate = bond.bondYield(ql.BondPrice(clean, ql.BondPrice.Clean), *rule, ql.Date(), 1e-13)
        assert found["ytm_pct"] == pytest.approx(100 * rate, abs=1e-7), row
        duration = ql.BondFunctions.duration(bond, rate, *rule, ql.Duration.Modified)
        assert found["modified_duration"] == pytest.approx(duration, abs=1e-7), row


@pytest.mark.parametrize(
    "row",
    [
        {"type": "bond", "convention": "GILT", "rate_pct": 6.0, "price": 99.0},
        {"type": "bond", "convention": "BUND", "rate_pct": 6.0, "amortisation": "linear"},
        {"type": "swap", "index": "SOFR", "rate_pct": 8.0, "lookback_days": 2},
        {
            "type": "floater",
            "index": "SOFR",
            "frequency": 2,
            "settlement_days": 2,
            "ex_coupon_days": 5,
        },
        {"type": "swap", "index": "TERM-6M", "rate_pct": 8.0},
    ],
    ids=lambda row: f"{row['type']} {row.get('index')}",
)
def test_pnl_has_no_jump_around_a_coupon(row):
    days = markets.weekdays(200, date(2025, 3, 31))
    row = row | {
        "start_date": date(2024, 9, 17),
        "maturity_date": date(2030, 3, 17),
        "notional": 1.0,
    }
    term = {"currency": "USD", "tenor": "6M", "calendar": "US", "day_count": "ACT/360"}
    quotes, given = [flat("UST", 4.0, days)], {"indices": {"TERM-6M": term}}
    for today, after in zip(days[-22:].tolist(), days[-21:].tolist(), strict=False):
        valued, _, _ = fo.engine([row], quotes, today, **given)
        later = type(valued.market).of(valued.market.history, to_day(after))
        pnl = ladder_of(valued.parts, later, []).values(later) - valued.revaluation.values
        assert abs(pnl[0]) < 2e-4 * ((after - today).days + 1), today


def test_two_legs_are_the_swap_and_a_lone_one_is_named():
    given, quotes = two_curves("EURIBOR-6M", TODAY)
    both = {"currency": "EUR", "start_date": date(2025, 6, 16), "maturity_date": date(2031, 6, 16)}
    fixed = {"rate_pct": 3.0, "frequency": 1, "day_count": "30E/360", "calendar": "TARGET"}
    fixed, floating = (
        fixed | {"roll": "modified_following"},
        {"index": "EURIBOR-6M", "margin_bp": 7},
    )
    leg = both | {"type": "swap_leg", "trade_id": "T"}
    legs = [leg | fixed, leg | floating | {"notional": -1e6}]
    whole, split = (
        markets.measure(rows, pl.concat(quotes), **given)
        for rows in ([both | fixed | floating | {"type": "swap"}], legs)
    )
    for table, column in (
        ("desks", "pv"),
        ("key_rates", "dv01"),
        ("gaps", "gap"),
        ("income", "income"),
    ):
        np.testing.assert_allclose(split[table][column], whole[table][column], atol=1e-6)
    assert "lone_leg" not in split["findings"]["check_name"]
    assert [warning.check for warning in fo.engine(legs[:1], quotes, TODAY, **given)[2]] == [
        "lone_leg"
    ]


def test_an_fra_a_cap_and_a_swaption_fix_two_days_early():
    fo.begin(TODAY)
    given, quotes = two_curves("EURIBOR-6M", TODAY)
    given["volatilities"] = {"VOL": {"currency": "EUR", "quote": "normal"}}
    quotes.append(fo.quotes_of("VOL", TODAY, {"1Y": 80.0}, "volatilities"))
    usual = {
        "currency": "EUR",
        "index": "EURIBOR-6M",
        "notional": 1.0,
        "start_date": date(2026, 3, 16),
    }
    option = usual | {"maturity_date": date(2031, 3, 16), "strike_pct": 3.0, "volatility": "VOL"}
    rows = [
        usual | {"type": "fra", "maturity_date": date(2026, 9, 16), "rate_pct": 2.0},
        option | {"type": "cap"},
        option
        | {
            "type": "swaption",
            "expiry_date": date(2026, 3, 12),
            "start_date": None,
            "option_type": "payer",
        },
    ]
    valued, positions, _ = fo.engine(rows, quotes, TODAY, **given)
    discount, own = (fo.same_curve(valued.market, curve) for curve in given["curves"])
    index, volatility = ql.Euribor6M(own), ql.makeQuoteHandle(0.008)
    fixed, floating = (
        fo.schedule(index, usual["start_date"], option["maturity_date"], n) for n in (12, 6)
    )
    fra = ql.ForwardRateAgreement(index, floating[0], ql.Position.Short, 0.02, 1.0, discount)
    cap = ql.Cap(ql.IborLeg([1.0], floating, index), [0.03])
    cap.setPricingEngine(ql.BachelierCapFloorEngine(discount, volatility))
    swap = ql.VanillaSwap(
        ql.Swap.Payer, 1, fixed, 0.03, fo.THIRTY, floating, index, 0, ql.Actual360()
    )
    swaption = ql.Swaption(swap, ql.EuropeanExercise(ql.Date(12, 3, 2026)))
    swaption.setPricingEngine(ql.BachelierSwaptionEngine(discount, volatility))
    np.testing.assert_allclose(
        positions["pv"], [of.NPV() for of in (fra, cap, swaption)], atol=1e-10
    )
