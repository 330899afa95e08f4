"""A night among a user's other flows: its labels, its retries, and its use of the machine."""

import os
import re
from datetime import date, datetime
from types import SimpleNamespace

import pytest
from batch.nights import RATES, write_quotes
from batch.records import last_flow_run, tasks_of
from markets import TODAY
from prefect import tags
from prefect.settings import PREFECT_TASKS_DEFAULT_RETRIES, temporary_settings
from workspaces import DAYS, bond_row
from zinsrisk.analytics import pipeline
from zinsrisk.analytics.numerics.parallel import usable_cores
from zinsrisk.decisions import replay
from zinsrisk.flows import backfill, nightly
from zinsrisk.tasks.planning import late_curves
from zinsrisk.tasks.runtime.labels import artifact_key

THURSDAY = date(2025, 3, 13)
STAGES = ["estimate", "value", "measure"]


def test_night_backfill_and_replay_run_the_same_stages_under_their_own_labels(
    bank, prefect_url, monkeypatch
):
    called = []

    def noting(name, original):
        return lambda *arguments, **named: called.append(name) or original(*arguments, **named)

    for name in STAGES:
        monkeypatch.setattr(pipeline, name, noting(name, getattr(pipeline, name)))
    bank.positions(bond_row("1", "A", as_of=DAYS[-3]))
    backfill(str(bank.path), DAYS[-3], DAYS[-2])
    assert last_flow_run(prefect_url, bank)["name"] == f"bank {DAYS[-3]} to {DAYS[-2]}"
    with tags("mine"):
        nightly.with_options(flow_run_name="my own name")(str(bank.path))
    run = last_flow_run(prefect_url, bank)
    assert run["name"] == "my own name"
    assert set(run["tags"]) == {"mine", "zinsrisk", "workspace:bank"}
    assert replay(bank.path).differences.is_empty()
    assert called == STAGES * 4


def test_workspaces_of_the_same_name_have_different_artifact_keys(tmp_path):
    folders = "a/bank", "b/bank", "Süd & Ost", "日本"
    keys = {artifact_key(tmp_path / folder, "summary") for folder in folders}
    assert len(keys) == len(folders)
    assert all(re.fullmatch("zinsrisk-summary(-[a-z0-9]+)+", key) for key in keys)


def test_the_users_default_retries_do_not_apply(bank, monkeypatch):
    calls = []

    def fail(*_):
        calls.append(1)
        raise OSError("an error that a stage on files would retry")

    monkeypatch.setattr(pipeline, "value", fail)
    bank.positions(bond_row("1", "A"))
    with temporary_settings({PREFECT_TASKS_DEFAULT_RETRIES: 3}):
        bank.run(status=1)
    assert calls == [1]


@pytest.fixture
def friday_night(bank, monkeypatch):
    """A scheduled night at which Thursday's curve is late. Returns the seconds that it waits."""
    clock = SimpleNamespace(now=lambda zone: datetime(2025, 3, 14, 2, tzinfo=zone))
    monkeypatch.setattr("zinsrisk.tasks.planning.timetable.datetime", clock)
    monkeypatch.setattr(late_curves, "time", SimpleNamespace(sleep=(waits := []).append))
    bank.positions(bond_row("1", "A", as_of=TODAY), bond_row("1", "A", as_of=THURSDAY))
    return waits


def test_a_scheduled_night_waits_for_a_late_curve(bank, friday_night, prefect_url):
    def sleep(seconds):
        friday_night.append(seconds)
        if len(friday_night) == 2:
            write_quotes(bank, "late.csv", {THURSDAY: RATES[-1] + 0.01})

    late_curves.time.sleep = sleep
    bank.settings("[schedule]\nretries = 5\nretry_minutes = 10")
    assert "quotes of UST (retry 2 of 5)" in bank.run("--scheduled").err
    assert friday_night == [600, 600]
    assert bank.rows("SELECT as_of FROM runs") == [(THURSDAY,)]
    names = [task["name"][:-4] for task in tasks_of(prefect_url, last_flow_run(prefect_url, bank))]
    assert (names.count("wait for late curves"), names.count("ingest")) == (2, 3)


def test_a_deployment_retries_by_default_and_then_computes_what_it_can(
    bank, friday_night, monkeypatch
):
    monkeypatch.setattr(late_curves, "deployment", SimpleNamespace(id="a deployment"))
    assert f"curve UST has no quotes for {THURSDAY}" in bank.run("--scheduled", status=1).err
    assert friday_night == [900] * 3
    assert bank.rows("SELECT as_of FROM runs") == [(TODAY,)]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_cores_are_counted_within_the_affinity():
    allowed = os.sched_getaffinity(0)
    try:
        os.sched_setaffinity(0, {min(allowed)})
        assert usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    assert usable_cores() == min(len(allowed), 8)
