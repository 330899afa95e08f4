"""Files that are read beside each other count as if they were read in turn."""

from batch.nights import RATES, load, write_quotes
from markets import TODAY
from workspaces import Workspace, bond_row
from zinsrisk.warehouse import ingest


def loaded(path):
    bank = Workspace(path).with_curve()
    write_quotes(bank, "first.csv", {TODAY: RATES[-1] + 1})
    write_quotes(bank, "copy.csv", {TODAY: RATES[-1] + 1})
    bank.write("curves/UST/prose.csv", "no quotes here")
    bank.positions(bond_row("1", "A"))
    bank.positions(bond_row("2", "A", as_of="soon"), name="undated.csv")
    write_quotes(bank, "stray.csv", {TODAY: RATES[-1]}, curve="OTHER")
    write_quotes(bank, "second.csv", {TODAY: RATES[-1] + 2})
    queries = (
        "FROM quote_history ORDER BY ALL",
        "FROM rejected_rows ORDER BY ALL",
    )
    return load(bank).files, load(bank).files, *map(bank.rows, queries)


def test_order_copies_and_refusals_are_the_same(tmp_path, monkeypatch):
    in_turn = loaded(tmp_path / "in turn")
    monkeypatch.setattr(ingest, "_SHARED_BYTES", (0, 10**7))
    assert loaded(tmp_path / "at once") == in_turn
    assert in_turn[0] == [
        ("curves/UST/first.csv", "loaded"),
        ("curves/UST/prose.csv", "refused"),
        ("positions/book.csv", "loaded"),
        ("positions/undated.csv", "refused"),
        ("curves/OTHER/stray.csv", "refused"),
        ("curves/UST/second.csv", "loaded"),
    ]
