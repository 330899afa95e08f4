"""Checks on the input: they warn, and stop a date only if the settings say so."""

from datetime import date

import numpy as np
from batch.nights import RATES, YESTERDAY, load, write_quotes
from markets import TENORS, TODAY
from workspaces import DAYS, bond_row

THURSDAY = date(2025, 3, 13)
WARNINGS = "warnings WHERE check_name <> 'few_scenarios'"
"""The usual curve is too short for a VaR without that warning."""


def warned(bank, as_of=TODAY):
    query = f"SELECT check_name, desk FROM {WARNINGS} AND as_of = ? ORDER BY ALL"
    return bank.rows(query, as_of)


def test_doubts_about_the_market_are_stored_and_shown_and_leave_the_status_at_zero(bank):
    bank.settings(
        'default = true\n[curves.OIS]\ncurrency = "USD"\nquote = "zero"\ncompounding = "annual"'
    )
    bank.with_curve("OIS", DAYS[:-1])
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=DAYS[0]))
    write_quotes(bank, "late.csv", {TODAY: RATES[-2], THURSDAY: RATES[-2] / 100})
    result = bank("backfill", "--from", YESTERDAY, "--to", THURSDAY)
    assert result.status == 0
    assert {name for name, _ in warned(bank, YESTERDAY)} == {"fractions"}
    assert {name for name, _ in warned(bank)} == {"fractions", "repeated_curve", "stale_curve"}
    assert {name for name, _ in warned(bank, THURSDAY)} == {"fractions", "spike", "stale_curve"}
    for name in ("fractions", "repeated_curve", "stale_curve", "spike"):
        assert f"{name}: " in result.out


def test_a_typing_error_in_a_quote_is_shown_on_its_date_and_can_be_fatal(bank):
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=DAYS[0]))
    typed = RATES[-1] - 0.27 * (np.array(TENORS) == "5Y")
    write_quotes(bank, "late.csv", {TODAY: typed, THURSDAY: RATES[-1]})
    bank.settings('[checks]\nfatal = ["tenor_jump"]')
    result = bank("backfill", "--from", TODAY, "--to", THURSDAY)
    assert f"{TODAY} is stopped by the fatal check tenor_jump: UST 5Y is" in result.err
    assert (warned(bank), warned(bank, THURSDAY)) == ([("tenor_jump", None)], [])
    assert bank.rows("SELECT DISTINCT as_of FROM desk_risk") == [(THURSDAY,)]


def test_doubts_about_the_book_are_stored_and_shown(bank):
    bank.positions(
        *(bond_row("1", desk, as_of=YESTERDAY) for desk in ("Gone", "Jumps", "Steady")),
        bond_row("1", "Jumps", 1.6e6),
        bond_row("1", "Steady", 1.4e6),
    )
    bank.positions(bond_row("1", "Loans", as_of=YESTERDAY), name="loans/book.csv")
    printed = bank.run(status=3).out
    assert warned(bank) == [("size_jump", "Jumps"), ("stale_book", None), ("vanished_desk", "Gone")]
    assert "Jumps in inbox/positions changed by +60%" in printed
    assert "Gone is missing" in printed
    assert f"inbox/positions/loans are of {YESTERDAY}" in printed


def test_a_fatal_check_stops_its_date_until_the_file_is_mended(bank):
    bank.settings('[checks]\nfatal = ["fractions", "spike"]')
    bank.positions(bond_row("1", "A", maturity="5Y", as_of=DAYS[0]))
    write_quotes(bank, "late.csv", {TODAY: RATES[-1] + 0.01, THURSDAY: RATES[-1] / 100})
    assert f"{THURSDAY} is stopped by the fatal check spike" in bank.run(status=1).err
    assert bank.rows("FROM desk_risk") == []
    assert bank.rows("SELECT DISTINCT as_of, stopped_run FROM warnings") == [(THURSDAY, True)]
    write_quotes(bank, "late.csv", {TODAY: RATES[-1] + 0.01, THURSDAY: RATES[-1]})
    bank.run()
    assert bank.rows("SELECT DISTINCT as_of FROM desk_risk") == [(THURSDAY,)]
    assert bank.rows(f"FROM {WARNINGS}") == []


def test_a_curve_with_few_of_its_tenors_makes_its_desks_incomplete(bank):
    bank.positions(bond_row("1", "A", maturity="5Y"))
    bank.write("curves/UST/late.csv", "date,3M,6M", f"{THURSDAY},3.01,3.02")
    load(bank)
    assert "UST has 2 tenors" in bank.run(status=3).out


def test_a_desk_in_two_spellings_is_incomplete_and_pnl_of_an_unknown_one_is_named(bank):
    bank.positions(bond_row("1", "Rates/A"), bond_row("2", "RATES/B"), bond_row("3", "Loans"))
    reported = (f"{TODAY},{desk},1" for desk in ("Lons", "Loans/Cars", "Rates", "TOTAL"))
    bank.write("pnl/daily.csv", "date,desk,pnl", *reported)
    bank.run(status=3)
    assert bank.rows("SELECT desk FROM desk_risk WHERE is_complete") == [("Loans",)]
    assert bank.rows(f"SELECT message FROM {WARNINGS} ORDER BY ALL") == [
        ("RATES and Rates count as different desks; spell them alike",),
        ("inbox/pnl/daily.csv has P&L of Lons, a desk that no position file names",),
    ]
