"""The scale factor is true where it is given, and the same wherever it is shown."""

import re

import fastexcel
import pytest
from release.v0_1 import bank as synthetic_bank
from release.v0_1.bank import DAYS
from workspaces import Workspace, bond_row
from zinsrisk.analytics.limits.measures import limit_measures

NEEDED = {"bucket": "1Y", "currency": "USD", "scenario": "parallel_up", "period": "year"}
FURTHER_TABLES = """[stress.wider]
spread_bp = 50
[solvency]
rules = "2015"
[benchmarks]
TOTAL = "Index"
"""
DAY, SHARE = DAYS[0], 0.4


def scaled(text, column, share):
    header, *rows = (line.split(",") for line in text.splitlines())
    for row in rows:
        row[header.index(column)] = str(share * float(row[header.index(column)]))
    return [",".join(row) for row in (header, *rows)]


def night(path, share):
    """A bank with every kind of figure, and on each measure a limit that nearly any breaches."""
    bank = Workspace(path)
    (path / "zinsrisk.toml").write_text(synthetic_bank.SETTINGS + FURTHER_TABLES)
    for name, text in synthetic_bank.markets("history", DAY.replace(year=2000), DAY).items():
        bank.write(name, text)
    [trading] = synthetic_bank.trading_book(DAY).values()
    bank.write("positions/book.csv", *scaled(trading, "notional", share))
    bank.positions(bond_row("I", "Index", as_of=DAY), name="index/all.csv")
    # With a market rate for each loan, the mismatch has its results.
    retail = synthetic_bank.RETAIL.replace("linear,\n", "linear,3\n")
    bank.write("positions/retail/all.csv", *scaled(retail, "Saldo", share))
    limits = [
        ",".join(["TOTAL", name, "0.01", *(NEEDED[p] if p in needs else "" for p in NEEDED)])
        for name, (figure, *_) in limit_measures().items()
        for needs in [{column.name for column in figure.needs}]
    ]
    bank.write("limits/limits.csv", ",".join(["desk,measure,limit", *NEEDED]), *limits)
    bank.result = bank.run()
    return bank


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    return night(tmp_path_factory.mktemp("whole"), 1)


def test_a_figure_with_a_scale_factor_is_in_proportion_to_the_book(bank, tmp_path, no_reports):
    smaller = dict(night(tmp_path, SHARE).rows("SELECT measure, value FROM limit_history"))
    rows = bank.rows("SELECT measure, value, scale_factor, status FROM limit_history")
    assert {measure for measure, *_ in rows} == set(limit_measures())
    for measure, value, factor, status in rows:
        if factor is not None:
            assert smaller[measure] == pytest.approx(SHARE * value, rel=1e-6), measure
            assert factor * abs(value) == pytest.approx(0.01), measure
        elif status == "breach" and measure != "variable_rate_risk":
            assert smaller[measure] != pytest.approx(SHARE * value, rel=1e-6), measure
    with_factor = {measure for measure, _, factor, _ in rows if factor}
    assert with_factor >= {"zp", "var", "dv01", "stress", "delta_eve", "eve_loss", "eve_loss_pct"}
    assert with_factor >= {"scr_interest", "active_dv01", "active_var"}


def test_variable_rate_risk_has_none_as_tier_1_does_not_shrink_with_the_book(workspace, no_reports):
    product = '[products.savings]\ndeposit_category = "retail_other"\ncore_pct = 50\ncore_years = 2'
    workspace.settings(f"[irrbb]\ntier1_capital = 1e6\n{product}")
    workspace.write("limits/limits.csv", "desk,measure,limit", "TOTAL,variable_rate_risk,1")
    header = "as_of,position_id,desk,type,currency,notional,rate_pct,product"
    found = []
    for notional in (-2e7, -1e7):
        workspace.positions(f"{DAY},A,Retail,non_maturity,USD,{notional},1,savings", header=header)
        workspace.run("--date", DAY)
        found += workspace.rows("SELECT value, status, scale_factor FROM limit_history")
    (whole, *check), (half, *_) = found
    assert check == ["breach", None]
    assert half != pytest.approx(whole / 2, rel=0.01)


def test_view_summary_and_report_agree_on_a_limit_on_eve(workspace):
    workspace.settings("[irrbb]\ntier1_capital = 1e6")
    workspace.positions(bond_row("A", "Bank", 2e6, "10Y", as_of=DAY))
    limits = ("TOTAL,eve_loss_pct,15", "TOTAL,modified_duration,7")
    workspace.write("limits/limits.csv", "desk,measure,limit", *limits)
    summary = workspace.run("--date", DAY).out
    (value, factor), (_, none) = workspace.rows(
        "SELECT value, scale_factor FROM limit_history WHERE status = 'breach' ORDER BY line"
    )
    assert (factor, none) == (pytest.approx(15 / value), None)
    shrinks = re.findall(r"TOTAL (\w+):.*must shrink to (\d+)%", summary)
    assert shrinks == [("eve_loss_pct", str(int(100 * factor)))]
    page = (workspace.path / f"reports/{DAY}.html").read_text("utf-8")
    assert f">{factor:.2f}<" in page.split('<section id="limits">')[1].split("</section>")[0]
    sheet = fastexcel.read_excel(workspace.path / f"reports/{DAY}.xlsx").load_sheet("Limits")
    assert sheet.to_polars()["Scale factor"].to_list() == [pytest.approx(factor), None]
