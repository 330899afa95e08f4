"""The demo's report as a head of risk reads it: on a screen, on a phone, in German and on paper."""

import re
import shutil
import subprocess
from typing import get_args

import pytest
from browser import table_rows
from playwright.sync_api import expect
from zinsrisk.analytics.parameters.products import Product
from zinsrisk.report import write_report
from zinsrisk.report.amounts import short_amount
from zinsrisk.report.language import wording_of
from zinsrisk.schemas.data_warnings import Check

SWAPS = "[id='desk-Markets/Swaps']"
LATEST = "(SELECT max(as_of) FROM desk_risk)"


def shown(amount):
    return short_amount(amount).replace("-", "−")


@pytest.fixture(scope="module")
def report(demo):
    return demo.path / "reports" / f"{demo.value(f'SELECT {LATEST}')}.html"


@pytest.fixture(scope="module")
def german(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("german")
    shutil.copy(demo.path / "history.duckdb", folder)
    settings = (demo.path / "zinsrisk.toml").read_text("utf-8")
    (folder / "zinsrisk.toml").write_text(f'language = "de"\n{settings}', "utf-8")
    return write_report(folder)[0]


def tooltip_at(page, chart, x, y):
    page.mouse.move(0, 0)
    page.wait_for_timeout(60)  # Plotly looks at the pointer every 50 ms.
    page.mouse.move(x, y)
    page.wait_for_timeout(120)
    return " ".join(chart.locator(".hoverlayer").text_content().split())


def test_a_tooltip_names_an_exception_only_on_its_date_and_a_table_lists_them(
    demo, report, open_page
):
    query = """SELECT as_of, end_date, kind, loss, forecast FROM backtest_exceptions
        WHERE desk = 'Markets/Swaps' AND measure = 'var' AND is_headline
            AND as_of >= (SELECT DISTINCT as_of FROM desk_risk ORDER BY 1 DESC LIMIT 1 OFFSET 250)
        ORDER BY as_of"""
    stored = demo.rows(query)
    page = open_page(report, fragment="#backtest-Markets/Swaps")
    rows = table_rows(page, f"{SWAPS} [data-table=exceptions]")
    assert {
        (row["Forecast on"], row["Loss on"], kind, row[f"{kind.title()} loss"], row["Forecast"])
        for row in rows
        for kind in ("hypothetical", "realised")
        if row[f"{kind.title()} loss"] != "–"
    } == {(str(a), str(b), kind, shown(loss), shown(var)) for a, b, kind, loss, var in stored}
    assert all(re.match(r"(Level|Steepness) −\d", row["What moved"]) for row in rows)

    chart = page.locator(f"{SWAPS} .chart[aria-label='Chart: VaR against P&L']")
    chart.scroll_into_view_if_needed()
    crosses = chart.locator(".scatterlayer .trace:last-child .point")
    crosses.first.wait_for()
    realised = [row for row in stored if row[2] == "realised"]
    assert crosses.count() == len(realised) > 1
    nearby = []
    for cross, (day, _, _, loss, forecast) in zip(crosses.all(), realised, strict=True):
        box = cross.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        tooltip_at(page, chart, x, y)
        expect(chart.locator(".hoverlayer")).to_have_text(
            f"{day.day} {day:%b %Y}Exception: a loss of {shown(loss)}"
            f"against a VaR of {shown(forecast)}"
        )
        nearby += [tooltip_at(page, chart, x + step, y - 12) for step in (-14, 14)]
    assert any(nearby)
    days = tuple(f"{day.day} {day:%b %Y}" for day, *_ in realised)
    assert all(text.startswith(days) for text in nearby if "Exception" in text)


def test_the_verdict_stands_above_the_exceptions_and_the_statistics(report, open_page):
    page = open_page(report, java_script_enabled=False)
    tables = page.locator(f"{SWAPS} table").evaluate_all("all => all.map(t => t.dataset.table)")
    wanted = ["changed_positions", "verdicts", "exceptions", "supervisory", "backtests"]
    assert [name for name in tables if name in wanted] == wanted
    slices = table_rows(page, "[id='desk-Treasury/Liquidity'] [data-table=slices]")
    assert any(row["Slice"] == "issuer=Utility" for row in slices)


def top_of(page, selector):
    page.wait_for_timeout(300)
    return page.locator(selector).bounding_box()["y"]


def test_reload_and_back_keep_the_place(report, open_page):
    page = open_page(report)
    page.click("[id='desk-Corporate'] > summary")
    page.wait_for_url("**#desk-Corporate")
    page.click("[data-table=desks] a:text-is('Markets/Swaps')")
    assert page.url.endswith("#desk-Markets/Swaps")
    page.click(f"{SWAPS} summary:text('Statistics')")
    statistics = f"{SWAPS} [data-table=backtests]"
    place = top_of(page, statistics)
    assert 0 < place < 900

    page.reload()
    assert top_of(page, statistics) == pytest.approx(place, abs=2)
    for link in ("#dates a", "nav a[href='#limits']", "[data-table=desks] tr:last-child a"):
        address = page.url
        page.locator(link).first.evaluate("link => link.click()")
        page.wait_for_url(lambda url, before=address: url != before)
        page.go_back()
        assert top_of(page, statistics) == pytest.approx(place, abs=2), link


def test_the_banking_book_has_its_own_gap(demo, report, open_page):
    stored = demo.rows(
        f"""SELECT bucket, banking_gap, gap FROM gap_history
        WHERE as_of = {LATEST} AND desk = 'TOTAL' AND currency = 'EUR' ORDER BY bucket_number"""
    )
    assert any(shown(own) != shown(whole) for _, own, whole in stored)
    page = open_page(report, fragment="#banking-gap")
    rows = table_rows(page, "#banking-gap table")
    assert [(row["Repricing up to"], row["Gap"]) for row in rows] == [
        (bucket, shown(own)) for bucket, own, _ in stored
    ]
    page.locator("#banking-gap .chart .barlayer .point").first.wait_for(state="attached")


@pytest.mark.parametrize("name", ["report", "index"])
def test_on_a_phone_each_cell_has_its_columns_name(report, open_page, name):
    page = open_page(report if name == "report" else report.with_name("index.html"), width=390)
    page.locator("details").evaluate_all("all => all.forEach(section => section.open = true)")
    cells = page.locator("table.cards td").evaluate_all(
        """all => all.filter(cell => cell.checkVisibility()).map(cell => [
            getComputedStyle(cell, "::before").content,
            cell.closest("table").rows[0].cells[cell.cellIndex].textContent,
            cell.getBoundingClientRect().right])"""
    )
    assert len(cells) > 500
    plain = {"Date", "Status", "Files"} if name == "index" else set()
    wrong = {(label, head) for label, head, _ in cells if label != f'"{head}: "'}
    assert wrong <= {("none", head) for head in plain}
    assert max(right for *_, right in cells) <= 390
    assert page.locator("table:not(.cards) thead:not(:visible)").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def all_texts(page):
    """Every text of a page and of its drawn charts, without the settings and the commands."""
    page.wait_for_function("() => window.Plotly")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".chart:has(svg)").count() == page.locator(".chart").count()
    return page.evaluate(
        """() => {
            document.querySelectorAll("script, style, pre, code, .hash").forEach(e => e.remove());
            const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
            const texts = [document.title];
            while (walker.nextNode()) texts.push(walker.currentNode.data);
            return texts.join("\\n");
        }"""
    )


def words_in(text):
    return set(re.findall(r"[^\W\d_]{3,}", text.lower()))


@pytest.mark.parametrize("name", ["report", "index"])
def test_nothing_stays_english_in_german(demo, report, german, open_page, name):
    """A word on both pages is in the German phrases, or else comes from the user's own files."""
    english, text = (
        all_texts(open_page(path if name == "report" else path.with_name("index.html")))
        for path in (report, german)
    )
    own = demo.rows(
        """SELECT concat_ws(' ', desk, position_id, product, currency, curve, attributes)
        FROM position_risk UNION SELECT file FROM input_files
        UNION SELECT scenario FROM stress_history UNION SELECT name FROM input_files
        UNION SELECT DISTINCT position_id FROM position_changes
        UNION SELECT concat_ws(' ', recorded_by, comment) FROM incident_log
            WHERE recorded_by <> 'zinsrisk'"""
    )
    phrases = " ".join(str([*section.values()]) for section in wording_of("de").values())
    allowed = words_in(str(own)) | words_in(re.sub(r"\{\w+\}|`.*?`", "", phrases))
    allowed |= words_in(title_of(demo)) | {"zinsrisk", "kupiec", "kupiecs"}
    assert (words_in(english) & words_in(text)) - allowed == set()
    assert re.findall(r"\b(?:May|Oct|Dec|Mar) \d{4}|\d\.\d+(?:m|k|bn|%)|\d%", text) == []
    assert re.findall(r"(?m)^\d{4}-\d\d-\d\d$", text) == []


def title_of(demo):
    return re.search(r'(?m)^title = "(.*)"', (demo.path / "zinsrisk.toml").read_text("utf-8"))[1]


def test_each_check_and_assumption_has_a_label_and_each_title_fits_a_sheet():
    for code in ("en", "de"):
        wording = wording_of(code)
        assert set(get_args(Check)) - set(wording["check"]) == set()
        assert set(Product.model_fields) - set(wording["setting"]) == set()
        on_pages_only = {"committee_limits", "earlier_incidents"}
        assert {key for key, title in wording["title"].items() if len(title) > 31} <= on_pages_only


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on PATH")
def test_each_printed_sheet_has_the_bank_the_date_and_its_number(demo, german, open_page):
    page = open_page(german)
    page.wait_for_function("() => window.Plotly")
    pdf = page.pdf(format="A4", page_ranges="1-11")
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True)
    sheets = text.stdout.decode().split("\f")[:-1]
    assert len(sheets) == 11
    footer = re.escape(f"{title_of(demo)} · Morgenbericht · 30. Sep. 2025")
    for number, sheet in enumerate(sheets, 1):
        assert re.search(rf"{footer}\s+Seite {number} / \d+\s*$", sheet), number
    headers = [sheet.split()[0] for sheet in sheets]
    of_desks = headers[headers.index("TOTAL") :]
    assert of_desks == sorted(of_desks, reverse=True) and set(of_desks) == {"TOTAL", "Corporate"}
