"""Extrapolated curves, and each figure on them, against the formulas in plain loops."""

from dataclasses import replace
from datetime import timedelta
from functools import cache
from math import exp, log

import markets
import numpy as np
import plain_extrapolation as plain
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import TODAY, ZERO_CURVE
from payments import months_after
from pydantic import ValidationError
from quantlib_market import SETTINGS, all_quotes
from random_positions import DERIVATIVES, LINEAR, random_rows
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.data_quality import market_warnings
from zinsrisk.analytics.market.extrapolation import SmithWilson
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.parameters.checks import Checks
from zinsrisk.analytics.pnl.explanation import add_pnl
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.analytics.valuation import value_book
from zinsrisk.schemas.results.pnl import PnlRows, PnlSourceRows
from zinsrisk.schemas.results.result_builder import Results

YEARS = (1, 2, 3, 5, 7, 10, 12, 15, 20, 25, 30, 50)
TENORS = tuple(f"{years}Y" for years in YEARS)
TOMORROW = TODAY + timedelta(1)
DATES = markets.weekdays(302, TOMORROW).tolist()
RATES_PCT = markets.random_walk(len(DATES), np.linspace(2, 2.7, len(YEARS)), tenors=TENORS)
QUOTES = markets.quotes("UST", DATES, RATES_PCT, TENORS)
WILSON = {"method": "smith_wilson", "ufr_pct": 3.3, "last_liquid": "20Y"}
SMOOTHING = WILSON | {"method": "first_smoothing_point"}
WEIGHTED = SMOOTHING | {"alpha_pct": 20, "llfr_weights": {"20Y": 0.4, "30Y": 0.5, "50Y": 0.1}}
EACH_METHOD = pytest.mark.parametrize(
    "rules", [WILSON, SMOOTHING, WEIGHTED], ids=["wilson", "smoothing", "weighted"]
)
FLOWS = {TODAY + timedelta(days): 1e6 * 1.02 ** (days / 365) for days in range(150, 54_700, 211)}
ROWS = [{"type": "cashflow", "maturity_date": day, "notional": x} for day, x in FLOWS.items()]
FEW_MODELS = {"zp": {"models": ["historical"]}, "var": {"models": ["historical"]}}


def curves(rules, **spec):
    return {"UST": ZERO_CURVE | {"extrapolation": rules} | spec}


def measure(rules, rows=ROWS, quotes=QUOTES, **more):
    return markets.measure(rows, quotes, **{"curves": curves(rules)} | FEW_MODELS | more)


def total(tables, column):
    return tables["desks"].filter(desk="TOTAL")[column].item()


class Plain:
    """The liquid pillars of a day, and the value of `FLOWS` after a move of them."""

    def __init__(self, rules, today=TODAY):
        self.rules, self.today = rules, today
        later = rules.get("llfr_weights", ())
        self.columns = [n for n, y in enumerate(YEARS) if y <= 20 or TENORS[n] in later]
        self.years = np.array(YEARS)[self.columns]
        self.pillars = [(months_after(today, 12 * int(y)) - today).days / 365 for y in self.years]
        self.history = RATES_PCT[: DATES.index(today) + 1, self.columns] / 100
        self.alpha = rules.get("alpha_pct", 11) / 100
        if rules["method"] == "smith_wilson":
            self.alpha = plain.least_alpha(self.pillars, self.history[-1], 3.3)

    def curve(self, move=0.0, ufr_pct=3.3):
        arguments = self.pillars, self.history[-1] + move, ufr_pct, self.alpha
        if self.rules["method"] == "smith_wilson":
            return plain.smith_wilson(*arguments)
        weights = [*self.rules.get("llfr_weights", {"20Y": 1}).values()]
        return plain.first_smoothing_point(*arguments, weights)

    def value(self, move=0.0, flows=FLOWS):
        curve = self.curve(move)
        return sum(x * curve((day - self.today).days / 365) for day, x in flows.items())

    def dv01(self, shape=1.0, flows=FLOWS):
        return (self.value(-1e-6 * shape, flows) - self.value(1e-6 * shape, flows)) * 50


def market_of(rules, quotes=QUOTES):
    return Market.of(MarketHistory(markets.parameters(curves=curves(rules)), quotes), to_day(TODAY))


@given(st.integers(0, 10**6), st.floats(-0.01, 0.05), st.floats(2, 5))
@settings(deadline=None)
def test_smith_wilson_has_the_least_alpha_and_the_regulations_discount_factors(seed, level, ufr):
    random = np.random.default_rng(seed)
    days = np.sort(random.choice([7, 30, 91, *range(365, 7301, 365)], 8, replace=False))
    zeros = level + random.uniform(-0.01, 0.01) * np.sqrt(days / 7300)
    ours = SmithWilson.fitted(TermStructure(days, zeros), log(1 + ufr / 100), 60)
    assert ours.alpha == pytest.approx(plain.least_alpha(days / 365, zeros, ufr), abs=1e-6)
    curve, ahead = plain.smith_wilson(days / 365, zeros, ufr, ours.alpha), np.arange(1, 54_800, 97)
    expected = [-log(curve(day / 365)) * 365 / day for day in ahead]
    assert ours.at(ahead) == pytest.approx(expected, abs=1e-9)
    assert ours.at(days) == pytest.approx(zeros, abs=1e-10)


@EACH_METHOD
def test_value_and_sensitivities(rules):
    keys = ("2Y", "10Y", "15Y", "20Y", "30Y", "50Y", "80Y")
    tables, book = measure(rules, key_rates=keys), Plain(rules)
    assert total(tables, "pv") == pytest.approx(book.value(), rel=1e-7)
    assert total(tables, "dv01") == pytest.approx(book.dv01(), rel=1e-6)
    assert tables["positions"]["dv01"].sum() == pytest.approx(book.dv01(), rel=1e-6)
    convexity = (book.value(1e-4) + book.value(-1e-4) - 2 * book.value()) / 1e-8 / book.value()
    pairs = tables["key_rate_convexities"].filter(desk="TOTAL")
    ours = pairs["convexity"] * (1 + (pairs["tenor"] != pairs["other_tenor"]).cast(int))
    assert ours.sum() == pytest.approx(convexity, rel=1e-5)
    knots = [(months_after(TODAY, 12 * int(key[:-1])) - TODAY).days / 365 for key in keys]
    shapes = [np.interp(book.pillars, knots, unit) for unit in np.eye(len(keys))]
    by_key = tables["key_rates"].filter(desk="TOTAL")["dv01"].to_list()
    assert by_key == pytest.approx([book.dv01(shape) for shape in shapes], rel=1e-5)
    assert by_key[-1] == 0
    up, down = (1e-5 * (shapes[2] + sign * shapes[3]) for sign in (1, -1))
    cross = (book.value(up) + book.value(-up) - book.value(down) - book.value(-down)) * 25
    gammas = tables["key_rate_convexities"].filter(desk="TOTAL", tenor="15Y", other_tenor="20Y")
    # Smith-Wilson is linear in the liquid discount factors, and a pair that is zero has no row.
    assert gammas["gamma"].sum() == pytest.approx(cross, rel=1e-4, abs=1e-4)
    by_quote = tables["par_rates"].filter(desk="TOTAL")
    assert by_quote["tenor"].to_list() == [TENORS[n] for n in book.columns]
    expected = [book.dv01(unit) for unit in np.eye(len(book.columns))]
    assert by_quote["dv01"].to_list() == pytest.approx(expected, rel=1e-5)
    assert "model_gaps" not in tables or "beyond_last_pillar" not in tables["model_gaps"]["kind"]


@pytest.mark.parametrize("rules", [WILSON, SMOOTHING])
def test_a_long_payment_is_long_at_the_last_liquid_point_and_short_before_it(rules):
    row = {"type": "cashflow", "maturity_date": months_after(TODAY, 720)}
    dv01 = dict(measure(rules, [row])["par_rates"].filter(desk="TOTAL")["tenor", "dv01"].rows())
    assert dv01["15Y"] < 0 < dv01["20Y"]


@EACH_METHOD
def test_the_table_of_zero_rates_goes_on_to_150_years(rules):
    rows, curve = measure(rules)["zero_curves"], Plain(rules).curve()
    assert rows["tenor"][-1] == "150Y"
    assert rows["discount_factor"].to_list() == pytest.approx([*map(curve, rows["years"])], 1e-6)


@EACH_METHOD
def test_var_and_its_contributions_extrapolate_again_in_each_scenario(rules):
    flows = dict([*FLOWS.items()][::20])
    book, rows = Plain(rules), ROWS[::20]
    settings = markets.parameters(curves=curves(rules))
    valued = value_book(
        prepare(markets.positions(*ROWS), settings).book, market_of(rules), settings
    )
    moves = np.random.default_rng(0).uniform(-0.003, 0.003, (3, len(book.columns))) + 0.01
    expected = [book.value(move) - book.value() for move in moves]
    assert valued.revaluation.pnl(moves).sum(axis=1) == pytest.approx(expected, rel=1e-6)

    tables, now = measure(rules, rows), book.value(0, flows)
    losses = sorted(now - book.value(move, flows) for move in np.diff(book.history, axis=0))
    assert len(losses) == 300
    assert losses[-4] * (1 - 1e-6) <= markets.figure(tables, "var") <= losses[-3] * (1 + 1e-6)
    parts = tables["positions"]["zp_contribution"].sum()
    assert parts == pytest.approx(markets.figure(tables, "zp"), rel=1e-7)


@EACH_METHOD
def test_stress_scenarios_and_basels_shocks_move_the_liquid_rates(rules):
    stress = {
        "down": {"parallel_bp": -150},
        "twist": {"tenors_bp": {"10Y": 0, "20Y": 40}},
        "past": {"from_date": DATES[10], "to_date": DATES[200]},
    }
    rows = [row | {"type": "bill"} for row in ROWS[:170]]
    flows = dict([*FLOWS.items()][:170])
    tables, book = measure(rules, rows, stress=stress, institution="bank"), Plain(rules)
    years = np.array(book.pillars)
    moves = {
        "down": -0.015,
        "twist": np.interp(years, [years[5], years[8]], [0, 0.004]),
        "past": book.history[200] - book.history[10],
    }
    ours = dict(tables["stress"].filter(desk="TOTAL")["scenario", "pnl"].rows())
    ours |= dict(
        tables["irrbb"].filter(desk="TOTAL", currency="USD")["scenario", "delta_eve"].rows()
    )
    decay = np.exp(-years / 4)
    moves |= {"parallel_up": 0.02, "steepener": -0.65 * 0.03 * decay + 0.9 * 0.0225 * (1 - decay)}
    for name, move in moves.items():
        expected = book.value(move, flows) - book.value(0, flows)
        assert ours[name] == pytest.approx(expected, rel=1e-3 if name == "past" else 1e-6), name


@EACH_METHOD
def test_a_shock_to_the_ufr(rules):
    zero = market_of(rules).extrapolated[0].shifted(TermStructure.flat(0.01)).with_ufr_shift(0.0015)
    expected = Plain(rules).curve(0.01, 3.45)(70)
    assert exp(-70 * zero.at(np.array(70 * 365))) == pytest.approx(expected, rel=1e-7)


@EACH_METHOD
def test_realised_pnl_solves_alpha_again_and_is_explained(rules):
    settings, market, results = (
        markets.parameters(curves=curves(rules)),
        market_of(rules),
        Results(),
    )
    valued = value_book(prepare(markets.positions(*ROWS), settings).book, market, settings)
    add_pnl(results, valued, Estimates(market, settings), 1, to_day(TOMORROW))
    frames, now, later = results.frames(), Plain(rules), Plain(rules, TOMORROW)
    pnl = dict(frames[PnlRows].filter(desk="TOTAL")["kind", "pnl"].rows())
    move = later.history[-1] - now.history[-1]
    assert pnl["hypothetical"] == pytest.approx(now.value(move) - now.value(), rel=1e-5)
    assert pnl["realised"] == pytest.approx(later.value() - now.value(), rel=1e-5)
    assert abs(frames[PnlSourceRows]["unexplained"][0]) < 1e-7 * abs(pnl["realised"])


def test_the_adjustment_is_added_to_each_liquid_quote_in_its_own_terms():
    raised = QUOTES.with_columns(pl.col("value") + 0.17)
    for spec in ({"compounding": "annual"}, {"quote": "par", "compounding": "annual"}):
        adjusted = measure(WILSON, curves=curves(WILSON | {"adjustment_bp": 17}, **spec))
        expected = measure(WILSON, quotes=raised, curves=curves(WILSON, **spec))
        assert total(adjusted, "pv") == pytest.approx(total(expected, "pv"), rel=1e-9)
        assert adjusted["par_rates"]["dv01"].to_list() == pytest.approx(
            expected["par_rates"]["dv01"].to_list(), rel=1e-6
        )
    assert adjusted["calibrations"]["error_bp"].abs().max() < 0.2


@pytest.mark.parametrize("rules", [WILSON, SMOOTHING])
def test_on_swaps_no_risk_lies_beyond_the_last_liquid_point(rules):
    spec = curves(rules, quote="swap", index="SOFR")
    tables = measure(rules, curves=spec)
    assert tables["key_rates"].filter(desk="TOTAL", tenor="30Y")["dv01"].item() == 0
    bump = pl.when(pl.col("tenor") == "20Y").then(0.001).otherwise(0)
    settings = markets.parameters(curves=spec)
    today, *moved = (
        Market.of(
            MarketHistory(settings, QUOTES.with_columns(pl.col("value") + sign * bump)),
            to_day(TODAY),
        )
        for sign in (0, -1, 1)
    )
    ladder = value_book(prepare(markets.positions(*ROWS), settings).book, today, settings).ladder
    same_alpha = (replace(today.curves[0], values=market.curves[0].values) for market in moved)
    down, up = (ladder.values(today.with_levels({0: zero})).sum() for zero in same_alpha)
    ours = tables["par_rates"].filter(desk="TOTAL", tenor="20Y")["dv01"].item()
    assert ours == pytest.approx((down - up) * 5, rel=1e-5)


def test_a_spread_curve_lies_over_the_extrapolated_rates_and_reports_its_gap():
    spreads = np.linspace(0.5, 1, len(DATES))[:, None] + [0, 0.4]
    quotes = pl.concat([QUOTES, markets.quotes("CORP", DATES, spreads, ("5Y", "30Y"))])
    spec = curves(WILSON, default=True)
    spec |= {"CORP": {"currency": "USD", "quote": "spread", "base": "UST"}}
    day, book = months_after(TODAY, 480), Plain(WILSON)
    stress = {"past": {"from_date": DATES[0], "to_date": TODAY}}
    row = {"type": "cashflow", "maturity_date": day, "curve": "CORP"}
    tables, years = (
        measure(WILSON, [row], quotes, curves=spec, stress=stress),
        (day - TODAY).days / 365,
    )
    now, then = spreads[-2, 1] / 100, spreads[0, 1] / 100
    flows = {day: 1e6 * exp(-now * years)}
    assert total(tables, "pv") == pytest.approx(book.value(0, flows), rel=1e-7)
    assert total(tables, "dv01") == pytest.approx(book.dv01(1, flows), rel=1e-6)
    moved = book.value(book.history[-1] - book.history[0], flows) * exp((then - now) * years)
    assert tables["stress"]["pnl"][0] == pytest.approx(moved - total(tables, "pv"), rel=1e-3)
    assert "last liquid point of UST" in " ".join(tables["model_gaps"]["message"])


@cache
def world(method):
    """Two currencies with volatilities, whose curves are liquid up to five years only."""
    rules = {"method": method, "ufr_pct": 3.3, "last_liquid": "5Y"}
    specs = {name: spec | {"extrapolation": rules} for name, spec in SETTINGS["curves"].items()}
    incentive = {"prepayment_by_incentive": {"-200": 4, "200": 35}, "reference_tenor": "10Y"}
    savings = {"decay_pct": 15, "max_years": 15, "pass_through_in_value": True}
    products = {
        "home": incentive,
        "savings": savings | {"pass_through_up_pct": 40, "pass_through_down_pct": 40},
    }
    indices = {"CMT": {"currency": "USD", "tenor": "1Y", "follows": "UST", "spread_bp": 0}}
    return SETTINGS | FEW_MODELS | {"curves": specs, "products": products, "indices": indices}


OTHER_ROWS = {
    "bermudan": [
        markets.bond("20Y", 4, expiry_date="2Y", volatility="NORMAL", exercise="bermudan")
    ],
    "mortgage": [markets.bond("25Y", 4, type="loan", frequency=12, product="home")],
    "savings": [{"type": "non_maturity", "product": "savings", "rate_pct": 1.0}],
    "adjustable": [
        markets.bond("25Y", 4, type="loan", frequency=12, amortisation="annuity", product="home")
        | {"index": "CMT", "reset_months": 12, "margin_bp": 250, "periodic_cap_pct": 1.0}
        | {"fixed_until": months_after(TODAY, 84), "start_date": TODAY, "day_count": "30E/360"}
    ],
}


@pytest.mark.parametrize("method", ["smith_wilson", "first_smoothing_point"])
@pytest.mark.parametrize("kind", [*LINEAR, *DERIVATIVES, *OTHER_ROWS])
def test_every_type_moves_as_when_it_is_valued_anew(kind, method):
    settings = markets.parameters(**world(method))
    market = Market.of(MarketHistory(settings, all_quotes()), to_day(TODAY))
    fixed = {"volatility": "PRICE"} if kind == "bond_option" else {}
    rows = OTHER_ROWS.get(kind) or [row | fixed for row in random_rows(kind, 8, 0)]
    valued = value_book(prepare(markets.positions(*rows), settings).book, market, settings)
    assert not valued.rejections
    fast, is_rate = valued.revaluation, market.factors.kind == "key_rate"
    rough = 30 if kind in OTHER_ROWS else 1

    def gain(moves):
        return valued.ladder.values(market.after(moves)).sum() - fast.values.sum()

    moves = (np.random.default_rng(0).uniform(-0.001, 0.001, len(is_rate)) + 0.003) * is_rate
    tolerance = 1e-8 if kind in LINEAR else 1e-3 * rough
    assert fast.pnl(moves[None]).sum() == pytest.approx(gain(moves), rel=tolerance)
    up, down = gain(1e-4 * is_rate), gain(-1e-4 * is_rate)
    assert fast.dv01.sum() == pytest.approx((down - up) / 2, rel=2e-4 * rough)
    assert valued.figures.dv01.sum() == pytest.approx(fast.dv01.sum(), rel=2e-4)
    if kind not in OTHER_ROWS:
        gamma = fast.gamma.total_below(market.factors.rates.stop).sum()
        assert gamma * 1e-8 == pytest.approx(up + down, rel=1e-3)


def reason_for_no_figure(tables):
    assert not total(tables, "is_complete")
    assert tables["positions"].is_empty()
    return tables["rejections"]["reason"][0]


@pytest.mark.parametrize(
    ("rules", "tenor"), [(WILSON, "20Y"), (SMOOTHING, "20Y"), (WEIGHTED, "30Y")]
)
def test_a_missing_liquid_rate_gives_no_figure(rules, tenor):
    tables = measure(rules, ROWS[:3], QUOTES.remove(date=TODAY, tenor=tenor))
    assert f"UST has no {tenor} rate on 2025-03-12" in reason_for_no_figure(tables)


def test_an_extrapolation_that_does_not_converge_gives_no_figure():
    tables = measure(WILSON | {"convergence_years": 1}, ROWS[:3])
    assert "curve UST does not converge" in reason_for_no_figure(tables)
    typed = pl.when(pl.col("tenor") == "20Y").then(pl.col("value") * 10).otherwise("value")
    tables = measure(WILSON, ROWS[:3], QUOTES.with_columns(value=typed))
    assert "curve UST does not converge" in reason_for_no_figure(tables)


@pytest.mark.parametrize(
    ("tenor", "expected"),
    [("12Y", []), ("15Y", [("thin_curve", None)]), ("20Y", [("unusable_curve", "UST")])],
)
def test_the_night_warns_of_a_missing_rate_that_the_extrapolation_rests_on(tenor, expected):
    history = market_of(WILSON, QUOTES.remove(date=TODAY, tenor=tenor)).history
    found = market_warnings(history, to_day(TODAY), Checks())
    assert [(w.check, w.series) for w in found if tenor in w.message] == expected


def test_a_curve_with_no_liquid_quote_gives_no_figure():
    tables = measure(WILSON, ROWS[:3], QUOTES.filter(pl.col("tenor").is_in(TENORS[9:])))
    assert "UST has no 20Y rate" in reason_for_no_figure(tables)


@EACH_METHOD
@pytest.mark.parametrize("last", [TODAY, TODAY - timedelta(1)])
def test_a_last_date_without_liquid_quotes_does_not_fall_back_on_the_date_before(rules, last):
    day, is_kept = pl.col("date"), pl.col("tenor") == "25Y"
    tables = measure(rules, ROWS[:3], QUOTES.filter((day < last) | ((day == last) & is_kept)))
    assert f"UST has no 20Y rate on {last}" in reason_for_no_figure(tables)


def test_an_earlier_date_without_liquid_quotes_adds_no_move():
    gap = pl.col("date") == DATES[-30]
    only_long = QUOTES.remove(gap & (pl.col("tenor") != "30Y"))
    wild = only_long.with_columns(value=pl.when(gap).then(9.0).otherwise("value"))
    ours, other, whole = (measure(WILSON, ROWS[::50], each) for each in (only_long, wild, QUOTES))
    assert ours["risk"].equals(other["risk"])
    assert total(ours, "dv01") == pytest.approx(total(whole, "dv01"))
    assert total(ours, "var") == pytest.approx(total(whole, "var"), rel=0.1)


def test_a_scenario_that_makes_discount_factors_negative_gives_no_figure():
    rows = [ROWS[0] | {"desk": "Short"}, ROWS[-1] | {"desk": "Long"}]
    found = measure(WILSON, rows, stress={"wild": {"parallel_bp": 2000}})["stress"]
    assert found.filter(desk="Short")["pnl"].item() < 0
    assert found.filter(desk="Long")["pnl"].item() is None
    assert "discount factors turn negative" in found.filter(desk="Long")["reason"].item()


def test_durations_beyond_the_last_liquid_point_are_effective():
    rows = measure(WILSON, [markets.bond("10Y"), markets.bond("50Y")])["positions"].sort("dv01")
    ratios = rows["modified_duration"] / (1e4 * rows["dv01"] / rows["pv"])
    assert ratios[0] < 0.995
    assert ratios[1] == pytest.approx(1)


@EACH_METHOD
def test_a_proxy_keeps_its_stated_duration_and_convexity(rules):
    stated = [(0.2, 1), (6, 50), (17, 400), (25, None), (25, 800), (-30, -500), (80, 7000)]
    rows = [
        {"type": "proxy", "desk": f"D{n}", "modified_duration": duration, "convexity": convexity}
        for n, (duration, convexity) in enumerate(stated)
    ]
    stress = {"up": {"parallel_bp": 1}, "down": {"parallel_bp": -1}}
    tables = measure(rules, rows, stress=stress)
    for n, (duration, convexity) in enumerate(stated):
        desk, pnl = (tables[name].filter(desk=f"D{n}") for name in ("desks", "stress"))
        assert (desk["pv"].item(), desk["dv01"].item()) == pytest.approx((1e6, 100 * duration))
        down, up = pnl.sort("scenario")["pnl"]
        assert (down - up) / 2 == pytest.approx(100 * duration, rel=1e-3)
        assert convexity is None or 100 * (down + up) == pytest.approx(convexity, rel=1e-3)


def test_quotes_beyond_the_last_liquid_point_change_nothing():
    liquid = QUOTES.remove(pl.col("tenor").is_in(TENORS[9:]))
    assert measure(WILSON, ROWS[::50], liquid)["risk"].equals(measure(WILSON, ROWS[::50])["risk"])


@pytest.mark.parametrize(
    ("specs", "error"),
    [
        (curves(WILSON | {"alpha_pct": 12}), "alpha_pct and llfr_weights belong to"),
        (curves(SMOOTHING | {"convergence_years": 40}), "convergence_years belongs to"),
        (curves(SMOOTHING | {"llfr_weights": {"20Y": 0.5}}), "add up to 1, not 0.5"),
        (curves(SMOOTHING | {"llfr_weights": {"15Y": 1}}), "no tenor before last_liquid"),
        (curves(WILSON | {"last_liquid": "3M"}), "from 1Y to 100Y"),
        (curves(WILSON, quote="spread", base="UST"), "use extrapolation.adjustment_bp"),
        (
            curves(WILSON)
            | {"S": ZERO_CURVE | {"quote": "swap", "index": "SOFR", "discount": "UST"}},
            "a curve without extrapolation",
        ),
    ],
)
def test_settings_that_make_no_sense(specs, error):
    with pytest.raises(ValidationError, match=error):
        markets.parameters(curves=specs)
