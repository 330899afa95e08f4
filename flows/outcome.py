"""The result that a flow returns to its caller."""

from dataclasses import dataclass
from datetime import date


@dataclass(frozen=True)
class Outcome:
    """A summary of a flow run. The figures themselves are in history.duckdb."""

    dates: tuple[date, ...]
    """The dates that were computed."""
    is_complete: bool
    """Whether every desk is complete on all of them."""
    rejected_rows: int
    """The number of rows and files that this flow rejected, or whose rejection affects its dates.
    """
    breaches: int
    """The number of breached limits, added up over the dates."""
    notes: tuple[str, ...]
    file_ids: tuple[int, ...]
    """The ids of the files that the flow read; see the view input_files."""
