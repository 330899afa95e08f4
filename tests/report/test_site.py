"""The folder of reports as a site: the index, links between dates, and addresses of desks."""

import re
import shutil

import pytest
from batch.nights import RATES, write_quotes
from browser import table_rows
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.report.amounts import short_amount
from zinsrisk.report.language import long_date

NAMES = ["A/Zins ö", "A/Zins o", "A/Zins-ö", "A/Zins%20ö", "A/\"<b>'#?&", "A/Zins ö/1"]
SWAPS, STALE = "Markets/Swaps", "Old book"
BACKFILLED, FIRST, BREACHED, LAST, NEXT = DAYS[-5:]
TITLE = 'Bank "</style>" \\ Söhne'


def deliver(bank, day, *more):
    rows = [
        bond_row(f"p{n}", name.replace('"', '""').join('""'), as_of=day)
        for n, name in enumerate(NAMES)
    ]
    bank.positions(*rows, bond_row("old", SWAPS, as_of=day), *more, name=f"{day}.csv")


@pytest.fixture(scope="module")
def site(tmp_path_factory, prefect_url):
    """A backfilled date and three nights. A trade breaches a limit, and then rates jump."""
    bank = Workspace(tmp_path_factory.mktemp("site") / "bank").with_curve()
    bank.settings(top=f"title = '{TITLE}'")
    write_quotes(bank, "jump.csv", {LAST: RATES[-2] + 0.3})
    bank.write("limits/limits.csv", "desk,measure,limit", "Markets,dv01,1500", "TOTAL,zp,1e9")
    bank.positions(bond_row("s", STALE, as_of=BACKFILLED), name="other/once.csv")
    for day in (BACKFILLED, FIRST):
        deliver(bank, day)
    deliver(bank, BREACHED, bond_row("BIG-1", SWAPS, 5e6, as_of=BREACHED))
    added = bond_row("a", "0 comes first", as_of=LAST), bond_row("LATER", SWAPS, 1e5, as_of=LAST)
    deliver(bank, LAST, bond_row("BIG-1", SWAPS, 5e6, as_of=LAST), *added)
    bank("backfill", "--from", BACKFILLED, "--to", BACKFILLED)
    for day in (FIRST, BREACHED):
        bank("run", "--date", day)
    bank.breach = bank.value("SELECT incident_id FROM incidents WHERE kind = 'breach'")
    bank.sent = {path: path.read_bytes() for path in bank.path.glob("reports/2*")}
    approval = "--by", "Dr. <Chef>", "--until", NEXT, "--up-to", 9000, "--comment", "Hedge is due"
    assert bank("review", bank.breach, "approve", *approval).status == 0
    bank.index_after_review = (bank.path / "reports/index.html").read_text("utf-8")
    bank("run", "--date", LAST)
    assert bank("sign-off", FIRST, "--by", "Control").status == 0
    return bank


@pytest.fixture
def copy(site, tmp_path):
    return Workspace.existing(shutil.copytree(site.path, tmp_path / "bank"))


def page_of(bank, name):
    return bank.path / "reports" / f"{name}.html"


def dates_on(page):
    return {row["Date"]: row for row in table_rows(page, "[data-table=dates]")}


def answers(page):
    return dict(
        zip(
            *(page.locator(f".answers {tag}").all_inner_texts() for tag in ("dt", "dd")),
            strict=True,
        )
    )


def test_the_index_lists_every_date_and_links_those_with_a_page(site, open_page):
    page = open_page(page_of(site, "index"), java_script_enabled=False)
    assert page.inner_text("h1") == TITLE
    rows = dates_on(page)
    stored = site.rows("SELECT as_of, zp, var FROM desk_risk WHERE desk = 'TOTAL' ORDER BY 1 DESC")
    assert [(day, row["ZP"], row["VaR"]) for day, row in rows.items()] == [
        (str(day), short_amount(zp), short_amount(var)) for day, zp, var in stored
    ]
    assert [row["Limits in breach"] for row in rows.values()] == ["1", "1", "", ""]
    assert [row["Signed off by"] for row in rows.values()] == ["", "", "Control", ""]
    assert rows[str(BACKFILLED)]["Files"] == "no report"
    assert page.locator("td.day a").all_inner_texts() == [str(LAST), str(BREACHED), str(FIRST)]

    page.click(f"td.day a:text('{LAST}')")
    for day in (BREACHED, FIRST):
        page.click("#dates [rel=prev]")
        assert page.url == page_of(site, day).as_uri()
    assert page.locator("#dates [rel=prev]").count() == 0
    page.click("#dates a")
    assert page.url == page_of(site, "index").as_uri()


def test_the_index_draws_the_utilisation_of_each_date(site, open_page):
    chart = open_page(page_of(site, "index"), fragment="#over-time").locator(".chart").last
    chart.scroll_into_view_if_needed()
    chart.locator("svg").first.wait_for()
    traces = chart.evaluate("chart => Object.fromEntries(chart.data.map(t => [t.name, t.y]))")
    used = site.rows(
        "SELECT utilisation_pct FROM limit_history WHERE desk = 'Markets' ORDER BY as_of"
    )
    expected = pytest.approx([pct for (pct,) in used], abs=0.05)
    assert traces["Markets, DV01"] == expected and traces["Highest of all limits"] == expected
    ticks = chart.locator(".xtick").all_text_contents()
    assert ticks and not any(":" in tick for tick in ticks)


def test_a_breach_leads_to_its_history_cause_trades_and_approval(site, open_page):
    page = open_page(page_of(site, "index"))
    [row] = (r for r in table_rows(page, "#open-incidents table") if r["Type"] == "limit breach")
    assert (row["Status"], row["Since"]) == ("Approved", str(BREACHED)) and "BIG-1" in row["Cause"]
    page.click(f"#incident-{site.breach} a")
    assert page.url == f"{page_of(site, LAST).as_uri()}#incident-{site.breach}"
    said = answers(page)
    assert f"since {long_date(BREACHED)}, on 2 dates" in said["Since"]
    assert said["Cause"].startswith("Trades took")
    effect = site.value("SELECT dv01_change FROM position_changes WHERE position_id = 'BIG-1'")
    assert f"BIG-1 (new, DV01 +{short_amount(effect)})" in said["Trades"]
    assert said["Approval"] == f"Approved by Dr. <Chef> until {long_date(NEXT)} and up to 9.00k."
    assert "Hedge is due" in said["Reviews"]
    history = table_rows(page, "[data-table=breach_history]")
    assert [(day["Date"], day["Status"]) for day in history] == [
        *((str(FIRST), "OK"), (str(BREACHED), "Breach"), (str(LAST), "Breach"))
    ]
    trades = table_rows(page, "[data-table=breach_trades]")
    assert [trade["Position"] for trade in trades] == ["BIG-1", "LATER"]
    for link in ("#headlines a:has-text('in breach')", "[data-table=limits] a:has(.breach)"):
        assert page.get_attribute(link, "href") == f"#incident-{site.breach}"


def test_reviews_and_later_nights_update_the_index_and_no_page(site, open_page):
    assert "Hedge is due" in site.index_after_review
    assert all(path.read_bytes() == sent for path, sent in site.sent.items())
    assert answers(open_page(page_of(site, BREACHED)))["Approval"].startswith("Not approved")


def test_a_page_mailed_alone_explains_the_exception_and_names_carried_positions(
    site, open_page, tmp_path
):
    page = open_page(shutil.copyfile(page_of(site, LAST), tmp_path / "attachment.html"), width=390)
    assert f"carried forward: {STALE} ({long_date(BACKFILLED)})" in page.inner_text("#headlines")
    page.click("#headlines a:has-text('exceeded VaR')")
    [row] = (r for r in table_rows(page, "#new-exceptions table") if r["Desk"] == SWAPS)
    [(loss, forecast)] = site.rows(
        """SELECT loss, forecast FROM backtest_exceptions
        WHERE desk = ? AND end_date = ? AND kind = 'realised' AND is_headline""",
        *(SWAPS, LAST),
    )
    assert (row["Realised loss"], row["Forecast"]) == (short_amount(loss), short_amount(forecast))
    assert row["What moved"].startswith("Level −") and "positions: BIG-1 −" in row["What moved"]
    assert re.search(r"key rates: UST \w+ −\S+ \(rate moved \+\d+\.\d bp\)", row["What moved"])


def test_a_new_exception_is_listed_once_and_shows_its_reviewers_cause(copy, open_page):
    query = "SELECT incident_id FROM incidents WHERE kind = 'exception' AND desk = ?"
    number = copy.value(query, SWAPS)
    page = open_page(page_of(copy, LAST))
    assert page.locator(f"#incidents td.id:text-is('{number}')").count() == 1
    assert page.locator(f"#incidents a[href='#incident-{number}']").count() == 0

    assert copy("review", number, "close", "--by", "Control", "--cause", "<Rate> hike").status == 0
    assert copy("report").status == 0
    rows = table_rows(open_page(page_of(copy, LAST)), "#new-exceptions table")
    [moved] = (row["What moved"] for row in rows if row["Desk"] == SWAPS)
    assert moved.startswith("Level −") and moved.endswith("The reviewer's cause: <Rate> hike")


def test_an_exception_without_a_breach_is_not_shown_in_green(copy, open_page):
    copy.write("limits/limits.csv", "desk,measure,limit", "Markets,dv01,1e9")
    copy("run", "--date", LAST)
    headline = open_page(page_of(copy, LAST)).locator(".headline:has-text('exceeded VaR')")
    assert "No breach" in headline.inner_text()
    assert headline.get_attribute("class") == "headline doubt"


def test_a_closed_trade_behind_a_breach_has_its_last_terms(copy, open_page):
    write_quotes(copy, "next.csv", {NEXT: RATES[-2] + 0.3})
    kept = bond_row("BIG-1", SWAPS, 5e6, as_of=NEXT), bond_row("a", "0 comes first", as_of=NEXT)
    deliver(copy, NEXT, *kept)
    copy("run", "--date", NEXT)
    trades = table_rows(open_page(page_of(copy, NEXT)), "[data-table=breach_trades]")
    [closed] = (trade for trade in trades if trade["Change"] == "closed")
    assert (closed["Position"], closed["Type"], closed["Notional"]) == ("LATER", "bond", "100k")


def test_a_desk_keeps_its_address_when_a_desk_is_added(site, open_page):
    before = open_page(page_of(site, BREACHED))
    links = before.locator("[data-table=desks] a").evaluate_all(
        "all => all.map(link => [link.textContent, link.hash])"
    )
    assert set(NAMES) <= {name for name, _ in links}
    after = open_page(page_of(site, LAST))
    for name, fragment in links:
        after.goto("about:blank")
        after.goto(page_of(site, LAST).as_uri() + fragment)
        assert after.inner_text("details[open]:target > summary .name") == name
        after.complaints.clear()
    ids = after.locator("[id]").evaluate_all("all => all.map(element => element.id)")
    assert len(ids) == len(set(ids))
    inner = after.locator("a[href^='#']").evaluate_all("all => all.map(a => a.hash.slice(1))")
    assert set(inner) <= set(ids)


def test_a_page_is_not_rewritten_when_an_earlier_page_appears(copy, open_page):
    assert copy("report", "--date", FIRST).status == 0  # It now shows its sign-off.
    before = {
        path.name: path.stat().st_mtime_ns for path in copy.path.glob(f"reports/{FIRST}*.html")
    }
    assert (
        copy("report", "--date", BACKFILLED).status == copy("report", "--date", FIRST).status == 0
    )
    assert before == {
        path.name: path.stat().st_mtime_ns for path in copy.path.glob(f"reports/{FIRST}*.html")
    }
    rows = dates_on(open_page(page_of(copy, "index")))
    assert rows[str(BACKFILLED)]["Files"] == "Workbook"
    assert rows[str(FIRST)]["Files"] == "Workbook Earlier page of the current run"


def test_a_withheld_night_is_on_the_index_until_one_succeeds(copy, open_page):
    copy.settings('[checks]\nfatal = ["spike"]')
    write_quotes(copy, "wrong.csv", {NEXT: RATES[-1] + 3})
    copy.run("--date", NEXT, status=1)
    reason = copy.value("SELECT min(message) FROM warnings WHERE stopped_run")
    withheld = shutil.copyfile(page_of(copy, "index"), page_of(copy, "withheld"))
    write_quotes(copy, "right.csv", {NEXT: RATES[-2] + 0.31})
    copy("run", "--date", NEXT)

    page = open_page(withheld)
    assert dates_on(page)[str(NEXT)]["Status"] == f"Withheld by a check {reason}"
    assert "ended with an error" in page.inner_text("#failure")
    assert page.get_attribute("#headlines a", "href") == f"{LAST}.html"
    page = open_page(page_of(copy, "index"))
    assert page.locator("#failure").count() == 0 and dates_on(page)[str(NEXT)]["ZP"] != "–"


def test_a_night_that_cannot_read_its_settings_is_on_the_index(copy, open_page):
    (copy.path / "zinsrisk.toml").write_text("reporting_currency = <b>")
    assert copy("run").status == 1
    assert "zinsrisk.toml" in open_page(page_of(copy, "index")).inner_text("#failure pre")


def test_a_corrected_date_is_outdated_and_then_keeps_its_earlier_page(copy, open_page):
    deliver(copy, BREACHED, bond_row("BIG-1", SWAPS, 4e6, as_of=BREACHED))
    copy("run", "--date", LAST)
    outdated = shutil.copyfile(page_of(copy, "index"), page_of(copy, "outdated"))
    copy("recompute")
    assert dates_on(open_page(outdated))[str(BREACHED)]["Status"] == "Outdated"
    page = open_page(page_of(copy, "index"))
    assert dates_on(page)[str(BREACHED)]["Status"] != "Outdated"
    page.click(f"#date-{BREACHED} a:has-text('run 3')")
    assert "Run 3 (" in page.inner_text("#sources")


def test_an_index_that_cannot_be_written_costs_the_night_nothing(copy, caplog):
    page_of(copy, "index").unlink()
    page_of(copy, "index").mkdir()
    result = copy("run", "--date", NEXT)
    assert result.status in (0, 3) and page_of(copy, NEXT).is_file()
    assert "index.html is out of date" in result.err + caplog.text
    assert not list(copy.path.glob("reports/.*"))


def test_desks_beyond_the_size_limit_keep_their_row_and_their_address(copy, open_page, monkeypatch):
    monkeypatch.setattr("zinsrisk.report.page.DESK_SECTION_BYTES", 30_000)
    copy("report")
    page = open_page(page_of(copy, LAST))
    sections = page.locator(".desk-section > summary .name").all_inner_texts()
    desks = copy.value("SELECT count(*) FROM desk_risk WHERE as_of = ?", LAST)
    assert {"TOTAL", "Markets"} <= set(sections) and len(sections) < desks
    assert re.search(
        rf"only {len(sections)} of the {desks} desks.*workbook", page.inner_text("#desks-left-out")
    )
    assert page.locator("tr[id^=desk-], details[id^=desk-]").count() == desks
