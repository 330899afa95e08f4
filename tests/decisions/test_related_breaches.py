"""The hint for a breach of a figure that `explain` cannot split leads to its cause."""

import re
import shlex

import pytest
from markets import TODAY
from workspaces import DAYS, bond_row

pytestmark = pytest.mark.usefixtures("no_reports")


def test_a_breach_that_the_benchmark_caused_leads_to_the_benchmarks_trade(bank):
    settings = bank.path / "zinsrisk.toml"
    tables = '[benchmarks]\nFund = "Index"\n[solvency]\nrules = "2015"\n'
    settings.write_text(f"{settings.read_text()}\n{tables}")
    limits = "Fund,active_duration,1", "Fund,scr_interest,1"
    bank.write("limits/limits.csv", "desk,measure,limit", *limits)
    for day, more in (
        (DAYS[-2], []),
        (TODAY, [f"{TODAY},LONG,Index,cashflow,USD,9e6,2050-01-03,,,"]),
    ):
        rows = (bond_row(desk, desk, as_of=day) for desk in ("Fund", "Index"))
        bank.positions(*rows, *more, name=f"{day}.csv")
        summary = bank("run", "--date", day).out

    def follow(pattern, text):
        return " ".join(bank(*shlex.split(re.search(pattern, text)[1])).out.split())

    fund = follow("Why: zinsrisk (.*)", summary)
    assert re.search(r"Its active_duration went from 0 to -\d", fund)
    assert "Its scr_interest went from" in fund
    assert "LONG" in follow("`zinsrisk ([^`]*)` explains the benchmark", fund)
    assert "--measure dv01 shows" in bank("explain", "Fund", "--measure", "scr_interest").err
