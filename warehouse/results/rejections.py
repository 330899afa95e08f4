"""Find the rejected rows and refused files that a flow run must report."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from ..store.database import Database


def rejections_of(
    database: Database, dates: Sequence[date], file_ids: Sequence[int]
) -> pl.DataFrame:
    """Return all refused files, and the rejected rows of these files or that affect these dates."""
    return database.frame(
        """WITH computed AS (
            SELECT * FROM store.current_runs WHERE as_of IN (SELECT unnest($1::DATE[]))
        ),
        used AS (
            SELECT DISTINCT file_id, positions_as_of
            FROM store.run_slices JOIN computed USING (run_id)
        )
        SELECT DISTINCT file, line, "column", value, reason, is_whole_file
        FROM rejected_rows AS rejected
        WHERE CASE
            WHEN run_id IS NOT NULL THEN run_id IN (SELECT run_id FROM computed)
            WHEN is_whole_file OR file_id IN (SELECT unnest($2::INTEGER[])) THEN true
            WHEN kind = 'limits' THEN EXISTS (FROM computed)
            WHEN kind = 'schedules' THEN file_id IN (SELECT file_id FROM used)
            WHEN kind = 'positions' THEN EXISTS (
                FROM used WHERE used.file_id = rejected.file_id
                AND coalesce(positions_as_of = rejected.as_of, true))
            ELSE as_of IN (SELECT as_of FROM computed)
        END
        ORDER BY is_whole_file DESC, file, line""",
        list(dates),
        list(file_ids),
    )
