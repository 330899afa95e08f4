"""The manual's life insurer, against a plain calculation from its files."""

import csv
import re
import shlex
import shutil
from datetime import date
from math import exp, log
from pathlib import Path

import manual
import numpy as np
import plain_extrapolation as plain
import pytest
from payments import months_after
from workspaces import Workspace, zinsrisk
from zinsrisk.decisions import compare, hedge

EXAMPLE = Path(__file__).parents[2] / "docs" / "life-insurer"
PAGE = manual.page(EXAMPLE.name)
FRIDAY, YEAR_END = date(2023, 12, 29), date(2023, 12, 31)
LIQUID = (1, 2, 3, 5, 7, 10, 12, 15, 20)
PILLARS = [(months_after(FRIDAY, 12 * years) - FRIDAY).days / 365 for years in LIQUID]
SHOCK_YEARS = [*range(1, 21), 90]
UP_PCT = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
DOWN_PCT = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]


def rows_of(path):
    return [*csv.DictReader(path.read_text("utf-8").splitlines())]


QUOTES = rows_of(EXAMPLE / "inbox/curves/RFR/synthetic.csv")
HISTORY = np.log1p([[float(row[f"{years}Y"]) / 100 for years in LIQUID] for row in QUOTES])
ALPHA = plain.least_alpha(PILLARS, HISTORY[-1], 3.3)


def payments(path):
    """Years from the year end, and amount. Cash is due at once, and coupons are annual."""
    found = []
    for row in rows_of(EXAMPLE / "inbox/positions" / path):
        day, notional = date.fromisoformat(row["maturity_date"] or "2023-12-31"), row["notional"]
        found.append((day, float(notional)))
        for year in range(2024, day.year + 1) if row.get("rate_pct") else ():
            found.append((day.replace(year=year), float(notional) * float(row["rate_pct"]) / 100))
    return [((day - YEAR_END).days / 365, amount) for day, amount in found]


ASSETS, BENEFITS = payments("assets/assets.csv"), payments("liabilities/benefits.csv")


def curve(move=0.0):
    return plain.smith_wilson(PILLARS, HISTORY[-1] + move, 3.3, ALPHA)


def value(flows, discount):
    return sum(amount * discount(years) if years else amount for years, amount in flows)


def dv01(flows, shape=1.0):
    return (value(flows, curve(-1e-6 * shape)) - value(flows, curve(1e-6 * shape))) * 50


def shocked(scenario):
    base = curve()

    def discount(years):
        rate = exp(-log(base(years)) / years) - 1
        if scenario == "up":
            rate += max(np.interp(years, SHOCK_YEARS, UP_PCT) / 100 * rate, 0.01)
        else:
            rate -= np.interp(years, SHOCK_YEARS, DOWN_PCT) / 100 * max(rate, 0)
        return (1 + rate) ** -years

    return discount


def copied(path, *replacements):
    life = Workspace.existing(shutil.copytree(EXAMPLE, path / "life"))
    text = (EXAMPLE / "zinsrisk.toml").read_text("utf-8")
    for pattern, new in replacements:
        text = re.sub(pattern, new, text, flags=re.DOTALL)
    (life.path / "zinsrisk.toml").write_text(text + '[var]\nmodels = ["filtered", "historical"]\n')
    life.run()
    return life


@pytest.fixture(scope="module")
def life(tmp_path_factory, prefect_url):
    return copied(tmp_path_factory.mktemp("insurer"))


def test_the_surplus_its_ratios_and_its_dv01(life):
    assets, owed = value(ASSETS, curve()), -value(BENEFITS, curve())
    [ours] = life.rows(
        """SELECT assets, liabilities, funding_ratio_pct, hedge_ratio_pct, dv01
        FROM funding_history JOIN desk_risk USING (as_of, desk)
        WHERE desk = 'TOTAL' AND as_of = ?""",
        YEAR_END,
    )
    ratios = 100 * assets / owed, -100 * dv01(ASSETS) / dv01(BENEFITS)
    assert ours == pytest.approx((assets, owed, *ratios, dv01(ASSETS + BENEFITS)), rel=1e-6)
    by_key = life.rows("SELECT years, dv01 FROM key_rate_history WHERE desk = 'TOTAL' ORDER BY 1")
    knots, dv01s = zip(*by_key, strict=True)
    shapes = (np.interp(PILLARS, knots, unit) for unit in np.eye(len(knots)))
    assert dv01s == pytest.approx([dv01(ASSETS + BENEFITS, shape) for shape in shapes], abs=1)
    assert life.rows("FROM rejected_rows") == life.rows("FROM irrbb_history") == []


def test_historical_var(life):
    flows, now = ASSETS + BENEFITS, value(ASSETS + BENEFITS, curve())
    losses = sorted(now - value(flows, curve(move)) for move in np.diff(HISTORY, axis=0)[-500:])
    ours = life.value(
        """SELECT value FROM risk_history
        WHERE (desk, measure, model) = ('TOTAL', 'var', 'historical')"""
    )
    assert losses[-6] - 1 <= ours <= losses[-5] + 1


@pytest.mark.parametrize("scenario", ["up", "down"])
def test_solvency_shocks(life, scenario):
    assets, benefits = (value(f, shocked(scenario)) - value(f, curve()) for f in (ASSETS, BENEFITS))
    [ours] = life.rows(
        """SELECT delta_assets, delta_liabilities, delta_own_funds FROM solvency_history
        WHERE desk = 'TOTAL' AND scenario = ?""",
        scenario,
    )
    assert ours == pytest.approx((assets, -benefits, assets + benefits), abs=20)


def test_the_page_shows_what_the_commands_print(life, monkeypatch):
    monkeypatch.chdir(life.path.parent)
    shown = re.findall(r"```sh\nzinsrisk ([^\n]*)\n```\n\n```text\n(.*?)```", PAGE, re.DOTALL)
    assert len(shown) == 4
    for command, output in shown:
        assert zinsrisk(*shlex.split(command)).out == output


def test_compare_shows_what_the_rules_of_2027_would_change(life, tmp_path):
    proposal = tmp_path / "proposal.toml"
    proposal.write_text((life.path / "zinsrisk.toml").read_text().replace("2015", "2027"))
    changed = compare(life.path, proposal).figures.filter(desk="TOTAL")
    changed = changed.filter(changed["change"] != 0)
    assert set(changed["measure"]) == {"solvency.up", "solvency.down"}
    down = value(ASSETS + BENEFITS, shocked("down")) - value(ASSETS + BENEFITS, curve())
    assert changed.filter(measure="solvency.down")["stored"][-1] == pytest.approx(down, abs=20)


def test_the_booked_hedge_takes_the_surplus_dv01_to_zero(tmp_path, prefect_url):
    life = copied(tmp_path)
    proposal = hedge(life.path, EXAMPLE / "swaps.csv", by="key-rates", output=tmp_path / "h.csv")
    assert not any("beyond" in note for note in proposal.notes)
    life.write("positions/hedges/hedge.csv", (tmp_path / "h.csv").read_text())
    life.run()
    assert abs(life.value("SELECT dv01 FROM desk_risk WHERE desk = 'TOTAL'")) < 1
    assert life.value("SELECT max(abs(dv01)) FROM key_rate_history WHERE desk = 'TOTAL'") < 1
    scr = life.value("SELECT value FROM limit_history WHERE measure = 'scr_interest'")
    assert f"rises to {scr / 1e6:.1f}m" in PAGE

    # A swap is a bond, less a floater whose first coupon is fixed.
    swaps, first = [], (date(2024, 12, 31) - YEAR_END).days / 365
    for row in rows_of(tmp_path / "h.csv"):
        notional, last = float(row["notional"]), int(row["maturity_date"][:4])
        ends = [(date(year, 12, 31) - YEAR_END).days / 365 for year in range(2024, last + 1)]
        swaps += [(years, notional * float(row["rate_pct"]) / 100) for years in ends]
        swaps += [(ends[-1], notional), (first, -notional / curve()(first))]
    assert dv01(ASSETS + BENEFITS + swaps) == pytest.approx(0, abs=1)


def test_the_other_curves_on_the_page(tmp_path, prefect_url):
    flat = copied(tmp_path / "a", (r"\[curves.RFR.extrapolation\].*?\n\n", ""))
    ours = flat.value("SELECT dv01 FROM desk_risk WHERE desk = 'TOTAL'")
    assert f"seem to gain {round(-ours, -3):,.0f}" in PAGE
    later = copied(tmp_path / "b", ("smith_wilson", "first_smoothing_point"), ("2015", "2027"))
    discount = plain.first_smoothing_point(PILLARS, HISTORY[-1], 3.3, 0.11)
    surplus = later.value("SELECT pv FROM desk_risk WHERE desk = 'TOTAL'")
    assert surplus == pytest.approx(value(ASSETS + BENEFITS, discount))
    scr = later.value("SELECT value FROM limit_history WHERE measure = 'scr_interest'")
    assert f"it is {scr / 1e6:.1f}m" in PAGE


def test_another_ufr_is_a_change_of_the_model(tmp_path, prefect_url):
    life, query = copied(tmp_path), "SELECT pv FROM desk_risk WHERE desk = 'TOTAL'"
    settings = life.path / "zinsrisk.toml"
    settings.write_text(settings.read_text().replace("ufr_pct = 3.3", "ufr_pct = 3.45"))
    life.write("curves/RFR/correction.csv", "date,1Y", "2023-12-28,2.9")
    assert "curves.RFR.extrapolation.ufr_pct" in "".join(life("recompute", "--keep-settings")[1:])
    assert life.value(query) == pytest.approx(value(ASSETS + BENEFITS, curve()), rel=1e-6)
    assert life("backfill", "--from", YEAR_END, "--to", YEAR_END).status == 0
    alpha = plain.least_alpha(PILLARS, HISTORY[-1], 3.45)
    discount = plain.smith_wilson(PILLARS, HISTORY[-1], 3.45, alpha)
    assert life.value(query) == pytest.approx(value(ASSETS + BENEFITS, discount), rel=1e-6)
