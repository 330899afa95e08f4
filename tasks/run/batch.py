"""The open workspace that the stages of one flow run share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ...inputs.settings import SETTINGS_FILE, parse_settings, settings_text
from ...report.files import last_reported_run
from ...report.index_updates import updating_index
from ...warehouse.incidents.reviews import record_reviews
from ...warehouse.inputs.files import last_file_id
from ...warehouse.inputs.invalidation import record_missing_reads
from ...warehouse.inputs.stored_input import StoredInput
from ...warehouse.results.runs import Provenance
from ...warehouse.store.run_ids import record_published_run
from ...warehouse.store.warehouse import Warehouse, open_warehouse
from .run_messages import RunMessages


class Batch(StoredInput):
    """A workspace whose store is open for one flow run, with its settings and messages."""

    def __init__(self, warehouse: Warehouse, provenance: Provenance, restates: bool) -> None:
        super().__init__(warehouse, parse_settings(provenance.settings_text))
        self.warehouse, self.provenance = warehouse, provenance
        self.restates = restates
        """Whether the flow may replace signed-off runs."""
        self.messages = RunMessages()
        self._first_file_id = last_file_id(warehouse) + 1

    @property
    def files_read(self) -> list[int]:
        """The ids of the files that were loaded or refused since the batch was opened."""
        return list(range(self._first_file_id, last_file_id(self.warehouse) + 1))

    def with_settings(self, settings_text: str) -> "Batch":
        """Return a batch on the same store and with the same messages, under other settings."""
        provenance = replace(self.provenance, settings_text=settings_text)
        batch = Batch(self.warehouse, provenance, self.restates)
        batch.messages = self.messages
        return batch


@contextmanager
def open_batch(
    workspace: str | Path, flow: str, flow_run_id: str | None = None, restates: bool = False
) -> Iterator[Batch]:
    """Lock and open a workspace. `flow` is the name under which its runs are stored."""
    workspace = Path(workspace).expanduser().absolute()
    with updating_index(workspace, is_night=flow == "nightly"):
        text = settings_text(workspace)
        parse_settings(text, str(workspace / SETTINGS_FILE))  # Fail before anything is created.
        with open_warehouse(workspace) as warehouse:
            record_missing_reads(warehouse)
            _reserve_reported_run_ids(warehouse)
            yield Batch(warehouse, Provenance(flow, flow_run_id, text), restates)
            record_reviews(warehouse)  # Those that were entered while the workspace was locked.


def _reserve_reported_run_ids(warehouse: Warehouse) -> None:
    """Keep the run ids that reports show from being used again.

    A store that was restored from a backup may lack runs whose reports still exist.
    """
    [(last_id, last_at)] = warehouse.rows("SELECT max(run_id), max(computed_at) FROM store.runs")
    reported = last_reported_run(warehouse.workspace, last_at or datetime(1970, 1, 1))
    if reported > (last_id or 0):
        record_published_run(warehouse.workspace, reported)
