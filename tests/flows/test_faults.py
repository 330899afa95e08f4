"""Killed or out of disk, a flow leaves every date whole or absent, and the next one finishes."""

import shutil
import signal
import subprocess

import pytest
from batch.faults import exit_status, fill_disk, kill
from batch.nights import RATES, YESTERDAY, assert_alike, copy_of, every_view, write_quotes
from batch.processes import descendants, environment, is_alive, started, wait_for
from markets import TODAY
from sweeps import in_sweep
from workspaces import COMMAND, DAYS, Workspace, bond_row
from zinsrisk.warehouse.store.layout import store_file
from zinsrisk.warehouse.store.warehouse import open_warehouse

RANGE = "--from", DAYS[-4], "--to", TODAY
_UNDISTURBED = {}


def assert_whole(workspace, expected):
    """In the history as the fault left it, and then in the store."""
    for is_store in (False, True):
        if is_store:
            with open_warehouse(workspace.path) as warehouse:
                warehouse.publish()
        views = every_view(workspace)
        dates = {row[0] for row in views["desk_risk"]}
        names = "desk_risk", "risk_history", "position_risk", "gap_history", "limit_history"
        assert_alike(
            {name: views[name] for name in names},
            {name: [row for row in expected[name] if row[0] in dates] for name in names},
        )


def undisturbed(bank, *command):
    """Fills the inbox; returns the views that the command leaves if nothing gets in its way."""
    bank.positions(*(bond_row("1", desk, as_of=day) for desk in "AB" for day in DAYS[-4:]))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    write_quotes(bank, "correction.csv", {YESTERDAY: RATES[-2] + 0.01})
    if command not in _UNDISTURBED:
        twin = copy_of(bank, "twin")
        assert twin(*command).status == 0
        _UNDISTURBED[command] = every_view(twin)
    return _UNDISTURBED[command]


@pytest.mark.parametrize(
    ("fault", "function", "call"),
    [
        # The rows are written, and not committed.
        (kill, "zinsrisk.warehouse.inputs.invalidation.invalidate_by_positions", 1),
        # The results are written, and not committed.
        in_sweep(kill, "zinsrisk.warehouse.results.runs.enqueue_for_new_runs", 1),
        (kill, "zinsrisk.tasks.publish.retire_positions", 1),  # Stored, not published.
        (kill, "os.fsync", 4),  # The new history is written, and not yet in place.
        in_sweep(kill, "zinsrisk.tasks.report.write_files", 1),
        in_sweep(fill_disk, "zinsrisk.warehouse.results.runs.enqueue_for_new_runs", 1),
        in_sweep(fill_disk, "shutil.copyfile", 1),
    ],
)
def test_the_next_run_finishes_the_night(bank, fault, function, call):
    expected = undisturbed(bank, "run")
    status = exit_status(fault, function, call, "run", "--workspace", bank.path)
    assert status == (-signal.SIGKILL if fault is kill else 1)
    assert_whole(copy_of(bank, "as left"), expected)
    assert "Limits in breach" in bank.run("--fail-on-breach", status=4).out
    assert_alike(every_view(bank), expected)
    assert (bank.path / "reports" / f"{TODAY}.html").exists()
    assert not list(bank.path.rglob("*.draft"))


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("no tmpfs can be mounted")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_a_clear_error_and_costs_nothing_that_is_stored(bank, small_disk):
    expected = undisturbed(bank, "run")
    cramped = Workspace.existing(shutil.copytree(bank.path, small_disk / "bank"))
    filler = small_disk / "filler"
    for free_bytes in (0, 20_000, store_file(bank.path).stat().st_size // 2):
        filler.write_bytes(b"")
        filler.write_bytes(bytes(shutil.disk_usage(small_disk).free - free_bytes))
        assert "disk space" in cramped.run(status=1).err
        assert cramped.rows("FROM desk_risk") == []
    filler.unlink()
    cramped.run()
    assert_alike(every_view(cramped), expected)


def test_a_backfill_goes_on_where_it_was_killed(bank):
    expected = undisturbed(bank, "backfill", *RANGE)
    arguments = "backfill", *RANGE, "--workspace", bank.path
    assert (
        exit_status(kill, "zinsrisk.warehouse.results.runs.enqueue_for_new_runs", 2, *arguments) < 0
    )
    assert_whole(copy_of(bank, "as left"), expected)
    resumed = bank("backfill", *RANGE)
    assert "2 dates were up to date" in resumed.out
    assert resumed.err == "1 of 2 dates computed\n2 of 2 dates computed\n"
    assert_alike(every_view(bank), expected)
    assert bank.value("SELECT count(*) FROM runs") == 4


def test_a_run_killed_while_it_makes_the_store_leaves_none_in_the_way(tmp_path, bank):
    new = Workspace(tmp_path / "new").with_curve()
    new.positions(bond_row("1", "A"))
    arguments = "run", "--workspace", new.path
    assert exit_status(kill, "zinsrisk.warehouse.store.views.create_views", 1, *arguments) < 0
    new.run()


def test_a_killed_backfill_leaves_neither_server_nor_workers(bank, tmp_path):
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=DAYS[0]))
    command = COMMAND, "backfill", "--from", DAYS[100], "--to", TODAY, "--workspace", bank.path
    env = environment(PREFECT_HOME=tmp_path / "prefect")
    with started(*command, env=env, stderr=subprocess.DEVNULL) as backfill:
        wait_for(lambda: len(descendants(backfill.pid)) > 3 or backfill.poll() is not None)
        family = descendants(backfill.pid)
        backfill.kill()
    assert backfill.returncode == -signal.SIGKILL
    wait_for(lambda: not any(map(is_alive, family)))
