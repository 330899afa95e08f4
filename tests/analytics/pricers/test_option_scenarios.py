"""Both ways of revaluing options in scenarios, against a plain twin."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from markets import TODAY, ZERO_CURVE, parameters, positions, quotes
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.numerics.option_formulas import option_greeks
from zinsrisk.analytics.pricers import option_scenarios
from zinsrisk.analytics.valuation import value_book

NOTIONAL = 1e6

COUNT = 48


def is_close(found, expected):
    """The compiled loop has single precision."""
    share = 1e-11 if np.isinf(option_scenarios.COMPILE_ABOVE_CELLS) else 3e-6
    return (np.abs(found - expected) < share * (NOTIONAL + 2 * np.abs(expected))).all()


def plain_pnl(priced, moves, columns):
    options, market = priced.options, priced.market
    units = priced.units[:, None] * np.exp(options.claims.loadings(market) @ moves.T)
    annuity = options.annuity @ units
    price = option_greeks(
        options.underlying @ units / annuity + options.shift[:, None],
        (options.strike + options.shift)[:, None],
        priced.deviation[:, None]
        * np.exp(
            market.volatility_loadings(options.series, options.expiry_days, options.years) @ moves.T
        ),
        options.sign[:, None],
        options.is_black[:, None],
    ).price
    pnl = np.zeros((columns, len(moves)))
    np.add.at(pnl, options.owner, options.size[:, None] * annuity * price - priced.values[:, None])
    return pnl.T


def synthetic_option(number, random):
    kind = ("swaption", "cap", "floor", "fx_option")[number % 4]
    row = {"type": kind, "desk": f"D{number:02}", "notional": random.choice([-1, 1]) * NOTIONAL}
    expiry = f"{random.integers(1, 60)}M"
    if kind == "fx_option":
        row |= {"currency": "EUR", "volatility": "FX", "expiry_date": expiry}
        side = str(random.choice(["call", "put"]))
        return row | {"strike_price": random.uniform(0.8, 1.4), "option_type": side}
    row |= {"maturity_date": f"{random.integers(6, 25)}Y", "strike_pct": random.uniform(-1.5, 4)}
    row |= {
        "frequency": 2,
        "day_count": "ACT/360",
        "volatility": ("NORMAL", "BLACK")[number % 3 % 2],
    }
    row |= {"forward_curve": str(random.choice(["UST", "TERM"]))}
    if kind == "swaption":
        side = str(random.choice(["payer", "receiver"]))
        return row | {"expiry_date": expiry, "option_type": side}
    return row | {"start_date": expiry}


def synthetic_options():
    """One position a column: two curves, two currencies, both models, rates near zero."""
    settings = parameters(
        curves={
            "UST": ZERO_CURVE | {"default": True},
            "TERM": ZERO_CURVE,
            "BUND": ZERO_CURVE | {"currency": "EUR"},
        },
        volatilities={
            "NORMAL": {"currency": "USD", "quote": "normal"},
            "BLACK": {"currency": "USD", "quote": "lognormal", "shift_pct": 1.0},
            "FX": {"currency": "EUR", "quote": "lognormal"},
        },
    )
    slope = np.linspace(0, 1, 10)
    curves = {"UST": 2 * slope - 0.3, "TERM": 2 * slope, "BUND": slope - 0.6}
    volatilities = {"NORMAL": 90 - 20 * slope, "BLACK": 40 - 15 * slope, "FX": 8 + 3 * slope}
    frames = [quotes(name, TODAY, values) for name, values in curves.items()]
    frames += [quotes(n, TODAY, values, kind="volatilities") for n, values in volatilities.items()]
    frames.append(quotes("USD", TODAY, 1.1, tenors=[None], kind="fx"))
    market = Market.of(MarketHistory(settings, pl.concat(frames)), to_day(TODAY))
    random = np.random.default_rng(0)
    rows = (synthetic_option(n, random) | {"book": "trading"} for n in range(COUNT))
    holdings = prepare(positions(*rows), settings)
    valued = value_book(holdings.book, market, settings)
    assert holdings.rejections(valued.rejections)["reason"].to_list() == []
    [prices] = valued.revaluation.prices
    return prices


def synthetic_moves(priced, count, seed=0, scale=1.0):
    factors = priced.market.factors
    size = np.select([factors.kind == "key_rate", factors.kind == "fx"], [0.004, 0.03], 0.2)
    return np.random.default_rng(seed).standard_normal((count, factors.count)) * size * scale


@pytest.fixture(scope="module")
def priced():
    return synthetic_options()


@pytest.fixture(params=["numpy", "compiled"])
def either_path(request, monkeypatch):
    limit = np.inf if request.param == "numpy" else -1
    monkeypatch.setattr(option_scenarios, "COMPILE_ABOVE_CELLS", limit)


on_both_paths = pytest.mark.usefixtures("either_path")


@given(count=st.integers(1, 140), seed=st.integers(0, 999), scale=st.floats(1e-6, 4))
@on_both_paths
def test_equals_the_plain_twin(priced, count, seed, scale):
    moves = synthetic_moves(priced, count, seed, scale)
    expected = plain_pnl(priced, moves, COUNT)
    assert is_close(priced.pnl(moves, COUNT), expected)


def some(options, rows):
    names = (field.name for field in fields(options) if field.name not in ("keys", "described"))
    return replace(options, **{name: getattr(options, name)[rows] for name in names})


@pytest.mark.parametrize("is_black", [False, True])
@pytest.mark.parametrize("deviation", [0, 1e-12, 1e-5, 0.01, 0.3, 2, 30])
@on_both_paths
def test_error_is_bounded_from_deep_in_to_far_out_of_the_money(priced, is_black, deviation):
    """One FX option, with the spot swept across 40 deviations and by factors up to e^3."""
    rows = np.flatnonzero(priced.options.series == priced.market.factors.volatilities[2])[:1]
    one = replace(some(priced.options, rows), is_black=np.array([is_black]), owner=np.array([0]))
    per_quote = deviation / priced.market.level_at(one.series, one.expiry_days)
    at_money = replace(one, strike=priced.forward[rows], deviation_per_quote=per_quote)
    option = at_money.priced(priced.market)
    sweep = np.linspace(-1, 1, 4001)
    moves = np.zeros((2 * len(sweep), priced.market.factors.count))
    moves[:, -1] = np.concatenate([sweep * min(40 * deviation, 3), sweep * 3])
    assert is_close(option.pnl(moves, 1), plain_pnl(option, moves, 1))


@on_both_paths
def test_black_falls_back_to_the_payoff_below_the_shift(priced):
    options, moves = priced.options, synthetic_moves(priced, 5)
    moves[:, priced.market.factors.rates] -= 0.04
    assert (options.is_black & (options.strike + options.shift < 0)).any()
    assert (options.is_black & (priced.forward + options.shift < 0.03)).any()
    expected = plain_pnl(priced, moves, COUNT)
    assert is_close(priced.pnl(moves, COUNT), expected)


@on_both_paths
def test_no_move_is_exactly_no_pnl(priced):
    moves = synthetic_moves(priced, 200)
    moves[::3] = 0
    pnl = priced.pnl(moves, COUNT)
    assert not pnl[::3].any()
    assert pnl[1::3].any(axis=1).all()


@on_both_paths
def test_no_scenarios_no_options_and_columns_without_any(priced):
    assert priced.pnl(synthetic_moves(priced, 0), COUNT).shape == (0, COUNT)
    pnl = priced.pnl(synthetic_moves(priced, 3), 5000)
    assert pnl.shape == (3, 5000)
    assert not pnl[:, COUNT:].any()
    none = some(priced.options, np.arange(0)).priced(priced.market)
    assert not none.pnl(synthetic_moves(priced, 3), COUNT).any()


@pytest.mark.parametrize("missing", ["level", "move"])
@pytest.mark.parametrize("series", [0, 1])
@on_both_paths
def test_a_missing_volatility_spoils_its_own_columns_only(priced, missing, series):
    market, moves = priced.market, synthetic_moves(priced, 3)
    series = market.factors.volatilities[series]
    if missing == "level":
        priced = priced.options.priced(market.with_levels({series: None}))
    else:
        moves[:, market.factors.series[series]] = np.nan
    is_hit = np.isin(np.arange(COUNT), priced.options.owner[priced.options.series == series])
    assert (np.isnan(priced.pnl(moves, COUNT)) == is_hit).all()


@on_both_paths
def test_results_depend_on_neither_blocks_nor_threads(priced, monkeypatch):
    moves = synthetic_moves(priced, 300)
    whole = priced.pnl(moves, COUNT)
    with ThreadPoolExecutor(4) as pool:
        parts = np.split(moves, [1, 8, 71, 200])
        pieces = list(pool.map(lambda part: priced.pnl(part, COUNT), parts))
    assert np.array_equal(np.vstack(pieces), whole)
    monkeypatch.setattr(option_scenarios, "_THREAD_CELLS", 1)
    monkeypatch.setattr(os, "cpu_count", lambda: 3)
    assert np.array_equal(priced.pnl(moves[::-1], COUNT)[::-1], whole)


def run_apart(script, **environment):
    here = Path(__file__).parent
    start = f"import sys; sys.path[:0] = {[str(here), str(here.parents[1] / 'support')]!r}\n"
    start += "from test_option_scenarios import *\npriced = synthetic_options()\n"
    command = [sys.executable, "-c", start + script]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_numba_loads_only_for_a_large_job_and_needs_no_cache_folder(tmp_path):
    (tmp_path / "file").touch()
    script = """
moves = synthetic_moves(priced, 1 + option_scenarios.COMPILE_ABOVE_CELLS // len(priced.options))
small = priced.pnl(moves[:100], COUNT)
assert "numba" not in sys.modules
assert is_close(priced.pnl(moves, COUNT)[:100], small)
assert sys.modules["zinsrisk.analytics.pricers.option_kernel"].add_gains.stats.cache_path is None
"""
    # The one folder that numba may try cannot be made, whoever runs this.
    run_apart(
        script,
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
    )


def test_options_that_differ_in_size_alone_are_merged_and_keep_every_figure(priced):
    options, market, moves = priced.options, priced.market, synthetic_moves(priced, 20)
    copies = [replace(options, size=options.size * by) for by in (1, 2, 3, -1, -0.5, -4)]
    apart = type(options).joined(copies)
    merged = apart.owned_by(np.arange(COUNT))
    assert len(merged) < len(apart) / 2
    apart, merged = apart.priced(market), merged.priced(market)
    assert merged.by_owner(merged.values, COUNT) == pytest.approx(
        apart.by_owner(apart.values, COUNT)
    )
    assert is_close(merged.pnl(moves, COUNT) / 10, apart.pnl(moves, COUNT) / 10)
    for block, figures in apart.off_the_money(COUNT).items():
        assert merged.off_the_money(COUNT)[block] == pytest.approx(figures, abs=1e-6)


def test_options_in_many_tiles_equal_the_plain_twin(priced, monkeypatch):
    monkeypatch.setattr(option_scenarios, "COMPILE_ABOVE_CELLS", -1)
    monkeypatch.setattr(option_scenarios, "_TILE_ENTRIES", 50)
    fresh, moves = priced.options.priced(priced.market), synthetic_moves(priced, 70)
    assert len(fresh.scenario_terms.tiles) > 5
    assert is_close(fresh.pnl(moves, COUNT), plain_pnl(priced, moves, COUNT))


def with_smiles(priced):
    """Up to three knots around each option's forward, each adding up to 20% a percentage point."""
    terms, random = priced.scenario_terms, np.random.default_rng(1)
    shape = len(terms.owner), 3
    knots = (priced.forward + terms.shift)[:, None] + random.uniform(-0.01, 0.01, shape)
    bends = terms.deviation[:, None] * random.uniform(0, 20, shape) * random.integers(0, 2, shape)
    return replace(terms, bends=(knots, bends))


def test_the_kernel_equals_numpy_on_smiles(priced, monkeypatch):
    terms, moves = with_smiles(priced), synthetic_moves(priced, 140)
    monkeypatch.setattr(option_scenarios, "COMPILE_ABOVE_CELLS", np.inf)
    expected = option_scenarios.option_pnl(terms, moves, COUNT)
    monkeypatch.setattr(option_scenarios, "COMPILE_ABOVE_CELLS", -1)
    assert is_close(option_scenarios.option_pnl(terms, moves, COUNT), expected)
    assert not is_close(priced.pnl(moves, COUNT), expected)
