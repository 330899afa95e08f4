"""A workspace from `init --for insurer`, with a supervisor's yearly quotes. All is synthetic."""

import re

import pytest
from workspaces import Workspace
from zinsrisk.decisions import hedge
from zinsrisk.inputs.templates.workspace import create_workspace

pytestmark = pytest.mark.usefixtures("prefect_url", "no_reports")
DAY = "2025-03-31"


def publish(life, day, ufr_pct):
    rates = (f"{year},{2.2 + year / 50:.2f}" for year in range(1, 61))
    life.write(f"curves/RFR/{day}.csv", ",Euro", "LLP,20", f"UFR,{ufr_pct}", *rates)


@pytest.fixture
def life(tmp_path):
    create_workspace(tmp_path, "EUR", "insurer")
    life = Workspace.existing(tmp_path)
    publish(life, DAY, 3.3)
    header = "as_of,position_id,desk,type,currency,notional,maturity_date"
    life.write("positions/benefits.csv", header, "2024-12-31,A,L,cashflow,EUR,-1e8,60Y")
    swaps = (f"S{years},swap,EUR,{years}Y,par,1,30E/360" for years in (5, 10, 15, 18, 19, 20))
    header = "position_id,type,currency,maturity_date,rate_pct,frequency,day_count"
    (tmp_path / "swaps.csv").write_text("\n".join([header, *swaps, ""]))
    return life


def change(life, pattern, text):
    settings = life.path / "zinsrisk.toml"
    settings.write_text(re.sub(pattern, text, settings.read_text(), flags=re.MULTILINE))


def warnings(life, check):
    return life.rows("SELECT as_of::VARCHAR, message FROM warnings WHERE check_name = ?", check)


def hedge_notes(life):
    proposal = hedge(life.path, life.path / "swaps.csv", by="key-rates")
    return [note for note in proposal.notes if "key_rates" in note]


def test_key_rates_that_hide_the_last_slope_are_warned_of(life):
    life.write("limits/limits.csv", "desk,measure,limit,tenor", "L,dv01,1e9,20Y")
    life.run()
    assert hedge_notes(life) == warnings(life, "unused_limit") == []
    shown = life.value("SELECT max(abs(dv01)) FROM key_rate_history")
    largest = life.value("SELECT max(abs(dv01)) FROM par_rate_history")
    assert shown == pytest.approx(largest, rel=0.05)

    change(life, "^key_rates.*", "")
    life.write("limits/limits.csv", "desk,measure,limit,tenor", "L,dv01,1e9,20Y", "L,dv01,1,30Y")
    life("backfill", "--from", DAY, "--to", DAY)
    [note], [(_, warning)] = hedge_notes(life), warnings(life, "unused_limit")
    assert "key_rates lacks 19Y" in note and "19Y and 20Y" in note
    assert "line 3" in warning and "key rate 30Y" in warning


def test_another_ufr_in_the_file_is_warned_of_on_its_dates_alone(life):
    publish(life, "2025-03-28", 3.45)
    life("backfill", "--from", "2025-03-28", "--to", DAY)
    [(day, message)] = warnings(life, "curve_parameters")
    assert day == "2025-03-28" and "UFR 3.45, but zinsrisk.toml has ufr_pct = 3.3" in message
    change(life, "^ufr_pct.*", "ufr_pct = 3.45")
    life("backfill", "--from", "2025-03-28", "--to", DAY)
    assert [day for day, _ in warnings(life, "curve_parameters")] == [DAY]
