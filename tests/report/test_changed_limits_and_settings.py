"""What the pages say after a limit or an assumption has been changed."""

import re
from html import unescape

import pytest
from browser import table_rows
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row

LAST = DAYS[-1]
FIRST = max(day for day in DAYS if day < LAST.replace(day=1))


def night(bank, day, *millions):
    rows = (
        f"{bond_row(f'P{n}', 'Markets/Lending', 1e6 * size, as_of=day)},banking"
        for n, size in enumerate(millions)
    )
    bank.positions(*rows, name=f"{day}.csv", header=f"{POSITION_HEADER},book")
    bank.run("--date", day)


def limits(bank, gross):
    rows = f"Markets/Lending,notional,{gross}", "TOTAL,net_notional,9990000"
    bank.write("limits/limits.csv", "desk,measure,limit", *rows)


@pytest.fixture(scope="module")
def changed(tmp_path_factory, prefect_url):
    """A limit is overwritten on the first date. By the second, the income settings are others."""
    bank = Workspace(tmp_path_factory.mktemp("changed") / "bank").with_curve()
    for gross in (5e6, 8e6):
        limits(bank, gross)
        night(bank, FIRST, 9)
    bank.settings('[income]\nbalance_sheet = "run_off"\nbase_rates = "constant"', top='title = "B"')
    night(bank, LAST, 9, 1)
    assert bank("review", 1, "approve", "--by", "CRO", "--until", LAST).status == 0
    return bank


def text_of(bank, name):
    return unescape(re.sub("<.*?>", "", (bank.path / f"reports/{name}.html").read_text("utf-8")))


def test_the_index_shows_an_open_breach_as_it_now_stands(changed, open_page):
    page = open_page(changed.path / "reports/index.html")
    rows = {r["Subject"]: r for r in table_rows(page, "#open-incidents table")}
    gross, net = rows["Gross notional"], rows["Net notional"]
    assert (gross["Latest figure"], gross["Limit"], gross["Excess"]) == ("10.0m", "8.00m", "2.00m")
    assert "changed from 5.00m to 8.00m" in gross["Cause"] and "figure was 9.00m" in gross["Cause"]
    assert "against a limit of 5.00m" in gross["Cause"]
    assert "P1 (new)" in net["Cause"] and "DV01" not in net["Cause"]
    waiting = changed.value("SELECT count(*) FROM incidents WHERE is_waiting")
    assert re.search(
        rf"{waiting} waits? for a review\s+1 breach has", page.inner_text("#headlines")
    )


def test_the_page_says_why_a_breach_has_no_cause_and_how_it_has_moved(changed):
    text = text_of(changed, LAST)
    assert "began on the first computed date" in text and "changed from 5.00m to 8.00m" in text
    assert "from 9.00m to 10.0m. zinsrisk explain Markets/Lending --measure notional" in text


def test_the_committee_is_told_which_assumptions_have_changed(changed):
    assert "change: income.balance_sheet from constant to run_off." in text_of(changed, LAST)


def test_a_superseded_run_shows_the_limit_of_its_time(changed):
    (changed.path / f"reports/{FIRST}.run-1.html").unlink()
    assert changed("report", "--run", 1).status == 0
    assert "limit was changed" not in text_of(changed, f"{FIRST}.run-1")


def test_a_date_has_the_same_status_on_the_index_as_on_its_page(workspace, open_page):
    workspace.positions(bond_row("A", "Desk"))
    workspace.write("limits/limits.csv", "desk,measure,limit", "Desk,unknown,1")
    workspace("run")
    for number in workspace.value("SELECT coalesce(list(incident_id), []) FROM incidents"):
        workspace("review", number, "acknowledge", "--by", "Control")
    workspace("report")
    [row] = table_rows(open_page(workspace.path / "reports/index.html"), "[data-table=dates]")
    page = open_page(workspace.path / f"reports/{LAST}.html")
    assert row["Status"] == page.inner_text(".answer") == "Complete, with warnings"
