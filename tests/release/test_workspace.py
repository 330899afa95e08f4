"""A workspace that a release made opens whole, and goes on."""

import json
import shutil
import zipfile
from collections import Counter
from datetime import date
from importlib.metadata import version

import duckdb
import polars as pl
import pytest
from batch.mail import html_of, mail_server
from batch.nights import load
from release.archive import unpack, view_rows
from release.releases import V0_1, V0_2
from release.surface import view_names
from workspaces import Workspace
from zinsrisk.decisions import cashflows, replay, whatif
from zinsrisk.schemas.results.inputs import WarningRows
from zinsrisk.schemas.results.risk import ContributionRows, DistributionRows, PositionRows
from zinsrisk.tasks.history.replay import differences
from zinsrisk.warehouse.store.database import open_history

OUTDATED = "SELECT DISTINCT as_of FROM desk_risk WHERE is_outdated"
POSITION_VIEWS = ("position_risk", "position_risk_versions")
OWN_CONTENTS = {
    V0_1: (
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%was closed'",
        "stress_history WHERE scenario = 'winter_2022' AND pnl <> 0",
        "position_risk WHERE as_of = '2025-02-28' AND type = 'swaption'",
    ),
    V0_2: (
        "runs WHERE is_signed_off AND is_current",
        "runs WHERE is_signed_off AND status = 'superseded'",
        "store.archived_positions",
        "store.schedule_slices",
        "irrbb_rule_history WHERE rules = 'eu' AND deposits > 0",
        "stress_history WHERE csrbb_pnl <> 0",
        "vega_history WHERE underlying IS NOT NULL",
        "position_risk WHERE type = 'inflation_bond'",
    ),
}
"""Rows that only this release's workspace has."""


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


def test_the_workspace_has_a_history_worth_guarding(release, released, stored):
    assert released.value("SELECT version FROM store.format") == release.format
    assert [view for view, rows in stored.items() if not rows] == []
    assert released.rows(OUTDATED) == [(release.bank.DAYS[2],)]
    for query in (
        *OWN_CONTENTS[release],
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%curves/%'",
        "runs WHERE status = 'superseded' AND outdated_reason LIKE '%positions/book%'",
        "runs WHERE is_current AND settings LIKE '%prepayment_pct = 3%'",
        "runs WHERE is_current AND settings LIKE '%prepayment_pct = 5%'",
        "input_files WHERE status = 'withdrawn'",
        "limit_history WHERE status = 'breach'",
        "pnl_history WHERE kind = 'reported'",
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


def test_a_further_night_has_its_pnl_and_report(
    tmp_path, prefect_url, release, released, stored, columns
):
    days, next_night = release.bank.DAYS, release.bank.NEXT_NIGHT
    bank = unpack(release, tmp_path)
    shutil.copytree(tmp_path / "next-night", bank.path, dirs_exist_ok=True)
    result = bank.run()
    assert f"day {len(days) + 1} in breach" in result.out

    total = "SELECT zp, is_complete FROM desk_risk WHERE desk = 'TOTAL' AND as_of = ?"
    [(zp_before, _)] = bank.rows(total, days[-1])
    [(zp, is_complete)] = bank.rows(total, next_night)
    assert is_complete and zp == pytest.approx(zp_before, rel=0.25)
    pnl = """SELECT as_of, pnl FROM pnl_history
        WHERE desk = ? AND kind = 'realised' AND end_date = ? ORDER BY horizon_days"""
    assert [row[0] for row in bank.rows(pnl, "TOTAL", next_night)] == [days[-1], days[-5]]
    # This desk holds one bond, which pays nothing overnight.
    before, after = (
        bank.value("SELECT pv FROM desk_risk WHERE desk = 'Markets/Dollar' AND as_of = ?", day)
        for day in (days[-1], next_night)
    )
    assert bank.rows(pnl, "Markets/Dollar", next_night)[0][1] == pytest.approx(after - before)

    assert "Markets/Dollar" in (bank.path / f"reports/{next_night}.html").read_text("utf-8")
    assert zipfile.is_zipfile(bank.path / f"reports/{next_night}.xlsx")
    for report in (released.path / "reports").iterdir():
        assert (bank.path / "reports" / report.name).read_bytes() == report.read_bytes()
    assert bank.rows(OUTDATED) == released.rows(OUTDATED)
    # The month's performance grows. A backtest replaces one of the same window, and the closed
    # desk's window is the same as before.
    changing = {"desk_performance": repr(next_night.replace(day=1)), "backtest_history": "Legacy"}
    if release == V0_2:  # It keeps the position results of two dates.
        changing |= dict.fromkeys(POSITION_VIEWS, repr(days[-2]))
    lasting = stored | {
        view: Counter(row for row in stored[view].elements() if mark not in row)
        for view, mark in changing.items()
    }
    assert missing(lasting, view_rows(bank.path / "history.duckdb", columns)) == {}


def test_the_outdated_date_can_be_computed_again(tmp_path, prefect_url, release, released, columns):
    bank, day = unpack(release, tmp_path), release.bank.DAYS[2]
    swap = "SELECT notional FROM position_risk WHERE position_id = 'S1' AND as_of = ?"
    assert (9e6,) not in bank.rows(swap, day)
    assert bank("recompute").status == 0
    assert (bank.rows(OUTDATED), bank.value(swap, day)) == ([], 9e6)
    versions = {"risk_versions": [c for c in columns["risk_versions"] if c != "is_current"]}
    before = view_rows(released.path / "history.duckdb", versions)
    assert missing(before, view_rows(bank.path / "history.duckdb", versions)) == {}


def test_sql_works_before_any_run(tmp_path, release, stored):
    bank = unpack(release, tmp_path)
    if release == V0_2:  # The command also shows the position results that it kept in files.
        stored = {view: rows for view, rows in stored.items() if view not in POSITION_VIEWS}
    counts = ", ".join(f"(SELECT count(*) FROM {view}) AS {view}" for view in stored)
    result = bank("sql", f"SELECT {counts}", "--format", "json")
    assert json.loads(result.out) == [{view: rows.total() for view, rows in stored.items()}]
    month_end = "SELECT position_id FROM position_risk WHERE as_of = '2025-02-28'"
    assert {"S1", "M1"} <= set(bank("sql", month_end, "--format", "csv").out.split())
    assert "eve_loss_pct" in bank("sql", "breach_record").out


def test_report_works_before_any_run(tmp_path, release):
    bank = unpack(release, tmp_path)
    assert bank("report", "--date", "28.02.2025").status == 0
    assert "Markets/Rates" in (bank.path / "reports/2025-02-28.html").read_text("utf-8")
    result = bank("report")
    assert result.status == 0, result
    pages = (bank.path / "reports").rglob(f"{release.bank.DAYS[-1]}*.html")
    assert any("Markets/Dollar" in page.read_text("utf-8") for page in pages)


def test_whatif_works_before_any_run(tmp_path, release):
    bank = unpack(release, tmp_path)
    (trades := tmp_path / "trades.csv").write_text(
        "position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count\n"
        "N1,Markets/Rates,bond,EUR,-6e6,10Y,par,1,ACT/ACT ICMA\n"
    )
    assert bank("whatif", trades).status == 0
    [limit] = whatif(bank.path, [trades]).limits.filter(measure="dv01").to_dicts()
    assert (limit["status_before"], limit["status_after"]) == ("breach", "ok")


def test_a_replay_of_0_1_differs_only_in_income_and_where_a_pillar_is_no_key_rate(tmp_path):
    """That is so for the implied volatilities alone, and gives the drawn scenarios other draws."""
    differing = replay(unpack(V0_1, tmp_path).path).differences
    of_income = (
        (pl.col("table") == "income")
        | pl.col("column").str.contains("nii")
        | (pl.col("table") == "outlier_tests")
    )
    income = differing.filter(of_income, pl.col("column").str.contains("nii|income$"))
    stored, replayed = (income[side].cast(float).to_list() for side in ("stored", "replayed"))
    assert len(stored) > 20 and replayed == pytest.approx(stored, rel=0.01)
    differing = differing.filter(~of_income)
    assert set(differing["table"]) == {"risk", "volatilities"}
    assert differing.filter(table="risk")["row"].str.contains(" pca | oberman ").all()


def test_a_replay_of_0_2_gives_the_same_figures_for_a_bond_and_an_fx_forward(tmp_path):
    """The model `stressed` is left out, as the whole book chooses its window."""
    bank = unpack(V0_2, tmp_path)
    outcome = replay(bank.path, as_of=V0_2.bank.SIGNED)
    rows = outcome.differences.filter(pl.col("table") != "warnings", pl.col("stored").is_not_null())
    is_theirs = pl.col("row").str.contains("^(Markets/Dollar|Markets/FX)")
    # That component has no variance, so the machine's rounding decides its direction.
    is_comparable = ~pl.col("row").str.contains("stressed|DOLLAR_FX curvature")
    assert rows.filter(is_theirs, is_comparable).rows() == []
    assert outcome.rows > 1000
    # What that release did not store is no difference.
    assert "irrbb_rules" not in outcome.differences["table"]
    assert not outcome.differences["row"].str.contains("few_scenarios").any()


@pytest.mark.parametrize(("stored_version", "reworded"), [("0.2.0", 0), (version("zinsrisk"), 2)])
def test_a_replay_counts_the_warnings_of_another_version_and_ignores_their_wording(
    stored_version, reworded
):
    def tables(*messages):
        others = PositionRows, ContributionRows, DistributionRows
        warnings = {"check_name": "spike", "desk": "A", "message": messages, "as_of": date.min}
        empty = {table: pl.DataFrame(schema=table.dtypes()) for table in others}
        return empty | {WarningRows: pl.DataFrame(warnings)}

    assert len(differences(tables("old"), tables("new"), stored_version)) == reworded
    assert len(differences(tables("old"), tables("old", "another"), stored_version)) == 1


def test_a_stored_count_of_exceptions_gains_its_regime_and_the_other_addend(tmp_path):
    bank = unpack(V0_2, tmp_path)
    for name in (".zinsrisk/warehouse.duckdb", "history.duckdb"):
        with duckdb.connect(bank.path / name) as connection:
            connection.execute(
                """UPDATE store.backtests
                SET supervisor_exceptions = CASE WHEN is_leaf THEN 7 ELSE 12 END
                WHERE supervisor_exceptions IS NOT NULL"""
            )
    query = """SELECT DISTINCT supervisor_exceptions, supervisor_regime, frtb_addend
        FROM backtest_history ORDER BY ALL"""
    rows = json.loads(bank("sql", query, "--format", "json").out)
    assert [tuple(row.values()) for row in rows] == [
        (7, "CRR 366", 0.33),
        (12, "CRR 366", 0.5),
        (None, None, None),
    ]


def test_a_signature_of_0_2_still_protects_its_date(tmp_path, prefect_url):
    bank, day = unpack(V0_2, tmp_path), V0_2.bank.SIGNED
    current = "SELECT run_id, is_signed_off FROM runs WHERE is_current AND as_of = ?"
    before = bank.rows(current, day)
    [(name, text)] = V0_2.bank.trading_book(day, swap=8e6).items()
    bank.write(name, text)
    assert "signed" in bank("recompute").out
    assert bank.rows(current, day) == before
    assert bank.rows(OUTDATED) == [(day,)]


def test_a_backup_of_0_2_restores_schedules_and_kept_positions(tmp_path):
    bank, restored = unpack(V0_2, tmp_path), Workspace.existing(tmp_path / "restored")
    assert bank("backup", tmp_path / "backup.zip").status == 0
    assert restored("restore", tmp_path / "backup.zip").status == 0
    payments = cashflows(restored.path, "M2").payments.filter(pl.col("principal") != 0)
    assert payments["principal"].to_list() == [5e6, 5e6, 10e6]
    kept = f"SELECT position_id FROM position_risk WHERE as_of = '{V0_2.bank.SIGNED}'"
    assert {"S1", "M1"} <= set(restored("sql", kept, "--format", "csv").out.split())


def test_the_message_that_0_2_could_not_send_is_sent(tmp_path, prefect_url, monkeypatch):
    bank = unpack(V0_2, tmp_path)
    with mail_server() as server:
        monkeypatch.setenv(V0_2.bank.MAIL_URL_VARIABLE, server.url("risk"))
        bank.run()
        [message] = server.take("risk")
    assert str(V0_2.bank.DAYS[-1]) in message["subject"]
    assert "Markets/Rates" in html_of(message)


def test_the_upgrade_registers_past_breaches_and_exceptions(release, tmp_path):
    bank = unpack(release, tmp_path)
    with open_history(bank.path) as history:
        assert history.rows(
            "SELECT DISTINCT incident_id IS NULL FROM limit_history WHERE status = 'breach'"
        ) == [(False,)]
        assert history.column(
            """SELECT DISTINCT incident_id IS NULL FROM backtest_exceptions
            WHERE is_headline AND measure = 'var'"""
        ) == ([False] if release == V0_1 else [])
        waiting = history.column("SELECT DISTINCT last_date FROM incidents WHERE is_waiting")
    assert waiting == [release.bank.DAYS[-1]]


def test_the_first_run_after_the_upgrade_finds_the_same_incidents(upgraded):
    assert upgraded.rows(
        """SELECT DISTINCT is_withdrawn, comment
        FROM incidents JOIN incident_log USING (incident_id)
        WHERE kind <> 'warning' AND action = 'open'"""
    ) == [(False, "found in the history when zinsrisk was upgraded")]
