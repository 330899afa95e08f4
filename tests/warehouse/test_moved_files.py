"""A loaded file that is moved or renamed counts twice, and every run says so."""

import shutil

import pytest
from batch.nights import YESTERDAY, load, stored_messages
from markets import TODAY
from workspaces import POSITION_HEADER, bond_row
from zinsrisk.decisions import replay
from zinsrisk.report.language import translated, use_language
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.warehouse.inputs.inbox_notes import inbox_notes


def book(bank, day):
    row, header = bond_row("1", "A").partition(",")[2], POSITION_HEADER.removeprefix("as_of,")
    return bank.positions(row, name=f"book-{day}.csv", header=header)


def told(bank):
    load(bank)
    with open_batch(bank.path, "test") as batch:
        return [
            note for note in inbox_notes(batch.warehouse, batch.settings, []) if "moved" in note
        ]


def test_pnl_that_is_moved_to_another_source_is_warned_of_until_it_is_withdrawn(bank):
    bank.settings('[pnl]\nsources = ["bonds", "swaps"]')
    book(bank, TODAY)
    wrong = bank.write("pnl/bonds/a.csv", "date,desk,pnl", f"{YESTERDAY},A,-5000")
    load(bank)
    bank.write("pnl/swaps/a.csv", wrong.read_text())
    wrong.unlink()
    [note] = told(bank)
    assert "inbox/pnl/swaps/a.csv seems to be inbox/pnl/bonds/a.csv" in note
    assert "zinsrisk withdraw" in note
    bank.run()
    message = bank.value("SELECT message FROM warnings WHERE check_name = 'moved_file'")
    assert note == f"{message}."
    with use_language("de", stored_messages(bank)):
        assert "beide zählen" in translated(message)
    bank("withdraw", wrong)
    assert told(bank) == []
    assert bank.rows("SELECT source FROM quote_history WHERE kind = 'pnl' AND is_current") == [
        ("swaps",)
    ]


def test_a_renamed_book_outdates_its_date_and_both_files_together_end_the_warning(bank):
    first = book(bank, TODAY)
    bank.run()
    second = first.rename(first.with_name(f"book-{YESTERDAY}.csv"))
    assert "moved or renamed, and both count" in bank("recompute").out
    assert bank.rows("SELECT as_of FROM warnings WHERE check_name = 'moved_file'") == [(TODAY,)]
    second.rename(first)
    assert len(told(bank)) == 1
    shutil.copy(first, second)
    load(bank)
    first.unlink()
    assert told(bank) == []
    assert replay(bank.path).differences.is_empty()


@pytest.mark.parametrize(
    ("first", "second", "bring", "is_warned_of"),
    [
        (YESTERDAY, TODAY, shutil.move, True),
        (YESTERDAY, TODAY, shutil.copy2, False),
        (YESTERDAY, TODAY, None, False),
        (TODAY, YESTERDAY, None, True),
    ],
)
def test_an_unchanged_daily_book_is_told_from_a_renamed_one(
    bank, first, second, bring, is_warned_of
):
    old = book(bank, first)
    load(bank)
    archived = shutil.move(old, bank.path)
    if bring:
        bring(archived, old.with_name(f"book-{second}.csv"))
    else:
        book(bank, second)
    assert len(told(bank)) == is_warned_of
