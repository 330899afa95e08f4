"""A year end that is a Sunday, computed on Friday's quotes."""

from datetime import date
from math import exp

import pytest
from markets import weekdays
from workspaces import NO_WARNING, POSITION_HEADER, Workspace, curve_text
from zinsrisk.decisions import whatif

FRIDAY, SUNDAY, TUESDAY = date(2023, 12, 29), date(2023, 12, 31), date(2024, 1, 2)
DAYS = [day for day in weekdays(310, date(2024, 1, 5)).tolist() if day != date(2024, 1, 1)]
RATES_PCT = [[4 + 0.05 * (number % 7)] * 10 for number in range(len(DAYS))]
SETTINGS = f"""reporting_currency = "USD"
calendar_month_ends = true
[curves.UST]
currency = "USD"
quote = "zero"
compounding = "continuous"
[sources.monthly]
max_age_days = 35
[zp]
horizon_days = 2
{NO_WARNING}"""
DUE = date(2030, 5, 15)
pytestmark = pytest.mark.usefixtures("prefect_url", "no_reports")


def deliver(bank, as_of, notional=1e6):
    row = f"{as_of},A,Desk,cashflow,USD,{notional},{DUE},,,"
    bank.positions(row, name=f"monthly/{as_of}.csv", header=POSITION_HEADER)


def quote_until(bank, last):
    count = DAYS.index(last) + 1
    bank.write(f"curves/UST/{last}.csv", curve_text(DAYS[:count], RATES_PCT[:count]))


def workspace(path, last, settings=SETTINGS):
    bank = Workspace(path)
    (bank.path / "zinsrisk.toml").write_text(settings)
    quote_until(bank, last)
    deliver(bank, date(2023, 12, 20))
    bank.write(
        "limits/limits.csv",
        "desk,measure,limit,period",
        "Desk,dv01,1e3,",
        "Desk,stop_loss,1e6,month",
    )
    return bank


def dates(bank):
    return [day for (day,) in bank.rows("SELECT as_of FROM runs WHERE is_current ORDER BY ALL")]


def value_on(bank, day):
    return bank.value("SELECT pv FROM desk_risk WHERE desk = 'TOTAL' AND as_of = ?", day)


def plain_value(notional):
    return notional * exp(-RATES_PCT[DAYS.index(FRIDAY)][0] / 100 * (DUE - SUNDAY).days / 365)


def test_the_night_waits_for_fridays_quotes_and_late_positions_outdate_the_year_end(tmp_path):
    bank = workspace(tmp_path, date(2023, 12, 28))
    bank.run("--date", "2023-12-28")
    assert "has no quotes for 2023-12-29" in bank.run("--date", SUNDAY, status=1).err
    assert "Nothing new" in "".join(bank.run()[1:])
    quote_until(bank, FRIDAY)
    bank.run()
    assert dates(bank)[1:] == [FRIDAY, SUNDAY]
    assert value_on(bank, SUNDAY) == pytest.approx(plain_value(1e6))
    assert bank.rows("SELECT message FROM warnings WHERE message LIKE '%quotes%'") == []

    deliver(bank, SUNDAY, 1.5e6)
    quote_until(bank, TUESDAY)
    bank.run()
    assert bank("recompute").status == 0
    assert dates(bank)[1:] == [FRIDAY, SUNDAY, TUESDAY]
    assert value_on(bank, SUNDAY) == pytest.approx(plain_value(1.5e6))
    assert bank.value("SELECT count(*) FROM runs WHERE is_current AND outdated_reason NOTNULL") == 0
    assert bank("replay", "--date", SUNDAY).status == 0
    assert bank("explain", "Desk", "--date", TUESDAY).status == 0
    trade = tmp_path / "trade.csv"
    trade.write_text(f"{POSITION_HEADER}\n{SUNDAY},B,Desk,cashflow,USD,1e5,{DUE},,,\n")
    assert whatif(tmp_path, trade, as_of=SUNDAY).as_of == SUNDAY


def test_a_first_run_takes_positions_of_the_year_end(tmp_path):
    bank = workspace(tmp_path, FRIDAY)
    deliver(bank, SUNDAY, 1.2e6)
    bank.run()
    assert dates(bank) == [SUNDAY]
    assert value_on(bank, SUNDAY) == pytest.approx(plain_value(1.2e6))


def test_pnl_backtests_and_stop_losses_are_those_without_the_year_end(tmp_path):
    without = SETTINGS.replace("calendar_month_ends = true", "")
    banks = [
        workspace(tmp_path / n, DAYS[-1], text) for n, text in (("a", SETTINGS), ("b", without))
    ]
    for bank in banks:
        reported = (f"{day},Desk,{100 * day.day}" for day in sorted([*DAYS[-9:], SUNDAY]))
        bank.write("pnl/pnl.csv", "date,desk,pnl", *reported)
        assert bank("backfill", "--from", "2023-12-20", "--to", DAYS[-1]).status == 0
        assert bank("backtest").status == 0
    ours, plain = banks
    assert sorted(set(dates(ours)) - set(dates(plain))) == [SUNDAY]
    for query in (
        "SELECT * EXCLUDE (run_id) FROM pnl_history",
        "SELECT COLUMNS(lambda name: name NOT IN ('computed_at', 'run_id')) FROM backtest_history",
        f"SELECT as_of, measure, value, status FROM limit_history WHERE as_of <> '{SUNDAY}'",
    ):
        assert ours.rows(f"{query} ORDER BY ALL") == plain.rows(f"{query} ORDER BY ALL") != []
    stop_loss = "SELECT value, status FROM limit_history WHERE measure = 'stop_loss' AND as_of = ?"
    assert ours.rows(stop_loss, SUNDAY) == ours.rows(stop_loss, FRIDAY)
    assert ours.rows("SELECT DISTINCT status FROM limit_history WHERE as_of = ?", SUNDAY) == [
        ("ok",)
    ]
    assert "calendar_month_ends = true" in "".join(plain.run("--date", SUNDAY)[1:])


def test_daily_positions_of_friday_keep_the_year_end_complete_and_a_breach_unbroken(tmp_path):
    bank = workspace(tmp_path, TUESDAY, SETTINGS.replace("max_age_days = 35", "max_age_days = 0"))
    for day in (FRIDAY, TUESDAY):
        deliver(bank, day, 1e7)
    assert bank("backfill", "--from", FRIDAY, "--to", TUESDAY).status != 3
    assert bank.value("SELECT bool_and(is_complete) FROM desk_risk")
    query = "SELECT as_of, days_in_breach FROM limit_history WHERE measure = 'dv01' ORDER BY ALL"
    assert bank.rows(query) == [(FRIDAY, 1), (SUNDAY, 2), (TUESDAY, 3)]


def unbooked(bank):
    query = "SELECT as_of, desk, message FROM warnings WHERE check_name = 'unbooked_payments'"
    return {(day, desk): message.split()[2] for day, desk, message in bank.rows(query)}


def deliver_payments(bank):
    rows = (
        "Matures,Assets,bond,USD,2e7,2023-12-31,3,1,30/360",
        "Stays,Assets,bond,USD,8e7,2030-06-30,3,1,30/360",
        "Constant,Desk,bond,USD,1e6,1D,3,1,30/360",
        "Benefit,Liabilities,cashflow,USD,-5e5,2023-12-30,,,",
        f"Later,Liabilities,cashflow,USD,-1e8,{DUE},,,",
    )
    lines = (f"{FRIDAY},{row}" for row in rows)
    bank.positions(*lines, name="monthly/friday.csv", header=POSITION_HEADER)


def test_payments_over_the_weekend_are_reported_until_the_year_end_is_delivered(tmp_path):
    bank = workspace(tmp_path, TUESDAY)
    deliver_payments(bank)
    bank("backfill", "--from", FRIDAY, "--to", TUESDAY)
    amounts = {(SUNDAY, "Assets"): "+20,600,000", (SUNDAY, "Liabilities"): "-500,000"}
    assert unbooked(bank) == amounts
    incomplete = "SELECT as_of, desk FROM desk_risk WHERE NOT is_complete ORDER BY ALL"
    assert bank.rows(incomplete) == [(SUNDAY, "Assets"), (SUNDAY, "TOTAL")]

    deliver(bank, SUNDAY)
    bank.positions(f"{SUNDAY},C,Assets,cash,USD,2e7,,,,", name="c.csv", header=POSITION_HEADER)
    bank("run")
    bank("recompute")
    assert unbooked(bank) == {}


def test_an_insurer_hears_of_unbooked_payments_on_any_date(tmp_path):
    bank = workspace(tmp_path, TUESDAY, f'institution = "insurer"\n{SETTINGS}')
    deliver_payments(bank)
    bank("run", "--date", TUESDAY)
    assert unbooked(bank)[TUESDAY, "Assets"] == "+20,600,000"


def test_unbooked_payments_are_converted_and_netted_and_spare_a_benchmark(tmp_path):
    euro = '[curves.EUR]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "continuous"\n'
    settings = f'institution = "fund"\n{SETTINGS}\n{euro}[benchmarks]\nDesk = "Index"\n'
    bank = workspace(tmp_path, TUESDAY, settings)
    bank.write("curves/EUR/history.csv", curve_text(DAYS, RATES_PCT))
    bank.write("fx/rates.csv", "date,USD", *(f"{day},1.25" for day in DAYS))
    rows = (
        "In,Desk,cashflow,EUR,1e6,2023-12-30,,,",
        "Out,Desk,cashflow,USD,-2e5,2023-12-31,,,",
        "Paid,Index,cashflow,USD,1e6,2023-12-30,,,",
        f"Held,Index,cashflow,USD,1e6,{DUE},,,",
        f"Later,Desk,cashflow,USD,1e7,{DUE},,,",
    )
    lines = (f"{FRIDAY},{row}" for row in rows)
    bank.positions(*lines, name="monthly/friday.csv", header=POSITION_HEADER)
    bank("run", "--date", SUNDAY)
    assert unbooked(bank) == {(SUNDAY, "Desk"): "+1,050,000"}


def test_a_limit_on_income_is_not_ok_because_carried_deposits_have_matured(tmp_path):
    bank = workspace(tmp_path, TUESDAY, SETTINGS.replace("calendar_month_ends = true", ""))
    rows = (
        "Rolls,Bank/Deposits,deposit,USD,-1e8,2024-01-01,2,1,30/360",
        "Stays,Bank/Deposits,deposit,USD,-1e7,2030-06-30,2,1,30/360",
        "Small,Bank/Loans,loan,USD,9e5,2023-12-31,4,1,30/360",
        "Large,Bank/Loans,loan,USD,1e8,2030-06-30,4,1,30/360",
    )
    lines = (f"{FRIDAY},{row}" for row in rows)
    bank.positions(*lines, name="monthly/friday.csv", header=POSITION_HEADER)
    limits = "Bank,delta_nii,1e6,parallel_up", "Bank,dv01,1e9,", "Bank/Loans,nii_loss,1e6,"
    bank.write("limits/limits.csv", "desk,measure,limit,scenario", *limits)
    bank.run("--date", FRIDAY)
    bank.run("--date", TUESDAY)

    query = "SELECT status FROM limit_history WHERE as_of = ? ORDER BY line"
    assert bank.rows(query, FRIDAY) == [("breach",), ("ok",), ("ok",)]
    assert bank.rows(query, TUESDAY) == [("incomplete",), ("ok",), ("ok",)]
    warned = bank.rows(
        """SELECT as_of, desk, split_part(message, ' ', 3) FROM warnings
        WHERE check_name = 'matured_since_delivery' ORDER BY desk"""
    )
    amounts = {"Bank": "100,900,000", "Bank/Deposits": "100,000,000", "TOTAL": "100,900,000"}
    assert warned == [(TUESDAY, *entry) for entry in amounts.items()]


def test_matured_positions_are_converted_and_are_only_balances_of_the_banking_book(tmp_path):
    euro = '[curves.EUR]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "continuous"\n'
    bank = workspace(tmp_path, TUESDAY, f"{SETTINGS}\n{euro}")
    bank.write("curves/EUR/history.csv", curve_text(DAYS, RATES_PCT))
    bank.write("fx/rates.csv", "date,USD", *(f"{day},1.25" for day in DAYS))
    rows = (
        "Euro,Bank,deposit,EUR,-8e6,2024-01-01,2,1,30/360,banking,",
        "Traded,Bank,bond,USD,3e7,2024-01-01,2,1,30/360,trading,",
        "Swap,Bank,swap,USD,5e7,2024-01-02,2,1,30/360,banking,4",
        "Constant,Bank,deposit,USD,-1e5,1D,2,1,30/360,banking,",
        "Stays,Bank,loan,USD,1e8,2030-06-30,4,1,30/360,banking,",
    )
    header = f"{POSITION_HEADER},book,fixing_pct"
    bank.positions(*(f"{FRIDAY},{row}" for row in rows), name="monthly/friday.csv", header=header)
    bank.write("limits/limits.csv", "desk,measure,limit", "Bank,nii_loss,1e9")
    bank.run("--date", TUESDAY)
    query = "SELECT message FROM warnings WHERE check_name = 'matured_since_delivery' AND desk = ?"
    assert bank.value(query, "Bank").startswith("positions of 10,000,000 have matured")
    assert bank.value("SELECT status FROM limit_history") == "incomplete"

    trades = tmp_path / "trades.csv"
    trades.write_text(f"{POSITION_HEADER}\n{TUESDAY},New,Bank,loan,USD,1e6,2030-06-30,4,1,30/360\n")
    answer = bank("whatif", trades).out
    assert "incomplete" in answer and " ok" not in answer, answer


def test_a_curve_and_a_currency_of_one_name_with_short_histories_do_not_stop_the_night(tmp_path):
    euro = '[curves.EUR]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "continuous"\n'
    bank = workspace(tmp_path, TUESDAY, f"{SETTINGS}\n{euro}")
    bank.write("curves/EUR/history.csv", curve_text(DAYS[-20:], RATES_PCT[-20:]))
    bank.write("fx/rates.csv", "date,USD", *(f"{day},1.25" for day in DAYS[-20:]))
    row = f"{TUESDAY},E,Euro,cashflow,EUR,1e6,{DUE},,,"
    bank.positions(row, name="euro.csv", header=POSITION_HEADER)
    bank("run", "--date", TUESDAY)
    assert dates(bank) == [TUESDAY]
    [(message,)] = bank.rows("SELECT message FROM warnings WHERE check_name = 'short_history'")
    assert "EUR has" in message
