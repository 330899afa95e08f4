"""A signed date is flagged when a correction changes its P&L or its backtest, and only then."""

import pytest
from batch.nights import RATES, write_quotes
from workspaces import DAYS, bond_row

FIRST, SECOND, THIRD, FOURTH = DAYS[-4:]


@pytest.fixture
def nights(bank):
    """Two backfilled dates and two nights, with reported P&L for the second and third."""
    for day in DAYS[-4:]:
        bank.positions(bond_row("1", "A", as_of=day), name=f"{day}.csv")
    report_pnl(bank, {SECOND: 100, THIRD: 200})
    bank("backfill", "--from", FIRST, "--to", SECOND)
    bank.run()
    return bank


def report_pnl(bank, by_date, name="pnl.csv"):
    rows = (f"{day},A,{pnl}" for day, pnl in by_date.items())
    bank.write(f"pnl/{name}", "date,desk,pnl", *rows)


def sign(bank, *dates):
    for as_of in dates:
        assert bank("sign-off", as_of, "--by", "Control").status == 0


def flagged(bank):
    query = "SELECT as_of, outdated_reason FROM sign_offs WHERE is_current AND is_outdated"
    return dict(bank.rows(query))


def test_a_quote_of_the_next_day_flags_it_until_it_is_restated(nights):
    sign(nights, FIRST, THIRD)
    write_quotes(nights, "mended.csv", {FOURTH: RATES[-1] + 0.1})
    assert f"1 signed-off date(s), from {THIRD}" in nights("recompute").out
    assert flagged(nights) == {
        THIRD: "inbox/curves/UST/mended.csv arrived or changed, which affects only its P&L"
    }
    nights("recompute", "--restate")
    assert nights.value("SELECT count(*) FROM desk_risk WHERE is_outdated") == 0


def test_an_earlier_book_flags_the_next_days_pnl_and_later_backtests(nights):
    sign(nights, SECOND, FOURTH)
    signed = nights.rows("SELECT run_id, var FROM desk_risk WHERE as_of > ? ORDER BY ALL", FIRST)
    nights("backfill", "--from", FIRST, "--to", FIRST, "--force")
    assert flagged(nights) == {}
    nights.positions(bond_row("1", "A", 1.2e6, as_of=FIRST), name=f"{FIRST}.csv")
    assert "2 signed-off date(s)" in nights("recompute").out
    reasons = flagged(nights)
    assert reasons.keys() == {SECOND, FOURTH}
    assert ("date before it" in reasons[SECOND], "backtest" in reasons[FOURTH]) == (True, True)
    assert signed == nights.rows(
        "SELECT run_id, var FROM desk_risk WHERE as_of > ? ORDER BY ALL", FIRST
    )


def test_reported_pnl_flags_when_it_is_corrected_and_not_when_it_is_late(nights):
    sign(nights, FIRST, SECOND, FOURTH)
    report_pnl(nights, {FOURTH: 300}, "late.csv")
    nights.run()
    assert flagged(nights) == {}
    report_pnl(nights, {SECOND: -1e6, THIRD: 200})
    nights.run()
    assert flagged(nights).keys() == {FIRST, SECOND, FOURTH}
    nights("recompute", "--restate")
    sign(nights, FIRST, SECOND, FOURTH)
    nights.run()
    assert flagged(nights) == {}


def test_late_pnl_that_adds_an_exception_flags_it(nights):
    sign(nights, FOURTH)
    report_pnl(nights, {FOURTH: -1e6}, "late.csv")
    nights.run()
    assert "backtest" in flagged(nights)[FOURTH]
