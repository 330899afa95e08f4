"""Strategies carried through synthetic curve histories."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from markets import bond, parameters, positions, quotes, random_walk
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.decisions.immunisation.basis import Basis, Horizon
from zinsrisk.analytics.decisions.immunisation.replay import Strategy, replay
from zinsrisk.analytics.holdings.preparation import prepare
from zinsrisk.analytics.market.history import MarketHistory

START = date(2015, 3, 12)
DATES = np.arange("2015-03-12", "2018-03-20", dtype="datetime64[D]")
YEARS = 1096 / 365
TENORS = [bond("1Y", "par"), bond("10Y", "par")]
DATED = [bond(date(2016, 5, 1)), bond(date(2025, 8, 15), "par")]
FLOOR = 100 * np.exp(0.035 * YEARS)
STRATEGIES = [Strategy("fall", FLOOR, -0.02), Strategy("full", FLOOR, None)]


def steps(rates_pct, bonds=TENORS, dates=DATES, rejections=None):
    history = MarketHistory(parameters(), quotes("UST", dates, rates_pct))
    book = prepare(positions(*bonds, as_of=START), parameters()).book
    start = Basis.stored(history, "UST", to_day(START))
    rejections = [] if rejections is None else rejections
    return replay(book, start, Horizon.after(start.today, 3), 100, STRATEGIES, "3M", rejections)


@pytest.mark.parametrize("bonds", [TENORS, DATED])
def test_every_strategy_earns_a_rate_that_never_moves(bonds):
    rows = steps(4, bonds)
    years = (rows["date"] - START).dt.total_days().to_numpy() / 365
    assert rows["value"].to_numpy() == pytest.approx(100 * np.exp(0.04 * years), rel=1e-12)
    assert rows["date"].max() == date(2018, 3, 12)


@pytest.mark.parametrize("jump_pct", [-3, 2, 9])
def test_the_floor_survives_a_parallel_jump(jump_pct):
    rates = 4 + jump_pct * (np.arange(len(DATES)) > 0)[:, None]
    fall, full = steps(rates).filter(stance="horizon")["value"]
    assert fall >= FLOOR and full >= 100 * np.exp(0.04 * YEARS)
    assert (fall > full) == (jump_pct < 0)


def test_a_twist_can_break_the_floor_and_then_immunisation_is_full():
    twist = np.array([0, 0, 0, 0, 0, 1, 2, 3, 3, 3])
    rows = steps(4 + twist * (np.arange(len(DATES)) > 0)[:, None]).filter(solution="fall")
    assert rows["stance"].head(2).to_list() == ["partial", "full"]
    assert rows["cushion"][1] < 0


def test_no_step_knows_a_later_curve():
    rates, known = random_walk(len(DATES), level=4, daily=0.02), 551
    assert DATES[known - 1] == np.datetime64("2016-09-12")
    whole, cut = steps(rates), steps(rates[:known], dates=DATES[:known])
    assert len(cut) == 14
    assert cut.equals(whole.filter(pl.col("date") <= date(2016, 9, 12)))


def test_a_par_bond_that_a_negative_rate_takes_off_the_offer_is_reported():
    rates = np.where(np.datetime64("2017-11-01") > DATES, 4.0, -0.5)[:, None]
    rejections = []
    rows = steps(rates, rejections=rejections)
    assert [sorted(rejection.rows) for rejection in rejections] == [[0, 1]]
    assert rows.filter(date=date(2017, 12, 12))["deposit_share"].to_list() == [1, 1]
