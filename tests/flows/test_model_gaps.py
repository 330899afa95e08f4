"""Credit spreads and the gaps in the model, from files to summary, views and report."""

import pytest
from markets import TODAY, random_walk
from workspaces import DAYS, POSITION_HEADER, bond_row
from zinsrisk.decisions import hedge, stress, whatif

SETTINGS = """default = true
[curves.BAA]
currency = "USD"
quote = "spread"
base = "UST"
[stress.wider]
spread_bp = 100
[var]
models = ["filtered", "stressed"]
confidence = 0.98
"""
HEADER = f"{POSITION_HEADER},price,curve,book"


def row(desk, price, curve, book="banking", number="1"):
    return f"{bond_row(number, desk, maturity='10Y', as_of=DAYS[0])},{price},{curve},{book}"


def test_a_spread_is_either_moved_or_named(workspace, tmp_path):
    spreads = random_walk(len(DAYS), 1.5, 0.03, 7, ("10Y",))[:, 0].round(3)
    workspace.settings(SETTINGS).write(
        "curves/BAA/s.csv", "date,BAA", *map("{},{}".format, DAYS, spreads)
    )
    workspace.positions(row("Seen", 95, "BAA"), row("Unseen", 95, "UST", "trading"), header=HEADER)
    limits = ("TOTAL,cs01,1000,", "TOTAL,csrbb,1e6,", "TOTAL,var,1e6,stressed")
    workspace.write("limits/limits.csv", "desk,measure,limit,model", *limits)
    out = workspace.run().out
    assert "Left out of ZP and VaR\n  Unseen (value 950k" in out
    assert "TOTAL cs01" in out
    assert "Warnings" not in out
    assert workspace.rows("SELECT desk, check_name FROM warnings") == [("Unseen", "credit_spread")]
    top = (workspace.path / f"reports/{TODAY}.html").read_text().split('<section id="limits"')[0]
    assert "leave out a material risk of 1 desk" in top
    assert "no scenario moves that spread" in top

    seen = workspace.value("SELECT pnl FROM stress_history WHERE desk = 'Seen'")
    assert seen == pytest.approx(
        -100 * workspace.value("SELECT max(cs01) FROM position_risk"), rel=0.06
    )
    assert workspace.value(
        "SELECT value FROM limit_history WHERE measure = 'csrbb'"
    ) == pytest.approx(-seen)
    assert stress(workspace.path, "spread=100").desks["csrbb_pnl"][0] == pytest.approx(seen)
    assert "CSRBB" in workspace("stress", "spread=100").out
    assert workspace("replay").status == 0

    (trade := tmp_path / "trade.csv").write_text(
        f"{HEADER}\n{row('Seen', 80, 'UST', number='2')}\n"
    )
    answer = whatif(workspace.path, trade)
    assert any("no scenario moves that spread" in note for note in answer.notes)
    workspace.positions(row("Seen", 80, "UST", number="2"), name="more/trade.csv", header=HEADER)
    workspace.run()
    stored = workspace.rows("SELECT value FROM limit_history ORDER BY line")
    assert answer.limits["value_after"].to_list() == pytest.approx([of for (of,) in stored])


def test_a_hedge_under_the_stressed_model_has_the_zp_that_a_run_would_find(bank, tmp_path):
    bank.settings('[zp]\nmodels = ["stressed"]').positions(bond_row("1", "A", maturity="10Y"))
    bank.run()
    (offers := tmp_path / "offers.csv").write_text(
        f"{POSITION_HEADER}\n{bond_row('H', 'A', maturity='2Y')}\n"
    )
    found = hedge(bank.path, offers, by="key-rates", output=tmp_path / "hedge.csv")
    figures = whatif(bank.path, tmp_path / "hedge.csv").figures.filter(desk="TOTAL", measure="zp")
    assert found.zp_after == pytest.approx(figures["after"].item())
