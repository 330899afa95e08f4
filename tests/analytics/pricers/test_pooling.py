"""Pooled rights to repay, against the same loans solved alone."""

import pickle
from datetime import date
from random import Random

import numpy as np
import pytest
import rights
from rights import FLAT_DAY, MORTGAGE_2051
from zinsrisk.analytics.pricers.bermudan.individual import Bermudans
from zinsrisk.analytics.pricers.bermudan.pooled import PooledRights
from zinsrisk.analytics.pricers.bermudan.stencils import Stencils


def kinds_of(book):
    return {type(pricer) for pricer in book.ladder.pricers}


def test_a_mortgage_is_the_same_on_both_sides_of_the_limit_for_pooling():
    rows, quotes = [MORTGAGE_2051 | {"rate_pct": 4.5}], rights.quotes(4, 90, FLAT_DAY)
    pooled, alone = (rights.valued(rows, quotes, FLAT_DAY, of)[0] for of in (4_999_999, 5e6))
    assert (kinds_of(pooled), kinds_of(alone)) == ({PooledRights}, {Bermudans})
    assert pooled.revaluation.values == pytest.approx(alone.revaluation.values, abs=2500)
    assert pooled.revaluation.dv01 == pytest.approx(alone.revaluation.dv01, rel=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_random_loans_keep_their_figures(seed):
    found = rights.compare_pooling(seed, count=15)
    assert found.is_pooled.mean() > 0.5
    for name, misses in found.misses().items():
        assert misses.max() <= 1, name


@pytest.mark.parametrize("rate_pct", [1, 8])
def test_a_loan_that_can_be_repaid_today_keeps_its_figures(rate_pct):
    rows = [MORTGAGE_2051 | {"rate_pct": rate_pct, "expiry_date": FLAT_DAY}]
    quotes = rights.quotes(4, 90, FLAT_DAY)
    pooled, alone = (rights.valued(rows, quotes, FLAT_DAY, of)[0] for of in (1e6, 1e7))
    assert kinds_of(pooled) == {PooledRights}
    assert 10 * pooled.revaluation.values == pytest.approx(alone.revaluation.values, abs=5000)


@pytest.mark.parametrize(
    "terms",
    [
        {"capitalise_until": date(2036, 3, 1)},
        {"last_exercise_date": date(2030, 3, 1)},
        {"spread_bp": 500},
    ],
)
def test_a_loan_unlike_any_standard_loan_is_solved_alone(terms):
    rows = [MORTGAGE_2051 | {"rate_pct": 4.5} | of for of in (terms, {})]
    quotes = rights.quotes(4, 90, FLAT_DAY)
    small, large = (rights.valued(rows, quotes, FLAT_DAY, of)[0] for of in (1e6, 1e7))
    assert kinds_of(small) == {PooledRights, Bermudans}
    assert 10 * small.revaluation.values[0] == pytest.approx(large.revaluation.values[0], rel=1e-12)


@pytest.mark.parametrize(("volatility_bp", "kind"), [(20, Bermudans), (30, PooledRights)])
def test_at_a_very_low_volatility_loans_are_solved_alone(volatility_bp, kind):
    quotes = rights.quotes(4, volatility_bp, FLAT_DAY)
    book, _ = rights.valued([MORTGAGE_2051 | {"rate_pct": 4.5}], quotes, FLAT_DAY, 1e6)
    assert kinds_of(book) == {kind}


def test_a_loans_figures_do_not_depend_on_the_loans_beside_it():
    draw, quotes = Random(5), rights.quotes(4, 90, days=320)
    rows = [rights.random_mortgage(draw, 4) for _ in range(6)]
    together, _ = rights.figures_of(rows, quotes, 1e6, 100)
    for number in (0, 5):
        for name, alone in rights.figures_of([rows[number]], quotes, 1e6, 100)[0].items():
            assert together[name][number] == pytest.approx(alone[0], rel=1e-5)


def test_rights_that_were_placed_on_other_machines_add_up():
    quotes = rights.quotes(4, 90, FLAT_DAY)
    books = [
        rights.valued([MORTGAGE_2051 | {"rate_pct": of}], quotes, FLAT_DAY)[0] for of in (3, 5)
    ]
    one, other = (pickle.loads(pickle.dumps(book.ladder)) for book in books)
    expected = sum(book.revaluation.values for book in books)
    assert (one + other).values(books[0].market) == pytest.approx(expected, rel=1e-12)


def test_stencils_are_exact_for_quadratics_up_to_the_ends_of_their_axes():
    draw = np.random.default_rng(0)
    axes = [np.cumsum(draw.uniform(0.5, 2, 9)) for _ in range(3)]
    points = np.column_stack([draw.uniform(axis[0], axis[-1], 200) for axis in axes])
    points[:3] = [[axis[n] for axis in axes] for n in (0, 4, 8)]
    stencils = Stencils.around(points, axes, 2 ** draw.integers(0, 3, (200, 3)), np.zeros(3, bool))
    grid, form = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3), draw.random((3, 3))
    on_grid, wanted = (((of - 1) @ form * of).sum(axis=1) + 2 for of in (grid, points))
    assert (on_grid[stencils.nodes] * stencils.weights).sum(axis=1) == pytest.approx(wanted)
