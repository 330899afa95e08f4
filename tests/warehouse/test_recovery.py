"""Backups, restores and signatures under kills, full disks, damage and wrong clocks."""

import os
import shutil
import signal
import zipfile
from datetime import timedelta

import polars as pl
import pytest
from batch.faults import exit_status, fill_disk, kill
from batch.nights import RATES, YESTERDAY, copy_of, every_view, write_quotes
from markets import TODAY
from sweeps import in_sweep
from workspaces import Workspace, bond_row
from zinsrisk.warehouse.store import warehouse
from zinsrisk.warehouse.store.durable_files import is_intact_parquet, write_parquet
from zinsrisk.warehouse.store.layout import last_run_file, rows_file, store_file


@pytest.fixture(scope="module")
def _one_night(tmp_path_factory, prefect_url):
    bank = Workspace(tmp_path_factory.mktemp("recovery") / "bank").with_curve()
    bank.positions(bond_row("1", "A"), bond_row("2", "B"))
    bank.run()
    assert bank("backup", bank.path / "saved.zip").status == 0
    return bank.path


@pytest.fixture
def saved(_one_night, tmp_path, prefect_url):
    """A workspace with run 1 and its report, and their backup in `.backup`."""
    bank = Workspace.existing(shutil.copytree(_one_night, tmp_path / "bank"))
    bank.backup = bank.path / "saved.zip"
    return bank


def compute_with(bank, notional):
    bank.positions(bond_row("1", "A", notional), bond_row("2", "B"))
    bank.run("--date", TODAY)


def run_ids(bank):
    return [run_id for (run_id,) in bank.rows("SELECT run_id FROM runs ORDER BY run_id")]


def set_history_aside(bank):
    for name in (".zinsrisk", "history.duckdb"):
        (bank.path / name).rename(bank.path.with_name(f"earlier{name}"))


def flip_a_bit(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("evidence", ["record", "reports"])
def test_a_restore_does_not_give_the_id_of_a_lost_run_to_another(saved, evidence):
    compute_with(saved, 1.2e6)
    set_history_aside(saved)
    if evidence == "record":
        shutil.rmtree(saved.path / "reports")
    else:  # As in a workspace of an earlier version.
        last_run_file(saved.path).unlink()
    assert saved("restore", saved.backup).status == 0
    compute_with(saved, 1.4e6)
    assert run_ids(saved) == [1, 3]
    assert "there is no run 2" in saved("report", "--run", 2).err


@pytest.mark.parametrize(
    ("command", "lacking"),
    [
        (("sign-off", TODAY, "--by", "Control"), "1 signature(s)"),
        (("backfill", "--from", TODAY, "--to", TODAY, "--force"), "1 run(s)"),
        (("withdraw", "inbox/positions/book.csv"), "1 withdrawal(s)"),
        (("close", "B", "--from", "2025-04-01"), "1 closed desk(s)"),
    ],
)
def test_an_older_store_does_not_replace_a_newer_history(saved, command, lacking):
    older = shutil.copytree(saved.path / ".zinsrisk", saved.path.with_name("older"))
    assert saved(*command).status == 0
    shutil.rmtree(saved.path / ".zinsrisk")
    history = (saved.path / "history.duckdb").read_bytes()
    assert f"{lacking} that the backup lacks" in saved("restore", saved.backup).err
    shutil.copytree(older, saved.path / ".zinsrisk", dirs_exist_ok=True)
    assert f"{lacking} that the store lacks" in saved.run(status=1).err
    assert (saved.path / "history.duckdb").read_bytes() == history
    (saved.path / "history.duckdb").rename(saved.path / "newer.duckdb")
    assert saved("sign-off", TODAY, "--by", "Audit").status == 0


def test_a_lost_store_is_restored_beside_a_history_that_holds_no_more(saved):
    before = every_view(saved)
    shutil.rmtree(saved.path / ".zinsrisk")
    saved.run(status=1)
    assert saved("restore", saved.backup).status == 0
    assert every_view(saved) == before
    assert saved("replay").status == 0


@pytest.mark.parametrize("damage", ["cut", "flipped", "missing"])
def test_a_backup_of_damaged_rows_fails_and_names_the_file(saved, tmp_path, damage):
    rows = rows_file(saved.path, 2)
    if damage == "flipped":
        flip_a_bit(rows, 100)
    else:
        rows.unlink() if damage == "missing" else os.truncate(rows, rows.stat().st_size // 2)
        assert f"{rows} is missing or damaged" in saved("replay").err
    result = saved("backup", tmp_path / "damaged.zip")
    assert (result.status, str(rows) in result.err) == (1, True)
    assert not (tmp_path / "damaged.zip").exists()


def test_a_backup_of_a_damaged_database_fails(saved, tmp_path):
    path = store_file(saved.path)
    # The tests' stores are not compressed, so a quote can be found among their bytes.
    quote = pl.Series([round(RATES[100][4], 4)]).to_numpy().tobytes()
    flip_a_bit(path, path.read_bytes().index(quote))
    result = saved("backup", tmp_path / "damaged.zip")
    assert (result.status, "is damaged" in result.err) == (1, True), result


def test_a_checksum_covers_every_byte_and_older_files_must_decode(tmp_path):
    rows, path = pl.DataFrame({"value": [1.5, 2.5], "desk": "A"}), tmp_path / "rows.parquet"
    write_parquet(rows, path)
    content = path.read_bytes()
    assert is_intact_parquet(content)
    label = content.rindex(b"zinsrisk-crc32:")
    for place in {*range(len(content))} - {*range(label, label + len(b"zinsrisk-crc32:"))}:
        changed = content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]
        assert not is_intact_parquet(changed)
    rows.write_parquet(path)
    older = path.read_bytes()
    assert [is_intact_parquet(of) for of in (older, older[:-9], b"")] == [True, False, False]


def test_damage_in_an_unverified_backup_is_named_and_the_rest_is_restored(saved, tmp_path):
    unverified, restored = tmp_path / "old.zip", Workspace.existing(tmp_path / "restored")
    with zipfile.ZipFile(saved.backup) as whole, zipfile.ZipFile(unverified, "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: 500 if name.endswith("/2.parquet") else None])
    result = restored("restore", unverified)
    assert (result.status, str(rows_file(restored.path, 2)) in result.out) == (3, True)
    assert every_view(restored) == every_view(saved)


@pytest.mark.parametrize(
    ("fault", "function", "call"),
    [
        (kill, "zipfile.ZipFile._extract_member", 3),
        in_sweep(kill, "shutil.copyfile", 1),  # The settings are there, and no history.
        (kill, "zinsrisk.warehouse.store.backup._receipt", 1),  # All but the database is in place.
        (kill, "shutil.rmtree", 2),  # Complete, but not tidied up.
        (fill_disk, "shutil.copyfile", 1),
        in_sweep(fill_disk, "zipfile.ZipFile._extract_member", 2),
    ],
)
def test_an_interrupted_restore_is_simply_repeated(saved, tmp_path, fault, function, call):
    target = Workspace.existing(tmp_path / "restored")
    status = exit_status(fault, function, call, "restore", saved.backup, "--workspace", target.path)
    assert status == (-signal.SIGKILL if fault is kill else 1)
    if fault is kill and not store_file(target.path).exists():
        target.run(status=1)  # A scheduled night must not begin an empty history meanwhile.
    assert target("restore", saved.backup).status == 0
    assert every_view(target) == every_view(saved)
    assert not list(target.path.glob("*.restoring"))
    assert target("sign-off", TODAY, "--by", "Control").status == 0
    assert "move it away" in target("restore", saved.backup).err


@pytest.mark.parametrize("fault", [kill, in_sweep(fill_disk)])
@pytest.mark.parametrize(
    ("command", "table"),
    [
        (("sign-off", TODAY, "--by", "Control"), "sign_offs"),
        (("close", "B", "--from", "2025-04-01"), "closures"),
    ],
)
def test_a_command_that_was_stored_but_not_published_counts_once(saved, fault, command, table):
    assert exit_status(fault, "shutil.copyfile", 1, *command, "--workspace", saved.path) != 0
    assert saved.value(f"SELECT count(*) FROM store.{table}") == 0
    assert saved(*command).status == 0
    assert saved.value(f"SELECT count(*) FROM store.{table}") == 1


def test_a_run_that_was_never_published_is_not_signed_unseen(saved):
    unpublished = copy_of(saved, "ahead")
    compute_with(unpublished, 2e6)
    shutil.copy(saved.path / "history.duckdb", unpublished.path)
    result = unpublished("sign-off", TODAY, "--by", "Control")
    assert (result.status, "never published" in result.err) == (1, True)
    assert (run_ids(unpublished), unpublished.rows("FROM sign_offs")) == ([1, 2], [])
    assert "Run 2" in unpublished("sign-off", TODAY, "--by", "Control").out


def test_replay_is_unharmed_by_a_clock_that_is_set_back(bank, monkeypatch):
    bank.positions(bond_row("1", "A", as_of=YESTERDAY), bond_row("1", "A"))
    wrong = write_quotes(bank, "wrong.csv", {YESTERDAY: RATES[-2] + 0.1})
    bank.run("--date", YESTERDAY)
    true_time = warehouse.utc_now
    monkeypatch.setattr(warehouse, "utc_now", lambda: true_time() - timedelta(days=3))
    assert "The clock is behind" in bank("withdraw", wrong).err
    bank("close", "A", "--from", "2025-04-01")
    bank.run()
    write_quotes(bank, "mended.csv", {TODAY: RATES[-1] - 0.1})
    bank("recompute")
    assert [bank("replay", "--run", run_id).status for run_id in run_ids(bank)] == [0] * 4


def test_a_refused_restore_leaves_no_folder_in_the_place_of_the_store(saved):
    compute_with(saved, 2e6)
    (saved.path / ".zinsrisk").rename(saved.path / "aside")
    assert "that the backup lacks" in saved("restore", saved.backup).err
    assert not (saved.path / ".zinsrisk").exists()
