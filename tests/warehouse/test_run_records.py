"""What the store records beside a run's figures: its messages, its tables, and what is outdated."""

import html
import shutil

import duckdb
import pytest
from batch.nights import RATES, YESTERDAY, load, write_quotes
from markets import TODAY
from release.archive import unpack
from release.releases import RELEASES
from workspaces import POSITION_HEADER, Workspace, bond_row
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.analytics.market.history import MarketHistory
from zinsrisk.decisions import replay
from zinsrisk.report import write_report
from zinsrisk.schemas.results.validation import RUN_TABLES
from zinsrisk.tasks.history.backfill import compute_dates, date_chunks
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.warehouse.inputs.quotes import market_quotes
from zinsrisk.warehouse.results.runs import store_dates
from zinsrisk.warehouse.store.backup import back_up, restore
from zinsrisk.warehouse.store.database import open_history

OUTDATED = "SELECT outdated_reason, is_forecast_outdated FROM store.runs ORDER BY run_id"


def compute(bank, day):
    """Load the inbox and store a run of one date, without Prefect."""
    load(bank)
    with open_batch(bank.path, "backfill") as batch:
        history = MarketHistory(batch.settings, market_quotes(batch.warehouse))
        [chunk] = date_chunks(batch, history, [to_day(day)], workers=1)
        store_dates(batch.warehouse, compute_dates(chunk), batch.provenance)
        batch.warehouse.publish()


def speak_german(bank):
    settings = bank.path / "zinsrisk.toml"
    lines = settings.read_text("utf-8").splitlines()
    others = [line for line in lines if not line.startswith("language")]
    settings.write_text("\n".join(['language = "de"', *others]), "utf-8")


def page(bank, **which):
    [path] = [path for path in write_report(bank.path, **which) if path.suffix == ".html"]
    return html.unescape(path.read_text("utf-8"))


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    """One run of yesterday, with a warning about a file and a refused file."""
    bank = Workspace(tmp_path_factory.mktemp("records") / "bank").with_curve()
    speak_german(bank)
    bank.positions(bond_row("1", "A", as_of=YESTERDAY) + ",x", header=POSITION_HEADER + ",colour")
    bank.write("positions/broken.csv", "nothing to see")
    compute(bank, YESTERDAY)
    return bank


@pytest.fixture
def bank(computed, tmp_path):
    return Workspace.existing(shutil.copytree(computed.path, tmp_path / "bank"))


def test_a_superseded_run_is_reported_in_german_after_a_restore(bank, tmp_path):
    (bank.path / "inbox/positions/broken.csv").unlink()
    load(bank)
    assert "inbox/positions/broken.csv ist nicht mehr abgewiesen" in page(bank)
    compute(bank, YESTERDAY)
    back_up(bank.path, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "restored")
    superseded = page(Workspace.existing(tmp_path / "restored"), run_id=1)
    assert "inbox/positions/broken.csv wurde abgewiesen" in superseded
    assert "was refused" not in superseded


def test_a_later_quote_outdates_only_the_pnl_and_an_own_quote_the_figures(bank):
    write_quotes(bank, "later.csv", {TODAY: RATES[-1] + 0.1})
    load(bank)
    reason = "inbox/curves/UST/later.csv arrived or changed, which affects only its P&L"
    assert bank.rows(OUTDATED) == [(reason, False)]
    assert "later.csv ist neu oder geändert, was nur die GuV betrifft" in page(bank)
    write_quotes(bank, "own.csv", {YESTERDAY: RATES[-2] + 0.1})
    load(bank)
    write_quotes(bank, "later.csv", {TODAY: RATES[-1] + 0.2})
    load(bank)
    assert bank.rows(OUTDATED) == [("inbox/curves/UST/own.csv arrived or changed", True)]


def test_a_replay_compares_only_the_tables_that_the_runs_version_wrote(bank):
    def change(statement):
        with duckdb.connect(bank.path / "history.duckdb") as history:
            history.execute(statement)

    names = [table.table_name for table in RUN_TABLES]
    assert bank.rows("SELECT result_tables FROM store.runs") == [(names,)]
    change("DELETE FROM store.gaps")
    assert set(replay(bank.path).differences["table"]) == {"gaps"}
    change(f"UPDATE store.runs SET result_tables = {[name for name in names if name != 'gaps']}")
    assert replay(bank.path).differences.is_empty()


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_runs_of_a_release_gain_their_records_before_any_new_run(tmp_path, release):
    bank = unpack(release, tmp_path)
    names = {table.table_name for table in RUN_TABLES} | {"carried"}
    in_release = names & {name for (name,) in bank.rows("SELECT table_name FROM duckdb_tables()")}
    with open_history(bank.path) as history:
        [recorded] = history.column("SELECT DISTINCT result_tables FROM store.runs")
        outdated = history.rows(OUTDATED)
        day, reason = history.rows(
            "SELECT as_of, outdated_reason FROM runs WHERE is_current AND is_outdated"
        )[0]
    # A later version adds the last two when it works out the P&L of an earlier run.
    assert set(recorded) == in_release | {"model_pnl", "further_pnl_sources"}
    assert [is_forecast_outdated for _, is_forecast_outdated in outdated] == [
        text is not None and "P&L only" not in text for text, _ in outdated
    ]
    speak_german(bank)
    assert reason in page(bank, as_of=day)
