import numpy as np
import pytest
from decision_books import ask
from markets import TODAY, bond, curve_history, parameters, positions
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.decisions.reverse_stress import ReverseStress
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.analytics.market.snapshot import Market
from zinsrisk.analytics.pricing.priced_portfolio import price
from zinsrisk.analytics.scenarios.estimation import Estimates
from zinsrisk.decisions import reverse_stress, stress
from zinsrisk.decisions.stored_date import load_date


@pytest.mark.parametrize(
    ("given", "name"), [("up", "up"), ("-50bp", "down"), ("2Y=80, 10y=-40", "twist")]
)
def test_a_scenario_on_demand_equals_the_nights(stored, given, name):
    night = stored.rows("SELECT desk, pnl FROM stress_history WHERE scenario = ?", name)
    found = {row["desk"]: row["pnl"] for row in ask(stored, "stress", given)["desks"]}
    assert found == pytest.approx(dict(night))


@pytest.mark.parametrize("desk", ["Rates/Bonds", "Rates/Swaps", "Options", "TOTAL"])
def test_the_reverse_moves_revalued_in_full_lose_the_limit(stored, desk):
    answer = reverse_stress(stored.path, desk=desk)
    assert answer.loss == stored.value("SELECT limit_value FROM limit_history WHERE desk = ?", desk)

    # On shifted curves and volatilities, and so by another path than the search's.
    state = load_date(stored.path, None)
    market, tenors = state.market, state.settings.key_rates
    moves = {(n, tenor): move for _, n, tenor, move, _ in answer.moves.iter_rows()}
    rates, volatilities = (np.array([moves.get((n, t), 0) for t in tenors]) for n in ("UST", "VOL"))
    shape, days = type(market.curves[0]), np.arange(1, 12_000)
    scaled = market.volatilities[0].at(days) * np.exp(
        np.interp(days, market.key_offsets, np.log1p(volatilities / 100))
    )
    moved = market.with_rate_shifts([shape(market.key_offsets, rates / 1e4)])
    moved = moved.with_levels({market.factors.volatilities[0]: shape(days, scaled)})
    ladder = price(prepare(state.positions_of(desk), state.settings).book, market).ladder
    assert (ladder.values(moved) - ladder.values(market)).sum() == pytest.approx(
        -answer.loss, rel=1e-6
    )

    assert len(answer.parallel) >= (2 if desk == "Options" else 1)
    for move_bp in answer.parallel["move_bp"]:
        pnl = stress(stored.path, f"{move_bp:+.10f}", desk=desk).desks["pnl"][0]
        assert pnl == pytest.approx(-answer.loss, rel=1e-6)


def test_a_loss_of_the_zp_is_as_likely_as_its_confidence_says(stored):
    zp = stored.value("SELECT zp FROM desk_risk WHERE desk = 'Rates/Bonds'")
    answer = reverse_stress(stored.path, desk="Rates/Bonds", loss=zp)
    assert answer.scenario_share_pct == pytest.approx(5, abs=0.03)
    assert answer.normal_probability_pct == pytest.approx(5, abs=1)


def test_a_small_loss_meets_the_closed_form():
    market = Market.of(MarketHistory(parameters(), curve_history()), to_day(TODAY))
    book = prepare(positions(bond("10Y"), bond("2Y", notional=-3e6)), parameters()).book
    revaluation = price(book, market).revaluation
    scenarios = Estimates(market, parameters()).moves
    covariance, delta = scenarios.T @ scenarios / len(scenarios), revaluation.delta.sum(axis=0)
    found = ReverseStress(revaluation, scenarios, 10).most_likely()
    variance = delta @ covariance @ delta
    assert found.moves == pytest.approx(-10 * covariance @ delta / variance, rel=1e-3, abs=1e-10)
    assert found.distance_sd == pytest.approx(10 / np.sqrt(variance), rel=1e-3)


def test_no_shorter_move_loses_as_much_for_sold_straddles(stored):
    answer, state = reverse_stress(stored.path, desk="Options"), load_date(stored.path, None)
    valued = price(prepare(state.positions_of("Options"), state.settings).book, state.market)
    draws = np.random.default_rng(0).standard_normal((20_000, state.market.factors.count))
    # Most of the weight on few directions, or no draw would come near the answer.
    variances, vectors = np.linalg.eigh(21 * state.scenarios.estimates.covariance[:10, :10])
    draws[:, :7], draws[:, 10:] = 0.2 * draws[:, :7], 0
    draws *= answer.distance_sd / np.linalg.norm(draws, axis=1, keepdims=True)
    draws[:, :10] = draws[:, :10] * np.sqrt(variances) @ vectors.T
    assert 0.5 * answer.loss < -valued.revaluation.pnl(0.97 * draws).min() < answer.loss


def test_what_is_printed(stored, replayed):
    result = stored("stress", "--reverse", "--desk", "Retail")
    assert "the zp limit of TOTAL" in result.out and "has no limit" in result.err
    assert "standard deviations over 21 business days" in result.out
    assert "over 1 business day:" in stored("stress", "--reverse", "--desk", "Rates/Swaps").out
    assert "VOL, %" in stored("stress", "--reverse", "--desk", "Options").out
    assert "No move within 50" in stored("stress", "--reverse", "--loss", "1e12").out
    assert replayed("stress", "up").status == 3
    assert replayed("stress", "up", "--desk", "Rates").status == 0


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((), 2, "either a scenario"),
        (("upp",), 1, "Name one of"),
        (("1,5",), 1, "is no scenario"),
        (("10Y=5,10Y=50",), 1, "moves 10Y twice"),
        (("9000bp",), 1, "parallel_bp"),
        (("nan",), 1, "parallel_bp"),
        (("2030-01-01..2030-02-01",), 1, "after the valuation date"),
        (("up", "--desk", "Rates/Bond"), 1, "did you mean Rates/Bonds?"),
        (("--reverse", "--loss", "0"), 1, "above zero"),
    ],
)
def test_bad_requests(stored, arguments, status, message):
    result = stored("stress", *arguments)
    assert result.status == status and message in result.err


def test_a_single_tenor_is_named_as_a_parallel_move(stored):
    single, parallel = stress(stored.path, "10Y=50"), stress(stored.path, "50bp")
    assert single.desks["pnl"].to_list() == pytest.approx(parallel.desks["pnl"].to_list())
    assert "whole curve" in single.notes[0] and not parallel.notes
