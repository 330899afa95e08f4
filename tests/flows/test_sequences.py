"""Whatever an operator does, the record ends as a fresh workspace with the same files has it.

`ZINSRISK_TEST_SEEDS=10:20` picks other sequences; benchmarks/sequences.py runs many. A failing
test prints its steps.
"""

import os
import shutil

import pytest
from batch import without_prefect
from batch.deliveries import DATES, HISTORY, SETTINGS, net_of
from batch.nights import assert_alike, load
from batch.random_operator import Operator
from workspaces import Workspace
from zinsrisk.tasks.backtest import _roll_backtest
from zinsrisk.tasks.build_curves import build_curves
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.warehouse.store.database import open_history

SEEDS = range(*map(int, os.environ.get("ZINSRISK_TEST_SEEDS", "0:2").split(":")))
STEPS = 10
VIEWS = (
    *("desk_risk", "risk_history", "key_rate_history", "gap_history", "zero_curves"),
    *("stress_history", "limit_history", "pnl_history", "pnl_explained", "desk_changes"),
    *("backtest_history", "backtest_exceptions"),
)


@pytest.fixture(scope="module")
def with_history(tmp_path_factory):
    bank = Workspace(tmp_path_factory.mktemp("sequences") / "bank")
    (bank.path / "zinsrisk.toml").write_text(SETTINGS.format(decay=0.95))
    bank.write("curves/UST/history.csv", HISTORY)
    load(bank)
    return bank.path


@pytest.fixture(scope="module")
def engine(request):
    """Prefect, unless the long version asks to save its time."""
    with pytest.MonkeyPatch.context() as patch:
        if os.environ.get("ZINSRISK_TEST_WITHOUT_PREFECT"):
            without_prefect.use(patch)
        else:
            request.getfixturevalue("prefect_url")
        yield


@pytest.fixture(scope="module")
def begun(with_history, engine):
    operator = Operator(Workspace.existing(shutil.copytree(with_history, f"{with_history} begun")))
    operator.begin()
    return operator


def figures(bank):
    """The rows of the views, without what only says where a figure came from."""
    kept = "COLUMNS(lambda name: name NOT IN ('run_id', 'file_id', 'file', 'line'))"
    with open_history(bank.path) as history:
        return {view: history.rows(f"SELECT {kept} FROM {view} ORDER BY ALL") for view in VIEWS}


def computed_afresh(path, operator):
    """A workspace that gets the net of the files in force at once, with the same nights tested."""
    fresh = Workspace.existing(path)
    (path / "zinsrisk.toml").write_text(SETTINGS.format(decay=operator.decay))
    for name, delivery in net_of(operator.files_in_force()).items():
        fresh.write(name, delivery.text())
    fresh("backfill", "--from", DATES[0], "--to", DATES[-1])
    nights = """SELECT DISTINCT as_of FROM store.runs WHERE flow = 'nightly'
        AND as_of IN (SELECT as_of FROM store.current_runs)"""
    with open_batch(path, "test") as batch:
        history = build_curves(batch)
        for (as_of,) in operator.bank.rows(nights):
            _roll_backtest(batch, history, as_of)
        batch.warehouse.publish()
    return fresh


@pytest.mark.parametrize("seed", SEEDS)
def test_any_sequence_ends_in_the_figures_of_a_fresh_workspace(
    with_history, begun, tmp_path, no_reports, monkeypatch, seed
):
    operator = begun.on_copy(tmp_path / "bank", seed, monkeypatch)
    bank = operator.bank
    for _ in range(STEPS):
        operator.take_step()
    operator.bring_up_to_date()
    fresh = computed_afresh(shutil.copytree(with_history, tmp_path / "fresh"), operator)
    assert_alike(figures(bank), figures(fresh))
    for run_id in operator.signed_runs()[: seed % 3 == 0]:  # A replay costs as much as a night.
        assert bank("replay", "--run", run_id).status == 0
    shutil.rmtree(tmp_path)
