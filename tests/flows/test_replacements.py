"""No quote, P&L or limit gives way to a different one without a word."""

import pytest
from batch.nights import RATES, YESTERDAY, load, stored_messages, write_quotes
from markets import TODAY
from workspaces import DAYS, bond_row
from zinsrisk.decisions import replay
from zinsrisk.report.language import translated, use_language

SOURCES = '[pnl]\nsources = ["bonds", "swaps"]'


@pytest.fixture
def bank(bank):
    bank.positions(bond_row("1", "A", maturity="10Y", as_of=DAYS[-9]))
    return bank


def pnl(bank, name, amount, day=TODAY):
    return bank.write(f"pnl/{name}", "date,desk,pnl", f"{day},A,{amount}")


def reported(bank):
    return bank.value(
        "SELECT pnl FROM pnl_history WHERE kind = 'reported' AND desk = 'TOTAL' AND end_date = ?",
        TODAY,
    )


def warned(bank, check, as_of=TODAY):
    query = "SELECT message FROM warnings WHERE check_name = ? AND as_of = ? ORDER BY 1"
    messages = [message for (message,) in bank.rows(query, check, as_of)]
    with use_language("de", stored_messages(bank)):
        for german in map(translated, messages):
            assert not {"line", "the", "of", "is"} & set(german.split()), german
    return messages


def two_nights(bank):
    result = bank("backfill", "--from", YESTERDAY, "--to", TODAY)
    assert result.status == 0, result
    return result.out


@pytest.mark.parametrize(("swaps", "total"), [(400, -2_999_600), (-3_000_000, -6_000_000)])
def test_the_pnl_of_declared_sources_adds_up_even_from_identical_files(bank, swaps, total):
    bank.settings(SOURCES)
    pnl(bank, "bonds/pnl.csv", -3_000_000)
    pnl(bank, "swaps/2025/pnl.csv", swaps)
    out = two_nights(bank)
    assert reported(bank) == total
    assert "inbox/pnl" not in out
    query = "SELECT source, tenor FROM quote_history WHERE kind = 'pnl' AND is_current ORDER BY 1"
    assert bank.rows(query) == [("bonds", None), ("swaps", None)]


def test_otherwise_the_later_file_wins_with_a_warning_that_names_both(bank):
    pnl(bank, "bonds.csv", -3_000_000)
    bank.write("pnl/swaps.csv", "date,desk,pnl", f"{DAYS[-5]},A,1", f"{TODAY},A,400")
    out = two_nights(bank)
    assert reported(bank) == 400
    [message] = warned(bank, "replaced_value")
    assert message.startswith(
        "inbox/pnl/swaps.csv, line 3, replaces inbox/pnl/bonds.csv, line 2: "
        f"the P&L of A on {TODAY} is 400 instead of -3,000,000"
    )
    assert "[pnl] sources" in message
    assert out.count(message) == 1
    assert replay(bank.path).differences.is_empty()


def test_sources_can_be_declared_and_dropped_after_their_files_have_left_the_inbox(bank):
    files = pnl(bank, "bonds/pnl.csv", -3_000_000), pnl(bank, "swaps/pnl.csv", 400)
    two_nights(bank)
    for file in files:
        file.unlink()
    for settings, total, warnings in ((SOURCES, -2_999_600, 0), ("", 400, 1)):
        bank.settings(settings)
        bank.run("--date", TODAY)
        assert (reported(bank), len(warned(bank, "replaced_value"))) == (total, warnings)


def test_a_source_is_corrected_and_withdrawn_without_touching_the_other(bank):
    bank.settings(SOURCES)
    pnl(bank, "bonds/a.csv", 10)
    pnl(bank, "swaps/a.csv", 400)
    two_nights(bank)
    correction = pnl(bank, "bonds/b.csv", 20)
    said = bank("backtest").err
    assert "bonds/b.csv, line 2, replaces inbox/pnl/bonds/a.csv" in said
    assert "[pnl] sources" not in said
    assert reported(bank) == 420
    bank("withdraw", correction)
    bank("recompute")
    assert reported(bank) == 410


def test_a_missing_source_and_a_file_outside_the_sources_are_warned_of(bank):
    bank.settings(SOURCES)
    pnl(bank, "swaps/a.csv", 1, YESTERDAY)
    pnl(bank, "bonds/a.csv", 10)
    two_nights(bank)
    [message] = warned(bank, "missing_pnl")
    assert f"inbox/pnl/swaps has no P&L of A for {TODAY}" in message
    pnl(bank, "Swaps/b.csv", 400)
    assert "Swaps/b.csv, line 2, replaces inbox/pnl/bonds/a.csv" in bank("recompute").out
    assert reported(bank) == 400


def test_pnl_that_is_replaced_between_two_nights_is_told_at_once_and_by_the_next_night(bank):
    pnl(bank, "a.csv", 1, DAYS[-4])
    bank.run("--date", YESTERDAY)
    pnl(bank, "b.csv", 2, DAYS[-4])
    assert "b.csv, line 2, replaces inbox/pnl/a.csv" in bank("recompute").out
    bank.run()
    assert len(warned(bank, "replaced_value")) == 1


def test_quotes_that_differ_are_warned_of_on_their_date_and_equal_ones_are_not(bank):
    write_quotes(bank, "same.csv", {DAYS[-3]: RATES[-3]})
    for name, rate_pct in (("a.csv", 3.01), ("b.csv", 3.02)):
        bank.write(f"curves/UST/{name}", "date,tenor,rate_pct", f"{DAYS[-3]},40Y,{rate_pct}")
    bank("backfill", "--from", DAYS[-3], "--to", TODAY)
    message = (
        "inbox/curves/UST/b.csv, line 2, replaces inbox/curves/UST/a.csv, line 2: "
        f"UST 40Y on {DAYS[-3]} is 3.02 instead of 3.01"
    )
    assert [warned(bank, "replaced_value", day) for day in DAYS[-3:]] == [[message], [], [message]]
    assert bank.rows("SELECT value, earlier_value FROM replaced_values") == [(3.02, 3.01)]


def test_a_file_that_corrects_itself_or_an_earlier_runs_quote_gives_a_note_and_no_warning(bank):
    for amount in (1, 2):
        load(bank)
        bank.write(f"curves/UST/{amount}.csv", "date,40Y", f"{DAYS[0]},3.{amount}")
        pnl(bank, "a.csv", amount)
        bank.write("limits/l.csv", "desk,measure,limit", f"A,dv01,{amount}e6")
    out = bank.run().out
    assert "inbox/pnl/a.csv, line 2, replaces its earlier version, line 2: the P&L" in out
    assert "UST/2.csv, line 2, replaces inbox/curves/UST/1.csv, line 2" in out
    assert "line 2: the limit on dv01 of A is 2,000,000 instead of 1,000,000" in out
    assert warned(bank, "replaced_value") == warned(bank, "replaced_limit") == []


def test_a_replaced_ledger_total_is_warned_of(bank):
    for name, total in (("a", 2e6), ("b", 1e6)):
        header = "as_of,desk,currency,side,notional"
        bank.write(f"balances/{name}.csv", header, f"{DAYS[-9]},A,USD,asset,{total}")
    bank.run()
    [message] = warned(bank, "replaced_value")
    assert f"A USD asset on {DAYS[-9]} is 1,000,000 instead of 2,000,000" in message


def test_a_limit_row_with_an_unknown_column_does_not_hide_a_breach(bank):
    bank.write("limits/l.csv", "desk,measure,limit,product", "A,dv01,500,", "A,dv01,100000,UST")
    out = bank.run("--fail-on-breach", status=4).out
    assert bank.rows("SELECT limit_value, status, line FROM limit_history") == [(500, "breach", 2)]
    assert warned(bank, "replaced_limit") == [
        "inbox/limits/l.csv, line 3, is not applied, because it fills the unknown column 'product' "
        "and so cannot replace inbox/limits/l.csv, line 2: the limit on dv01 of A stays 500"
    ]
    assert out.count("is not applied") == 1


def test_a_limit_that_replaces_that_of_another_file_is_warned_of(bank):
    bank.write("limits/a.csv", "desk,measure,limit", "A,zp,500")
    bank.write("limits/b.csv", "desk,measure,limit,horizon_days", "A,pv,1e9,", "A,zp,1e9,21")
    bank.run("--fail-on-breach")
    assert warned(bank, "replaced_limit") == [
        "inbox/limits/b.csv, line 3, replaces inbox/limits/a.csv, line 2: the limit on "
        "zp (filtered, 21, 0.95) of A is 1,000,000,000 instead of 500"
    ]


def test_a_new_version_with_an_unknown_column_keeps_the_limit_and_names_dropped_ones(bank):
    header = "desk,measure,limit"
    bank.write("limits/l.csv", header, "A,pv,1000", "TOTAL,pv,1000", "A,dv01,1e9")
    load(bank)
    bank.write("limits/l.csv", f"{header},product", "A,pv,99e6,UST", "A,dv01,1e8,UST")
    bank.write("limits/m.csv", f"{header},issuer", "TOTAL,dv01,1e9,X")
    out = bank.run("--fail-on-breach", status=4).out
    query = "SELECT limit_value, status FROM limit_history WHERE desk = 'A' ORDER BY 1"
    assert bank.rows(query) == [(1000, "breach"), (1e8, "ok")]
    assert warned(bank, "replaced_limit") == [
        "inbox/limits/l.csv, line 2, is not applied, because it fills the unknown column 'product' "
        "and so cannot replace inbox/limits/l.csv (earlier version), line 2: the limit on pv of A "
        "stays 1,000"
    ]
    assert (
        "no longer has the limit on pv of TOTAL, which was 1,000 in its earlier version, line 3"
        in out
    )
    assert "line 4: the limit on dv01 of A is 100,000,000 instead of 1,000,000,000" in out
    assert "99,000,000" not in out
    assert bank.value("SELECT count(*) FROM warnings WHERE check_name = 'ignored_columns'") == 2
    bank.write("limits/l.csv", f"{header},product", "A,pv,99e6,UST")
    bank.run("--fail-on-breach", status=4)
    bank.write("limits/l.csv", header, "A,pv,99e6")
    bank.run("--fail-on-breach")


def test_a_folder_that_is_no_listed_source_is_named(bank):
    bank.settings('[pnl]\nsources = ["bonds", "Swaps"]')
    pnl(bank, "bonds/a.csv", -200)
    pnl(bank, "swaps/2025/a.csv", -200)
    bank.run()
    [message] = warned(bank, "replaced_value")
    assert "is -200 in both, and counts once; inbox/pnl/swaps is not listed" in message


def test_recompute_does_not_deny_that_corrected_pnl_has_outdated_a_signed_date(bank):
    pnl(bank, "a.csv", 1)
    two_nights(bank)
    bank("sign-off", TODAY, "--by", "Ann")
    pnl(bank, "a.csv", 2)
    out = bank("recompute").out
    assert "outdated 1 signed-off" in out
    assert "No result is outdated" not in out
