"""Schedules in the inbox are versioned and traced as positions are."""

import pytest
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row
from zinsrisk.decisions import cashflows, replay

pytestmark = pytest.mark.usefixtures("no_reports")
HEADER = "position_id,date,repayment"


@pytest.fixture
def bank(tmp_path, prefect_url):
    bank = Workspace(tmp_path).settings("[sources.default]\nmax_age_days = 9").with_curve()
    bank.positions(bond_row("007", "Loans", as_of=DAYS[-3]), bond_row("8", "Other", as_of=DAYS[-3]))
    return bank


def repaid(bank, day=TODAY):
    rows = cashflows(bank.path, "007", as_of=day).payments
    return [amount for amount in rows["principal"] if amount]


def outdated(bank):
    return [
        day
        for (day,) in bank.rows(
            "SELECT as_of FROM runs WHERE is_current AND is_outdated ORDER BY 1"
        )
    ]


def test_a_corrected_schedule_outdates_the_dates_that_used_it(bank):
    bank.write("schedules/plan.csv", HEADER, "007,2027-05-15,400000")
    assert bank("backfill", "--from", DAYS[-2], "--to", TODAY).status == 0
    assert repaid(bank) == [4e5, 6e5]
    assert bank.value("SELECT count(*) FROM run_inputs WHERE kind = 'schedules'") == 2
    assert abs(bank.value("SELECT unexplained FROM pnl_explained WHERE desk = 'Loans'")) < 1e-6

    bank.write("schedules/plan.csv", HEADER, "007,2027-05-15,400000", "7,2027-05-15,1")
    assert "no position has: 7" in bank.run("--date", TODAY).out
    assert outdated(bank) == []

    bank.write(f"schedules/plan-{TODAY}.csv", HEADER, "007,2027-05-15,300000")
    bank.run("--date", TODAY)
    assert (outdated(bank), repaid(bank), repaid(bank, DAYS[-2])) == ([], [3e5, 7e5], [4e5, 6e5])

    assert bank("withdraw", "inbox/schedules/plan.csv", "--all-versions").status == 0
    assert outdated(bank) == [DAYS[-2]] and repaid(bank, DAYS[-2]) == [4e5, 6e5]
    assert replay(bank.path, as_of=DAYS[-2]).differences.is_empty()
    bank("recompute")
    assert repaid(bank, DAYS[-2]) == [1e6]


@pytest.mark.parametrize(
    ("lines", "incomplete"),
    [
        ((HEADER, "007,2027-05-15,400000", "007,soon,1"), ["Loans", "TOTAL"]),
        ((HEADER, "007,2027-05-15,400000", ",2028-05-15,1"), ["Loans", "Other", "TOTAL"]),
        (("Konto,Termin,Betrag", "007,2027-05-15,400000"), ["Loans", "Other", "TOTAL"]),
    ],
)
def test_a_fault_in_a_schedule_makes_those_incomplete_whom_it_may_concern(bank, lines, incomplete):
    bank.write("schedules/plan.csv", *lines)
    assert "inbox/schedules/plan.csv, line" in bank.run(status=3).out
    assert bank.rows("SELECT list(desk ORDER BY desk) FROM desk_risk WHERE NOT is_complete") == [
        (incomplete,)
    ]
