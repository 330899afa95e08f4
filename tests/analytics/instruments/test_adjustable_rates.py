"""Adjustable rates, fixed-to-floating contracts and indices that follow a curve."""

from datetime import date
from math import exp

import markets
import polars as pl
import pytest
from payments import months_after
from pydantic import ValidationError
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.frames import measure_risk
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.measures.cash_flows import cash_flows
from zinsrisk.inputs.file_settings import Reading
from zinsrisk.inputs.formats.detect import read_grids
from zinsrisk.inputs.readers.tables import read_positions

TODAY = date(2023, 3, 1)
LOAN = {"type": "loan", "notional": 1e7, "start_date": TODAY, "maturity_date": date(2033, 3, 1)}
LOAN |= {"frequency": 12, "day_count": "30E/360"}
HYBRID = LOAN | {
    "rate_pct": 4.0,
    "fixed_until": date(2028, 3, 1),
    "index": "term",
    "margin_bp": 275,
}
PRIME = {"PRIME": {"currency": "USD", "tenor": "1D", "follows": "UST"}}
ON_PRIME = LOAN | {"index": "PRIME", "fixing_pct": 3.25, "margin_bp": 50}


def flat(rate_pct=3):
    return markets.quotes("UST", TODAY, rate_pct)


def measured(*rows, quotes=None, **settings):
    rows = [row | {"desk": f"D{n}"} for n, row in enumerate(rows)]
    return markets.measure(rows, flat() if quotes is None else quotes, TODAY, **settings)


def payments_of(row, quotes=None, **settings):
    given = markets.parameters(**settings)
    market = Market.of(MarketHistory(given, flat() if quotes is None else quotes), to_day(TODAY))
    payments, rejections = cash_flows(prepare(markets.positions(row, as_of=TODAY), given), market)
    assert not rejections
    return payments


def yearly_rates_pct(payments):
    """Of a monthly bullet loan: the rate of each year's first month."""
    return (payments["interest"].gather_every(12) * 12 / 1e5).to_list()


def income(tables, scenario, desk="D0"):
    rows = tables["income"].filter(desk=desk, scenario=scenario)
    return rows["income"].to_list(), rows["base_income"].to_list()


def checks(tables, desk="D0"):
    return (
        set(tables["findings"].filter(desk=desk)["check_name"]) if "findings" in tables else set()
    )


@pytest.mark.parametrize("kind", ["loan", "bond", "deposit"])
def test_the_margin_after_a_fixed_period_is_valued(kind):
    tables = measured(*(HYBRID | {"type": kind, "margin_bp": bp} for bp in (275, 900)))
    low, high = tables["positions"].sort("desk")["pv"]
    later = (months_after(TODAY, month) for month in range(61, 121))
    annuity = sum(exp(-0.03 * (day - TODAY).days / 365) / 12 for day in later)
    assert high - low == pytest.approx(1e7 * 0.0625 * annuity) and 0.24e7 < high - low < 0.26e7
    assert "ignored_terms" not in checks(tables)
    assert tables["gaps"].filter(pl.col("gap") != 0, desk="D0").select("bucket", "gap").rows() == [
        ("5Y", 1e7)
    ]


def test_a_bond_may_pay_its_floating_rate_more_often_and_by_another_day_count():
    terms = {"type": "bond", "frequency": 2, "float_frequency": 4, "float_day_count": "ACT/360"}
    payments = payments_of(HYBRID | terms)
    assert (
        payments["interest"][:10].to_list() == pytest.approx([200_000] * 10) and len(payments) == 30
    )
    assert payments["interest"][10] == pytest.approx(
        1e7 * (exp(0.03 * 92 / 365) - 1 + 0.0275 * 92 / 360)
    )


def test_a_reset_frequency_of_five_years_resets_every_five_years(tmp_path):
    header = "as_of,desk,type,currency,notional,start_date,maturity_date,frequency,day_count,index"
    row = "2023-03-01,D0,loan,USD,1e7,2023-03-01,2038-03-01,12,30E/360,term"
    path = tmp_path / "loans.csv"
    path.write_text(f"{header},reset_frequency\n{row},5Y\n{row},15Y\n{row},12M\n")
    loaded = read_positions(read_grids(path, None)[0], Reading())
    assert loaded.rows.select("reset_months", "reset_frequency").rows() == [(60, None), (None, 1)]
    assert loaded.rejected["column"].to_list() == ["reset_frequency"]
    path.write_text(f"{header},reset_frequency,reset_months\n{row},5Y,12\n{row},5Y,60\n")
    [reason] = read_positions(read_grids(path, None)[0], Reading()).rejected["reason"]
    assert "reset_months" in reason and "contradicts reset_frequency" in reason
    steep = markets.quotes("UST", TODAY, (2, 3, 4), ("5Y", "10Y", "15Y"))
    terms = LOAN | {"maturity_date": date(2038, 3, 1), "index": "term"}
    monthly = [1200 * (exp(forward / 12) - 1) for forward in (0.02, 0.04, 0.06) for _ in range(5)]
    assert yearly_rates_pct(payments_of(terms | {"reset_months": 60}, steep)) == pytest.approx(
        monthly, abs=0.01
    )
    frame = markets.positions(terms, as_of=TODAY).with_columns(reset_frequency=pl.lit("5Y"))
    [pv] = measure_risk(frame, steep, markets.parameters(), TODAY)["positions"]["pv"]
    assert pv == pytest.approx(payments_of(terms | {"reset_months": 60}, steep)["pv"].sum())


def test_a_prime_loan_earns_prime_with_its_index_and_is_warned_of_without():
    tables = measured(ON_PRIME, ON_PRIME | {"index": "term"}, quotes=flat(0.1), indices=PRIME)
    shocked, unchanged = income(tables, "parallel_up")
    assert unchanged == pytest.approx([375_000] * 3, rel=1e-3)
    assert shocked == pytest.approx([575_000] * 3, rel=2e-3)
    assert "far_fixing" in checks(tables, "D1") - checks(tables, "D0")


def test_a_fixing_that_fitted_the_curve_of_its_day_is_not_warned_of():
    row = LOAN | {
        "start_date": date(2022, 4, 1),
        "maturity_date": date(2032, 4, 1),
        "index": "term",
    }
    row |= {"reset_frequency": 1, "margin_bp": 100}
    quotes = flat(5).vstack(markets.quotes("UST", date(2022, 4, 1), 1.5))
    tables = measured(row | {"fixing_pct": 1.5}, row | {"fixing_pct": 8}, quotes=quotes)
    assert "far_fixing" in checks(tables, "D1") - checks(tables, "D0")


def test_the_spread_is_the_settings_or_else_the_indexs_fixing_or_else_the_positions():
    fixings = flat().vstack(markets.quotes("PRIME", date(2022, 12, 15), 7, (None,), "fixings"))
    stated = {"PRIME": PRIME["PRIME"] | {"spread_bp": 500}}
    for quotes, indices, rate_pct in (
        (fixings, stated, 8.5),
        (fixings, PRIME, 7.5),
        (None, PRIME, 3.75),
    ):
        found = yearly_rates_pct(payments_of(ON_PRIME, quotes, indices=indices))
        assert found[1:] == pytest.approx([rate_pct] * 9, abs=1e-3)
    at_floor = ON_PRIME | {"fixing_pct": None, "rate_pct": 5.0, "floor_pct": 5.0}
    assert (
        "inbox/fixings/PRIME/" in measured(at_floor, indices=PRIME)["rejections"]["reason"].item()
    )


@pytest.mark.parametrize(
    "terms",
    [
        {"start_date": date(2019, 6, 1), "rate_pct": 3.3},
        {"rate_pct": 5.0, "periodic_cap_pct": 1.0},
        {"rate_pct": 4.0, "fixing_pct": 1.25, "fixed_until": date(2028, 3, 1)},
    ],
    ids=["older than the curves", "held by a cap", "still fixed"],
)
def test_a_rate_that_does_not_tell_todays_spread_is_not_used_for_it(terms):
    index = {"currency": "USD", "tenor": "5Y", "follows": "UST"}
    row = LOAN | {"index": "CMT", "margin_bp": 250} | terms
    assert "give spread_bp" in measured(row, indices={"CMT": index})["rejections"]["reason"].item()
    assert "rejections" not in measured(row, indices={"CMT": index | {"spread_bp": 0}})


def test_a_cap_of_zero_is_no_cap():
    zeros = dict.fromkeys(("cap_pct", "first_cap_pct", "periodic_cap_pct"), 0.0)
    row = HYBRID | {"floor_pct": 2.75}
    assert payments_of(row | zeros).equals(payments_of(row))


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"margin_bp": None, "index": "overnight"}, "have no margin_bp"),
        ({"gross_rate_pct": 68.0}, "more than any servicing fee"),
        ({"product": "mortgage"}, "although these positions float"),
    ],
)
def test_doubtful_terms_get_a_warning(terms, said):
    product = {"prepayment_by_incentive": {"0": 8, "100": 20}, "reference_tenor": "10Y"}
    found = measured(HYBRID | terms, HYBRID, products={"mortgage": product})["findings"]
    assert found.filter(pl.col("message").str.contains(said))["desk"].to_list() == ["D0"]


def test_prime_is_not_compounded_and_its_floor_holds_day_by_day():
    row = ON_PRIME | {
        "frequency": 1,
        "start_date": date(2022, 9, 1),
        "maturity_date": date(2024, 9, 1),
    }
    row |= {"day_count": "ACT/365F", "fixing_pct": 9.5, "floor_pct": 6.0}
    indices = {"PRIME": PRIME["PRIME"] | {"spread_bp": 0}}
    first, second = payments_of(row, indices=indices)["interest"]
    assert first == pytest.approx(1e7 * (0.10 * 182 + 0.06 * 183) / 365, rel=2e-3)
    assert second == pytest.approx(1e7 * 0.06 * 366 / 365)


@pytest.mark.parametrize(
    ("caps", "level_pct", "expected"),
    [
        ((2, 2), 15, [6, 8, 9, 9, 9]),
        ((5, 2), 15, [9] * 5),
        ((None, 1), 15, [5, 6, 7, 8, 9]),
        ((1, 0.5), -5, [3, 2.5, 2, 1.75, 1.75]),
    ],
)
def test_the_first_periodic_and_lifetime_bounds_apply_reset_by_reset(caps, level_pct, expected):
    row = HYBRID | {"first_cap_pct": caps[0], "periodic_cap_pct": caps[1], "reset_months": 12}
    row |= {"cap_pct": 9.0, "floor_pct": 1.75}
    assert yearly_rates_pct(payments_of(row, flat(level_pct))) == pytest.approx([4] * 5 + expected)
    assert "cap_time_value" in measured(row)["model_gaps"]["kind"]


def test_income_follows_the_caps_and_keeps_a_floor_after_maturity():
    capped = HYBRID | {"fixed_until": date(2024, 3, 1), "reset_months": 12, "periodic_cap_pct": 1.0}
    floored = LOAN | {
        "index": "term",
        "margin_bp": 100,
        "floor_pct": 5.0,
        "maturity_date": date(2024, 3, 1),
    }
    tables = measured(capped, floored)
    shocked, unchanged = income(tables, "parallel_up")
    assert shocked == pytest.approx([400_000, 500_000, 600_000], rel=1e-3)
    assert unchanged == pytest.approx([400_000, 500_000, 579_000], rel=0.01)
    assert income(tables, "parallel_down", "D1")[0] == pytest.approx([500_000] * 3)


def test_with_a_volatility_the_lifetime_bounds_are_the_options_of_a_floater():
    row = LOAN | {
        "index": "term",
        "margin_bp": 100,
        "floor_pct": 4.5,
        "cap_pct": 6.0,
        "volatility": "V",
    }
    quotes = flat().vstack(markets.quotes("V", TODAY, 90, ("1Y",), "volatilities"))
    series = {"V": {"currency": "USD", "quote": "normal"}}
    tables = measured(row, row | {"periodic_cap_pct": 50.0}, quotes=quotes, volatilities=series)
    plain, adjustable = tables["positions"].sort("desk").select("pv", "dv01").rows()
    assert adjustable == pytest.approx(plain, rel=1e-5)
    plain, adjustable = (
        tables["stress"].filter(desk=desk)["pnl"].to_list() for desk in ("D0", "D1")
    )
    assert adjustable == pytest.approx(plain)


def test_an_instalment_that_leaves_a_balloon_goes_on_leaving_it():
    row = HYBRID | {"instalment": 47_741.53}
    fixed = payments_of(row | dict.fromkeys(("fixed_until", "index", "margin_bp")))
    payments = payments_of(row)
    assert payments["amount"][:60].to_list() == pytest.approx([47_741.53] * 60)
    assert payments["amount"][60] > 55_000
    assert payments["principal"][-1] == pytest.approx(fixed["principal"][-1], rel=1e-3)


@pytest.mark.parametrize(
    ("row", "column"),
    [
        (HYBRID | {"reset_months": 60, "reset_frequency": 1}, "reset_months"),
        (HYBRID | {"reset_months": 5, "frequency": 1}, "reset_months"),
        (ON_PRIME | {"type": "swap", "rate_pct": 3.0}, "index"),
        (LOAN | {"index": "term", "gross_rate_pct": 5.0}, "gross_rate_pct"),
    ],
)
def test_terms_that_cannot_be_valued_are_rejected_by_name(row, column):
    assert measured(row, indices=PRIME)["rejections"]["column"].to_list() == [column]


@pytest.mark.parametrize(
    ("index", "words"),
    [
        ({"follows": "BUND"}, "follows must name a USD curve"),
        ({"follows": None, "spread_bp": 300}, "spread_bp needs follows"),
        ({"fixing_lag_days": 2}, "follows or fixing_lag_days"),
        ({"tenor": "30Y"}, "up to 10Y"),
    ],
)
def test_an_index_that_cannot_follow_a_curve_is_refused(index, words):
    with pytest.raises(ValidationError, match=words):
        markets.parameters(indices={"PRIME": PRIME["PRIME"] | index})


@pytest.mark.parametrize(("until", "warns"), [(date(2019, 3, 1), True), (date(2022, 3, 1), False)])
def test_a_fixed_period_that_ends_before_the_start_is_named(until, warns):
    row = HYBRID | {"start_date": date(2020, 3, 1), "fixed_until": until, "fixing_pct": 3.0}
    row["reset_months"] = 24
    messages = measured(row)["findings"].filter(check_name="ignored_terms")["message"]
    assert any("lies before start_date" in message for message in messages) == warns
