"""The manual's bond fund, against a plain calculation from its files."""

import csv
import re
import shlex
import shutil
from datetime import date
from pathlib import Path

import fastexcel
import manual
import numpy as np
import pytest
from batch.nights import assert_alike, copy_of, every_view
from workspaces import Workspace, zinsrisk

EXAMPLE, TODAY = Path(__file__).parents[2] / "docs" / "bond-fund", date(2025, 3, 12)
HEADER, *QUOTES = csv.reader((EXAMPLE / "inbox/curves/EUR/synthetic.csv").read_text().splitlines())
RATES = np.array([row[1:] for row in QUOTES], dtype=float) / 100
ENDS = [date(2025, 9, 12), *(TODAY.replace(year=2025 + int(tenor[:-1])) for tenor in HEADER[2:])]
PILLARS = [(end - TODAY).days / 365 for end in ENDS]


def payments(file):
    """Years and amount of each payment. Coupons are annual, and cash is due today."""
    for row in csv.DictReader((EXAMPLE / "inbox/positions" / file).read_text().splitlines()):
        if row["type"] == "cash":
            yield 0, float(row["notional"])
            continue
        end, notional = date.fromisoformat(row["maturity_date"]), float(row["notional"])
        yield (end - TODAY).days / 365, notional
        for year in range(TODAY.year, end.year + 1):
            yield (
                (end.replace(year=year) - TODAY).days / 365,
                notional * float(row["rate_pct"]) / 100,
            )


FUND, INDEX = [*payments("fund/holdings.csv")], [*payments("index/constituents.csv")]


def value(flows, move=0.0):
    years, amounts = np.array(flows).T
    return amounts @ np.exp(-years * np.interp(years, PILLARS, RATES[-1] + move))


def dv01(flows):
    return (value(flows, -1e-6) - value(flows, 1e-6)) * 50


def pnl(flows, days):
    moves = (RATES[days:] - RATES[:-days])[-500:]
    return np.array([value(flows, move) - value(flows) for move in moves])


def var(gains):
    return np.quantile(-gains, 0.99, method="weibull")


@pytest.fixture(scope="module")
def fund(tmp_path_factory, prefect_url):
    fund = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("fund") / "fund"))
    fund.out = fund.run().out
    return fund


def test_its_figures_are_those_of_a_plain_calculation(fund):
    scale = value(FUND) / value(INDEX)
    active, active_dv01 = pnl(FUND, 1) - scale * pnl(INDEX, 1), dv01(FUND) - scale * dv01(INDEX)
    duration = active_dv01 / value(FUND) * 1e4
    tracking_error = 100 * active.std(ddof=1) * 250**0.5 / value(FUND)

    def var_ratio(days):
        return var(pnl(FUND, days)) / (scale * var(pnl(INDEX, days)))

    for desk, flows in (("TOTAL", FUND), ("Fund", FUND), ("Index/Government", INDEX)):
        [row] = fund.rows("SELECT pv, dv01, var FROM desk_risk WHERE desk = ?", desk)
        assert row == pytest.approx((value(flows), dv01(flows), var(pnl(flows, 1))), rel=1e-6)
    [row] = fund.rows(
        """SELECT active_dv01, active_duration, tracking_error_pct, active_var, var_ratio
        FROM relative_risk"""
    )
    expected = active_dv01, duration, tracking_error, var(active), var_ratio(1)
    assert row == pytest.approx(expected, rel=1e-6)
    limits = 100 * var(pnl(FUND, 20)) / value(FUND), var_ratio(20), duration, tracking_error
    assert fund.value("SELECT list(value ORDER BY line) FROM limit_history") == pytest.approx(
        limits, rel=1e-6
    )
    assert fund.rows("FROM warnings") == []


def test_the_page_shows_what_its_commands_print(fund, monkeypatch):
    monkeypatch.chdir(fund.path.parent)
    page = manual.page(EXAMPLE.name)
    examples = re.findall(r"(?s)\nzinsrisk ([^\n]*)\n```\n\n```text\n(.*?)```", page)
    assert len(examples) == 3
    for command, shown in examples:
        assert shown in (
            fund.out if command.startswith("run") else zinsrisk(*shlex.split(command)).out
        )


def sections(workspace):
    page = (workspace.path / f"reports/{TODAY}.html").read_text("utf-8")
    workbook = fastexcel.read_excel(workspace.path / f"reports/{TODAY}.xlsx")
    return set(re.findall(r'data-table="(\w+)"', page)), workbook, page


def test_a_funds_report_has_relative_risk_and_no_banking_book(fund):
    tables, workbook, page = sections(fund)
    assert "relative_risk" in tables and "benchmark, not in TOTAL" in page
    assert not tables & {"banking", "irrbb", "irrbb_rules", "outliers", "funding", "solvency"}
    assert not [name for name in workbook.sheet_names if re.search("IRRBB|Banking", name)]
    assert "CSRBB" not in str(workbook.load_sheet("Stress scenarios").to_polars().columns)
    sheet = workbook.load_sheet("Relative risk").to_polars()
    assert sheet["VaR ratio"][0] == pytest.approx(fund.value("SELECT var_ratio FROM relative_risk"))


def with_liabilities(fund, name, top):
    insurer = copy_of(fund, name)
    settings = (EXAMPLE / "zinsrisk.toml").read_text().replace('institution = "fund"', top)
    (insurer.path / "zinsrisk.toml").write_text(
        settings + '[solvency]\nrules = "2027"\nup_pct.5Y = 50\n'
    )
    header = "as_of,position_id,desk,type,currency,notional,maturity_date"
    insurer.positions(f"{TODAY},L,Pensions,cashflow,EUR,-1.2e8,2040-06-30", header=header)
    insurer.out = insurer.run("--date", TODAY).out
    return insurer


def test_with_liabilities_the_german_report_has_funding_and_solvency(fund):
    insurer = with_liabilities(fund, "insurer", 'language = "de"')
    tables, workbook, page = sections(insurer)
    assert {"funding", "solvency"} <= tables and "banking" not in tables
    assert "nicht mit dem Amtsblatt abgeglichen" in page and "Faktoren: up_pct" in page
    ratio = 100 * value(FUND) / value([((date(2040, 6, 30) - TODAY).days / 365, 1.2e8)])
    assert f"Funding ratio {ratio:.1f}%" in insurer.out
    sheet = workbook.load_sheet("Bedeckung").to_polars()
    assert sheet["Bereich", "Deckungsgrad (%)"].rows() == [("TOTAL", pytest.approx(ratio))]
    sheet = workbook.load_sheet("Solvency-II-Schocks").to_polars()
    worst = insurer.value("SELECT -min(delta_own_funds) FROM solvency_history WHERE desk = 'TOTAL'")
    assert sheet.filter(Bereich="TOTAL")["SCR (EUR)"].to_list() == [None, pytest.approx(worst)]
    assert "Index/Government" not in sheet["Bereich"]


def test_a_banks_report_keeps_its_banking_book_and_has_no_funding(fund):
    tables, *_ = sections(with_liabilities(fund, "bank", 'institution = "bank"'))
    assert {"banking", "relative_risk"} <= tables and "funding" not in tables


def test_an_incomplete_benchmark_is_not_said_to_spoil_total(fund):
    broken = copy_of(fund, "broken")
    header = "as_of,position_id,desk,type,currency,notional"
    broken.positions(f"{TODAY},X,Index/Government,cash,EUR,many", header=header)
    broken.run("--date", TODAY, status=3)
    page = sections(broken)[2]
    assert "TOTAL is complete." in page and "its benchmark Index/Government is incomplete" in page


def test_a_book_in_blocks_and_parts_has_the_same_figures(fund, monkeypatch, no_reports):
    whole = with_liabilities(fund, "whole", "")
    monkeypatch.setattr("zinsrisk.warehouse.inputs.positions.BLOCK_POSITIONS", 5)
    monkeypatch.setattr("zinsrisk.analytics.portfolio.parts.PART_POSITIONS", 2)
    assert_alike(every_view(with_liabilities(fund, "parts", "")), every_view(whole))
