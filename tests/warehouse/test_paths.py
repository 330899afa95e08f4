"""A workspace, a backup and an export may lie at any path that the file system allows."""

import os
import shutil
import signal
import tempfile

import polars as pl
import pytest
from batch.faults import exit_status, kill
from batch.forks import forks
from batch.nights import YESTERDAY
from markets import TODAY
from sweeps import in_sweep
from workspaces import Workspace, bond_row
from zinsrisk import flows
from zinsrisk.flows.declaration import as_parameter

LATIN_1 = os.fsdecode(b"Best\xe4nde")


def answer(bank, query):
    result = bank("sql", query, "--format", "csv")
    assert result.status == 0, result
    return result.out.split()[1:]


def moved(bank, name):
    try:
        return Workspace.existing(shutil.copytree(bank.path, bank.path.with_name(name)))
    except OSError:
        pytest.skip("this file system does not allow the name")


@pytest.mark.parametrize(
    "name",
    [
        "what if?",
        f'{LATIN_1} it\'s "[a]*" {{x}} %41\\n',
        *map(in_sweep, (LATIN_1, "back\\slash", 'it\'s "[a]*" {x} %41 #$1 as_of=1', "two\nlines")),
    ],
)
def test_every_step_works_in_a_workspace_of_any_name(workspace, name):
    workspace.settings("[history]\nposition_dates = 1")
    workspace.positions(bond_row("1", "A", as_of=YESTERDAY), bond_row("1", "A"))
    bank = moved(workspace, name)
    bank("backfill", "--from", YESTERDAY, "--to", YESTERDAY)
    assert bank("sign-off", YESTERDAY, "--by", "Control").status == 0
    assert "Report:" in bank.run().out
    assert (bank.path / f"reports/{TODAY}.xlsx").exists()
    dates = [str(YESTERDAY), str(TODAY)]
    assert answer(bank, "SELECT as_of FROM position_risk ORDER BY as_of") == dates
    assert bank("stress", "100bp").status == 0

    for ending in ("csv", "xlsx", "parquet"):
        assert bank("sql", "FROM runs", "--output", bank.path / f"{name}.{ending}").status == 0
    assert len(pl.read_parquet((bank.path / f"{name}.parquet").read_bytes())) == 2
    backup, restored = bank.path / f"{name}.zip", Workspace.existing(bank.path / name)
    assert bank("backup", backup).status == 0
    assert restored("restore", backup).status == 0
    assert restored("replay", "--date", YESTERDAY).status == 0
    assert restored("withdraw", "inbox/curves/UST/history.csv").status == 0
    assert answer(restored, "SELECT as_of FROM runs WHERE is_outdated ORDER BY as_of") == dates


def test_a_flow_fails_with_its_own_message_and_can_be_repeated_from_prefects_record(bank):
    odd = moved(bank, LATIN_1)
    odd.positions(bond_row("1", "A"))
    recorded = as_parameter(odd.path)
    assert recorded.endswith("/Best%E4nde")
    assert flows.nightly(recorded).dates == (TODAY,)
    (odd.path / "zinsrisk.toml").write_text("nonsense")
    assert "Best\\xe4nde/zinsrisk.toml" in odd.run(status=1).err


def test_a_killed_run_on_a_working_copy_is_repeated_and_leaves_no_copy(bank, tmp_path, monkeypatch):
    forks()  # Its socket needs a short path, so it starts before the temporary folder changes.
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(temporary))
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    odd = moved(bank, "what if?")
    odd.positions(bond_row("1", "A"))
    arguments = "zinsrisk.tasks.publish.retire_positions", 1, "run", "--workspace", odd.path
    assert exit_status(kill, *arguments) == -signal.SIGKILL
    assert list(temporary.glob("zinsrisk-*"))
    odd.run()
    assert answer(odd, "SELECT count(*) FROM runs") == ["1"]
    assert not list(temporary.glob("zinsrisk-*"))


def test_a_backup_may_have_the_longest_name(bank, tmp_path):
    assert bank("backup", tmp_path / f"{'x' * 251}.zip").status == 0
