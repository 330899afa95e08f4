"""The demo's report in a browser and in a spreadsheet reader, against the views."""

import html
import json
import re
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import polars as pl
import pytest
from browser import table_rows
from workspaces import Workspace

SIZES = {"": 1, "k": 1e3, "m": 1e6, "bn": 1e9}
LATEST = "(SELECT max(as_of) FROM desk_risk)"


def number(text):
    digits, unit = re.fullmatch(r"([-+\d.,]+)(\w*)", text.replace("−", "-")).groups()
    return float(digits.replace(",", "")) * SIZES[unit]


def three_digits(value):
    return pytest.approx(value, rel=0.005, abs=0.005)


@pytest.fixture(scope="module")
def report(demo):
    """As the night wrote it."""
    return demo.path / "reports" / f"{demo.value(f'SELECT {LATEST}')}.html"


def drawn_chart(page, title):
    """TOTAL's chart with this title."""
    chart = page.locator(f"#desk-TOTAL .chart[aria-label='Chart: {title}']")
    chart.scroll_into_view_if_needed()
    chart.locator("svg").first.wait_for()
    return chart


def traces_of(chart):
    """By name, as {x: y}, with amounts scaled back by the unit on the axis."""
    traces, title = chart.evaluate("chart => [chart.data, chart.layout.yaxis.title.text]")
    size = SIZES[re.search(r"EUR ?(bn|m|k|)", title)[1]]
    return {
        html.unescape(trace["name"]): {
            x: y * size for x, y in zip(trace["x"], trace["y"], strict=True) if y is not None
        }
        for trace in traces
    }


def four_digits(rows):
    values = {str(key): value for key, value in rows}
    return pytest.approx(values, abs=6e-4 * max(map(abs, values.values())))


def test_tables_equal_the_views_without_any_script(demo, report, open_page):
    page = open_page(report, java_script_enabled=False)
    assert "synthetic" in page.inner_text("h1").lower()
    desks = {row["Desk"]: row for row in table_rows(page, "[data-table=desks]")}
    changes = demo.rows(
        f"""SELECT desk, measure, value, change, position_change, market_change
        FROM desk_changes WHERE as_of = {LATEST}"""
    )
    assert set(desks) == {desk for desk, *_ in changes}
    for desk, measure, value, *moves in changes:
        assert number(desks[desk][measure]) == three_digits(value)
        if measure in ("zp", "var"):
            parts = ("change", "position_change", "market_change")
            assert [number(desks[desk][f"{measure}_{p}"]) for p in parts] == three_digits(moves)

    limits = demo.rows(
        f"""SELECT desk, status, utilisation_pct, value FROM limit_history WHERE as_of = {LATEST}
        ORDER BY utilisation_pct DESC LIMIT 8"""
    )
    shown = table_rows(page, "[data-table=limits]")[:8]
    assert limits
    assert [
        (row["Desk"], row["Status"].lower(), row["Utilisation"], number(row["Figure"]))
        for row in shown
    ] == [
        (desk, status, f"{pct:,.1f}%", three_digits(value)) for desk, status, pct, value in limits
    ]

    total = f"desk = 'TOTAL' AND as_of = {LATEST}"
    for table, keys, column, query in (
        ("stress", ["Scenario"], "P&L", f"SELECT scenario, pnl FROM stress_history WHERE {total}"),
        (
            *("irrbb", ["Currency", "Shock"], "ΔEVE"),
            f"""SELECT currency, replace(scenario, '_', ' '), delta_eve FROM irrbb_history
            WHERE {total}""",
        ),
        (
            *("contributors", ["Desk or position"], "Adds to ZP"),
            f"""SELECT name, contribution FROM contribution_history
            WHERE {total} AND measure = 'zp' AND kind = 'desk'""",
        ),
    ):
        shown = table_rows(page, f"#desk-TOTAL [data-table={table}]")
        assert {tuple(row[key] for key in keys): number(row[column]) for row in shown} == (
            three_digits({tuple(key): value for *key, value in demo.rows(query)})
        )
    backtests = table_rows(page, "#desk-TOTAL [data-table=backtests]")
    assert sorted(
        (row["Model"], row["P&L"], int(row["Exceptions"])) for row in backtests
    ) == sorted(demo.rows(f"SELECT model, kind, exceptions FROM backtest_history WHERE {total}"))


def test_charts_equal_the_views(demo, report, open_page):
    page = open_page(report)
    traces = traces_of(drawn_chart(page, "ZP against P&L"))
    zp = demo.rows("SELECT as_of, -zp FROM desk_risk WHERE desk = 'TOTAL'")
    series = "desk = 'TOTAL' AND kind = 'realised' AND horizon_days = 21"
    pnl = demo.rows(f"SELECT as_of, pnl FROM pnl_history WHERE {series}")
    tolerance = 6e-4 * max(abs(value) for _, value in zp + pnl)
    for name, rows in (("ZP", zp), ("Realised P&L", pnl)):
        assert traces[name] == pytest.approx({str(day): y for day, y in rows}, abs=tolerance)
    [today] = (traces[name] for name in traces if name.startswith("Today"))
    assert list(today.items()) == [max(traces["ZP"].items())]
    marked = [day for name in traces if name.startswith("Exceptions") for day in traces[name]]
    assert marked == [
        str(day)
        for (day,) in demo.rows(
            f"""SELECT as_of FROM backtest_exceptions WHERE {series} AND model = 'filtered'
                AND as_of >= (SELECT max(from_date) FROM backtest_history
                    WHERE is_rolling AND {series} AND as_of = {LATEST})
            ORDER BY as_of"""
        )
    ]
    limit = demo.value(
        f"""SELECT limit_value FROM limit_history
        WHERE desk = 'TOTAL' AND measure = 'zp' AND currency IS NULL AND as_of = {LATEST}"""
    )
    [drawn_limit] = (traces[name] for name in traces if name.startswith("Limit"))
    assert drawn_limit[report.stem] == three_digits(-limit)

    total = f"desk = 'TOTAL' AND as_of = {LATEST}"
    chart = drawn_chart(page, "Key rate profile")
    key_rates = {
        f"{curve} {tenor}": dv01
        for curve, bars in traces_of(chart).items()
        for tenor, dv01 in bars.items()
    }
    assert key_rates == four_digits(
        demo.rows(f"SELECT curve || ' ' || tenor, dv01 FROM key_rate_history WHERE {total}")
    )
    chart.hover()
    assert "EUR" in chart.locator(".hoverlayer .legend").text_content()

    ladder = traces_of(drawn_chart(page, "Gap ladder, EUR positions"))
    assert {
        f"{name} {bucket}": value for name in ladder for bucket, value in ladder[name].items()
    } == four_digits(
        demo.rows(
            f"""SELECT name || ' ' || bucket, value FROM (
                UNPIVOT (FROM gap_history WHERE {total} AND currency = 'EUR')
                ON assets AS "Assets", -liabilities AS "Liabilities", gap AS "Gap",
                    cumulative_gap AS "Cumulative")"""
        )
    )


def test_charts_wait_until_they_are_seen_or_printed(report, open_page):
    page = open_page(report, width=390)
    count = page.locator(".chart").count()
    assert page.locator(".chart:has(svg)").count() == 0
    page.click("[data-table=desks] tr:last-child a")
    page.locator(".desk-section:last-child .chart").first.scroll_into_view_if_needed()
    page.locator(".desk-section:last-child .chart svg").first.wait_for()
    assert 0 < page.locator(".chart:has(svg)").count() < count / 4
    assert page.evaluate("document.documentElement.scrollWidth") == 390

    assert page.pdf(page_ranges="1").startswith(b"%PDF")
    drawn = page.locator(".chart:has(.xtitle):has(.ytitle):has(.trace path)")
    assert drawn.count() == count > 50
    assert page.locator("details[open]").count() == 2


def test_the_policy_forbids_requests(report, open_page):
    asked = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    page = open_page(report)
    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        page.evaluate(
            "url => fetch(url, {mode: 'no-cors'}).catch(() => {})",
            f"http://127.0.0.1:{server.server_port}/",
        )
        server.shutdown()
    assert not asked
    assert any("Content Security Policy" in complaint for complaint in page.complaints)
    page.complaints.clear()


def test_the_workbook_holds_true_numbers_and_dates(demo, report):
    sheets = pl.read_excel(report.with_suffix(".xlsx"), sheet_id=0)
    desks = sheets["Desks"].select("Desk", "ZP (EUR)", "DV01 (EUR)").sort("Desk").rows()
    stored = demo.rows(f"SELECT desk, zp, dv01 FROM desk_risk WHERE as_of = {LATEST} ORDER BY 1")
    assert [desk for desk, *_ in desks] == [desk for desk, *_ in stored]
    assert [row[1:] for row in desks] == [pytest.approx(row[1:], rel=1e-14) for row in stored]
    history = sheets["ZP against P&L"].filter(Desk="TOTAL")
    stored = demo.rows(
        "SELECT as_of, zp FROM desk_risk WHERE desk = 'TOTAL' ORDER BY as_of DESC LIMIT 251"
    )
    assert dict(history["Date", "ZP (EUR)"].rows()) == pytest.approx(dict(stored), rel=1e-14)
    explained = sheets["Explained P&L"].filter(Desk="TOTAL")["Last day (EUR)"]
    pnl = demo.value(
        f"""SELECT pnl FROM pnl_history
        WHERE desk = 'TOTAL' AND kind = 'realised' AND horizon_days = 1 AND end_date = {LATEST}"""
    )
    assert [explained[:-1].sum(), explained[-1]] == pytest.approx([pnl, pnl], abs=0.05)


def test_a_past_date_shows_nothing_from_after_it(demo, tmp_path):
    shutil.copy(demo.path / "history.duckdb", tmp_path)
    dates = [day for (day,) in demo.rows("SELECT DISTINCT as_of FROM desk_risk ORDER BY 1")]
    result = Workspace.existing(tmp_path)("report", "--date", dates[99])
    page, workbook = result.out.split()
    assert result.status == 0

    text = (tmp_path / page).read_text(encoding="utf-8")
    data = json.loads(re.search(r'id="chart-data">(.*?)</script>', text)[1])
    assert data["dates"] == [str(day) for day in dates[:100]]
    sheets = pl.read_excel(workbook, sheet_id=0)
    for title, horizon_days in (("ZP against P&L", 21), ("VaR against P&L", 1)):
        assert sheets[title]["Date"].max() == dates[99]
        with_pnl = sheets[title].drop_nulls("Realised P&L (EUR)")
        assert with_pnl["Date"].max() == dates[99 - horizon_days]
    assert sheets["Zero curves"]["Date"].max() == dates[99]
    assert "Backtests" not in sheets
    assert "<h3>Backtests</h3>" not in text
