"""The stage `ingest`: find the files in the inbox."""

from ..warehouse.inputs.ingest import Inbox, scan_inbox
from .run.batch import Batch
from .runtime.stage import stage


@stage("ingest", retried=True)
def ingest(batch: Batch) -> Inbox:
    """List the curve, position and other files in the inbox, and hash those that have changed."""
    return scan_inbox(batch.warehouse, batch.settings)
