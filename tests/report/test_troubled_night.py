"""Reports of nights with bad input, breaches and awkward names."""

import re
import zipfile

import polars as pl
import pytest
from browser import table_rows
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.tasks.runtime.labels import artifact_key

HTML, FORMULA, RICH = "<img src=x onerror=alert(1)>", "=1+1|*a*", "<r>a&b</r>"
TITLE = "</script><b>Bank</b>"
BEFORE, TODAY = DAYS[-2:]


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    """A clean night, then one on which a row is rejected and a limit is still breached."""
    bank = Workspace(tmp_path_factory.mktemp("troubled") / "bank").with_curve()
    bank.settings(top=f'title = "{TITLE}"')
    bank.write("limits/limits.csv", "desk,measure,limit", f"{HTML},dv01,10", f"{FORMULA},zp,1e9")
    for day, status, more in ((BEFORE, 0, []), (TODAY, 3, [("bad", FORMULA, "<i>many")])):
        rows = [(RICH, HTML, 1e6), ("b", FORMULA, 2e6), *more]
        bank.positions(*(bond_row(*row, as_of=day) for row in rows), name=f"{day}.csv")
        bank.run("--date", day, status=status)
    return bank


def page_of(workspace, day):
    return workspace.path / "reports" / f"{day}.html"


def summary_of(workspace, day):
    assert workspace("report", "--date", day).status == 0
    workbook = page_of(workspace, day).with_suffix(".xlsx")
    rows = pl.read_excel(workbook, sheet_name="Summary", has_header=False).rows()
    return dict(reversed(rows))  # "Limits" is an answer first, and a sheet's name later.


def test_trouble_stands_at_the_top_and_names_stay_text(bank, open_page):
    page = open_page(page_of(bank, TODAY))
    assert page.inner_text("h1") == TITLE
    assert page.locator(".answer").all_inner_texts()[:2] == [
        "Figures are incomplete",
        "1 of 2 in breach",
    ]
    assert page.locator("main > section").evaluate_all("all => all.map(s => s.id)")[:4] == [
        *("headlines", "attention", "limits", "incidents")
    ]
    [rejected] = table_rows(page, "[data-table=rejected]")
    assert (rejected["Line"], rejected["Desk"], rejected["Value"]) == ("4", FORMULA, "<i>many")
    assert [row["Desk"] for row in table_rows(page, "[data-table=incomplete]")] == [FORMULA]
    assert [
        (row["Status"], row["Desk"], row["Days in breach"])
        for row in table_rows(page, "[data-table=limits]")
    ] == [("Breach", HTML, "2"), ("Incomplete", FORMULA, "–")]
    assert page.locator("summary .name").all_inner_texts() == ["TOTAL", HTML, FORMULA]
    page.pdf(page_ranges="1")
    assert page.locator(".chart:has(svg)").count() == page.locator(".chart").count() > 0
    assert page.locator("img, b, r").count() == 0


def test_names_stay_text_in_the_workbook(bank):
    workbook = page_of(bank, TODAY).with_suffix(".xlsx")
    sheets = pl.read_excel(workbook, sheet_id=0)
    assert sheets["Desks"]["Desk"].to_list() == ["TOTAL", HTML, FORMULA]
    assert RICH in sheets["Largest contributors"]["Desk or position"]
    with zipfile.ZipFile(workbook) as parts:
        assert not any(re.search(rb"<f[ >]", parts.read(name)) for name in parts.namelist())


def test_the_summary_is_an_artifact_in_which_names_stay_text(bank):
    from prefect.client.orchestration import get_client
    from prefect.client.schemas.filters import ArtifactFilter

    with get_client(sync_client=True) as client:
        own = ArtifactFilter(key={"any_": [artifact_key(bank.path, "summary")]})
        texts = [of.data for of in client.read_artifacts(artifact_filter=own)]
    summary = next(text for text in texts if "=1+1" in text)
    assert "**Limits: 1 of 2 in breach**" in summary
    assert r"| =1+1\|\*a\* |" in summary
    assert not re.search(r"(?<!\\)<", summary)


def test_a_later_rejection_is_not_in_an_earlier_report(bank):
    summary = summary_of(bank, BEFORE)
    assert summary["The night"].startswith("Complete") and "reject" not in summary["The night"]
    assert "day 1 in breach" in summary["Limits"]
    assert "no earlier figure" in summary["What moved"]
    assert "Rejected input" not in summary


def test_a_date_that_is_not_stored_is_an_error(bank, tmp_path):
    result = bank("report", "--date", DAYS[-9])
    assert result.status == 1
    assert f"{DAYS[-9]} has not been computed" in result.err
    assert f"nearest date in it is {BEFORE}" in " ".join(result.err.split())
    assert not page_of(bank, DAYS[-9]).exists()
    assert "does not exist yet" in Workspace(tmp_path)("report").err


def test_a_failed_report_leaves_the_results_and_a_correction_is_flagged(workspace):
    workspace.positions(bond_row("a", "Rates", as_of=BEFORE))
    in_the_way = workspace.path / "reports"
    in_the_way.write_text("a file where the folder should be")
    assert "cannot be written" in workspace.run("--date", BEFORE).out
    assert workspace.value("SELECT zp FROM desk_risk WHERE desk = 'Rates'") > 0
    assert workspace("report").status == 1

    in_the_way.unlink()
    workspace.positions(bond_row("a", "Rates", 2e6, as_of=BEFORE), bond_row("a", "Rates"))
    workspace("run", "--date", TODAY)
    assert summary_of(workspace, BEFORE)["The night"].startswith("Figures are outdated")


def test_a_history_too_short_for_zp_still_gives_a_report(workspace):
    workspace.positions(bond_row("a", "Rates", as_of=DAYS[30]))
    workspace("run", "--date", DAYS[30])
    summary = summary_of(workspace, DAYS[30])
    assert summary["What moved"].startswith("No total ZP")
    assert "Data warnings" in summary
    assert "Key rate profile" in summary
    assert "Simulated P&L" not in summary
