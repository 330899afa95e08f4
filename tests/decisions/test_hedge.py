import csv
import itertools
import shutil

import numpy as np
import polars as pl
import pytest
from decision_books import SWAP_HEADER, after, ask, swaps, write
from markets import TENORS, TODAY
from workspaces import Workspace
from zinsrisk.analytics.decisions.programme import NoSolution
from zinsrisk.decisions import hedge, whatif
from zinsrisk.inputs.readers.trades import read_trades, write_positions
from zinsrisk.inputs.settings import load_settings
from zinsrisk.schemas.errors import ZinsriskError

pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.mark.parametrize("by", ["key-rates", "factors", "risk"])
def test_a_hedge_fed_back_gives_the_promised_zp(stored, tmp_path, by):
    instruments = swaps(tmp_path / "s.csv", "2Y", "5Y", "7Y", "10Y", cost_bp=1, lot_size=1e5)
    proposal = hedge(stored.path, instruments, desk="Rates", by=by, output=tmp_path / "h.csv")
    assert proposal.zp_before == pytest.approx(
        stored.value("SELECT zp FROM desk_risk WHERE desk = 'Rates'")
    )
    assert proposal.zp_after < 0.25 * proposal.zp_before
    assert after(whatif(stored.path, tmp_path / "h.csv"), "Rates", "zp") == pytest.approx(
        proposal.zp_after
    )
    assert not any(notional % 1e5 for notional in proposal.trades["notional"])
    assert proposal.cost == pytest.approx(1e-4 * proposal.trades["notional"].abs().sum())


def test_a_proposal_runs_and_a_second_one_takes_other_ids(stored, tmp_path):
    shutil.copytree(stored.path, tmp_path / "copy")
    workspace = Workspace.existing(tmp_path / "copy")
    instruments = swaps(tmp_path / "s.csv", "2Y", "5Y", "10Y", min_notional=-2e7)
    first = hedge(workspace.path, instruments, output=tmp_path / "h.csv")
    assert "min_notional of S10Y" in first.binding
    workspace.write("positions/hedges/h.csv", (tmp_path / "h.csv").read_text())
    workspace.run("--date", TODAY)
    assert workspace.value("SELECT zp FROM desk_risk WHERE desk = 'TOTAL'") == pytest.approx(
        first.zp_after
    )
    rows = workspace.rows("SELECT desk, tenor, dv01 FROM key_rate_history WHERE desk = 'TOTAL'")
    promised = dict(first.exposures.select("exposure", "dv01_after").rows())
    assert {tenor: promised[tenor] for _, tenor, _ in rows} == pytest.approx(
        {t: d for _, t, d in rows}
    )
    second = hedge(workspace.path, instruments)
    assert len(second.trades) and not {*first.trades["position_id"]} & {
        *second.trades["position_id"]
    }


def test_the_books_own_swaps_undo_it_and_the_cheaper_twin_is_taken(stored, tmp_path):
    instruments = swaps(tmp_path / "s.csv", "2Y", "5Y", "60M", "10Y", cost_bp=[0, 2, 1, 1])
    for by, within in (("key-rates", 1e-6), ("factors", 1e-6), ("risk", 1e-2)):
        trades = hedge(stored.path, instruments, desk="Rates/Swaps", by=by).trades
        found = dict(
            trades.filter(pl.col("notional").abs() > 1e7 * within)
            .select("instrument", "notional")
            .rows()
        )
        assert found == pytest.approx({"S60M": 25e6, "S10Y": -10e6}, rel=within)


def test_whole_lots_match_a_search_of_them_all(stored, tmp_path):
    tenors = ("3Y", "7Y", "10Y")
    units = []
    for tenor in tenors:
        one = swaps(tmp_path / "one.csv", tenor, min_notional=7e6, max_notional=7e6)
        exposures = hedge(stored.path, one, desk="Rates/Bonds", by="key-rates").exposures
        units.append((exposures["dv01_after"] - exposures["dv01_before"]).to_numpy())
    weights = np.array([1] * len(TENORS) + [4])
    lots = np.array(list(itertools.product(range(-8, 9), repeat=3)))
    least = (np.abs(exposures["dv01_before"].to_numpy() + lots @ units) @ weights).min()
    found = hedge(
        stored.path,
        swaps(tmp_path / "s.csv", *tenors, lot_size=7e6),
        desk="Rates/Bonds",
        by="key-rates",
    )
    assert found.exposures["dv01_after"].abs().to_numpy() @ weights == pytest.approx(least)


def test_hedging_down_to_a_limit_trades_less(stored, tmp_path):
    instruments = swaps(tmp_path / "s.csv", "5Y", "10Y", cost_bp=1)
    full = hedge(stored.path, instruments, desk="Rates/Bonds")
    partial = hedge(stored.path, instruments, desk="Rates/Bonds", zp_limit=6e5)
    assert 0.999 * 6e5 < partial.zp_after <= 6e5 and partial.cost < 0.6 * full.cost
    assert hedge(stored.path, instruments, desk="Rates/Bonds", zp_limit=6e7).trades.is_empty()
    with pytest.raises(NoSolution, match=r"ZP limit of 600,000 cannot be met.*cost limit of 100"):
        hedge(stored.path, instruments, desk="Rates/Bonds", zp_limit=6e5, max_cost=100)


def test_what_cannot_be_removed_is_named(stored, tmp_path):
    result = stored(
        "hedge", swaps(tmp_path / "s.csv", "2Y"), "--desk", "Rates/Bonds", "--by", "key-rates"
    )
    assert result.status == 0 and "USD 10Y" in result.out.partition("cannot remove")[2]


def test_every_open_term_is_written_out(stored, tmp_path):
    further = "start_date,expiry_date,option_type,volatility,price,min_notional,max_notional"
    header = f"{SWAP_HEADER},{further}"
    rows = (
        "swap,swap,USD,5Y,par,2,30E/360,1Y,,,,",
        "bond,bond,USD,5Y,4,2,30E/360,,,,,97",
        "bill,bill,USD,6M,,,,,,,,",
        "floater,floater,USD,3Y,par,4,ACT/360,,,,,",
        "fra,fra,USD,9M,par,,,6M,,,,",
        "future,rate_future,USD,9M,,,,6M,,,,",
        "bond_future,bond_future,USD,10Y,6,2,ACT/ACT ICMA,,3M,,,",
        "cap,cap,USD,3Y,par,4,ACT/360,,,,VOL,",
        "swaption,swaption,USD,6Y,par,2,30E/360,,1Y,payer,VOL,",
    )
    instruments = write(tmp_path / "i.csv", header, *(f"{row},1e7,1e7" for row in rows))
    proposal = hedge(stored.path, instruments, desk="Retail", output=tmp_path / "h.csv")
    written, _ = read_trades(tmp_path / "h.csv", TODAY, load_settings(stored.path))
    assert len(written) == len(rows) and not written["is_par"].any()
    assert not any(
        written[name].count() for name in written.columns if "tenor" in name or name == "price"
    )
    assert written.filter(type="bond_future")["strike_price"].item() > 100
    assert written.filter(type="rate_future")["rate_pct"].item() > 2

    open_terms = write(
        tmp_path / "o.csv", f"desk,notional,{header}", *(f"Retail,1e7,{row},," for row in rows)
    )
    answer = whatif(stored.path, [tmp_path / "h.csv", open_terms])
    firm, given = (
        answer.figures.filter(strategy=n, desk="Retail")["after"] for n in ("h.csv", "o.csv")
    )
    assert firm.to_list() == pytest.approx(given.to_list()) and firm[4] == pytest.approx(
        proposal.zp_after
    )


@pytest.mark.parametrize("files", [{}, {"decimal_separator": ",", "encoding": "cp1252"}])
def test_text_like_a_formula_is_safe_and_loads_as_it_was(stored, tmp_path, files):
    settings = load_settings(stored.path)
    source = swaps(tmp_path / "s.csv", "5Y", desk="=Zürich", product="@SUM(A1)", notional=-1234.5)
    rows = read_trades(source, TODAY, settings)[0].with_columns(
        position_id=pl.lit("-1+2"),
        rate_pct=4.125,
        is_par=False,
        maturity_date=TODAY.replace(year=2030),
        maturity_tenor=pl.lit(None, pl.String),
    )
    settings = settings.model_copy(update={"files": settings.files.model_copy(update=files)})
    write_positions(tmp_path / "p.csv", rows, settings)
    [cells] = csv.DictReader(
        (tmp_path / "p.csv").read_text("utf-8-sig").splitlines(), delimiter=";" if files else ","
    )
    assert not any(
        cells[name].lstrip().startswith(tuple("=+-@"))
        for name in ("position_id", "desk", "product")
    )
    assert read_trades(tmp_path / "p.csv", TODAY, settings)[0].equals(rows)


def test_an_empty_proposal_is_still_a_file_that_loads(stored, tmp_path):
    instruments = swaps(tmp_path / "s.csv", "5Y", cost_bp=1)
    assert (
        ask(stored, "hedge", instruments, "--max-cost", 0, "--output", tmp_path / "h.csv")["trades"]
        == []
    )
    assert whatif(stored.path, tmp_path / "h.csv").figures["change"].abs().max() == 0


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"min_notional": 2, "max_notional": 1}, "line 2: min_notional"),
        ({"lot_size": 0}, "line 2: lot_size"),
        ({"lot_sise": 5}, "looks like lot_size"),
        ({"curve": "OIS"}, "line 2: curve 'OIS'"),
        ({"min_notional": 1, "max_notional": 9, "lot_size": 10}, "no whole number of lots of S5Y"),
    ],
)
def test_bad_instruments(stored, tmp_path, columns, message):
    with pytest.raises(ZinsriskError, match=message):
        hedge(stored.path, swaps(tmp_path / "s.csv", "5Y", **columns))


@pytest.mark.parametrize("command", ["hedge", "optimise"])
def test_csv_holds_every_table(stored, tmp_path, command):
    instruments = swaps(tmp_path / "s.csv", "10Y", min_notional=-3e7)
    result = stored(command, instruments, "--desk", "Rates/Bonds", "--format", "csv")
    rows = {row["table"]: row for row in csv.DictReader(result.out.splitlines())}
    assert float(rows["trades"]["notional"]) < 0 and rows["binding"]["constraint"]
    assert float(rows["summary"]["zp_after"]) <= 6e5


def test_a_proposal_never_replaces_its_instruments(stored, tmp_path):
    instruments = swaps(tmp_path / "s.csv", "5Y")
    assert stored("hedge", instruments, "--output", instruments).status == 1
    assert "par" in instruments.read_text()
