"""The lattice far from the money, on long contracts, and from no volatility to a great deal."""

from dataclasses import replace
from datetime import date
from random import Random

import markets
import numpy as np
import pytest
import rights
from markets import TODAY
from payments import months_after
from rights import FLAT_DAY, MORTGAGE_2051
from slow_rights import Contract, right_and_europeans
from sweeps import in_sweep
from zinsrisk.analytics.market.series import TermStructure
from zinsrisk.analytics.pricing.revaluation import Revaluation

THIRTY = {"day_count": "30E/360"}
BERMUDAN = {"exercise": "bermudan"}
SWAPTION = THIRTY | {
    "type": "swaption",
    "option_type": "payer",
    "strike_pct": 12,
    "frequency": 1,
    "float_frequency": 1,
    "expiry_date": date(2028, 3, 1),
    "start_date": date(2028, 3, 1),
    "maturity_date": date(2053, 3, 1),
}


def on_flat_curve(rows, rate_pct=4, volatility_bp=90, notional=1e6):
    quotes = rights.quotes(rate_pct, volatility_bp, FLAT_DAY)
    return rights.valued(rows, quotes, FLAT_DAY, notional)[0].revaluation


def test_a_bond_far_above_the_market_is_nearly_the_bond_that_ends_on_its_first_call():
    plain = THIRTY | {"rate_pct": 11, "frequency": 2, "start_date": date(2022, 3, 15)}
    dates = {"expiry_date": date(2026, 3, 15), "maturity_date": date(2053, 3, 15)}
    short = {"type": "bond", "maturity_date": dates["expiry_date"], "volatility": None}
    found = on_flat_curve([plain | dates | BERMUDAN | {"type": "callable_bond"}, plain | short])
    assert found.values[1] - 100 < found.values[0] <= found.values[1] + 1e-6
    assert found.values[0] == pytest.approx(1_247_700, abs=150)
    assert found.dv01 == pytest.approx([324, 324], abs=1.5)


@pytest.mark.parametrize("notional", [1e6, 1e7])
def test_a_mortgage_far_above_the_market_is_repaid_in_a_month(notional):
    rows = rights.on_own_desks([MORTGAGE_2051 | {"rate_pct": 7}], notional)
    quotes = rights.quotes(1, 60, FLAT_DAY)
    tables = markets.measure(rows, quotes, FLAT_DAY, **rights.SETTINGS | {"irrbb": {"rules": "eu"}})
    assert tables["positions"]["dv01"][0] / notional == pytest.approx(8.5e-6, rel=0.01)
    gain = tables["irrbb"].filter(desk="TOTAL", scenario="parallel_down")["delta_eve"][0]
    assert gain / notional == pytest.approx(0.0017, rel=0.02)


def test_a_swaption_far_out_of_the_money_lies_between_its_best_european_and_their_sum():
    starts = [date(year, 3, 1) for year in range(2028, 2053)]
    europeans = [SWAPTION | {"expiry_date": day, "start_date": day} for day in starts]
    bermudan, *others = on_flat_curve([SWAPTION | BERMUDAN, *europeans]).values
    assert sum(others) == pytest.approx(18_556, rel=0.01)
    assert max(others) < bermudan < sum(others) / 3


def value_of_right(contract, zero_pct, volatility_bp, **terms):
    """Ours, with its book, and the curve as the slow version takes it."""
    book, _ = rights.valued([contract.row() | terms], rights.quotes(zero_pct, volatility_bp))
    return book.revaluation.prices[0], lambda years: book.market.curves[0].at(365 * years)


@pytest.mark.parametrize(
    ("seed", "most_periods"),
    [*((seed, 60) for seed in range(8)), *(in_sweep(seed, 480) for seed in range(100, 160))],
)
def test_random_contracts_agree_with_a_slow_version(seed, most_periods):
    draw = Random(seed)
    zero_pct, volatility_bp = rights.random_curve(draw), draw.choice([1, 30, 90, 140, 200])
    contract = rights.random_contract(draw, zero_pct[-2], most_periods)
    prices, curve = value_of_right(contract, zero_pct, volatility_bp)
    (value, europeans), (up, _), (down, _) = (
        right_and_europeans(contract, TODAY, lambda t, by=by: curve(t) + by, volatility_bp / 1e4)
        for by in (0, 1e-4, -1e-4)
    )
    assert prices.slopes.value[0] == pytest.approx(value, abs=1e-4, rel=1e-3)
    assert prices.slopes.first[0] == pytest.approx((down - up) / 2e-4, abs=0.02, rel=5e-3)
    assert europeans.max() - 1e-8 <= prices.slopes.value[0] <= europeans.sum() + 1e-8


@pytest.mark.parametrize(("rate_pct", "is_put"), [(7.0, False), (1.0, True)])
def test_forty_years_of_monthly_dates_agree_with_a_slow_version(rate_pct, is_put):
    contract = Contract(date(2025, 2, 20), 12, (rate_pct,) * 480, range(1, 480), "annuity", is_put)
    prices, curve = value_of_right(contract, np.linspace(6, 3, 10), 200)
    value, _ = right_and_europeans(contract, TODAY, curve, 0.02)
    assert prices.slopes.value[0] == pytest.approx(value, rel=5e-4)


@pytest.mark.parametrize("seed", range(6))
def test_without_volatility_a_right_is_used_on_its_best_date(seed):
    draw = Random(seed)
    zero_pct = np.linspace(*draw.sample([1, 7], 2), 10)
    contract = rights.random_contract(draw, zero_pct[-2])
    book, _ = rights.valued([contract.row()], rights.quotes(zero_pct, 90))
    level = book.market.levels[1]
    calm = Revaluation(
        book.ladder, book.market.with_levels({1: replace(level, values=0 * level.values)})
    )
    curve = calm.market.curves[0]
    _, europeans = right_and_europeans(contract, TODAY, lambda t: curve.at(365 * t), 0)
    assert calm.prices[0].slopes.value[0] == pytest.approx(europeans.max(), abs=1e-9)
    moves = np.zeros((3, calm.market.factors.count))
    moves[:, calm.market.factors.rates] = [[-0.003], [1e-4], [0.0065]]
    full = [book.ladder.values(rights.after(calm.market, of)) - calm.values for of in moves]
    assert calm.pnl(moves) == pytest.approx(np.array(full), rel=0.01, abs=5)
    assert not calm.vega().any() and np.isfinite(calm.delta).all()


def random_book(seed, count=12):
    draw = Random(seed)
    zero_pct = rights.random_curve(draw)
    rows = [rights.random_contract(draw, zero_pct[-2], 120).row() for _ in range(count)]
    return rows, rights.quotes(zero_pct, rights.random_volatilities(draw, 10), days=320)


@pytest.mark.parametrize("seed", range(3))
def test_the_table_gives_the_zp_of_full_revaluation(seed):
    book, given = rights.valued(*random_book(seed))
    moves = rights.monthly_moves(book.market, given, 120)
    full = np.array([book.ladder.values(rights.after(book.market, of)) for of in moves])
    full, read = full - book.revaluation.values, book.revaluation.pnl(moves)
    assert ((read - full).std(axis=0) <= 0.05 * full.std(axis=0) + 200).all()
    zp, from_table = (np.sort(of, axis=0)[3:9].mean(axis=0) for of in (full, read))
    assert from_table == pytest.approx(zp, rel=0.06, abs=300)


@pytest.mark.parametrize("seed", range(3, 6))
def test_key_rates_and_vega_are_those_of_moved_markets(seed):
    book, _ = rights.valued(*random_book(seed))
    market, delta = book.market, book.revaluation.delta

    def slope(moves):
        up, down = (book.ladder.values(rights.after(market, sign * moves)) for sign in (1, -1))
        return (up - down) / 2

    steps = np.eye(market.factors.count)
    by_rate = np.array([1e4 * slope(1e-4 * step) for step in steps[market.factors.rates]]).T
    error = np.abs(delta[:, market.factors.rates] - by_rate).max(axis=1)
    assert (error <= 0.02 * np.abs(by_rate).sum(axis=1)).all()
    of_volatility = steps[market.factors.series[1]].sum(axis=0)
    assert delta @ of_volatility == pytest.approx(100 * slope(of_volatility / 100), rel=0.01, abs=1)


def test_the_opposite_position_of_twice_the_size_has_minus_twice_the_figures():
    rows, quotes = random_book(7, 6)
    (one, _), (other, _) = (rights.figures_of(rows, quotes, of, 100) for of in (1e6, -2e6))
    for name in ("pv", "dv01", "shocks"):
        assert other[name] == pytest.approx(one[name], rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("shift", [-0.04, 0, 0.04])
def test_no_bond_is_worth_more_than_its_redemption_on_any_call_date(shift):
    first, common = date(2026, 6, 15), THIRTY | {"rate_pct": 6, "frequency": 1}
    bond = common | BERMUDAN | {"type": "callable_bond", "expiry_date": first}
    bond |= {"maturity_date": months_after(first, 468)}
    plain = common | {"type": "bond", "volatility": None}
    redeemed = [plain | {"maturity_date": months_after(first, 12 * n)} for n in range(40)]
    rows = [bond, bond | {"option_type": "put"}, *redeemed]
    book, _ = rights.valued(rows, rights.quotes(np.linspace(9, 4, 10), {"1Y": 200, "10Y": 20}))
    shifted = book.market.with_rate_shifts([TermStructure(np.zeros(1), np.array([shift]))])
    call, put, *others = book.ladder.values(shifted)
    assert 0 < call <= min(others) + 1e-6 and put >= max(others) - 1e-6


@pytest.mark.parametrize(("rate_pct", "is_put"), [(3.5, False), (11.0, False), (1.0, True)])
@pytest.mark.parametrize("kind", ["callable_bond", "loan"])
def test_exercise_dates_may_end_before_the_contract(rate_pct, is_put, kind):
    contract = Contract(date(2025, 2, 20), 4, (rate_pct,) * 120, range(8, 21), "linear", is_put)
    terms = {"type": kind, "exercise": None, "last_exercise_date": contract.day(20)}
    prices, curve = value_of_right(contract, np.linspace(2, 4, 10), 110, **terms)
    assert prices.contracts.exercises.tolist() == [13]
    value, _ = right_and_europeans(contract, TODAY, curve, 0.011)
    assert prices.slopes.value[0] == pytest.approx(value, abs=2e-5)


def test_a_swaption_whose_last_date_is_its_first_is_european():
    row = SWAPTION | {"strike_pct": 4.5, "expiry_date": date(2028, 2, 1)}
    lasts = [BERMUDAN | {"last_exercise_date": date(year, 2, 1)} for year in (2028, 2029, 2052)]
    european, one, two, most, whole = on_flat_curve(
        [row | of for of in ({}, *lasts, BERMUDAN)]
    ).values
    assert one == pytest.approx(european, rel=1e-6)
    assert european < two < most == whole


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"last_exercise_date": date(2027, 3, 1)}, "must not be before expiry_date"),
        ({"last_exercise_date": date(2030, 3, 1), "exercise": "european"}, "write bermudan"),
    ],
)
def test_a_last_date_that_contradicts_the_other_terms_is_rejected(terms, reason):
    with pytest.raises(AssertionError, match=reason):
        on_flat_curve([SWAPTION | terms])
