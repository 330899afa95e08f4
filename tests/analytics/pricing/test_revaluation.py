"""Revaluation by ladders against repricing each position, and derivatives against differences."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markets import TODAY
from quantlib_market import VOLATILITIES, World, engine, history
from quantlib_values import value
from random_positions import DERIVATIVES, LINEAR, random_rows
from scipy.sparse import eye_array
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pricers.claims import Claims, claim_keys
from zinsrisk.analytics.pricers.compression import compress

NOW = World.on(TODAY)
KINDS = LINEAR + DERIVATIVES
SEEDS = st.integers(0, 10**6)


def factor_sizes():
    return np.where(history().factors.kind == "key_rate", 0.004, 0.1)


def book_of(kind, count, seed=0):
    fixed = {"volatility": "PRICE"} if kind == "bond_option" else {}
    return [row | fixed for row in random_rows(kind, count, seed)]


def whole_gamma(revaluation):
    columns, factors = revaluation.delta.shape
    return revaluation.gamma.summed(np.ones(columns), np.arange(factors))


def gross(rows):
    return sum(abs(row["notional"]) for row in rows)


@pytest.mark.parametrize("kind", KINDS)
def test_pnl_equals_repricing_in_the_moved_market(kind):
    rows, sizes = book_of(kind, 60 if kind in ("bond", "swap") else 12), factor_sizes()
    moves = np.random.default_rng(0).uniform(-1, 1, (2, len(sizes))) * sizes
    now, *moved = (sum(value(r, world) for r in rows) for world in (NOW, *map(NOW.moved, moves)))
    ours = engine(rows)[0].revaluation.pnl(moves).sum(axis=1)
    tolerance = 1e-11 if kind in LINEAR else 1e-7
    assert ours == pytest.approx(np.array(moved) - now, abs=tolerance * gross(rows))


@pytest.mark.parametrize("is_floating", [False, True])
@pytest.mark.parametrize(("size", "bound"), [(0.01, 1e-10), (0.03, 1e-6)])
def test_the_interpolation_error_of_each_payment_is_bounded(is_floating, size, bound):
    """Every key rate moves by `size`, up or down at random: far more jagged than any market."""
    market, random = Market.of(history(), to_day(TODAY)), np.random.default_rng(1)
    pay = np.unique(random.integers(370, 60 * 365, 3000))
    start = pay - random.choice([30, 91, 365], len(pay)) * is_floating
    claims = Claims.of(claim_keys(0 * pay, pay, 0 * pay + 1, start, pay))
    nodes, shares = compress(claims, eye_array(len(pay), format="csr"), market)
    assert len(nodes) < len(claims) / (1.5 if is_floating else 20)
    moves = random.choice([-size, size], (market.factors.count, 100))
    exact = np.exp(claims.loadings(market) @ moves)
    interpolated = shares.T @ np.exp(nodes.loadings(market) @ moves)
    assert np.abs(interpolated / exact - 1).max() < bound


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=4)
@given(seed=SEEDS)
def test_delta_and_gamma_are_the_derivatives_of_pnl(kind, seed):
    rows, sizes = random_rows(kind, 3, seed), factor_sizes()
    revaluation = engine(rows)[0].revaluation
    first, second = np.random.default_rng(seed).standard_normal((2, len(sizes))) * sizes
    corners = np.array([first + second, first - second, second - first, -first - second])
    step = 1e-3
    up, across, back, down = revaluation.pnl(step * corners).sum(axis=1)
    delta, gamma = revaluation.delta.sum(axis=0), whole_gamma(revaluation)
    close = {"rel": 1e-3, "abs": 1e-7 * gross(rows)}
    assert (up - down) / (2 * step) == pytest.approx(delta @ corners[0], **close)
    mixed = (up - across - back + down) / (4 * step**2)
    assert mixed == pytest.approx(first @ gamma @ second, **close)


@settings(max_examples=4)
@given(SEEDS)
def test_positions_add_up_to_their_desk(seed):
    valued, table = engine([row for kind in KINDS for row in random_rows(kind, 3, seed)])
    revaluation, rates = valued.revaluation, valued.market.factors.rates
    assert table["pv"].sum() == pytest.approx(revaluation.values.sum(), abs=1e-4)
    assert table["dv01"].sum() == pytest.approx(-revaluation.delta[:, rates].sum() / 1e4, abs=1e-6)


@pytest.mark.parametrize("kind", DERIVATIVES)
def test_effective_convexity_of_positions_is_the_sum_of_gamma(kind):
    rows = random_rows(kind, 5, expiry_days=200)
    if kind == "bounded_floater":
        # Once its last period is fixed, a floater holds no option and has a yield convexity.
        rows = [row for row in rows if row["maturity_date"] > TODAY + timedelta(400)]
    valued, _ = engine(rows)
    rates = valued.market.factors.rates
    gamma = whole_gamma(valued.revaluation)[rates, rates].sum()
    assert valued.figures.convexity.sum() == pytest.approx(gamma)


@pytest.mark.parametrize("kind", ["cap", "swaption", "rate_option", "bond_option", "fx_option"])
def test_vega_is_the_gain_from_one_unit_of_the_quote(kind):
    rows = random_rows(kind, 8)

    def total(step):
        quotes = NOW.quotes | {name: NOW.quotes[name] + step for name in VOLATILITIES}
        return sum(value(row, World(TODAY, quotes, TODAY, {})) for row in rows)

    expected = (total(1e-3) - total(-1e-3)) / 2e-3
    assert engine(rows)[0].revaluation.vega().sum() == pytest.approx(expected, rel=1e-6)
