"""The report's tables: for each its query on the public views, its columns and its explanation."""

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
