"""The commands that run no flow, and what all commands share."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from workspaces import COMMAND, POSITION_HEADER, Workspace, bond_row, zinsrisk
from zinsrisk.cli.app import build_app
from zinsrisk.cli.output import print_table

COMMANDS = [name for name in build_app() if not name.startswith("-")]
TEMPLATES = {
    "curve": "curves/UST",
    "positions": "positions",
    "limits": "limits",
    "pnl": "pnl",
    "fixings": "fixings/UST",
}


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_an_example_and_takes_a_workspace(command):
    result = zinsrisk(command, "--help")
    assert result.status == 0
    assert f"Example: zinsrisk {command}" in result.out
    assert "--workspace" in result.out


@pytest.mark.parametrize(
    "arguments", [["rnu"], ["run", "--date", "tomorrow"], ["run", "--dtae", "1"], ["sql"]]
)
def test_wrong_usage_is_status_2(arguments):
    result = zinsrisk(*arguments)
    assert (result.status, result.out) == (2, "")
    assert "--help" in result.err


def test_a_folder_that_is_no_workspace_is_named_and_left_alone(tmp_path):
    result = zinsrisk("run", "--workspace", tmp_path)
    assert result.status == 1
    assert "zinsrisk init" in result.err
    assert not list(tmp_path.iterdir())


def test_the_templates_of_a_new_workspace_run_as_they_are(tmp_path, prefect_url):
    assert zinsrisk("init", tmp_path).status == 0
    assert zinsrisk("init", tmp_path).status == 1
    bank = Workspace.existing(tmp_path)
    assert "inbox/curves/UST" in bank.run(status=1).err
    for name, folder in TEMPLATES.items():
        (tmp_path / "inbox" / folder).mkdir(exist_ok=True)
        shutil.copy2(tmp_path / f"templates/{name}.csv", tmp_path / "inbox" / folder)
    assert "the models need 250" in bank.run().out
    assert bank.value("SELECT count(*) FROM position_risk") == 6
    for kind in ("fx", "volatilities"):
        assert bank("check", tmp_path / f"templates/{kind}.csv", "--kind", kind).status == 0


@pytest.mark.parametrize(
    ("currency", "institution", "curve"),
    [("EUR", "insurer", "RFR"), ("EUR", "bank", "EUR_AAA"), ("zar", "fund", "ZAR")],
)
def test_the_templates_run_for_each_kind_of_user(
    currency, institution, curve, tmp_path, prefect_url
):
    assert zinsrisk("init", tmp_path, "--currency", "euro").status == 1
    assert not list(tmp_path.iterdir())
    assert zinsrisk("init", tmp_path, "--currency", currency, "--for", institution).status == 0
    folders = {
        "curve": f"curves/{curve}",
        "positions": "positions",
        "limits": "limits",
        "pnl": "pnl",
    }
    for name, folder in folders.items():
        shutil.copy2(tmp_path / f"templates/{name}.csv", tmp_path / "inbox" / folder)
    workspace = Workspace.existing(tmp_path)
    # The UCITS limit on VaR lacks its figure on two days of quotes.
    assert f"in {currency.upper()}" in workspace("run").out
    assert workspace.rows("FROM rejected_rows") == []
    assert workspace.value("SELECT bool_and(is_complete) FROM desk_risk")
    assert bool(workspace.rows("FROM solvency_history")) == (institution == "insurer")
    assert bool(workspace.rows("FROM irrbb_history")) == (institution == "bank")


def test_check_names_each_fault_and_stores_nothing(tmp_path):
    bank = Workspace(tmp_path)
    no_coupon = bond_row("C", "Desk", rate_pct="")
    path = bank.positions(bond_row("A", "Desk"), bond_row("B", "Desk", "lots"), no_coupon)
    result = zinsrisk("check", path)
    assert result.status == 3
    assert "1 rows read, 2 rejected" in result.out
    assert "line 3: notional 'lots'" in result.out
    assert "line 4: rate_pct: is needed for type bond" in result.out
    assert sorted(entry.name for entry in tmp_path.iterdir()) == ["inbox", "zinsrisk.toml"]


def test_check_needs_no_workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "book.csv").write_text(f"{POSITION_HEADER},curve\n{bond_row('007', 'Desk')},ANY\n")
    read = json.loads(zinsrisk("check", "book.csv", "--format", "json").out)
    assert (read["kind"], read["rejected"], read["rows"][0]["position_id"]) == (
        "positions",
        [],
        "007",
    )
    (tmp_path / "curve.csv").write_text("date,1Y,1Y\n2025-01-02,1,2\n")
    refused = zinsrisk("check", "curve.csv")
    assert refused.status == 1
    assert "curve.csv" in refused.err
    assert "1Y" in refused.err


def test_a_table_does_not_round_a_small_figure_away_beside_a_large_one(capsys):
    print_table(["value"], [(5.4e12,), (6.299657,), (None,)])
    assert capsys.readouterr().out.split()[2:] == ["5,400,000,000,000", "6.3"]


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("from zinsrisk.analytics import *", {"prefect", "duckdb", "pandas"}),
        ("from zinsrisk.decisions import *", {"prefect"}),
        ("import zinsrisk.cli.app, zinsrisk.warehouse.queries", {"prefect", "numpy", "polars"}),
        ("import zinsrisk.flows.night, zinsrisk.cli.summary", {"scipy.optimize", "numba"}),
    ],
)
def test_what_is_imported(statement, absent):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-P", "-c", script], capture_output=True, text=True, check=True
    )
    assert not absent & set(loaded.stdout.split())


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "Łódź"), ("latin-1", r"\u0141ód\u017a")])
def test_a_name_is_printed_under_a_locale_that_lacks_its_letters(tmp_path, encoding, shown):
    (book := tmp_path / "book.csv").write_text(
        f"{POSITION_HEADER}\n{bond_row('1', 'Łódź')}\n", "utf-8"
    )
    env = os.environ | {"PYTHONIOENCODING": encoding}
    out = subprocess.check_output([COMMAND, "check", book], env=env, cwd=tmp_path)
    assert shown in out.decode(encoding.replace("ascii", "utf-8"))
