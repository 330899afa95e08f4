"""The manual's synthetic US community bank, against a plain calculation from the same files."""

import json
import re
import shutil
import tomllib
from collections import defaultdict
from datetime import date
from functools import partial

import fastexcel
import plain_behaviour as plain
import polars as pl
import pytest
from community_bank import EXAMPLE, SETTINGS, SHOCKS_BP, TODAY, contracts, plain_value, rows_of
from workspaces import Workspace
from zinsrisk.decisions import cashflows, whatif
from zinsrisk.inputs.inbox.suggestions import suggestion
from zinsrisk.schemas.tenors import tenor_parts


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    bank = Workspace.existing(shutil.copytree(EXAMPLE, tmp_path_factory.mktemp("bank") / "bank"))
    bank.run()
    return bank


def plain_values():
    """By product: its balance, and its value today and in each scenario."""
    quotes = rows_of("curves/UST")[-1]
    assert quotes.pop("date") == str(TODAY)
    base = plain.PlainMarket.of(TODAY, {tenor_parts(t)[0]: float(q) for t, q in quotes.items()})
    found = defaultdict(lambda: defaultdict(float))
    for contract in contracts():
        spread = plain.solved_spread(contract, TODAY, partial(plain_value, contract, base, base))
        own = found[contract["product"]]
        own["balance"] += contract["notional"] * contract.get("pool_factor", 1)
        for name, bp in {"today": 0, **SHOCKS_BP}.items():
            own[name] += plain_value(contract, base, base.shifted(bp), spread)
    return found


def test_it_loads_by_its_settings_alone_and_warns_of_nothing_but_gaps(bank):
    assert bank.value("SELECT count(*) FROM rejected_rows") == 0
    assert bank.value("SELECT count(*) FROM position_risk") == len([*contracts()])
    assert bank.value("SELECT bool_and(is_complete) FROM desk_risk")
    checks = "SELECT check_name FROM warnings EXCEPT SELECT kind FROM model_gaps"
    assert bank.value(f"SELECT list(check_name) FROM ({checks})") is None


def test_eve_from_300_down_to_400_up_is_that_of_a_plain_calculation(bank):
    expected = plain_values()
    assert len(expected) == 10 and sorted(SHOCKS_BP.values()) == [
        -300,
        -200,
        -100,
        *range(100, 401, 100),
    ]
    for product, own in expected.items():
        of_desk = f"desk LIKE '%/{product}'"
        today = bank.value(f"SELECT sum(pv) FROM position_risk WHERE {of_desk}")
        tolerance = 1e-4 * abs(own["balance"])
        assert today == pytest.approx(own["today"], abs=tolerance), product
        for name in SHOCKS_BP:
            pnl = bank.value(
                f"SELECT pnl FROM stress_history WHERE {of_desk} AND scenario = '{name}'"
            )
            assert today + pnl == pytest.approx(own[name], abs=tolerance), (product, name)


@pytest.mark.parametrize("scenario", ["down_200", "+400", "parallel_up", "steepener"])
def test_the_payments_in_a_scenario_are_worth_what_it_gives(bank, scenario):
    name = {"+400": "up_400"}.get(scenario, scenario)
    view, column = (
        ("stress_history", "pnl") if name in SHOCKS_BP else ("irrbb_history", "delta_eve")
    )
    gain = bank.value(
        f"SELECT sum({column}) FROM {view} WHERE desk = 'TOTAL' AND scenario = '{name}'"
    )
    today, shocked = (
        cashflows(bank.path, desk="TOTAL", scenario=each).payments for each in (None, scenario)
    )
    assert shocked["pv"].sum() - today["pv"].sum() == pytest.approx(gain, abs=1)
    assert shocked["principal"].sum() == pytest.approx(today["principal"].sum())
    soon = pl.col("date") < date(2026, 4, 1), pl.col("desk") == "Loans/Fixed mortgage"
    is_faster = shocked.filter(*soon)["principal"].sum() > today.filter(*soon)["principal"].sum()
    assert is_faster == (scenario == "down_200")


def test_a_what_if_that_sells_the_pass_throughs_leaves_their_desk_no_risk(bank, tmp_path):
    rows = cashflows(bank.path, desk="Securities/MBS").terms
    rows.with_columns(-pl.col("notional"), position_id="sold " + pl.col("position_id")).write_csv(
        trades := tmp_path / "trades.csv"
    )
    figures = whatif(bank.path, trades).figures.filter(desk="Securities/MBS")
    figures = figures.filter(pl.col("measure").is_in(["zp", "dv01"]))
    assert (figures["before"] > 1e4).all()
    assert figures["after"].to_list() == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("source", ["loans", "deposits", "securities"])
def test_the_suggested_mapping_has_the_examples_columns(source, tmp_path):
    (tmp_path / "zinsrisk.toml").write_text(
        'reporting_currency = "USD"\n[curves.UST]\n'
        'currency = "USD"\nquote = "zero"\ncompounding = "continuous"\n'
    )
    [path] = (EXAMPLE / "inbox/positions" / source).glob("*.csv")
    draft = tomllib.loads(suggestion(path, tmp_path, "positions", source))["sources"][source]
    assert SETTINGS["sources"][source]["columns"].items() <= draft["columns"].items()


def test_a_suggestion_avoids_the_traps_of_a_us_export(tmp_path):
    shutil.copy(EXAMPLE / "zinsrisk.toml", tmp_path)
    (path := tmp_path / "pools.csv").write_text(
        "As Of Date,CUSIP,Current Face,Pool Factor,Net Rate,Gross WAC,Stated Delay,Maturity Date,"
        "Index Code,Next Reset Date,Reset Frequency,Init Rate Cap,Per Adj Cap,Life Cap\n"
        "03/31/2025,A1,800000,0.8,4.5,5.1,55,06/01/2052,1 Yr CMT,06/01/2027,12,2,2,5\n"
        "03/31/2025,A2,500000,0.5,3.5,4.2,45,06/01/2051,5 Yr CMT,06/01/2026,60,5,2,6\n"
    )
    text = suggestion(path, tmp_path, "positions", "pools")
    draft = tomllib.loads(text)["sources"]["pools"]
    assert draft["columns"].items() >= {
        ("Pool Factor", ""),
        ("Current Face", "notional"),
        ("Gross WAC", "gross_rate_pct"),
        ("Next Reset Date", "fixed_until"),
        ("Reset Frequency", "reset_months"),
        ("Init Rate Cap", "first_cap_pct"),
        ("Per Adj Cap", "periodic_cap_pct"),
    }
    assert draft["compute"]["payment_delay_days"] == 'greatest("Stated Delay" - 31, 0)'
    for words in ("points above the first rate", "first reset has passed", 'tenor = "5Y"'):
        assert words in text


@pytest.mark.parametrize(
    ("cells", "months", "frequencies"),
    [(("12", "6"), [12, 6], [None, None]), (("12", "Daily", "5Y"), [12, None, 60], [None] * 3)],
)
def test_a_us_rate_change_frequency_is_read_as_months(workspace, cells, months, frequencies):
    path = workspace.write(
        "positions/loans/loans.csv",
        "As Of Date,Note Number,Loan Type,Current Balance,Note Date,Maturity Date,Current Rate,"
        "Index Code,Margin,Rate Change Frequency,Accrual Method",
        *(
            f"03/31/2025,{n},ARM,400000,06/15/2022,06/15/2052,4.5,1 YR CMT,2.75,{cell},Actual/360"
            for n, cell in enumerate(cells)
        ),
    )
    draft = suggestion(path, workspace.path, "positions", "loans")
    index = re.search(r"indices\..*spread_bp = 0 }", draft)[0].replace("CURVE", "UST")
    workspace.settings(draft, top=index)
    rows = json.loads(workspace("check", path, "--format", "json").out)["rows"]
    assert [row.get("reset_months") for row in rows] == months
    assert [row.get("reset_frequency") for row in rows] == frequencies
    assert {(row["start_date"], row["day_count"], row["product"]) for row in rows} == {
        ("2022-06-15", "ACT/360", "ARM")
    }


def test_the_report_shows_the_assumptions_of_each_product(bank):
    sheet = fastexcel.read_excel(bank.path / f"reports/{TODAY}.xlsx").load_sheet("Assumptions")
    rows = {row[0]: row[1:] for row in sheet.to_polars().rows()}
    assert rows["products.ARM"][:2] == (14, "psa_pct = 200")
    assert "{ -200 = 5, 0 = 9, 100 = 22, 200 = 40 }" in rows["products.MBS"][1]
    assert 'follows = "UST"' in rows["indices.PRIME"][1]
    assert "pass_through_down_pct = 70" in (bank.path / f"reports/{TODAY}.html").read_text("utf-8")
