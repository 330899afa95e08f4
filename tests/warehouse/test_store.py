"""The history as a file: who may read it when, its format, and its backup."""

import csv
import subprocess
import sys
import threading
import zipfile
from contextlib import contextmanager
from contextvars import copy_context

import duckdb
import fastexcel
import pytest
from batch.nights import YESTERDAY, every_view, load
from markets import TODAY
from sweeps import in_sweep
from workspaces import Workspace, bond_row
from zinsrisk.warehouse.store import migrations, warehouse
from zinsrisk.warehouse.store.layout import store_file

CLIENT = """
import sys, duckdb
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for query in sys.stdin:
    print(connection.execute(query).fetchall(), flush=True)
"""
POLLER = """
import select, sys, duckdb
seen = set()
print(flush=True)
while not select.select([sys.stdin], [], [], 0.05)[0]:
    with duckdb.connect(sys.argv[1], read_only=True) as connection:
        seen.add(connection.execute("SELECT count(*) FROM desk_risk").fetchone()[0])
print(sorted(seen))
"""


def python(script, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *map(str, arguments)], **pipes)


@contextmanager
def analyst(bank, read_only):
    """A connection that another process holds open."""

    def ask(query):
        print(query, file=client.stdin, flush=True)
        return client.stdout.readline().strip()

    with python(CLIENT, bank.path / "history.duckdb", read_only) as client:
        yield ask
    assert client.returncode == 0


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_connection_and_a_run_do_not_disturb_each_other(bank, read_only):
    bank.positions(bond_row("1", "A"))
    count = "SELECT count(*) FROM desk_risk"
    with analyst(bank, read_only) as ask:
        assert ask(count if read_only else "CREATE TABLE notes AS SELECT 0") in ("[(0,)]", "[(1,)]")
        assert bank("sql", count, "--format", "csv").out.split()[-1] == "0"
        bank.run()
        assert ask(count) == "[(0,)]"
        if not read_only:
            ask("INSERT INTO notes VALUES (2)")
        assert bank("sql", count, "--format", "csv").out.split()[-1] == "2"
    assert bank.value(count) == 2


def test_queries_during_a_run_see_whole_dates_and_a_second_run_waits(bank):
    bank.positions(bond_row("1", "A", as_of=YESTERDAY), bond_row("1", "A"))
    from zinsrisk.flows import nightly

    runs = [
        threading.Thread(target=copy_context().run, args=(nightly, bank.path, day))
        for day in (YESTERDAY, TODAY)
    ]
    with python(POLLER, bank.path / "history.duckdb") as poller:
        poller.stdout.readline()
        for run in runs:
            run.start()
        for run in runs:
            run.join()
        seen = poller.communicate("\n")[0]
    assert seen.strip() in ("[0, 2, 4]", "[0, 2]", "[0, 4]")
    assert bank.value("SELECT count(*) FROM desk_risk") == 4


def test_a_run_that_has_waited_too_long_says_so(bank, monkeypatch):
    monkeypatch.setattr(warehouse, "_WAIT_SECONDS", 0)
    with warehouse.open_warehouse(bank.path):
        assert "another run has been using" in bank.run(status=1).err


def test_a_backup_restores_the_history_and_its_input_without_the_inbox(bank, tmp_path):
    bank.positions(bond_row("1", "A"))
    bank.run()
    saved, restored = tmp_path / "saved.zip", Workspace.existing(tmp_path / "restored")
    assert bank("backup", saved).status == 0
    assert "name a new file" in bank("backup", saved).err
    assert "move it away" in bank("restore", saved).err
    cut = tmp_path / "cut.zip"
    cut.write_bytes(saved.read_bytes()[:-1000])
    assert "no whole backup" in restored("restore", cut).err
    assert restored("restore", saved).status == 0
    assert every_view(restored) == every_view(bank)
    restored.run("--date", TODAY)
    assert restored.rows("SELECT pv, zp FROM desk_risk") == bank.rows(
        "SELECT pv, zp FROM desk_risk"
    )


def test_a_history_whose_store_is_lost_is_not_replaced_by_an_empty_one(bank):
    store_file(bank.path).unlink()
    before = (bank.path / "history.duckdb").read_bytes()
    assert "zinsrisk restore" in bank.run(status=1).err
    assert (bank.path / "history.duckdb").read_bytes() == before


def test_a_newer_format_is_refused_untouched(bank):
    files = store_file(bank.path), bank.path / "history.duckdb"
    for path in files:
        with duckdb.connect(path) as connection:
            connection.execute("UPDATE store.format SET version = version + 1")
    before = [path.read_bytes() for path in files]
    for result in (bank.run(status=1), bank("sql", "FROM runs"), bank("withdraw", "any.csv")):
        assert (result.status, "newer zinsrisk" in result.err) == (1, True)
    assert [path.read_bytes() for path in files] == before


@pytest.mark.parametrize(
    "version", [of if of in (1, 5) else in_sweep(of) for of in range(1, len(migrations.scripts()))]
)
def test_an_older_format_is_migrated_with_what_it_holds(bank, tmp_path, monkeypatch, version):
    old, scripts = Workspace(tmp_path / "old"), migrations.scripts()
    store_file(old.path).parent.mkdir()
    with monkeypatch.context() as patch, duckdb.connect(store_file(old.path)) as connection:
        patch.setattr(migrations, "scripts", lambda: scripts[:version])
        migrations.migrate(connection, 0)
        connection.execute(f"ATTACH '{store_file(bank.path)}' AS new (READ_ONLY)")
        for table in ("files", "quotes"):
            connection.execute(f"INSERT INTO store.{table} FROM new.store.{table}")
    load(old)
    assert old.value("SELECT version FROM store.format") == len(scripts)
    assert every_view(old) == every_view(bank)


def test_the_published_file_suits_older_clients_and_explains_itself(bank):
    load(bank)
    tags = bank.value("SELECT tags FROM duckdb_databases() WHERE database_name = 'history'")
    assert tags["storage_version"].startswith("v1.2.0")
    public = "NOT internal AND schema_name = 'main'"
    assert bank.value(f"SELECT count(comment) FROM duckdb_views() WHERE {public}") > 20
    assert not bank.rows(
        f"""SELECT view_name FROM duckdb_views() WHERE {public} AND coalesce(comment, '') = ''
        UNION SELECT table_name || '.' || column_name FROM duckdb_columns()
        WHERE {public} AND coalesce(comment, '') = ''"""
    )


def test_sql_changes_nothing(bank, tmp_path):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    for query in (
        "DELETE FROM store.files",
        "DROP VIEW desk_risk",
        "SELECT 1; DELETE FROM store.files",
        "EXPLAIN ANALYZE DELETE FROM store.files",
        "WITH gone AS (DELETE FROM store.files RETURNING *) SELECT * FROM gone",
        f"COPY (SELECT 1) TO '{bank.path / 'history.duckdb'}'",
        f"ATTACH '{store_file(bank.path)}'",
        "SELECT nothing FROM desk_risk",
    ):
        result = bank("sql", query)
        assert (result.status, result.out) == (1, ""), query
    for target in ("history.duckdb", "inbox/curves/UST/history.csv", ".zinsrisk/rows/1.parquet"):
        assert bank("sql", "SELECT 1", "--output", bank.path / target).status == 2
    assert contents() == before


def test_text_that_looks_like_a_formula_is_exported_as_text(bank, tmp_path):
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "{=1+1}", "https://example.org"]
    query = f'SELECT unnest({texts}) AS "=name", -1.5::DOUBLE AS number'
    for ending in ("csv", "xlsx", "parquet"):
        assert bank("sql", query, "--output", tmp_path / f"out.{ending}").status == 0
    with (tmp_path / "out.csv").open() as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "number"]
    assert rows[:4] == [[f"'{text}", "-1.5"] for text in texts[:4]]
    with zipfile.ZipFile(tmp_path / "out.xlsx") as sheet:
        xml = sheet.read("xl/worksheets/sheet1.xml").decode()
    assert "</f>" not in xml
    assert "hyperlink" not in xml
    cells = fastexcel.read_excel(tmp_path / "out.xlsx").load_sheet(0).to_polars()
    assert cells.rows() == [(text, -1.5) for text in texts]
    assert duckdb.read_parquet(str(tmp_path / "out.parquet")).fetchall() == cells.rows()
