"""The banking book in a night: from files to views and limits."""

from datetime import date

from markets import TODAY
from pytest import approx
from workspaces import DAYS, bond_row

HEADER = "as_of,position_id,desk,type,currency,notional,maturity_date,rate_pct,frequency,day_count"
SETTINGS = f"""
[products.equity]
own_funds = true
[products.savings]
core_pct = 70
core_years = 8
pass_through_pct = 100
[products.mortgage]
prepayment_pct = 5
[irrbb]
tier1_capital = 100
[banking]
required_result = 5
forecast = "fall"
[banking.strategies.half]
close_pct = 50
[stress.fall]
parallel_bp = -50
[stress.rise]
tenors_bp = {{ 1Y = 300, 10Y = 100 }}
[stress.again]
from_date = {DAYS[10]}
to_date = {DAYS[60]}
"""


def test_a_plain_book_has_irrbb_and_stress_with_no_warning(workspace, no_reports):
    workspace.positions(bond_row("B", "Rates"))
    workspace.run()
    warnings = workspace.rows("FROM warnings WHERE check_name <> 'few_scenarios'")
    assert warnings == workspace.rows("FROM outlier_history") == []
    assert workspace.value("SELECT bool_and(is_complete) FROM desk_risk")
    changes = dict(workspace.rows("SELECT scenario, delta_eve FROM irrbb_history WHERE is_leaf"))
    loss = workspace.value("SELECT -pnl FROM stress_history WHERE is_leaf AND scenario LIKE 'up%'")
    assert len(changes) == 6
    assert -changes["parallel_up"] == approx(2 * loss, 0.03)
    assert workspace.rows("SELECT position_id, figure FROM positions_lacking_data") == [
        ("B", "margin")
    ]


def test_a_bank_is_stored_limited_and_closed(workspace):
    workspace.settings(SETTINGS).positions(
        f"{TODAY},L,Retail,loan,USD,1000,{date(2040, 1, 1)},2,12,30E/360,mortgage,1.5",
        f"{TODAY},S,Retail,non_maturity,USD,-900,,1.5,,,savings,",
        f"{TODAY},E,Capital,non_maturity,USD,-100,,,,,equity,",
        header=HEADER + ",product,market_rate_pct",
    )
    worst = "SELECT max(-{}) FROM {} WHERE desk = 'TOTAL'"
    own = "SELECT {} FROM {} WHERE desk = 'TOTAL'"
    figures = {
        "stress,": worst.format("pnl", "stress_history"),
        "stress,fall": worst.format("pnl", "stress_history") + " AND scenario = 'fall'",
        "delta_eve,": worst.format("delta_eve", "irrbb_history"),
        "delta_nii,parallel_up": worst.format("delta_nii", "irrbb_history"),
        "period_loss,": worst.format("income", "income_history"),
        "variable_rate_risk,rise": own.format("-sum(variable_rate_pv)", "income_history")
        + " AND scenario = 'rise'",
        "result_risk,": own.format("result_risk", "banking_risk"),
        "eve_loss_pct,": "SELECT loss_pct FROM outlier_history WHERE test = 'eve'",
        "nii_loss,": "SELECT loss FROM outlier_history WHERE test = 'nii'",
        "largest_open_cash_flow,": own.format("max(abs(open_cash_flow))", "run_off_history"),
        "net_interest_income,": "SELECT 20 - 13.5",
        "equity_change,": own.format("equity_change_exact", "banking_risk"),
        "closing_result,": own.format("closing_result", "mismatch_history"),
        "capacity_shortfall,": "SELECT loss - capacity FROM capacity_history",
    }
    limits = (f"TOTAL,{figure},1" for figure in figures)
    workspace.write("limits/limits.csv", "desk,measure,scenario,limit", *limits)
    workspace.run()
    found = dict(workspace.rows("SELECT concat(measure, ',', scenario), value FROM limit_history"))
    assert found == approx({name: float(workspace.value(query)) for name, query in figures.items()})
    assert workspace.rows("SELECT is_outlier FROM outlier_history") == [(True,), (True,)]
    assert workspace.rows("SELECT is_bearable FROM capacity_history") == [(False,)]
    assert workspace.value("SELECT count(*) FROM strategy_history") == 3
    assert "pass_through_pct = 100" in workspace.value("SELECT settings FROM runs")

    columns = HEADER.replace("desk", "'Treasury'")
    trades = workspace.rows(f"SELECT {columns} FROM closing_trades WHERE desk = 'TOTAL'")
    workspace.positions(*(",".join(map(str, row)) for row in trades), name="treasury/closing.csv")
    workspace.run("--date", TODAY)
    assert workspace.value(own.format("result_risk", "banking_risk")) == approx(0, abs=1e-6)
    assert workspace.value(own.format("mismatch", "mismatch_history")) == "closed"
