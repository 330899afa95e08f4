"""`zinsrisk immunise` as people run it."""

import json
import subprocess
import sys

import pytest
from markets import TODAY
from workspaces import DAYS, bond_row, zinsrisk

pytestmark = pytest.mark.usefixtures("no_reports")
CASE = ("--budget", 100000, "--horizon", 5, "--flat-rate", 10)
PAR_BONDS = ("T1,par,1Y,2", "T3,par,3Y,2", "T10,par,10Y,2")


def test_the_short_form_needs_neither_workspace_nor_prefect(paper, tmp_path):
    script = "import sys, zinsrisk.cli.app as a; sys.exit(a.main() or 'prefect' in sys.modules)"
    arguments = ["immunise", "--bonds", paper, *CASE, "--floor", 9.5, "--format", "json"]
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    shares = [solution["shares"]["A"] for solution in json.loads(done.stdout)["solutions"]]
    assert shares == pytest.approx([0.205175, 0.515717], abs=5e-7)


def test_table_chart_and_csv(paper):
    out = zinsrisk("immunise", "--bonds", paper, *CASE, "--floor", 9.5).out
    assert "157,423.87" in out and "FFF" in out and "RRR" in out and "\x1b" not in out
    out = zinsrisk("immunise", "--bonds", paper, *CASE, "--format", "csv", "--part", "shifts").out
    assert out.startswith("shift_pct,rate_pct,full\n-5.0,5.0,163335.49")


def test_files_as_a_german_spreadsheet_saves_them(write):
    bonds = write("A;10,0;2 Jahre;jährlich", "B;10,0;10J;1", header="ID;Kupon;Fälligkeit;Freq")
    owed = write("5 Jahre;161.051,00", "Summe;161.051,00", header="Fälligkeit;Betrag")
    arguments = ("--bonds", bonds, "--liabilities", owed, "--flat-rate", 10, "--format", "json")
    answer = json.loads(zinsrisk("immunise", *arguments).out)
    assert answer["budget"] == pytest.approx(100_000)
    assert answer["solutions"][0]["shares"]["A"] == pytest.approx(0.3627, abs=5e-5)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,ten,10Y,1,bond", "rate_pct must be a number"),
        ("B,10,2035-01-15,1,bond", "give the valuation date"),
        ("B,10,10Y,,bond", "is needed for type bond"),
        ("B,10,10Y,1,floater", "must have fixed payments"),
        ("B,-1,10Y,1,bond", "negative payment"),
        ("A,10,10Y,1,bond", "must be unique"),
    ],
)
def test_a_bad_bond_stops_the_answer(write, row, cause):
    path = write("A,10,2Y,1,bond", row, header="id,rate_pct,maturity_date,frequency,type")
    result = zinsrisk("immunise", "--bonds", path, *CASE)
    assert (result.status, result.out) == (1, "")
    assert f"{path}, line 3: " in result.err and cause in result.err


@pytest.mark.parametrize(
    "arguments", [CASE[2:], (*CASE, "--replay"), (*CASE[:3], "soon", *CASE[4:])]
)
def test_wrong_usage(paper, arguments):
    assert zinsrisk("immunise", "--bonds", paper, *arguments).status == 2


def test_a_proposal_on_a_stored_curve_runs_as_promised(workspace, write, no_reports):
    workspace.positions(bond_row("P", "Rates"))
    workspace.run()
    bonds, proposal = write(*PAR_BONDS), workspace.path / "proposal.csv"
    common = ("immunise", "--bonds", bonds, "--budget", 1e6)
    assert workspace(*common, "--horizon", 4, "--output", proposal).status == 0
    assert workspace("whatif", proposal).status == 0
    workspace.write("positions/new.csv", proposal.read_text())
    workspace.run("--date", TODAY)
    [(pv, dv01)] = workspace.rows("SELECT pv, dv01 FROM desk_risk WHERE desk = 'Proposal'")
    assert pv == pytest.approx(1e6, abs=0.02)
    assert dv01 / pv / 1e-4 == pytest.approx(1461 / 365)

    replay = (*common, "--date", DAYS[0], "--replay", "--floor", -5)
    assert workspace(*replay, "--horizon", 1).out.count("the floor held") == 2
    unfinished = json.loads(workspace(*replay, "--horizon", 2, "--format", "json").out)
    assert [s["replay"]["floor_held"] for s in unfinished["solutions"]] == [None, None]
