from dataclasses import replace

import numpy as np
import pytest
from decision_books import SWAP_HEADER, after, ask, swaps, write
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from zinsrisk.analytics.decisions.programme import NoSolution, Programme
from zinsrisk.analytics.decisions.shortfall import ShortfallProgramme
from zinsrisk.analytics.decisions.validation_scenarios import fresh_scenarios
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.numerics.quantiles import loss_tail
from zinsrisk.analytics.parameters.risk_measures import headline
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.decisions import optimise, whatif
from zinsrisk.decisions.stored_date import load_date
from zinsrisk.inputs.readers.trades import read_trades

OFFER_HEADER = f"{SWAP_HEADER},desk,notional,spread_bp,capital_pct,min_notional,max_notional"
OFFERS = (
    "short,bond,USD,2Y,par,2,30E/360,Fund,1,60,2,,1e8",
    "long,loan,USD,10Y,par,2,30E/360,Fund,1,150,8,,1e8",
)


def offers(tmp_path, *more):
    return write(tmp_path / "offers.csv", OFFER_HEADER, *OFFERS, *more)


def unit_pnl(state, path, moves):
    """[scenario, trade] for a notional of one."""
    rows = read_trades(path, state.as_of, state.settings)[0].with_columns(notional=1.0)
    books = (prepare(row, state.settings).book for row in rows.iter_slices(1))
    return np.hstack([price(book, state.market).revaluation.pnl(moves) for book in books])


def test_the_optimum_matches_a_search_of_a_grid(stored, tmp_path):
    def optimum(instruments, **demands):
        return optimise(stored.path, instruments, desk="Fund", **demands)

    gains = []
    for row in OFFERS:
        alone = write(tmp_path / "one.csv", OFFER_HEADER, row)
        gains.append(optimum(alone, zp_limit=1e9).gain_after / 1e8)
    state = load_date(stored.path, None)
    pnl = unit_pnl(
        state, offers(tmp_path), state.scenarios.of(headline(state.settings, "zp")).moves
    )
    best = 0
    for short in np.linspace(0, 1e8, 41):
        grid = np.column_stack([np.full(81, short), np.linspace(0, 4e7, 81)])
        is_allowed = (loss_tail(-grid @ pnl.T, 0.95).quantile <= 1e6) & (grid @ [0.02, 0.08] <= 3e6)
        best = max(best, (grid @ gains)[is_allowed].max(initial=0))
    found = optimum(offers(tmp_path), zp_limit=1e6, own_funds=3e6)
    assert best * 0.998 <= found.gain_after <= best * 1.03
    assert found.zp_after <= 1e6 and len(found.trades) == 2


def test_carry_is_the_spread_over_funding(stored, tmp_path):
    def gain(spread_bp, *forecast):
        row = f"a,bond,USD,2Y,par,2,30E/360,Fund,1,{spread_bp},0,1e8,1e8"
        instruments = write(tmp_path / "i.csv", OFFER_HEADER, row)
        return ask(stored, "optimise", instruments, "--desk", "Fund", "--zp-limit", 1e9, *forecast)[
            "gain_after"
        ]

    assert gain(100) - gain(0) == pytest.approx(1e8 * 0.01 * 29 / 365, rel=0.01)
    # The curve rises by 50 bp to two years, and the bond rolls down a slope of 17 bp a year.
    assert gain(0) == pytest.approx(1e8 * (0.005 + 1.9 * 0.00167) * 29 / 365, rel=0.15)
    assert gain(0, "--forecast", "-10bp") - gain(0) == pytest.approx(1e8 * 1.87e-3, rel=0.02)


def test_the_limit_is_used_up_and_kept_on_fresh_scenarios(stored, tmp_path):
    instruments = swaps(
        tmp_path / "s.csv", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y", desk="Fund"
    )
    found = optimise(stored.path, instruments, desk="Fund", zp_limit=1e6, output=tmp_path / "o.csv")
    assert found.binding == ["the ZP limit"] and 0.999e6 < found.zp_after <= 1e6
    assert after(whatif(stored.path, tmp_path / "o.csv"), "Fund", "zp") == pytest.approx(
        found.zp_after
    )
    assert found.is_confirmed and found.fresh_zp != found.zp_after

    state = load_date(stored.path, None)
    covariance = 21 * state.scenarios.estimates.covariance
    moves = np.random.default_rng(5).multivariate_normal(
        np.zeros(len(covariance)), covariance, 20_000
    )
    pnl = unit_pnl(state, tmp_path / "o.csv", moves) @ found.trades["notional"].to_numpy()
    assert np.mean(pnl < -1e6) == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 4000))


def test_the_optimum_of_a_replayed_past_is_confirmed(replayed, tmp_path):
    tenors = [f"{years}Y" for years in (1, 2, 3, 5, 7, 10, 20, 30)]
    found = optimise(
        replayed.path, swaps(tmp_path / "s.csv", *tenors, desk="Fund"), desk="Fund", zp_limit=1e6
    )
    assert found.is_confirmed and found.fresh_zp <= 1e6 + 2 * found.standard_error
    assert 0.4e6 < found.zp_after <= 1e6


def test_an_optimum_that_fails_on_fresh_scenarios_is_drawn_in(stored, tmp_path, monkeypatch):
    def wilder(*arguments):
        fresh = fresh_scenarios(*arguments)
        return replace(fresh, moves=1.5 * fresh.moves)

    monkeypatch.setattr("zinsrisk.analytics.decisions.optimum.fresh_scenarios", wilder)
    found = optimise(stored.path, offers(tmp_path), desk="Fund", zp_limit=1e6)
    assert found.zp_after == pytest.approx(1e6 / 1.5, rel=0.08) and found.is_confirmed
    assert "failed on fresh scenarios" in found.notes[0]


def test_a_wide_standard_error_does_not_excuse_a_large_excess(replayed, tmp_path, monkeypatch):
    def wilder(scenarios, figure, _):
        used = scenarios.of(figure)
        return replace(used, moves=1.3 * used.moves)

    monkeypatch.setattr("zinsrisk.analytics.decisions.optimum.fresh_scenarios", wilder)
    found = optimise(replayed.path, offers(tmp_path), desk="Fund", zp_limit=1e6)
    assert 2 * found.standard_error > 0.3e6
    assert found.zp_after == pytest.approx(1e6 / 1.3, rel=0.03) and found.is_confirmed


def test_shares_that_only_an_empty_desk_keeps_are_named(stored, tmp_path):
    shares = {"loan": (70, 80), "bond": (40, 50)}
    found = optimise(stored.path, offers(tmp_path), desk="Fund", zp_limit=1e6, shares_pct=shares)
    assert found.trades.is_empty() and "left with no assets" in found.notes[-1]


def test_fresh_scenarios_of_a_replay_are_new_paths_of_the_same_size(replayed):
    state = load_date(replayed.path, None)
    figure = headline(state.settings, "zp")
    used = state.scenarios.of(figure).moves
    first, second = (fresh_scenarios(state.scenarios, figure, number).moves for number in (0, 1))
    assert not np.isin(first[:, 0], [*used[:, 0], *second[:, 0]]).any()
    assert first.std(axis=0) == pytest.approx(used.std(axis=0))
    assert np.corrcoef(first.T)[5, 7] == pytest.approx(np.corrcoef(used.T)[5, 7], abs=0.1)


def test_shares_own_funds_and_budget_hold_and_are_named(stored, tmp_path):
    instruments = offers(tmp_path, "funding,deposit,USD,1Y,par,1,ACT/360,Fund,-1,50,0,,")
    demands = "--zp-limit", 1e8, "--share", "loan=0:55", "--own-funds", 5e6, "--budget", 1e7
    answer = ask(stored, "optimise", instruments, "--desk", "Retail", *demands)
    traded = {row["instrument"]: row["notional"] for row in answer["trades"]}
    assert (6e7 + traded["long"]) / (6e7 + traded["long"] + traded["short"]) == pytest.approx(0.55)
    assert 0.02 * traded["short"] + 0.08 * traded["long"] == pytest.approx(5e6)
    assert sum(traded.values()) == pytest.approx(1e7)
    assert [name.split(" of ")[0] for name in answer["binding"]] == [
        "own funds",
        "the budget",
        "the share",
    ]


def test_the_frontier_rises_and_lots_keep_the_limit(stored, tmp_path):
    instruments = swaps(
        tmp_path / "s.csv", "2Y", "10Y", lot_size=1e6, min_notional=-1e7, max_notional=2e8
    )
    answer = ask(
        stored, "optimise", instruments, "--desk", "Rates/Bonds", "--frontier", "--zp-limit", 1.2e6
    )
    gains = [row["gain"] for row in answer["frontier"]]
    assert gains[0] is None and gains[3:] == sorted(set(gains[3:]))
    assert 0.95 * gains[3] < answer["gain_after"] and answer["zp_after"] <= 1.2e6
    assert all(row["notional"] % 1e6 == 0 for row in answer["trades"])
    printed = stored("optimise", instruments, "--desk", "Options", "--frontier")
    assert "the limit of 400k holds" in printed.out and "cannot be met" in printed.out


@pytest.mark.parametrize(
    ("demands", "message"),
    [
        ({"zp_limit": 1000}, "the ZP limit of 1,000 cannot be met"),
        (
            {"shares_pct": {"bond": (90, 100)}},
            r"^the share of bond \(90% to 100% of total assets\) cannot",
        ),
        (
            {"shares_pct": {"bond": (50, 100)}, "own_funds": 1e5, "budget": 1e9},
            r"^own funds of 100,000 and the share of bond \(.*\) cannot be met together",
        ),
    ],
)
def test_no_solution_names_the_demand(stored, tmp_path, demands, message):
    with pytest.raises(NoSolution, match=message):
        optimise(stored.path, offers(tmp_path), desk="Retail", **{"zp_limit": 1e8} | demands)


def test_a_gain_without_bound_is_refused(stored, tmp_path):
    twins = ("a,bond,USD,5Y,4,2,30E/360,Fund,1,0.1,0,,", "b,bond,USD,5Y,4,2,30E/360,Fund,-1,0,0,,")
    with pytest.raises(NoSolution, match="nothing bounds the amount of"):
        optimise(stored.path, write(tmp_path / "i.csv", OFFER_HEADER, *twins), zp_limit=5e6)


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_cuts_find_the_shortfall_of_the_programme_with_a_row_for_each_scenario(seed):
    """The plain twin is Rockafellar and Uryasev's."""
    generator, count, size = np.random.default_rng(seed), 200, 4
    pnl = generator.standard_t(4, (count, size + 1)) @ generator.normal(size=(size + 1, size + 1))
    ones = np.ones(size)
    programme = Programme.of(np.array([*"abcd"]), (-ones, 2 * ones), 0 * ones, ones, [])
    found = ShortfallProgramme(programme, pnl, 0.95).least_risk(0 * ones).notionals
    plain = linprog(
        np.r_[np.zeros(size), 1, np.full(count, 1 / (0.05 * count))],
        -np.c_[pnl[:, 1:], np.ones(count), np.eye(count)],
        pnl[:, 0],
        bounds=[(-1, 2)] * size + [(None, None)] + [(0, None)] * count,
    )
    assert loss_tail(-pnl @ np.r_[1, found], 0.95).shortfall == pytest.approx(
        plain.fun, rel=2e-3, abs=1e-3
    )
