"""The backfill against the night, P&L as horizons end, and backtests."""

import json

import numpy as np
import pytest
from markets import TODAY, random_walk
from workspaces import DAYS, Workspace, bond_row, curve_text

RATES = random_walk(len(DAYS))
FIRST, CHANGED = DAYS[-30], DAYS[-10]
SETTINGS = "[zp]\nscenarios = 500\nhorizon_days = 5\n[sources.default]\nmax_age_days = 60"
FIGURES = {
    "risk_history": "value",
    "key_rate_history": "dv01",
    "gap_history": "gap",
    "contribution_history": "contribution",
    "position_risk": "zp_contribution",
    "irrbb_history": "delta_eve",
}


def bank_until(path, count):
    bank = Workspace(path).settings(SETTINGS)
    bank.write("curves/UST/history.csv", curve_text(DAYS[:count], RATES[:count]))
    bank.positions(
        bond_row("A", "Rates/Long", maturity="10Y", rate_pct="par", as_of=FIRST),
        bond_row("B", "Rates/Short", -1e6, DAYS[-20], as_of=FIRST),
        bond_row("A", "Rates/Long", 1.4e6, "10Y", "par", CHANGED),
    )
    return bank


@pytest.fixture(scope="module")
def bank(tmp_path_factory, prefect_url):
    bank = bank_until(tmp_path_factory.mktemp("backfill"), len(DAYS))
    bank.write("pnl/pnl.csv", "date,desk,pnl", *(f"{day},Rates/Long,-1000000" for day in DAYS[-8:]))
    assert bank("backfill", "--from", FIRST, "--to", TODAY).status == 0
    return bank


def figures(bank, view, column, where):
    return [
        value
        for (value,) in bank.rows(
            f"SELECT {column} FROM {view} WHERE {where} AND {column} IS NOT NULL ORDER BY 1"
        )
    ]


def test_nights_that_knew_nothing_later_give_the_backfills_figures_and_pnl(
    bank, tmp_path, no_reports
):
    nights = bank_until(tmp_path, len(DAYS) - 12)
    nights.run("--date", DAYS[-13])
    for view, column in FIGURES.items():
        expected = figures(bank, view, column, f"as_of = '{DAYS[-13]}'")
        assert expected
        assert figures(nights, view, column, "true") == pytest.approx(expected, rel=1e-9, abs=1e-7)
    assert nights.value("SELECT count(*) FROM pnl_history") == 0
    nights.write("curves/UST/later.csv", curve_text(DAYS[-12:-6], RATES[-12:-6]))
    nights.run()
    known = f"as_of >= '{DAYS[-13]}' AND end_date <= '{DAYS[-7]}' AND kind <> 'reported'"
    assert nights.value("SELECT count(DISTINCT as_of) FROM pnl_history WHERE horizon_days = 5") == 2
    assert figures(nights, "pnl_history", "pnl", "true") == pytest.approx(
        figures(bank, "pnl_history", "pnl", known)
    )
    rolling = """SELECT DISTINCT observations FROM backtest_history
        WHERE as_of = ? AND desk = 'TOTAL' ORDER BY 1"""
    assert nights.rows(rolling, DAYS[-7]) == [(2,), (6,)]


def test_hypothetical_pnl_is_dv01_times_the_move_to_first_order(bank):
    rows = bank.rows(
        """SELECT pnl, dv01 FROM pnl_history JOIN desk_risk USING (as_of, desk)
        WHERE desk = 'Rates/Long' AND kind = 'hypothetical' AND horizon_days = 1 ORDER BY as_of"""
    )
    pnl, dv01 = np.array(rows).T
    assert pnl == pytest.approx(-100 * dv01 * np.diff(RATES[-30:, 7]), rel=0.04, abs=30)


def test_a_bond_that_matures_in_the_horizon_realises_its_last_payment(bank):
    [(pnl, value)] = bank.rows(
        """SELECT pnl, pv FROM pnl_history JOIN desk_risk USING (as_of, desk)
        WHERE desk = 'Rates/Short' AND kind = 'realised' AND horizon_days = 5 AND as_of = ?""",
        DAYS[-22],
    )
    assert pnl == pytest.approx(-1_020_000 - value)


def test_the_sources_add_up_to_realised_pnl(bank):
    gap = """SELECT max(abs(explained.pnl - realised.pnl)), count(*) FROM pnl_explained AS explained
        JOIN pnl_history AS realised USING (as_of, desk, horizon_days) WHERE kind = 'realised'"""
    assert bank.rows(gap) == [(pytest.approx(0, abs=1e-6), 4 * (29 + 25))]


def test_a_change_of_book_is_told_from_a_move_of_the_market(bank):
    query = """SELECT position_change / value FROM desk_changes
        WHERE desk = 'Rates/Long' AND measure = 'zp' AND as_of = ?"""
    assert bank.value(query, CHANGED) == pytest.approx(0.4 / 1.4, abs=0.01)
    assert bank.value(query, TODAY) == pytest.approx(0, abs=0.01)


def test_pnl_per_unit_of_zp(bank):
    [(pnl, days, per_zp)] = bank.rows(
        """SELECT pnl, days, pnl_per_zp FROM desk_performance
        WHERE kind = 'reported' AND desk = 'Rates/Long'"""
    )
    mean_zp = bank.value(
        "SELECT avg(zp) FROM desk_risk WHERE desk = 'Rates/Long' AND as_of BETWEEN ? AND ?",
        DAYS[-9],
        DAYS[-2],
    )
    assert (pnl, days, per_zp) == (-8e6, 8, pytest.approx(-8e6 / mean_zp))


def test_the_backtest_counts_the_exceptions_that_the_view_lists(bank):
    tested = json.loads(bank("backtest", "--format", "json").out)
    assert {row["kind"] for row in tested} == {"hypothetical", "realised", "reported"}
    listed = bank.rows(
        "SELECT desk, measure, model, kind, count(*) FROM backtest_exceptions GROUP BY ALL"
    )
    counted = [
        tuple(row[name] for name in ("desk", "measure", "model", "kind", "exceptions"))
        for row in tested
    ]
    assert set(listed) == {row for row in counted if row[-1]}
    assert ("Rates/Long", "var", "filtered", "reported", 8) in counted
    table = bank("backtest", "--kind", "reported", "--desk", "Rates/Long")
    assert "red" in table.out
    assert "lost 1.00m" in table.out
    assert bank.value("SELECT count(*) FROM backtest_history") == len(tested)


def test_a_range_without_forecasts_or_in_the_wrong_order_is_refused(bank):
    assert "zinsrisk backfill" in bank("backtest", "--to", "2001-01-01").err
    assert bank("backfill", "--from", TODAY, "--to", FIRST).status == 2
    assert bank("backfill", "--from", "2001-01-01", "--to", "2001-02-01").status == 1


def test_a_long_catch_up_writes_only_the_last_reports(workspace, monkeypatch, no_reports):
    monkeypatch.setattr("zinsrisk.tasks.report._MAX_NEW_REPORTS", 1)
    workspace.positions(bond_row("A", "Desk", maturity="10Y", as_of=FIRST))
    workspace.run("--date", DAYS[-4])
    assert "2 earlier dates have no report" in workspace.run().out
    pages = sorted(path.stem for path in workspace.path.glob("reports/2*.html"))
    assert pages == [str(DAYS[-4]), str(TODAY)]
