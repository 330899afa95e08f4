"""Portfolios on a flat rate, against the paper and against sums written out by hand."""

from datetime import date
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from zinsrisk.decisions.immunisation import immunise
from zinsrisk.schemas.errors import ZinsriskError

FALL, RISE = "gains_from_fall", "gains_from_rise"
CASE = {"budget": 100_000, "horizon": 5, "flat_rate_pct": 10}
OWED = "maturity_date,amount"


def payments(coupon_pct, years, frequency=1):
    times = np.arange(1, years * frequency + 1) / frequency
    return times, coupon_pct / 100 / frequency + (times == years)


def end_values(bonds, rate, new_rates, horizon):
    """The paper's eq. 3 [bond, new rate], for 1 invested."""
    factors = 1 + np.atleast_1d(new_rates)[:, None]
    flows = (payments(*bond) for bond in bonds)
    return np.array([factors ** (horizon - t) @ c / ((1 + rate) ** -t @ c) for t, c in flows])


def rows(bonds):
    return [f"P{n},{coupon},{years}Y,{freq}" for n, (coupon, years, freq) in enumerate(bonds)]


def shares(result, solution):
    return np.array(list(result.shares(solution).values()))


def test_the_papers_full_immunisation(paper):
    result = immunise(paper, **CASE)
    assert result.holdings["duration"].to_list() == pytest.approx([1.9091, 6.7590], abs=5e-5)
    assert result.shares("full") == pytest.approx({"A": 0.3627, "B": 0.6373}, abs=5e-5)
    values = 1e5 * end_values([(10, 2), (10, 10)], 0.1, [0.08, 0.1, 0.12], 5)
    assert [0.363, 0.637] @ values == pytest.approx([161_396, 161_051, 161_386], abs=0.5)
    shown = dict(result.by_shift.select("shift_pct", "full").iter_rows())
    assert [shown[-2], shown[0], shown[2]] == pytest.approx(shares(result, "full") @ values)


@pytest.mark.parametrize(
    ("shift_pct", "prices", "durations", "share", "lowest"),
    [
        (1, (98.29, 94.11), (1.9083, 6.6549), 0.3389, 160_967),
        (5, (91.87, 74.91), (1.9053, 6.2367), 0.2458, 159_049),
        (6.8, (89.19, 68.09), (1.9040, 6.0496), 0.2056, 157_443),
        (8, (87.47, 64.05), (1.9031, 5.9258), 0.1796, 156_149),
    ],
)
def test_the_papers_critical_shifts(paper, shift_pct, prices, durations, share, lowest):
    shifted = immunise(paper, **CASE | {"flat_rate_pct": 10 + shift_pct}).holdings
    assert shifted["dirty_price"].to_list() == pytest.approx(prices, abs=0.005)
    assert shifted["duration"].to_list() == pytest.approx(durations, abs=5e-5)
    a, b = shifted["dirty_price"] * (5 - shifted["duration"])
    mix = np.array([b, -a]) / (b - a)
    [floor] = mix @ end_values([(10, 2), (10, 10)], 0.1, 0.1 + shift_pct / 100, 5)
    result = immunise(paper, **CASE, floor_pct=100 * (floor**0.2 - 1))
    found = result.solutions.row(0, named=True)
    assert result.shares(FALL)["A"] == pytest.approx(share, abs=5e-5)
    assert found["critical_shift_pct"] == pytest.approx(shift_pct, abs=1e-5)
    assert found["lowest_end_value"] == pytest.approx(lowest, abs=0.5)


@pytest.mark.parametrize("day", [None, date(2024, 2, 29), date(2031, 8, 31)])
def test_both_solutions_of_the_papers_floor_on_any_date(paper, day):
    result = immunise(paper, **CASE, floor_pct=9.5, as_of=day)
    found = [result.shares(FALL)["A"], result.shares(RISE)["A"]]
    assert found == pytest.approx([0.205175, 0.515717], abs=5e-7)
    critical = result.solutions["critical_shift_pct"].to_list()
    assert critical == pytest.approx([6.8189, -6.4059], abs=5e-5)
    assert result.solutions["lowest_end_value"].to_list() == pytest.approx([157_423.87] * 2)


def some_bonds(shortest, longest):
    coupons = st.sampled_from([0, 0.5, 3, 7.25, 12])
    return st.tuples(coupons, st.integers(shortest, longest), st.sampled_from([1, 2, 4]))


@given(
    bonds=st.tuples(some_bonds(1, 2), some_bonds(15, 50)),
    more=st.lists(some_bonds(1, 30), max_size=4),
    rate_pct=st.floats(-1, 12),
    room_pct=st.floats(0, 3),
    horizon=st.sampled_from([2.5, 3, 4.3, 6]),
)
def test_no_shift_takes_a_partial_immunisation_below_its_floor(
    write, bonds, more, rate_pct, room_pct, horizon
):
    bonds, floor_pct = [*bonds, *more], rate_pct - room_pct
    result = immunise(
        write(*rows(bonds)), budget=1, horizon=horizon, flat_rate_pct=rate_pct, floor_pct=floor_pct
    )
    new_rates = np.append(np.linspace(-0.9, 3, 4000), rate_pct / 100)
    values = end_values(bonds, rate_pct / 100, new_rates, horizon)
    floor = (1 + floor_pct / 100) ** horizon
    for name in (FALL, RISE):
        mix = shares(result, name)
        assert mix.min() >= 0 and mix.sum() == pytest.approx(1)
        assert (mix @ values).min() >= floor * (1 - 1e-9)
        if mix.max() < 1:
            assert (mix @ values).min() == pytest.approx(floor, rel=1e-4)


def test_one_bond_that_keeps_the_floor_is_the_answer(paper):
    assert immunise(paper, **CASE, floor_pct=5).shares(FALL) == {"A": 0, "B": 1}


def test_a_floor_at_the_market_rate_is_full_immunisation(paper):
    result = immunise(paper, **CASE, floor_pct=10)
    assert [result.shares(n)["A"] for n in (FALL, RISE)] == pytest.approx([0.36269] * 2, abs=1e-5)


MANY = [(4, 1, 1), (0, 4, 1), (6, 7, 2), (9, 12, 1), (3, 25, 2)]


def test_many_bonds_gain_at_least_as_much_as_any_pair_on_a_grid(write):
    result = immunise(write(*rows(MANY)), **CASE | {"flat_rate_pct": 5}, floor_pct=4.5)
    values = end_values(MANY, 0.05, np.linspace(-0.5, 1, 1501), 5)
    part = np.linspace(0, 1, 1001)[:, None]
    pairs = combinations(np.eye(len(MANY)), 2)
    mixes = np.concatenate([part * one + (1 - part) * other for one, other in pairs])
    safe = mixes[(mixes @ values).min(axis=1) >= 1.045**5]
    for name, hoped in ((FALL, 0.03), (RISE, 0.07)):
        after = end_values(MANY, 0.05, hoped, 5)[:, 0]
        assert 0 <= shares(result, name) @ after - (safe @ after).max() < 1e-3


def test_full_immunisation_takes_the_least_dispersed_bonds(write):
    zeros = write(*rows([(0, years, 1) for years in (1, 4, 7, 20)]))
    result = immunise(zeros, **CASE)
    assert shares(result, "full") == pytest.approx([0, 2 / 3, 1 / 3, 0])
    assert result.solutions["m_squared"].item() == pytest.approx(2)


def test_a_dear_bond_promises_only_what_it_pays(write):
    dear = write("Z,0,5Y,0,70", header="position_id,rate_pct,maturity_date,frequency,price")
    assert immunise(dear, **CASE).figures["floor_value"] == pytest.approx(1e5 / 0.7)


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"horizon": 8}, "duration cannot equal the horizon.*6.7590. Add a longer bond"),
        ({"horizon": 1}, "duration cannot equal the horizon.*1.9091. Add a shorter bond"),
        ({"floor_pct": 10.5}, "floor of 10.5% a year cannot be met.*about 10%"),
        ({"floor_pct": 9.9, "horizon": 9}, "floor of 9.9% a year cannot be met.*longer bond"),
    ],
)
def test_a_demand_that_cannot_be_met_is_named(paper, demand, message):
    with pytest.raises(ZinsriskError, match=message):
        immunise(paper, **CASE | demand)


@given(st.dictionaries(st.integers(2, 12), st.integers(1, 1000), min_size=1, max_size=5))
def test_no_shift_leaves_liabilities_uncovered(write, owed):
    bonds = [*MANY, (0, 20, 1)]
    liabilities = write(*(f"{years}Y,{amount}" for years, amount in owed.items()), header=OWED)
    result = immunise(write(*rows(bonds)), liabilities=liabilities, flat_rate_pct=5)
    rates = np.linspace(-0.3, 0.6, 181)
    assets = result.holdings["amount"].to_numpy() @ end_values(bonds, 0.05, rates, 0)
    cover = assets / sum(amount * (1 + rates) ** -years for years, amount in owed.items())
    assert result.solutions["holds_for_any_shift"].item()
    assert cover.min() == pytest.approx(1, abs=1e-8)


def test_redingtons_conditions_alone_are_not_called_safe(write):
    zeros = write("S,0,4Y,1", "L,0,20Y,1")
    owed = write("1Y,50", "9Y,50", header=OWED)
    with pytest.raises(ZinsriskError, match=r"dispersion cannot be met.*15\.0000.*16\.0000"):
        immunise(zeros, liabilities=owed, flat_rate_pct=0)
    result = immunise(write("S,0,4Y,1", "L,0,30Y,1"), liabilities=owed, flat_rate_pct=0)
    assert result.solutions.select("m_squared", "holds_for_any_shift").row(0) == (
        pytest.approx(25),
        False,
    )
    with pytest.raises(ZinsriskError, match=r"budget of 90\.00 cannot cover.*Raise it by 10\.00"):
        immunise(zeros, liabilities=owed, flat_rate_pct=0, budget=90)
