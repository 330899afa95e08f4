"""Solvency II's shocks and the funding ratios, against plain sums over single payments."""

from datetime import date, timedelta
from math import exp, log

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markets import TODAY, ZERO_CURVE, bond, measure, parameters, quotes
from plain_extrapolation import first_smoothing_point, least_alpha, smith_wilson
from pydantic import ValidationError

YEARS = (1, 2, 5, 10, 15, 20)
TENORS = tuple(f"{years}Y" for years in YEARS)
PILLARS = [(TODAY.replace(year=TODAY.year + years) - TODAY).days / 365 for years in YEARS]
RATES = (1.0, 1.4, 2.0, 2.5, 2.7, 2.6)
FLOWS = {0.4: 2e6, 3: 5e6, 12.5: 9e6, 20: 4e6, 8: -3e6, 17: -4e6, 35: -8e6, 55: -9e6, 110: -2e7}
# The regulation's factors around those maturities: years, and the factor in percent or bp.
UP_2015 = {1: 70, 2: 70, 3: 64, 4: 59, 7: 49, 8: 47, 9: 44, 12: 37, 13: 35, 16: 31, 17: 30}
UP_2015 |= {18: 29, 20: 26, 90: 20}
DOWN_2015 = {1: 75, 2: 65, 3: 56, 4: 50, 7: 39, 8: 36, 9: 33, 12: 29, 13: 28, 16: 28, 17: 28}
DOWN_2015 |= {18: 28, 20: 29, 90: 20}
FACTORS_2027 = {
    **{1: (61, 214, 58, 116), 2: (53, 186, 51, 99), 3: (49, 172, 44, 83), 5: (45, 158, 40, 71)},
    **{6: (41, 144, 38, 67), 8: (34, 119, 38, 62), 10: (30, 105, 40, 61), 11: (30, 105, 41, 60)},
    **{12: (30, 105, 42, 60), 13: (30, 105, 43, 59), 15: (28, 98, 45, 57), 16: (28, 98, 47, 56)},
    **{17: (27, 95, 48, 55), 20: (25, 88, 50, 50), 21: (25, 87, 49, 49), 35: (20, 71, 54, 35)},
    **{50: (21, 73, 65, 18), 60: (20.75, 0, 53.75, 0), 90: (20, 0, 20, 0)},
}
SMITH_WILSON = {"method": "smith_wilson", "ufr_pct": 3.3, "last_liquid": "20Y"}
SMOOTHED = SMITH_WILSON | {"method": "first_smoothing_point"}


def between(table, years):
    return np.interp(years, list(table), list(table.values()))


def shocked_2015(rate, years, scenario):
    if scenario == "up":
        return rate + max(rate * between(UP_2015, years) / 100, 0.01)
    return rate if rate < 0 else rate * (1 - between(DOWN_2015, years) / 100)


def shocked_2027(rate, years, scenario):
    s_up, b_up, s_down, b_down = (
        between({year: row[n] for year, row in FACTORS_2027.items()}, years) for n in range(4)
    )
    if scenario == "up":
        return rate * (1 + s_up / 100) + b_up / 1e4
    return rate * (1 - s_down / 100) - b_down / 1e4


def floored(rate, before, years):
    return max(rate, min(before, between({7: -0.0125, 20: -0.00893}, years)))


def annual_rates(zeros, extrapolation, ufr_pct=3.3, alpha=None):
    """The annually compounded rate as a function of years, from continuous rates at the pillars."""
    if extrapolation is None:
        return lambda t: exp(np.interp(t, PILLARS, zeros)) - 1
    if extrapolation is SMITH_WILSON:
        discount = smith_wilson(PILLARS, zeros, ufr_pct, alpha)
    else:
        discount = first_smoothing_point(PILLARS, zeros, ufr_pct, 0.11)
    return lambda t: discount(t) ** (-1 / t) - 1


def plain_curves(rates_pct, rules, extrapolation, scenario):
    zeros = [rate / 100 for rate in rates_pct]
    alpha = least_alpha(PILLARS, zeros, 3.3) if extrapolation is SMITH_WILSON else None
    base = annual_rates(zeros, extrapolation, alpha=alpha)
    if rules == "2015":
        return base, lambda t: shocked_2015(base(t), t, scenario)
    moved = [log(1 + shocked_2027(base(t), t, scenario)) for t in PILLARS]
    again = annual_rates(moved, extrapolation, 3.45 if scenario == "up" else 3.15, alpha)

    def shocked(t):
        rate = again(t) if extrapolation else shocked_2027(base(t), t, scenario)
        return rate if scenario == "up" else floored(rate, base(t), t)

    return base, shocked


def days_of(years):
    return round(365 * years)


def payment(years, amount, **terms):
    day = TODAY + timedelta(days_of(years))
    return {"type": "cashflow", "maturity_date": day, "notional": float(amount)} | terms


def value(rate_at, side):
    terms = ((days_of(years) / 365, amount) for years, amount in FLOWS.items())
    return sum(side * amount * (1 + rate_at(t)) ** -t for t, amount in terms if side * amount > 0)


def figures(rows, rates_pct=RATES, extrapolation=None, more=(), curves=(), **solvency):
    market = pl.concat([quotes("UST", TODAY, rates_pct, TENORS), *more])
    curves = {"UST": ZERO_CURVE | {"extrapolation": extrapolation}} | dict(curves)
    return measure(rows, market, curves=curves, solvency={"rules": "2015"} | solvency)


def changes(tables, desk="TOTAL"):
    return dict(tables["solvency"].filter(desk=desk)["scenario", "delta_own_funds"].rows())


@pytest.mark.parametrize("extrapolation", [None, SMITH_WILSON, SMOOTHED], ids=["flat", "SW", "FSP"])
@pytest.mark.parametrize("rules", ["2015", "2027"])
@pytest.mark.parametrize("shift", [-2.4, -1.6, 0, 4])
def test_the_shocks_are_the_regulations(rules, extrapolation, shift):
    """The shifts reach rates below the floor, negative rates, and rates beyond the minimum."""
    rates = [rate + shift for rate in RATES]
    tables = figures([payment(*flow) for flow in FLOWS.items()], rates, extrapolation, rules=rules)
    for row in tables["solvency"].filter(desk="TOTAL").to_dicts():
        base, shocked = plain_curves(rates, rules, extrapolation, row["scenario"])
        assets, liabilities = (value(shocked, side) - value(base, side) for side in (1, -1))
        expected = assets, liabilities, assets - liabilities, max(liabilities - assets, 0)
        found = [row[n] for n in ("delta_assets", "delta_liabilities", "delta_own_funds", "loss")]
        assert found == pytest.approx(expected, rel=1e-6, abs=0.01)
    assert len(tables["solvency"]) == 4


def test_a_factor_of_the_settings_replaces_only_that_of_its_tenor():
    rows = [payment(10, 1e6, desk="Ten"), payment(12, 1e6, desk="Twelve")]
    usual = figures(rows, [log(1.04) * 100] * 6)
    own = figures(rows, [log(1.04) * 100] * 6, up_pct={"10y": 50}, down_pct={"10Y": 100})
    expected = {"up": 1e6 * (1.06**-10 - 1.04**-10), "down": 1e6 * (1 - 1.04**-10)}
    assert changes(own, "Ten") == pytest.approx(expected)
    assert changes(own, "Twelve") == changes(usual, "Twelve")


@pytest.mark.parametrize(
    ("rules", "key", "own"),
    [
        *[("2015", "min_up_bp", 200), ("2027", "ufr_shift_bp", 0)],
        *[("2027", "up_bp", {"20Y": 0}), ("2027", "down_bp", {"20Y": 0})],
        ("2027", "floor_pct", {"20Y": 0}),
    ],
)
def test_each_factor_moves_a_figure_and_is_refused_under_the_other_rules(rules, key, own):
    rows, given = [payment(22, -1e6)], {"extrapolation": SMOOTHED, "rules": rules}
    low = [0.3] * 6  # The shock down takes these below zero.
    assert changes(figures(rows, low, **given, **{key: own})) != changes(
        figures(rows, low, **given)
    )
    with pytest.raises(ValidationError, match=f'{key} applies only with rules = "{rules}"'):
        parameters(solvency={"rules": 2015 + 2027 - int(rules), key: own})


def test_a_credit_curve_keeps_its_spread_and_currencies_add_up():
    curves = {"CORP": ZERO_CURVE, "EUR": ZERO_CURVE | {"currency": "EUR"}}
    more = [
        quotes("CORP", TODAY, 9, TENORS),
        quotes("EUR", TODAY, 100 * log(1.05), TENORS),
        quotes("USD", TODAY, 1.1, [None], kind="fx"),
    ]
    rows = [payment(10, 1e6, curve="CORP"), payment(10, -1e6, currency="EUR")]
    tables = figures(
        rows, [100 * log(1.04)] * 6, more=more, curves=curves, risk_free_curves={"USD": "UST"}
    )
    for scenario, factor in (("up", 1.42), ("down", 0.69)):
        credit = 1e6 * exp(-0.9) * (((1 + 0.04 * factor) / 1.04) ** -10 - 1)
        euro = -1.1e6 * ((1 + 0.05 * factor) ** -10 - 1.05**-10)
        assert changes(tables)[scenario] == pytest.approx(credit + euro)


def messages(tables):
    return " ".join(tables["findings"].filter(check_name="solvency_rules")["message"])


def test_the_volatility_adjustment_is_not_shocked():
    rows, rates = [payment(10, 1e6)], [100 * log(1.045)] * 6
    tables = figures(rows, rates, volatility_adjustment_bp={"USD": 50})
    assert changes(tables)["down"] == pytest.approx(1e6 * 1.045**-10 * ((1.0276 / 1.04) ** -10 - 1))
    adjusted = SMOOTHED | {"adjustment_bp": 20}
    assert "solvency.volatility_adjustment_bp.USD" in messages(figures(rows, rates, adjusted))
    assert not messages(figures(rows, rates, adjusted, volatility_adjustment_bp={"USD": 30}))


def test_a_missing_risk_free_curve_gives_no_figure():
    curves = {"RFR": ZERO_CURVE | {"extrapolation": SMITH_WILSON}}
    tables = figures([payment(10, 1e6, curve="UST")], curves=curves)
    assert changes(tables) == {"up": None, "down": None}
    assert "a risk-free curve is missing" in messages(tables)


@pytest.mark.parametrize(("day", "warns"), [(date(2027, 1, 29), False), (date(2027, 2, 1), True)])
def test_the_old_rules_warn_once_the_new_apply(day, warns):
    tables = measure([bond("5Y")], quotes("UST", day, 3), day, solvency={"rules": "2015"})
    assert ("those of 2027 apply" in messages(tables)) == warns


def test_derivatives_are_assets_whatever_their_side():
    swap = bond("15Y", 4, type="swap", day_count="30E/360")
    swaps = [swap | {"notional": notional, "desk": "Swaps"} for notional in (3e6, -5e6)]
    cash = [{"type": "cash", "notional": 5e5}]
    tables = figures([*(payment(*flow) for flow in FLOWS.items()), *swaps, *cash], RATES, SMOOTHED)
    of_swaps = tables["desks"].filter(desk="Swaps").row(0, named=True)

    def plain(side, shift=0.0):
        return value(annual_rates([rate / 100 + shift for rate in RATES], SMOOTHED), side)

    dv01 = [(plain(side, -1e-6) - plain(side, 1e-6)) * 50 for side in (1, -1)]
    funding = tables["funding"].filter(desk="TOTAL").row(0, named=True)
    assets = plain(1) + of_swaps["pv"] + 5e5
    assert of_swaps["pv"] < -1e5
    assert (funding["assets"], funding["liabilities"]) == pytest.approx((assets, plain(-1)))
    assert funding["funding_ratio_pct"] == pytest.approx(100 * assets / plain(-1))
    assert funding["hedge_ratio_pct"] == pytest.approx(100 * (dv01[0] + of_swaps["dv01"]) / dv01[1])
    assert tables["funding"].filter(desk="Swaps")["liabilities", "funding_ratio_pct"].row(0) == (
        0,
        None,
    )
    assert tables["solvency"].filter(desk="Swaps")["delta_liabilities"].to_list() == [0, 0]


def test_an_overdraft_has_a_funding_ratio_but_no_hedge_ratio():
    tables = figures([{"type": "cash", "notional": -1e6}, bond("5Y", "par", notional=2e6)])
    row = tables["funding"]["funding_ratio_pct", "hedge_ratio_pct"].row(0)
    assert row == (pytest.approx(200), None)


@given(st.floats(0.1, 140), st.floats(0.2, 3), st.sampled_from(["2015", "2027"]))
def test_assets_that_are_a_multiple_of_the_liabilities_have_that_ratio(years, share, rules):
    rows = [payment(years, -1e6), payment(years, share * 1e6)]
    tables = figures(rows, extrapolation=SMITH_WILSON, rules=rules)
    ratios = tables["funding"]["funding_ratio_pct", "hedge_ratio_pct"].row(0)
    assert ratios == pytest.approx((100 * share, 100 * share))
    for assets, liabilities in tables["solvency"]["delta_assets", "delta_liabilities"].rows():
        assert assets == pytest.approx(share * liabilities)


def test_options_and_prepayments_are_revalued_as_in_the_same_parallel_move():
    """On a flat curve at 1%, the minimum makes the shock `up` a parallel move to 2%."""
    right = {"expiry_date": "2Y", "volatility": "VOL"}
    swaption = {"type": "swaption", "day_count": "30E/360", "option_type": "receiver"}
    rows = [
        bond(
            "12Y",
            1.5,
            desk="Callable",
            type="callable_bond",
            option_type="call",
            exercise="bermudan",
            **right,
        ),
        bond("12Y", None, desk="Swaption", strike_pct=1.2, **swaption, **right),
        bond("20Y", 2.5, desk="Loan", type="loan", product="mortgage", notional=-1e6),
    ]
    market = [quotes("UST", TODAY, 100 * log(1.01)), quotes("VOL", TODAY, 70, kind="volatilities")]
    tables = measure(
        rows,
        pl.concat(market),
        volatilities={"VOL": {"currency": "USD", "quote": "normal"}},
        products={
            "mortgage": {"prepayment_by_incentive": {"0": 4, "200": 30}, "reference_tenor": "10Y"}
        },
        stress={"same": {"parallel_bp": 1e4 * log(1.02 / 1.01)}},
        solvency={"rules": "2015"},
    )
    assert "rejections" not in tables
    up = tables["solvency"].filter(scenario="up")
    assert len(up) == 4 and up["delta_own_funds"].abs().min() > 1e4
    assert up["delta_own_funds"].to_list() == pytest.approx(tables["stress"]["pnl"].to_list())
    assert up["delta_liabilities"][0] == pytest.approx(-changes(tables, "Loan")["up"])
