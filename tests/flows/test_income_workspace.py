"""Income in a workspace: the command, limits, what is kept, and the backtest against the ledger."""

import json
from datetime import date

import fastexcel
import numpy as np
import pytest
from markets import weekdays
from pytest import approx
from workspaces import NO_WARNING, Workspace, curve_text
from zinsrisk.decisions import income

HEADER = "as_of,position_id,desk,type,product,currency,notional,rate_pct"
JANUARY, FEBRUARY, MARCH, APRIL = (
    date(2025, m, d) for m, d in ((1, 31), (2, 28), (3, 31), (4, 30))
)
JUMP, GROWTH = date(2025, 2, 14), date(2025, 3, 21)
SETTINGS = """reporting_currency = "USD"
[curves.UST]
currency = "USD"
quote = "zero"
compounding = "continuous"
[history]
position_dates = 1
[products.credit]
profile_pct = { 1D = 100 }
pass_through_pct = 100
[products.savings]
profile_pct = { 10Y = 100 }
[stress.dip]
parallel_bp = -100
"""


def deliver(bank, day, loans, rate_pct):
    bank.positions(
        f"{day},L,Bank/Loans,non_maturity,credit,USD,{loans},{rate_pct}",
        f"{day},D,Bank/Deposits,non_maturity,savings,USD,-3650000,1",
        name=f"{day}.csv",
        header=HEADER,
    )


def ledger(bank, *rows, name="ledger.csv"):
    bank.write(f"income/{name}", "date,desk,product,net_interest_income", *rows)


@pytest.fixture
def bank(tmp_path, prefect_url):
    """Rates rise from 3% to 4% in February, and the loans double in March."""
    bank, days = Workspace(tmp_path), weekdays(90, APRIL)
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + NO_WARNING)
    rates = np.broadcast_to(np.where(days < np.datetime64(JUMP), 3, 4)[:, None], (90, 10))
    bank.write("curves/UST/history.csv", curve_text(days, rates))
    deliver(bank, JANUARY, 3.65e6, 5)
    return bank


def errors(bank, as_of, end_date, desk="TOTAL"):
    return bank.rows(
        """SELECT forecast, actual, rate_effect, volume_effect, unexplained FROM income_backtest
        WHERE as_of = ? AND end_date = ? AND desk = ?""",
        *(as_of, end_date, desk),
    )


def test_the_backtest_splits_the_error_into_rates_volumes_and_the_rest(bank, no_reports):
    """The loans earn 100 a day for each percent, and the deposits cost 100 a day."""
    for day, loans in ((FEBRUARY, 3.65e6), (GROWTH, 7.3e6), (MARCH, 7.3e6), (APRIL, 7.3e6)):
        deliver(bank, day, loans, 6)
    for day in (JANUARY, FEBRUARY, GROWTH, MARCH, APRIL):
        bank.run("--date", day)
    assert not bank.rows("FROM income_backtest")
    ledger(
        bank,
        *(
            f"{FEBRUARY},Bank/Loans,credit,{14 * 500 + 14 * 600}",
            f"{FEBRUARY},Bank/Deposits,,-2800",
        ),
        *(f"2025-03-01,Bank/Loans,a,{31 * 600}", f"2025-03-15,Bank/Loans,b,{10 * 600 + 777}"),
        f"{APRIL},Bank,,{30 * 1100}",
    )
    bank.run()
    assert errors(bank, JANUARY, FEBRUARY) == [approx((11_200, 12_600, 1400, 0, 0), abs=110)]
    in_march = 15_500, 25_377, 3100, 6000, 777
    assert errors(bank, JANUARY, MARCH, "Bank/Loans") == [approx(in_march, abs=5)]
    assert errors(bank, JANUARY, MARCH) == []  # The ledger lacks that month's deposits.
    assert errors(bank, JANUARY, APRIL) == [approx((12_000, 33_000, 3000, 18_000, 0), abs=5)]
    assert errors(bank, MARCH, APRIL) == [approx((33_000, 33_000, 0, 0, 0), abs=5)]
    assert errors(bank, GROWTH, APRIL) == []
    stored = "SELECT sum(net_interest_income) FROM income_forecast WHERE desk = 'TOTAL'"
    assert bank.value(
        f"{stored} AND as_of = ? AND scenario = 'base' AND month = 3", JANUARY
    ) == approx(12_000)
    kept = bank.value("SELECT list(DISTINCT as_of ORDER BY as_of) FROM income_forecast")
    assert kept == [JANUARY, FEBRUARY, MARCH, APRIL]
    assert income(bank.path, as_of=GROWTH).years["net_interest_income"][0] == approx(401_500)

    # A total replaces the products, a repeated month has no figure, and a new book is used.
    repeated = [f"2025-04-0{day},Bank,,1" for day in (1, 2)]
    ledger(bank, f"{MARCH},Bank/Loans,,24600", *repeated, name="late.csv")
    deliver(bank, GROWTH, 3.65e6, 6)
    bank("run")
    assert bank("recompute").status == 0
    assert errors(bank, JANUARY, MARCH, "Bank/Loans") == [
        approx((15_500, 24_600, 3100, 0, 6000), abs=5)
    ]
    assert bank.value("SELECT count(*) FROM rejected_rows WHERE reason LIKE '%month%'") == 2
    assert bank("withdraw", "inbox/income/late.csv").status == 0
    assert errors(bank, JANUARY, MARCH, "Bank/Loans")[0][1] == 25_377


def test_the_backtest_leaves_out_what_is_no_income_of_the_banking_book(bank, no_reports):
    """The deposits are repaid at the end of February, and so need no row for March."""
    for day in (FEBRUARY, MARCH):
        row = f"{day},L,Bank/Loans,non_maturity,credit,USD,3650000,6"
        bank.positions(row, name=f"{day}.csv", header=HEADER)
    bank.run("--date", JANUARY)
    assert bank("close", "Bank/Deposits", "--from", FEBRUARY).status == 0
    twice = f"{FEBRUARY},Bank/Loans,credit,15400", f"{FEBRUARY},Bank/Loans,,15400"
    ledger(bank, *twice, f"{MARCH},Bank/Loans,,18600", f"{MARCH},Bank/Laons,,999")
    for day in (FEBRUARY, MARCH):
        bank("run", "--date", day)
    assert errors(bank, JANUARY, MARCH) == [approx((12_400, 18_600, 3100, 3100, 0), abs=5)]
    assert errors(bank, JANUARY, FEBRUARY, "Bank/Loans") == []
    assert "the sum of" in bank.value("SELECT reason FROM rejected_rows")
    [(message,)] = bank.rows("SELECT DISTINCT message FROM warnings WHERE message ~ '.*ledger.*'")
    assert "Bank/Laons" in message


def test_the_backtest_follows_moves_fixings_customer_rates_and_exchange_rates(bank, no_reports):
    """Each balance is constant, and earns 100 a day for each percent.

    Prime follows the curve's rise only on March 21. The savers never get their half of it. The euro
    rises from 1 to 1.2 dollars on that day, and the Prime desk moves to another parent.
    """
    (bank.path / "zinsrisk.toml").write_text(
        SETTINGS.replace("profile_pct = { 10Y = 100 }", "decay_pct = 10\npass_through_pct = 50")
        + '[curves.BUND]\ncurrency = "EUR"\nquote = "zero"\ncompounding = "annual"\n'
        + '[indices]\nPRIME = { currency = "USD", tenor = "1D", follows = "UST" }\n'
    )
    days = weekdays(90, APRIL)
    later = [(day, day >= np.datetime64(GROWTH)) for day in days]
    bank.write("curves/BUND/history.csv", curve_text(days, np.full((90, 10), 2)))
    bank.write("fx/rates.csv", "date,USD", *(f"{day},{1 + up / 5}" for day, up in later))
    bank.write("fixings/PRIME/rates.csv", "date,rate_pct", *(f"{d},{6 + up}" for d, up in later))
    terms = "2024-01-31,2030-01-31,12,ACT/365F"
    for day in (JANUARY, FEBRUARY, GROWTH, MARCH, APRIL):
        desk, prime_pct = ("Bank/US", 6) if day < GROWTH else ("Firms/US", 7)
        bank.positions(
            f"{day},P,{desk},loan,,USD,3650000,{prime_pct},{terms},PRIME",
            f"{day},E,Bank/EU,loan,,EUR,3650000,2,{terms},",
            f"{day},D,Savers,non_maturity,savings,USD,-3650000,1,,,,,",
            name=f"{day}.csv",
            header=f"{HEADER},start_date,maturity_date,frequency,day_count,index",
        )
    bank("run", "--date", JANUARY)
    assert bank("rename-desk", "Bank/US", "Firms/US", "--from", GROWTH).status == 0
    months = {FEBRUARY: (16_800, 5600, -2800), MARCH: (19_600, 6600, -3100)}
    months[APRIL] = 21_000, 7200, -3000
    desks = "Firms/US", "Bank/EU", "Savers"
    rows = [f"{end},{d},,{n}" for end in months for d, n in zip(desks, months[end], strict=True)]
    ledger(bank, *rows)
    for day in (FEBRUARY, GROWTH, MARCH, APRIL):
        bank("run", "--date", day)
    for end, desk, expected in (
        (FEBRUARY, "Firms/US", (16_800, 16_800, 0, 0, 0)),
        (APRIL, "Firms/US", (18_000, 21_000, 3000, 0, 0)),
        (FEBRUARY, "Bank", (22_400, 22_400, 0, 0, 0)),
        (MARCH, "Bank/EU", (6200, 6600, 0, 0, 400)),
        (APRIL, "Bank/EU", (6000, 7200, 0, 0, 1200)),
        (APRIL, "Bank", (24_000, 7200, 3000, -21_000, 1200)),
        (MARCH, "Savers", (-3100, -3100, -1550, 0, 1550)),
        (APRIL, "Savers", (-3000, -3000, -1500, 0, 1500)),
        (APRIL, "TOTAL", (21_000, 25_200, 1500, 0, 2700)),
    ):
        assert errors(bank, JANUARY, end, desk) == [approx(expected, abs=15)], (end, desk)


def test_the_balances_of_a_desk_count_only_on_the_days_of_its_own_deliveries(bank, no_reports):
    """Each balance earns 100 a day for each percent.

    The monthly source rolls a deposit on February 5, which has run off in its carried-forward rows.
    The daily loans double on February 14, and are partly rejected a week later. A branch closes on
    February 14. The parent's own loan is daily too, and doubles with the others.
    """
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + "[sources.core]\nmax_age_days = 35\n")
    header, damaged = f"{HEADER},start_date,maturity_date,frequency,day_count", date(2025, 2, 21)
    terms = "2025-01-01,2030-01-01,12,ACT/365F"
    bank.write(
        "positions/core/january.csv",
        header,
        f"{JANUARY},T,Bank/Term,deposit,,USD,-3650000,2,2025-01-05,2025-02-05,0,ACT/365F",
        f"{JANUARY},U,Bank/Term,deposit,,USD,-3650000,2,{terms}",
    )
    for day, rate in ((JANUARY, None), (JUMP, 5), (damaged, "x"), (FEBRUARY, 5)):
        rows = [f"{day},L,Bank/Loans,loan,,USD,3650000,5,{terms}"]
        rows += [f"{day},P,Bank,loan,,USD,{7.3e6 if rate else 3.65e6},1,{terms}"]
        if rate:
            rows += [f"{day},M,Bank/Loans,loan,,USD,3650000,{rate},{terms}"]
        else:
            rows += [f"{day},B,Branch,loan,,USD,3650000,3,{terms}"]
        bank.positions(*rows, name=f"{day}.csv", header=header)
    bank("run", "--date", JANUARY)
    assert bank("close", "Branch", "--from", JUMP).status == 0
    ledger(bank, *(f"{FEBRUARY},{d},,1" for d in ("Bank", "Bank/Term", "Bank/Loans", "Branch")))
    for day in (JUMP, damaged, FEBRUARY):
        bank("run", "--date", day)
    expected = {"Bank/Term": 0, "Bank/Loans": 7000, "Bank": 8400, "Branch": -4200, "TOTAL": 4200}
    found = bank.rows("SELECT desk, volume_effect FROM income_backtest")
    assert dict(found) == approx(expected, abs=5)


def test_an_incomplete_or_carried_month_end_is_not_taken_for_the_book_that_was_held(bank):
    """Each loan earns 500 a day.

    On February 28, one of Bank/Loans' two is rejected, and the desk is renamed later. Bank/Short is
    carried forward from February 14, when it had doubled, and has since seen a loan fall due.
    Neither a stale trading desk nor rows of constant maturity leave the volumes unknown.
    """
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + "[sources.core]\nmax_age_days = 35\n")
    header = f"{HEADER},start_date,maturity_date,frequency,day_count,book"
    loan, terms = "loan,,USD,3650000", "2025-01-01,2030-01-01,12,ACT/365F"

    def loans(day, rate, desk="Bank/Loans"):
        rows = (f"{day},{n},{desk},{loan},{r},{terms}," for n, r in (("A", 5), ("B", rate)))
        bank.positions(*rows, name=f"{day}.csv", header=header)

    def march(as_of):
        rows = bank.rows(
            """SELECT desk, round(volume_effect, -2), is_complete FROM income_backtest
            WHERE as_of = ? AND end_date = ?""",
            *(as_of, MARCH),
        )
        return {desk: (volume, is_complete) for desk, volume, is_complete in rows}

    def committee():
        page = (bank.path / f"reports/{MARCH}.html").read_text("utf-8")
        return page.split('id="committee"')[1].split("</section>")[0]

    bank.write(
        "positions/core/all.csv",
        header,
        *(f"{day},S,Bank/Short,{loan},5,{terms}," for day in (JANUARY, JUMP, MARCH)),
        f"{JUMP},R,Bank/Short,{loan},5,2025-02-14,2025-02-21,0,ACT/365F,",
        *(f"{day},T,Trading,{loan},5,{terms},trading" for day in (JANUARY, MARCH)),
    )
    row = f"{JANUARY},K,Model,bond,,USD,1000,3,,5Y,1,30E/360,banking"
    bank.write("positions/model/all.csv", header, row)
    for day, rate in ((JANUARY, 5), (JUMP, "x"), (FEBRUARY, "x")):
        loans(day, rate)
        bank("run", "--date", day)
    assert bank("rename-desk", "Bank/Loans", "Bank/Firms", "--from", MARCH).status == 0
    loans(MARCH, 5, "Bank/Firms")
    ledger(bank, *(f"{MARCH},{desk},,31000" for desk in ("Bank/Firms", "Bank/Short", "Model")))
    bank("run", "--date", MARCH)
    known = {"Bank/Short": (15_500, True), "Model": (0, True)}
    unknown = "Bank/Firms", "Bank", "TOTAL"
    assert march(JANUARY) == known | dict.fromkeys(unknown, (None, True))
    assert errors(bank, JANUARY, MARCH, "Bank/Firms")[0][4] == approx(0, abs=5)
    assert march(FEBRUARY) == known | dict.fromkeys(unknown, (None, False))
    page = committee()
    assert "The figures of 28 Feb 2025 are incomplete" in page
    assert "month to 31 Mar 2025, the effect of volumes is unknown" in page
    assert "marked as incomplete" not in page

    # The corrected date is before the forecast's own, and still changes its effects.
    loans(JUMP, 5)
    bank("recompute")
    assert march(FEBRUARY)["Bank/Firms"] == (15_500, False)
    assert march(FEBRUARY)["TOTAL"] == (31_000, False)

    loans(JANUARY, "x")
    settings = bank.path / "zinsrisk.toml"
    settings.write_text('language = "de"\n' + settings.read_text())
    for day in (JANUARY, MARCH):
        bank("run", "--date", day)
    page = committee()
    assert "Die Zahlen vom 28. Feb. 2025 sind unvollständig" in page
    assert "als unvollständig markierte Prognose" in page and "Volumeneffekt" not in page
    assert "badge incomplete" in page.split('data-table="income_backtest"')[1].split("</table>")[0]


def test_a_parents_row_that_differs_from_all_its_desks_warns(bank, no_reports):
    def warned(*rows):
        ledger(bank, *(f"{FEBRUARY},{row}" for row in rows))
        bank("run", "--date", FEBRUARY)
        found = bank.rows(
            "SELECT message FROM warnings WHERE as_of = ? AND message ~ '.*add up.*'", FEBRUARY
        )
        return [message.split(" for the month")[0] for (message,) in found]

    bank.run("--date", JANUARY)
    desks = "Bank/Loans,,900", "Bank/Deposits,,-200"
    assert warned(*desks, "Bank,,750", "TOTAL,,750") == ["inbox/income gives Bank 750.00"]
    assert warned(*desks, "TOTAL,,760") == ["inbox/income gives TOTAL 760.00"]
    assert warned(*desks, "Bank,,701") == warned(desks[0], "Bank,,750") == []
    row = f"{JANUARY},B,Bank,non_maturity,credit,USD,1000,5"
    bank.positions(row, name="own.csv", header=HEADER)
    bank("run", "--date", JANUARY)
    assert warned(*desks, "Bank,,750") == []


@pytest.mark.parametrize(
    ("row", "is_named"),
    [("non_maturity,launch,USD,1000,x", 0), ("loan,launch,USD,1000,5", 0), ("a,b,c,d,e,f", 1)],
)
def test_a_plan_is_not_blamed_for_a_rejected_row(bank, no_reports, row, is_named):
    plan = '[income]\nbalance_sheet = "plan"\n[products.launch]\ngrowth_pct = 3\nlag = "1M"\n'
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + plan)
    bank.positions(f"{JANUARY},N,New,{row}", name="new.csv", header=HEADER)
    result = bank("run", "--date", JANUARY)
    assert result.status == 3 and "products.launch" not in result.out + result.err
    assert ("planned product launch" in result.out) == is_named
    assert income(bank.path, desk="Bank").years["net_interest_income"][0] == approx(146_000)


def test_the_command_the_limits_and_the_committees_page(bank):
    limits = "TOTAL,delta_nii,20,dip,base", "TOTAL,delta_nii,1e6,steepener,", "TOTAL,income_zp,9,,"
    bank.write("limits/limits.csv", "desk,measure,limit,scenario,percent_of", *limits)
    bank("run", "--date", JANUARY)
    dip, steepener, zp = bank.rows("SELECT value, status, reason FROM limit_history ORDER BY line")
    assert dip[:2] == (approx(100 * 36_400 / 146_000), "breach")
    assert "parallel_up" in steepener[2] and "five years" in zp[2]

    shown = bank("income", "--scenario", "dip", "--by", "product")
    assert shown.status == 0 and "savings" in shown.out and "-36,400" in shown.out
    answer = json.loads(bank("income", "--format", "json").out)
    assert answer["years"][0]["net_interest_income"] == approx(146_000)
    assert len(bank("income", "--format", "csv").out.splitlines()) == 1 + 4 * 24
    assert "did you mean dip?" in bank("income", "--scenario", "dipp").err

    page = (bank.path / f"reports/{JANUARY}.html").read_text("utf-8")
    committee = page.split('id="committee"')[1].split("</section>")[0]
    for text in (
        'title="-36,400.00"',
        "−24.9%",
        "Breach",
        "Banking book gap",
        "pass-through: 100%",
    ):
        assert text in committee
    workbook = fastexcel.read_excel(bank.path / f"reports/{JANUARY}.xlsx")
    rows = workbook.load_sheet("Income by product").to_polars().rows()
    assert [row[3] for row in rows if row[0] == "dip"] == approx([146_100, -36_500])


def test_a_plan_for_an_unknown_product_fails_the_night_but_keeps_its_other_figures(
    bank, no_reports
):
    plan = '[income]\nbalance_sheet = "plan"\n[products.credits]\ngrowth_pct = 3\n'
    (bank.path / "zinsrisk.toml").write_text(SETTINGS + plan)
    for result in (bank("run", "--date", JANUARY), bank("income")):
        assert result.status == 1 and "products.credits.growth_pct" in result.err
    assert bank.value("SELECT base_nii FROM banking_risk WHERE desk = 'TOTAL'") == approx(146_000)
