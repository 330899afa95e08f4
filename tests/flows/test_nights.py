"""`zinsrisk run`: which dates, which exit status, and what bad input does."""

import json
from datetime import date, datetime

import pytest
from batch.nights import RATES, YESTERDAY, assert_alike, every_view, write_quotes
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row, zinsrisk

THURSDAY, FRIDAY = date(2025, 3, 13), date(2025, 3, 14)


def completeness(bank, as_of=TODAY):
    return dict(bank.rows("SELECT desk, is_complete FROM desk_risk WHERE as_of = ?", as_of))


def statuses(bank):
    return dict(bank.rows("SELECT desk, status FROM limit_history"))


def test_a_bad_row_leaves_the_other_desks_complete_and_a_second_run_changes_nothing(bank):
    bank.positions(
        bond_row("1", "Rates/Bad"),
        bond_row("2", "Rates/Bad", notional="lots"),
        *(bond_row("1", desk) for desk in ("Rates/Good", "Other", "Over")),
        bond_row("2", "Over").replace("USD", "CHF"),
    )
    limits = [f"{desk},zp,1e9" for desk in ("TOTAL", "Rates", "Rates/Bad", "Rates/Good", "Nobody")]
    bank.write("limits/limits.csv", "desk,measure,limit", *limits, "Over,zp,1")
    assert "book.csv, line 3: notional 'lots'" in bank.run(status=3).out
    assert {desk for desk, is_so in completeness(bank).items() if is_so} == {"Rates/Good", "Other"}
    assert statuses(bank) == {"Rates/Good": "ok", "Over": "breach"} | dict.fromkeys(
        ("TOTAL", "Rates", "Rates/Bad"), "incomplete"
    )
    assert bank.rows('SELECT file, line, "column", value FROM rejected_rows ORDER BY ALL') == [
        ("inbox/positions/book.csv", 3, "notional", "lots"),
        ("inbox/positions/book.csv", 7, "currency", "CHF"),
    ]
    assert "Nobody" in bank.value("SELECT message FROM warnings WHERE check_name = 'unused_limit'")
    first = every_view(bank)
    again = bank.run("--date", TODAY, "--fail-on-breach", "--format", "json", status=4)
    assert [row["desk"] for row in json.loads(again.out)][:2] == ["TOTAL", "Other"]
    assert_alike(every_view(bank), first)


def test_nothing_that_a_refused_file_may_touch_is_complete_until_it_is_mended(bank):
    bank.positions(bond_row("1", "A"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1e9")
    bank.write("positions/loans/export.csv", "Internal Server Error")
    assert "loans/export.csv" in bank.run(status=3).out
    assert (completeness(bank), statuses(bank)) == (
        {"TOTAL": False, "A": False},
        {"A": "incomplete"},
    )
    bank.positions(bond_row("1", "B"), name="loans/export.csv")
    more_limits = bank.write("limits/more.csv", "no limits here")
    bank.run(status=3)
    assert (all(completeness(bank).values()), statuses(bank)) == (True, {"A": "incomplete"})
    more_limits.unlink()
    bank.run()
    assert (statuses(bank), bank.rows("FROM rejected_rows")) == ({"A": "ok"}, [])


def test_a_rejected_quote_makes_its_date_incomplete_until_the_file_is_mended(bank):
    bank.positions(bond_row("1", "A"))
    bank.write("curves/UST/late.csv", "date,5Y,10Y", f"{TODAY},3.0,3.O")
    bank.run(status=3)
    assert completeness(bank) == {"TOTAL": False, "A": False}
    bank.write("curves/UST/late.csv", "date,5Y,10Y", f"{TODAY},3.0,3.0")
    bank.run()
    assert completeness(bank) == {"TOTAL": True, "A": True}


def test_unusable_curve_files_are_named_with_their_causes(tmp_path, prefect_url):
    bank = Workspace(tmp_path)
    bank.positions(bond_row("1", "A"))
    bank.write("curves/UST/empty.csv", "date,1Y,10Y")
    bank.write("curves/UST/twice.csv", "date,1Y,12M", f"{TODAY},3,3")
    bank.write("curves/USD/misplaced.csv", "date,1Y,10Y", f"{TODAY},3,3")
    bank.write("curve/stray.csv", "date,1Y,10Y", f"{TODAY},3,3")
    said = {line.split("/")[-1][:5]: line for line in bank.run(status=1).err.splitlines()}
    assert "no rows" in said["empty"]
    assert "twice, as '1Y' and as '12M'" in said["twice"]
    assert "ignored" in said["stray"]
    assert "not named after" in bank.value(
        "SELECT reason FROM rejected_rows WHERE file ~ '.*USD.*'"
    )
    assert bank.rows("FROM desk_risk") == []


def test_a_book_of_which_no_row_can_be_read_is_a_failure_that_says_why(bank):
    bank.positions(bond_row("1", ""))
    assert "book.csv, line 2: desk is required" in bank.run(status=1).err
    bank.positions(bond_row("1", "A", as_of=YESTERDAY), bond_row("1", ""), name="other/a.csv")
    bank("withdraw", "inbox/positions/book.csv")
    bank.run("--date", TODAY, status=3)
    assert bank.value("SELECT incomplete_reason FROM desk_risk WHERE desk = 'TOTAL'").endswith(
        "whose desk cannot be read"
    )


def test_without_a_date_the_first_run_takes_the_latest_and_later_ones_catch_up(bank):
    def computed(status=0):
        printed = bank.run("--format", "json", status=status).out
        return sorted({date.fromisoformat(row["as_of"]) for row in json.loads(printed)})

    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-4:-2]))
    assert computed() == [DAYS[-3]]
    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-2:]))
    assert computed() == [YESTERDAY, TODAY]
    assert computed() == []
    assert bank.value("SELECT count(DISTINCT as_of) FROM pnl_history") == 2
    bank.positions(bond_row("1", "A", as_of=THURSDAY))
    assert f"curve UST has no quotes for {THURSDAY}" in bank.run(status=1).err


def test_on_a_schedule_a_holiday_is_quiet_and_a_missing_curve_is_a_failure(bank, monkeypatch):
    def run_on(today, status):
        clock = type("Clock", (), {"now": lambda zone: datetime(2025, 3, today, 2, tzinfo=zone)})
        monkeypatch.setattr("zinsrisk.tasks.planning.timetable.datetime", clock)
        return bank.run("--scheduled", status=status)

    bank.positions(bond_row("1", "A", maturity="5Y"))
    assert f"curve UST has no quotes for {THURSDAY}" in run_on(14, status=1).err
    assert completeness(bank) == {"TOTAL": True, "A": True}
    write_quotes(bank, "new.csv", {THURSDAY: RATES[-1] + 0.01})
    bank.write("curves/UST/holiday.csv", "date,1Y,10Y", f"{THURSDAY},3.01,3.01", f"{FRIDAY},ND,ND")
    assert str(THURSDAY) in run_on(15, status=0).out
    quiet = run_on(17, status=0)  # A Monday.
    assert (quiet.out.startswith("Nothing new"), quiet.out.count("\n"), quiet.err) == (True, 1, "")
    assert "no business day" in bank.run("--date", FRIDAY).out


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["run", "--date", "tomorrow"], 2, "--date"),
        (["run", "--dry"], 2, "--dry"),
        (["backfill", "--from", "2025-03-12", "--to", "2025-03-11"], 2, "is after"),
        (["run"], 1, "zinsrisk init"),
        (["sql", "SELECT 1"], 1, "zinsrisk run"),
        (["backup", "saved.zip"], 1, "no history"),
    ],
)
def test_wrong_usage_is_told_from_failure(tmp_path, arguments, status, message):
    result = zinsrisk(*arguments, "--workspace", tmp_path)
    assert (result.status, result.out) == (status, "")
    assert message in result.err
    assert list(tmp_path.iterdir()) == []


def test_a_curve_with_no_file_yet_costs_only_the_desks_that_need_it(bank):
    bank.settings('[curves.BUND]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "annual"')
    bank.positions(bond_row("1", "Dollars"), bond_row("1", "Euros").replace("USD", "EUR"))
    bank.run(status=3)
    assert completeness(bank) == {"TOTAL": False, "Dollars": True, "Euros": False}
