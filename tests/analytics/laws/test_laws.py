"""A quick sample of the laws that every position obeys; the long sweep is in benchmarks/."""

from dataclasses import replace
from datetime import timedelta

import pytest
from laws.coverage import covering, with_one_term_each
from laws.ignored_terms import no_term_is_ignored
from laws.laws import par
from laws.random_contracts import COLUMNS, Contract, Draw, Outline, accepted_terms, pairs_of
from laws.random_markets import MILD
from laws.sweep import drawn, sample, violations
from laws.valuing import Valued
from markets import TODAY
from sweeps import in_sweep
from zinsrisk.analytics.instruments.registry import INSTRUMENTS
from zinsrisk.analytics.pricing import projections
from zinsrisk.schemas.columns import rate
from zinsrisk.schemas.term import number_term

_SAME_CODE = ("deposit", "deposit/callable", "deposit/pooled", "floor", "cashflow")
_SAME_CODE += tuple(
    key for key in INSTRUMENTS if INSTRUMENTS[key].is_adjustable and "loan" not in key
)
KEYS = [in_sweep(key) if key in _SAME_CODE else key for key in INSTRUMENTS]


@pytest.mark.parametrize("key", KEYS)
def test_random_contracts_obey_every_law(key):
    market, draw = drawn(key, seed=0)
    count = 5 if "notice_days" in accepted_terms(key) else 20
    count = 8 if INSTRUMENTS[key].is_adjustable else count
    contracts = sample(key, draw, count)
    valued = Valued(contracts, market)
    assert valued.is_valued.any(), valued.rejections
    assert [*map(str, violations(contracts, market, draw))] == []


@pytest.mark.parametrize("key", ["loan", "loan/floating", "swap", in_sweep("loan/callable")])
def test_each_pair_of_terms_is_valued_unless_the_two_contradict_each_other(key):
    contracts, left = covering(key, Draw(key, MILD.level_pct), MILD)
    assert len(contracts) < 200 and len(left) < 0.08 * len(pairs_of(key))
    assert None not in left.values()


@pytest.mark.parametrize("key", ["loan", "loan/floating", in_sweep("swaption")])
def test_no_column_of_any_type_is_ignored(key):
    draw = Draw(key, MILD.level_pct, is_near_the_money=True)
    valued = Valued(with_one_term_each(key, draw), MILD)
    assert [*map(str, no_term_is_ignored(valued, draw))] == []


@pytest.mark.parametrize("key", KEYS)
def test_no_type_ignores_a_redemption_price_or_compounding(key):
    draw = Draw(key, MILD.level_pct, is_near_the_money=True)
    contracts = [draw.contract(key, [term]) for term in ("redemption_price", "compounding")]
    assert [*map(str, no_term_is_ignored(Valued(contracts, MILD), draw))] == []


def test_a_new_column_that_changes_nothing_is_found(monkeypatch):
    new = number_term("bonus_pct", rate("A term that no code reads.")).changing_value()
    loan = INSTRUMENTS["loan"]
    monkeypatch.setitem(INSTRUMENTS, "loan", replace(loan, accepts=(*loan.accepts, new)))
    monkeypatch.setitem(COLUMNS, new.name, new)
    draw = Draw(0, MILD.level_pct)
    assert ("price", new.name) in pairs_of("loan")
    valued = Valued([draw.contract("loan", [new.name])], MILD)
    assert [of.detail for of in no_term_is_ignored(valued, draw)] == [new.name]


def test_lost_interest_is_found(monkeypatch):
    def faulty(payments, book, today):
        legs = [replace(leg, interest=0.9 * leg.interest) for leg in payments.legs]
        return replace(payments, legs=legs)

    monkeypatch.setattr(projections, "with_behaviour", faulty)
    draw = Draw(0, MILD.level_pct)
    valued = Valued([draw.contract("loan", ["amortisation"]) for _ in range(3)], MILD)
    assert len([*par(valued, draw)]) == 3


@pytest.mark.parametrize("exercise", ["european", "bermudan"])
def test_a_price_above_a_close_call_obeys_the_laws_or_is_rejected(exercise):
    """At 101, only a spread of about -5,000 bp loses the premium in the week that is left."""
    call = TODAY + timedelta(7)
    outline = Outline("callable_bond", 1e6, call.replace(year=2020), 25, 1, 4, False, False)
    terms = {"maturity_date": outline.maturity, "expiry_date": call, "exercise": exercise}
    terms |= {"rate_pct": 7, "frequency": 1, "day_count": "30E/360", "volatility": "NORMAL"}
    contracts = [Contract(outline, terms | {"price": price}) for price in (100.1, 100.6, 101)]
    [(number, reason)] = Valued(contracts, MILD).rejections.items()
    assert number == 2 and "absurd spread" in reason
    assert [*map(str, violations(contracts, MILD, Draw(0, MILD.level_pct)))] == []
