"""When bytes that were loaded before are a new delivery, and what a run says of skipped files."""

import os
import shutil

import pytest
from batch.nights import YESTERDAY, load
from markets import TODAY
from workspaces import DAYS, POSITION_HEADER, bond_row
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.warehouse.inputs import ingest

UNDATED_HEADER = POSITION_HEADER.removeprefix("as_of,")


def undated_book(bank, name, notional):
    row = bond_row("1", "A", notional).partition(",")[2]
    return bank.positions(row, name=name, header=UNDATED_HEADER)


def quote(bank, name, rate_pct):
    return bank.write(f"curves/UST/{name}", "date,10Y", f"{TODAY},{rate_pct}")


def in_force(bank):
    load(bank)
    query = "SELECT value FROM quote_history WHERE is_current AND date = ? AND tenor = '10Y'"
    return bank.value(query, TODAY)


def skipped(bank):
    return dict(bank.rows("SELECT file[7:], reason FROM skipped_files"))


def touch(path, seconds=100):
    os.utime(path, (path.stat().st_mtime + seconds,) * 2)


@pytest.mark.parametrize("is_nightly", [True, False])
def test_a_book_that_is_dated_by_its_name_may_repeat_an_earlier_days_bytes(bank, is_nightly):
    for day, notional in zip(DAYS[-3:], (1e6, 1.4e6, 1e6), strict=True):
        undated_book(bank, f"book-{day}.csv", notional)
        if is_nightly:
            load(bank)
    assert bank("backfill", "--from", DAYS[-3], "--to", TODAY).status == 0
    pv = dict(bank.rows("SELECT as_of, pv FROM desk_risk WHERE desk = 'A' AND is_complete"))
    assert pv[TODAY] == pytest.approx(pv[YESTERDAY] / 1.4, rel=0.01)
    assert skipped(bank) == {}


@pytest.mark.parametrize(
    "name", [f"book-{TODAY} (1).csv", f"book_{TODAY:%Y%m%d}.csv", "copy.csv", f"b/{TODAY}.csv"]
)
def test_a_copy_with_the_same_date_or_none_in_its_name_is_skipped(bank, name):
    undated_book(bank, f"book-{YESTERDAY}.csv", 1e6)
    undated_book(bank, f"book-{TODAY}.csv", 1e6)
    load(bank)
    undated_book(bank, name, 1e6)
    assert len(load(bank).files) == 2
    assert f"copy of inbox/positions/book-{TODAY}.csv" in skipped(bank)[f"positions/{name}"]


def test_yesterdays_rows_under_todays_name_are_a_copy_and_every_run_says_so(bank):
    for day in DAYS[-2:]:
        bank.positions(bond_row("1", "A", as_of=YESTERDAY), name=f"book-{day}.csv")
    said = f"Skipped inbox/positions/book-{TODAY}.csv: it is a copy of inbox/positions/book-"
    assert said in bank.run().out
    assert said in bank("recompute").out
    assert len(load(bank).files) == 1


def test_schedules_and_quotes_are_dated_by_their_names_too(bank):
    for day in DAYS[-2:]:
        bank.write(f"schedules/{day}.csv", "position_id,date,repayment", "1,2027-05-15,1000")
        bank.write(f"curves/UST/eod-{day}.csv", "tenor,rate_pct", "40Y,4.3")
    assert [status for _, status in load(bank).files] == ["loaded"] * 4
    assert bank.value("SELECT count(*) FROM quote_history WHERE tenor = '40Y'") == 2


@pytest.mark.parametrize("is_nightly", [True, False])
def test_a_quote_that_is_sent_again_after_another_file_changed_it_counts_again(bank, is_nightly):
    for name, rate_pct in (("a.csv", 4.3), ("b.csv", 4.5), ("c.csv", 4.3), ("d.csv", 4.3)):
        quote(bank, name, rate_pct)
        if is_nightly:
            assert in_force(bank) == rate_pct
    assert in_force(bank) == in_force(bank) == 4.3
    assert list(skipped(bank)) == ["curves/UST/d.csv"]
    bank("withdraw", "inbox/curves/UST/c.csv")
    assert in_force(bank) == 4.5


def test_so_does_one_that_is_sent_again_under_its_own_name(bank):
    quote(bank, "a.csv", 4.3)
    quote(bank, "b.csv", 4.5)
    assert in_force(bank) == 4.5
    quote(bank, "a.csv", 4.3)
    assert in_force(bank) == 4.3
    quote(bank, "a.csv", 4.3)
    assert len(load(bank).files) == 3
    assert "loaded already" in skipped(bank)["curves/UST/a.csv"]


def test_one_that_is_copied_in_again_with_its_old_time_is_skipped_with_advice(bank):
    first = quote(bank, "a.csv", 4.3)
    quote(bank, "b.csv", 4.5)
    load(bank)
    shutil.move(shutil.copy2(first, bank.path), first)
    assert in_force(bank) == 4.5
    assert "UST/b.csv has replaced values of it" in skipped(bank)["curves/UST/a.csv"]
    touch(first)
    assert in_force(bank) == 4.3


def test_a_copy_that_came_before_the_correction_does_not_undo_it(bank):
    for name, rate_pct in (("a.csv", 4.5), ("copy.csv", 4.5), ("right.csv", 4.3)):
        quote(bank, name, rate_pct)
    assert in_force(bank) == in_force(bank) == 4.3


def test_nor_does_it_when_the_load_fails_after_the_correction_and_is_repeated(bank, monkeypatch):
    for name, rate_pct in (("a.csv", 4.5), ("copy.csv", 4.5), ("right.csv", 4.3)):
        quote(bank, name, rate_pct)
    with monkeypatch.context() as patch, pytest.raises(TypeError):
        patch.setattr(ingest, "_record_skipped", None)
        load(bank)
    assert in_force(bank) == 4.3


@pytest.mark.parametrize("chore", ["rename", "remove and put back", "touch both", "touch all"])
def test_tidying_or_copying_the_inbox_undoes_no_correction(bank, chore):
    wrong, right = quote(bank, "wrong.csv", 4.5), quote(bank, "right.csv", 4.3)
    before = load(bank).files
    if chore == "rename":
        wrong.rename(wrong.with_name("old.csv"))
    elif chore == "remove and put back":
        shutil.move(wrong, bank.path)
        load(bank)
        shutil.move(bank.path / wrong.name, wrong)
    elif chore == "touch both":
        touch(right, 50)
        touch(wrong)
    else:
        right.unlink()
        for path in wrong.parent.iterdir():
            touch(path)
    assert in_force(bank) == in_force(bank) == 4.3
    assert load(bank).files == before


@pytest.mark.parametrize(
    ("folder", "header", "row", "query"),
    [
        ("pnl", "date,desk,pnl", f"{TODAY},A,", "value FROM quote_history WHERE kind = 'pnl'"),
        (
            "limits",
            "desk,measure,limit",
            "A,dv01,",
            '"limit", true AS is_current FROM store.limits',
        ),
        (
            "balances",
            "as_of,desk,currency,side,notional",
            f"{TODAY},A,USD,asset,",
            "notional, true AS is_current FROM store.current_balances",
        ),
    ],
    ids=["pnl", "limits", "balances"],
)
def test_other_kinds_of_file_count_again_in_the_same_way(bank, folder, header, row, query):
    for name, value in (("a", 100), ("copy", 100), ("b", 200), ("c", 100), ("d", 100)):
        bank.write(f"{folder}/{name}.csv", header, f"{row}{value}")
    assert [path for path, _ in load(bank).files] == [f"{folder}/{name}.csv" for name in "abc"]
    assert bank.rows(f"SELECT {query} ORDER BY file_id DESC LIMIT 1")[0][0] == 100


def test_a_copy_of_a_replaced_book_is_not_added_to_it_and_the_run_says_what_to_do(bank):
    for name, notional in (("book.csv", 1), ("book.csv", 2), ("again.csv", 1)):
        bank.positions(bond_row("1", "A", notional), name=name)
        night = load(bank)
    assert night.held == {"A 1": 2}
    assert "deliver them under that name" in skipped(bank)["positions/again.csv"]


def test_a_correction_that_first_came_under_a_wrong_name_counts_under_the_right_one(bank):
    for name, notional in (("book.csv", 1), ("fixed.csv", 2), ("book.csv", 2)):
        bank.positions(bond_row("1", "A", notional), name=name)
        load(bank)
    bank("withdraw", "inbox/positions/fixed.csv")
    assert load(bank).held == {"A 1": 2}


def test_a_file_that_an_earlier_release_took_for_a_copy_waits_until_it_is_sent_again(bank):
    undated_book(bank, f"book-{YESTERDAY}.csv", 1e6)
    load(bank)
    book = undated_book(bank, f"book-{TODAY}.csv", 1e6)
    with open_batch(bank.path, "test") as batch:  # All that the release recorded of a copy.
        batch.warehouse.execute(
            """INSERT INTO store.signatures
            SELECT ?, ?, sha256 FROM store.files WHERE kind = 'positions'""",
            *(f"inbox/positions/{book.name}", f"0:{book.stat().st_mtime_ns}:0:0"),
        )
    assert len(load(bank).files) == len(load(bank).files) == 1
    assert "its name gives another date" in skipped(bank)[f"positions/{book.name}"]
    touch(book)
    assert (len(load(bank).files), skipped(bank)) == (2, {})


def test_every_entry_of_the_inbox_is_loaded_or_explained(bank):
    bank.positions(bond_row("1", "A"))
    bank.positions(bond_row("2", "A"), name="wrong.csv")
    load(bank)
    bank("withdraw", "inbox/positions/wrong.csv")
    for name in ("b.csv.part", "README.txt", ".old/b.csv", "../Positions/b.csv"):
        bank.positions(bond_row("3", "A"), name=name)
    folder = bank.path / "inbox/positions"
    (folder / "link.csv").symlink_to("nowhere")
    (folder / "loop").symlink_to(".")
    result = bank.run()
    for name, reason in {
        "positions/wrong.csv": "withdrawn",
        "positions/b.csv.part": "temporary",
        "positions/README.txt": "README",
        "positions/.old": "hidden folder",
        "positions/link.csv": "broken link",
        "positions/loop": "a folder above",
        "Positions/b.csv": "no folder that zinsrisk reads",
    }.items():
        [line] = [line for line in (result.out + result.err).splitlines() if name in line]
        assert reason in line and reason in skipped(bank)[name]


def test_a_night_that_fails_for_want_of_a_file_names_the_skipped_one(bank):
    bank.positions(bond_row("1", "A"), name="book.csv.tmp")
    assert "Skipped inbox/positions/book.csv.tmp" in bank.run(status=1).err


def test_the_advice_undoes_the_withdrawal_of_a_book_that_has_an_earlier_version(bank):
    for notional in (1, 2):
        book = bank.positions(bond_row("1", "A", notional))
        load(bank)
    bank("withdraw", book)
    assert load(bank).held == {"A 1": 1}
    assert "keep its name and change its bytes" in skipped(bank)["positions/book.csv"]
    book.write_text(book.read_text() + "\n")
    touch(book, -100)
    assert load(bank)[:2] == ({"A 1": 2}, {})


@pytest.mark.parametrize("is_moved", [False, True])
def test_a_book_in_the_wrong_source_is_named_and_gives_way_when_it_is_withdrawn(bank, is_moved):
    wrong = bank.positions(bond_row("1", "A"), name="loans/book.csv")
    if is_moved:
        load(bank)
        wrong.rename(bank.path / "inbox/positions/book.csv")
    else:
        bank.positions(bond_row("1", "A"))
    load(bank)
    assert "withdraw inbox/positions/loans/book.csv`" in skipped(bank)["positions/book.csv"]
    bank("withdraw", wrong)
    assert load(bank).files == [
        ("positions/loans/book.csv", "withdrawn"),
        ("positions/book.csv", "loaded"),
    ]


def test_equal_files_whose_names_give_other_tenors_are_no_copies(bank):
    for years in range(11, 21):
        bank.write(f"curves/UST/yield-{years}-year.csv", "date,rate", f"{TODAY},4.5")
    load(bank)
    query = "SELECT count(DISTINCT tenor) FROM quote_history WHERE is_current AND value = 4.5"
    assert (bank.value(query), skipped(bank)) == (10, {})
