"""A benchmark is a desk that TOTAL leaves out. The oracle is the same workspace without it."""

import polars as pl
import pytest
from batch.nights import assert_alike, copy_of
from markets import TODAY
from polars.testing import assert_frame_equal
from workspaces import DAYS, POSITION_HEADER, Workspace, bond_row
from zinsrisk import decisions
from zinsrisk.warehouse.store.database import open_history

pytestmark = pytest.mark.usefixtures("no_reports")
DATES, INDEX = DAYS[-4:], "Fund/Index"
"""The benchmark lies below the fund's own parent, which must leave it out too."""
TABLES = """[zp]
horizon_days = 2
scenarios = 500
[var]
models = ["stressed", "historical", "delta_gamma"]
confidence = 0.95
[slices.currency]
desks = ["TOTAL", "Fund"]
[irrbb]
tier1_capital = 1e6
[pnl]
sources = ["own", "index"]
[solvency]
rules = "2027"
"""
BENCHMARKS = f'[benchmarks]\n"Fund/Core" = "{INDEX}"\n'
RELATIVE = ("active_dv01", "active_duration", "tracking_error_pct", "active_var", "var_ratio")
LIMITS = (
    "desk,measure,limit,period",
    *("TOTAL,dv01,5200,", "TOTAL,stop_loss,1e9,month", "Fund,notional,1e9,"),
)


def deliver(fund, index_on, dates=DATES):
    """The fund buys on the last date, and the index, if it has a name, is far larger and grows."""
    for number, as_of in enumerate(dates):
        rows = [
            ("A", "Fund/Core", 9e6 if as_of == TODAY else 5e6, "2033-05-15"),
            ("B", "Fund/Short", 2e6, "2027-05-15"),
            ("C", "Treasury", -1e6, "2029-05-15"),
        ]
        if index := index_on(as_of):
            rows += [("I", f"{index}/Long", 4e8 + 1e7 * number, "2026-05-15"), ("J", index, 3e8)]
        fund.positions(*(bond_row(*row, as_of=as_of) for row in rows), name=f"{as_of}.csv")


def fund_with(path, index_on):
    fund = Workspace(path).with_curve().settings(TABLES + BENCHMARKS * bool(index_on(DATES[0])))
    deliver(fund, index_on)
    own = (f"{day},{desk},-7e4" for day in DATES for desk in ("Fund/Core", "Fund/Short", "TOTAL"))
    fund.write("pnl/own/pnl.csv", "date,desk,pnl", *own)
    other = [f"{day},Treasury,100" for day in DATES]
    other += [f"{day},{index_on(day)},-5e6" for day in DATES if index_on(day)]
    fund.write("pnl/index/pnl.csv", "date,desk,pnl", *other)
    fund.write(
        "balances/all.csv", "as_of,desk,currency,side,notional", f"{TODAY},Fund,USD,asset,11e6"
    )
    fund.write("limits/limits.csv", *LIMITS)
    return fund


def computed(fund):
    assert fund("backfill", "--from", DATES[0], "--to", DATES[-2]).status == 0
    fund.run()
    return fund


@pytest.fixture(scope="module")
def fund(tmp_path_factory, prefect_url):
    return computed(fund_with(tmp_path_factory.mktemp("with") / "fund", lambda day: INDEX))


@pytest.fixture(scope="module")
def without(tmp_path_factory, prefect_url):
    return computed(fund_with(tmp_path_factory.mktemp("without") / "fund", lambda day: None))


def own_rows(workspace):
    """The rows of every view that has desks, but for those of the benchmark."""
    passing = "run_id", "file_id", "incident_id", "recorded_at", "approved_at", "file", "line"
    with open_history(workspace.path) as history:
        return {
            view: history.rows(
                f"""SELECT COLUMNS(lambda c: c NOT IN {passing}) FROM {view}
                WHERE NOT coalesce(starts_with(desk, '{INDEX}'), false) ORDER BY ALL"""
            )
            for view in history.column("SHOW TABLES")
            if "desk" in history.frame(f"FROM {view} LIMIT 0").columns
            and not view.endswith("_versions")
            and view not in ("relative_risk", "run_inputs")
        }


def test_no_view_counts_the_benchmark_in_another_desk(fund, without):
    found, expected = own_rows(fund), own_rows(without)
    found["risk_history"] = [row for row in found["risk_history"] if not {*RELATIVE} & {*row}]
    assert_alike(found, expected)
    filled = {view for view, rows in expected.items() if rows}
    assert filled >= {"slice_risk", "pnl_history", "backtest_history", "desk_changes", "incidents"}
    assert filled >= {"irrbb_history", "solvency_history", "reconciliation_history"}
    window = "SELECT as_of, from_date, to_date FROM stressed_window_history ORDER BY ALL"
    assert fund.rows(window) == without.rows(window)


def test_the_benchmark_is_the_top_of_its_own_tree(fund):
    rows = fund.rows(
        """SELECT desk, parent_desk, is_leaf, notional FROM desk_risk
        WHERE is_benchmark AND as_of = ? ORDER BY desk""",
        TODAY,
    )
    assert rows == [(INDEX, None, False, 7.3e8), (f"{INDEX}/Long", INDEX, True, 4.3e8)]
    tops = "SELECT DISTINCT desk FROM {} WHERE parent_desk IS NULL ORDER BY desk"
    for view in ("pnl_history", "backtest_history"):
        assert fund.rows(tops.format(view)) == [(INDEX,), ("TOTAL",)]
    shares = fund.value(
        "SELECT sum(total_var_contribution) FROM position_risk WHERE as_of = ?", TODAY
    )
    var = fund.value("SELECT var FROM desk_risk WHERE desk = 'TOTAL' AND as_of = ?", TODAY)
    assert shares == pytest.approx(var)


def test_questions_and_decisions_leave_it_out(fund, without, tmp_path):
    swaps = tmp_path / "swaps.csv"
    swaps.write_text(
        "position_id,type,currency,maturity_date,rate_pct,frequency,day_count\n"
        "S,swap,USD,7Y,par,2,30E/360\n"
    )
    for desk in ("TOTAL", "Fund"):
        for ask in (
            lambda path, desk=desk: decisions.stress(path, "+100", desk=desk).desks,
            lambda path, desk=desk: decisions.reverse_stress(path, desk=desk, loss=1e5).parallel,
            lambda path, desk=desk: decisions.risk(path, by="position_id", desk=desk).rows,
            lambda path, desk=desk: decisions.cashflows(path, desk=desk).payments,
            lambda path, desk=desk: decisions.hedge(path, swaps, desk=desk).trades,
            lambda path, desk=desk: decisions.explain(path, desk, measure="var").items,
            lambda path, desk=desk: decisions.explain(path, desk, measure="pnl").items,
        ):
            expected = ask(without.path)
            assert len(expected)
            assert_frame_equal(ask(fund.path), expected)
    assert decisions.stress(fund.path, "+100", desk=INDEX).desks["desk"].to_list() == [
        *(INDEX, f"{INDEX}/Long")
    ]
    assert set(decisions.cashflows(fund.path, "J").payments["desk"]) == {INDEX}


@pytest.mark.parametrize("more", [(), ("funding_ratio_pct", "hedge_ratio_pct", "scr_interest")])
def test_a_whatif_equals_the_night_with_its_trades(tmp_path, prefect_url, more):
    """Without the further limits, the what-if starts from the stored sums."""
    fund = Workspace(tmp_path / "fund").with_curve()
    fund.settings('[var]\nconfidence = 0.95\n[solvency]\nrules = "2015"\n' + BENCHMARKS)
    deliver(fund, lambda day: INDEX, [TODAY])
    limits = [*(f"Fund/Core,{name},1e9" for name in RELATIVE), *(f"TOTAL,{n},1e9" for n in more)]
    fund.write("limits/limits.csv", "desk,measure,limit", "TOTAL,var,1e9", *limits)
    values = "SELECT measure, value FROM limit_history"
    fund.run()
    before = dict(fund.rows(values))
    rows = bond_row("T", "Fund/Core", 3e6, "2045-05-15"), bond_row("U", INDEX, 2e8, "2040-05-15")
    (trades := tmp_path / "trades.csv").write_text("\n".join([POSITION_HEADER, *rows]) + "\n")
    answer = decisions.whatif(fund.path, trades).limits
    fund.positions(*rows, name="trades.csv")
    fund.run("--date", TODAY)
    assert dict(answer["measure", "value_before"].rows()) == pytest.approx(before)
    assert dict(answer["measure", "value_after"].rows()) == pytest.approx(dict(fund.rows(values)))
    assert (answer["value_before"] != answer["value_after"]).all()


def test_its_runs_replay(fund):
    assert fund("replay").status == fund("replay", "--date", DATES[0]).status == 0


@pytest.mark.parametrize("named", [INDEX, "Indices/Aggregate"])
def test_the_settings_find_a_renamed_benchmark_under_either_name(fund, tmp_path, named):
    new = "Indices/Aggregate"
    renamed = fund_with(tmp_path, lambda day: INDEX if day < DATES[2] else new)
    renamed("backfill", "--from", DATES[0], "--to", DATES[0])
    decisions.rename_desk(renamed.path, INDEX, new, from_date=DATES[2])
    renamed.settings(TABLES + BENCHMARKS.replace(INDEX, named))
    computed(renamed)
    for query in (
        f"SELECT as_of, {', '.join(RELATIVE)}, is_complete FROM relative_risk",
        "SELECT as_of, pv, var, is_complete FROM desk_risk WHERE desk = 'TOTAL'",
        "SELECT as_of, kind, horizon_days, pnl FROM pnl_history WHERE desk = 'TOTAL'",
    ):
        ordered = f"{query} ORDER BY ALL"
        assert_alike({query: renamed.rows(ordered)}, {query: fund.rows(ordered)})
    assert renamed("replay", "--date", DATES[0]).status == renamed("replay").status == 0
    assert decisions.stress(renamed.path, "+100").desks.equals(
        decisions.stress(fund.path, "+100").desks
    )


def test_a_rejected_row_of_the_benchmark_leaves_no_relative_figure(fund):
    broken = copy_of(fund, "broken")
    broken.write("limits/more.csv", "desk,measure,limit", *(f"Fund/Core,{n},1e9" for n in RELATIVE))
    broken.positions(bond_row("K", INDEX, "many"), name="more.csv")
    out = broken.run("--date", TODAY, status=3).out
    assert f"Fund/Core against {INDEX}: its benchmark {INDEX} is incomplete" in out
    [row] = broken.rows(
        f"SELECT is_complete, {', '.join(RELATIVE)} FROM relative_risk WHERE as_of = ?", TODAY
    )
    assert row == (False, *[None] * 5)
    incomplete = "SELECT list(desk) FROM desk_risk WHERE NOT is_complete"
    assert broken.value(incomplete) == [INDEX]
    checks = "SELECT status, value FROM limit_history WHERE desk = 'Fund/Core' AND as_of = ?"
    assert broken.rows(checks, TODAY) == [("incomplete", None)] * 5


def test_a_misspelt_benchmark_makes_total_incomplete(bank):
    bank.settings(BENCHMARKS.replace("Index", "Idnex") + '"Fund/Shrot" = "Fund/Idnex"')
    deliver(bank, lambda day: INDEX, [TODAY])
    out = bank.run(status=3).out
    assert (
        "Fund/Idnex holds nothing, as no position file names that desk; did you mean Fund/Index?"
        in out
    )
    assert "names the desk Fund/Shrot; did you mean Fund/Short?" in out
    rows = pl.DataFrame(bank.rows("SELECT desk FROM desk_risk WHERE NOT is_complete"), orient="row")
    assert set(rows.to_series()) == {"TOTAL", "Fund", "Fund/Core"}
    assert bank.rows(f"SELECT {', '.join(RELATIVE)} FROM relative_risk") == [(None,) * 5]


def test_a_funds_limit_on_the_banking_book_is_rejected_and_not_counted_as_zero(bank):
    bank.settings(BENCHMARKS)
    deliver(bank, lambda day: INDEX, [TODAY])
    bank.write("limits/limits.csv", "desk,measure,limit", "TOTAL,eve_loss,1", "TOTAL,csrbb,1")
    assert 'set institution = "bank"' in bank.run(status=3).out
    assert bank.rows("FROM limit_history") == bank.rows("FROM banking_risk") == []
    bank.settings(BENCHMARKS, top='institution = "bank"').run("--date", TODAY)
    assert bank.value("SELECT status FROM limit_history WHERE measure = 'eve_loss'") == "breach"


def test_an_index_that_arrives_late_stays_out_of_total_under_kept_settings(bank):
    deliver(bank, lambda day: None, [TODAY])
    bank.run()
    total = "SELECT pv FROM desk_risk WHERE desk = 'TOTAL'"
    before = bank.value(total)
    deliver(bank.settings(BENCHMARKS), lambda day: INDEX, [TODAY])
    assert "they take benchmarks.Fund/Core" in bank("recompute", "--keep-settings").out
    assert bank.value(total) == pytest.approx(before)
    assert bank.value("SELECT count(var_ratio) FROM relative_risk") == 1

    bank.settings(BENCHMARKS.replace(INDEX, "Other"))
    bank.positions(bond_row("O", "Other"), name="other.csv")
    refused = bank("recompute", "--keep-settings")
    assert "so Other would count in TOTAL" in refused.out + refused.err
    assert bank.value(total) == pytest.approx(before)
