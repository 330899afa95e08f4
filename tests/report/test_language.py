"""Stored reasons and warnings are written in German from their codes."""

import re
from html import unescape

import polars as pl
from markets import random_walk
from workspaces import DAYS, POSITION_HEADER, bond_row, curve_text, zinsrisk
from zinsrisk.inputs.readers.files import read_file
from zinsrisk.inputs.settings import parse_settings
from zinsrisk.report.language import translated, use_language
from zinsrisk.schemas.validation import reasons_in

SETTINGS = """reporting_currency = "USD"
curves.UST = { currency = "USD", quote = "par", compounding = "semiannual" }"""
ENGLISH = re.compile(r"\b(must|is|are|has|like|the|or|and|of|its|not)\b")


def english_among(texts):
    return [text for text in texts if ENGLISH.search(text)]


def stored(workspace, query):
    return [text for (text,) in workspace.rows(query)]


def prose_on_page(workspace, day, table):
    """The cells of one of the page's tables that hold stored texts."""
    page = (workspace.path / "reports" / f"{day}.html").read_text("utf-8")
    [rows] = re.findall(rf'(?s)<table data-table="{table}"[^>]*>(.*?)</table>', page)
    return [*map(unescape, re.findall(r'(?s)<td [^>]*class="prose">(.*?)</td>', rows))]


def test_everyday_rejections_are_given_in_german(tmp_path):
    rows = [
        bond_row(1, "A", maturity="15.05.2030"),
        bond_row(1, "A"),
        bond_row(2, "A", notional="many"),
        bond_row(3, "A", notional=""),
        bond_row(4, "A", maturity="soon"),
        bond_row(5, "A", rate_pct="high"),
        bond_row(6, "A", rate_pct=425),
        bond_row(7, "A").replace("bond", "share"),
    ]
    (path := tmp_path / "book.csv").write_text("\n".join([POSITION_HEADER, *rows, ""]))
    rejected = read_file(path, "positions", "", parse_settings(SETTINGS)).rejected
    reasons = reasons_in(rejected)
    assert len(reasons) == 7 and set(reasons) == set(rejected["reason"])
    with use_language("de"):
        assert english_among(map(translated, reasons)) == []


def test_a_night_with_bad_input_is_reported_in_german(workspace):
    day = DAYS[30]  # The history is too short for ZP, which gives a warning.
    workspace.settings(top='language = "de"')
    workspace.positions(
        bond_row("good", "Bank/Zins", as_of=day),
        bond_row("unreadable", "Bank/Zins", notional="viel", as_of=day),
        bond_row("no curve", "Bank/Euro", as_of=day).replace("USD", "EUR"),
    )
    workspace.write("limits/limits.csv", "desk,measure", "TOTAL,zp")
    workspace.run("--date", day, status=3)
    # A row that the reader rejects, one that the run rejects, and a whole file.
    kinds = workspace.rows("SELECT run_id IS NOT NULL, is_whole_file FROM rejected_rows")
    assert sorted(kinds) == [(False, False), (False, True), (True, False)]

    sheets = pl.read_excel(workspace.path / "reports" / f"{day}.xlsx", sheet_id=0)
    incomplete = "SELECT incomplete_reason FROM desk_risk WHERE is_leaf AND NOT is_complete"
    for table, cells, query in (
        ("rejected", sheets["Abgewiesene Daten"]["Grund"], "SELECT reason FROM rejected_rows"),
        ("warnings", sheets["Datenwarnungen"]["Warnung"], "SELECT message FROM warnings"),
        ("incomplete", sheets["Unvollständige Bereiche"]["Grund"], incomplete),
    ):
        english, german = stored(workspace, query), cells.to_list()
        assert len(german) == len(english) > 0, table
        assert set(german) & set(english) == set()
        assert english_among(german) == []
        assert prose_on_page(workspace, day, table) == german[:10]

    page = (workspace.path / "reports" / f"{day}.html").read_text("utf-8")
    flags = re.findall(r'<p class="flag">(.*?)</p>', page)
    assert len(flags) == 4  # Both desks, their parent and TOTAL.
    assert english_among(flags) == []


def test_the_warning_that_stopped_a_later_run_is_in_german(workspace):
    day = DAYS[-1]
    workspace.settings('[checks]\nfatal = ["spike"]', top='language = "de"')
    workspace.positions(bond_row("a", "Zins"))
    workspace.run()
    workspace.write("curves/UST/wrong.csv", curve_text([day], random_walk(len(DAYS))[-1:] + 3))
    workspace.run("--date", day, status=1)
    assert workspace("report").status == 0
    english = stored(workspace, "SELECT message FROM warnings WHERE stopped_run")
    german = prose_on_page(workspace, day, "warnings")
    assert len(german) >= len(english) > 0
    assert set(german) & set(english) == set()


def test_check_shows_a_reason_without_its_code(tmp_path):
    (tmp_path / "zinsrisk.toml").write_text(SETTINGS)
    rows = [POSITION_HEADER, bond_row(1, "A"), bond_row(2, "A", notional=""), ""]
    (path := tmp_path / "book.csv").write_text("\n".join(rows))
    for format_name in ("table", "csv", "json"):
        result = zinsrisk("check", path, "--workspace", tmp_path, "--format", format_name)
        printed = result.out + result.err
        assert result.status == 3 and "notional is required" in printed
        assert "reason_json" not in printed and "$code" not in printed
