"""`withdraw` takes back one version, however often it has to be started."""

import signal

import pytest
from batch.faults import exit_status, fill_disk, kill
from batch.nights import load
from sweeps import in_sweep
from workspaces import bond_row

BOOK = "inbox/positions/book.csv"
PUBLISH = "zinsrisk.warehouse.store.warehouse.Warehouse.publish"


@pytest.fixture
def three_versions(bank):
    for notional in (1, 2, 3):
        bank.positions(bond_row("1", "A", notional))
        load(bank)
    return bank


def statuses(bank):
    query = "SELECT status FROM input_files WHERE file = ? ORDER BY file_id"
    return [status for (status,) in bank.rows(query, BOOK)]


@pytest.mark.parametrize(
    ("fault", "function"),
    [
        (kill, PUBLISH),
        (fill_disk, PUBLISH),
        (kill, "zinsrisk.warehouse.inputs.withdrawal._withdraw_copies"),
        in_sweep(fill_disk, "zinsrisk.warehouse.inputs.withdrawal._withdraw_copies"),
        in_sweep(kill, "zinsrisk.warehouse.inputs.withdrawal.Withdrawal.finish"),
    ],
)
def test_a_repeat_after_a_fault_withdraws_one_version(three_versions, fault, function):
    bank = three_versions
    status = exit_status(fault, function, 1, "withdraw", BOOK, "--workspace", bank.path)
    assert status == (-signal.SIGKILL if fault is kill else 1)
    assert bank("withdraw", BOOK).status == 0
    assert statuses(bank) == ["loaded", "loaded", "withdrawn"]
    assert load(bank).held == {"A 1": 2}
    assert bank("withdraw", BOOK).status == 0
    assert load(bank).held == {"A 1": 1}


def fail_to_publish(bank, monkeypatch, *flags):
    def publish(self):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(PUBLISH, publish)
        assert bank("withdraw", BOOK, *flags).status == 1


def test_a_repeat_spares_a_version_that_was_loaded_in_between(three_versions, monkeypatch):
    fail_to_publish(bank := three_versions, monkeypatch)
    bank.positions(bond_row("1", "A", 4))
    load(bank)
    assert "Completed the interrupted withdrawal" in bank("withdraw", BOOK).out
    assert statuses(bank) == ["loaded", "loaded", "withdrawn", "loaded"]


def test_a_repeat_publishes_although_no_version_is_left(three_versions, monkeypatch):
    fail_to_publish(bank := three_versions, monkeypatch, "--all-versions")
    assert bank("withdraw", BOOK, "--all-versions").status == 0
    assert statuses(bank) == ["withdrawn"] * 3


def test_a_copy_cannot_be_withdrawn_and_the_error_names_its_original(bank):
    bank.positions(bond_row("1", "A"))
    copy = bank.positions(bond_row("1", "A"), name="copy.csv")
    load(bank)
    assert f"is not loaded; it is a copy of {BOOK}" in bank("withdraw", copy).err
