"""Ways to look into a workspace that take no whole night."""

import shutil
from typing import NamedTuple

import pytest
from markets import TODAY, random_walk
from workspaces import DAYS, Workspace, curve_text
from zinsrisk.analytics.conventions.dates import to_day
from zinsrisk.tasks.run.batch import open_batch
from zinsrisk.warehouse.inputs.ingest import load_inbox, scan_inbox
from zinsrisk.warehouse.inputs.positions import keys_of, read_positions
from zinsrisk.warehouse.store.database import open_history

YESTERDAY = DAYS[-2]
RATES = random_walk(len(DAYS))
"""Those of the usual curve."""
_BY_RUN = ("runs", "run_inputs", "run_quotes")


class Night(NamedTuple):
    held: dict
    """Notional by desk and id."""
    incomplete: dict
    files: list
    """Path in the inbox and status of each version, but for the usual curve's."""


def load(workspace, as_of=TODAY):
    """Load the inbox and publish; returns what a night would work from."""
    with open_batch(workspace.path, "test") as batch:
        load_inbox(batch.warehouse, batch.settings, scan_inbox(batch.warehouse, batch.settings))
        batch.warehouse.publish()
        parts = batch.feeds.on(to_day(as_of))
        rows = read_positions(workspace.path, keys_of(parts))
        return Night(
            {f"{desk} {id}": n for desk, id, n in rows["desk", "position_id", "notional"].rows()},
            batch.feeds.incompleteness(to_day(as_of), parts),
            batch.warehouse.rows(
                "SELECT file[7:], status FROM input_files WHERE file_id > 1 ORDER BY file_id"
            ),
        )


def write_quotes(workspace, name, rates_by_date, curve="UST"):
    text = curve_text(list(rates_by_date), list(rates_by_date.values()))
    return workspace.write(f"curves/{curve}/{name}", text)


def stored_messages(workspace):
    """The JSON of every message in the history, by its English text."""
    return dict(workspace.rows("SELECT text, message_json FROM store.messages"))


def copy_of(workspace, name):
    return Workspace.existing(shutil.copytree(workspace.path, workspace.path.with_name(name)))


def every_view(workspace):
    """The sorted rows of each view that shows current results, without ids and times."""
    passing = "run_id", "loaded_at", "file_id", "incident_id", "recorded_at", "approved_at"
    kept = f"COLUMNS(lambda c: c NOT IN {passing})"
    with open_history(workspace.path) as history:
        return {
            name: history.rows(f"SELECT {kept} FROM {name} ORDER BY ALL")
            for name in history.column("SHOW TABLES")
            if name not in _BY_RUN and not name.endswith("_versions")
        }


def _nearly(cell):
    return pytest.approx(cell, rel=1e-9, abs=1e-6) if isinstance(cell, float) else cell


def assert_alike(views, expected):
    """Sums that SQL or threads add in another order may differ in their last digits."""
    assert views.keys() == expected.keys()
    for name, rows in expected.items():
        assert len(views[name]) == len(rows), name
        for row, other in zip(views[name], rows, strict=True):
            assert row == other or row == tuple(map(_nearly, other)), (name, row, other)
