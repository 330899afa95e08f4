"""Set up and end a flow run: open its workspace, and wait until Prefect has its records."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import httpx
from prefect.client.schemas.objects import StateType
from prefect.runtime import flow_run

from ..schemas.errors import ZinsriskError
from ..tasks.notifications.delivery import notify_failure
from ..tasks.run.batch import Batch, open_batch
from ..tasks.runtime.labels import label_flow_run
from ..tasks.runtime.prefect_api import describe_server_error, impatient_client, server_error
from ..tasks.runtime.task_log import logging_tasks
from ..warehouse.inputs.inbox_notes import inbox_notes
from .server_loss import abort_if_command

_MAX_FAILURES = 10
_RECORDS_SECONDS = 10.0
_ENDED = [StateType.COMPLETED, StateType.FAILED, StateType.CRASHED, StateType.CANCELLED]


@contextmanager
def open_flow_run(workspace: str | Path, flow: str, restates: bool = False) -> Iterator[Batch]:
    """Open a workspace for a flow, and raise at the end if a stage has reported a failure.

    `flow` is what the store calls the run, whatever name the user has given it in Prefect.
    """
    try:
        label_flow_run(Path(workspace).expanduser())
        with _recorded(), open_batch(workspace, flow, flow_run.id, restates) as batch:
            yield batch
            _raise_failures(batch, list(dict.fromkeys(batch.messages.failures)))
    except Exception as error:  # Any error that ends a night must be notified.
        if flow == "nightly":
            notify_failure(Path(workspace).expanduser(), error)
        raise


def _raise_failures(batch: Batch, failures: list[str]) -> None:
    """Raise one error that lists the failures, if there are any.

    It also names refused and skipped files, because those are the likely cause.
    """
    if failures:
        left_out = len(failures) - _MAX_FAILURES
        more = [f"... and {left_out:,} more"] if left_out > 0 else []
        refused = batch.warehouse.column(
            """SELECT concat(file, ', line ' || line, ': ', reason) FROM rejected_rows
            WHERE is_whole_file OR (file_id IN (SELECT unnest(?::INTEGER[])) AND run_id IS NULL)
            ORDER BY is_whole_file DESC, file, line LIMIT 10""",
            batch.files_read,
        )
        notes = inbox_notes(batch.warehouse, batch.settings, batch.files_read)
        raise ZinsriskError("\n".join([*failures[:_MAX_FAILURES], *more, *refused, *notes]))


@contextmanager
def _recorded() -> Iterator[None]:
    """Log the tasks in this block, and wait at its end until the server has recorded them."""
    with logging_tasks() as log:
        try:
            yield
        except Exception as error:
            _require_records(len(log), f"{error}\nBesides, ")
            raise
        _require_records(len(log), "The figures are stored, but ")


def _require_records(tasks: int, preamble: str) -> None:
    """Wait for the task records. If the server is gone, raise an error after `preamble`."""
    try:
        _await_records(tasks)
    except httpx.HTTPError:
        if error := server_error():
            message = f"{preamble}{describe_server_error(error)}."
            abort_if_command(message)
            raise ZinsriskError(message) from None


def _await_records(tasks: int) -> None:
    """Wait until the server has recorded the end of this many tasks, or makes no more progress.

    Prefect sends the records in the background, so exiting at once would lose them.
    """
    ended = {
        "flow_runs": {"id": {"any_": [flow_run.id]}},
        "task_runs": {"state": {"type": {"any_": _ENDED}}},
    }
    recorded, deadline = 0, time.monotonic() + _RECORDS_SECONDS
    with impatient_client() as client:
        while time.monotonic() < deadline:
            count = client.request("POST", "/task_runs/count", json=ended).json()
            if count >= tasks:
                return
            if count > recorded:  # A long backlog gets the time that it needs.
                recorded, deadline = count, time.monotonic() + _RECORDS_SECONDS
            time.sleep(0.1)
