"""Prefect's side of a night: the temporary server, the user's, and the schedule."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
import zinsrisk.flows
from batch.processes import environment, free_port, run_to_end, started, wait_for
from batch.records import ask, assert_one_graph, warnings_of
from markets import TODAY, weekdays
from workspaces import COMMAND, NO_WARNING, Workspace, bond_row
from zinsrisk.tasks.runtime.labels import artifact_key

STAGES = [
    *("ingest", "validate", "build curves", "plan dates", "select positions", "estimate", "value"),
    *("measure", "check limits", "store", "P&L", "backtest", "register incidents", "publish"),
    *("report", "send events", "notify"),
]


def assert_all_recorded(home):
    with closing(sqlite3.connect(home / "prefect.db")) as records:
        tasks = records.execute("SELECT name, state_type FROM task_run").fetchall()
        events = records.execute("SELECT event FROM events WHERE event LIKE 'zinsrisk%'").fetchall()
        [(logged,)] = records.execute("SELECT message FROM log WHERE level = 30").fetchall()
    assert events == [("zinsrisk.limit.breached",)]
    assert "limit breached: A zp" in logged
    assert {(name[:-4], state) for name, state in tasks} == {(t, "COMPLETED") for t in STAGES}


@pytest.fixture(scope="module", autouse=True)
def served(tmp_path_factory):
    """A server and `zinsrisk serve`. They start first, and wait out their minute meanwhile."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    bank = Workspace(folder / "bank").with_curve(dates=weekdays(300, "today"))
    bank.positions(bond_row("1", "A", maturity="5Y", as_of="2020-01-02"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1", "TOTAL,zp,1e9")
    env = environment(PREFECT_HOME=folder, PREFECT_API_URL=url)
    server = Path(COMMAND).with_name("prefect"), "server", "start", "--port", port, "--no-ui"
    serve = COMMAND, "serve", "--cron", "* * * * *", "--timezone", "Europe/Berlin"
    with ExitStack() as processes:
        processes.enter_context(
            started(*server, "--host", "127.0.0.1", env=env, stdout=subprocess.DEVNULL)
        )
        wait_for(lambda: ask(url, "flows") is not None, 0.5)
        with closing(sqlite3.connect(folder / "prefect.db")) as records:
            records.execute("VACUUM INTO ?", [str(folder / "empty.db")])
        processes.enter_context(started(*serve, env=env, cwd=bank.path))
        yield url, bank, processes


def test_the_temporary_server_is_quiet_keeps_all_records_and_ends_with_the_run(bank, tmp_path):
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    bank.settings(NO_WARNING).positions(bond_row("1", "A"))
    env = environment(PREFECT_HOME=tmp_path)
    result = run_to_end(COMMAND, "run", "--workspace", bank.path, env=env)
    assert (result.returncode, result.stderr) == (0, "")
    assert len(result.stdout.splitlines()) < 20
    assert Path(result.stdout.split("Report: ")[1].strip()).stat().st_size > 1000
    assert_all_recorded(tmp_path)


def test_a_scheduled_night_completes_and_announces_its_breach(served):
    url, bank, processes = served
    [deployment] = wait_for(lambda: ask(url, "deployments"), 1)
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Berlin"
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
    run, *_ = wait_for(lambda: ask(url, "flow_runs", flow_runs=ended, sort="START_TIME_ASC"), 1)
    assert (run["state_type"], run["auto_scheduled"]) == ("COMPLETED", True), run["state"]
    assert bank.value("SELECT flow_run_id FROM runs") == run["id"]
    of_run = {"id": {"any_": [run["id"]]}}
    tasks = ask(url, "task_runs", flow_runs=of_run)
    tasks.sort(key=lambda task: task["start_time"])
    assert [(t["name"][:-4], t["state_type"]) for t in tasks] == [(t, "COMPLETED") for t in STAGES]
    assert run["name"] == f"bank {bank.value('SELECT as_of FROM runs')}"
    assert {"zinsrisk", "workspace:bank"} <= set(run["tags"])
    assert_one_graph(tasks)
    assert "limit breached: A zp" in warnings_of(url, run)[0]
    artifacts = {a["key"]: a["data"] for a in ask(url, "artifacts", flow_runs=of_run)}
    breaches, summary = (artifact_key(bank.path, kind) for kind in ("breaches", "summary"))
    assert set(artifacts) == {breaches, summary}
    assert '"desk": "A"' in artifacts[breaches]
    named = {"event": {"name": ["zinsrisk.limit.breached"]}}
    [event] = wait_for(lambda: ask(url, "events", filter=named)["events"], 0.5)
    assert (event["resource"]["zinsrisk.desk"], event["payload"]["limit_value"]) == ("A", 1)
    processes.close()  # Or there would be another night each minute.


def test_a_damaged_prefect_database_does_not_cost_the_night(bank, tmp_path):
    bank.positions(bond_row("1", "A"))
    (tmp_path / "prefect.db").write_bytes(b"not a database " * 1000)
    env = environment(PREFECT_HOME=tmp_path)
    result = run_to_end(COMMAND, "run", "--workspace", bank.path, env=env)
    assert (result.returncode, result.stderr) == (0, "")
    assert bank.value("SELECT max(as_of) FROM desk_risk") == TODAY


def test_the_night_is_a_function_for_a_plain_script(bank, tmp_path, served):
    shutil.copy(served[1].path.with_name("empty.db"), tmp_path / "prefect.db")  # Migrating is slow.
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    bank.settings(NO_WARNING).positions(bond_row("1", "A"))
    script = "import sys; from zinsrisk.flows import nightly; print(*nightly(sys.argv[1]).dates)"
    env = environment(PREFECT_HOME=tmp_path)
    result = run_to_end(sys.executable, "-c", script, bank.path, env=env)
    assert (result.returncode, result.stdout) == (0, f"{TODAY}\n")
    # On a busy machine, Prefect's own server can log a cancelled query as it ends.
    assert str(Path(zinsrisk.flows.__file__).parent) not in result.stderr
    assert_all_recorded(tmp_path)


def test_a_dead_server_or_none_for_a_schedule_is_a_clear_error(bank, monkeypatch):
    from prefect.settings import PREFECT_API_URL, temporary_settings

    dead = f"http://127.0.0.1:{free_port()}/api"
    with temporary_settings({PREFECT_API_URL: dead}):
        assert f"server at {dead} does not answer" in bank.run(status=1).err
    with temporary_settings(restore_defaults=[PREFECT_API_URL]):
        assert "prefect server start" in bank("serve").err
    invalid = bank("serve", "--cron", "at night")
    assert (invalid.status, "is not valid" in invalid.err) == (1, True)
