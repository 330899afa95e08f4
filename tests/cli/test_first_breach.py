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
