"""The stage `validate`: check each new file with pandera, and load it into the store."""

from functools import partial

from ..warehouse.inputs.ingest import Inbox, load_inbox
from .run.batch import Batch
from .runtime.processes import open_processes
from .runtime.stage import stage

_FILES_AHEAD = 64
"""This many queued files keep the workers busy while earlier ones are stored."""


@stage("validate", retried=True)
def validate(batch: Batch, inbox: Inbox) -> None:
    """Read each new file and validate its rows. Store the good rows and the rejections."""
    # Threads would not help with many small files, whose time is spent in Python.
    processes = partial(open_processes, _FILES_AHEAD)
    load_inbox(batch.warehouse, batch.settings, inbox, processes)
