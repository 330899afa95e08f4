import csv
import hashlib
import io
import shutil
import subprocess
import sys

import pytest
from decision_books import BOOK, HEADER, after, ask, bank, deliver, write
from polars.testing import assert_frame_equal
from workspaces import Workspace
from zinsrisk.analytics.decisions.comparison import HEADLINES
from zinsrisk.analytics.limits.measures import DIMENSIONS, limit_measures
from zinsrisk.decisions import stress, whatif
from zinsrisk.schemas.errors import ZinsriskError

pytestmark = pytest.mark.usefixtures("no_reports")
TRADES = (
    "T1,Rates/Bonds,swap,USD,-25000000,10Y,par,2,30E/360,,,,,",
    "T2,Retail,loan,USD,5000000,2031-06-30,4.5,4,30E/360,,,,,mortgage",
    "T3,New/Desk,swaption,USD,8000000,7Y,,2,30E/360,2Y,4,payer,VOL,",
)
PICKED = {
    **dict.fromkeys(("gap", "cumulative_gap"), ",,,,10Y"),
    "stop_loss": ",,,,,,,year",
    "fx_delta": ",,,USD",
    "delta_nii": ",,,,,,parallel_up",
}
EVERY_LIMIT = (
    *(
        f"{desk},{measure},900000{PICKED.get(measure, '')}"
        for desk in ("TOTAL", "Retail", "New/Desk")
        for measure in limit_measures()
    ),
    *("TOTAL,zp,900000,oberman", "TOTAL,var,900000,delta_gamma", "TOTAL,es,900000,historical"),
    *("TOTAL,zp,900000,,0.99", "TOTAL,dv01,9000,,,,,10Y", "TOTAL,zp,900000,,,USD"),
)
PLAIN_LIMITS = ("TOTAL,zp,900000", "TOTAL,gap,1e7,,,,10Y", "Rates,stress,2e6", "New,vega,1000")


def about(value):
    return None if value is None else pytest.approx(value, rel=1e-8, abs=1e-5)


def held_against_history(answer, workspace, when):
    for desk, *stored in workspace.rows(f"SELECT desk, {', '.join(HEADLINES)} FROM desk_risk"):
        assert answer.figures.filter(desk=desk)[when].to_list() == [*map(about, stored)], desk
    keys = ", ".join(["desk", "measure", *DIMENSIONS])
    stored = workspace.rows(f"SELECT {keys}, value, status FROM limit_history")
    rows = answer.limits.select("desk", "measure", *DIMENSIONS, f"value_{when}", f"status_{when}")
    found = {row[:-2]: row[-2:] for row in rows.iter_rows()}
    for row in stored:
        assert found[row[:-2]] == (about(row[-2]), row[-1]), row
    return len(stored)


@pytest.mark.parametrize("limits", [EVERY_LIMIT, PLAIN_LIMITS], ids=["every limit", "no ledger"])
def test_whatif_equals_a_full_run_with_the_trades(tmp_path, prefect_url, limits):
    tables = (
        "[zp]\nscenarios = 500\nfurther_confidences = [0.99]\n"
        f"ageing = {str(limits is PLAIN_LIMITS).lower()}\n"
        "[estimation]\nfiltered_days = 100\n"
        "[irrbb]\ntier1_capital = 1e7\n[banking]\nrequired_result = 0\n"
    )
    workspace = bank(tmp_path / "bank", tables, limits)
    # The repeated id is rejected, as are the limits on the desk that does not exist yet.
    deliver(workspace, BOOK[4:5], "second.csv")
    workspace.run(status=3)
    answer = whatif(workspace.path, write(tmp_path / "trades.csv", HEADER, *TRADES))
    assert 0 < held_against_history(answer, workspace, "before") < len(limits)

    deliver(workspace, TRADES, "trades.csv")
    workspace.run("--date", "2025-03-12", status=3)
    assert held_against_history(answer, workspace, "after") == len(limits) == len(answer.limits)
    assert (answer.limits["value_before"] != answer.limits["value_after"]).mean() > 0.6


SUMMED_LIMITS = (
    *(f"TOTAL,{measure},9e5" for measure in ("zp", "es", "vega", "effective_convexity", "cs01")),
    *("Retail,gap,1e7,,,,10Y", "TOTAL,dv01,9000,,,,,10Y", "TOTAL,zp,900000,,,USD"),
)


def test_the_nights_sums_give_what_its_positions_give_and_are_not_needed(
    tmp_path, prefect_url, monkeypatch
):
    workspace = bank(tmp_path / "bank", "[zp]\nscenarios = 500\n", SUMMED_LIMITS)
    workspace.run()
    trades = write(tmp_path / "trades.csv", HEADER, *TRADES)
    with monkeypatch.context() as patch:
        patch.delattr("zinsrisk.decisions.stored_date.StoredDate.positions")
        quick = whatif(workspace.path, trades)
    assert held_against_history(quick, workspace, "before") == len(SUMMED_LIMITS)

    sums = workspace.path / ".zinsrisk" / "book-sums.npz"
    sums.write_bytes(sums.read_bytes()[:1000])
    slow = whatif(workspace.path, trades)
    assert quick.notes == slow.notes
    assert_frame_equal(quick.figures, slow.figures, rel_tol=1e-9, abs_tol=1e-6)
    assert_frame_equal(quick.limits, slow.limits, rel_tol=1e-9, abs_tol=1e-6)


def test_a_limit_on_another_model_is_worked_out_from_the_positions(tmp_path, prefect_url):
    limits = ("TOTAL,zp,900000,oberman", "TOTAL,var,900000,delta_gamma")
    workspace = bank(tmp_path / "bank", "[zp]\nscenarios = 500\n", limits)
    workspace.run()
    answer = whatif(workspace.path, write(tmp_path / "trades.csv", HEADER, *TRADES))
    assert held_against_history(answer, workspace, "before") == len(limits)


def test_the_command_starts_no_prefect_and_changes_no_file(stored, tmp_path):
    def digests():
        files = (path for path in stored.path.rglob("*") if path.is_file())
        return {path: hashlib.sha256(path.read_bytes()).digest() for path in files}

    before, trades = digests(), write(tmp_path / "t.csv", HEADER, TRADES[0])
    script = (
        "import sys; from zinsrisk.cli.app import main; status = main(sys.argv[1:]);"
        "assert 'prefect' not in sys.modules; sys.exit(status)"
    )
    command = [sys.executable, "-c", script, "whatif", trades, "--workspace", stored.path]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stderr) == (0, "")
    assert "No longer in breach: Rates/Bonds zp" in result.stdout
    assert digests() == before


def test_strategies_gain_under_the_forecast_and_lose_in_the_worst_other(stored, tmp_path):
    def swap(name, notional):
        return write(tmp_path / name, HEADER, f"T,Retail,swap,USD,{notional},7Y,par,2,30E/360,,,,,")

    files = swap("lend.csv", 2e7), swap("borrow.csv", -2e8)
    rows = whatif(
        stored.path, files, forecast="down", failures=["up", "-60bp"]
    ).strategies.rows_by_key("strategy", unique=True)
    pnl = {name: stress(stored.path, name).desks["pnl"][0] for name in ("down", "up")}
    assert rows["close_all"] == (0, 0, None, False)
    assert rows["keep_open"] == pytest.approx((pnl["down"], -pnl["up"], "up", False))
    assert rows["lend.csv"][0] > rows["keep_open"][0] and rows["lend.csv"][1] > rows["keep_open"][1]
    # Betting against the forecast gains less than closing, and loses if rates fall further.
    assert [name for name, row in rows.items() if row[3]] == ["borrow.csv"]
    assert set(whatif(stored.path, files, forecast="down").strategies["failure"]) == {
        None,
        "up",
        "twist",
    }
    printed = stored(
        "whatif", *files, "--forecast", "-50bp", "--failure", "100bp", "--failure", "-1bp"
    )
    assert "The choice lies between close_all, keep_open, lend.csv" in printed.out


def test_another_as_of_is_replaced(stored, tmp_path):
    plain = whatif(stored.path, write(tmp_path / "a.csv", HEADER, TRADES[0]))
    dated = whatif(
        stored.path, write(tmp_path / "b.csv", f"as_of,{HEADER}", f"2024-01-05,{TRADES[0]}")
    )
    assert after(dated, "TOTAL", "zp") == after(plain, "TOTAL", "zp")
    assert "as_of is taken as 2025-03-12" in dated.notes[0] and not plain.notes


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("T,Retail,bond,USD,lots,2030-01-01,4,2,30E/360,,,,,", "notional must be a number"),
        ("T,Retail,bond,CHF,1,2030-01-01,4,2,30E/360,,,,,", "has no curve"),
        ("T,Retail,swaption,USD,1,1Y,,2,30E/360,2Y,4,payer,VOL,", "must be before maturity_date"),
        ("L1,Retail,bond,USD,1,2030-01-01,4,2,30E/360,,,,,", "holds this id already"),
    ],
)
def test_a_rejected_trade_is_an_error_with_line_and_cause(stored, tmp_path, row, cause):
    result = stored("whatif", write(tmp_path / "t.csv", HEADER, TRADES[0], row))
    assert (result.status, result.out) == (1, "")
    assert "t.csv, line 3" in result.err and cause in result.err


def test_an_incomplete_desk_keeps_no_limit(replayed, tmp_path):
    trades = write(tmp_path / "t.csv", HEADER, TRADES[0])
    answer = ask(replayed, "whatif", trades, status=3)
    statuses = {row["desk"]: row["status_after"] for row in answer["limits"]}
    assert statuses["Retail"] == statuses["TOTAL"] == "incomplete" != statuses["Rates/Bonds"]
    assert "Retail is incomplete" in replayed("whatif", trades).err


def test_breaches_formats_and_dates(stored, tmp_path):
    trades = write(tmp_path / "t.csv", HEADER, "T,=Desk,bond,USD,9e8,10Y,par,2,30E/360,,,,,")
    assert stored("whatif", trades, "--fail-on-breach").status == 4
    rows = list(csv.DictReader(io.StringIO(stored("whatif", trades, "--format", "csv").out)))
    assert {row["table"] for row in rows} == {"figures", "limits"}
    assert "'=Desk" in {row["desk"] for row in rows}
    with pytest.raises(ZinsriskError, match="nearest date that is: 2025-03-12"):
        whatif(stored.path, trades, as_of="2025-03-10")


def test_an_outdated_date_is_named_and_keeps_its_own_settings(stored, tmp_path):
    shutil.copytree(stored.path, tmp_path / "copy")
    workspace, trades = (
        Workspace.existing(tmp_path / "copy"),
        write(tmp_path / "t.csv", HEADER, TRADES[0]),
    )
    workspace.write("curves/UST/next.csv", "date,1Y,10Y", "2025-03-12,3.4,4.4", "2025-03-13,3,4")
    workspace("run", "--date", "2025-03-13")
    (workspace.path / "zinsrisk.toml").write_text('reporting_currency = "EUR"')
    result = workspace("whatif", trades, "--date", "2025-03-12")
    assert "in USD" in result.out
    for note in ("2025-03-12 is outdated", "the settings have changed", "in the history"):
        assert note in result.err
