"""Matrices, cubes and flat cap quotes, against QuantLib on the same quotes."""

from random import Random

import front_office
import markets
import numpy as np
import option_market as euro
import polars as pl
import pytest
import QuantLib as ql
from markets import TODAY
from option_market import CALENDAR, EXPIRIES, OFFSETS_BP, UNDERLYINGS, swaption, valued
from quantlib_market import ql_date

YEARS = ql.Actual365Fixed()
ESTR = euro.CURVE | {"index": "ESTR"}


def quantlib_cube(curve):
    expiries, underlyings = ([*map(ql.Period, of)] for of in (EXPIRIES, UNDERLYINGS))
    central = ql.Matrix([[euro.cube_bp(e, u) / 1e4 for u in UNDERLYINGS] for e in EXPIRIES])
    axes = CALENDAR, ql.Unadjusted, expiries, underlyings
    matrix = ql.SwaptionVolatilityMatrix(*axes, central, YEARS, True, ql.Normal)
    spreads = [
        [ql.makeQuoteHandle((euro.cube_bp(e, u, k) - euro.cube_bp(e, u)) / 1e4) for k in OFFSETS_BP]
        for e in EXPIRIES
        for u in UNDERLYINGS
    ]
    index = ql.EuriborSwapIsdaFixA(ql.Period("10Y"), curve)
    cube = ql.InterpolatedSwaptionVolatilityCube(
        ql.SwaptionVolatilityStructureHandle(matrix),
        *(expiries, underlyings, [k / 1e4 for k in OFFSETS_BP], spreads, index, index, False),
    )
    cube.enableExtrapolation()
    return ql.SwaptionVolatilityStructureHandle(cube)


def test_swaptions_agree_with_quantlib_on_the_same_cube():
    draw = Random(1)
    rows = [
        swaption(
            draw.randint(3, 200) / 12,
            draw.randint(2, 25),
            draw.uniform(1.6, 4.6),
            draw.choice(["payer", "receiver"]),
        )
        for _ in range(30)
    ]
    _, found, curve = valued(rows, euro.cube())
    engine = ql.BachelierSwaptionEngine(curve, quantlib_cube(curve))
    for row, pv in zip(rows, found["pv"], strict=True):
        exercise = ql.EuropeanExercise(ql_date(row["expiry_date"]))
        option = ql.Swaption(euro.swap_of(row, curve), exercise)
        option.setPricingEngine(engine)
        assert pv == pytest.approx(option.NPV(), abs=1e-5)


def test_a_smile_may_be_given_as_distances_from_the_money():
    whole, rows = euro.cube(), [swaption(10, 20, 5.2), swaption(2, 5, 1.5, "receiver")]
    spreads = {
        label: value - whole[label.replace("+", "-").split("-")[0]] * (label[-1] != "Y")
        for label, value in whole.items()
    }
    values = [valued(rows, of)[1]["pv"].to_numpy() for of in (whole, spreads, euro.cube([0]))]
    assert values[1] == pytest.approx(values[0]) and values[0][0] > 1.4 * values[2][0]


def test_vega_lies_on_the_expiry_and_underlying_and_is_what_a_bump_gives():
    row = swaption(5, 10, 3.2) | {"currency": "EUR", "volatility": "V"}
    matrix = euro.cube([0])
    before, after = (
        markets.measure([row], pl.concat(euro.quotes(of)), **euro.settings())
        for of in (matrix, {label: value + 0.01 for label, value in matrix.items()})
    )
    vegas = before["vegas"].filter(desk="Desk").sort("vega")
    assert vegas.select("tenor", "underlying").row(-1) == ("5Y", "10Y")
    bumped = 100 * (after["positions"]["pv"][0] - before["positions"]["pv"][0])
    assert vegas["vega"].sum() == pytest.approx(bumped, rel=1e-3)


def cap(years, strike_pct, months=6, kind="cap"):
    spot = CALENDAR.advance(ql_date(TODAY), 2, ql.Days)
    start, end = (spot + ql.Period(of, ql.Months) for of in (months, 12 * years))
    dates = {"start_date": start.to_date(), "maturity_date": end.to_date()}
    return {"type": kind, "index": "EURIBOR-6M", "strike_pct": strike_pct} | dates


@pytest.mark.parametrize(("quote", "unit"), [("normal", 1e-4), ("lognormal", 1e-2)])
def test_stripped_caplets_reprice_their_caps(quote, unit):
    scale = 1 if quote == "normal" else 0.18
    flat = {
        (years, strike): scale
        * (70 + 14 * np.tanh(years / 3) - 0.4 * years + 3 * (strike - 2) ** 2)
        for years in (1, 2, 3, 5, 7, 10, 20)
        for strike in (1.5, 2.5, 3.5, 5)
    }
    rows = [cap(*of) for of in flat]
    quotes = {f"{years}Y@{strike:g}": value for (years, strike), value in flat.items()}
    _, found, curve = valued(rows, quotes, cap_index="EURIBOR-6M", quote=quote, shift_pct=2)
    for row, pv, value in zip(rows, found["pv"], flat.values(), strict=True):
        index, volatility = ql.Euribor6M(curve), ql.makeQuoteHandle(value * unit)
        dates = front_office.schedule(index, row["start_date"], row["maturity_date"], 6)
        option = ql.Cap(ql.IborLeg([1.0], dates, index), [row["strike_pct"] / 100])
        option.setPricingEngine(
            ql.BachelierCapFloorEngine(curve, volatility)
            if quote == "normal"
            else ql.BlackCapFloorEngine(curve, volatility, YEARS, 0.02)
        )
        assert pv == pytest.approx(option.NPV(), abs=2e-7)


def test_a_caplet_on_an_overnight_rate_loses_its_variance_through_the_period():
    """Lyashenko and Mercurio (2019): the variance is that of start + length/3."""
    start, end = (ql_date(TODAY) + days for days in (364, 728))
    row = {"type": "cap", "index": "ESTR", "strike_pct": 2.8, "payment_lag_days": 0}
    row |= {"start_date": start.to_date(), "maturity_date": end.to_date(), "frequency": 0}
    _, found, curve = valued([row], {"1Y": 90}, curve=ESTR)
    forward = (curve.discount(start) / curve.discount(end) - 1) * 360 / 364
    deviation = 0.009 * np.sqrt((364 + 364 / 3) / 365)
    expected = ql.bachelierBlackFormula(ql.Option.Call, 0.028, forward, deviation)
    assert found["pv"][0] == pytest.approx(expected * curve.discount(end) * 364 / 360, rel=1e-9)


def test_a_future_five_years_out_is_worth_nothing_at_its_fair_price():
    start = ql.IMM.nextDate(ql_date(TODAY) + ql.Period("5Y"))
    end = CALENDAR.advance(start, ql.Period("3M"), ql.ModifiedFollowing)
    dates = {"start_date": start.to_date(), "maturity_date": end.to_date()}
    curve = euro.CURVE | {"index": "EURIBOR-3M"}
    row = {"type": "rate_future", "index": "EURIBOR-3M", "price": 97.0} | dates
    handle = valued([row], {"1Y": 100}, curve=curve)[2]
    forward = handle.forwardRate(start, end, ql.Actual360(), ql.Simple).rate()
    times = (YEARS.yearFraction(ql_date(TODAY), of) for of in (start, end))
    bias = ql.HullWhite.convexityBias(100 - 100 * forward, *times, 0.01, 1e-6)
    fair = row | {"price": 100 - 100 * (forward + bias)}
    with_it, without = valued([fair, fair | {"volatility": None}], {"1Y": 100}, curve=curve)[1][
        "pv"
    ]
    assert 4e4 * without == pytest.approx(14, abs=1) and abs(4e4 * with_it) < 0.25


def test_a_steep_smile_of_distances_is_not_taken_for_volatilities():
    distances = {"5Yx10Y": 50, "5Yx10Y-100": -2, "5Yx10Y+100": 12, "5Yx10Y+400": 50}
    whole = {label: value + 50 * (label[-1] != "Y") for label, value in distances.items()}
    first, second = (valued([swaption(5, 10, 5)], of)[1]["pv"][0] for of in (distances, whole))
    assert first == pytest.approx(second)


FLAT = {f"{years}Y@{strike}": 50 + 10 * strike for years in (2, 5, 10) for strike in (3, 4, 5)}


def test_a_hole_in_cap_quotes_is_filled_from_the_other_maturities():
    holed = {label: value for label, value in FLAT.items() if label != "5Y@5"}
    values = (valued([cap(5, 5)], of, cap_index="EURIBOR-6M")[1]["pv"][0] for of in (FLAT, holed))
    assert next(values) == pytest.approx(next(values))


@pytest.mark.parametrize(
    ("row", "quotes", "of_caps", "said"),
    [
        (
            cap(10, 5),
            {"9Y@5": 100, "10Y@5": 80},
            True,
            "quotes at 10Y that no caplet volatilities can match",
        ),
        (swaption(5, 5, 3), FLAT, True, "is quoted for caps"),
        (swaption(5, 5, 3), {"5Yx5Y": 90, "5Yx5Y-100": 85, "5Yx5Y@5": 120}, False, "are ignored"),
        (swaption(5, 5, 3), {"5Yx5Y-200": 4, "5Yx5Y+200": 20}, False, "does not quote"),
    ],
)
def test_doubtful_quotes_are_named_on_the_desk(row, quotes, of_caps, said):
    given = euro.settings(cap_index="EURIBOR-6M" if of_caps else None)
    held = [row | {"currency": "EUR", "volatility": "V"}]
    findings = markets.measure(held, pl.concat(euro.quotes(quotes)), **given)["findings"]
    [(desk, message)] = findings.filter(check_name="volatility_quotes")["desk", "message"].rows()
    assert desk == "Desk" and said in message
