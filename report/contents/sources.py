"""The tables of a run's input files and settings."""

import polars as pl

from ..reported_run import ReportedRun
from ..table import Column, Table


def settings(night: ReportedRun) -> Table:
    """Return the lines of the settings that the run used."""
    lines = pl.DataFrame({"line": night.run["settings"].splitlines()})
    return Table("settings", {"line": Column("line")}, lines)


def files(night: ReportedRun) -> Table:
    """Return the input files that the run used."""
    return Table(
        "input_files",
        {
            "file": Column("file"),
            "good_rows": Column("rows_taken", "count"),
            "rejected_rows": Column("rejected", "count"),
            "loaded_on": Column("loaded", "date"),
            "sha256": Column("sha_256"),
        },
        night.frame(
            """SELECT *, CAST(loaded_at AS DATE) AS loaded_on FROM input_files
            WHERE file_id IN (SELECT file_id FROM run_inputs WHERE run_id = $run_id)
            ORDER BY kind NOT IN ('positions', 'limits'), loaded_on DESC, file"""
        ),
    )
