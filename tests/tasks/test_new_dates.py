"""What a run without a date waits for, and what it leaves out."""

import json
from datetime import date, datetime

from batch.nights import RATES, YESTERDAY, write_quotes
from markets import TODAY
from workspaces import DAYS, bond_row
from zinsrisk.tasks.build_curves import build_curves
from zinsrisk.tasks.ingest import ingest
from zinsrisk.tasks.planning import plans
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.tasks.validate import validate

THURSDAY, FRIDAY = date(2025, 3, 13), date(2025, 3, 14)
SLOW = (
    'default = true\n[curves.OIS]\ncurrency = "USD"\nquote = "zero"\ncompounding = "annual"\n'
    "lag_days = 1"
)


def run(bank, *arguments, status=0):
    """The dates computed, and the notes."""
    result = bank.run("--format", "json", *arguments, status=status)
    return sorted({date.fromisoformat(row["as_of"]) for row in json.loads(result.out)}), result.err


def test_positions_may_be_ahead_of_a_curve_by_its_delay_and_no_more(bank):
    bank.settings("lag_days = 1")
    bank.positions(bond_row("1", "A", as_of=THURSDAY))
    assert bank.run().out.startswith(f"The positions of {THURSDAY} wait for curve UST")
    write_quotes(bank, "new.csv", {THURSDAY: RATES[-1] + 0.01})
    bank.positions(bond_row("1", "A", as_of=FRIDAY), name="friday.csv")
    assert run(bank)[0] == [THURSDAY]
    assert f"The positions of {FRIDAY} wait" in bank.run().out
    assert "are due 1 business day later" in bank.run("--date", FRIDAY, status=1).err
    bank.positions(bond_row("1", "A", as_of=date(2025, 3, 17)), name="monday.csv")
    assert f"curve UST has no quotes for {FRIDAY}" in bank.run(status=1).err


def test_a_date_waits_for_a_slower_curve_unless_it_is_asked_for(bank):
    bank.settings(SLOW).with_curve("OIS", DAYS[:-1])
    bank.positions(*(bond_row("1", "A", as_of=day) for day in (YESTERDAY, TODAY, THURSDAY)))
    dates, notes = run(bank)
    assert (dates, f"{TODAY} waits for the quotes of OIS" in notes) == ([YESTERDAY], True)
    write_quotes(bank, "new.csv", {THURSDAY: RATES[-1] + 0.01})
    write_quotes(bank, "new.csv", {TODAY: RATES[-1] + 0.01}, "OIS")
    dates, notes = run(bank)
    assert (dates, f"`zinsrisk run --date {THURSDAY}`" in notes) == ([TODAY], True)
    warnings = bank.rows("FROM warnings WHERE check_name <> 'few_scenarios'")
    assert warnings == bank.rows("FROM runs WHERE is_outdated") == []
    assert "stale_curve: the last quotes of OIS" in bank.run("--date", THURSDAY).out


def test_a_first_run_by_hand_does_not_wait_with_the_only_positions(bank):
    bank.settings(SLOW).with_curve("OIS", DAYS[:-1])
    bank.positions(bond_row("1", "A"))
    dates, notes = run(bank)
    assert (dates, "stale_curve" in notes, "waits" in notes) == ([TODAY], True, False)


def test_old_positions_are_not_carried_through_all_newer_curves_unasked(bank):
    old = DAYS[-40]
    bank.positions(bond_row("1", "A", as_of=old))
    command = f"`zinsrisk backfill --from {DAYS[-39]} --to {TODAY}`"
    for expected in ([old], []):
        dates, notes = run(bank)
        assert (dates, "39 dates from" in notes, command in notes) == (expected, True, True)
    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-2:]), name="new.csv")
    dates, notes = run(bank)
    assert (dates, f"--from {DAYS[-39]} --to {DAYS[-3]}" in notes) == (DAYS[-2:], True)


def test_a_schedule_on_old_positions_says_so_for_the_latest_date(bank, monkeypatch):
    clock = type("Clock", (), {"now": lambda zone: datetime(2025, 3, 13, 2, tzinfo=zone)})
    monkeypatch.setattr("zinsrisk.tasks.planning.timetable.datetime", clock)
    bank.positions(bond_row("1", "A", as_of=DAYS[-40]))
    bank.run("--scheduled")
    dates, notes = run(bank, "--scheduled", status=3)
    assert (dates, "stale_book" in notes, f"--to {YESTERDAY}`" in notes) == ([TODAY], True, True)


def test_an_old_book_that_is_still_valid_is_computed_for_the_latest_date(bank):
    bank.settings("[sources.default]\nmax_age_days = 100")
    bank.positions(bond_row("1", "A", as_of=DAYS[-40]))
    assert [run(bank)[0] for _ in range(2)] == [[DAYS[-40]], [TODAY]]


def test_missed_nights_are_caught_up_however_many_if_positions_kept_coming(bank, monkeypatch):
    bank.positions(*(bond_row("1", "A", as_of=day) for day in DAYS[-100::22]))
    monkeypatch.setattr(plans, "last_computed", lambda _: DAYS[-100])
    with open_batch(bank.path, "test") as batch:
        validate(batch, ingest(batch))
        days = plans.plan_night(batch, build_curves(batch), None, False)
    assert (len(days), batch.messages.notes, batch.messages.failures) == (99, [], [])
