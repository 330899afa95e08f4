"""The demo's pages show each backtest's result, each excess, and why two figures differ."""

import pytest
from browser import table_rows
from zinsrisk.report.amounts import short_amount

DAY = "2025-09-30"


@pytest.fixture(scope="module")
def report(demo):
    return demo.path / "reports" / f"{DAY}.html"


def section(desk):
    return f"[id='desk-{desk}']"


def test_a_rejected_model_is_on_the_first_screen_and_leads_the_backtests(demo, report, open_page):
    [(desk, count)] = demo.rows(
        f"""SELECT desk, exceptions FROM backtest_history
        WHERE as_of = '{DAY}' AND model = 'filtered' AND verdict LIKE 'Too many%'"""
    )
    page = open_page(report)
    assert "All positions are of 30 Sep 2025" in page.inner_text("#headlines")
    assert desk in page.inner_text("#headlines a[href='#backtests']")
    first, second, *others = table_rows(page, "#backtests table")
    assert (first["Desk"], first["ZP"]) == (desk, "Too many exceptions")
    assert first["Exceptions of ZP"].startswith(f"{count} in 250 ")
    assert (second["Desk"], second["VaR"]) == ("Markets/Dollar", "Amber")
    assert len(others) + 2 == len(table_rows(page, "[data-table=desks]"))
    index = open_page(report.with_name("index.html"))
    assert f"too many exceptions: {desk}." in index.inner_text("#headlines")
    assert "ZP backtest: Too many exceptions" in page.inner_text(f"{section(desk)} > summary")


def test_a_new_desk_gets_no_colour_and_a_missing_test_says_why(report, open_page):
    page, options = open_page(report), section("Markets/Options")
    verdicts = table_rows(page, f"{options} [data-table=verdicts]")
    assert {row["Result"] for row in verdicts} == {"Too few days"}
    [tests] = table_rows(page, f"{options} [data-table=supervisory]")
    assert (tests["Count"], tests["Desk test"]) == ("Too few days", "Not tested: no VaR at 97.5%")
    assert table_rows(page, "#desk-TOTAL [data-table=supervisory]")[0]["Count"] == "Green"


def test_the_listed_exceptions_of_zp_are_those_that_the_backtest_counts(demo, report, open_page):
    counted = demo.rows(
        f"""SELECT kind, exceptions FROM backtest_history WHERE as_of = '{DAY}' AND is_rolling
        AND desk = 'Markets/Swaps' AND measure = 'zp' AND model = 'filtered'"""
    )
    rows = table_rows(open_page(report), f"{section('Markets/Swaps')} [data-table=zp_exceptions]")
    assert dict(counted) == {
        kind: sum(row[f"{kind.title()} loss"] != "–" for row in rows)
        for kind in ("hypothetical", "realised")
    }


def test_the_index_says_by_how_much_and_links_the_rows_that_a_page_has(demo, report, open_page):
    page = open_page(report.with_name("index.html"))
    assert "Interest-rate risk potential" in page.inner_text(".glossary")
    assert page.locator(".scroll").evaluate_all(
        "all => all.every(table => table.scrollWidth <= table.clientWidth)"
    )
    breaches, exceptions = (
        table_rows(page, f"#earlier-incidents .scroll:nth-of-type({n}) table") for n in (1, 2)
    )
    query = """SELECT incident_id, max(forecast), max(excess) FROM backtest_exceptions
        WHERE incident_id NOTNULL GROUP BY 1"""
    stored = {str(n): tuple(map(short_amount, amounts)) for n, *amounts in demo.rows(query)}
    assert exceptions and all((r["VaR"], r["Excess"]) == stored[r["Incident"]] for r in exceptions)
    assert all(row["Forecast on"] < row["Loss on"] for row in exceptions)
    assert "closed automatically, not reviewed" in exceptions[-1]["Reviews"]
    [row] = (row for row in breaches if row["Desk"] == "Treasury/Liquidity")
    query = "SELECT max(value - limit_value) FROM limit_history WHERE incident_id = ?"
    assert row["Excess"] == short_amount(demo.value(query, int(row["Incident"])))
    assert [line.split()[0] for line in row["Reviews"].splitlines()] == ["Entered", "Valuation"]

    linked = page.locator("td.id a").all_inner_texts()
    html = report.read_text("utf-8")
    listed = [r["Incident"] for r in exceptions if f'id="incident-{r["Incident"]}"' in html]
    assert listed == [r["Incident"] for r in exceptions if r["Incident"] in linked]


@pytest.mark.parametrize("width", [1280, 390])
def test_a_linked_exception_lands_below_the_desks_bar(demo, report, open_page, width):
    number = demo.value(
        "SELECT max(incident_id) FROM backtest_exceptions WHERE desk = 'Markets/Swaps'"
    )
    page, swaps = open_page(report, width, f"#incident-{number}"), section("Markets/Swaps")
    bar = page.locator(f"{swaps} > summary").bounding_box()
    table = page.locator(f"{swaps} [data-table=exceptions]").bounding_box()
    assert bar["y"] + bar["height"] < table["y"] < 900
    page.click(f"{swaps} .top")
    assert page.evaluate("scrollY") < 30
    var = page.locator("[data-table=desks] th[data-column=var]").bounding_box()
    assert var["x"] + var["width"] <= width


def test_the_committee_is_told_the_size_of_each_scenario_and_of_no_absent_limit(report, open_page):
    page = open_page(report)
    text = page.inner_text("#committee")
    assert "rates_up: +100 bp; inversion: 3M +150 bp, 2Y +75 bp, 10Y −25 bp" in text
    assert "Limit on NII" not in text and "A limit bounds" not in text
    assert report.with_name(page.get_attribute("#dates a:has-text('workbook')", "href")).is_file()


def test_on_a_phone_each_desks_zp_stays_in_its_heading(report, open_page):
    page = open_page(report, 390, "#desk-Markets/Dollar")
    assert page.locator(".desk-section > summary .aside").evaluate_all(
        """all => all.every(zp =>
            zp.getBoundingClientRect().bottom <= zp.parentNode.getBoundingClientRect().bottom)"""
    )


def test_the_incident_tables_break_no_name(report, open_page):
    page = open_page(report.with_name("index.html"), 1300)
    lines = page.locator("[data-table=incidents] td.desk").evaluate_all(
        """all => all.map(cell => {
            const range = document.createRange();
            range.selectNodeContents(cell);
            return range.getClientRects().length;
        })"""
    )
    assert set(lines) == {1}


def test_a_material_gap_is_called_a_warning_as_its_incident_is(report, open_page):
    text = open_page(report).inner_text("#headlines")
    assert "Warning: ZP and VaR leave out" in text and "no data warning" not in text
