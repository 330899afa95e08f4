"""The workbook's cells, and the Parquet files of tables that are too long for a sheet."""

import zipfile
from datetime import date, datetime
from io import BytesIO
from types import SimpleNamespace

import polars as pl
import pytest
from workspaces import TODAY, bond_row
from zinsrisk.report import workbook, write_report
from zinsrisk.report.files import last_reported_run, remove_reports, rows_file_name, save_rows
from zinsrisk.report.language import use_language
from zinsrisk.report.table import Column, Table

DAY = date(2025, 3, 12)
COLUMNS = {
    "position_id": Column("position"),
    "as_of": Column("maturity", "date"),
    "pv": Column("pv", "amount"),
}


@pytest.fixture
def written(monkeypatch):
    """Returns the files of a workbook that has one table, and no answers in its summary."""
    monkeypatch.setattr(workbook, "headlines", lambda *_: [])
    monkeypatch.setattr(workbook, "glossary", lambda _: {})

    def written(rows, language="en", **options):
        night = SimpleNamespace(as_of=DAY, recent_from=date.min, title="", currency="EUR")
        night.language, night.run = language, {"run_id": 1234, "version": "1.0"}
        with use_language(language):
            table = Table("positions", COLUMNS, rows, **options)
            return workbook.workbook_files(night, {"positions": table})

    return written


def positions(count):
    return pl.DataFrame({"position_id": [*map(str, range(count))], "as_of": DAY, "pv": 1.5})


def sheet(files, number):
    return pl.read_excel(BytesIO(files.xlsx), sheet_id=number, has_header=False)


def sheet_xml(files):
    with zipfile.ZipFile(BytesIO(files.xlsx)) as parts:
        return parts.read("xl/worksheets/sheet2.xml").decode()


def test_text_stays_text(written):
    texts = ["=1+1", "{=A1}", "https://example.com", "<r>a&b</r>", "007", " a ", "_x0041_", "a\x01"]
    files = written(positions(len(texts)).with_columns(position_id=pl.Series(texts)))
    assert sheet(files, 2).to_series().to_list()[1:] == texts
    assert not any(tag in sheet_xml(files) for tag in ("<f>", "<f ", "<hyperlink", "<r>"))


def test_dates_and_numbers_keep_their_types_and_what_is_missing_is_empty(written):
    rows = pl.DataFrame(
        {
            "position_id": ["a", "", None, "d", "e"],
            "as_of": [DAY, DAY, DAY, None, date(9999, 12, 31)],
            "pv": [0.0, None, float("nan"), float("inf"), -1 / 8],
        }
    )
    assert pl.read_excel(BytesIO(written(rows).xlsx), sheet_id=2).rows() == [
        ("a", DAY, 0.0),
        (None, DAY, None),
        (None, DAY, None),
        ("d", None, None),
        ("e", date(9999, 12, 31), -1 / 8),
    ]


@pytest.mark.parametrize(("language", "count"), [("en", "20,001 rows"), ("de", "20.001 Zeilen")])
def test_a_long_table_is_a_file_that_its_sheet_and_the_summary_name(written, language, count):
    rows, name = positions(20_001), "2025-03-12.run-1234.positions.parquet"
    files = written(rows, language)
    assert list(files.parquet) == [name]
    assert pl.read_parquet(files.parquet[name]).equals(rows)
    note = sheet(files, 2).item()
    assert name in note and count in note
    assert sheet(files, 1)[-1, 1].endswith(note)


@pytest.mark.parametrize(("count", "is_history"), [(3, False), (5, True)])
def test_a_full_sheet_and_a_long_history_need_no_file(written, monkeypatch, count, is_history):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 3)
    files = written(positions(count), is_history=is_history)
    assert files.parquet == {}
    assert sheet(files, 2).to_series().to_list()[1:] == [*map(str, range(count - 3, count))]
    assert ("holds 3 of the 5 rows" in sheet(files, 1)[-1, 1]) == is_history


def test_no_rows_are_lost_when_a_run_is_reported_again(tmp_path):
    path = tmp_path / rows_file_name(DAY, 7, "rejected")
    for content in (b"first", b"first", b"second"):
        save_rows(path, content, is_current=True)
    save_rows(path, b"third", is_current=False)
    [earlier] = set(tmp_path.iterdir()) - {path}
    assert earlier.match("2025-03-12.earlier-????????.rejected.parquet")
    assert (earlier.read_bytes(), path.read_bytes()) == (b"first", b"second")


def test_the_files_count_as_reports_and_a_users_own_do_not(tmp_path):
    folder = tmp_path / "reports"
    for content in (b"first", b"second"):
        save_rows(folder / rows_file_name(DAY, 7, "positions"), content, is_current=True)
    kept = [rows_file_name(date(2025, 3, 13), 5, "positions"), f"{DAY}.positions.parquet"]
    for name in kept:
        (folder / name).touch()
    assert last_reported_run(tmp_path, datetime(2000, 1, 1)) == 7
    remove_reports(folder, date(2025, 3, 13), spared=[])
    assert {path.name for path in folder.iterdir()} == set(kept)


def test_each_runs_workbook_points_to_that_runs_positions(workspace, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_SHEET_ROWS", 1)
    folder = workspace.path / "reports"
    workspace.positions(bond_row("a", "Rates"), bond_row("b", "Rates", 1e6))
    workspace.run()
    workspace.positions(bond_row("a", "Rates"), bond_row("b", "Rates", 2e6))
    assert workspace("recompute").status == 0
    for run_id, stem in ((1, f"{TODAY}.run-1"), (2, f"{TODAY}")):
        page, xlsx = write_report(workspace.path, run_id=run_id)
        assert (page, xlsx) == (folder / f"{stem}.html", folder / f"{stem}.xlsx")
        name = f"{TODAY}.run-{run_id}.positions.parquet"
        assert name in pl.read_excel(xlsx, sheet_name="Positions", has_header=False).item()
        assert pl.read_parquet(folder / name)["notional"].to_list() == [1e6, run_id * 1e6]
    assert not list(folder.glob("*.earlier-*.parquet"))
