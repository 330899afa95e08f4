"""The tables of the index: each date with its status and figures, and limit use over time."""

from datetime import UTC, date
from pathlib import Path

import polars as pl

from ...warehouse.store.database import Database
from ..files import report_files, run_shown
from ..reported_run import ReportedRun
from ..table import Row
from .attention import IS_REJECTED_FOR_RUN, RUN_TIMES

_CHARTED_LIMITS = 5
_DATES = f"""
    WITH dates AS (
        SELECT as_of, max(run_id) FILTER (is_current) AS run_id,
            max(computed_at) FILTER (is_current) AS computed_at,
            bool_or(is_outdated) FILTER (is_current) AS is_outdated
        FROM runs GROUP BY as_of),
    totals AS (SELECT as_of, zp, var, is_complete FROM desk_risk WHERE desk = 'TOTAL'),
    limits AS (
        SELECT as_of, max(utilisation_pct) AS utilisation_pct,
            count(*) FILTER (status = 'breach') AS breaches
        FROM store.all_limit_checks JOIN store.current_runs USING (run_id, as_of) GROUP BY as_of),
    exceptions AS (
        SELECT last_date AS as_of, count(*) AS exceptions FROM incidents
        WHERE kind = 'exception' AND NOT is_withdrawn GROUP BY last_date),
    warned AS (
        SELECT as_of, bool_or(NOT is_accepted) AS has_warning, max(run_id) AS warned_run_id,
            list(message ORDER BY message) FILTER (stopped_run) AS stops
        FROM warnings GROUP BY as_of),
    -- As on a date's page, a material gap counts even if it is accepted, and so does a rejection.
    remarked AS (
        SELECT as_of FROM model_gaps WHERE is_material
        UNION SELECT night.as_of FROM ({RUN_TIMES}) AS night, (
            SELECT DISTINCT run_id, as_of, is_whole_file, kind, loaded_at FROM rejected_rows
            JOIN (SELECT file_id, loaded_at FROM input_files) USING (file_id)) AS rejected
        WHERE {IS_REJECTED_FOR_RUN}),
    signed AS (
        SELECT as_of, bool_or(NOT is_current) AS is_restated,
            string_agg(signed_by, ', ' ORDER BY signed_at) FILTER (is_current) AS signed_by
        FROM sign_offs GROUP BY as_of)
    SELECT *, CASE
        WHEN stops IS NOT NULL THEN if(run_id IS NULL, 'withheld', 'stopped')
        WHEN run_id IS NULL THEN 'no_figures'
        WHEN is_outdated THEN 'outdated'
        WHEN NOT coalesce(is_complete, false) THEN 'incomplete'
        WHEN has_warning OR as_of IN (FROM remarked) THEN 'with_warnings'
        ELSE 'complete' END AS status
    FROM dates LEFT JOIN totals USING (as_of) LEFT JOIN limits USING (as_of)
    LEFT JOIN exceptions USING (as_of) LEFT JOIN warned USING (as_of)
    LEFT JOIN signed USING (as_of)"""


def dates(history: Database) -> list[Row]:
    """Return a row for each date that has a run or a report, the latest first.

    `page` and `workbook` name the date's current files, and `versions` its earlier pages.
    """
    stored, files = history.frame(_DATES), report_files(history.workspace)
    rows: dict[date, Row] = {row["as_of"]: row for row in stored.to_dicts()}
    for day in files.keys() - rows.keys():  # For example, after an older backup was restored.
        rows[day] = dict.fromkeys(stored.columns) | {"as_of": day, "status": "no_figures"}
    for day, row in rows.items():
        paths = {path.name: path for path in files.get(day, [])}
        page, workbook = paths.pop(f"{day}.html", None), paths.pop(f"{day}.xlsx", None)
        row["page"], row["workbook"] = page and page.name, workbook and workbook.name
        row["versions"] = [name for name in paths if name.endswith(".html")]
        row["is_page_behind"] = bool(page) and _shows_earlier_run(page, row)
    return [rows[day] for day in sorted(rows, reverse=True)]


def _shows_earlier_run(page: Path, row: Row) -> bool:
    """Return whether a page shows a superseded run, as it does if the new run's report failed."""
    if row["run_id"] is None:
        return True
    try:
        is_older = page.stat().st_mtime < row["computed_at"].replace(tzinfo=UTC).timestamp()
        return is_older and run_shown(page) not in (None, row["run_id"])
    except OSError:
        return False


def most_used_limits(night: ReportedRun) -> pl.DataFrame:
    """Return the checks on all dates of the few limits that are used most on the latest date.

    `place` is 1 for the most used.
    """
    return night.frame(
        f"""WITH most_used AS (
            SELECT latest_name, figure,
                row_number() OVER (ORDER BY utilisation_pct DESC, desk, figure) AS place
            FROM store.all_limit_checks WHERE run_id = $run_id AND utilisation_pct IS NOT NULL
            QUALIFY place <= {_CHARTED_LIMITS})
        FROM store.all_limit_checks JOIN store.current_runs USING (run_id, as_of)
        JOIN most_used USING (latest_name, figure) ORDER BY place, as_of"""
    )
