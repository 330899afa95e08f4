"""Curves from deposits, swaps and the FX market, against QuantLib's own helpers."""

from datetime import date, timedelta

import front_office as fo
import markets
import numpy as np
import polars as pl
import pytest
import QuantLib as ql
from pydantic import ValidationError
from quantlib_market import ql_date
from zinsrisk.analytics.conventions.calendars import holidays_of
from zinsrisk.analytics.conventions.rate_indices import RATE_INDICES

TODAY = markets.TODAY
DAYS = (TODAY, date(2024, 2, 27), date(2025, 8, 27), date(2024, 12, 23), date(2025, 4, 16))
EURO = {
    "ESTR": fo.swap_curve("ESTR", default=True),
    "E6M": fo.swap_curve("EURIBOR-6M", discount="ESTR"),
}
YEN = {"SOFR": fo.swap_curve("SOFR"), "TONA": fo.swap_curve("TONA")}
POINTS = {"currency": "JPY", "quote": "fx_points", "pair": "USDJPY", "discount": "SOFR"}
BASIS = {"currency": "JPY", "quote": "fx_basis", "index": "TONA", "discount": "SOFR"}
YEN_POINTS = {"1W": -12.0, "1M": -55.0, "3M": -160.0, "1Y": -560.0, "2Y": -1050.0, "5Y": -2450.0}
YEN_BASIS = {"3M": -0.2, "1Y": -0.3, "2Y": -0.38, "5Y": -0.45, "10Y": -0.5}


def swap(index, maturity, rate_pct, **terms):
    usual = {"type": "swap", "currency": fo.DESKS[index].currency, "notional": 1e8, "index": index}
    return usual | {"maturity_date": maturity, "rate_pct": rate_pct} | terms


def measure(rows, quotes, today=TODAY, **given):
    tables = markets.measure(rows, pl.concat(quotes), today, **given)
    assert "rejections" not in tables, tables["rejections"].rows()
    return tables


def yen_market(fx_quotes, days=TODAY):
    return [
        fo.quotes_of("SOFR", days, fo.sloped(4.2)),
        fo.quotes_of("TONA", days, fo.sloped(0.5, hump=0)),
        fo.quotes_of("YEN", days, fx_quotes),
        fo.quotes_of("USD", days, {"1D": 1.1}, "fx"),
        fo.quotes_of("JPY", days, {"1D": 165.0}, "fx"),
    ]


@pytest.mark.parametrize("name", fo.DESKS)
def test_each_index_has_the_terms_of_quantlibs(name):
    ours, theirs = RATE_INDICES[name], fo.DESKS[name].index()
    assert ours.currency == theirs.currency().code()
    assert ours.fixing_lag_days == theirs.fixingDays()
    assert ours.day_count[4:7] in theirs.dayCounter().name()
    days = holidays_of(ours.calendar).astype("datetime64[D]").tolist()
    closed = {day for day in days if 2019 <= day.year <= 2075 and day.weekday() < 5}
    listed = theirs.fixingCalendar().holidayList(ql.Date(1, 1, 2019), ql.Date(31, 12, 2075))
    assert closed == {day.to_date() for day in listed}


@pytest.mark.parametrize("name", fo.DESKS)
def test_a_curve_is_quantlibs_and_a_swap_at_a_quote_is_worth_nothing(name):
    desk, quotes, overnight = fo.DESKS[name], fo.sloped(3.1), fo.sloped(2.8)
    curves = {"OWN": fo.swap_curve(name, default=not desk.months)}
    if desk.months:
        curves = {"ESTR": EURO["ESTR"], "OWN": fo.swap_curve(name, discount="ESTR")}
    swaps = [t for t in quotes if markets.tenor_years(t) > max(desk.months / 12, 0.05)]
    for today in DAYS:
        fo.begin(today)
        market = [fo.quotes_of("OWN", today, quotes), fo.quotes_of("ESTR", today, overnight)]
        rows = [swap(name, tenor, quotes[tenor]) for tenor in swaps]
        valued, positions, warnings = fo.engine(
            rows, market, today, curves=curves, reporting_currency=desk.currency
        )
        assert {warning.check for warning in warnings} <= {"one_sided"}
        assert positions["pv"].abs().max() < 1e-3
        discount = fo.bootstrapped(today, fo.helpers("ESTR", overnight)) if desk.months else None
        theirs, ours = (
            fo.bootstrapped(today, fo.helpers(name, quotes, discount)),
            fo.same_curve(valued.market, "OWN"),
        )
        for days in range(3, 10_900, 97):
            on = ql_date(today) + days
            error = np.log(ours.discount(on) / theirs.discount(on)) * 365 / days
            assert abs(error) < 0.02e-4, (today, days)


def test_every_quote_reprices_also_with_todays_fixing():
    quotes = [
        fo.quotes_of("ESTR", TODAY, {"1D": 2.4} | fo.sloped(2.4)),
        fo.quotes_of("E6M", TODAY, fo.sloped(2.6)),
    ]
    fixing = fo.quotes_of("E6M", TODAY, {"6M": 2.9}, "fixings")
    rows = [swap("EURIBOR-6M", "10Y", fo.sloped(2.6)["10Y"])]
    for market in (quotes, [*quotes, fixing]):
        tables = measure(rows, market, curves=EURO, reporting_currency="EUR")
        assert len(tables["calibrations"]) == 2 * len(fo.TENORS) + 1
        assert tables["calibrations"]["error_bp"].abs().max() < 1e-8
        assert abs(tables["positions"]["pv"][0]) < 1e-3
        risk = tables["par_rates"].filter(desk="TOTAL").filter(pl.col("dv01").abs() > 1e-3)
        assert risk.select("curve", "tenor").rows() == [("E6M", "10Y")]


@pytest.mark.parametrize(
    ("days_ago", "gap_pct", "is_told"),
    [(0, 0.9, True), (7, -0.26, True), (7, 0.25, False), (-1, 0.9, False)],
)
def test_a_fixing_far_from_its_quote_is_told_to_the_desks_on_its_curve(days_ago, gap_pct, is_told):
    days, euribor = [TODAY - timedelta(n) for n in (8, 7, 1, 0, -1)], fo.sloped(2.6)
    fixed_on = TODAY - timedelta(days_ago)
    market = [
        *(fo.quotes_of("ESTR", day, fo.sloped(2.4)) for day in days),
        *(fo.quotes_of("E6M", day, euribor) for day in days),
        fo.quotes_of("E6M", fixed_on, {"6M": euribor["6M"] + gap_pct}, "fixings"),
    ]
    rows = [swap(index, "10Y", 2.5, desk=index) for index in ("EURIBOR-6M", "ESTR")]
    warnings = measure(rows, market, curves=EURO, reporting_currency="EUR")["findings"]
    told = warnings.filter(check_name="fixing_mismatch")
    assert told["desk"].to_list() == ["EURIBOR-6M"] * is_told
    assert all(f"1 date(s), last on {fixed_on}" in message for message in told["message"])


def test_dv01_to_quotes_agrees_with_bumping_them():
    tenors = ("6M", "2Y", "5Y", "10Y")
    curves = YEN | {
        "SOFR": fo.swap_curve("SOFR", default=True),
        "EFFR": fo.swap_curve("EFFR", discount="SOFR"),
        "UST": {"currency": "USD", "quote": "par", "compounding": "semiannual"},
        "BAA": {"currency": "USD", "quote": "spread", "base": "UST", "compounding": "annual"},
        "ZERO": {"currency": "USD", "quote": "zero", "compounding": "annual"},
        "YEN": BASIS,
        "EURO": {"currency": "EUR", "quote": "fx_points", "pair": "EURUSD", "discount": "SOFR"},
    }
    levels = {"SOFR": 4, "TONA": 0.5, "EFFR": 4.1, "UST": 4.2, "BAA": 1.5, "ZERO": 3, "YEN": -0.6}
    quotes = {name: fo.sloped(level, tenors) for name, level in levels.items()}
    quotes["EURO"] = dict(zip(tenors, (90.0, 350.0, 800.0, 1500.0), strict=True))
    forward = {"type": "fx_forward", "maturity_date": date(2028, 8, 1), "counter_currency": "USD"}
    rows = [
        swap("EFFR", date(2032, 6, 1), 3.0, start_date=date(2025, 6, 1), notional=1e6),
        markets.bond(date(2033, 1, 5), curve="BAA"),
        markets.bond(date(2029, 1, 5), curve="ZERO"),
        forward | {"currency": "JPY", "notional": 1e8, "strike_price": 1 / 140},
        forward | {"currency": "EUR", "strike_price": 1.2},
    ]

    def market(name=None, tenor=None, by=0.0):
        moved = {
            n: {t: q + by * ((n, t) == (name, tenor)) for t, q in of.items()}
            for n, of in quotes.items()
        }
        return [fo.quotes_of(n, TODAY, of) for n, of in moved.items()] + yen_market({"1Y": 0})[3:]

    shown = measure(rows, market(), curves=curves)["par_rates"].filter(desk="TOTAL")
    dv01 = {(curve, tenor): value for curve, tenor, value in shown["curve", "tenor", "dv01"].rows()}
    for name in quotes:
        for tenor in tenors[1:3]:
            step = 0.5 if name == "EURO" else 0.005
            down, up = (
                fo.engine(rows, market(name, tenor, by), TODAY, curves=curves)[1]["pv"].sum()
                for by in (-step, step)
            )
            assert dv01.get((name, tenor), 0) == pytest.approx(down - up, rel=1e-6, abs=1e-5)
    assert {name for name, _ in dv01} == set(quotes)


@pytest.mark.parametrize("today", DAYS[:3])
def test_forward_points_give_quantlibs_curve_and_a_forward_at_the_market_is_worth_nothing(today):
    fo.begin(today)
    calendar = ql.JointCalendar(ql.Japan(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
    spot = calendar.adjust(ql.Japan().advance(ql_date(today), 2, ql.Days))
    ends = [
        calendar.advance(spot, ql.Period(t), ql.ModifiedFollowing, t[-1] != "W") for t in YEN_POINTS
    ]
    rows = [
        {"type": "fx_forward", "notional": 1e8, "counter_currency": "JPY"}
        | {"maturity_date": end.to_date(), "strike_price": 150 + points / 100}
        for end, points in zip([*ends, spot], [*YEN_POINTS.values(), 0], strict=True)
    ]
    valued, positions, _ = fo.engine(
        rows, yen_market(YEN_POINTS, today), today, curves=YEN | {"YEN": POINTS}
    )
    assert positions["pv"].abs().max() < 1e-3
    dollars = fo.same_curve(valued.market, "SOFR")
    terms = 2, calendar, ql.ModifiedFollowing, True, True, dollars
    quoted = [
        ql.FxSwapRateHelper(
            *map(ql.makeQuoteHandle, (points / 100, 150.0)), ql.Period(tenor), *terms
        )
        for tenor, points in YEN_POINTS.items()
    ]
    theirs, ours = fo.bootstrapped(today, quoted), fo.same_curve(valued.market, "YEN")
    for on in (ql_date(today) + days for days in (20, 200, 1300)):
        assert ours.discount(on) == pytest.approx(theirs.discount(on), abs=1e-9)


def cross_currency_swap(margin_bp, **terms):
    leg = {"type": "swap_leg", "trade_id": "X1", "maturity_date": date(2030, 3, 14)}
    leg |= {"start_date": date(2025, 3, 14)} | terms
    yen = {"currency": "JPY", "notional": 1.5e10, "index": "TONA", "margin_bp": margin_bp}
    return [leg | yen, leg | {"notional": -1e8, "index": "SOFR"}]


def test_a_basis_gives_quantlibs_curve_and_a_swap_at_it_is_worth_nothing():
    fo.begin(TODAY)
    curves = YEN | {"YEN": BASIS}
    valued, positions, warnings = fo.engine(
        cross_currency_swap(-45), yen_market(YEN_BASIS), TODAY, curves=curves
    )
    assert positions["curve"].to_list() == ["YEN", "SOFR"]
    assert not warnings
    assert positions["pv"].abs().max() < 1e-3
    sofr, tona, ours = (fo.same_curve(valued.market, name) for name in curves)
    calendar = ql.JointCalendar(ql.Japan(), ql.UnitedStates(ql.UnitedStates.FederalReserve))
    terms = (
        2,
        calendar,
        ql.ModifiedFollowing,
        True,
        ql.Sofr(sofr),
        ql.Tonar(tona),
        sofr,
        True,
        False,
    )
    quoted = [
        ql.ConstNotionalCrossCurrencyBasisSwapRateHelper(
            ql.makeQuoteHandle(basis / 100), ql.Period(tenor), *terms, ql.Quarterly
        )
        for tenor, basis in YEN_BASIS.items()
    ]
    theirs, spot, end = fo.bootstrapped(TODAY, quoted), ql.Date(14, 3, 2025), ql.Date(14, 3, 2030)
    assert ours.discount(end) == pytest.approx(theirs.discount(end), abs=1e-7)

    rate = (
        150
        * sofr.discount(end)
        / sofr.discount(spot)
        * theirs.discount(spot)
        / theirs.discount(end)
    )
    forward = {"type": "fx_forward", "notional": 1e8, "counter_currency": "JPY"}
    forward |= {"maturity_date": end.to_date(), "strike_price": rate}
    with_basis = measure([forward], yen_market(YEN_BASIS), curves=curves)
    assert abs(with_basis["positions"]["pv"][0]) < 10
    assert with_basis["model_gaps"].is_empty()
    without = measure([forward], yen_market(YEN_BASIS), curves=YEN)
    assert abs(without["positions"]["pv"][0]) > 1.5e6
    assert ("fx_basis", "Desk") in without["findings"]["check_name", "desk"].rows()


def test_the_basis_is_a_risk_factor():
    days = markets.weekdays(300)
    basis = markets.random_walk(300, -0.45, 0.02, tenors=("1Y", "5Y"))
    quotes = yen_market(YEN_BASIS, days)
    quotes[2] = markets.quotes("YEN", days, basis, ("1Y", "5Y"))
    tables = measure(cross_currency_swap(-45), quotes, curves=YEN | {"YEN": BASIS})
    dv01 = tables["par_rates"].filter(desk="TOTAL", curve="YEN", tenor="5Y")["dv01"][0]
    assert dv01 == pytest.approx(5e4, rel=0.05)
    assert markets.figure(tables, "var", model="historical") == pytest.approx(
        2.33 * 2 * dv01, rel=0.3
    )


def test_a_users_index_serves_curves_and_positions():
    own = {"currency": "SEK", "tenor": "3M", "calendar": "SE", "day_count": "ACT/360"}
    given = {
        "indices": {"STIBOR-3M": own | {"fixed_day_count": "30/360"}},
        "reporting_currency": "SEK",
    }
    curves = {"S3M": {"currency": "SEK", "quote": "swap", "index": "STIBOR-3M"}}
    row = swap("ESTR", "5Y", fo.sloped(2)["5Y"]) | {"index": "Stibor 3m", "currency": "SEK"}
    valued, positions, _ = fo.engine(
        [row], [fo.quotes_of("S3M", TODAY, fo.sloped(2))], TODAY, curves=curves, **given
    )
    assert abs(positions["pv"][0]) < 1e-3
    assert valued.parts[0].floating.frequency[0] == 4


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ({"A": {"currency": "USD", "quote": "swap"}}, "needs a named index"),
        ({"A": fo.swap_curve("SOFR", index="LIBOR")}, r"define it in \[indices.LIBOR\]"),
        ({"A": fo.swap_curve("ESTR", currency="USD")}, "ESTR is an index in EUR"),
        ({"A": fo.swap_curve("SOFR", discount="B")}, "discount must name a curve in USD"),
        (
            {"A": fo.swap_curve("SOFR", discount="B"), "B": fo.swap_curve("EFFR", discount="A")},
            "rest on each other",
        ),
        ({"SOFR": YEN["SOFR"], "YEN": BASIS}, 'add a curve with index = "TONA"'),
        (YEN | {"YEN": POINTS | {"pair": "EURJPY"}}, "pair joins USD and JPY"),
    ],
)
def test_settings_that_make_no_curve_say_why(curves, message):
    with pytest.raises(ValidationError, match=message):
        markets.parameters(curves=curves)


def test_a_curve_whose_discount_curve_is_stale_has_no_level():
    quotes = [
        fo.quotes_of("ESTR", TODAY - timedelta(30), fo.sloped(2)),
        fo.quotes_of("E6M", TODAY, fo.sloped(2)),
    ]
    rows = [markets.bond("5Y", currency="EUR", curve="E6M")]
    tables = markets.measure(rows, pl.concat(quotes), curves=EURO, reporting_currency="EUR")
    assert "E6M has no quotes" in tables["rejections"]["reason"][0]


@pytest.mark.parametrize("today", [TODAY, date(2025, 7, 2), date(2025, 7, 17)])
def test_tenors_of_exchanges_count_from_the_fx_spot_date(today):
    legs = cross_currency_swap(-45, start_date=None, maturity_date="5Y")
    found = fo.engine(legs, yen_market(YEN_BASIS, today), today, curves=YEN | {"YEN": BASIS})[1]
    assert found["pv"].abs().max() < 1e-3
    forward = {"type": "fx_forward", "counter_currency": "JPY", "maturity_date": "1Y"}
    rows, curves = [forward | {"strike_price": 150 - 5.6}], YEN | {"YEN": POINTS}
    assert (
        abs(fo.engine(rows, yen_market(YEN_POINTS, today), today, curves=curves)[1]["pv"][0]) < 1e-5
    )


@pytest.mark.parametrize(
    ("spec", "quotes"), [(BASIS, {"1Y": -5.0, "5Y": -6.0}), (POINTS, {"1M": 149.5, "1Y": 144.4})]
)
def test_an_fx_curve_in_another_unit_is_a_warning(spec, quotes):
    tables = measure([markets.bond("5Y")], yen_market(quotes), curves=YEN | {"YEN": spec})
    assert "fractions" in tables["findings"]["check_name"]
