"""A core-banking export, loaded by the settings of the manual's example."""

import lzma
import re
import shutil
from pathlib import Path

import fastexcel
import polars as pl
import pytest
from batch.nights import assert_alike, every_view
from workspaces import Workspace
from zinsrisk.decisions import cashflows, hedge, whatif
from zinsrisk.report.language import wording_of

EXAMPLE = Path(__file__).parents[2] / "docs" / "savings-bank"
CURVE = (EXAMPLE / "inbox/curves/BUND/synthetic.csv").read_text().splitlines()


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    bank = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("bank") / "bank"))
    bank.run()
    return bank


def test_the_example_is_the_manuals_and_rejects_nothing(bank):
    settings = (EXAMPLE / "zinsrisk.toml").read_text("utf-8")
    assert len(settings.splitlines()) < 80
    assert bank.value("SELECT count(*) FROM rejected_rows") == 0
    assert bank.value("SELECT DISTINCT shocks_bp FROM outlier_history") == "EUR 200/250/100 (eu)"
    income = "SELECT net_interest_income FROM income_source_history WHERE desk = 'Förderrefi'"
    assert bank.value(income) == pytest.approx(-670_000)


def test_a_book_in_blocks_and_parts_has_the_same_figures(bank, tmp_path, monkeypatch, no_reports):
    monkeypatch.setattr("zinsrisk.warehouse.inputs.positions.BLOCK_POSITIONS", 20)
    monkeypatch.setattr("zinsrisk.analytics.portfolio.parts.PART_POSITIONS", 8)
    split = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path / "bank"))
    split.run()
    assert bank.value("SELECT count(*) FROM position_risk") > 40
    assert_alike(every_view(split), every_view(bank))


def test_the_whole_export_has_the_figures_of_a_separate_calculation(
    tmp_path, prefect_url, real_data, no_reports
):
    bank = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path / "bank"))
    whole = lzma.decompress(
        (Path(__file__).parent / "savings-bank" / "Bestand.csv.xz").read_bytes()
    )
    (bank.path / "inbox/positions/core/Bestand.csv").write_bytes(whole)
    shutil.rmtree(bank.path / "inbox/curves/BUND")
    shutil.copytree(real_data / "euro/bundesbank-svensson", bank.path / "inbox/curves/BUND")
    text = (
        (EXAMPLE / "zinsrisk.toml").read_text("utf-8").replace('Bereich = "desk"', 'Bereich = ""')
    )
    # A desk for each product, and no volatility for the borrowers' rights.
    text = re.sub(
        "\nvolatility = .*",
        """
desk = "Produktart"
volatility = "CASE WHEN Zinsuntergrenze NOTNULL OR Kurs NOTNULL THEN 'EUR' END\"""",
        text,
    )
    (bank.path / "zinsrisk.toml").write_text(text, "utf-8")
    bank.run("--date", "2022-03-31")
    sides = (
        "SELECT count(*), sum(greatest(notional, 0)), sum(least(notional, 0)) FROM "
        "position_risk WHERE product NOTNULL"
    )
    assert bank.rows(sides)[0] == pytest.approx(
        (4081, 1_928_677_477.37, -1_941_030_437.54), abs=0.01
    )
    query = """SELECT pv, dv01, delta_eve FROM desk_risk JOIN irrbb_history USING (desk)
        WHERE desk = ? AND scenario = 'parallel_up'"""
    assert bank.rows(query, "Annuitätendarlehen")[0] == pytest.approx(
        (1_172_626_173, 798_965, -145_435_599), rel=1e-3
    )
    [(pv, *risk)] = bank.rows(query, "Forward-Darlehen")
    assert pv == pytest.approx(2_123_414, abs=30_000) and risk == pytest.approx(
        [27_536, -4_845_601], rel=1e-3
    )
    gap = bank.value(
        "SELECT message FROM model_gaps WHERE kind = 'unvalued_option' AND desk = 'TOTAL'"
    )
    assert gap.endswith("and 1,383 more")


def test_each_positions_payments_add_up_to_its_value(bank):
    sums = (
        cashflows(bank.path, desk="TOTAL")
        .payments.group_by("desk", "position_id")
        .agg(pl.sum("pv"))
    )
    stored = {
        (desk, name): pv
        for desk, name, pv in bank.rows("SELECT desk, position_id, pv FROM position_risk")
    }
    assert {(desk, name): pv for desk, name, pv in sums.rows()} == pytest.approx(stored, abs=1e-5)


def test_cashflows_shows_terms_and_payments_and_helps_with_a_wrong_id(bank):
    shown = bank("cashflows", "0006000000")
    assert "instalment: 1,352.68" in shown.out and "494,299.7" in shown.out
    assert bank("cashflows", "--desk", "Treasury", "--format", "csv").out.startswith(
        "desk,position_id,date,"
    )
    assert "did you mean 0006000000?" in bank("cashflows", "6000000").err
    assert bank("cashflows").status == 2


def test_a_hedge_brings_the_loss_of_value_down_to_its_limit(bank, tmp_path, no_reports):
    swaps, trades = tmp_path / "swaps.csv", tmp_path / "hedge.csv"
    rows = (f"S{years},swap,EUR,{years}Y,par,1,30E/360,0.5" for years in (2, 5, 10, 20))
    swaps.write_text(
        "\n".join(
            ["position_id,type,currency,maturity_date,rate_pct,frequency,day_count,cost_bp", *rows]
        )
    )
    before = bank.value("SELECT eve_loss FROM banking_risk WHERE desk = 'TOTAL'")
    limit = round(before / 2)
    found = hedge(bank.path, swaps, eve_limit=limit, output=trades)
    assert (found.eve_loss_before, found.eve_loss_after) == pytest.approx((before, limit), rel=1e-5)
    limited = Workspace.existing(shutil.copytree(bank.path, tmp_path / "limited"))
    limited.write("limits/eve.csv", "desk,measure,limit", f"TOTAL,eve_loss,{limit}")
    limited.run("--date", "2022-03-31")
    assert whatif(limited.path, trades).limits["value_after"][0] == pytest.approx(
        found.eve_loss_after
    )
    refused = bank("hedge", swaps, "--eve-limit", limit, "--max-cost", 1)
    assert refused.status == 1 and "EVE limit" in refused.err


def test_the_workbook_has_the_positions_and_the_disclosure_table(bank):
    workbook = fastexcel.read_excel(bank.path / "reports/2022-03-31.xlsx")
    positions, disclosed = (
        workbook.load_sheet(name).to_polars() for name in ("Positions", "EU IRRBB1")
    )
    assert len(positions) == bank.value("SELECT count(*) FROM position_risk")
    assert "0006000000" in positions["Position"]
    changes = dict(bank.rows("SELECT scenario, delta_eve FROM irrbb_history WHERE desk = 'TOTAL'"))
    expected = [changes[name] for name in ("parallel_up", "parallel_down")]
    assert disclosed[:2, 2].to_list() == pytest.approx([min(of, of / 2) for of in expected])
    mean, longest, core_mean, core_longest = disclosed["Years"][-4:]
    assert 0 < mean <= core_mean < core_longest == longest == 10


def test_the_report_is_german_on_request(bank, tmp_path):
    german = Workspace.existing(shutil.copytree(bank.path, tmp_path / "german"))
    (german.path / "zinsrisk.toml").write_text(
        'language = "de"\n' + (EXAMPLE / "zinsrisk.toml").read_text("utf-8"), "utf-8"
    )
    assert german("report").status == 0
    page = (german.path / "reports/2022-03-31.html").read_text("utf-8")
    text = re.sub(r"(?s)<(script|style|pre).*?</\1>|<[^>]*>", " ", page)
    assert "Donnerstag, 31. März 2022" in text and re.search(r"\d,\d+\sMio\.", text)
    assert re.findall(r".{30}\b(?:the|and|of|is|are|with)\b.{30}", text) == []
    assert (german.path / "reports/2022-03-31.run-1.xlsx").exists()
    assert (
        "Zinsbindungsbilanz"
        in fastexcel.read_excel(german.path / "reports/2022-03-31.xlsx").sheet_names
    )


def test_the_languages_have_the_same_keys():
    english, german = (
        {(n, key) for n, of in wording_of(code).items() for key in of} for code in ("en", "de")
    )
    assert english == german


def test_the_borrowers_rights_cost_value_and_most_when_rates_fall(bank, tmp_path, no_reports):
    without = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path / "without"))
    text = (EXAMPLE / "zinsrisk.toml").read_text("utf-8")
    (without.path / "zinsrisk.toml").write_text(
        text.replace('"Kündbar ab" IS NOT NULL', "Kurs IS NOT NULL"), "utf-8"
    )
    without.run()
    query = """SELECT any_value(pv), any_value(delta_eve) FILTER (scenario = 'parallel_down'),
        (SELECT count(*) FROM model_gaps WHERE kind = 'unvalued_option')
        FROM desk_risk JOIN irrbb_history USING (desk) WHERE desk = 'Kunde/Baufi'"""
    [(pv, gain, gaps)], [(plain_pv, plain_gain, plain_gaps)] = bank.rows(query), without.rows(query)
    assert pv < plain_pv and gain < 0.95 * plain_gain and gaps == 0 < plain_gaps


def test_a_backfill_gives_a_desk_of_own_funds_its_value_of_zero(bank, tmp_path, no_reports):
    again = Workspace.existing(shutil.copytree(bank.path, tmp_path / "again"))
    later = [line.replace("2022-03-31", "2022-04-01") for line in CURVE if "2022-03-31" in line]
    again.write("curves/BUND/later.csv", CURVE[0], *later)
    assert (
        again("backfill", "--force", "--from", "2022-03-31", "--to", "2022-04-01").status == 3
    )  # Old positions.
    query = "SELECT pv FROM desk_risk WHERE desk = 'Eigenmittel' AND is_complete"
    assert again.rows(query) == [(0,)]
