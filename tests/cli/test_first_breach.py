"""The summary's hint for a breach that is as old as the history."""

import re
import shlex

import pytest
from markets import TODAY
from workspaces import DAYS, bond_row

pytestmark = pytest.mark.usefixtures("no_reports")


def test_a_breach_since_the_first_date_leads_to_its_positions(bank):
    limits = "Old book,dv01,1,", "TOTAL,dv01,1,type=bond"
    bank.write("limits/limits.csv", "desk,measure,limit,slice", *limits)
    for day in (DAYS[-2], TODAY):
        bank.positions(bond_row("LARGE", "Old book", as_of=day), name=f"{day}.csv")
        commands = re.findall("Why: zinsrisk (.*)", bank("run", "--date", day).out)
        assert len(commands) == 2
        for command in commands:
            answer = bank(*shlex.split(command))
            assert answer.status == 0
            assert "LARGE" in answer.out
    notes = bank("explain", "TOTAL").err
    assert sorted(re.findall("for its positions, see `zinsrisk (.*)`", notes)) == sorted(commands)


def test_a_later_date_of_a_breach_leads_to_the_trades_of_that_date(bank):
    bank.write("limits/limits.csv", "desk,measure,limit", "Desk,zp,1")
    for day, names in ((DAYS[-2], ["OLD"]), (TODAY, ["OLD", "NEW"])):
        bank.positions(*(bond_row(name, "Desk", as_of=day) for name in names), name=f"{day}.csv")
        commands = re.findall("Latest change: zinsrisk (.*)", bank("run", "--date", day).out)
        assert len(commands) == (day == TODAY)
    answer = bank(*shlex.split(commands[0])).out
    assert "The only trade with an effect is NEW" in answer
    assert re.search(r"volatility \S+ to \S+ bp over 21 days", answer)
