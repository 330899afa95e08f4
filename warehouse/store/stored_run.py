"""What the store knows of a run, beside its figures."""

from datetime import date, datetime
from typing import NamedTuple

PNL_ONLY = ", which bears on its P&L only"
"""Ends the reason of a run whose own figures stand, though its P&L or a backtest does not."""


class StoredRun(NamedTuple):
    """One row of store.runs, with the text of its settings."""

    settings: str
    run_id: int
    as_of: date
    version: str
    computed_at: datetime
    last_file_id: int
    outdated_reason: str | None

    @property
    def is_forecast_outdated(self) -> bool:
        """Whether a correction bears on the run's own figures, and not only on what followed."""
        return self.outdated_reason is not None and not self.outdated_reason.endswith(PNL_ONLY)
