"""The run's check of its own figures, with faults planted in the valuation."""

from dataclasses import replace
from datetime import date

import numpy as np
import option_market
import polars as pl
import pytest
from markets import bond, measure
from zinsrisk.analytics.pricers.bermudan.individual import IndividualPrices
from zinsrisk.analytics.pricing import projections
from zinsrisk.analytics.pricing.revaluation import Revaluation
from zinsrisk.report.self_check import self_check_line

OPTION = {"currency": "EUR", "volatility": "V"}
CALLABLE = {"type": "callable_bond", "exercise": "bermudan", "expiry_date": date(2027, 5, 15)}
BOOK = [
    bond(date(2035, 5, 15), currency="EUR", position_id="plain", desk="Bonds"),
    bond(date(2035, 5, 15), 7.0, position_id="callable", desk="Calls", **OPTION | CALLABLE),
    option_market.swaption(2, 10, 3.0, position_id="swaption", desk="Options", exercise="bermudan")
    | OPTION,
]
QUICK = {"zp": {"scenarios": 200, "models": ["pca"]}, "var": {"models": ["delta_normal"]}}


def measured(rows=BOOK):
    quotes = pl.concat(option_market.history({"1Y": 90, "10Y": 80}))
    return measure(rows, quotes, **option_market.settings(), **QUICK)


def failures(tables):
    return dict(
        tables["self_checks"].filter(pl.col("failures") > 0)["check_name", "failures"].rows()
    )


def warnings(tables):
    return tables["findings"].filter(check_name="self_check")["desk", "message"].rows()


def incomplete(tables):
    return dict(tables["desks"].filter(~pl.col("is_complete"))["desk", "incomplete_reason"].rows())


def lose_principal(monkeypatch, share):
    def faulty(payments, book, today):
        legs = [replace(leg, principal=leg.principal * (1 - share)) for leg in payments.legs]
        return replace(payments, legs=legs)

    monkeypatch.setattr(projections, "with_behaviour", faulty)


def test_a_sound_book_passes_and_the_line_says_what_was_checked():
    tables = measured()
    assert "findings" not in tables and incomplete(tables) == {}
    assert self_check_line(tables["self_checks"]) == (
        "Self-check passed: principal (2 positions), sign of options (2 positions), sign of DV01 "
        "(1 position), bounds of rights (2 positions), full revaluation of a sample (3 positions)."
    )


def test_lost_principal_is_named_and_makes_its_desk_incomplete(monkeypatch):
    lose_principal(monkeypatch, 0.1)
    tables = measured(BOOK[:1])
    [(desk, message)] = warnings(tables)
    assert desk == "Bonds" and message.endswith("do not add up to their balance: plain")
    assert incomplete(tables)["Bonds"] == "the position plain fails the self-check"
    assert "FAILED: principal (1 of 1 failed)" in self_check_line(tables["self_checks"])


def test_a_failure_that_is_small_beside_zp_leaves_the_desk_complete(monkeypatch):
    lose_principal(monkeypatch, 1e-5)
    tables = measured(BOOK[:1])
    assert failures(tables) == {"principal": 1} and incomplete(tables) == {}


@pytest.mark.parametrize(
    ("factor", "check"), [(-1, "option_sign"), (0.3, "bounds"), (12, "bounds")]
)
def test_a_right_with_an_impossible_value_is_named(monkeypatch, factor, check):
    true = IndividualPrices.values
    faulty = property(lambda self: factor * true.__get__(self))
    monkeypatch.setattr(IndividualPrices, "values", faulty, raising=False)
    tables = measured()
    assert failures(tables)[check] == 2
    assert set(incomplete(tables)) == {"Calls", "Options", "TOTAL"}


def test_a_callable_bond_that_gains_when_rates_rise_is_named(monkeypatch):
    true = IndividualPrices.parallel_derivatives
    monkeypatch.setattr(IndividualPrices, "parallel_derivatives", lambda *of: 3 * true(*of))
    tables = measured()
    assert failures(tables) == {"dv01_sign": 1} and warnings(tables)[0][0] == "Calls"


def test_scenario_pnl_that_differs_from_a_full_revaluation_is_named(monkeypatch):
    true = Revaluation.pnl
    monkeypatch.setattr(Revaluation, "pnl", lambda *of: 1.1 * true(*of))
    tables = measured(BOOK[:1])
    assert failures(tables) == {"revaluation": 1} and "Bonds" in incomplete(tables)


def test_the_sample_is_small_and_has_every_type():
    many = [bond(date(2030, 1, 15), currency="EUR", notional=size) for size in np.arange(1, 99)]
    checks = measured([*many, *BOOK[1:]])["self_checks"]
    assert checks.filter(check_name="revaluation")["positions"].item() == 8 + 2
