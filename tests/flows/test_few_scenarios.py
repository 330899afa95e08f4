"""What the night, its limits and the decisions say when ZP or VaR is beyond its sample."""

import pytest
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.decisions import hedge, optimise, whatif
from zinsrisk.inputs.settings import load_settings
from zinsrisk.report.alerts import alerts_on
from zinsrisk.report.language import translated, use_language
from zinsrisk.schemas.errors import ZinsriskError
from zinsrisk.warehouse.store.database import open_history

SETTINGS = """
[zp]
models = ["filtered", "pca"]
confidence = 0.999
scenarios = 2000
further_confidences = [0.95]
further_horizons_days = [60]

[var]
models = ["delta_normal", "historical"]
confidence = 0.9999
"""
NO_ZP = "there is no 21-day ZP at 99.9% from filtered"
TRADE = "position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count\n"
TRADE += "N1,Rates,bond,USD,1e6,5Y,par,2,ACT/ACT ICMA\n"


@pytest.fixture(scope="module")
def night(tmp_path_factory, prefect_url):
    bank = Workspace(tmp_path_factory.mktemp("few") / "bank").with_curve().settings(SETTINGS)
    bank.positions(*(bond_row("1", "Rates", as_of=day) for day in DAYS[-2:]))
    limits = ("zp,1e9,,", "zp,1e9,,USD", "zp_rates,1e9,,", "var,1e9,historical,", "var,1e9,,")
    rows = (f"Rates,{row}" for row in (*limits, "es,1e9,historical,"))
    bank.write("limits/limits.csv", "desk,measure,limit,model,currency", *rows)
    assert bank("backfill", "--from", DAYS[-2], "--to", DAYS[-2]).status == 0
    bank.result = bank.run()
    bank.trade = bank.path / "trade.csv"
    bank.trade.write_text(TRADE)
    return bank


def test_a_limit_on_a_figure_that_is_not_given_does_not_pass(night):
    query = "SELECT status, value IS NULL FROM limit_history WHERE as_of = ? AND model"
    assert night.rows(f"{query} = 'delta_normal'", TODAY) == [("ok", False)]
    others = night.rows(f"{query} IS DISTINCT FROM 'delta_normal'", TODAY)
    assert others == [("incomplete", True)] * 5


def test_such_a_limit_is_named_in_the_summary_and_needs_attention(night):
    listed = night.result.out.split("Limits not checked, as there is no figure\n")[1]
    assert "  Rates var (historical, 1-day, 99.99%): the settings do not compute" in listed
    with open_history(night.path) as history:
        troubles = alerts_on(history, load_settings(night.path), TODAY)
    kinds = [trouble.kind for trouble in troubles if trouble.kind != "incident.opened"]
    assert kinds == ["limit.unchecked"] * 5


def test_the_summary_and_the_report_say_why_in_both_languages(night):
    assert NO_ZP in night.result.out
    assert NO_ZP in (night.path / f"reports/{TODAY}.html").read_text("utf-8")
    messages = [message for (message,) in night.rows("SELECT message FROM warnings")]
    stored = dict(night.rows("SELECT text, message_json FROM store.messages"))
    for kind in ("there is no", "fewer than five", "no contributions", "ten periods"):
        message = next(message for message in messages if kind in message)
        with use_language("de", stored):
            assert translated(message) != message


def test_only_the_figures_that_were_given_are_backtested(night):
    assert night.rows("SELECT DISTINCT model FROM backtest_history") == [("delta_normal",)]


def test_a_whatif_has_no_zp_and_says_why(night):
    answer = whatif(night.path, night.trade)
    assert answer.figures.filter(measure="zp")["before", "after"].unique().rows() == [(None, None)]
    assert answer.limits["status_after"].to_list().count("incomplete") == 5
    assert any(NO_ZP in note for note in answer.notes)


def test_only_a_hedge_that_needs_no_zp_is_proposed(night):
    found = hedge(night.path, night.trade, by="key-rates")
    assert len(found.trades) == 1 and (found.zp_before, found.zp_after) == (None, None)
    assert any(NO_ZP in note for note in found.notes)
    for decide in (hedge, optimise):
        with pytest.raises(ZinsriskError, match=NO_ZP):
            decide(night.path, night.trade, zp_limit=1e4)


def test_an_optimum_repeats_the_warning_and_is_checked_on_enough_scenarios(bank, tmp_path):
    bank.settings("[zp]\nconfidence = 0.995\nscenarios = 100").positions(bond_row("1", "Rates"))
    bank.run()
    (trade := tmp_path / "trade.csv").write_text(TRADE)
    found = optimise(bank.path, trade, zp_limit=1e5, budget=1e6)
    assert any("fewer than five" in note for note in found.notes)
    assert found.fresh_zp == pytest.approx(found.zp_after, rel=0.5)
