"""A typing error in one quote is named, and no correct quote is."""

import re

import numpy as np
import polars as pl
import pytest
from markets import TENORS, TODAY, ZERO_CURVE, parameters, quotes, random_walk, weekdays
from zinsrisk.analytics.market.data_quality import market_warnings
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.parameters.checks import Checks
from zinsrisk.report.language import translated, use_language

DAYS, KIND = 90, "volatilities"
PAR = {"UST": {"currency": "USD", "quote": "par", "compounding": "semiannual"}}


def rates(tenors=TENORS):
    """A rising curve with a hump at its last but one tenor, quoted to two decimals."""
    shape = np.linspace(-0.8, 0.6, len(tenors)) + 0.3 * (np.arange(len(tenors)) == len(tenors) - 2)
    return (random_walk(DAYS, 3.6, daily=0.04, tenors=tenors) + shape).round(2)


def warnings_of(market, last=15, **given):
    """The warnings of the last dates, each with its date's place from the end."""
    given = parameters(**given)
    history = MarketHistory(given, market)
    return [
        (back, warning)
        for back in range(-min(last, len(history.days)), 0)
        for warning in market_warnings(history, int(history.days[back]), Checks())
    ]


def blamed(values, tenors=TENORS):
    market = quotes("UST", weekdays(len(values)), values, tenors)
    found = warnings_of(market, curves=PAR)
    return [(back, of.message.split()[1]) for back, of in found if of.check == "tenor_jump"]


def test_the_warning_names_the_quote_and_what_was_expected_in_both_languages():
    values = np.full((DAYS, len(TENORS)), 3.60)
    values[-1] = 3.63
    values[-1, TENORS.index("5Y")] = 3.36
    [(_, warning)] = warnings_of(quotes("UST", weekdays(DAYS), values), last=1)
    assert (warning.check, warning.series) == ("tenor_jump", None)
    assert warning.message == (
        f"UST 5Y is 3.36 on {TODAY}, but its last quote and the neighbouring tenors suggest about "
        "3.63; check it for a typing error"
    )
    with use_language("de"):
        assert re.match("UST 5Y steht am 12.03.2025 bei 3,36.* 3,63 ", translated(warning.message))


@pytest.mark.parametrize("error", [-0.27, 0.27, 2.7])
@pytest.mark.parametrize("tenor", TENORS)
def test_an_error_at_any_tenor_is_blamed_on_that_tenor_and_date_alone(tenor, error):
    values = rates()
    values[-4, TENORS.index(tenor)] += error
    assert blamed(values) == [(-4, tenor)]


@pytest.mark.parametrize("tenors", [("5Y", "10Y"), ("2Y", "5Y", "10Y")])
def test_two_tenors_are_enough(tenors):
    for column, tenor in enumerate(tenors):
        values = rates(tenors)
        values[-3, column] -= 0.27
        assert blamed(values, tenors) == [(-3, tenor)]


def test_one_tenor_or_one_earlier_date_is_not():
    values = rates()
    values[-1, 0] += 0.27
    assert blamed(values[:, :1], TENORS[:1]) == blamed(values[-2:]) == blamed(values[-1:]) == []
    assert blamed(values[-3:]) == [(-1, "3M")]


def test_an_error_that_stays_for_days_is_named_once_and_its_end_is_not():
    values = rates()
    values[-7:-3, 5] -= 0.27
    assert blamed(values) == [(-7, "5Y")]


def test_earlier_errors_do_not_hide_a_later_one():
    values = rates()
    values[[-12, -6, -2], 5] += 3.0, -0.27, -0.27
    assert blamed(values) == [(-12, "5Y"), (-6, "5Y"), (-2, "5Y")]


@pytest.mark.parametrize("errors", [{3: 0.27, 5: 0.27}, {4: 0.36, 5: -0.36}, {0: -0.27, 9: 0.27}])
def test_two_errors_on_one_date_are_both_named_and_the_tenor_between_is_not(errors):
    values = rates()
    values[-2, list(errors)] += list(errors.values())
    assert blamed(values) == [(-2, TENORS[column]) for column in errors]


@pytest.mark.parametrize("hole", [(-3, 5), (-3, 4), (-2, 6), (slice(None, -2), 6)])
def test_a_missing_quote_does_not_hide_an_error(hole):
    values = rates()
    values[hole] = np.nan
    values[-2, 5] -= 0.27
    assert blamed(values) == [(-2, "5Y")]


@pytest.mark.parametrize(
    "move",
    [np.full(10, 0.75), np.linspace(-0.6, 0.4, 10), -0.5 * 0.8 ** np.arange(10)],
    ids=["shift", "twist", "cut in the policy rate"],
)
def test_a_move_of_the_market_is_no_error_and_hides_none(move):
    values = rates()
    values[-3:] += move
    assert blamed(values) == []
    values[-3, 5] -= 0.36
    assert blamed(values) == [(-3, "5Y")]


def test_a_tenor_that_often_jumps_is_given_more_room():
    values = rates()
    values[:, 0] += np.random.default_rng(1).uniform(-0.15, 0.15, DAYS)
    values[-1, 0] += 0.27
    assert blamed(values) == []
    values[-1, 0] += 1
    assert blamed(values) == [(-1, "3M")]


def test_the_way_back_from_a_large_error_is_no_spike_but_a_further_move_is():
    values, days = rates(), weekdays(DAYS)
    values[-2, 5] += 2.7
    curves = {"UST": ZERO_CURVE, "CORP": {"currency": "USD", "quote": "spread", "base": "UST"}}

    def checks():
        market = pl.concat([quotes("UST", days, values), quotes("CORP", days, 0.5, ("5Y",))])
        return {(back, of.check) for back, of in warnings_of(market, curves=curves)}

    assert checks() == {(-2, "tenor_jump"), (-2, "spike")}
    values[-1] += 1
    assert (-1, "spike") in checks()


def test_volatilities_by_expiry_are_checked_in_proportion():
    expiries, days = ("3M", "1Y", "5Y", "10Y"), weekdays(DAYS)
    values = np.tile([68.0, 72, 74, 70], (DAYS, 1))
    values[-3, 1], values[-2, 2] = 75, 47
    market = pl.concat([quotes("UST", days, rates()), quotes("V", days, values, expiries, KIND)])
    found = warnings_of(market, volatilities={"V": {"currency": "USD", "quote": "normal"}})
    assert [(back, of.message[:10]) for back, of in found if of.check == "tenor_jump"] == [
        (-2, "V 5Y is 47")
    ]
