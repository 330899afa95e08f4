"""A class of risk factor, and a position that bears it, added from outside in this one module."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm
from workspaces import DAYS, bond_row
from zinsrisk.analytics.instruments.definition import Instrument
from zinsrisk.analytics.instruments.registry import INSTRUMENTS
from zinsrisk.analytics.market.factors.block import FactorBlock
from zinsrisk.analytics.market.factors.registry import FACTOR_BLOCKS
from zinsrisk.analytics.portfolio.payments import Payments
from zinsrisk.analytics.pricers.pricer import Pricer, Prices
from zinsrisk.schemas.columns import number
from zinsrisk.schemas.files import series_of


class EquityBlock(FactorBlock):
    folder, kind, risk_class, is_relative = "equities", "share_price", "equity", True
    quotes = series_of("Share prices", number("The closing price.", 0, 1e6, "money"))

    @classmethod
    def names(cls, parameters):
        return ["ACME"]


@dataclass(frozen=True)
class Shares(Pricer):
    units: np.ndarray

    def priced(self, market):
        return SharePrices(self, market)


class SharePrices(Prices):
    def __init__(self, shares, market):
        super().__init__(shares, market)
        self.units, [self.block] = shares.units, market.factors.numbers_of(EquityBlock)

    @property
    def values(self):
        level = self.market.levels[self.block]
        return self.units * (level.values[0] if level else np.nan)

    def pnl(self, moves, columns):
        change = np.expm1(moves[:, self.market.factors.series[self.block]])
        return change * self.by_owner(self.values, columns)


def expand(book, market):
    return Payments(pricers=[Shares(np.arange(len(book)), book.notional)])


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(INSTRUMENTS, "shares", Instrument("shares", expand, requires=()))
    FACTOR_BLOCKS.append(EquityBlock)
    yield
    FACTOR_BLOCKS.remove(EquityBlock)


def test_it_reaches_zp_the_pnl_explanation_and_the_report(workspace):
    """The synthetic price moves by 1% each day, up and down in turn."""
    prices = 50 * np.exp(0.01 * (np.arange(len(DAYS)) % 2))
    workspace.write("equities/ACME/close.csv", "date,value", *map("{},{}".format, DAYS, prices))
    workspace.settings('[zp]\nmodels = ["delta_normal"]\n[sources.default]\nmax_age_days = 7')
    workspace.positions(
        f"{DAYS[-2]},S,Shares,shares,USD,1000,,,,", bond_row("B", "Bonds", as_of=DAYS[-2])
    )
    workspace.write("limits/limits.csv", "desk,measure,limit", "TOTAL,zp_equity,10000")
    workspace.run("--date", DAYS[-2])
    workspace.run()

    today = f"as_of = '{DAYS[-1]}'"
    pv, zp = workspace.rows(f"SELECT pv, zp FROM desk_risk WHERE desk = 'Shares' AND {today}")[0]
    assert pv == pytest.approx(1000 * prices[-1])
    assert zp == pytest.approx(norm.ppf(0.95) * 0.01 * np.sqrt(21) * pv, rel=0.01)
    assert workspace.value(f"SELECT value FROM limit_history WHERE {today}") == pytest.approx(zp)

    gain = pytest.approx(1000 * (prices[-1] - prices[-2]))
    explained = (
        "SELECT pnl, other, abs(unexplained) < 1e-6 FROM pnl_explained WHERE desk = 'Shares'"
    )
    assert workspace.rows(explained) == [(gain, gain, True)]
    by_source = "SELECT pnl FROM pnl_source_history WHERE source = 'equity' AND desk = 'TOTAL'"
    assert workspace.value(by_source) == gain

    page = (workspace.path / f"reports/{DAYS[-1]}.html").read_text()
    assert all(words in page for words in ("ACME share price", ">Equity<", "ZP from equity"))
    assert (
        "ACME: -10.0%"
        in workspace("stress", "--reverse", "--desk", "Shares", "--loss", pv / 10).out
    )
    assert workspace("replay").status == 0
