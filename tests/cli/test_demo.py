import json
import re
import shlex
import shutil
from importlib.resources import files
from pathlib import Path

import manual
import pytest
from batch.records import flow_runs_of
from workspaces import zinsrisk

EXAMPLES = sorted(entry.name[:-4] for entry in (files("zinsrisk.sql") / "examples").iterdir())
LAST = "as_of = (SELECT max(as_of) FROM desk_risk)"


def test_it_is_a_synthetic_bank_with_one_limit_in_breach(demo):
    assert "Synthetic" in demo.result.out.splitlines()[0]
    assert "Warnings" not in demo.result.out
    assert demo.rows("FROM warnings WHERE check_name = 'tenor_jump'") == []
    assert demo.value(f"SELECT count(*) FROM position_risk WHERE {LAST}") > 3000
    assert demo.value(f"SELECT count(*) FROM desk_risk WHERE is_leaf AND {LAST}") >= 5
    assert demo.value("SELECT bool_and(is_complete AND zp > 0) FROM desk_risk")
    assert demo.rows(f"SELECT desk FROM limit_history WHERE status = 'breach' AND {LAST}") == [
        ("Markets/Swaps",)
    ]


def test_its_year_has_a_few_breaches_that_are_approved_or_cured(demo):
    listed = json.loads(demo("sql", "quarterly_incidents", "--format", "json").out)
    breaches = {row["incident_id"]: row for row in listed if row["kind"] == "breach"}.values()
    assert 4 <= len(breaches) <= 12 and sum(row["days"] for row in breaches) < 70
    assert {row["cause"] for row in breaches} == {"market", "trades"}
    assert [row["desk"] for row in breaches if row["status"] != "closed"] == ["Markets/Swaps"]
    approved = [row["figure"] for row in breaches if row["approved_by"]]
    assert approved == ["zp", "issuer=Development Bank notional"]
    assert all(row["cause"] for row in listed)


def test_the_command_that_its_summary_gives_names_the_trade_behind_the_breach(demo):
    [command] = re.findall(r"Why: zinsrisk (.*)", demo.result.out)
    assert "The only trade with an effect is NEW-0001" in demo(*shlex.split(command)).out
    assert "No longer in breach: Markets/Swaps zp" in demo("whatif", "--remove", "NEW-0001").out


def test_it_leaves_nothing_on_the_users_prefect_server(demo, prefect_url):
    assert demo.value("SELECT count(DISTINCT flow_run_id) FROM runs") == 4
    assert flow_runs_of(prefect_url, demo) == []


def test_it_has_a_year_of_backtest_options_two_currencies_and_a_banking_book(demo):
    assert demo.value("SELECT min(observations) FROM backtest_history WHERE desk = 'TOTAL'") == 250
    for view in ("vega_history", "irrbb_history", "run_off_history", "capacity_history"):
        assert demo.value(f"SELECT count(*) FROM {view} WHERE {LAST}") > 0
    assert demo.value("SELECT count(DISTINCT currency) FROM currency_risk") == 2


def test_totals_reconcile_across_the_views(demo):
    for view, column in (
        ("position_risk", "pv"),
        ("position_risk", "dv01"),
        ("key_rate_history", "dv01"),
        ("currency_risk", "pv"),
        ("desk_risk", "pv"),
    ):
        leaves = demo.value(f"SELECT sum({column}) FROM {view} WHERE is_leaf AND {LAST}")
        total = demo.value(f"SELECT {column} FROM desk_risk WHERE desk = 'TOTAL' AND {LAST}")
        assert leaves == pytest.approx(total, rel=1e-8)
    assert dict(
        demo.rows(
            f"SELECT desk, sum(zp_contribution) FROM position_risk WHERE {LAST} GROUP BY desk"
        )
    ) == pytest.approx(dict(demo.rows(f"SELECT desk, zp FROM desk_risk WHERE is_leaf AND {LAST}")))


def test_the_queries_in_the_docs_run(demo):
    pages = manual.PAGES.values()
    blocks = [code for page in pages for code in re.findall(r"```sql\n(.*?)```", page, re.DOTALL)]
    queries = [query for code in blocks for query in code.split(";") if "SELECT" in query]
    assert queries
    for query in queries:
        assert demo("sql", query.strip()).status == 0, query


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_example_query_has_an_answer(demo, name):
    result = demo("sql", name, "--format", "json")
    assert result.status == 0, result
    assert any(
        all(value is not None for value in list(row.values())[:4]) for row in json.loads(result.out)
    )


def test_what_it_suggests_next_works(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(demo.path, "copy")
    hints = demo.result.out.split("then try:")[1].replace(str(demo.path), "copy")
    commands = re.findall(r" ((?:explain|incidents|sql|backtest|stress|init) .*)", hints)
    assert len(commands) == len(hints.strip().splitlines())
    for command in commands:
        assert zinsrisk(*shlex.split(command)).status == 0, command


def test_it_leaves_a_folder_with_other_content_alone(tmp_path, prefect_url):
    (tmp_path / "notes.txt").write_text("mine")
    result = zinsrisk("demo", tmp_path)
    assert (result.status, [path.name for path in tmp_path.iterdir()]) == (1, ["notes.txt"])
    assert "not empty" in result.err


@pytest.mark.parametrize(("page", "name"), [("decisions", "swaps"), ("immunisation", "bonds")])
def test_the_python_examples_of_the_decisions_run(demo, page, name, tmp_path, monkeypatch):
    text = manual.page(page)
    monkeypatch.chdir(tmp_path)
    Path("bank").symlink_to(demo.path)
    Path(f"{name}.csv").write_text(re.findall(r"```csv\n(.*?)```", text, re.DOTALL)[0])
    names = {}
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], names)
    assert len(names["proposal"].trades if name == "swaps" else names["result"].holdings)
