"""Tasks are tried again after a passing fault, and store nothing twice."""

import errno
import itertools
import pkgutil

import httpx
import pytest
from batch.nights import RATES, write_quotes
from batch.records import assert_one_graph, events_of, last_flow_run, tasks_of
from markets import TODAY
from workspaces import NO_WARNING, bond_row
from zinsrisk.schemas.errors import ZinsriskError
from zinsrisk.tasks.runtime.transient_errors import is_transient

HICCUP = OSError(errno.EIO, "Input/output error")


@pytest.fixture
def fail_once(monkeypatch):
    monkeypatch.setattr("zinsrisk.tasks.runtime.stage.RETRY_DELAYS_SECONDS", [0, 0])

    def patch(function, call=1, error=HICCUP):
        original, calls = pkgutil.resolve_name(function), itertools.count(1)

        def flaky(*given, **named):
            if next(calls) == call:
                raise error
            return original(*given, **named)

        monkeypatch.setattr(function, flaky)

    return patch


def test_a_night_of_hiccups_stores_and_tells_everything_once(bank, fail_once, events_url):
    bank.settings(NO_WARNING).positions(bond_row("1", "A"))
    bank.write("limits/limits.csv", "desk,measure,limit", "A,zp,1")
    bank.write("curves/UST/more.csv", "date,1Y,2Y", "2001-01-02,4,4", "never,4,4")
    fail_once("zinsrisk.warehouse.inputs.ingest._remember")
    fail_once("zinsrisk.warehouse.results.runs.enqueue_for_new_runs")
    fail_once("zinsrisk.tasks.publish.retire_positions")
    fail_once("zinsrisk.tasks.report.write_files")
    fail_once(
        "zinsrisk.tasks.notifications.events.create_table_artifact", error=httpx.ReadError("reset")
    )
    result = bank.run(status=3)
    assert "more.csv, line 3" in result.out
    assert "Report: " in result.out
    assert bank.rows("SELECT (SELECT count(*) FROM runs), count(*) FROM input_files") == [(1, 4)]
    run = last_flow_run(events_url, bank)
    retried = {task["name"][:-4] for task in tasks_of(events_url, run) if task["run_count"] == 2}
    assert retried == {"validate", "store", "publish", "report", "send events"}
    assert len(events_of(events_url, run)) == 1

    for command in ("recompute", "backtest"):
        bank(command)
        assert_one_graph(tasks_of(events_url, last_flow_run(events_url, bank)))


def test_a_task_that_has_stored_a_run_is_not_tried_again(bank, fail_once):
    bank.settings('[checks]\nfatal = ["spike"]').positions(bond_row("1", "A"))
    write_quotes(bank, "spike.csv", {TODAY: RATES[-1] + 3})
    fail_once("zinsrisk.tasks.store.store_dates", call=2)
    assert "Input/output error" in bank.run(status=1).err


def test_only_passing_faults_are_worth_a_retry():
    def status(code):
        return httpx.HTTPStatusError("", request=None, response=httpx.Response(code))

    wrapped = ZinsriskError("the page cannot be written")
    wrapped.__cause__ = HICCUP
    assert all(map(is_transient, [HICCUP, wrapped, TimeoutError(), status(503)]))
    lasting = [
        OSError(errno.ENOSPC, ""),
        PermissionError(),
        ZinsriskError(),
        KeyError(),
        status(401),
    ]
    assert not any(map(is_transient, lasting))
