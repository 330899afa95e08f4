"""A file that is read while a command starts counts only as it still is when the flow meets it."""

import pytest
from batch.nights import load
from workspaces import Workspace, bond_row
from zinsrisk.inputs.readers import blocks
from zinsrisk.warehouse import ingest
from zinsrisk.warehouse.read_ahead import read_ahead

ROWS = [bond_row(n, "A") for n in range(9)]


@pytest.fixture
def begun(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 200)
    workspace = Workspace(tmp_path)
    workspace.positions(*ROWS)
    read_ahead(tmp_path)
    return workspace


def test_it_is_not_read_again(begun, monkeypatch):
    monkeypatch.setattr(ingest, "read_file", None)
    assert len(load(begun).held) == len(ROWS)


def test_one_that_has_changed_since_is(begun):
    begun.positions(*ROWS[:5])
    assert len(load(begun).held) == 5


def test_one_whose_settings_have_changed_since_is(begun):
    begun.settings('[sources.default.values]\ndesk = { A = "B" }')
    assert {name.split()[0] for name in load(begun).held} == {"B"}
