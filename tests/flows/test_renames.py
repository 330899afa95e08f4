"""Renamed and moved desks. The oracle is the same bank with the new name from the start."""

import pytest
from batch.nights import copy_of
from markets import TODAY
from workspaces import DAYS, Workspace, bond_row
from zinsrisk import decisions

pytestmark = pytest.mark.usefixtures("no_reports")
DATES, FROM = DAYS[-8:], DAYS[-3]
OLD, NEW = "Rates/Swaps", "Markets/Derivatives"


def bank_with(path, name_on, dates=DATES):
    bank = Workspace(path).with_curve().settings("[zp]\nhorizon_days = 3")
    for as_of in DATES:
        rows = [(f"{name_on(as_of)}/Long", 5e6), ("Rates/Bonds", 1e6), ("Markets/Other", -2e6)]
        bank.positions(
            *(bond_row(f"P{n}", *row, as_of=as_of) for n, row in enumerate(rows)),
            name=f"{as_of}.csv",
        )
    pnl = (f"{day},{name_on(day)}/Long,{-9e4 * (n % 3)}" for n, day in enumerate(DATES))
    bank.write("pnl/pnl.csv", "date,desk,pnl", *pnl)
    first = name_on(DATES[0])
    totals = (f"{day},{first},USD,asset,5e6" for day in DATES)
    bank.write("balances/ledger.csv", "as_of,desk,currency,side,notional", *totals)
    bank.write(
        "limits/l.csv",
        "desk,measure,limit,period",
        f"{first},dv01,1,",
        f"{first}/Long,stop_loss,1e9,month",
    )
    bank("backfill", "--from", dates[0], "--to", dates[-1])
    return bank


def with_rename(as_of):
    return OLD if as_of < FROM else NEW


@pytest.fixture(scope="module")
def always_new(tmp_path_factory, prefect_url):
    bank = bank_with(tmp_path_factory.mktemp("new"), lambda as_of: NEW)
    bank("backtest")
    return bank


@pytest.fixture(scope="module", params=["in advance", "afterwards"])
def renamed(request, tmp_path_factory, prefect_url):
    dates = DATES[:4] if request.param == "in advance" else DATES
    bank = bank_with(tmp_path_factory.mktemp("renamed") / "bank", with_rename, dates)
    assert bank("rename-desk", OLD, NEW, "--from", FROM).status == 0
    assert bank("backfill", "--from", DATES[0], "--to", TODAY).status == 0
    bank("backtest")
    return bank


@pytest.mark.parametrize(
    "query",
    [
        "SELECT pv, zp FROM desk_risk WHERE desk = 'TOTAL' ORDER BY as_of",
        "SELECT value, days_in_breach, date_diff('day', breach_since, as_of) FROM limit_history "
        "WHERE measure = 'dv01' ORDER BY as_of",
        "SELECT value FROM limit_history WHERE measure = 'stop_loss' ORDER BY as_of",
        "SELECT pnl FROM pnl_history WHERE desk LIKE '%Long' ORDER BY as_of, kind, horizon_days",
        f"SELECT change, market_change, position_change FROM desk_changes WHERE desk IN ('{OLD}', "
        f"'{NEW}') ORDER BY as_of, measure",
        "SELECT observations, exceptions, quantile_loss FROM backtest_history WHERE desk LIKE "
        f"'{NEW}%' ORDER BY desk, measure, model, horizon_days, kind",
        "SELECT days FROM incidents WHERE kind = 'breach'",
        "SELECT count(*) FROM position_changes",
        "SELECT loaded, is_reconciled FROM reconciliation_history ORDER BY as_of",
    ],
)
def test_a_renamed_desk_has_the_record_of_one_that_never_was(renamed, always_new, query):
    expected = always_new.rows(query)
    assert expected and renamed.rows(query) == [pytest.approx(row, abs=1e-4) for row in expected]


def test_stored_rows_keep_their_names_and_the_parents_see_a_trade(renamed):
    names = renamed.rows("SELECT desk FROM limit_history WHERE measure = 'dv01' ORDER BY as_of")
    assert names == [(with_rename(as_of),) for as_of in DATES]
    moved = renamed.value("SELECT pv FROM desk_risk WHERE desk = ? AND as_of = ?", NEW, FROM)
    query = (
        "SELECT position_change FROM desk_changes WHERE measure = 'pv' AND as_of = ? AND desk = ?"
    )
    for desk, expected in {"Rates": -moved, "Markets": moved, "TOTAL": 0, NEW: 0}.items():
        assert renamed.value(query, FROM, desk) == pytest.approx(expected, abs=1e-3)
        trades = decisions.explain(renamed.path, desk, as_of=FROM, measure="pv").parts["trades"]
        assert trades == pytest.approx(expected, abs=1e-3)
    assert renamed("replay", "--date", FROM).status == 0


def test_a_tested_range_keeps_the_old_names_dates_when_it_is_renewed(tmp_path, prefect_url):
    bank = bank_with(tmp_path, with_rename)
    bank("backtest")
    query = """SELECT sum(observations) FROM backtest_history
        WHERE desk LIKE '%Long' AND kind = 'reported' AND horizon_days = 1 AND model = 'filtered'"""
    before = bank.value(query)
    bank("rename-desk", OLD, NEW, "--from", FROM)
    bank("recompute")
    assert bank.value(query) >= before > 0


def test_compare_follows_a_rename(renamed):
    limits = decisions.compare(renamed.path, renamed.path / "zinsrisk.toml").limits
    assert limits["desk"].to_list() == [NEW]


def test_a_bad_rename_changes_nothing(always_new):
    bank = copy_of(always_new, "refused")
    for old, new, said in [
        ("Rates/Bonds", "Markets/Other", "Markets/Other is in use"),
        ("Rates/Bonds", "Markets", "Markets is in use"),
        ("Rates/Bond", "X", "did you mean Rates/Bonds?"),
        ("Rates", "Rates/Old", "moved below itself"),
        ("Rates/Bonds", "markets/other", "only in upper and lower case"),
        ("Rates", "total", "neither TOTAL"),
        ("Rates", "A//B", "must be desks"),
    ]:
        result = bank("rename-desk", old, new, "--from", FROM)
        assert result.status == 1 and said in result.err
    assert not bank.rows("FROM store.renames") and not bank.rows("FROM runs WHERE is_outdated")


def test_a_desk_that_keeps_its_old_name_in_the_files_keeps_its_limits_and_warns(always_new):
    bank = copy_of(always_new, "stubborn")
    bank("rename-desk", NEW, "Other", "--from", TODAY)
    assert "is still delivered under its old name" in bank("recompute").out
    query = "SELECT desk, days_in_breach FROM limit_history WHERE measure = 'dv01' AND as_of = ?"
    assert bank.rows(query, TODAY) == [(NEW, len(DATES))]
