"""Sections that only some reports have: the committee's, a slice's breach, a bank's tests."""

import shutil
from pathlib import Path

from browser import table_rows
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row
from zinsrisk.report.language import amount, percent, use_language

COMMUNITY_BANK = Path(__file__).parents[2] / "docs" / "community-bank"


def test_the_committee_sees_income_and_value_against_the_limits_on_a_german_phone(
    tmp_path, prefect_url, open_page
):
    bank = Workspace.existing(shutil.copytree(COMMUNITY_BANK, tmp_path / "bank"))
    settings = bank.path / "zinsrisk.toml"
    settings.write_text(f'language = "de"\n{settings.read_text("utf-8")}', "utf-8")
    limits = "TOTAL,delta_nii,2,up_400,base", "TOTAL,stress,1e9,up_400,", "TOTAL,eve_loss,1e9,,"
    bank.write("limits/policy.csv", "desk,measure,limit,scenario,percent_of", *limits)
    bank.run()
    base, shocked = bank.rows(
        """SELECT sum(net_interest_income) FILTER (month <= 12),
            sum(net_interest_income) FILTER (month BETWEEN 13 AND 24)
        FROM income_forecast WHERE desk = 'TOTAL' AND scenario IN ('base', 'up_400')
        GROUP BY scenario ORDER BY scenario"""
    )
    eve = bank.value("SELECT eve FROM banking_risk WHERE desk = 'TOTAL'")
    loss = bank.value(
        "SELECT -pnl FROM stress_history WHERE desk = 'TOTAL' AND scenario = 'up_400'"
    )

    page = open_page(bank.path / "reports/2025-03-31.html", width=390, fragment="#committee")
    income, value = (
        table_rows(page, f"[data-table={name}_scenarios]")[-1] for name in ("income", "value")
    )
    with use_language("de"):
        for year, before, after in zip((1, 2), base, shocked, strict=True):
            assert income[f"NII, Jahr {year}"] == amount(after)
            assert income[f"Δ Jahr {year}"] == amount(after - before)
            assert income[f"Von Jahr {year}"] == percent(100 * (after / before - 1))
        assert (income["NII-Limit"], income["NII-Status"]) == (percent(2, "g"), "Überschritten")
        assert (value["EVE"], value["Vom EVE"]) == (amount(eve - loss), percent(-100 * loss / eve))
        assert (value["EVE-Limit"], value["EVE-Status"]) == (amount(1e9), "OK")
    [worst] = table_rows(page, "[data-table=committee_limits]")
    assert worst["Limit auf"] == "Größter EVE-Verlust"
    assert "Weitergabe eines Rückgangs: 70" in page.inner_text(
        "#committee [data-table=assumptions]"
    )
    badge = page.locator("[data-table=income_scenarios] .breach").bounding_box()
    assert badge["x"] + badge["width"] <= 390


def test_a_funds_breach_on_a_slice_of_a_renamed_desk(workspace, open_page):
    """Only the slice's trades are named, the old address works, and no rule for banks is shown."""
    first, breached, renamed = DAYS[-3:]
    workspace.settings(top='institution = "fund"\nattributes = ["issuer"]')
    workspace.write("limits/limits.csv", "desk,measure,limit,slice", "Old,dv01,1500,issuer=ACME")
    held = [("a", 1e6, "ACME")]
    traded = [*held, ("b", 3e6, "ACME"), ("c", 9e6, "Other")]
    for day, desk, book in (
        (first, "Old", held),
        (breached, "Old", traded),
        (renamed, "New", traded),
    ):
        rows = (f"{bond_row(name, desk, size, as_of=day)},{issuer}" for name, size, issuer in book)
        workspace.positions(*rows, name=f"{day}.csv", header=f"{POSITION_HEADER},issuer")
        if day == renamed:
            assert workspace("rename-desk", "Old", "New", "--from", day).status == 0
        workspace("run", "--date", day)

    page = open_page(workspace.path / f"reports/{renamed}.html", fragment="#desk-Old")
    assert page.inner_text("details[open]:has(> :target) > summary .name") == "New"
    assert [row["Position"] for row in table_rows(page, "[data-table=breach_trades]")] == ["b"]
    history = table_rows(page, "[data-table=breach_history]")
    assert [row["Status"] for row in history] == ["OK", "Breach", "Breach"]
    assert workspace.value(
        "SELECT count(supervisor_zone) + count(ks_distance) FROM backtest_history"
    )
    assert page.locator("#banking, #committee, [data-table=supervisory]").count() == 0
    assert not any(word in page.text_content("main") for word in ("Basel", "CRR", "IRRBB"))
