"""A workspace that the release made opens whole, and goes on."""

import json
import shutil
import zipfile
from collections import Counter

import duckdb
import pytest
from batch.nights import load
from release.archive import unpack, view_rows
from release.surface import view_names
from release.synthetic_bank import DAYS, NEXT_NIGHT
from zinsrisk.decisions import replay, whatif

OUTDATED = "SELECT DISTINCT as_of FROM desk_risk WHERE is_outdated"


@pytest.fixture(scope="module")
def columns(released):
    with duckdb.connect(released.path / "history.duckdb", read_only=True) as connection:
        return {view: connection.table(view).columns for view in view_names(connection)}


@pytest.fixture(scope="module")
def stored(released, columns):
    """What the release's own views give on its store."""
    return view_rows(released.path / ".zinsrisk/warehouse.duckdb", columns)


def missing(rows, others):
    """By view, a few of the rows that the others lack."""
    return {view: list(lost)[:3] for view in rows if (lost := rows[view] - others[view])}


def test_the_workspace_has_a_history_worth_guarding(released, stored):
    assert released.value("SELECT version FROM store.format") == 5
    assert [view for view, rows in stored.items() if not rows] == []
    assert released.rows(OUTDATED) == [(DAYS[2],)]
    for query in (
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%curves/EURO%'",
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%positions/book%'",
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%was closed'",
        "runs WHERE is_current AND settings LIKE '%prepayment_pct = 3%'",
        "runs WHERE is_current AND settings LIKE '%prepayment_pct = 5%'",
        "input_files WHERE status = 'withdrawn'",
        "limit_history WHERE status = 'breach'",
        "pnl_history WHERE kind = 'reported'",
        "stress_history WHERE scenario = 'winter_2022' AND pnl <> 0",
        "position_risk WHERE as_of = '2025-02-28' AND type = 'swaption'",
        "position_risk WHERE currency = 'USD'",
    ):
        assert released.value(f"SELECT count(*) FROM {query}"), query


def test_the_upgrade_changes_no_stored_figure(upgraded, stored, columns):
    found = view_rows(upgraded.path / "history.duckdb", columns)
    assert missing(stored, found) == {}
    assert missing(found, stored) == {}


def test_the_upgrade_is_published_in_the_format_of_a_new_workspace(upgraded, workspace):
    """Or else the test above would compare the release's file with itself."""
    load(workspace)
    # By their sorted words: DuckDB writes the names after EXCLUDE in no fixed order.
    views = r"""SELECT schema_name, view_name, list_sort(regexp_extract_all(sql, '\w+|\S'))
        FROM duckdb_views() WHERE NOT internal ORDER BY ALL"""
    for query in ("SELECT version FROM store.format", views):
        assert upgraded.rows(query) == workspace.rows(query)


def test_the_upgrade_outdates_nothing_computes_nothing_and_reads_no_file(released, upgraded):
    assert (upgraded.outcome.dates, upgraded.outcome.file_ids) == ((), ())
    assert upgraded.rows(OUTDATED) == released.rows(OUTDATED)


def test_a_further_night_has_its_pnl_and_report(tmp_path, prefect_url, released, stored, columns):
    bank = unpack(tmp_path)
    shutil.copytree(tmp_path / "next-night", bank.path, dirs_exist_ok=True)
    result = bank.run()
    assert f"day {len(DAYS) + 1} in breach" in result.out

    total = "SELECT zp, is_complete FROM desk_risk WHERE desk = 'TOTAL' AND as_of = ?"
    [(zp_before, _)] = bank.rows(total, DAYS[-1])
    [(zp, is_complete)] = bank.rows(total, NEXT_NIGHT)
    assert is_complete and zp == pytest.approx(zp_before, rel=0.25)
    pnl = """SELECT as_of, pnl FROM pnl_history
        WHERE desk = ? AND kind = 'realised' AND end_date = ? ORDER BY horizon_days"""
    assert [row[0] for row in bank.rows(pnl, "TOTAL", NEXT_NIGHT)] == [DAYS[-1], DAYS[-5]]
    # This desk holds one bond, which pays nothing overnight.
    before, after = (
        bank.value("SELECT pv FROM desk_risk WHERE desk = 'Markets/Dollar' AND as_of = ?", day)
        for day in (DAYS[-1], NEXT_NIGHT)
    )
    assert bank.rows(pnl, "Markets/Dollar", NEXT_NIGHT)[0][1] == pytest.approx(after - before)

    assert "Markets/Dollar" in (bank.path / f"reports/{NEXT_NIGHT}.html").read_text("utf-8")
    assert zipfile.is_zipfile(bank.path / f"reports/{NEXT_NIGHT}.xlsx")
    for report in (released.path / "reports").iterdir():
        assert (bank.path / "reports" / report.name).read_bytes() == report.read_bytes()
    assert bank.rows(OUTDATED) == released.rows(OUTDATED)
    # The month's performance grows. A backtest replaces one of the same window, and the closed
    # desk's window is the same as before.
    changing = {"desk_performance": repr(NEXT_NIGHT.replace(day=1)), "backtest_history": "Legacy"}
    lasting = stored | {
        view: Counter(row for row in stored[view].elements() if mark not in row)
        for view, mark in changing.items()
    }
    assert missing(lasting, view_rows(bank.path / "history.duckdb", columns)) == {}


def test_the_outdated_date_can_be_computed_again(tmp_path, prefect_url, released, columns):
    bank = unpack(tmp_path)
    swap = "SELECT notional FROM position_risk WHERE position_id = 'S1' AND as_of = ?"
    assert bank.value(swap, DAYS[2]) == 10e6
    assert bank("recompute").status == 0
    assert (bank.rows(OUTDATED), bank.value(swap, DAYS[2])) == ([], 9e6)
    versions = {"risk_versions": [c for c in columns["risk_versions"] if c != "is_current"]}
    before = view_rows(released.path / "history.duckdb", versions)
    assert missing(before, view_rows(bank.path / "history.duckdb", versions)) == {}


def test_sql_works_before_any_run(tmp_path, stored):
    bank = unpack(tmp_path)
    counts = ", ".join(f"(SELECT count(*) FROM {view}) AS {view}" for view in stored)
    result = bank("sql", f"SELECT {counts}", "--format", "json")
    assert json.loads(result.out) == [{view: rows.total() for view, rows in stored.items()}]
    assert "eve_loss_pct" in bank("sql", "breach_record").out


def test_report_works_before_any_run(tmp_path):
    bank = unpack(tmp_path)
    assert bank("report", "--date", "28.02.2025").status == 0
    assert "Markets/Legacy" in (bank.path / "reports/2025-02-28.html").read_text("utf-8")
    result = bank("report")
    assert result.status == 0, result
    pages = (bank.path / "reports").rglob(f"{DAYS[-1]}*.html")
    assert any("Markets/Dollar" in page.read_text("utf-8") for page in pages)


def test_whatif_works_before_any_run(tmp_path):
    bank = unpack(tmp_path)
    (trades := tmp_path / "trades.csv").write_text(
        "position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count\n"
        "N1,Markets/Rates,bond,EUR,-6e6,10Y,par,1,ACT/ACT ICMA\n"
    )
    assert bank("whatif", trades).status == 0
    [limit] = whatif(bank.path, [trades]).limits.filter(measure="dv01").to_dicts()
    assert (limit["status_before"], limit["status_after"]) == ("breach", "ok")


def test_a_replay_differs_only_where_a_pillar_is_no_key_rate(tmp_path):
    """That is so for the implied volatilities alone, and gives the drawn scenarios other draws."""
    differing = replay(unpack(tmp_path).path).differences
    assert set(differing["table"]) == {"risk", "volatilities"}
    assert differing.filter(table="risk")["row"].str.contains(" pca | oberman ").all()
