"""Define the record of a stored run, without its figures."""

from datetime import date, datetime
from typing import NamedTuple


class StoredRun(NamedTuple):
    """One row of store.runs, with the text of its settings."""

    settings: str
    run_id: int
    as_of: date
    version: str
    computed_at: datetime
    last_file_id: int
    outdated_reason: str | None
    is_forecast_outdated: bool
    """Whether a correction affects the run's own figures, and not only its P&L or a backtest."""
