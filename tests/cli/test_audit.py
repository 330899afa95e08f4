"""What an auditor asks: replay, sign-off, earlier runs and their reports, and what is kept."""

import json
import shutil
from datetime import date
from importlib.metadata import version

import duckdb
import polars as pl
import pytest
from batch.nights import RATES, YESTERDAY, copy_of, load, write_quotes
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.schemas.results.risk import (
    ContributionRows,
    DistributionRows,
    PositionRows,
    SelfCheckRows,
)
from zinsrisk.tasks.history.replay import differences
from zinsrisk.warehouse.store.layout import store_file

TIER_1 = "[irrbb]\ntier1_capital = 1e6\n"
PV = "SELECT pv FROM desk_risk WHERE desk = 'TOTAL' AND as_of = ?"


@pytest.fixture(scope="module")
def corrected(tmp_path_factory, prefect_url):
    """Runs 1 and 2 of two nights; then every input and the settings change, and runs 3 and 4."""
    bank = Workspace(tmp_path_factory.mktemp("audit") / "bank").with_curve().settings(TIER_1)
    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-2:]))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,dv01,100")
    refused = bank.write("positions/broken.csv", "nothing to see")
    bank.run("--date", YESTERDAY, status=3)
    bank.run(status=3)
    bank.sent = {path.name: path.read_bytes() for path in (bank.path / "reports").iterdir()}
    bank.irrbb = bank.rows("FROM irrbb_history ORDER BY ALL")
    refused.unlink()
    bank.positions(*(bond_row("1", "A", 3e6, as_of=day) for day in DAYS[-2:]))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,dv01,1e6")
    write_quotes(bank, "correction.csv", {YESTERDAY: RATES[-2] + 0.1, TODAY: RATES[-1] - 0.1})
    bank.settings(TIER_1 + 'calibration = "d368"\n[zp]\nconfidence = 0.9')
    bank.run("--date", YESTERDAY)
    bank("recompute")
    return bank


def csv_rows(bank, query):
    result = bank("sql", query, "--format", "csv")
    assert result.status == 0, result
    return result.out.split()[1:]


@pytest.mark.parametrize("which", [("--run", 1), ("--run", 2), ("--date", YESTERDAY)])
def test_a_run_is_replayed_from_its_own_input_and_nothing_is_stored(corrected, which):
    before = store_file(corrected.path).read_bytes()
    result = corrected("replay", *which)
    assert (result.status, "no difference" in result.out) == (0, True), result
    assert store_file(corrected.path).read_bytes() == before


def test_replay_shows_a_figure_that_does_not_follow_from_the_input(corrected):
    bank = copy_of(corrected, "tampered")
    with duckdb.connect(bank.path / "history.duckdb") as history:
        history.execute("UPDATE store.desks SET zp = 1 WHERE run_id = 1 AND desk = 'A'")
        history.execute(
            "DELETE FROM store.pnl WHERE run_id = 1 AND desk = 'A' AND kind = 'realised'"
        )
    result = bank("replay", "--run", 1, "--format", "json")
    found = [
        (d["table"], d["row"], d["column"], d["stored"])
        for d in json.loads(result.out)["differences"]
    ]
    assert result.status == 5
    assert {("desks", "A", "zp", "1.0"), ("pnl", "A realised 1", "pnl", None)} <= set(found)
    assert {table for table, *_ in found} == {"desks", "pnl"}
    assert "there is no run 9" in bank("replay", "--run", 9).err
    assert "there is no run" in bank("replay", "--run", 10**44).err
    assert bank("replay", "--run", 1.5).status == 2
    assert bank("replay", "--run", 1, "--date", TODAY).status == 2


def test_no_report_is_overwritten_by_another_runs(corrected):
    reports = corrected.path / "reports"
    for run_id, day in ((1, YESTERDAY), (2, TODAY)):
        for suffix in ("html", "xlsx"):
            kept = reports / f"{day}.run-{run_id}.{suffix}"
            assert kept.read_bytes() == corrected.sent[f"{day}.{suffix}"]
        assert f"Run {run_id + 2} (" in (reports / f"{day}.html").read_text()
    assert corrected("report", "--run", 2).out.split()[0] == str(reports / f"{TODAY}.run-2.html")
    assert (reports / f"{TODAY}.run-2.html").read_bytes() == corrected.sent[f"{TODAY}.html"]


def test_the_report_of_a_superseded_run_shows_the_history_of_its_time(corrected):
    bank = copy_of(corrected, "lost-reports")
    shutil.rmtree(bank.path / "reports")
    assert bank("report", "--run", 2).status == 0
    page = (bank.path / "reports" / f"{TODAY}.run-2.html").read_text()
    assert "This run is superseded" in page

    def below_headlines(text):
        return text.split('<section id="attention"')[1]

    assert below_headlines(page) == below_headlines(corrected.sent[f"{TODAY}.html"].decode())


def test_every_superseded_figure_is_in_a_view(corrected):
    old = "SELECT * EXCLUDE (is_current) FROM irrbb_versions WHERE NOT is_current ORDER BY ALL"
    assert corrected.rows(old) == corrected.irrbb
    assert corrected.rows("SELECT run_id, status FROM limit_versions ORDER BY run_id") == [
        *((1, "breach"), (2, "breach"), (3, "ok"), (4, "ok"))
    ]
    assert corrected.value("SELECT count(*) FROM backtest_versions WHERE NOT is_current")
    views = dict(corrected.rows("SELECT view_name, sql FROM duckdb_views()"))
    shown = [name for name in views if name.endswith("_versions")] + ["incidents"]
    definitions = " ".join(views[name] for name in shown)
    definitions += " ".join(sql for name, sql in views.items() if f"store.{name}" in definitions)
    with_figures = corrected.rows(
        """SELECT DISTINCT table_name FROM duckdb_columns() JOIN duckdb_tables() USING (table_name)
        WHERE data_type = 'DOUBLE' AND table_name IN (
            SELECT table_name FROM duckdb_columns() WHERE column_name = 'run_id')"""
    )
    assert [name for (name,) in with_figures if f"store.{name}" not in definitions] == []


def test_a_signed_run_stays_until_it_is_restated(bank):
    bank.positions(bond_row("1", "A"))
    assert "no date is computed" in bank("sign-off", TODAY, "--by", "Control").err
    bank.run()
    assert bank("sign-off", TODAY, "--by", "Control", "--comment", "It's '<b>fine'").status == 0
    signed = bank.value(PV, TODAY)
    bank.positions(bond_row("1", "A", 2e6))
    assert "signed off by Control" in bank.run("--date", TODAY, status=1).err
    for command in (
        ["run"],
        ["recompute"],
        ["backfill", "--from", TODAY, "--to", TODAY, "--force"],
    ):
        assert "--restate" in bank(*command).out
    assert (bank.value("SELECT count(*) FROM runs"), bank.value(PV, TODAY)) == (1, signed)

    assert bank("recompute", "--restate").status == 0
    assert bank.value(PV, TODAY) == pytest.approx(2 * signed)
    bank("sign-off", TODAY, "--by", "Audit")
    assert bank.rows("SELECT run_id, signed_by, comment, is_current FROM sign_offs ORDER BY 1") == [
        *((1, "Control", "It's '<b>fine'", False), (2, "Audit", None, True))
    ]
    bank("withdraw", "inbox/positions/book.csv", "--all-versions")
    bank("recompute")
    assert bank.value("SELECT run_id FROM runs WHERE is_current") == 2


def test_positions_and_reports_of_month_ends_and_signed_dates_are_kept(bank, tmp_path):
    month_end, signed, other = date(2025, 2, 28), date(2025, 3, 4), date(2025, 3, 5)
    bank.settings("[history]\nposition_dates = 1")
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=DAYS[0]))
    bank("backfill", "--from", "2025-02-27", "--to", YESTERDAY)
    bank("sign-off", signed, "--by", "Control")
    reports = bank.path / "reports"
    reports.mkdir()
    names = [f"{month_end}.html", f"{signed}.xlsx", f"{other}.html", f"{other}.run-3.xlsx"]
    for name in (*names, f"{other}.notes.txt"):
        (reports / name).touch()
    bank.run()
    assert all((reports / name).exists() for name in names)

    dates = "SELECT as_of FROM position_risk ORDER BY as_of"
    assert csv_rows(bank, dates) == [str(day) for day in (month_end, signed, TODAY)]
    assert bank.rows(dates) == [(TODAY,)]
    same = """SELECT bool_and(abs(position.pv - total.pv) < 1e-6) AS is_same
        FROM position_risk AS position JOIN desk_risk AS total USING (as_of, desk)"""
    assert csv_rows(bank, same) == ["true"]
    archived = {path: path.stat() for path in (bank.path / ".zinsrisk/positions").iterdir()}

    bank.settings("[history]\nposition_dates = 1\nreport_dates = 2")
    bank.run()
    assert {path.name for path in reports.iterdir()} == {
        *(*names[:2], f"{other}.notes.txt", f"{TODAY}.html")
    }
    assert all(path.stat().st_mtime_ns == was.st_mtime_ns for path, was in archived.items())
    bank("backup", tmp_path / "saved.zip")
    restored = Workspace.existing(tmp_path / "it's [restored]")
    restored("restore", tmp_path / "saved.zip")
    assert csv_rows(restored, dates) == csv_rows(bank, dates)


def test_a_desk_that_is_wholly_rejected_has_null_for_every_figure(tmp_path, prefect_url):
    bank = Workspace(tmp_path / "bank").with_curve()
    rows = (bond_row("1", "Good", as_of=YESTERDAY), bond_row("2", "Bad", "much", as_of=YESTERDAY))
    bank.positions(*rows, bond_row("3", "Foreign", as_of=YESTERDAY).replace("USD", "CHF"))
    bank.write("limits/limits.csv", "desk,measure,limit,tenor", "Bad,dv01,5,10Y", "Bad,zp,5,")
    bank("backfill", "--from", YESTERDAY, "--to", YESTERDAY)
    result = bank.run(status=3)
    assert "Report:" in result.out
    for view, figure in {
        "desk_risk": "coalesce(pv, dv01, zp, var, es)",
        **dict.fromkeys(("risk_history", "limit_history", "desk_changes"), "value"),
        **dict.fromkeys(("pnl_history", "stress_history"), "pnl"),
        "contribution_history": "contribution",
    }.items():
        assert not bank.value(
            f"SELECT count({figure}) FROM {view} WHERE desk IN ('Bad', 'Foreign')"
        )
    assert bank.value("SELECT count(*) FROM desk_risk WHERE pv IS NULL") == 4


def test_sql_takes_pivot_and_explain_and_still_writes_nothing(bank, tmp_path):
    load(bank)
    pivot = "PIVOT (SELECT kind, status FROM input_files) ON status USING count(*)"
    assert csv_rows(bank, pivot) == csv_rows(bank, f"/* all */ SELECT * FROM ({pivot})")
    assert csv_rows(bank, pivot) == ["curves,1"]
    for query in ("EXPLAIN FROM desk_risk", "explain analyze SELECT count(*) FROM runs"):
        result = bank("sql", query)
        assert (result.status, "physical_plan" in result.out or "analyzed_plan" in result.out) == (
            0,
            True,
        )
    for query in (f"COPY ({pivot}) TO 'x.csv'", "EXPLAIN ANALYZE COPY (SELECT 1) TO 'x.csv'"):
        assert "give one SELECT" in bank("sql", query).err


@pytest.mark.parametrize(("change", "count"), [(3e-8, 0), (0.01, 1)])
def test_a_replay_tells_rounding_in_a_bins_edge_from_a_difference(change, count):
    def tables(edge):
        bins = {"desk": "A", "pnl_from": [edge, 5.0], "pnl_to": [5.0, 9.0], "share_pct": 50.0}
        others = PositionRows, ContributionRows, SelfCheckRows
        empty = {of: pl.DataFrame(schema=of.dtypes()) for of in others}
        return empty | {DistributionRows: pl.DataFrame(bins).with_columns(as_of=TODAY)}

    edge = -42387.91855001
    assert len(differences(tables(edge), tables(edge + change), version("zinsrisk"))) == count
