"""Files that are read beside each other count as if they were read in turn."""

from random import Random

import pytest
from batch.nights import RATES, load, write_quotes
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.tasks.ingest import ingest as ingest_stage
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.tasks.validate import validate
from zinsrisk.warehouse.inputs import ingest


def loaded(path, first_load=load):
    bank = Workspace(path).with_curve()
    write_quotes(bank, "first.csv", {TODAY: RATES[-1] + 1})
    write_quotes(bank, "copy.csv", {TODAY: RATES[-1] + 1})
    bank.write("curves/UST/prose.csv", "no quotes here")
    bank.positions(bond_row("1", "A"))
    bank.positions(bond_row("2", "A", as_of="soon"), name="undated.csv")
    write_quotes(bank, "stray.csv", {TODAY: RATES[-1]}, curve="OTHER")
    write_quotes(bank, "second.csv", {TODAY: RATES[-1] + 2})
    first_load(bank)
    queries = (
        "FROM quote_history ORDER BY ALL",
        "FROM rejected_rows ORDER BY ALL",
    )
    return load(bank).files, load(bank).files, *map(bank.rows, queries)


def by_task(bank):
    with open_batch(bank.path, "test") as batch:
        validate(batch, ingest_stage(batch))


def test_order_copies_and_refusals_are_the_same(tmp_path, monkeypatch):
    in_turn = loaded(tmp_path / "in turn")
    monkeypatch.setattr(ingest, "_SHARED_BYTES", (0, 10**7))
    assert loaded(tmp_path / "at once") == in_turn
    monkeypatch.undo()
    monkeypatch.setattr(ingest, "_MANY_FILES", 2)
    monkeypatch.setattr(ingest, "content_or_refusal", None)
    assert loaded(tmp_path / "in processes", by_task) == in_turn
    assert in_turn[0] == [
        ("curves/UST/first.csv", "loaded"),
        ("curves/UST/prose.csv", "refused"),
        ("positions/book.csv", "loaded"),
        ("positions/undated.csv", "refused"),
        ("curves/OTHER/stray.csv", "refused"),
        ("curves/UST/second.csv", "loaded"),
    ]


@pytest.mark.parametrize("batch_files", [1, 7, 250])
def test_files_that_are_stored_together_replace_each_other_as_in_a_plain_loop(
    tmp_path, monkeypatch, batch_files
):
    monkeypatch.setattr(ingest, "_BATCH_FILES", batch_files)
    bank, draw = Workspace(tmp_path), Random(0)
    keys = [(day, tenor) for day in DAYS[:2] for tenor in ("1Y", "5Y")]
    in_force, replaced = {}, []
    for number in range(24):
        path, rows = f"inbox/curves/UST/{number}.csv", draw.sample(keys, draw.randint(1, 2))
        quotes = {key: draw.choice((3.0, 4.0)) for key in rows}
        lines = (f"{day},{tenor},{rate}" for (day, tenor), rate in quotes.items())
        bank.write(path.removeprefix("inbox/"), "date,tenor,rate_pct", *lines)
        for line, (key, rate) in enumerate(quotes.items(), 2):
            if key in in_force and in_force[key][0] != rate:
                replaced.append((path, line, *in_force[key][1:]))
            if key not in in_force or in_force[key][0] != rate:
                in_force[key] = rate, path, line
        if number == 11:
            load(bank)
    load(bank)
    current = bank.rows("SELECT date, tenor, value, file, line FROM quote_history WHERE is_current")
    assert sorted(current) == sorted((*key, *rest) for key, rest in in_force.items())
    found = bank.rows("SELECT file, line, earlier_file, earlier_line FROM replaced_values")
    assert sorted(found) == sorted(replaced) != []
