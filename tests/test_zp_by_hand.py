"""The ZP that the manual works out by hand is the one that the engine gives."""

import re
import tomllib
from datetime import timedelta

import manual
import markets
import numpy as np
import pytest


def test_the_engine_gives_the_zp_that_is_worked_by_hand():
    page = manual.page("zp-by-hand")
    table = re.findall(r"\| \d+ \| \+(\d+) \| ([\d,]+) \|", page)
    moves, losses = np.array([[int(of.replace(",", "")) for of in row] for row in table]).T
    assert losses == pytest.approx(-1e6 * np.exp(-0.15) * np.expm1(-5e-4 * moves), abs=0.5)
    rates = np.zeros(300)
    for day, move in enumerate([*moves, *np.linspace(-50, 30, 119 - len(moves))], 300 - 119):
        rates[day] = rates[day - 21] + move / 100
    curve = markets.quotes("UST", markets.weekdays(300), (rates + 3 - rates[-1])[:, None])
    payment = {"type": "cashflow", "maturity_date": markets.TODAY + timedelta(1825)}
    given = tomllib.loads(
        next(block.code for block in manual.blocks(page) if block.language == "toml")
    )
    pv, zp, shortfall = markets.measure([payment], curve, **given)["desks"][
        "pv", "zp", "zp_es"
    ].row(0)
    for stated in (f"= {pv:,.0f}", f"**ZP is {zp:,.0f}**", f"**{shortfall:,.0f}**"):
        assert stated in page
