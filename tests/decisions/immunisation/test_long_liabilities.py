"""Immunisation and hedges beyond the last quote, against plain extrapolations."""

import numpy as np
import plain_extrapolation as plain
import pytest
from markets import TODAY, random_walk
from payments import months_after
from workspaces import DAYS, Workspace, curve_text
from zinsrisk.decisions import hedge, immunise
from zinsrisk.schemas.errors import ZinsriskError

YEARS = (1, 2, 5, 10, 15, 20)
TENORS = [f"{years}Y" for years in YEARS]
ZEROS = np.linspace(0.02, 0.028, len(YEARS))
SETTINGS = """reporting_currency = "USD"
[curves.UST]
currency = "USD"
quote = "zero"
compounding = "continuous"
"""
EXTRAPOLATION = '[curves.UST.extrapolation]\nmethod = "{}"\nufr_pct = 3.3\nlast_liquid = "20Y"\n'
BONDS = {"A": 2, "B": 12, "C": 20, "D": 50, "E": 90}
OWED = {10: 3e6, 25: 5e6, 40: 4e6, 70: 2e6}


def term(years):
    return (months_after(TODAY, 12 * years) - TODAY).days / 365


def workspace(path, more=""):
    bank = Workspace(path)
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + more)
    rates = random_walk(len(DAYS), 100 * ZEROS, tenors=TENORS)
    bank.write("curves/UST/history.csv", curve_text(DAYS, rates, TENORS))
    bank.positions(f"{TODAY},L,Life,cashflow,USD,-1e7,2085-03-12,,,")
    bank.run()
    return bank.path


@pytest.fixture(scope="module", params=["smith_wilson", "first_smoothing_point"])
def extrapolated(request, tmp_path_factory, prefect_url):
    """A workspace, and its discount factor by calendar years after a shift in points."""
    pillars = [*map(term, YEARS)]
    alpha = plain.least_alpha(pillars, ZEROS, 3.3) if request.param == "smith_wilson" else 0.11

    def discount(years, shift_pct=0):
        curve = getattr(plain, request.param)(pillars, ZEROS + shift_pct / 100, 3.3, alpha)
        return curve(term(years))

    return workspace(tmp_path_factory.mktemp("life"), EXTRAPOLATION.format(request.param)), discount


@pytest.fixture(scope="module")
def bonds(write):
    return write(*(f"{name},0,{years}Y,1" for name, years in BONDS.items()))


@pytest.fixture(scope="module")
def owed(write):
    return write(*(f"{years}Y,{x}" for years, x in OWED.items()), header="maturity_date,amount")


def worth(result, solution, discount, shift_pct):
    bought = result.holdings.filter(solution=solution)["position_id", "notional"].rows()
    return sum(notional * discount(BONDS[name], shift_pct) for name, notional in bought)


def test_the_bonds_cover_the_liabilities_when_the_liquid_rates_shift(extrapolated, bonds, owed):
    path, discount = extrapolated
    result = immunise(bonds, liabilities=owed, workspace=path)

    def surplus(shift_pct):
        due = sum(amount * discount(years, shift_pct) for years, amount in OWED.items())
        return worth(result, "full", discount, shift_pct) - due

    assert result.solutions["holds_for_any_shift"].item()
    assert surplus(0) == pytest.approx(0, abs=1)
    assert surplus(0.01) - surplus(-0.01) == pytest.approx(0, abs=0.02)
    for shift_pct, ours in result.by_shift["shift_pct", "surplus"].rows():
        assert ours == pytest.approx(surplus(shift_pct), abs=2)
        assert ours >= 0
    assert not any("beyond the last quote" in warning for warning in result.warnings)


@pytest.mark.parametrize("floor_pct", [None, 2.7])
def test_the_floor_holds_at_a_horizon_beyond_the_last_liquid_point(extrapolated, bonds, floor_pct):
    path, discount = extrapolated
    result = immunise(bonds, budget=1e6, horizon="30Y", floor_pct=floor_pct, workspace=path)
    for solution, lowest in result.solutions["solution", "lowest_end_value"].rows():
        shifts = np.linspace(-3, 3, 61)
        ends = [worth(result, solution, discount, x) / discount(30, x) for x in shifts]
        assert min(ends) >= result.figures["floor_value"] * (1 - 1e-6)
        assert min(ends) >= lowest * (1 - 1e-6)
        tabled = result.by_shift.filter(shift_pct=2)[solution].item()
        assert tabled == pytest.approx(ends[50], rel=1e-6)


def test_a_smith_wilson_curve_bounds_the_shifts(tmp_path, bonds, owed, prefect_url):
    path = workspace(tmp_path, EXTRAPOLATION.format("smith_wilson"))
    assert "up to 3 points" in immunise(bonds, liabilities=owed, workspace=path).warnings[0]
    with pytest.raises(ZinsriskError, match="gain shift must be at most 3"):
        immunise(bonds, budget=1, horizon=9, floor_pct=1, gain_shift_pct=4, workspace=path)
    Workspace.existing(path).write("curves/UST/late.csv", "date,1Y,10Y", "2025-03-13,2,2.5")
    Workspace.existing(path).run(status=3)
    with pytest.raises(ZinsriskError, match="UST has no 20Y rate on 2025-03-13"):
        immunise(bonds, liabilities=owed, workspace=path)


def test_without_extrapolation_both_commands_warn(tmp_path, write, bonds, owed, prefect_url):
    path, beyond = workspace(tmp_path), "beyond the last quote of UST, 20Y, for "
    [warning] = immunise(bonds, liabilities=owed, workspace=path).warnings
    assert beyond + "the liabilities and the bonds bought." in warning
    assert (
        immunise(write("A,0,2Y,1", "C,0,20Y,1"), budget=1, horizon=9, workspace=path).warnings == []
    )
    header = "position_id,type,currency,maturity_date,rate_pct,frequency,day_count"
    for tenor, subjects in (("20Y", "the desk."), ("50Y", "the desk and the trades.")):
        swaps = write(f"S,swap,USD,{tenor},par,1,30E/360", header=header)
        result = Workspace.existing(path)("hedge", swaps, "--by", "key-rates")
        assert beyond + subjects in " ".join((result.out + result.err).split())
        assert any(beyond in note for note in hedge(path, swaps).notes)
