"""The report's tables. Each is a query on the public views, with the columns to show."""

from ..reported_run import ReportedRun
from ..table import Tables
from . import (
    attention,
    banking,
    desks,
    disclosure,
    market,
    model_checks,
    overview,
    positions,
    sources,
)

__all__ = ["all_tables"]


def all_tables(night: ReportedRun) -> Tables:
    """Return all of the report's tables by name, in the order of the workbook's sheets."""
    return (
        attention.tables(night)
        | overview.tables(night)
        | banking.bank_tables(night)
        | desks.tables(night)
        | banking.desk_tables(night)
        | disclosure.tables(night)
        | model_checks.tables(night)
        | market.tables(night)
        | positions.tables(night)
        | sources.tables(night)
    )
